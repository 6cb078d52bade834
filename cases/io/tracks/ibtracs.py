"""IBTrACS as CSV: a header, a row of units, then a row for each fix of each storm."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...errors import InputError, Issue
from ...names import keyword
from ..grid import Cell, Grid
from ..stamps import DateOrderError, parse_stamps
from .storm import KM_PER_NMI, M_S_PER_KNOT, Checks, Storm

TEN_MINUTE_RATIO = 0.88
"""Of the one-minute wind, by Knapp and Kruk (2010) as CLIMADA quotes them."""
_ONE_MINUTE = re.compile("hurdat|atcf|cphc|jtwc|nhc|tcvi|newdelhi", re.IGNORECASE)
_NEEDED = ("SID", "ISO_TIME", "LAT", "LON")
_COLUMNS = (
    *(*_NEEDED, "SEASON", "NAME", "TRACK_TYPE", "USA_ATCF_ID", "USA_WIND", "USA_PRES", "USA_RMW"),
    *("WMO_WIND", "WMO_PRES", "WMO_AGENCY"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:00)?")


def column_positions(header: list[str], file: str, line: int) -> dict[str, int]:
    """Where the columns that are read stand."""
    typed = [keyword(name) for name in header]
    at = {name: typed.index(keyword(name)) for name in _COLUMNS if keyword(name) in typed}
    needed = (*_NEEDED, *(() if "WMO_WIND" in at else ("USA_WIND",)))
    fix = "Give IBTrACS's CSV file with its columns as published."
    if issues := [Issue("it is missing", fix, file, line, n) for n in needed if n not in at]:
        raise InputError(*issues)
    return at


def read_ibtracs(grids: Iterable[Grid], at: dict[str, int], checks: Checks) -> list[Storm]:
    """The storms in a file, whose rows below the header come in parts. Spurs are left out."""
    frame = pd.concat([_fixes(grid, at, checks) for grid in grids], ignore_index=True)
    # Whether the day or the month stands first is told by the whole file.
    others = frame[frame[0].isna()]
    frame.loc[others.index, 0] = _other_hours(
        others["time"].tolist(), others["line"].tolist(), checks
    )
    checks.require_none()
    frame["season"] = frame["season"].fillna(1970 + frame[0] // 8765.82)
    fixes, storms = frame[list(range(6))].to_numpy(float), []
    own = {name: frame[name].to_numpy() for name in frame if isinstance(name, str)}
    for sid, rows in frame.groupby("sid", sort=False).indices.items():
        # HURDAT2 has the same ids, so a storm is known again whichever file it comes from.
        name = next(filter(None, own["atcf"][rows]), sid).upper()
        title, season = own["name"][rows[0]], int(own["season"][rows[0]])
        track = checks.in_order(fixes[rows], own["line"][rows])
        storms.append(Storm(name, title, season, track, bool(own["converted"][rows].any())))
    return storms


def _fixes(grid: Grid, at: dict[str, int], checks: Checks) -> pd.DataFrame:
    def cells(name: str) -> list[Cell]:
        return grid.column(at[name]) if name in at else [""] * len(grid.rows)

    def texts(name: str) -> list[str]:
        typed = cells(name)
        text = {cell: grid.text(cell) for cell in set(typed)}
        return [text[cell] for cell in typed]

    def numbers(name: str, quantity: str) -> Floats:
        return checks.numbers(grid, cells(name), quantity, name)

    kept, whole = [], max(at.values()) + 1
    columns = (texts("SID"), texts("TRACK_TYPE"), cells("LAT"), grid.rows, grid.lines)
    for row, (sid, kind, latitude, typed, line) in enumerate(zip(*columns, strict=True)):
        if sid.startswith("#") or sid.upper() == "SID" or (not sid and "deg" in str(latitude)):
            continue  # a remark, the header of a second file, or the units
        if not sid or (grid.separator and len(typed) < whole):
            checks.add("this line is cut short" if sid else "this line has no SID", line)
        elif "spur" not in kind.lower():
            kept.append(row)
    grid = replace(grid, rows=[grid.rows[i] for i in kept], lines=[grid.lines[i] for i in kept])
    times = np.array(texts("ISO_TIME"), dtype=object)
    hours = _published_hours(times.tolist())
    usa, wmo = numbers("USA_WIND", "wind"), numbers("WMO_WIND", "wind")
    converted, agencies = np.isnan(usa) & ~np.isnan(wmo), texts("WMO_AGENCY")
    converted[converted] = [not _ONE_MINUTE.match(agencies[i]) for i in np.flatnonzero(converted)]
    knots = np.where(np.isnan(usa), wmo / np.where(converted, TEN_MINUTE_RATIO, 1), usa)
    hpa = numbers("USA_PRES", "pressure")
    values = (
        *(hours, numbers("LAT", "latitude"), numbers("LON", "longitude"), knots * M_S_PER_KNOT),
        np.where(np.isnan(hpa), numbers("WMO_PRES", "pressure"), hpa),
        numbers("USA_RMW", "radius") * KM_PER_NMI,
    )
    return pd.DataFrame(dict(enumerate(values))).assign(
        sid=np.array(texts("SID"), dtype=object),
        atcf=np.array(texts("USA_ATCF_ID"), dtype=object),
        name=np.array(texts("NAME"), dtype=object),
        season=numbers("SEASON", "season") if "SEASON" in at else np.nan,
        time=np.where(np.isnan(hours), times, ""),
        line=np.array(grid.lines, dtype=np.int64),
        converted=converted,
    )


def _published_hours(texts: list[str]) -> Floats:
    iso = [text if _ISO.fullmatch(text) else "" for text in texts]
    times = pd.to_datetime(iso, format="ISO8601", errors="coerce")
    return np.array((times - pd.Timestamp(0)) / pd.Timedelta(hours=1), dtype=float)


def _other_hours(texts: list[str], lines: list[int], checks: Checks) -> Floats:
    """Times as a spreadsheet rewrites them. It leaves those before 1900 as published."""
    try:
        stamps = parse_stamps(texts, None)
    except DateOrderError as error:
        row = error.args[0]
        problem, fix = f"'{texts[row]}' may be day or month first", "Write it as 2018-10-09 18:00."
        raise InputError(Issue(problem, fix, checks.file, lines[row], "ISO_TIME")) from None
    for row in np.flatnonzero(np.isnan(stamps.minutes)).tolist():
        checks.add(f"'{texts[row]:.30}' is not a date and time", lines[row], "ISO_TIME")
    return np.asarray(stamps.minutes - np.nan_to_num(stamps.offset_min)) / 60
