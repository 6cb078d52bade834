"""The least wind that holds LOLE as load grows, with nothing retired."""

from functools import cache

import numpy as np

from dgsite.cases.arrays import Floats
from .exact import exact_lole_h
from .replacement import ENDLESS, Year
from .replacement_tables import Row, lole_columns, wind_columns
from .system import System
from .threshold import excess_h, least_kw


def growth_row(year: Year, first: Year) -> Row:
    """The least W with `LOLE(this year's load, W) ≤ year 1's reference` (the wind study).

    W is all the wind added since the start, in kW. Areas share it by peak load, and sites evenly.
    Its ratio is to the growth of the peak.
    """
    system, reference_h = year.system, first.reference_h
    peak_kw, first_peak_kw = (float(_load_kw(y.system).sum(axis=0).max()) for y in (year, first))
    by_area = _load_kw(system).max(axis=1) + 1e-12
    shares = np.outer(by_area / by_area.sum(), year.even).ravel()

    @cache
    def lole_h(wind_kw: float) -> Floats:
        kw = np.append(shares * wind_kw, system.fleet.kw[len(shares) :])
        return exact_lole_h(system.sized(kw), year.weather, year.jobs)

    growth_kw, endless_kw, found = peak_kw - first_peak_kw, ENDLESS * peak_kw, None
    if excess_h(lole_h(endless_kw), reference_h) <= 0:
        found = least_kw(lole_h, reference_h, max(5 * growth_kw, 0.01 * peak_kw), endless_kw)
    return {
        "peak_kw": peak_kw,
        "growth_kw": growth_kw,
        "holdable": found is not None,
        **wind_columns(found, growth_kw),
        **lole_columns("to_hold", reference_h),
        **lole_columns("without_wind", year.before_h),
        **lole_columns("after", found.lole_h if found else None),
        **lole_columns("floor", lole_h(endless_kw)),
    }


def is_doubtful(row: Row) -> bool:
    """Whether the floor is too near the LOLE to hold to tell on these years of weather."""
    gap_h = row["lole_floor_h_per_yr"] - row["lole_to_hold_h_per_yr"]
    error_h = np.hypot(row["lole_floor_h_per_yr_se"], row["lole_to_hold_h_per_yr_se"])
    return bool(row["wind_kw"] != 0 and abs(gap_h) < 2 * error_h)


def _load_kw(system: System) -> Floats:
    return system.demand_kw - system.loss_kw
