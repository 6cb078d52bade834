"""EPW, TMY3, NSRDB and PVGIS files, read by pvlib into one form."""

import io
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.errors import Fault, InputError, import_extra
from cases.io.grid import HEAD_ROWS, Grid
from cases.io.names import keyword

_RANGES = {
    **dict.fromkeys(("ghi", "dni", "dhi", "poa_global"), (-20.0, 1600.0)),
    "temp_air": (-90.0, 70.0),
    "wind_speed": (0.0, 90.0),
}
"""Outside these lie the formats' marks for a missing value, such as 9999, 99.9 and -9900."""
_NSRDB_CLOCK = ("Year", "Month", "Day", "Hour", "Minute")
_NSRDB_VALUES = ("GHI", "DNI", "DHI", "Temperature", "Wind Speed")
Rows = list[list[str]]


@dataclass(frozen=True)
class WeatherRecord:
    """The weather at one place."""

    form: str
    data: pd.DataFrame
    """Those of `ghi`, `dni`, `dhi`, `poa_global` (W/m²), `temp_air` (°C) and `wind_speed` (m/s)
    that the file has, NaN where missing, by the instant on the file's clock that they stand for."""
    latitude: float
    """NaN, like the longitude, where the file does not say."""
    longitude: float
    clock_utc_h: float
    """The offset from UTC of the file's clock."""
    local_utc_h: float
    """That of the place's standard time; NaN where the file does not say."""
    wind_height_m: float = 10.0


def read_weather(grid: Grid) -> WeatherRecord | None:
    """The weather in a table, or None if it is in none of the four formats."""
    for at, row in enumerate(grid.rows[:HEAD_ROWS]):
        words = [keyword(grid.text(cell)) for cell in row]
        if words[0] == "location" and "dataperiods" in (_first_word(grid, at + n) for n in (6, 7)):
            return _through_pvlib("EPW", grid.file, _epw, _rows(grid, at))
        if words[:2] == ["datemmddyyyy", "timehhmm"] and at:
            return _through_pvlib("TMY3", grid.file, _tmy3, _rows(grid, at - 1))
        if words[0].startswith("latitudedecimaldegrees"):
            return _through_pvlib("PVGIS", grid.file, _pvgis, _rows(grid, at))
        if {"year", "month", "day", "hour"} <= set(words) and {"ghi", "windspeed"} & set(words):
            return _through_pvlib("NSRDB", grid.file, _nsrdb, (_rows(grid, 0), at))
    return None


def read_weather_json(text: str, file: str) -> WeatherRecord:
    """PVGIS's JSON."""

    def read(iotools: Any, text: str) -> WeatherRecord:
        reader = iotools.read_pvgis_tmy if '"tmy_hourly"' in text else iotools.read_pvgis_hourly
        data, meta = reader(io.StringIO(text), pvgis_format="json")
        return _pvgis_record(data, meta["inputs"]["location"], "irradiance_time_offset")

    return _through_pvlib("PVGIS", file, read, text)


def _through_pvlib(
    form: str, file: str, read: Callable[[Any, Any], WeatherRecord], contents: Any
) -> WeatherRecord:
    iotools = import_extra("pvlib.iotools", "weather")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            record = read(iotools, contents)
        if abs(record.latitude) > 90 or abs(record.longitude) > 360:
            raise ValueError("its latitude or longitude is not on the Earth")
        if not abs(record.clock_utc_h) <= 14 or abs(record.local_utc_h) > 14:
            raise ValueError("its time zone is not on the Earth")
        if len(record.data) < 24 or not record.data.index.year.isin(range(1900, 2200)).all():
            raise ValueError("it holds less than a day, or a row has no usable time")
    except Exception as error:  # pvlib raises all kinds on a damaged file
        reason = str(error).partition("\n")[0][:100]
        problem = f"this is not a sound {form} file ({type(error).__name__}: {reason})"
        raise InputError(
            Fault(problem, "Download it again, and leave it unedited.", file)
        ) from error
    return record


def _first_word(grid: Grid, at: int) -> str:
    return keyword(grid.text(grid.rows[at][0])) if at < len(grid.rows) else ""


def _rows(grid: Grid, start: int) -> Rows:
    """The cells as the provider wrote them, before any spreadsheet saved them again."""
    rows = []
    for row in grid.rows[start:]:
        texts = [(cell if isinstance(cell, str) else grid.text(cell)).strip() for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        rows.append(
            [re.sub(r"(?<=\d),(?=\d)", ".", t).replace(",", " ") if "," in t else t for t in texts]
        )
    return rows


def _text(rows: Rows) -> str:
    # Always handed over as a buffer: pvlib would fetch a name that looks like an address.
    return "".join(",".join(row) + "\n" for row in rows)


def _tidy(data: pd.DataFrame, shift_h: float) -> pd.DataFrame:
    if "poa_direct" in data:
        parts = data[["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]]
        data = data.assign(poa_global=parts.sum(axis=1, skipna=False))
    columns = {}
    for name, (low, high) in _RANGES.items():
        if name in data:
            values = pd.to_numeric(data[name], errors="coerce").to_numpy(dtype=float)
            columns[name] = np.where((values >= low) & (values <= high), values, np.nan)
    instants = data.index.tz_localize(None) + pd.Timedelta(hours=shift_h)
    return pd.DataFrame(columns, index=instants).dropna(axis=1, how="all")


def _epw(iotools: Any, rows: Rows) -> WeatherRecord:
    start = 1 + next(at for at, row in enumerate(rows) if keyword(row[0]) == "dataperiods")
    body = rows[start:]
    if (per_hour := int(rows[start - 1][2])) != 1:
        raise ValueError(f"it has {per_hour} records an hour, and only hourly EPW is read")
    data, meta = iotools.read_epw(io.StringIO(_text([rows[0], *[["-"] * 35] * 7, *body])))
    place = meta["latitude"], meta["longitude"], meta["TZ"], meta["TZ"]
    return WeatherRecord("EPW", _tidy(data, 0.5), *place)  # pvlib gives each hour's start


def _tmy3(iotools: Any, rows: Rows) -> WeatherRecord:
    data, meta = iotools.read_tmy3(io.StringIO(_text(rows)))
    # Not pvlib's index, which moves 24:00 on 28 February of a leap year to March.
    hours = data["Time (HH:MM)"].str.split(":").str[0].astype(int)
    data.index = pd.to_datetime(data["Date (MM/DD/YYYY)"]) + pd.to_timedelta(hours, unit="h")
    place = meta["latitude"], meta["longitude"], meta["TZ"], meta["TZ"]
    return WeatherRecord("TMY3", _tidy(data, -0.5), *place)


def _nsrdb(iotools: Any, contents: tuple[Rows, int]) -> WeatherRecord:
    rows, at = contents
    meta = dict(zip(map(keyword, rows[at - 2]), rows[at - 1], strict=False)) if at > 1 else {}
    words = list(map(keyword, rows[at]))
    names = [name for name in (*_NSRDB_CLOCK, *_NSRDB_VALUES) if keyword(name) in words]
    places = [words.index(keyword(name)) for name in names]
    body = [[row[i] if i < len(row) else "" for i in places] for row in rows[at + 1 :]]
    if "Minute" not in names:
        names, body = [*names, "Minute"], [[*row, "30"] for row in body]
    # pvlib refuses zones of half hours, so it gets none and the place is read here.
    head = [["Local Time Zone", "Time Zone", "Latitude", "Longitude", "Elevation"], ["0"] * 5]
    data, _ = iotools.read_nsrdb_psm4(io.StringIO(_text([*head, names, *body])))
    clock_h = float(meta.get("timezone", 0))
    local_h = float(meta.get("localtimezone", clock_h))
    place = (float(meta.get(key, math.nan)) for key in ("latitude", "longitude"))
    return WeatherRecord("NSRDB", _tidy(data, 0), next(place), next(place), clock_h, local_h, 2.0)


def _pvgis(iotools: Any, rows: Rows) -> WeatherRecord:
    at = next(i for i, row in enumerate(rows) if keyword(row[0]) in ("time", "timeutc"))
    body = [row for row in rows[at + 1 :] if row[0][:1].isdigit()]
    text = _text([*rows[: at + 1], *body])
    if keyword(rows[at][0]) == "time":
        data, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="csv")
    elif len(body) != 8760:
        raise ValueError(f"a typical year has 8,760 rows, and this has {len(body):,}")
    else:
        data, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    return _pvgis_record(data, meta["inputs"], "irradiance time offset")


def _pvgis_record(data: pd.DataFrame, place: dict[str, Any], offset_key: str) -> WeatherRecord:
    tidy = _tidy(data, float(place.get(offset_key, 0)))
    return WeatherRecord(
        "PVGIS", tidy, float(place["latitude"]), float(place["longitude"]), 0.0, math.nan
    )
