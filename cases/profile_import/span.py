"""Which days of a file make the profile, and their order in a year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import InputError, Issue, first_few
from ..io.stamps import MINUTES_A_DAY, day_number, stamp_text


@dataclass(frozen=True)
class Span:
    """The days that a profile is made from, counted from 1970."""

    first_day: int
    days: int

    def __str__(self) -> str:
        ends = (self.first_day, self.first_day + self.days - 1)
        return " to ".join(dict.fromkeys(stamp_text(day * MINUTES_A_DAY)[:10] for day in ends))


def choose_span(starts: Ints, year: int | None, average_day: bool, file: str) -> Span:
    """The year asked for, else the latest whole one, else the last twelve months or the day."""
    days = np.unique(starts // MINUTES_A_DAY)
    whole = Span(int(days[0]), int(days[-1] - days[0]) + 1)
    if year is None and (average_day or whole.days == 1):
        return whole
    if year is None and np.ptp(starts) <= MINUTES_A_DAY and starts.min() % MINUTES_A_DAY == 0:
        return Span(whole.first_day, 1)  # a day with both its midnights
    years, counts = np.unique(
        days.astype("datetime64[D]").astype("datetime64[Y]"), return_counts=True
    )
    held = dict(zip((years.astype(int) + 1970).tolist(), counts.tolist(), strict=True))
    if year is not None and year not in held:
        fix = f"Choose one of {first_few(list(held), 20)}."
        raise InputError(Issue(f"there are no readings in {year}", fix, file))
    best = year or max(held, key=lambda y: (min(held[y], 365), y))
    last_months = np.count_nonzero(days > days[-1] - 365)
    if year or held[best] >= min(last_months, 360):
        first = day_number(best, 1, 1)
        return Span(first, day_number(best + 1, 1, 1) - first)
    leap = _leap_day(Span(int(days[-1]) - 365, 366)) is not None
    return Span(int(days[-1]) - 364 - leap, 365 + leap)


def calendar_year(series: Floats, span: Span) -> Floats:
    """A span's series from 1 January, without 29 February. A day stays as it is."""
    if span.days < 365 or len(series) < span.days * 24:
        return series
    by_day = series.reshape(span.days, -1)
    new_year = int(np.argmax(np.char.endswith(_dates(span), "-01-01")))
    order = np.roll(np.arange(span.days), -new_year)
    return np.asarray(by_day[order[order != _leap_day(span)]].ravel())


def span_notes(span: Span, starts: Ints, average_day: bool) -> list[str]:
    """What was chosen, dropped or moved in making a year of the span."""
    days = starts // MINUTES_A_DAY - span.first_day
    unused = np.count_nonzero((days < 0) | (days >= span.days))
    notes = []
    if unused:
        choice = "; --year chooses another" * (span.days > 1)
        notes.append(f"{span} is used, and {unused:,} readings outside it are not{choice}.")
    if average_day:
        return [*notes, f"The profile is the average day of {span}."]
    if span.days > 1 and not str(span)[4:].startswith("-01-01"):
        notes.append(f"{span} was put in calendar order, from 1 January.")
    if span.days > 1 and _leap_day(span) is not None:
        notes.append("29 February was dropped, to give a year of 365 days.")
    return notes


def _dates(span: Span) -> NDArray[np.str_]:
    return (span.first_day + np.arange(span.days)).astype("datetime64[D]").astype(str)


def _leap_day(span: Span) -> int | None:
    return next(iter(np.flatnonzero(np.char.endswith(_dates(span), "-02-29")).tolist()), None)
