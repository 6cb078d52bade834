"""Units that fail and are repaired, and batteries that fill and empty."""

import math

import numpy as np

from dgsite.cases.arrays import Ints
from .._numba.kernels import kernel
from ..statistics.streams import STRIDE, opened, uniform
from .tables import Fleet, Year
from .workspace import UnitStates

EMPTY_H = 1e-9
"""A store this close to empty or full, in kWh per kW, is so."""


@kernel(inner=True, inline=True)
def forget_units(fleet: Fleet, units: UnitStates) -> None:
    """Return every unit to the steady state, and every battery to its daily cycle."""
    for unit in range(len(fleet.kw)):
        units.change_h[unit] = units.left_h[unit] = -math.inf
        units.stored_h[unit] = 0.0


@kernel(inner=True)
def update_unit(fleet: Fleet, units: UnitStates, year: Year, unit: int, now_h: float) -> None:
    """Bring a unit whose change is due up to date, and draw its next change.

    Exponential times have no memory, so the state after any gap takes one draw: the chance of
    being out relaxes to the outage rate q with the time constant `repair_h × (1 − q)`.
    """
    q, repair_h = fleet.outage_rate[unit], fleet.repair_h[unit]
    if q == 0:
        units.down[unit], units.change_h[unit] = False, math.inf
        return
    state = opened(year.key, year.number, fleet.stream[unit])
    state += np.uint64(units.draws[unit] + 1) * STRIDE
    units.draws[unit] += 2
    kept = math.exp((units.change_h[unit] - now_h) / (repair_h * (1 - q)))
    down = uniform(state) < q + ((0.0 if units.down[unit] else 1.0) - q) * kept
    mean_h = repair_h if down else repair_h * (1 - q) / q
    units.down[unit] = down
    units.change_h[unit] = now_h - mean_h * math.log(uniform(state + STRIDE))


@kernel(inner=True)
def take_off_grid(
    fleet: Fleet, units: UnitStates, low: int, high: int, start_h: float, end_h: float
) -> None:
    """The batteries in these segments have no grid for this time.

    While they had, they charged at full power until they were back on their daily cycle.
    """
    for unit in range(fleet.first[low], fleet.first[high]):
        cycle = fleet.cycle[unit]
        if cycle >= 0 and units.left_h[unit] < start_h:
            minutes = start_h % 24 * 60
            minute = min(int(minutes), fleet.cycles_h.shape[1] - 2)
            before_h, after_h = fleet.cycles_h[cycle, minute], fleet.cycles_h[cycle, minute + 1]
            charged_h = fleet.efficiency[unit] * (start_h - units.left_h[unit])
            units.stored_h[unit] = min(
                units.stored_h[unit] + charged_h,
                before_h + (after_h - before_h) * (minutes - minute),
            )
        units.left_h[unit] = end_h


@kernel(inner=True, inline=True)
def _gain(fleet: Fleet, units: UnitStates, unit: int, charging: bool) -> float:
    """kWh per kW that an hour at full power adds to a store; 0 if it can do nothing."""
    if units.down[unit]:
        return 0.0
    if not charging:
        return -1.0 if units.stored_h[unit] > EMPTY_H else 0.0
    full = units.stored_h[unit] >= fleet.storage_h[unit] - EMPTY_H
    return 0.0 if full else float(fleet.efficiency[unit])


@kernel(inner=True, inline=True)
def battery_power_kw(
    fleet: Fleet, units: UnitStates, batteries: Ints, count: int, charging: bool
) -> float:
    """The most that the first `count` of these batteries can take, or give, at this moment."""
    kw = 0.0
    for position in range(count):
        if _gain(fleet, units, batteries[position], charging):
            kw += fleet.kw[batteries[position]]
    return kw


@kernel(inner=True)
def run_batteries(
    fleet: Fleet, units: UnitStates, batteries: Ints, count: int, rate_pu: float, span_h: float
) -> float:
    """Charge them, or discharge below 0, for `span_h` or until one is full or empty.

    Returns the time that they ran.
    """
    for position in range(count):
        unit = batteries[position]
        gain = _gain(fleet, units, unit, rate_pu > 0) * abs(rate_pu)
        if gain:
            goal_h = fleet.storage_h[unit] if gain > 0 else 0.0
            span_h = min(span_h, (goal_h - units.stored_h[unit]) / gain)
    for position in range(count):
        unit = batteries[position]
        units.stored_h[unit] += _gain(fleet, units, unit, rate_pu > 0) * abs(rate_pu) * span_h
    return span_h
