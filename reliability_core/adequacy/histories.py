"""Kernels that draw years of one area: by state sampling, and sequentially.

Each unit's year has its own random stream, from (key, year, unit). Threads therefore change
nothing, and two systems that share a unit see the same outages of it.
"""

import math
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from ..components.battery import EMPTY_H, Batteries, held_at, ready_kw, run_batteries
from ..statistics.streams import STRIDE, opened, uniform
from .exact import daily_peaks, net_demand
from .system import DARK_KW, LOEE, LOLE_D, LOLE_H, LOLF
from .table import TIE_KW


class Area(NamedTuple):
    """One area in one year of weather. Batteries come first among its units."""

    demand_kw: Floats
    load_kw: Floats
    """Demand without losses: the most that can go unserved."""
    day_starts: Ints
    step_h: float
    needs_holding: bool
    pu: Floats
    rows: Ints
    """The row of `pu` for each series in use."""
    stream: Ints
    kw: Floats
    series: Ints
    outage_rate: Floats
    repair_h: Floats
    holds: Bools
    day_h: Floats
    """Batteries × minutes of the day: kWh per kW in store when nothing is short."""
    efficiency: Floats


@kernel
def _need_with_all_up(area: Area, first_unit: int) -> Floats:
    full_kw, need_kw = np.zeros(len(area.rows)), np.empty(len(area.demand_kw))
    for unit in range(first_unit, len(area.kw)):
        full_kw[area.series[unit]] += area.kw[unit]
    net_demand(need_kw, area.demand_kw, area.pu, area.rows, full_kw)
    return need_kw


@kernel
def sampled_years(sums: Floats, first_year: int, key: int, area: Area) -> None:
    """Add to each row of `sums` a year with a fresh state of every unit at every step."""
    demand_kw, step_h, steps = area.demand_kw, area.step_h, len(area.demand_kw)
    need_kw = _need_with_all_up(area, 0)
    is_peak = np.zeros(steps, dtype=np.bool_)
    for t in daily_peaks(need_kw, area.day_starts):
        is_peak[t] = True
    for year in range(len(sums)):
        # By step: kW out, the same units' kW a step before, their rates, holding units out.
        down = np.zeros((steps, 4))
        holders, failures_per_h = 0, 0.0
        for unit in range(len(area.kw)):
            q, kw, holds = area.outage_rate[unit], area.kw[unit], area.holds[unit]
            holders += holds
            if q == 0:
                continue
            rates_per_h = 1 / ((1 - q) * area.repair_h[unit])  # of failure and repair together
            failures_per_h += q * rates_per_h
            output_pu, gap = area.pu[area.rows[area.series[unit]]], 1 / math.log1p(-q)
            state, t = opened(key, first_year + year, area.stream[unit]), -1
            while True:
                state += STRIDE
                t += 1 + int(min(gap * math.log(uniform(state)), steps))
                if t >= steps:
                    break
                down[t, 0] += kw * output_pu[t]
                down[t, 1] += kw * output_pu[t - 1]
                down[t, 2] += rates_per_h
                down[t, 3] += holds
        for t in range(steps):
            dark = area.needs_holding and down[t, 3] == holders
            short_kw = demand_kw[t] + DARK_KW if dark else need_kw[t] + down[t, 0]
            if short_kw > TIE_KW:
                sums[year, LOLE_H] += step_h
                sums[year, LOLE_D] += is_peak[t]
                sums[year, LOEE] += step_h * min(short_kw, area.load_kw[t])
                before_kw = DARK_KW if dark else need_kw[t - 1] + down[t, 1]
                sums[year, LOLF] += step_h * (down[t, 2] - failures_per_h) + (before_kw <= TIE_KW)


@kernel
def sequential_years(sums: Floats, first_year: int, key: int, area: Area, slots: Ints) -> None:
    """Add to each row of `sums` a year in continuous time that starts in the steady state.

    Unit u has room for its times of failure and repair in `slots[u]` to `slots[u + 1]`.
    Only days on which all their outages together could use up the margin are walked through.
    """
    starts, units, batteries = area.day_starts, len(area.kw), len(area.day_h)
    days, span_h = len(starts) - 1, len(area.demand_kw) * area.step_h
    need_kw = _need_with_all_up(area, batteries)
    peaks = daily_peaks(need_kw, starts)
    top_pu = np.zeros(len(area.rows))
    for series in range(len(area.rows)):
        for value in area.pu[area.rows[series]]:
            top_pu[series] = max(top_pu[series], value)
    day_of = np.empty(len(need_kw) + 1, dtype=np.int64)
    for day in range(days):
        for t in range(starts[day], starts[day + 1] + 1):
            day_of[t] = day
    times_h, cursor = np.empty(slots[-1]), np.empty(units, dtype=np.int64)
    worst_kw, holders_out = np.empty(days), np.empty(days, dtype=np.int64)
    steps_per_h, out_kw = 1 / area.step_h, np.empty(len(area.rows))
    first, down = np.empty(batteries, dtype=np.int64), np.empty(batteries, dtype=np.bool_)
    due_h, stored_h = np.zeros(batteries), np.empty(batteries)
    stores = Batteries(first, area.kw, area.efficiency, down, due_h, stored_h)
    for year in range(len(sums)):
        for day in range(days):
            worst_kw[day], holders_out[day] = need_kw[peaks[day]], 0
        holders = 0
        for unit in range(units):
            q, down_h, holds = area.outage_rate[unit], area.repair_h[unit], area.holds[unit]
            holders += holds
            at_risk_kw = area.kw[unit] * top_pu[area.series[unit]] if unit >= batteries else 0.0
            up_h = down_h * (1 - q) / q
            state = opened(key, first_year + year, area.stream[unit]) + STRIDE
            failed_h = 0.0 if uniform(state) < q else -up_h * math.log(uniform(state + STRIDE))
            state += STRIDE
            slot = cursor[unit] = slots[unit]
            while failed_h < span_h and slot + 2 < slots[unit + 1]:
                repaired_h = failed_h - down_h * math.log(uniform(state + STRIDE))
                times_h[slot], times_h[slot + 1] = failed_h, repaired_h
                last = day_of[int(min(repaired_h, span_h) * steps_per_h)]
                for day in range(day_of[int(failed_h * steps_per_h)], last + 1):
                    worst_kw[day] += at_risk_kw
                    holders_out[day] += holds
                slot += 2
                state += STRIDE + STRIDE
                failed_h = repaired_h - up_h * math.log(uniform(state))
            times_h[slot] = np.inf
        for battery in range(batteries):
            first[battery], stored_h[battery] = battery, np.inf
        short = drained = False
        for day in range(days):
            if drained or worst_kw[day] > 0 or (area.needs_holding and holders_out[day] >= holders):
                own = sums[year]
                short, drained = _walk_day(
                    own, area, day, peaks, need_kw, times_h, cursor, slots, stores, out_kw, short
                )
            else:
                short = False


@kernel(inner=True)
def _walk_day(
    sums: Floats,
    area: Area,
    day: int,
    peaks: Ints,
    need_kw: Floats,
    times_h: Floats,
    cursor: Ints,
    slots: Ints,
    stores: Batteries,
    out_kw: Floats,
    short: bool,
) -> tuple[bool, bool]:
    """Returns whether load is being lost at the day's end, and whether a battery is drained."""
    pu, rows, kw, batteries = area.pu, area.rows, area.kw, len(stores.units)
    change_h, dark = -1.0, False
    # Step -1 only finds whether the year opens in a shortfall that began before it.
    for t in range(area.day_starts[day] - (day == 0), area.day_starts[day + 1]):
        now_h, end_h = max(t, 0) * area.step_h, (max(t, 0) + 1) * area.step_h
        at_peak = t == peaks[day]
        while now_h < end_h:
            if now_h >= change_h:
                change_h, dark = np.inf, area.needs_holding
                for series in range(len(rows)):
                    out_kw[series] = 0.0
                for unit in range(len(kw)):
                    while times_h[cursor[unit]] <= now_h:
                        cursor[unit] += 1
                    change_h = min(change_h, times_h[cursor[unit]])
                    up = (cursor[unit] - slots[unit]) % 2 == 0
                    dark = dark and not (up and area.holds[unit])
                    if unit < batteries:
                        stores.down[unit] = not up
                    elif not up:
                        out_kw[area.series[unit]] += kw[unit]
            short_kw, until_h = need_kw[t], min(end_h, change_h)
            for series in range(len(rows)):
                short_kw += out_kw[series] * pu[rows[series], t]
            if dark:
                short_kw = area.demand_kw[t] + DARK_KW
            elif batteries:
                lasts_h = (until_h - now_h) * (t >= 0)
                short_kw, used_h = _run_stores(stores, area.day_h, now_h, short_kw, lasts_h)
                until_h = now_h + used_h if used_h < lasts_h else until_h
            was_short, short = short, short_kw > TIE_KW
            if t < 0:
                break
            if short:
                sums[LOLE_H] += until_h - now_h
                sums[LOLE_D] += at_peak
                sums[LOEE] += (until_h - now_h) * min(short_kw, area.load_kw[t])
                sums[LOLF] += not was_short
            now_h, at_peak = until_h, False
    drained = False
    for battery in range(batteries):
        drained = drained or stores.stored_h[battery] < np.inf
    return short, drained


@kernel(inner=True, inline=True)
def _run_stores(
    stores: Batteries, day_h: Floats, now_h: float, short_kw: float, lasts_h: float
) -> tuple[float, float]:
    """Returns the deficit that the batteries leave, and for how long: `lasts_h` at most.

    `stored_h` is infinite for one that is on its daily cycle, which it leaves at a deficit and
    rejoins once it has charged up to it.
    """
    charging, stored_h, due_h = short_kw <= 0, stores.stored_h, stores.full_h
    for unit in stores.units:
        if stored_h[unit] < np.inf:
            due_h[unit] = held_at(day_h[unit], now_h + lasts_h)
        elif not charging:
            stored_h[unit] = held_at(day_h[unit], now_h)
    power_kw = ready_kw(stores, charging)
    if power_kw:
        lasts_h = run_batteries(stores, -short_kw / power_kw, lasts_h)
    for unit in stores.units:
        if charging and stored_h[unit] >= due_h[unit] - EMPTY_H:
            stored_h[unit] = np.inf
    return short_kw - power_kw, lasts_h
