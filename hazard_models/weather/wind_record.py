"""Measured wind speeds from a user's file or table, as hourly means in m/s."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from dgsite.cases.errors import InputError, Issue, MissingDataError, suggest
from dgsite.cases.io.grid import HEAD_ROWS, Grid
from dgsite.cases.profile_import.assemble import open_source
from dgsite.cases.profile_import.readings import ONLY_SERIES, chosen, read_readings
from dgsite.cases.profile_import.timing import interval_starts
from dgsite.cases.profile_import.weather_files import WeatherRecord

UNITS_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
MAX_SITES, MAX_YEARS = 20, 100
_SPELLINGS = {
    "m/s": "m[/_ ]?s|mps",
    "km/h": "km[/_ ]?hr?|kph",
    "mph": "mph",
    "knots": "kn|kts?|knots?",
}
_FASTEST_M_S, _FASTEST_MEAN_M_S = 75.0, 20.0


@dataclass(frozen=True)
class Clock:
    """How to read a table's times; see `import_profiles`."""

    stamps: str | None = None
    timezone: str | None = None
    day_first: bool | None = None


def read_speeds(
    source: str | Path | pd.DataFrame | pd.Series,
    series: Mapping[str, str] | None,
    unit: str | None,
    clock: Clock,
    sheet: str | None,
    notes: list[str],
) -> tuple[pd.DataFrame, float | None]:
    """A column for each site, a row for every hour; and the mast's height if the file has it.

    `series` gives each site's column. A file's only column is the site "wind".
    """
    if unit is not None and unit not in UNITS_M_S:
        raise InputError(Issue(f"there is no unit '{unit}'", suggest(unit, UNITS_M_S), "--unit"))
    height_m = None
    if isinstance(source, pd.DataFrame | pd.Series):
        speeds = _from_frame(pd.DataFrame(source), series)
    elif isinstance(opened := open_source(Path(source), sheet, notes), Grid):
        readings = read_readings(opened, series, clock.day_first, notes)
        starts_min, _ = interval_starts(readings, clock.stamps, clock.timezone, notes)
        speeds = pd.DataFrame(readings.values, pd.to_datetime(starts_min, unit="m"))
        unit = unit or _stated_unit(opened, notes)
    else:
        speeds, height_m, unit = _from_weather(opened, series), opened.wind_height_m, "m/s"
    if not series:
        speeds = speeds.rename(columns={ONLY_SERIES: "wind"})
    if len(speeds.columns) > MAX_SITES:
        problem = f"{len(speeds.columns):,} sites is past the limit of {MAX_SITES}"
        raise InputError(Issue(problem, "Choose some with --series."))
    if speeds.index.max().year - speeds.index.min().year > MAX_YEARS:
        raise InputError(Issue(f"the times span over {MAX_YEARS} years", "Check the dates."))
    plausible = _plausible(speeds * UNITS_M_S[unit or "m/s"], notes)
    return plausible.sort_index().resample("h").mean(), height_m


def _from_frame(frame: pd.DataFrame, series: Mapping[str, str] | None) -> pd.DataFrame:
    numbers = frame.select_dtypes("number").rename(columns=str)
    if not isinstance(frame.index, pd.DatetimeIndex) or numbers.empty or frame.index.hasnans:
        raise InputError(Issue("these are not speeds by time", "Index columns of numbers by time."))
    columns = chosen(series, list(numbers.columns), "speeds")
    picked = {
        name: numbers[column].to_numpy(float, na_value=np.nan) for name, column in columns.items()
    }
    return pd.DataFrame(picked, frame.index.tz_localize(None))


def _from_weather(record: WeatherRecord, series: Mapping[str, str] | None) -> pd.DataFrame:
    if "wind_speed" not in record.data:
        raise MissingDataError(Issue("this weather file has no wind speed", "Export it with one."))
    speeds = record.data[["wind_speed"]]
    if (
        not speeds.index.is_monotonic_increasing
        or len(speeds) < 24 * np.ptp(speeds.index.year) * 300
    ):
        # A typical year joins months of different years.
        speeds = speeds[(speeds.index.month != 2) | (speeds.index.day != 29)]
        speeds.index = pd.DatetimeIndex([time.replace(year=2001) for time in speeds.index])
    speeds.index += pd.Timedelta(hours=np.nan_to_num(record.local_utc_h - record.clock_utc_h))
    return _from_frame(speeds, series)


def _stated_unit(grid: Grid, notes: list[str]) -> str:
    """The unit that a file's header or cells name; m/s if none."""
    text = " ".join(grid.text(cell) for row in grid.rows[:HEAD_ROWS] for cell in row).lower()
    found = [
        u for u, forms in _SPELLINGS.items() if re.search(f"(?<![a-z])({forms})(?![a-z])", text)
    ]
    if len(found) > 1:
        raise InputError(Issue(f"it names {' and '.join(found)}", "Choose with --unit.", grid.file))
    unit = found[0] if found else "m/s"
    notes.append(f"Speeds are read as {unit} (else: --unit).")
    return unit


def _plausible(speeds_m_s: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    for name, median in speeds_m_s.median().items():
        if median > _FASTEST_MEAN_M_S:
            fix = "Choose the speeds with --series, and their unit with --unit."
            raise InputError(
                Issue(f"'{name}' is mostly near {median:,.0f} m/s, which is no wind", fix)
            )
    wrong = (speeds_m_s < 0) | (speeds_m_s > _FASTEST_M_S)
    if count := int(wrong.to_numpy().sum()):
        notes.append(f"{count:,} speeds below 0 or above {_FASTEST_M_S:g} m/s count as missing.")
    return speeds_m_s.mask(wrong)
