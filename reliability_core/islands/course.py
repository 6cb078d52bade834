"""Islands followed hour by hour: what they serve when, and whom they never let down."""

import math
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from .._numba.references import by_reference
from ..components.battery import dispatch
from ..components.shedding import COVERED, NO_LOAD_KW
from ..statistics.outages import CHANNELS, PROBABILITY
from .outages import Workspace, gather_active, live_states, new_workspace
from .shedding import demand, generation
from .storage import EFFICIENCY, FULL_KWH, KWH, POWER_KW, fill, pool
from .table import EXACT_OUTAGE_STATES, IslandTable, alike_islands

_SLIVER_H = 1e-9
"""A shortfall this brief comes from rounding."""


class _Course(NamedTuple):
    alike: Ints
    weight: Floats
    """By island: its own, and that of the alike ones that outlast it."""
    holds_h: Floats
    """By channel: for how long it can hold an island up."""
    let_down: Bools
    """Outage states × kinds of load, for the island in hand."""
    served_kwh: Floats
    whole: Floats


def follow(
    table: IslandTable, plan_kw: Floats, weight: Floats, hours: int
) -> tuple[Floats, Floats]:
    """Follow the islands of a table whose windows are timed, and all open at hour 0.

    Returns:
        Windows × hours: Σ over islands of `weight` × kWh served. And islands × kinds: the chance
        that such a load is fully served for as long as the island stands.
    """
    fleet, work = table.fleet, new_workspace(table, EXACT_OUTAGE_STATES)
    work.kw[: len(plan_kw)] = plan_kw * fleet.scale[: len(plan_kw)]
    served_kwh, whole = np.zeros((len(table.times.from_h), hours)), np.zeros(table.load_kw.shape)
    if (work.kw * fleet.forming).any() or table.group_tie_kw.any():
        alike, holds_h = alike_islands(table)[1], np.zeros(len(fleet.channel_series))
        forms = fleet.channel[fleet.forming]
        holds_h[forms] = fleet.channel_fuel_h[forms]
        let_down = np.zeros((len(work.states), len(table.kind_series)), dtype=bool)
        table = table._replace(islands=np.lexsort((table.duration_h, alike)))
        _follow(table, work, _Course(alike, weight.copy(), holds_h, let_down, served_kwh, whole))
    return served_kwh, whole


@kernel(lean=True)
def _follow(table: IslandTable, work: Workspace, course: _Course) -> None:
    """Alike islands come in a row, shortest first, and each goes on where the last one ended."""
    table, work, course = by_reference(table), by_reference(work), by_reference(course)
    fleet, times, islands, alike = table.fleet, table.times, table.islands, course.alike
    for place in range(len(islands) - 1, 0, -1):
        if alike[islands[place - 1]] == alike[islands[place]]:
            course.weight[islands[place - 1]] += course.weight[islands[place]]
    channels = fleet.channel_battery, fleet.channel_storage_h, fleet.channel_efficiency
    for group in range(len(table.group_window)):
        active, dead, battery = gather_active(table, group, work)
        if dead == 1:
            continue
        first, last = live_states(fleet, work, active, dead > 0, battery)
        states, window = work.states[first:last], table.group_window[group]
        if battery:
            pool(channels, states, 1.0, False, work.stores)
        before, now_h, row = -1, 0.0, 0
        for island in islands[table.group_islands[group] : table.group_islands[group + 1]]:
            if alike[island] != before:
                before, now_h, row = alike[island], 0.0, times.rows[window]
                if battery:
                    fill(table, times.start_h[times.starts[window]], states, work.stores)
                for state in range(len(states)):
                    for kind in range(len(table.kind_series)):
                        course.let_down[state, kind] = False
            while now_h < table.duration_h[island]:
                until_h = min(times.until_h[row], table.duration_h[island], int(now_h) + 1.0)
                kwh = _step(
                    table, work, course, group, island, states, battery, row, now_h, until_h
                )
                course.served_kwh[window, int(now_h)] += course.weight[island] * kwh
                now_h, row = until_h, row + (until_h == times.until_h[row])
            for state in range(len(states)):
                for kind in range(len(table.kind_series)):
                    if not course.let_down[state, kind]:
                        course.whole[island, kind] += states[state, PROBABILITY]


@kernel(inner=True)
def _step(
    table: IslandTable,
    work: Workspace,
    course: _Course,
    group: int,
    island: int,
    states: Floats,
    battery: bool,
    row: int,
    now_h: float,
    until_h: float,
) -> float:
    """Run each outage state through part of a row. Returns the expected kWh served."""
    values, span_h, total_kwh = table.times.values[row], until_h - now_h, 0.0
    demand_kw = demand(table, island, values, work.by_class)
    for state in range(len(states)):
        live = table.group_tie_kw[group] > 0
        for channel in range(len(course.holds_h)):
            live |= states[state, CHANNELS + channel] > 0 and now_h < course.holds_h[channel]
        supply_kw = generation(table, group, states[state], values, now_h) if live else -math.inf
        helped_kw, held_h = supply_kw, 0.0
        if battery and live:
            store = work.stores[state]
            helped_kw += store[POWER_KW]
            if helped_kw >= demand_kw * COVERED or not table.rests:
                store[KWH], held_h = dispatch(
                    store[KWH],
                    store[FULL_KWH],
                    store[POWER_KW],
                    store[EFFICIENCY],
                    supply_kw - demand_kw,
                    span_h,
                )
        for kw, hours in ((helped_kw, held_h), (supply_kw, span_h - held_h)):
            short, collapsed = kw < demand_kw * COVERED, table.all_or_nothing or not live
            served_kw = demand_kw if not short else 0.0 if collapsed else kw
            total_kwh += states[state, PROBABILITY] * served_kw * hours
            reach_kw = 0.0
            for rank in range(len(table.class_kinds) - 1 if short and hours > _SLIVER_H else 0):
                reach_kw += work.by_class[0, rank]
                for kind in range(table.class_kinds[rank], table.class_kinds[rank + 1]):
                    draws = (
                        table.load_kw[island, kind] * values[table.kind_series[kind]] > NO_LOAD_KW
                    )
                    course.let_down[state, kind] |= collapsed or (draws and kw < reach_kw * COVERED)
    return total_kwh
