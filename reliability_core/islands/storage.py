"""An island with batteries, on the clock."""

from dgsite.cases.arrays import Bools, Floats
from .._numba.kernels import kernel
from ..components.battery import dispatch, held_at
from ..components.shedding import COVERED
from ..statistics.outages import CHANNELS, FLOW, PROBABILITY
from .lifetimes import weight_until
from .outages import STORE_COLUMNS, Workspace
from .shedding import book, clear, demand, generation, shed
from .table import IslandTable

POWER_KW, FULL_KWH, EFFICIENCY, PER_H, KWH, _CAPACITY_KW = range(STORE_COLUMNS)
"""Columns of a store. `PER_H` is one over the mean life of its outage state."""
_STORED, _BARE = 1, 2
_Channels = tuple[Bools, Floats, Floats]


@kernel(inner=True)
def with_storage(
    table: IslandTable, group: int, island: int, states: Floats, work: Workspace, bare: bool
) -> None:
    """Put in `work.by_kind[1]` the shortfall with the batteries as one store, and if `bare`,
    in `work.by_kind[2]` that with them idle. Both are means over the island's life."""
    times, window, rule = table.times, table.group_window[group], table.all_or_nothing
    first, last = times.starts[window], times.starts[window + 1]
    law, lives, by_class, stores = table.lifetime[island], times.lives, work.by_class, work.stores
    # A later window starts with what the earlier ones left in store, and counts only its own part.
    timed, from_h = len(times.until_h) > 0, times.from_h[window]
    fleet, mean_h = table.fleet, from_h + table.duration_h[island]
    stretch = mean_h / table.duration_h[island] if from_h else 1.0
    if table.until_repair:  # batteries may have to stand in for any other unit that fails
        for unit in table.units[table.group_units[group] : table.group_units[group + 1]]:
            fails = work.kw[unit] > 0 and 0 < fleet.outage_rate[unit] < 1
            if fails and not fleet.channel_battery[fleet.channel[unit]]:
                mean_h = max(mean_h, fleet.repair_h[unit])
    channels = fleet.channel_battery, fleet.channel_storage_h, fleet.channel_efficiency
    mean_h = pool(channels, states, mean_h, table.until_repair, stores)
    clear(work.by_kind[_STORED])
    clear(work.by_kind[_BARE])
    for start in range(first, last):
        reach, start_h = lives.reach[law, start - first], times.start_h[start]
        if not reach:
            continue
        fill(table, start_h - table.wait_h[island], states, stores)
        age_h, step = 0.0, int(start_h / times.step_h)
        row = times.opening[window] if timed else step % len(times.clock)
        while age_h < reach * mean_h:
            values, step = times.clock[row], step + 1
            until_h = times.until_h[row] if timed else step * times.step_h - start_h
            row, span_h = row + 1 if row + 1 < len(times.clock) else 0, max(0.0, until_h - age_h)
            demand_kw, short = demand(table, island, values, by_class), False
            per_h = before = after = 0.0
            for state in range(len(states)):
                chance, store = states[state, PROBABILITY] * stretch, stores[state]
                if chance == 0 or age_h * store[PER_H] >= reach:
                    continue
                supply_kw = generation(table, group, states[state], values, age_h)
                power_kw, surplus_kw, held_h = store[POWER_KW], supply_kw - demand_kw, 0.0
                weak = supply_kw + power_kw < demand_kw * COVERED
                if not (weak and table.rests):
                    store[KWH], held_h = dispatch(
                        store[KWH],
                        store[FULL_KWH],
                        power_kw,
                        store[EFFICIENCY],
                        surplus_kw,
                        span_h,
                    )
                if supply_kw >= demand_kw * COVERED or age_h < from_h:
                    continue
                if per_h != store[PER_H]:
                    per_h, short = store[PER_H], True
                    before = weight_until(lives, law, age_h * per_h)
                    after = weight_until(lives, law, min(reach, (age_h + span_h) * per_h))
                emptied = after if held_h else before
                if 0 < held_h < span_h:
                    emptied = weight_until(lives, law, min(reach, (age_h + held_h) * per_h))
                if held_h and weak:
                    shed(by_class, _STORED, rule, supply_kw + power_kw, chance * (emptied - before))
                if held_h < span_h:
                    shed(by_class, _STORED, rule, supply_kw, chance * (after - emptied))
                if bare:
                    shed(by_class, _BARE, rule, supply_kw, chance * (after - before))
            for part in range(_STORED, _STORED + short * (1 + bare)):
                book(table, island, values, by_class, part, work.by_kind[part])
            age_h = max(age_h, until_h)


@kernel(inner=True)
def fill(table: IslandTable, clock_h: float, states: Floats, stores: Floats) -> None:
    """Charge each state's store as the daily cycle has it at a time."""
    for state in range(len(states)):
        stores[state, KWH] = 0.0
    for channel in range(len(table.times.day_h)):
        if table.fleet.channel_battery[channel]:
            stored_h = held_at(table.times.day_h[channel], clock_h)
            for state in range(len(states)):
                stores[state, KWH] += states[state, CHANNELS + channel] * stored_h


@kernel(inner=True)
def pool(
    channels: _Channels, states: Floats, life_h: float, until_repair: bool, stores: Floats
) -> float:
    """Make each state's batteries one store, and return the longest mean life of a state.

    That is `life_h`, unless outages last `until_repair`. A state then lasts for as long as
    capacity stays this low: the chance of that over its frequency, and `life_h` at most.
    """
    battery, storage_h, efficiency = channels
    clear(stores[: len(states)])
    for state in range(len(states)):
        for channel in range(len(battery)):
            kw = states[state, CHANNELS + channel]
            if battery[channel]:
                stores[state, POWER_KW] += kw
                stores[state, FULL_KWH] += kw * storage_h[channel]
                stores[state, EFFICIENCY] += kw * efficiency[channel]
            else:
                stores[state, _CAPACITY_KW] += kw
        stores[state, EFFICIENCY] /= max(stores[state, POWER_KW], 1e-300)
    longest_h = 0.0
    for state in range(len(states)):
        # From the states above, as those in which the island is dead are not listed.
        chance, per_h = 1.0, 0.0
        for other in range(len(states) * until_repair):
            if stores[other, _CAPACITY_KW] * COVERED > stores[state, _CAPACITY_KW]:
                chance -= states[other, PROBABILITY]
                per_h -= states[other, FLOW]
        own_h = chance / per_h if chance > 1e-13 and per_h * life_h > chance else life_h
        stores[state, PER_H], longest_h = 1 / own_h, max(longest_h, own_h)
    return longest_h
