"""From stamps as written to the local start of each reading's interval."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..errors import InputError, Issue
from ..io.stamps import MINUTES_A_DAY
from .readings import Readings

STAMP_MEANINGS = ("start", "end")


def time_zone(name: str) -> tzinfo:
    """A zone by its name, such as Asia/Tehran, or by its offset, such as +03:30."""
    try:
        if found := re.fullmatch(r"(?i)(?:utc|gmt)?([-+])(\d\d?)(?::?([0-5]\d))?", name):
            offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return timezone(-offset if found[1] == "-" else offset)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        fix = "Give a name such as Europe/Rome, or an offset such as +03:30."
        raise InputError(Issue(f"unknown time zone '{name}'", fix, "--timezone")) from None


def interval_starts(
    readings: Readings, stamps: str | None, zone: str | None, notes: list[str]
) -> tuple[Ints, int]:
    """The start of each reading on the local clock, and the usual step, both in minutes."""
    minutes = readings.minutes.astype(np.int64)
    distinct, first_seen = np.unique(minutes, return_index=True)
    steps, counts = np.unique(np.diff(distinct), return_counts=True)
    step = int(steps[counts.argmax()]) if len(steps) else MINUTES_A_DAY
    if 60 % step:
        problem = f"readings are mostly {step:,} minutes apart" if len(steps) else "one time only"
        fix = "Give readings every hour, or every 30, 15, 10 or 5 minutes."
        raise InputError(Issue(problem, fix, readings.file))
    if falls := np.count_nonzero(np.diff(first_seen) < 0):
        notes.append(f"The rows were sorted: they were out of time order in {falls:,} places.")
    if stamps is None:
        # Whole days that start one step after midnight are stamped at the end of each step.
        whole = distinct[0] % MINUTES_A_DAY == step and distinct[-1] % MINUTES_A_DAY == 0
        stamps = "end" if readings.ending or whole else "start"
        other = STAMP_MEANINGS[stamps == "start"]
        notes.append(
            f"Each stamp is read as the {stamps} of its {step} minutes (else: --stamps {other})."
        )
    starts = minutes - step * (stamps == "end")
    stated = np.isfinite(readings.offset_min)
    if zone and not stated.all():
        fix = "Leave out --timezone: stamps with no offset are taken as local time."
        raise InputError(Issue("not every stamp states its offset from UTC", fix, readings.file))
    if zone:
        utc = pd.to_datetime(starts - readings.offset_min.astype(np.int64), unit="m", utc=True)
        local = utc.tz_convert(time_zone(zone)).tz_localize(None)
        starts = local.to_numpy().astype("datetime64[m]").astype(np.int64)
        notes.append(f"Times were converted to {zone}.")
    elif stated.all() and not readings.offset_min.any():
        notes.append("Times are in UTC and stay so; --timezone converts them to the local clock.")
    elif stated.any():
        notes.append("Times are taken on the clock as written, whatever their offsets from UTC.")
    return starts, step
