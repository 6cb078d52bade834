"""Tap changers' controls, as the columns of branches.csv."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Regulator:
    """One tap changer's control."""

    bus: str
    """The end that it regulates."""
    regulated_pu: float


def regulator_columns(controls: tuple[Regulator, ...], to_bus: str) -> dict[str, Any]:
    """One balanced regulator for a bank of them."""
    return {}
