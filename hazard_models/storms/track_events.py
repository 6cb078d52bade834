"""A group of recorded storms as an event of a case."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.settings.hazards import fix_text
from . import wind_field
from .passages import Exposure
from .places import east_of
from .reduction import Group

_LEAP_YEAR_H = 8784
_KEPT_SHARE = 0.7


def track_event(exposure: Exposure, group: Group, rate_per_yr: float) -> dict[str, Any]:
    """The keys of an `[[events]]` table. `rate_per_yr` is that of each storm in the group."""
    case, typical, others = exposure.case, group.typical, len(group.members) - 1
    steps = wind_field.steps_of(typical.fixes)
    winds = wind_field.peak_wind_m_s(steps, exposure.places)
    peak_m_s = round(float(group.scale * winds.max()), 3)
    duration_h, grid_loss = group.aftermath()
    leap = len(case.profiles) * case.step_h == _LEAP_YEAR_H
    event: dict[str, Any] = {
        "name": typical.storm.label + f" + {others} alike" * bool(others),
        "rate_per_yr": len(group.members) * rate_per_yr,
        "start_hour": hour_of_year(typical.peak_hour, exposure.middle[1], leap),
        "duration_h": round(duration_h, 1),
        "grid_loss_probability": round(grid_loss, 3),
        "wind": "sustained",
        "terrain": "water",
        "storm_ids": sorted(member.storm.id for member in group.members),
        "zones": {
            zone: {"wind_m_s": 0 if zone in exposure.sheltered else peak_m_s}
            for zone in dict.fromkeys(filter(None, case.branches["zone"]))
        },
    }
    if len(exposure.places) > 1:
        north, east = exposure.places[winds.argmax()].tolist()
        event["track"] = {
            "at": [round(north, 6), round(float(east_of(east)), 6)],
            "fixes": [*map(fix_text, _deciding_fixes(typical.fixes, steps, exposure).tolist())],
        }
    return event


def hour_of_year(hour_utc: float, longitude: float, leap: bool) -> int:
    """A time's local date and hour, by the sun, in a year of 365 days or of 366."""
    local = datetime(1970, 1, 1) + timedelta(hours=hour_utc + round(float(east_of(longitude)) / 15))
    year = 2000 if leap else 2001
    days = (datetime(year, local.month, 1) - datetime(year, 1, 1)).days + local.day - 1
    return 24 * days + local.hour


def _deciding_fixes(fixes: Floats, steps: Floats, exposure: Exposure) -> Floats:
    """The part of a track in which any place on the feeder meets its peak, with a wide margin."""
    steps = steps[wind_field.within_reach(steps, exposure.probes)]
    wind = wind_field.wind_m_s(steps, exposure.probes)
    hours = steps[(wind > _KEPT_SHARE * wind.max(axis=0)).any(axis=1), 0]
    # The velocity at a step comes from the one before.
    first = np.searchsorted(fixes[:, 0], hours[0] - wind_field.STEP_H, "right") - 1
    return fixes[max(first, 0) : np.searchsorted(fixes[:, 0], hours[-1]) + 1]
