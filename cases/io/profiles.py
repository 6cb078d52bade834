"""The profiles table: one column of numbers for each named series."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import Issue
from ..names import keyword
from ..schema import PROFILES, Column
from ..size_limits import check_size
from .grid import Cell, Grid
from .layout import below, free_header, spilled, unit_keyword, without_remarks
from .numbers import NumberReader, is_number
from .stamps import MINUTES_A_DAY, clock_minutes, parse_stamps
from .tables import parse_column

_COUNTERS = ("hour", "hours", "step", "time", "interval", "index")
_IMPORT = "Use `dgsite import-profiles`, which sorts and repairs timestamped readings."


def parse_profiles(grid: Grid, issues: list[Issue], notes: list[str]) -> pd.DataFrame:
    """One column for each series. A column of times is checked for order and left out."""
    series = {}
    if grid.rows:
        at, start = free_header(grid)
        names = [grid.text(cell) for cell in grid.rows[at]]
        check_size("profiles", sum(map(bool, names)), grid.file)
        body = without_remarks(below(grid, start, notes, at), (), notes)
        check_size(PROFILES.limit, len(body.rows), grid.file)
        issues += spilled(body, names, notes)
        cells = {}
        for place, name in enumerate(names):
            if name and name in names[:place]:
                problem, fix = "this column stands twice", "Remove or rename one."
                issues.append(Issue(problem, fix, grid.file, grid.lines[at], name))
            elif name and _is_series(name, column := body.column(place), body, issues, notes):
                cells[name] = column
        for row, line in zip(grid.rows[at + 1 : start], grid.lines[at + 1 :], strict=False):
            for name, unit in zip(names, map(grid.text, row), strict=False):
                if name in cells and unit_keyword(unit) not in ("", "pu", "perunit"):
                    problem = f"profiles are per unit, not in {unit}"
                    issues.append(Issue(problem, _IMPORT, grid.file, line, name))
        numbers = NumberReader(body, cells.values(), notes)
        for name, column in cells.items():
            rule = Column(name, "number", "", required=True, per_unit=True)
            series[name] = parse_column(rule, column, body, numbers, issues)
    return pd.DataFrame(series, dtype=float).set_axis(pd.Index(series, dtype=object), axis=1)


def _is_series(
    name: str, cells: Sequence[Cell], body: Grid, issues: list[Issue], notes: list[str]
) -> bool:
    """Whether a column is a profile, rather than the time, a remark or nothing."""
    if not cells:
        return False
    if any(map(is_number, cells)):
        if keyword(name) not in _COUNTERS or len(cells) < 3:
            return True
        times, _ = NumberReader(body, [cells], []).column(cells)
        if not np.nanmax(times, initial=0) > 2:
            return True
        # Hours may start again each day; any other fall means that the rows are out of order.
        steps = np.diff(times)
        restarts = (times[1:] == times[0]) & (times[:-1] == np.nanmax(times))
        uneven = ~(np.isclose(steps, steps[0], rtol=0.05) & (steps > 0) | restarts)
    elif (minutes := _minutes(cells, body)) is not None:
        steps = np.diff(minutes)
        uneven = steps != steps[:1]
        if len(steps) and not 0 <= minutes[0] % MINUTES_A_DAY <= steps[0]:
            problem = "the first row is not the first step after midnight"
            issues.append(Issue(problem, _IMPORT, body.file, body.lines[0], name))
    else:
        uneven = np.zeros(0, dtype=bool)
    if uneven.any():
        line = body.lines[1 + int(uneven.argmax())]
        issues.append(Issue("the times do not rise in equal steps", _IMPORT, body.file, line, name))
    notes.append(f"{body.file}: column '{name}' is not used.")
    return False


def _minutes(cells: Sequence[Cell], body: Grid) -> Floats | None:
    """A column of clock times or of timestamps, in minutes; None for any other text."""
    texts = [body.text(cell) for cell in cells]
    if not all(re.search(r"\d:\d\d", text) for text in texts[1:3]):
        return None
    clock = [clock_minutes(text) for text in texts]
    if None not in clock:
        days = np.append(0, np.cumsum(np.diff(np.array(clock)) < -MINUTES_A_DAY / 2))
        return np.asarray(np.array(clock) + days * MINUTES_A_DAY)
    return parse_stamps(texts, day_first=None, strict=False).minutes
