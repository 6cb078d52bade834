"""All of a case's profiles on one clock."""

from dataclasses import dataclass

import numpy as np

from cases.arrays import Floats
from cases.case import HOURS_PER_YEAR, YEAR_LENGTHS_H, Case

FLAT = ""
"""The name of the series that is always 1, for what has no profile. It is column 0."""


@dataclass(frozen=True)
class Series:
    """Per-unit values in time order, from midnight. They repeat after the last step."""

    names: tuple[str, ...]
    values: Floats
    """Steps × names."""
    step_h: float

    @property
    def year_h(self) -> float:
        """Hours in a year: the series' own length where it is a year."""
        span_h = round(len(self.values) * self.step_h)
        return float(span_h) if span_h in YEAR_LENGTHS_H else HOURS_PER_YEAR


def series_names(case: Case) -> tuple[str, ...]:
    """The columns of a case's series: flat, the measured profiles, then the weather models."""
    return (FLAT, *case.profiles.columns, *case.settings.weather)


def case_series(case: Case) -> Series:
    """The measured profiles, and one fixed year of each weather model."""
    measured = case.profiles.to_numpy(dtype=float) if len(case.profiles) else np.empty((24, 0))
    step_h = case.step_h if len(case.profiles) else 1.0
    values = np.column_stack([np.ones(len(measured)), measured])
    return Series(series_names(case), np.ascontiguousarray(values), step_h)
