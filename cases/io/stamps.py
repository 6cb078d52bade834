"""Dates and times as utilities write them, in minutes from the start of 1970."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..names import ascii_digits

MINUTES_A_DAY = 1440
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_ZERO = date(1899, 12, 30).toordinal() - _EPOCH
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?"
_DATE = re.compile(
    _WEEKDAY
    + r"(?:(\d{4})(\d\d)(\d\d)|"
    + r"(\d{1,4}|[a-z]{3,9})[-/. 年]+(\d{1,2}|[a-z]{3,9})[-/., 月]+(\d{1,4})日?)"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\b\.?)?"
    r"(?:\s*(z|utc|gmt)\b)?(?:\s*([-+])(\d\d?):?(\d\d)?$)?(?:\s*\(?[a-z*]{1,5}\)?)?"
)
_RANGE = re.compile(r"\s+(?:-|–|to)\s+|(?<=^\d\d:\d\d)[-–](?=\d\d:\d\d$)")
Fields = tuple[str, str, str]


class DateOrderError(ValueError):
    """Dates that can be read day first or month first. Its argument is the position of one."""


@dataclass(frozen=True)
class Stamps:
    """Times as written, NaN where a text is none."""

    minutes: Floats
    offset_min: Floats
    """The stated offset from UTC; NaN where there is none."""
    has_hour_24: bool
    solar_hijri: bool


def parse_stamps(texts: Sequence[str], day_first: bool | None, strict: bool = True) -> Stamps:
    """Read dates with or without a time, Excel's serial numbers, and Unix time.

    Of a range, the start counts. Years from 1300 to 1499 are Solar Hijri.

    Raises:
        DateOrderError: If `strict`, and neither `day_first` nor the dates tell their order.
    """
    minutes, offset = np.full((2, len(texts)), np.nan)
    dated: dict[Fields, list[int]] = {}
    for at, text in enumerate(texts):
        text = _RANGE.split(ascii_digits(text).lower(), 1)[0] if len(text) < 80 else ""
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):
            minutes[at] = round((float(text.replace(",", ".")) + _SERIAL_ZERO) * MINUTES_A_DAY)
        elif re.fullmatch(r"1\d{9}(\.\d+|\d{3})?", text):
            minutes[at], offset[at] = round(int(text[:10]) / 60), 0
        elif (found := _DATE.match(text)) and (
            clock := _clock(text[found.end() :].lstrip("t :,_") or "0")
        ):
            minutes[at], offset[at] = clock
            a, b, c = filter(None, found.groups())
            dated.setdefault((a, b, c), []).append(at)
    has_hour_24 = any(np.any(minutes[rows] == MINUTES_A_DAY) for rows in dated.values())
    if day_first is None:
        dotted = any(re.match(r"\d\d?\.\d\d?\.\d", text) for text in texts[:3])
        day_first = _order(dated, dotted, strict)
    for fields, rows in dated.items():
        minutes[rows] += _days(fields, day_first) * MINUTES_A_DAY
    hijri = any(len(f) == 4 and f[:2] in ("13", "14") for fields in dated for f in fields)
    return Stamps(minutes, offset, has_hour_24, hijri)


def clock_minutes(text: str) -> float | None:
    """A time of day such as `7:30`, `24:00` or `1:00 PM`; None if it is none."""
    clock = _clock(_RANGE.split(ascii_digits(text).lower(), 1)[0]) if len(text) < 40 else None
    return clock[0] if clock else None


def day_number(year: int, month: int, day: int) -> int:
    """Days from the start of 1970."""
    return date(year, month, day).toordinal() - _EPOCH


def stamp_text(minutes: float) -> str:
    """A time as `2019-03-10 02:00`."""
    return str(np.datetime64(int(minutes), "m")).replace("T", " ")


@lru_cache(4096)
def _clock(text: str) -> tuple[float, float] | None:
    if not (found := _CLOCK.fullmatch(text.strip())):
        return None
    hour, minute, second, half, utc, sign, zone_h, zone_min = found.groups("")
    if int(minute or 0) > 59 or (half and int(hour) > 12):
        return None
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    minutes = 60 * hours + int(minute or 0) + (float(second.replace(",", ".") or 0) >= 30)
    offset = (
        60 * int(sign + zone_h) + int(sign + (zone_min or "0")) if sign else 0 if utc else np.nan
    )
    return (minutes, offset) if minutes <= MINUTES_A_DAY else None


def _order(dated: dict[Fields, list[int]], dotted: bool, strict: bool) -> bool:
    """Whether the day stands first, in dates such as 01/02/2019."""
    open_ = [f for f in dated if len(f[0]) <= 2 and f[0].isdigit() and f[1].isdigit()]
    day_first, month_first = (sum(int(f[i]) > 12 for f in open_) for i in (0, 1))
    if day_first or month_first:
        return day_first > month_first
    if dotted or len(open_) < 2:
        return True
    # Only one of the two readings may give days that follow each other.
    spans = [np.ptp([_days(fields, first) for fields in open_]) for first in (True, False)]
    if strict and len(open_) not in (spans[0] + 1, spans[1] + 1):
        raise DateOrderError(dated[open_[0]][0])
    return bool(spans[0] <= spans[1])


def _days(fields: Fields, day_first: bool) -> float:
    a, b, c = fields
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    elif a.isdigit() and (day_first or not b.isdigit()):
        year, month, day = c, b, a
    else:
        year, month, day = c, a, b
    try:
        number = int(month) if month.isdigit() else 1 + _MONTHS.index(month[:3])
        full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
        if 1300 <= full < 1500:
            return _solar_hijri(full, number, int(day))
        return day_number(full, number, int(day)) if 1900 <= full < 2200 else np.nan
    except ValueError:
        return np.nan


def _solar_hijri(year: int, month: int, day: int) -> float:
    """By the cycle of eight leap years in 33, counted from 1 Farvardin 1400, 21 March 2021."""

    def start(year: int) -> int:
        return 365 * year + (8 * year + 21) // 33

    into_year = 31 * (month - 1) - max(0, month - 7) + day - 1
    in_month = 1 <= month <= 12 and 1 <= day <= (31 if month < 7 else 30)
    if not in_month or into_year >= start(year + 1) - start(year):
        return np.nan
    return day_number(2021, 3, 21) + start(year) - start(1400) + into_year
