"""Wind replacement as tables: by unit size, at its limit, and as a Pareto front."""

import math
from typing import Any

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Floats
from dgsite.cases.progress import Progress, silent
from ..statistics.stopping import mean_and_error
from .build import CURVE_WEATHER_YEARS
from .replacement import Retirement, Year
from .threshold import Crossing

Row = dict[str, Any]

_CURVES = 9
_CURVE_RATIOS = np.append(0, np.geomspace(0.5, 200, 12))


def unit_rows(year: Year) -> list[Row]:
    """For one unit of each kind: the least wind, or that none will do, and LOLE throughout."""
    rows = []
    for number, kind in enumerate(year.kinds):
        retired = year.one_of(number)
        found = year.least_wind(retired)
        rows.append(
            {
                "technology": kind.technology,
                "retired_kw": kind.kw,
                "replaceable": found is not None,
                **wind_columns(found, kind.kw),
                **lole_columns("before", year.before_h),
                **lole_columns("without_wind", year.lole_h(retired, year.even * 0)),
                **lole_columns("after", found.lole_h if found else None),
                **lole_columns("floor", year.floor_h(retired)),
            }
        )
    return rows


def limit_row(year: Year) -> Row:
    """The most firm capacity that any amount of wind replaces.

    Its error is a quarter of the span between the limits at two standard errors of the floor.
    """
    low, most, high = ([(0,) * len(year.kinds), *year.replaceable(e)][-1] for e in (2, 0, -2))
    error_kw = (year.retired_kw(high) - year.retired_kw(low)) / 4
    error_kw = error_kw if len(year.weather) > 1 else math.nan
    return {
        "installed_kw": year.installed_kw,
        "retired_kw": year.retired_kw(most),
        "retired_kw_se": error_kw,
        "share": year.retired_kw(most) / year.installed_kw,
        "share_se": error_kw / year.installed_kw,
        "units": _units(year, most),
    }


def doubtful_kw(year: Year) -> list[float]:
    """The unit sizes whose floor is too near the reference to tell on these years of weather."""
    singles = map(year.one_of, range(len(year.kinds)))
    near = [r for r in singles if year.is_replaceable(r, 2) != year.is_replaceable(r, -2)]
    return [year.retired_kw(retired) for retired in near]


def front_table(year: Year, sites: list[str], progress: Progress = silent) -> pd.DataFrame:
    """Firm kW retired against the least wind kW over all splits; dominated points are left out.

    It ends two standard errors short of the floor, past which the wind needed is mere noise.
    """
    chain = year.replaceable(2)
    rows: list[Row] = []
    shares, guess_kw = year.even, 0.0
    for number, retired in enumerate(chain):
        progress("Tracing the front", number / len(chain))
        if (best := year.best_split(retired, shares, guess_kw)) is None:
            continue
        (shares, found), retired_kw = best, year.retired_kw(retired)
        guess_kw = 1.2 * found.kw
        while rows and rows[-1]["wind_kw"] >= found.kw:
            rows.pop()
        by_site = {f"at_{s}_kw": share * found.kw for s, share in zip(sites, shares, strict=True)}
        rows.append(
            {"retired_kw": retired_kw, "units": _units(year, retired)}
            | wind_columns(found, retired_kw)
            | by_site
            | lole_columns("after", found.lole_h)
        )
    return pd.DataFrame(rows)


def curve_table(year: Year) -> pd.DataFrame:
    """LOLE against wind built, for a few unit sizes, on the first years of weather."""
    picks = np.unique(np.linspace(0, len(year.kinds) - 1, _CURVES).round().astype(int)).tolist()
    rows = []
    for number in picks:
        size_kw = year.kinds[number].kw
        for ratio in _CURVE_RATIOS:
            site_kw = year.even * ratio * size_kw
            lole_h = year.lole_h(year.one_of(number), site_kw, CURVE_WEATHER_YEARS)
            rows.append((number, size_kw, ratio, lole_h.mean()))
    return pd.DataFrame(rows, columns=["kind", "retired_kw", "ratio", "lole_h_per_yr"])


def wind_columns(found: Crossing | None, firm_kw: float) -> Row:
    """The wind and its ratio to `firm_kw`, with their errors; NaN where there is none."""
    kw, error_kw = (found.kw, found.se_kw) if found else (math.nan, math.nan)
    scale = 1 / firm_kw if found and firm_kw > 0 else math.nan
    return {
        "wind_kw": kw,
        "wind_kw_se": error_kw,
        "ratio": kw * scale,
        "ratio_se": error_kw * scale,
    }


def lole_columns(when: str, lole_h: Floats | None) -> Row:
    """The mean of samples of LOLE, and its error."""
    mean, error = (math.nan, math.nan) if lole_h is None else map(float, mean_and_error(lole_h))
    return {f"lole_{when}_h_per_yr": mean, f"lole_{when}_h_per_yr_se": error}


def _units(year: Year, retired: Retirement) -> str:
    pairs = zip(retired, year.kinds, strict=True)
    return " + ".join(f"{count} × {kind.kw:,.10g}" for count, kind in pairs if count)
