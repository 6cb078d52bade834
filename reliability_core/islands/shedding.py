"""One step in one island: its demand, its supply, and who goes without."""

from dgsite.cases.arrays import Floats
from .._numba.kernels import kernel
from ..components.shedding import NO_LOAD_KW, unserved_share
from ..statistics.outages import CHANNELS
from .table import IslandTable

SHARE, ENERGY = 0, 1


@kernel(inner=True, inline=True)
def clear(array: Floats) -> None:
    for row in range(array.shape[0]):
        for column in range(array.shape[1]):
            array[row, column] = 0.0


@kernel(inner=True, inline=True)
def demand(table: IslandTable, island: int, values: Floats, by_class: Floats) -> float:
    """Put each class's kW in row 0 of `by_class`, clear the others, and return their sum."""
    total_kw = 0.0
    for rank in range(len(table.class_kinds) - 1):
        kw = 0.0
        for kind in range(table.class_kinds[rank], table.class_kinds[rank + 1]):
            kw += table.load_kw[island, kind] * values[table.kind_series[kind]]
        by_class[0, rank], by_class[1, rank], by_class[2, rank] = kw, 0.0, 0.0
        total_kw += kw
    return total_kw


@kernel(inner=True, inline=True)
def generation(
    table: IslandTable, group: int, state: Floats, values: Floats, age_h: float
) -> float:
    fleet, kw = table.fleet, table.group_tie_kw[group]
    for channel in range(len(fleet.channel_series)):
        if not fleet.channel_battery[channel] and age_h < fleet.channel_fuel_h[channel]:
            kw += state[CHANNELS + channel] * values[fleet.channel_series[channel]]
    return float(kw)


@kernel(inner=True, inline=True)
def shed(by_class: Floats, row: int, all_or_nothing: bool, supply_kw: float, weight: float) -> None:
    """Add to a row each class's unserved share, when supply is short."""
    for rank in range(by_class.shape[1] - 1):
        kw = by_class[0, rank]
        if all_or_nothing or supply_kw < kw:
            by_class[row, rank] += weight * unserved_share(supply_kw, kw, all_or_nothing)
        supply_kw -= kw


@kernel(inner=True, inline=True)
def book(
    table: IslandTable, island: int, values: Floats, by_class: Floats, row: int, out: Floats
) -> None:
    """Add a row of unserved shares to the classes' kinds. What draws nothing is not shed."""
    for rank in range(len(table.class_kinds) - 1):
        for kind in range(table.class_kinds[rank], table.class_kinds[rank + 1]):
            profile = values[table.kind_series[kind]]
            if table.all_or_nothing or profile * table.load_kw[island, kind] > NO_LOAD_KW:
                out[SHARE, kind] += by_class[row, rank]
                out[ENERGY, kind] += by_class[row, rank] * profile
