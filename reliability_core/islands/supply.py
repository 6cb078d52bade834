"""What an island leaves unserved: the one routine behind every reported island figure.

A shortfall has two rows, each with a column for each kind of load. `SHARE` is the mean share
of the load that is unserved; `ENERGY` is the mean of that share times the load's profile.
"""

import numpy as np

from dgsite.cases.arrays import Floats
from .._numba.kernels import kernel
from .._numba.references import by_reference
from .._numba.threads import run_rows
from ..components.shedding import COVERED
from ..statistics.outages import PROBABILITY
from .outages import Workspace, gather_active, live_states, new_workspace
from .shedding import ENERGY, SHARE, book, clear, demand, generation, shed
from .storage import with_storage
from .table import EXACT_OUTAGE_STATES, IslandTable


def shortfalls(table: IslandTable, plan_kw: Floats, jobs: int | None = 1) -> Floats:
    """Islands × 2 × kinds: the expected shortfall of every island under one plan."""
    out = np.zeros((len(table.load_kw), 2, len(table.kind_series)))

    def work(start: int, stop: int) -> None:
        space = new_workspace(table, EXACT_OUTAGE_STATES)
        space.kw[: len(plan_kw)] = plan_kw * table.fleet.scale[: len(plan_kw)]
        _all_shortfalls(table, start, stop, space, out)

    run_rows(work, len(table.group_window), jobs, grain=4)
    return out


@kernel(lean=True)
def _all_shortfalls(
    table: IslandTable, start: int, stop: int, work: Workspace, out: Floats
) -> None:
    table, work = by_reference(table), by_reference(work)
    for group in range(start, stop):
        active, dead, battery = gather_active(table, group, work)
        first, last = live_states(table.fleet, work, active if dead < 1 else 0, dead > 0, battery)
        states = work.states[first:last]
        for position in range(table.group_islands[group], table.group_islands[group + 1]):
            island = table.islands[position]
            island_shortfall(table, group, island, states, dead, battery, work, out[island])


@kernel(inner=True)
def island_shortfall(
    table: IslandTable,
    group: int,
    island: int,
    states: Floats,
    dead: float,
    battery: bool,
    work: Workspace,
    out: Floats,
) -> None:
    """Fill `out` with one island's shortfall, over its window and its units' outage states.

    Batteries need the clock, so they run from the window's start times. Where those only sample
    the window, they give the share of the shortfall that the batteries leave, not its size.
    """
    times, kinds = table.times, len(table.kind_series)
    clear(out)
    if dead < 1 and (times.calibrated or not battery):
        _without_storage(table, group, island, states, work, out)
    if dead < 1 and battery:
        stored, bare = work.by_kind[1], work.by_kind[2]
        with_storage(table, group, island, states, work, times.calibrated)
        for row in range(2):
            for kind in range(kinds):
                if not times.calibrated:
                    out[row, kind] = stored[row, kind]
                elif bare[row, kind] > 0:
                    out[row, kind] *= stored[row, kind] / bare[row, kind]
    for kind in range(kinds):
        out[SHARE, kind] += dead
        out[ENERGY, kind] += dead * table.mean_profile[island, kind]


@kernel(inner=True)
def _without_storage(
    table: IslandTable, group: int, island: int, states: Floats, work: Workspace, out: Floats
) -> None:
    times, window = table.times, table.group_window[group]
    from_h, duration_h, done_h = times.from_h[window], table.duration_h[island], 0.0
    for row in range(times.rows[window], times.rows[window + 1]):
        values, share = times.values[row], times.weight[row]
        if len(times.until_h):
            if done_h >= duration_h:
                break
            until_h = min(times.until_h[row] - from_h, duration_h)
            share, done_h = (until_h - done_h) / duration_h, until_h
        demand_kw = demand(table, island, values, work.by_class)
        for state in range(len(states)):
            supply_kw = generation(table, group, states[state], values, from_h)
            if supply_kw < demand_kw * COVERED:
                weight = share * states[state, PROBABILITY]
                shed(work.by_class, 1, table.all_or_nothing, supply_kw, weight)
        book(table, island, values, work.by_class, 1, out)
