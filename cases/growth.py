"""Load growth over a horizon."""

import numpy as np

from .arrays import Floats
from .case import Case


def load_scale(case: Case, year: int) -> Floats:
    """Each load's demand in `year` (from 1) over its demand in loads.csv: `(1 + g)^(year − 1)`.

    g is the growth of its sector, as a fraction a year. With `growth_share`, the whole feeder's
    peak grows at g, and a sector with share s scales by `1 + s × kW added / its peak kW`.
    Source: the MRI study (Sadeghi Katami, Hooshmand, Khodabakhshian and Nosratabadi).
    """
    horizon, sector = case.settings.horizon, case.loads["sector"]
    if not horizon.growth_share:
        rate = [horizon.sector_growth_per_yr.get(name, horizon.growth_per_yr) for name in sector]
        return np.asarray((1 + np.array(rate, dtype=float)) ** (year - 1))
    peak_kw = case.loads["peak_kw"].to_numpy()
    added_kw = peak_kw.sum() * ((1 + horizon.growth_per_yr) ** (year - 1) - 1)
    groups = [(sector == name, share) for name, share in horizon.growth_share.items()]
    groups.append(
        (~sector.isin(list(horizon.growth_share)), 1 - sum(horizon.growth_share.values()))
    )
    scale = np.ones(len(sector))
    for members, share in groups:
        if group_kw := peak_kw[members].sum():
            scale[members] = max(0.0, 1 + share * added_kw / group_kw)
    return scale


def year_weights(case: Case) -> Floats:
    """Discount weights of the horizon's years: `(1 + r)^−(year − 1)`, over their sum.

    r is the discount rate, as a fraction a year. They add up to 1, so an index keeps its unit.
    """
    factor = (1 + case.settings.costs.discount_rate) ** -np.arange(case.settings.horizon.years)
    return np.asarray(factor / factor.sum())
