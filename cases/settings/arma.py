"""Wind speed as an ARMA series, at one site or at several correlated ones."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from .section import NotNegative, Number, Positive, Section

MAX_ORDER = 24
MAX_ROOT = 0.9995
"""Past this a series remembers its start for years, and no sample of it means anything."""
CYCLE_LENGTHS = (24, 12 * 24)

Correlation = Annotated[Number, Field(ge=-1, le=1)]
Cycle = NotNegative | tuple[NotNegative, ...]


def largest_root(ar: tuple[float, ...]) -> float:
    """The factor by which the slowest part of a disturbance shrinks each hour."""
    return float(np.abs(np.roots([1.0, *(-value for value in ar)])).max(initial=0.0))


class ArmaWind(Section):
    """A turbine in wind of speed `mean + sd × y`, floored at 0; y is an hourly ARMA series."""

    model: Literal["arma"]
    """Names this model."""
    ar: tuple[Number, ...] = Field(default=(), max_length=MAX_ORDER)
    """Weights of y one, two, ... hours before. The series must be stationary."""
    ma: tuple[Number, ...] = Field(default=(), max_length=MAX_ORDER)
    """Weights of the noise one, two, ... hours before. They are added."""
    noise_sd: Positive
    """Standard deviation of the normal noise."""
    mean_m_s: Cycle
    """Mean speed: one figure, 24 by hour of the day, or 288 by month and then hour."""
    sd_m_s: Cycle
    """Its standard deviation, in any of the same forms."""
    correlation: dict[str, Correlation] = Field(default_factory=dict)
    """Correlation of y with that of other ARMA models, by name. A pair left out has none."""
    cut_in_m_s: NotNegative = 4.0
    """The turbine starts here."""
    rated_m_s: Positive = 10.0
    """It reaches its rating here."""
    cut_out_m_s: Positive = 22.2
    """It stops here."""
    curve: Literal["quadratic", "linear"] = "quadratic"
    """Its output between cut-in and rated speed."""

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if (root := largest_root(self.ar)) > MAX_ROOT:
            raise ValueError(
                f"the series is not stationary: ar has a root of size {root:.5g}, "
                f"and the limit is {MAX_ROOT}"
            )
        for key, cycle in (("mean_m_s", self.mean_m_s), ("sd_m_s", self.sd_m_s)):
            if isinstance(cycle, tuple) and len(cycle) not in CYCLE_LENGTHS:
                raise ValueError(f"{key} needs 1, 24 or 288 figures, not {len(cycle)}")
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("speeds must rise from cut_in_m_s to rated_m_s to cut_out_m_s")
        return self
