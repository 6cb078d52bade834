"""NOAA's HURDAT2: for each storm a line of id, name and count, then a line for each fix."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ..grid import Cell, Grid
from ..stamps import day_number
from .storm import KM_PER_NMI, M_S_PER_KNOT, Checks, Storm

STORM_ID = re.compile(r"[A-Za-z]{2}\d{6}")
_FEWEST_CELLS, _RADIUS = 8, 20
_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)")


def read_hurdat(grids: Iterable[Grid], checks: Checks) -> list[Storm]:
    """The storms in a file, whose rows from the first storm on come in parts."""
    heads: list[tuple[int, list[str]]] = []
    parts, lines = [], list[int]()
    for grid in grids:
        body = replace(grid, rows=[], lines=[])
        for line, row in zip(grid.lines, grid.rows, strict=True):
            if STORM_ID.fullmatch(first := grid.text(row[0])):
                heads.append((line, [*(_whole(grid, cell) for cell in row[:3]), "", ""]))
            elif len(row) >= _FEWEST_CELLS and first[:1].isdigit():
                body.rows.append(row)
                body.lines.append(line)
            elif not first.startswith("#"):
                checks.add(
                    "this line is neither a storm's id, name and count nor a whole fix", line
                )
        parts.append(_fixes(body, checks))
        lines += body.lines
    checks.require_none()
    starts = np.searchsorted(lines, [line for line, _ in heads])[1:]
    seen, storms = dict[str, int](), []
    own = zip(np.split(np.concatenate(parts), starts), np.split(lines, starts), strict=True)
    for (line, (name, title, count, *_)), (fixes, rows) in zip(heads, own, strict=True):
        if not (count.isdecimal() and len(count) < 9 and int(count) == len(fixes)):
            fix = "Correct the count, or download the file again if it was cut short."
            problem = f"{name} states '{count:.9}' fixes, but {len(fixes)} follow"
            checks.add(problem, line, fix=fix)
        if seen.setdefault(name.upper(), line) != line:
            checks.add(f"{name} is also on row {seen[name.upper()]}", line, fix="Remove one.")
        storms.append(Storm(name.upper(), title, int(name[4:]), checks.in_order(fixes, rows)))
    return storms


def _fixes(body: Grid, checks: Checks) -> Floats:
    days, times = ({cell: _whole(body, cell) for cell in set(body.column(at))} for at in (0, 1))
    hours = np.array([_day_h(days[row[0]]) + _time_h(times[row[1]]) for row in body.rows])
    for row in np.flatnonzero(np.isnan(hours)).tolist():
        typed = f"{days[body.rows[row][0]]:.20}, {times[body.rows[row][1]]:.20}"
        checks.add(f"'{typed}' is not a date and time, such as 20181010, 1730", body.lines[row])
    return np.column_stack(
        [
            hours,
            checks.numbers(body, _signed(body, 4, "NS"), "latitude"),
            checks.numbers(body, _signed(body, 5, "EW"), "longitude"),
            checks.numbers(body, body.column(6), "wind") * M_S_PER_KNOT,
            checks.numbers(body, body.column(7), "pressure"),
            checks.numbers(body, body.column(_RADIUS), "radius") * KM_PER_NMI,
        ]
    )


def _whole(grid: Grid, cell: Cell) -> str:
    return grid.text(cell).removesuffix(".0")


def _signed(body: Grid, at: int, letters: str) -> list[Cell]:
    """Degrees with a sign for their letter. Without a letter the side is unknown: no number."""
    cells, signed = body.column(at), {}
    for cell in set(cells):
        text = body.text(cell)
        side, digits = text[-1:].upper(), text[:-1].strip()
        if side == letters[1]:
            digits = digits[1:] if digits.startswith("-") else f"-{digits}"
        signed[cell] = digits if side and side in letters else f"{text} (no {'/'.join(letters)})"
    return [signed[cell] for cell in cells]


@lru_cache(1024)
def _day_h(text: str) -> float:
    found = _DATE.fullmatch(text)
    try:
        return 24.0 * day_number(*map(int, found.groups())) if found else np.nan
    except ValueError:
        return np.nan


@lru_cache(1024)
def _time_h(text: str) -> float:
    """A spreadsheet writes 0600 as 600."""
    digits = text.replace(":", "")
    if not re.fullmatch(r"\d{1,4}", digits):
        return np.nan
    hour, minute = divmod(int(digits), 100)
    return hour + minute / 60 if minute < 60 and int(digits) <= 2400 else np.nan
