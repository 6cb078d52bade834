"""Units that fail and are repaired, and batteries that leave the grid and return to it."""

import math

import numpy as np

from .._numba.kernels import kernel
from ..components.battery import held_at
from ..statistics.streams import STRIDE, opened, uniform
from .tables import Fleet, Year
from .workspace import UnitStates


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
            charged_h = fleet.efficiency[unit] * (start_h - units.left_h[unit])
            due_h = held_at(fleet.cycles_h[cycle], start_h)
            units.stored_h[unit] = min(units.stored_h[unit] + charged_h, due_h)
        units.left_h[unit] = end_h
