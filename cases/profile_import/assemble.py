"""From a file to whole years or days of equal steps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError, Issue
from ..io.files import table_grid
from ..io.grid import Grid
from ..io.text import decode, read_bytes
from .readings import Readings, read_readings
from .repair import Regulariser, Repair, repair_notes
from .scaling import STEPS_MIN, check_not_a_register, per_unit, resampled
from .span import calendar_year, choose_span, span_notes
from .timing import interval_starts, time_zone
from .weather_files import WeatherRecord, read_weather, read_weather_json


@dataclass(frozen=True)
class Window:
    """Which part of a file makes the profile, and on which clock. See `import_profiles`."""

    year: int | None = None
    average_day: bool = False
    step_min: int | None = None
    timezone: str | None = None


@dataclass(frozen=True)
class Assembled:
    """Per-unit series of one length."""

    series: dict[str, Floats]
    step_min: int
    peaks: dict[str, float]
    """What 1 stands for, in the file's own unit; empty for weather."""
    repairs: list[Repair]


def open_source(path: Path, sheet: str | None, notes: list[str]) -> Grid | WeatherRecord:
    """The weather in a file, or else its table."""
    data = read_bytes(path)
    if path.suffix.lower() == ".json":
        return read_weather_json(decode(data, path.name, notes), path.name)
    grid = table_grid(data, path.name, "rows of readings", notes, sheet=sheet)
    if not grid.rows:
        raise InputError(Issue("the file is empty", "Export it again.", grid.file))
    return read_weather(grid) or grid


def measured_profiles(
    grid: Grid,
    series: Mapping[str, str] | None,
    window: Window,
    stamps: str | None,
    day_first: bool | None,
    notes: list[str],
) -> Assembled:
    """Timestamped readings, each over its own peak."""
    readings = read_readings(grid, series, day_first, notes)
    found, step, repairs = _regular(readings, window, stamps, window.timezone, 7, notes)
    new_step, scaled, peaks = _step(window, step, notes), {}, {}
    for name, values in found.items():
        check_not_a_register(name, values, grid.file)
        values = resampled(values, step, new_step)
        scaled[name], peaks[name] = per_unit(name, values, grid.file, notes)
    return Assembled(scaled, new_step, peaks, repairs)


def weather_profiles(
    record: WeatherRecord, outputs: dict[str, Floats], file: str, window: Window, notes: list[str]
) -> Assembled:
    """The outputs at each instant of a weather record, on the place's standard time."""
    times = record.data.index
    minutes = times.to_numpy().astype("datetime64[m]").astype(np.int64)
    month = times.month.to_numpy()
    if times.year.nunique() > 1 and len(set(zip(times.year, month, strict=True))) <= 12:
        # A typical year takes each month from another year.
        year = 2000 if ((month == 2) & (times.day == 29)).any() else 2001
        months = np.datetime64(str(year), "M") + (month - 1)
        into_month = times.to_numpy() - times.to_numpy().astype("datetime64[M]")
        minutes = (months + into_month).astype("datetime64[m]").astype(np.int64)
    readings = Readings(file, minutes.astype(float), np.full(len(minutes), np.nan), outputs)
    found, step, repairs = _regular(readings, window, "start", None, 1, notes)
    shift = (_local_utc_h(record, window.timezone, notes) - record.clock_utc_h) * 60 / step
    part, new_step = shift % 1, _step(window, step, notes)
    for name, values in found.items():
        early, late = (np.roll(values, math.floor(shift) + more) for more in (0, 1))
        found[name] = resampled((1 - part) * early + part * late, step, new_step)
    return Assembled(found, new_step, {}, repairs)


def _regular(
    readings: Readings,
    window: Window,
    stamps: str | None,
    zone: str | None,
    like_days: int,
    notes: list[str],
) -> tuple[dict[str, Floats], int, list[Repair]]:
    starts, step = interval_starts(readings, stamps, zone, notes)
    if off_step := np.count_nonzero((starts - np.bincount(starts % step).argmax()) % step):
        notes.append(f"{off_step:,} readings between steps count for the step that they lie in.")
    # Days on which nothing was read do not count towards the choice of a year.
    read = starts[np.any([np.isfinite(values) for values in readings.values.values()], axis=0)]
    span = choose_span(
        read if len(read) else starts, window.year, window.average_day, readings.file
    )
    notes += span_notes(span, starts, window.average_day)
    regulariser = Regulariser(readings.file, starts, step, span, window.average_day, like_days)
    found, repairs = {}, []
    for name, values in readings.values.items():
        series, done = regulariser.series(name, values)
        found[name] = series if window.average_day else calendar_year(series, span)
        repairs += done
    notes += repair_notes(repairs)
    return found, step, repairs


def _step(window: Window, step: int, notes: list[str]) -> int:
    new_step = window.step_min or (step if step in STEPS_MIN else 15 if step < 15 else 60)
    if new_step != step:
        verb = "averaged" if new_step > step else "repeated"
        notes.append(f"{step}-minute values were {verb} to give {new_step}-minute steps.")
    return new_step


def _local_utc_h(record: WeatherRecord, zone: str | None, notes: list[str]) -> float:
    if zone and math.isnan(record.longitude):
        fix = "Leave out --timezone: the file's own clock is taken as local time."
        raise InputError(Issue("the file does not state its time zone", fix, "--timezone"))
    if zone:
        offsets = (datetime(2025, m, 1, tzinfo=time_zone(zone)).utcoffset() for m in (1, 7))
        local_h = min(offset.total_seconds() / 3600 for offset in offsets if offset is not None)
    elif math.isnan(record.local_utc_h):
        local_h = round(record.longitude / 15)
    else:
        local_h = record.local_utc_h
    if local_h != record.clock_utc_h:
        guessed = not zone and math.isnan(record.local_utc_h)
        why = ", assumed from the longitude; --timezone changes that" * guessed
        notes.append(f"Times were moved from UTC{record.clock_utc_h:+g} to UTC{local_h:+g}{why}.")
    return local_h
