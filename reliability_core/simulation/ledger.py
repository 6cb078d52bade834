"""Booking what a run of segments loses, at a cost that does not depend on its length."""

from dgsite.cases.arrays import Floats
from .._numba.kernels import kernel
from .clock import integral_h
from .tables import BY_LOAD, COUNT, ENERGY, HOURS, Clock, Demand, Year
from .workspace import Ledger


@kernel(inner=True, inline=True)
def book(
    ledger: Ledger, low: int, high: int, kind: int, total: int, each: float, of: float
) -> None:
    """Add `each` for every customer or kW of one kind in these segments, which hold `of`."""
    ledger.year[total] += each * of
    ledger.changes[low, kind, total] += each
    ledger.changes[high, kind, total] -= each


@kernel(inner=True, inline=True)
def book_outage(
    demand: Demand,
    clock: Clock,
    ledger: Ledger,
    year: Year,
    low: int,
    high: int,
    start_h: float,
    end_h: float,
    count: float,
) -> None:
    """The segments from `low` up to `high` are dark, which is `count` new interruptions."""
    for kind in range(len(demand.series)):
        customers = demand.customers[high, kind] - demand.customers[low, kind]
        kw, full_h = demand.kw[high, kind] - demand.kw[low, kind], end_h - start_h
        book(ledger, low, high, kind, COUNT, count, customers)
        book(ledger, low, high, kind, HOURS, full_h, customers)
        if kw > 0 and full_h > 0:
            if demand.series[kind]:
                full_h = integral_h(clock, year, demand.series[kind], start_h, end_h)
            book(ledger, low, high, kind, ENERGY, full_h, kw)


@kernel(inner=True)
def close_ledger(
    demand: Demand, ledger: Ledger, weight: float, by_load: Floats, needed_h: Floats
) -> None:
    """Move what the ledger holds, times `weight`, to the two arrays given."""
    changes = ledger.changes
    for segment in range(1, len(changes)):
        for kind in range(changes.shape[1]):
            for total in range(BY_LOAD):
                changes[segment, kind, total] += changes[segment - 1, kind, total]
    for load in range(len(by_load)):
        for total in range(BY_LOAD):
            each = changes[demand.load_segment[load], demand.load_kind[load], total]
            by_load[load, total] += weight * each * (demand.load_kw[load] if total >= ENERGY else 1)
    for segment in range(len(changes)):
        for kind in range(changes.shape[1]):
            for total in range(BY_LOAD):
                changes[segment, kind, total] = 0.0
    for share in range(len(needed_h)):
        needed_h[share] += weight * ledger.needed_h[share]
        ledger.needed_h[share] = 0.0
