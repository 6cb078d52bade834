"""EPW, TMY3, NSRDB and PVGIS files, read by pvlib into one form."""

import io
import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, Issue, import_extra
from ..io.grid import HEAD_ROWS, Cell, Grid
from ..io.numbers import NumberReader, is_ambiguous
from ..names import keyword

_RANGES = {
    **dict.fromkeys(("ghi", "dni", "dhi", "poa_global"), (-20.0, 1600.0)),
    "temp_air": (-90.0, 70.0),
    "wind_speed": (0.0, 90.0),
}
"""Outside these lie the formats' marks for a missing value, such as 9999, 99.9 and -9900."""
_NSRDB_CLOCK = ("Year", "Month", "Day", "Hour", "Minute")
_NSRDB_VALUES = ("GHI", "DNI", "DHI", "Temperature", "Wind Speed")
_TMY3_CLOCK = ("Date (MM/DD/YYYY)", "Time (HH:MM)")
_TMY3_VALUES = ("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)", "Dry-bulb (C)", "Wspd (m/s)")
_PVGIS_VALUES = ("G(h)", "Gb(n)", "Gd(h)", "G(i)", "Gb(i)", "Gd(i)", "Gr(i)", "T2m", "WS10m", "Int")
_EPW_FIELDS, _EPW_VALUES = 35, (6, 13, 14, 15, 21)
Rows = list[list[str]]


@dataclass(frozen=True)
class WeatherRecord:
    """The weather at one place."""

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
        words = {keyword(grid.text(cell)) for cell in row}
        for form, read, marks in (
            ("EPW", _epw, [{"dataperiods"}]),
            ("TMY3", _tmy3, [{"datemmddyyyy", "timehhmm"}]),
            ("PVGIS", _pvgis, [{"timeutc", "ws10m"}, {"timeutc", "gh"}, {"time", "hsun"}]),
            ("NSRDB", _nsrdb, [{"year", "hour", "ghi"}, {"year", "hour", "windspeed"}]),
        ):
            if any(mark <= words for mark in marks):
                head = [[_plain(grid, cell) for cell in row] for row in grid.rows[: at + 1]]
                body = replace(grid, rows=grid.rows[at + 1 :], lines=grid.lines[at + 1 :])
                return _through_pvlib(form, grid.file, partial(read, head, body))
    return None


def read_weather_json(text: str, file: str) -> WeatherRecord:
    """PVGIS's JSON."""

    def read(iotools: Any) -> WeatherRecord:
        reader = iotools.read_pvgis_tmy if '"tmy_hourly"' in text else iotools.read_pvgis_hourly
        data, meta = reader(io.StringIO(text), pvgis_format="json")
        return _pvgis_record(data, meta["inputs"]["location"], "irradiance_time_offset")

    return _through_pvlib("PVGIS", file, read)


def _through_pvlib(form: str, file: str, read: Callable[[Any], WeatherRecord]) -> WeatherRecord:
    iotools = import_extra("pvlib.iotools", "weather")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            record = read(iotools)
        if abs(record.latitude) > 90 or abs(record.longitude) > 360:
            raise ValueError("its latitude or longitude is not on the Earth")
        if not abs(record.clock_utc_h) <= 14 or abs(record.local_utc_h) > 14:
            raise ValueError("its time zone is not on the Earth")
        if len(record.data) < 24 or not record.data.index.year.isin(range(1900, 2200)).all():
            raise ValueError("it holds less than a day, or a row has no usable time")
    except InputError:
        raise
    except Exception as error:  # pvlib raises all kinds on a damaged file
        reason = str(error).partition("\n")[0][:100] or "its first lines are not whole"
        problem = f"this is not a sound {form} file: {reason}"
        raise InputError(
            Issue(problem, "Download it again, and leave it unedited.", file)
        ) from error
    return record


def _plain(grid: Grid, cell: Cell) -> str:
    """A cell above the data as the provider wrote it, before any spreadsheet saved it again."""
    return re.sub(r"(?<=\d),(?=\d)", ".", grid.text(cell)).replace(",", " ").replace("−", "-")


def _columns(body: Grid, clock: Sequence[int], values: Sequence[int]) -> Rows:
    """The rows of data with only these columns, and numbers spelt plainly; `nan` for none."""
    dated = [body.text(cell)[:1].isdigit() for cell in body.column(clock[0])]
    body = replace(body, rows=[*compress(body.rows, dated)], lines=[*compress(body.lines, dated)])
    columns = [[_plain(body, cell).removesuffix(".0") for cell in body.column(at)] for at in clock]
    cells = [body.column(at) for at in values]
    reader = NumberReader(body, cells, [])
    for column in cells:
        numbers, problems = reader.column(column)
        mostly_bad = 2 * len(problems) > len(column)
        for at in (at for at in problems if is_ambiguous(problems[at]) or mostly_bad):
            raise InputError(Issue(*problems[at], body.file, body.lines[at]))
        columns.append(list(map(repr, numbers.tolist())))
    return list(map(list, zip(*columns, strict=True)))


def _named(head: Rows, body: Grid, clock: Sequence[str], values: Sequence[str]) -> Rows:
    """Likewise, for those of the named columns that the file has, below a header."""
    places = {keyword(name): at for at, name in enumerate(head[-1])}
    names = [[name for name in group if keyword(name) in places] for group in (clock, values)]
    times, figures = ([places[keyword(name)] for name in group] for group in names)
    return [[*names[0], *names[1]], *_columns(body, times, figures)]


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
            values = data[name].to_numpy(dtype=float)
            columns[name] = np.where((values >= low) & (values <= high), values, np.nan)
    instants = data.index.tz_localize(None) + pd.Timedelta(hours=shift_h)
    return pd.DataFrame(columns, index=instants).dropna(axis=1, how="all")


def _epw(head: Rows, body: Grid, iotools: Any) -> WeatherRecord:
    location = next(row for row in head if keyword(row[0]) == "location")
    if (per_hour := float(head[-1][2])) != 1:
        raise ValueError(f"it has {per_hour:g} records an hour, and only hourly EPW is read")
    places, rows = (0, 1, 2, 3, *_EPW_VALUES), []
    for row in _columns(body, places[:4], places[4:]):
        fields = dict(zip(places, row, strict=True))
        rows.append([fields.get(at, "0") for at in range(_EPW_FIELDS)])
    unused = [["-"] * _EPW_FIELDS] * 7
    data, meta = iotools.read_epw(io.StringIO(_text([location[:10], *unused, *rows])))
    place = meta["latitude"], meta["longitude"], meta["TZ"], meta["TZ"]
    return WeatherRecord(_tidy(data, 0.5), *place)  # pvlib gives each hour's start


def _tmy3(head: Rows, body: Grid, iotools: Any) -> WeatherRecord:
    station = next(row for row in head[:-1] if row[0][:1].isdigit())
    rows = [["0", *station[1:7]], *_named(head, body, _TMY3_CLOCK, _TMY3_VALUES)]
    data, meta = iotools.read_tmy3(io.StringIO(_text(rows)))
    # Not pvlib's index, which moves 24:00 on 28 February of a leap year to March.
    days, hours = pd.to_datetime(data[_TMY3_CLOCK[0]]), data[_TMY3_CLOCK[1]].str.split(":").str[0]
    data.index = days + pd.to_timedelta(hours.astype(int), unit="h")
    place = meta["latitude"], meta["longitude"], meta["TZ"], meta["TZ"]
    return WeatherRecord(_tidy(data, -0.5), *place)


def _nsrdb(head: Rows, body: Grid, iotools: Any) -> WeatherRecord:
    pairs = (dict(zip(map(keyword, a), b, strict=False)) for a, b in pairwise(head[:-1]))
    meta = next((pair for pair in pairs if "latitude" in pair), {})
    rows = _named(head, body, _NSRDB_CLOCK, _NSRDB_VALUES)
    if "Minute" not in rows[0]:
        rows = [[*row, "30" if at else "Minute"] for at, row in enumerate(rows)]
    # pvlib refuses zones of half hours, so it gets none and the place is read here.
    nowhere = [["Local Time Zone", "Time Zone", "Latitude", "Longitude", "Elevation"], ["0"] * 5]
    data, _ = iotools.read_nsrdb_psm4(io.StringIO(_text(nowhere + rows)))
    clock_h = float(meta.get("timezone", 0))
    local_h = float(meta.get("localtimezone", clock_h))
    place = (float(meta.get(key, math.nan)) for key in ("latitude", "longitude"))
    return WeatherRecord(_tidy(data, 0), next(place), next(place), clock_h, local_h, 2.0)


def _pvgis(head: Rows, body: Grid, iotools: Any) -> WeatherRecord:
    # A decimal comma may have split the figure of such a line over two cells.
    lines = (".".join(filter(None, row)).replace(":.", ":") for row in head)
    stated = re.compile(r"(?i)(latitude|longitude|elevation|irradiance time offset).*:")
    place = [[line] for line in lines if stated.match(line)]
    rows = _named(head, body, ("time(UTC)", "time"), _PVGIS_VALUES)
    if rows[0][0] == "time":
        text = _text([*place, ["Radiation database: any"], *rows])
        data, meta = iotools.read_pvgis_hourly(io.StringIO(text), pvgis_format="csv")
    elif len(rows) - 1 != 8760:
        raise ValueError(f"a typical year has 8,760 rows, and this has {len(rows) - 1:,}")
    else:
        text = _text([*place, ["month", "year"], *[["0", "0"]] * 12, *rows])
        data, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    return _pvgis_record(data, meta["inputs"], "irradiance time offset")


def _pvgis_record(data: pd.DataFrame, place: dict[str, Any], offset_key: str) -> WeatherRecord:
    tidy = _tidy(data, float(place.get(offset_key, 0)))
    return WeatherRecord(tidy, float(place["latitude"]), float(place["longitude"]), 0.0, math.nan)
