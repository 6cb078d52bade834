"""An estimate of what scoring costs, from the table's sizes alone.

A search is paced by this and not by a clock, so that its result is the same on any machine.
The factors are microseconds measured on one processor; only their order matters.
"""

import numpy as np
from scipy import sparse

from reliability_core.islands.curves import Curves
from reliability_core.islands.table import IslandTable

_BUILT = 12
"""Units in a typical plan."""


def move_work_us(table: IslandTable, curves: Curves, held: sparse.csr_array, states: int) -> float:
    """The cost of a plan that is one move from the last. `held` is groups × units."""
    fleet, times, window = table.fleet, table.times, table.group_window
    chosen = np.arange(len(fleet.kw)) < fleet.chosen
    present = np.where(chosen, min(1.0, _BUILT / max(fleet.chosen, 1)), 1.0)
    touched = np.minimum(1.0, 3 * (held @ chosen) / max(fleet.chosen, 1))
    outages = np.minimum(states, 1 + (held @ (present * (fleet.outage_rate > 0))) ** 2)
    cells, islands = np.diff(curves.group_cells), np.diff(table.group_islands)
    by_curves = cells * (0.02 + 0.004 * outages)
    walked = islands * np.diff(times.rows)[window] * (0.02 + 0.01 * outages)
    steps = 1 + table.duration_h.sum() / max(len(table.duration_h), 1) / times.step_h
    stored = walked + islands * np.diff(times.starts)[window] * outages * steps * 0.04
    battery = np.minimum(1.0, held @ (present * fleet.channel_battery[fleet.channel]))
    each = battery * stored + (1 - battery) * np.where(cells > 0, by_curves, walked)
    each += 0.03 + 0.002 * np.diff(table.group_units) + 0.01 * outages
    return float(0.05 + len(window) / 1000 + fleet.chosen / 1000 + touched @ each)
