"""An island with batteries, on the clock."""

from cases.arrays import Floats
from reliability_core.islands.outages import CHANNELS, PROBABILITY, Workspace
from reliability_core.islands.shedding import COVERED, book, clear, demand, generation, shed
from reliability_core.islands.table import IslandTable
from reliability_core.kernels import inner_kernel

_POWER_KW, _FULL_KWH, _CHARGE_KW, _KWH = range(4)
_STORED, _BARE = 1, 2


@inner_kernel
def with_storage(
    table: IslandTable, group: int, island: int, states: Floats, work: Workspace, bare: bool
) -> None:
    """Put in `work.by_kind[1]` the shortfall with the batteries as one store, and if `bare`,
    in `work.by_kind[2]` that with them idle. The store covers deficits and takes surplus."""
    times, window, rule = table.times, table.group_window[group], table.all_or_nothing
    first, last = times.starts[window], times.starts[window + 1]
    duration_h, by_class, stores = table.duration_h[island], work.by_class, work.stores
    per_h = 1 / (duration_h * (last - first))
    clear(work.by_kind[_STORED])
    clear(work.by_kind[_BARE])
    for start in range(first, last):
        _fill(table, start, states, stores)
        now_h = times.start_h[start]
        end_h, step = now_h + duration_h, int(now_h / times.step_h)
        row = step % len(times.clock)
        while now_h < end_h:
            values = times.clock[row]
            step, row = step + 1, row + 1 if row + 1 < len(times.clock) else 0
            span_h = max(0.0, min(end_h, step * times.step_h) - now_h)
            now_h = step * times.step_h
            demand_kw, short = demand(table, island, values, by_class), False
            for state in range(len(states)):
                weight = states[state, PROBABILITY] * per_h
                if weight == 0:
                    continue
                supply_kw = generation(table, group, states[state], values)
                power_kw, kwh = stores[state, _POWER_KW], stores[state, _KWH]
                if supply_kw >= demand_kw * COVERED:
                    if kwh < stores[state, _FULL_KWH]:
                        share = min(max(0.0, supply_kw - demand_kw) / power_kw, 1.0)
                        kwh += share * stores[state, _CHARGE_KW] * span_h
                        stores[state, _KWH] = min(stores[state, _FULL_KWH], kwh)
                    continue
                draw_kw, held_h, short = min(demand_kw - supply_kw, power_kw), 0.0, True
                enough = supply_kw + draw_kw >= demand_kw * COVERED
                if kwh > 0 and draw_kw > 0 and (enough or not rule):
                    held_h = min(span_h, kwh / draw_kw)
                    stores[state, _KWH] = max(0.0, kwh - span_h * draw_kw)
                    if not enough:
                        shed(by_class, _STORED, rule, supply_kw + draw_kw, weight * held_h)
                if held_h < span_h:
                    shed(by_class, _STORED, rule, supply_kw, weight * (span_h - held_h))
                if bare:
                    shed(by_class, _BARE, rule, supply_kw, weight * span_h)
            for part in range(_STORED, _STORED + short * (1 + bare)):
                book(table, island, values, by_class, part, work.by_kind[part])


@inner_kernel
def _fill(table: IslandTable, start: int, states: Floats, stores: Floats) -> None:
    """Each state's batteries as one store, as charged at a start time."""
    fleet = table.fleet
    clear(stores[: len(states)])
    for channel in range(len(fleet.channel_series)):
        for state in range(len(states) * fleet.channel_battery[channel]):
            kw = states[state, CHANNELS + channel]
            stores[state, _POWER_KW] += kw
            stores[state, _FULL_KWH] += kw * fleet.channel_storage_h[channel]
            stores[state, _CHARGE_KW] += kw * fleet.channel_efficiency[channel]
            stores[state, _KWH] += kw * table.times.stored_h[start, channel]
