"""What all sections of case.toml share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _as_name(value: Any) -> Any:
    # `bus = 1` is a natural thing to type; ids are text.
    return str(value) if type(value) is int else value


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false stands where a number is needed")
    return value


Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Number = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=-1e12, le=1e12)]
NotNegative = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=0, le=1e12)]
Positive = Annotated[float, BeforeValidator(_not_a_flag), Field(gt=0, le=1e12)]
Share = Annotated[float, BeforeValidator(_not_a_flag), Field(ge=0, le=1)]


class Section(BaseModel):
    """A table of case.toml. Attribute docstrings become the reference page."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
