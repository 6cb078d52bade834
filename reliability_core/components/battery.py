"""A battery's daily cycle while the grid is up, and its dispatch once supply is limited."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.settings.technology import Technology
from .._numba.kernels import kernel

MINUTES = 24 * 60
EMPTY_H = 1e-9
"""A store this close to empty or full, in kWh per kW, is so."""


class Batteries(NamedTuple):
    """The batteries that share an island. The other arrays are by unit."""

    units: Ints
    kw: Floats
    efficiency: Floats
    down: Bools
    full_h: Floats
    """In kWh per kW, like the next."""
    stored_h: Floats


@kernel(inner=True, inline=True)
def dispatch(
    kwh: float,
    full_kwh: float,
    power_kw: float,
    efficiency: float,
    surplus_kw: float,
    span_h: float,
) -> tuple[float, float]:
    """The dispatch rule of the MRI study: cover a deficit, and take a surplus.

        dE/dt = η min(surplus, P) in a surplus, and −min(deficit, P) in a deficit

    E is `kwh`, from 0 to `full_kwh`; P is `power_kw`; η is the round trip's `efficiency`; a
    deficit is a `surplus_kw` below 0. Returns E after `span_h`, and the hours for which the
    battery ran: fewer if it became empty or full.
    """
    if surplus_kw < 0:
        draw_kw = min(-surplus_kw, power_kw)
        if kwh <= 0 or draw_kw <= 0:
            return kwh, 0.0
        then_kwh = kwh - draw_kw * span_h
        return (then_kwh, span_h) if then_kwh >= 0 else (0.0, kwh / draw_kw)
    if kwh >= full_kwh:
        return kwh, 0.0
    gain_kw = efficiency * min(surplus_kw, power_kw)
    then_kwh = kwh + gain_kw * span_h
    return (then_kwh, span_h) if then_kwh <= full_kwh else (full_kwh, (full_kwh - kwh) / gain_kw)


@kernel(inner=True, inline=True)
def _is_ready(batteries: Batteries, unit: int, charging: bool) -> bool:
    """Whether a battery is up, and has room to charge or energy to give."""
    stored = batteries.stored_h[unit]
    room_h = batteries.full_h[unit] - stored if charging else stored
    return bool(room_h > EMPTY_H and not batteries.down[unit])


@kernel(inner=True, inline=True)
def ready_kw(batteries: Batteries, charging: bool) -> float:
    """The most that they can take, or give, at this moment."""
    kw = 0.0
    for unit in batteries.units:
        kw += batteries.kw[unit] * _is_ready(batteries, unit, charging)
    return kw


@kernel(inner=True, inline=True)
def run_batteries(batteries: Batteries, surplus_pu: float, span_h: float) -> float:
    """Share a surplus or a deficit by rating, for `span_h` or until one is full or empty.

    `surplus_pu` is per unit of `ready_kw`. Returns the hours for which they ran.
    """
    for moving in range(2):  # first find the time, then move the energy
        for unit in batteries.units:
            if surplus_pu and _is_ready(batteries, unit, surplus_pu > 0):
                full_h, efficiency = batteries.full_h[unit], batteries.efficiency[unit]
                after = dispatch(
                    batteries.stored_h[unit], full_h, 1.0, efficiency, surplus_pu, span_h
                )
                if moving:
                    batteries.stored_h[unit] = after[0]
                else:
                    span_h = after[1]
    return span_h


def stored_h(technology: Technology, storage_h: float, clock_h: Floats) -> Floats:
    """Energy in store at each time of day, in kWh per kW, once the cycle has settled."""
    return np.asarray(
        np.interp(clock_h % 24, np.arange(MINUTES + 1) / 60, settled_day_h(technology, storage_h))
    )


def outage_note(technologies: Iterable[Technology]) -> str:
    """What analytic LOLE and LOEE assume of these batteries."""
    note = "LOLE and LOEE take batteries to have recharged before each outage"
    if any(technology.schedule for technology in technologies):
        note += ", and to leave their daily cycle and stay charged while it lasts"
    return f"{note}. `adequacy --method sequential` assumes less, and may give more."


@kernel(inner=True, inline=True)
def held_at(day_h: Floats, clock_h: float) -> float:
    """`stored_h` for kernels, from `settled_day_h`."""
    minutes = clock_h % 24 * 60
    minute = min(int(minutes), MINUTES - 1)
    return float(day_h[minute] + (day_h[minute + 1] - day_h[minute]) * (minutes - minute))


def scheduled_output_pu(technology: Technology, storage_h: float) -> Floats:
    """Power to the grid in each minute of the day, per unit; negative while charging."""
    change_h = np.diff(settled_day_h(technology, storage_h))
    # Rounding lets minutes at one power merge into one state.
    return np.round(-60 * np.where(change_h > 0, change_h / technology.efficiency, change_h), 10)


def settled_day_h(technology: Technology, storage_h: float) -> Floats:
    """The store at the start of each minute and at midnight."""
    schedule = technology.schedule
    if schedule is None:
        return np.full(MINUTES + 1, storage_h)
    clock_h = (np.arange(MINUTES) + 0.5) / 60

    def within(start_h: float, end_h: float) -> Floats:
        span_h = end_h - start_h if end_h >= start_h else end_h - start_h + 24
        return ((clock_h - start_h) % 24 < span_h).astype(float)

    gain_h = (
        within(*schedule.charge_h) * schedule.charge_pu * technology.efficiency
        - within(*schedule.discharge_h) * schedule.discharge_pu
    ) / 60
    # A cycle that loses over a day settles against empty, any other against full.
    level_h = [0.0 if gain_h.sum() < -1e-9 else storage_h]
    for gain in np.tile(gain_h, 2).tolist():
        level_h.append(min(storage_h, max(0.0, level_h[-1] + gain)))
    return np.array(level_h[MINUTES:])
