"""Tap changers' controls, as the columns of branches.csv."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any


@dataclass(frozen=True)
class Regulator:
    """One tap changer's control."""

    bus: str
    """The end that it regulates."""
    regulated_pu: float
    boost_pu: tuple[float, float] = (0.9, 1.1)
    """The least and most voltage of that end over that of the other, at no load."""
    ldc_ohm: complex = 0j
    """Its compensator, for the balanced current of its whole bank."""
    sensed_bus: str = ""
    """A bus further on at which it holds the set point."""


def regulator_columns(controls: tuple[Regulator, ...], to_bus: str) -> dict[str, Any]:
    """One balanced regulator for a bank of them, which holds the mean of their voltages."""
    if not controls:
        return {}
    low, high = (fmean(control.boost_pu[end] for control in controls) for end in (0, 1))
    if controls[0].bus != to_bus:
        low, high = 1 / high, 1 / low
    sensed = next((control.sensed_bus for control in controls if control.sensed_bus), "")
    ldc_ohm = 0j if sensed else sum(control.ldc_ohm for control in controls) / len(controls)
    return {
        "regulated_pu": fmean(control.regulated_pu for control in controls),
        "regulated_bus": sensed,
        "min_tap_pu": low,
        "max_tap_pu": high,
        "ldc_r_ohm": ldc_ohm.real,
        "ldc_x_ohm": ldc_ohm.imag,
    }
