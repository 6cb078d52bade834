"""Where a table of readings keeps its time: in one column, in several, or across the top."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError, Issue
from ..io.grid import HEAD_ROWS, Grid
from ..io.layout import is_units_row
from ..io.stamps import MINUTES_A_DAY, DateOrderError, Stamps, clock_minutes, parse_stamps
from ..names import ascii_digits, keyword

_HOUR = re.compile(r"h[eb]?$|hr|.*(hour|time|period|interval|stunde|heure|hora|ora$|час|ساعت)")
_ENDING = re.compile(r"he$|.*(ending|end$|endtime|enddate)|end")
_MIDNIGHT_IN_EXCEL = ("1 day, 0:00:00", "1900-01-01 00:00:00")
_SAMPLE_ROWS = 30


@dataclass(frozen=True)
class TimedTable:
    """The rows below the header, and the time of each."""

    body: Grid
    names: list[str]
    stamps: Stamps
    time_columns: list[int]
    ending: bool
    """Whether the file shows that a stamp marks the end of its interval."""


def timed_table(grid: Grid, day_first: bool | None) -> TimedTable:
    """Find the header and the columns that tell the time, and read them."""
    start, date_columns = _split_date(grid) or _whole_date(grid)
    header = start - 1
    if header > 0 and is_units_row(grid, grid.rows[header]) and not _names_time(grid, header):
        header -= _names_time(grid, header - 1)
    names = [grid.text(cell) for cell in grid.rows[header]] if start else []
    body = replace(grid, rows=grid.rows[start:], lines=grid.lines[start:])
    width = max(map(len, body.rows[:_SAMPLE_ROWS]))
    names += [f"column {at + 1}" for at in range(len(names), width if not start else 0)]
    fields = [[body.text(cell) for cell in body.column(at)] for at in date_columns]
    dates = ["-".join(parts) for parts in zip(*fields, strict=True)]
    try:
        stamps = parse_stamps(dates, day_first)
    except DateOrderError as error:
        at = error.args[0]
        problem = f"'{dates[at]}' may give the day or the month first"
        fix = "Pass --day-first or --month-first (day_first in Python)."
        raise InputError(Issue(problem, fix, grid.file, body.lines[at])) from None
    columns, ending = list(date_columns), stamps.has_hour_24
    if not np.any(stamps.minutes % MINUTES_A_DAY > 0) and (found := _clock(body, names, columns)):
        used, minutes, ending = found
        stamps, columns = replace(stamps, minutes=stamps.minutes + minutes), columns + used
    ending |= any(_ENDING.match(keyword(names[at])) for at in columns if at < len(names))
    return TimedTable(body, names, stamps, columns, ending)


def clock_across(names: list[str], skip: list[int]) -> tuple[list[int], Floats, bool] | None:
    """The columns of a table with one row a day, their times, and whether those are ends."""
    label = re.compile(r"(?:[^\W\d]+[ _]*){0,2}(\d[\d:]*(?: ?[ap]m)?)(?: ?[-–] ?[\d:]+)?h?", re.I)
    found = {at: label.fullmatch(ascii_digits(n)) for at, n in enumerate(names) if at not in skip}
    labels = {at: match[1] for at, match in found.items() if match}
    if len(labels) < 24:
        return None
    minutes, ending = _minutes(list(labels.values()))
    if minutes[-1] == 0:  # ..., 23:00, 00:00
        minutes[-1], ending = MINUTES_A_DAY, True
    return None if np.isnan(minutes).any() else (list(labels), minutes, ending)


def _names_time(grid: Grid, at: int) -> bool:
    words = (keyword(grid.text(cell)) for cell in grid.rows[at])
    return any(len(word) > 2 and (_HOUR.match(word) or "dat" in word) for word in words)


def _split_date(grid: Grid) -> tuple[int, list[int]] | None:
    """The first row of data and the columns of the year, month and day, if it has those."""
    for at, row in enumerate(grid.rows[: min(HEAD_ROWS, len(grid.rows) - 1)]):
        words = [keyword(grid.text(cell)) for cell in row]
        if {"year", "month", "day"} <= set(words) and not any("date" in word for word in words):
            return at + 1, [words.index(word) for word in ("year", "month", "day")]
    return None


def _whole_date(grid: Grid) -> tuple[int, list[int]]:
    """The first row of data and the first column of dates."""
    middle = len(grid.rows) // 2
    sample = replace(grid, rows=grid.rows[middle : middle + _SAMPLE_ROWS])
    width = min(50, max(map(len, sample.rows), default=0))
    columns = [[grid.text(cell) for cell in sample.column(at)] for at in range(width)]
    figures = [all(re.fullmatch(r"\d+([.,]\d+)?", text) for text in texts) for texts in columns]
    for at in sorted(range(width), key=figures.__getitem__):
        texts = columns[at]
        minutes = parse_stamps(texts, None, strict=False).minutes
        known = minutes[np.isfinite(minutes)]
        if 2 * len(known) <= len(texts):
            continue
        # A load or a meter's number may pass for a serial date, but not for a run of them.
        if figures[at]:
            steps = np.diff(np.sort(known))
            if not len(steps) or np.median(steps) > MINUTES_A_DAY or not _varies(grid, at):
                continue
        head = [grid.text(cell) for cell in replace(grid, rows=grid.rows[: middle + 2]).column(at)]
        dated = np.isfinite(parse_stamps(head[: 2 * HEAD_ROWS], None, strict=False).minutes)
        start = int(np.argmax(dated & np.append(dated[1:], True)))
        # A first stamp that is damaged is still data, and is reported as such.
        while start and re.match(r"\d\S*\d\S*\d", head[start - 1]) and any(dated):
            start -= 1
        return start, [at]
    fix = (
        "Give a table with a column such as 2019-01-31 13:00, or an EPW, TMY3, NSRDB or PVGIS file."
    )
    raise InputError(Issue("no column holds dates", fix, grid.file))


def _varies(grid: Grid, at: int) -> bool:
    return len(set(grid.column(at)[len(grid.rows) // 4 :])) > 1 or len(grid.rows) < 300


def _clock(body: Grid, names: list[str], taken: list[int]) -> tuple[list[int], Floats, bool] | None:
    """The columns of the time of day, its minutes, and whether they are ends."""
    if clock_across(names, taken):
        return None
    words = [keyword(name) for name in names]
    for at in (at for at in range(len(names)) if at not in taken):
        middle = body.rows[len(body.rows) // 2]
        if _HOUR.match(words[at]) or (at < len(middle) and ":" in body.text(middle[at])):
            minutes, ending = _minutes([body.text(cell) for cell in body.column(at)])
            if 2 * np.isnan(minutes).sum() > len(minutes):
                continue
            extra = [i for i, word in enumerate(words) if word in ("minute", "min")][:1]
            for i in extra:
                minutes += _leading_numbers([body.text(cell) for cell in body.column(i)])
            return [at, *extra], minutes, ending
    return None


def _minutes(texts: list[str]) -> tuple[Floats, bool]:
    """Clock times, hours, numbered intervals, HHMM or fractions of a day, as minutes."""
    if any(re.search(r"\d:\d|[ap]m", text.lower()) for text in texts[:_SAMPLE_ROWS]):
        clock = [MINUTES_A_DAY if t in _MIDNIGHT_IN_EXCEL else clock_minutes(t) for t in texts]
        minutes = np.array(clock, dtype=float)
        return minutes, bool(np.any(minutes == MINUTES_A_DAY))
    numbers = _leading_numbers(texts)
    top, first = np.nanmax(numbers, initial=0), np.nanmin(numbers, initial=1)
    if top <= 1:
        return np.round(numbers * MINUTES_A_DAY), bool(top == 1)
    if 2300 <= top <= 2400:
        return numbers // 100 * 60 + numbers % 100, bool(top == 2400)
    # The day on which the clocks go back has 25 hours.
    step = next((step for step in (60, 30, 15, 10, 5) if top * step <= 25 * 60), np.nan)
    return np.round(numbers * step), bool(first > 0 and top * step >= MINUTES_A_DAY)


def _leading_numbers(texts: list[str]) -> Floats:
    found = (re.match(r"(?:he ?)?(\d{1,4}(?:[.,]\d+)?)\D?$", text, re.IGNORECASE) for text in texts)
    return np.array([match[1].replace(",", ".") if match else "nan" for match in found], float)
