"""A utility's table of timestamped readings, as times and values."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import ISSUES_SHOWN, InputError, Issue, first_few, suggest
from ..io.grid import Cell, Grid
from ..io.layout import spilled
from ..io.numbers import NumberReader, is_ambiguous, unit_after
from ..io.stamps import MINUTES_A_DAY
from ..names import clean_name, keyword
from ..size_limits import check_size
from .clock import TimedTable, clock_across, timed_table

ONLY_SERIES = "load"
"""The name of a file's only series, unless another is asked for."""
LISTED_IN_A_NOTE = 6
_NO_READING = (-99.0, -999.0, -9999.0, -99999.0)
_UNITS = (
    "",
    "%",
    "pu",
    "a",
    "ms",
    "kmh",
    *(p + u for p in ("", "k", "m", "g") for u in ("w", "wh", "va")),
)


@dataclass(frozen=True)
class Readings:
    """Values in the file's order; NaN where a reading is missing."""

    file: str
    minutes: Floats
    """Each stamp as written, from the start of 1970."""
    offset_min: Floats
    """Its stated offset from UTC, or NaN."""
    values: dict[str, Floats]
    ending: bool = False
    """Whether the file shows that a stamp marks the end of its interval."""


def read_readings(
    grid: Grid, series: Mapping[str, str] | None, day_first: bool | None, notes: list[str]
) -> Readings:
    """The series asked for, as name to column; by default every column of readings."""
    table = _dated_rows(timed_table(grid, day_first), notes)
    body, stamps = table.body, table.stamps
    if issues := spilled(body, table.names, notes):
        raise InputError(*issues)
    if stamps.solar_hijri:
        notes.append("Solar Hijri dates were converted; the profile starts on 1 January.")
    across = clock_across(table.names, table.time_columns)
    if across and not np.any(stamps.minutes % MINUTES_A_DAY):
        columns, clock, ending = across
        [name] = chosen(series, [ONLY_SERIES], grid.file)
        notes.append(f"Each row is read as one day of {len(columns)} readings.")
        cells = [cell for row in zip(*map(body.column, columns), strict=True) for cell in row]
        lines = np.repeat(body.lines, len(columns)).tolist()
        values = _numbers({name: cells}, replace(body, lines=lines), notes)
        minutes = np.add.outer(stamps.minutes, clock).ravel()
        return Readings(grid.file, minutes, np.full(len(minutes), np.nan), values, ending)
    available = _value_columns(table)
    picked = chosen(series, available, grid.file)
    check_size("profiles", len(picked), grid.file)
    values = _numbers({n: body.column(available[c]) for n, c in picked.items()}, body, notes)
    return Readings(grid.file, stamps.minutes, stamps.offset_min, values, table.ending)


def chosen(series: Mapping[str, str] | None, columns: Collection[str], file: str) -> dict[str, str]:
    """The column of each series asked for. An empty column stands for the series' own name."""
    if not series:
        return {ONLY_SERIES if len(columns) == 1 else column: column for column in columns}
    spellings = {keyword(column): column for column in columns}
    picked = {}
    for name, column in series.items():
        if not clean_name(name):
            raise InputError(
                Issue("a series has no name", "Write NAME or NAME=COLUMN.", "--series")
            )
        wanted = column or (next(iter(columns)) if len(columns) == len(series) == 1 else name)
        if wanted not in columns and keyword(wanted) not in spellings:
            problem = f"there are no readings under '{wanted}'"
            raise InputError(Issue(problem, suggest(wanted, columns), file))
        picked[clean_name(name)] = wanted if wanted in columns else spellings[keyword(wanted)]
    return picked


def _dated_rows(table: TimedTable, notes: list[str]) -> TimedTable:
    """Without the rows that have no time: totals, footnotes and headers that repeat."""
    body, dated = table.body, np.isfinite(table.stamps.minutes)
    if dated.all():
        return table
    issues: list[Issue] = []
    for at in np.flatnonzero(~dated).tolist():
        row = body.rows[at]
        text = " ".join(body.text(row[i]) for i in table.time_columns if i < len(row)).strip()
        if (text[:1].isdigit() or not dated.any()) and len(issues) < ISSUES_SHOWN:
            fix = "Write it as 2019-01-31 13:00, or remove the row."
            issues.append(Issue(f"'{text[:40]}' is not a time", fix, body.file, body.lines[at]))
    if issues:
        raise InputError(*issues)
    lines = np.array(body.lines)
    skipped = first_few(lines[~dated].tolist(), LISTED_IN_A_NOTE)
    notes.append(f"Rows with no time were skipped: {skipped}.")
    rows = [row for row, keep in zip(body.rows, dated, strict=True) if keep]
    stamps = replace(
        table.stamps, minutes=table.stamps.minutes[dated], offset_min=table.stamps.offset_min[dated]
    )
    return replace(table, body=replace(body, rows=rows, lines=lines[dated].tolist()), stamps=stamps)


def _value_columns(table: TimedTable) -> dict[str, int]:
    """The columns of numbers, by name. A meter's number, which never changes, is none."""
    body = table.body
    sample = replace(body, rows=body.rows[:: 1 + len(body.rows) // 211])
    numeric, varying = {}, {}
    for at, name in enumerate(table.names):
        if name and at not in table.time_columns:
            cells = [cell for cell in sample.column(at) if unit_after(cell) in _UNITS]
            if 4 * len(cells) > len(sample.rows):
                name = f"{name} ({at + 1})" if name in numeric else name
                numeric[name] = at
                if len(set(cells)) > 1 or len(set(body.column(at))) > 1:
                    varying[name] = at
    if not numeric:
        fix = "Put a column of numbers, with a name, beside the times."
        raise InputError(Issue("no column holds readings", fix, body.file))
    return varying or numeric


def _numbers(cells: dict[str, list[Cell]], body: Grid, notes: list[str]) -> dict[str, Floats]:
    reader, values = NumberReader(body, cells.values(), notes), {}
    for name, column in cells.items():
        units = Counter(map(unit_after, column[:: 1 + len(column) // 211]))
        unit = max(_UNITS, key=units.__getitem__)
        values[name], problems = reader.column(column, [unit])
        for at, problem in problems.items():
            if is_ambiguous(problem):
                raise InputError(Issue(*problem, body.file, body.lines[at]))
        flagged = np.flatnonzero(np.isin(values[name], _NO_READING)).tolist()
        values[name][flagged] = np.nan
        if bad := sorted([*problems, *flagged]):
            rows = first_few([body.lines[at] for at in bad], LISTED_IN_A_NOTE)
            example = body.text(column[bad[0]])[:20]
            notes.append(f"{name}: cells such as '{example}' count as missing, on row {rows}.")
    return values
