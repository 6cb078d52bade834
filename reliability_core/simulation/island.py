"""An island on the clock: from one change of load, weather, unit or battery to the next."""

import math

import numpy as np

from .._numba.kernels import kernel
from ..components.battery import Batteries, ready_kw, run_batteries
from ..components.shedding import COVERED, NO_LOAD_KW, unserved_share
from ..statistics.streams import STRIDE, opened, uniform
from .clock import value_at
from .fleet import update_unit
from .tables import (
    BY_LOAD,
    COUNT,
    CURTAILED,
    ENERGY,
    HOURS,
    LOEE,
    LOLE,
    LOLF,
    PAYMENT,
    PRICE_STREAM,
    SHARE_BINS,
    Demand,
    Feeder,
    Fleet,
    Rules,
    Year,
)
from .workspace import Island, UnitStates, Workspace

_SLIVER_H = 1e-6
"""A shorter state comes from rounding, and starts or ends no interruption."""


@kernel(inner=True)
def run_island(
    feeder: Feeder,
    work: Workspace,
    year: Year,
    runs: int,
    firm_kw: float,
    firm: bool,
    source: int,
    bank: int,
    now_h: float,
    end_h: float,
) -> None:
    """Run the first `runs` of `work.island.runs`, and leave what each kind lost in its `totals`.

    Args:
        firm_kw: What limited ties or transformers deliver. With `firm`, they hold it up.
        source: The source segment whose LOLE this counts towards, or -1.
        bank: The transformers whose outage this is, or -1.
    """
    demand, fleet, clock, rules = feeder.demand, feeder.fleet, feeder.clock, feeder.rules
    island, units, ledger = work.island, work.units, work.ledger
    with_units = rules.islanding or bank >= 0
    all_or_nothing = rules.all_or_nothing and bank < 0
    series, count = _gather(demand, fleet, island, runs, runs if with_units else 0)
    held = island.batteries[:count]
    batteries = Batteries(
        held, fleet.kw, fleet.efficiency, units.down, fleet.storage_h, units.stored_h
    )
    # A shortfall that the year starts with began in the year before.
    was_short = source >= 0 and (island.short_h[source] == now_h or now_h == year.start_h)
    step = int(now_h / clock.step_h) - 1
    row, step_end_h, change_h = step % clock.values.shape[1], now_h, now_h
    live = shed = False
    opening, losses_kw, load_kw, flexible_kw = True, 0.0, 0.0, 0.0
    while now_h < end_h:
        if now_h >= change_h:
            change_h, live = _update(fleet, units, island, year, runs if with_units else 0, now_h)
            live = firm or (live and rules.islanding)
        if now_h >= step_end_h:
            step, row = step + 1, row + 1 if row + 1 < clock.values.shape[1] else 0
            step_end_h = max(now_h, (step + 1) * clock.step_h)
            for position in range(series):
                column = island.series[position]
                island.values[column] = value_at(clock, year, column, step, row)
            losses_kw = feeder.banks.losses_kw[bank, row] if bank >= 0 else 0.0
            load_kw, flexible_kw = _demand_kw(demand, island)
        until_h = min(end_h, step_end_h, change_h)
        supply_kw = firm_kw - losses_kw
        for position in range(series):
            column = island.series[position]
            supply_kw += island.up_kw[column] * island.values[column]

        # Batteries first, then demand response, then shedding.
        slack_kw = (load_kw + losses_kw) * (1 - COVERED)
        cut = rules.curtail_share if rules.curtail_always and live else 0.0
        need_kw = load_kw - cut * flexible_kw - supply_kw
        charging = need_kw <= slack_kw
        power_kw = ready_kw(batteries, charging)
        given_kw = 0.0 if charging else min(need_kw, power_kw)
        short_kw = need_kw - given_kw
        if short_kw > slack_kw and flexible_kw > 0 and not rules.curtail_always:
            cut = min(rules.curtail_share, short_kw / flexible_kw)
            short_kw -= cut * flexible_kw
        short = short_kw > slack_kw or not live
        collapsed = not live or (short and all_or_nothing)
        if collapsed and not rules.curtail_always:
            cut = 0.0
        if cut and flexible_kw > 0:
            until_h = min(until_h, math.floor(now_h) + 1.0)  # prices change by the hour
        lack_kw = load_kw - supply_kw - slack_kw if live else math.inf
        if lack_kw > 0 and count and rules.stand_alone:
            lack_kw -= ready_kw(batteries, False)
        if power_kw > 0 and not collapsed:
            surplus_kw = max(0.0, -need_kw) if charging else -need_kw
            span_h = run_batteries(batteries, surplus_kw / power_kw, until_h - now_h)
            until_h = until_h if span_h == until_h - now_h else min(until_h, now_h + span_h)

        span_h = until_h - now_h
        if cut and flexible_kw > 0:
            _curtail(demand, island, cut * span_h, _price(rules, year, int(now_h)))
        if short or shed:
            left_kw = supply_kw + given_kw if short else math.inf
            _shed(demand, island, left_kw, collapsed, cut, span_h, opening)
        if span_h > _SLIVER_H:
            if source >= 0 and short and not was_short:
                ledger.year[LOLF] += 1
            opening, shed, was_short = False, short, short
        if source >= 0:
            ledger.year[LOLE] += span_h * short
            if rules.stand_alone:
                ledger.needed_h[_share_bin(lack_kw, flexible_kw)] += span_h
        now_h = until_h
    if source >= 0:
        island.short_h[source] = end_h if was_short else -1.0
        for kind in range(len(island.kw)):
            ledger.year[LOEE] += island.kw[kind] * island.totals[kind, ENERGY]


@kernel(inner=True)
def _gather(
    demand: Demand, fleet: Fleet, island: Island, runs: int, unit_runs: int
) -> tuple[int, int]:
    """Sum the island's load, list its series and batteries, and return how many of each."""
    for column in range(len(island.values)):
        island.values[column] = 0.0
    for kind in range(len(island.kw)):
        kw = 0.0
        for run in range(runs):
            kw += demand.kw[island.runs[run, 1], kind] - demand.kw[island.runs[run, 0], kind]
        island.kw[kind], island.first_share[kind], island.share[kind] = kw, 0.0, 0.0
        island.values[demand.series[kind]] += kw
        for total in range(BY_LOAD):
            island.totals[kind, total] = 0.0
    series = batteries = 0
    for run in range(unit_runs):
        for unit in range(fleet.first[island.runs[run, 0]], fleet.first[island.runs[run, 1]]):
            if fleet.cycle[unit] >= 0:
                island.batteries[batteries] = unit
                batteries += 1
            else:
                island.values[fleet.series[unit]] = 1.0
    for column in range(len(island.values)):
        if island.values[column]:
            island.series[series] = column
            series += 1
    return series, batteries


@kernel(inner=True)
def _update(
    fleet: Fleet, units: UnitStates, island: Island, year: Year, runs: int, now_h: float
) -> tuple[float, bool]:
    """Sum the kW that is up. Returns the next change, and whether a forming unit is up."""
    for column in range(len(island.up_kw)):
        island.up_kw[column] = 0.0
    change_h, live = math.inf, False
    for run in range(runs):
        for unit in range(fleet.first[island.runs[run, 0]], fleet.first[island.runs[run, 1]]):
            if units.change_h[unit] <= now_h:
                update_unit(fleet, units, year, unit, now_h)
            change_h = min(change_h, units.change_h[unit])
            if not units.down[unit]:
                live |= fleet.forming[unit]
                if fleet.cycle[unit] < 0:
                    island.up_kw[fleet.series[unit]] += fleet.kw[unit]
    return change_h, live


@kernel(inner=True, inline=True)
def _demand_kw(demand: Demand, island: Island) -> tuple[float, float]:
    """All the load, and the part that demand response may curtail a share of."""
    load_kw = flexible_kw = 0.0
    for kind in range(len(island.kw)):
        kw = island.kw[kind] * island.values[demand.series[kind]]
        load_kw += kw
        flexible_kw += kw * demand.flexible[kind]
    return load_kw, flexible_kw


@kernel(inner=True, inline=True)
def _shed(
    demand: Demand,
    island: Island,
    supply_kw: float,
    collapsed: bool,
    cut: float,
    span_h: float,
    opening: bool,
) -> None:
    """Book what the supply leaves unserved of each kind, after demand response."""
    for rank in range(len(demand.class_kinds) - 1):
        class_kw = 0.0
        for kind in range(demand.class_kinds[rank], demand.class_kinds[rank + 1]):
            profile = island.values[demand.series[kind]] * (1 - cut * demand.flexible[kind])
            class_kw += island.kw[kind] * profile
        unserved = unserved_share(supply_kw, class_kw, collapsed)
        supply_kw -= class_kw
        for kind in range(demand.class_kinds[rank], demand.class_kinds[rank + 1]):
            profile = island.values[demand.series[kind]] * (1 - cut * demand.flexible[kind])
            share = unserved if collapsed or profile * island.kw[kind] > NO_LOAD_KW else 0.0
            island.totals[kind, HOURS] += share * span_h
            island.totals[kind, ENERGY] += share * span_h * profile
            if span_h > _SLIVER_H:
                if opening:
                    island.first_share[kind] = share
                else:
                    island.totals[kind, COUNT] += max(0.0, share - island.share[kind])
                island.share[kind] = share


@kernel(inner=True, inline=True)
def _curtail(demand: Demand, island: Island, cut_h: float, price_per_kwh: float) -> None:
    for kind in range(len(island.kw)):
        if demand.flexible[kind]:
            kwh_per_kw = cut_h * island.values[demand.series[kind]]
            island.totals[kind, CURTAILED] += kwh_per_kw
            island.totals[kind, PAYMENT] += kwh_per_kw * price_per_kwh


@kernel(inner=True, inline=True)
def _price(rules: Rules, year: Year, hour: int) -> float:
    chance = uniform(opened(year.key, year.number, PRICE_STREAM) + np.uint64(hour + 1) * STRIDE)
    return float(rules.price_per_kwh[hour % 24] * (-math.log(chance)) ** rules.price_exponent)


@kernel(inner=True, inline=True)
def _share_bin(lack_kw: float, flexible_kw: float) -> int:
    if lack_kw <= 0:
        return 0
    return (
        SHARE_BINS + 1 if lack_kw > flexible_kw else math.ceil(lack_kw / flexible_kw * SHARE_BINS)
    )
