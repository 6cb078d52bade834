"""A battery's daily cycle while the grid is up."""

from collections.abc import Iterable

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.settings.technology import Technology
from .._numba.kernels import kernel

MINUTES = 24 * 60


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
