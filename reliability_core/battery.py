"""A battery's daily cycle while the grid is up."""

import numpy as np

from cases.arrays import Floats
from cases.settings.technology import Technology

MINUTES = 24 * 60


def stored_h(technology: Technology, storage_h: float, clock_h: Floats) -> Floats:
    """Energy in store at each time of day, in kWh per kW, once the cycle has settled."""
    return np.asarray(
        np.interp(clock_h % 24, np.arange(MINUTES + 1) / 60, _day(technology, storage_h))
    )


def scheduled_output_pu(
    technology: Technology, storage_h: float, step_h: float, steps: int
) -> Floats:
    """Mean power to the grid in each step, per unit; negative while charging."""
    change_h = np.diff(_day(technology, storage_h))
    sent_h = -np.where(change_h > 0, change_h / technology.efficiency, change_h)
    total_h = np.append(0, np.cumsum(sent_h))
    days, clock_h = np.divmod(np.arange(steps + 1) * step_h, 24)
    so_far_h = days * total_h[-1] + np.interp(clock_h, np.arange(MINUTES + 1) / 60, total_h)
    return np.asarray(np.diff(so_far_h) / step_h)


def _day(technology: Technology, storage_h: float) -> Floats:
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
