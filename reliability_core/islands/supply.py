"""What an island leaves unserved: the one routine behind every reported island figure.

A shortfall has two rows, each with a column for each kind of load. `SHARE` is the mean share
of the load that is unserved; `ENERGY` is the mean of that share times the load's profile.
"""

import numpy as np

from cases.arrays import Floats
from reliability_core.islands.outages import (
    CHANNELS,
    PROBABILITY,
    Workspace,
    gather_active,
    live_states,
    new_workspace,
)
from reliability_core.islands.table import EXACT_OUTAGE_STATES, IslandTable
from reliability_core.kernels import inner_kernel, lean_kernel, run_rows

SHARE, ENERGY = 0, 1
COVERED = 1 - 1e-10
"""Supply that is this share of demand covers it, so that rounding cannot shed an island."""
NO_LOAD_KW = 1e-9


def shortfalls(table: IslandTable, plan_kw: Floats, jobs: int | None = 1) -> Floats:
    """Islands × 2 × kinds: the expected shortfall of every island under one plan."""
    out = np.zeros((len(table.load_kw), 2, len(table.kind_series)))

    def work(start: int, stop: int) -> None:
        space = new_workspace(table, EXACT_OUTAGE_STATES)
        space.kw[: len(plan_kw)] = plan_kw * table.fleet.scale[: len(plan_kw)]
        _all_shortfalls(table, start, stop, space, out)

    run_rows(work, len(table.group_window), jobs, grain=4)
    return out


@lean_kernel
def _all_shortfalls(
    table: IslandTable, start: int, stop: int, work: Workspace, out: Floats
) -> None:
    for group in range(start, stop):
        active, dead, battery = gather_active(table, group, work)
        first, last = live_states(table.fleet, work, active if dead < 1 else 0, dead > 0)
        states = work.states[first:last]
        for position in range(table.group_islands[group], table.group_islands[group + 1]):
            island = table.islands[position]
            island_shortfall(table, group, island, states, dead, battery, work, out[island])


@inner_kernel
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
    times, window, kinds = table.times, table.group_window[group], len(table.kind_series)
    _clear(out)
    if dead < 1 and (times.calibrated or not battery):
        _without_storage(table, group, island, states, work, out)
    if dead < 1 and battery:
        stored, bare = work.by_kind[1], work.by_kind[2]
        _with_storage(table, group, island, states, work, stored, bare)
        for row in range(2):
            for kind in range(kinds):
                if not times.calibrated:
                    out[row, kind] = stored[row, kind]
                elif bare[row, kind] > 0:
                    out[row, kind] *= stored[row, kind] / bare[row, kind]
    for kind in range(kinds):
        out[SHARE, kind] += dead
        out[ENERGY, kind] += dead * times.mean[window, table.kind_series[kind]]


@inner_kernel
def _clear(array: Floats) -> None:
    for row in range(array.shape[0]):
        for column in range(array.shape[1]):
            array[row, column] = 0.0


@inner_kernel
def _demand(table: IslandTable, island: int, values: Floats, by_class: Floats) -> float:
    """Put each class's kW in row 0 of `by_class`, clear row 1, and return their sum."""
    total_kw = 0.0
    for rank in range(len(table.class_kinds) - 1):
        kw = 0.0
        for kind in range(table.class_kinds[rank], table.class_kinds[rank + 1]):
            kw += table.load_kw[island, kind] * values[table.kind_series[kind]]
        by_class[0, rank], by_class[1, rank] = kw, 0.0
        total_kw += kw
    return total_kw


@inner_kernel
def _generation(table: IslandTable, group: int, state: Floats, values: Floats) -> float:
    fleet, kw = table.fleet, table.group_tie_kw[group]
    for channel in range(len(fleet.channel_series)):
        if not fleet.channel_battery[channel]:
            kw += state[CHANNELS + channel] * values[fleet.channel_series[channel]]
    return float(kw)


@inner_kernel
def _shed(by_class: Floats, all_or_nothing: bool, supply_kw: float, weight: float) -> None:
    """Add to row 1 each class's unserved share, when supply is short."""
    for rank in range(by_class.shape[1] - 1):
        kw = by_class[0, rank]
        if all_or_nothing:
            by_class[1, rank] += weight
        elif kw > NO_LOAD_KW and supply_kw < kw:
            by_class[1, rank] += weight * (1 - max(supply_kw, 0.0) / kw)
        supply_kw -= kw


@inner_kernel
def _book(table: IslandTable, island: int, values: Floats, by_class: Floats, out: Floats) -> None:
    """Move the classes' unserved shares to their kinds. What draws nothing is not shed."""
    for rank in range(len(table.class_kinds) - 1):
        for kind in range(table.class_kinds[rank], table.class_kinds[rank + 1]):
            profile = values[table.kind_series[kind]]
            if table.all_or_nothing or profile * table.load_kw[island, kind] > NO_LOAD_KW:
                out[SHARE, kind] += by_class[1, rank]
                out[ENERGY, kind] += by_class[1, rank] * profile
        by_class[1, rank] = 0.0


@inner_kernel
def _without_storage(
    table: IslandTable, group: int, island: int, states: Floats, work: Workspace, out: Floats
) -> None:
    times, window = table.times, table.group_window[group]
    for row in range(times.rows[window], times.rows[window + 1]):
        values = times.values[row]
        demand_kw = _demand(table, island, values, work.by_class)
        for state in range(len(states)):
            supply_kw = _generation(table, group, states[state], values)
            if supply_kw < demand_kw * COVERED:
                weight = times.weight[row] * states[state, PROBABILITY]
                _shed(work.by_class, table.all_or_nothing, supply_kw, weight)
        _book(table, island, values, work.by_class, out)


@inner_kernel
def _with_storage(
    table: IslandTable,
    group: int,
    island: int,
    states: Floats,
    work: Workspace,
    stored: Floats,
    bare: Floats,
) -> None:
    """The shortfall on the clock, with the batteries as one store and with them idle."""
    times, fleet, window = table.times, table.fleet, table.group_window[group]
    first, last = times.starts[window], times.starts[window + 1]
    duration_h = table.duration_h[island]
    _clear(stored)
    _clear(bare)
    for start in range(first, last):
        for number in range(len(states)):
            state = states[number]
            if state[PROBABILITY] == 0:
                continue
            power_kw = full_kwh = kwh = charge_kw = 0.0
            for channel in range(len(fleet.channel_series)):
                if fleet.channel_battery[channel]:
                    kw = state[CHANNELS + channel]
                    power_kw += kw
                    full_kwh += kw * fleet.channel_storage_h[channel]
                    kwh += kw * times.stored_h[start, channel]
                    charge_kw += kw * fleet.channel_efficiency[channel]
            per_h = state[PROBABILITY] / (duration_h * (last - first))
            now_h = times.start_h[start]
            end_h, step = now_h + duration_h, int(now_h / times.step_h)
            while now_h < end_h:
                values = times.clock[step % len(times.clock)]
                step += 1
                span_h = max(0.0, min(end_h, step * times.step_h) - now_h)
                now_h = step * times.step_h
                demand_kw = _demand(table, island, values, work.by_class)
                supply_kw = _generation(table, group, state, values)
                if supply_kw >= demand_kw * COVERED:
                    spare_kw = max(0.0, supply_kw - demand_kw)
                else:
                    draw_kw = min(demand_kw - supply_kw, power_kw)
                    enough = supply_kw + draw_kw >= demand_kw * COVERED
                    futile = table.all_or_nothing and not enough
                    held_h = 0.0 if futile or draw_kw == 0 else min(span_h, kwh / draw_kw)
                    kwh = max(0.0, kwh - held_h * draw_kw)
                    rule = table.all_or_nothing
                    if not enough:
                        _shed(work.by_class, rule, supply_kw + draw_kw, per_h * held_h)
                    _shed(work.by_class, rule, supply_kw, per_h * (span_h - held_h))
                    _book(table, island, values, work.by_class, stored)
                    if times.calibrated:
                        _shed(work.by_class, rule, supply_kw, per_h * span_h)
                        _book(table, island, values, work.by_class, bare)
                    spare_kw = 0.0
                if power_kw > 0:
                    kwh = min(full_kwh, kwh + min(spare_kw / power_kw, 1.0) * charge_kw * span_h)
