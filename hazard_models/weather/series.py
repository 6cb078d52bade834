"""All of a case's profiles on one clock."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import HOURS_PER_YEAR, YEAR_LENGTHS_H, Case
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.settings.arma import ArmaWind
from dgsite.cases.settings.weather import StateModel, Weights
from dgsite.cases.size_limits import check_size
from .arma import WindSites, cycle_positions, in_steps
from .models import StateTable, daily_figures, state_table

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
    """The measured profiles, and one fixed year of each weather model.

    With any weather model, profiles shorter than a year are repeated to fill one.
    """
    steps, step_h = _clock(case)
    values = np.ones((steps, len(series_names(case))))
    if len(case.profiles):
        measured = case.profiles.to_numpy(dtype=float)
        values[:, 1 : 1 + measured.shape[1]] = np.tile(measured, (steps // len(measured), 1))
    weather, tables = case.settings.weather, state_tables(case)
    sites, hours = WindSites(weather), math.ceil(steps * step_h - 1e-6)
    for column, (name, model) in enumerate(weather.items(), 1 + case.profiles.shape[1]):
        if isinstance(model, ArmaWind):
            values[:, column] = sites.output_pu(name, steps, step_h)
        elif isinstance(model, Weights):
            hourly = np.outer(model.monthly, model.hourly).ravel()[cycle_positions(hours)]
            values[:, column] = in_steps(hourly, steps, step_h)
        else:
            # Seeded by name, so that adding one model leaves the others' years as they were.
            values[:, column] = tables[name].draw(np.random.default_rng(zlib.crc32(name.encode())))
    return Series(series_names(case), values, step_h)


def state_tables(case: Case) -> dict[str, StateTable]:
    """The weather models that are independent from step to step, on the clock of `case_series`.

    They are independent of each other too. Units that name the same model share its weather.
    """
    steps, step_h = _clock(case)
    tables = {}
    for name, model in case.settings.weather.items():
        if not isinstance(model, StateModel):
            continue
        if len(daily_figures(model)) * step_h > 24 + 1e-9:
            problem = f"its periods are shorter than the profiles' step of {step_h:g} h"
            fix = "Give fewer periods, or profiles in shorter steps."
            raise InputError(Issue(problem, fix, "case.toml", None, f"weather.{name}"))
        tables[name] = state_table(model, steps, step_h)
    return tables


def _clock(case: Case) -> tuple[int, float]:
    """The number of steps and their length."""
    rows = len(case.profiles)
    if not case.settings.weather:
        return (rows, case.step_h) if rows else (24, 1.0)
    span_h = (rows or 1) * case.step_h
    repeats = 1 if round(span_h) in YEAR_LENGTHS_H else math.ceil(HOURS_PER_YEAR / span_h - 1e-6)
    check_size("profile steps", (rows or 1) * repeats, "case.toml")
    return (rows or 1) * repeats, case.step_h
