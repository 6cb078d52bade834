"""Planes that lie above what each group of islands can save, for any plan.

Each of a group's curves is replaced by its concave envelope, which changes nothing where
supply serves the most valuable load first. The expectation over unit outages is then concave
too, so its tangent at one plan is above it at all plans. The largest units' outages are listed
exactly; the rest offer their expected capacity, which can only flatter a concave function.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cases.arrays import Floats, Ints
from reliability_core.islands.curves import MAX_BREAKPOINTS, Curves, build_curves, piece_of
from reliability_core.islands.index import IslandIndex
from reliability_core.islands.table import IslandTable, can_live
from reliability_core.kernels import inner_kernel, kernel
from reliability_core.references import by_reference

_LISTED = 10
_STATES_TIMES_CELLS = 30_000


class _Sizes(NamedTuple):
    """Output in kW, for every unit."""

    now: Floats
    step: Floats
    most: Floats


class Savings:
    """The index is `unsupplied` less the sum of what its groups save."""

    def __init__(self, index: IslandIndex, step_kw: Floats, most_kw: Floats) -> None:
        self._table = table = index.table
        curves = build_curves(index, MAX_BREAKPOINTS)
        self.complete = bool((np.diff(curves.group_cells)[can_live(table)] > 0).all())
        """False where the table is too large to hold as curves."""
        self.most = curves.group_dead
        self.unsupplied = index.constant + float(curves.group_dead.sum())
        self._step, self._most = self._output(step_kw), self._output(most_kw)
        self._hull = _envelopes(table, curves, self._most)

    def planes(self, plan_kw: Floats, gated: bool) -> tuple[Floats, sparse.csr_array]:
        """Each group's value at a plan, and its slope in each chosen unit's kW.

        With `gated`, an island that nothing holds up saves nothing. That plane touches the
        savings, and is steep in the units that could hold it up.
        """
        table, chosen = self._table, self._table.fleet.chosen
        sizes = _Sizes(self._output(plan_kw), self._step, self._most)
        value, slope = _planes(table, self._hull, sizes, gated)
        shape = len(value), len(table.fleet.kw)
        slope *= table.fleet.scale[table.units]
        return value, sparse.csr_array((slope, table.units, table.group_units), shape)[:, :chosen]

    def _output(self, kw: Floats) -> Floats:
        fleet = self._table.fleet
        return np.asarray(np.append(kw, fleet.kw[fleet.chosen :]) * fleet.scale)


@kernel
def _envelopes(table: IslandTable, curves: Curves, most_kw: Floats) -> Curves:
    """The least concave curves above these, over the supply that each cell can see."""
    size = len(curves.edge_kw) + 2 * len(curves.cell_output)
    edge, intercept, slope = np.empty(size), np.empty(size), np.empty(size)
    x, y, starts = np.empty(size), np.empty(size), np.zeros_like(curves.cell_pieces)
    for group in range(len(table.group_window)):
        for cell in range(curves.group_cells[group], curves.group_cells[group + 1]):
            low_kw = high_kw = table.group_tie_kw[group]
            for unit in table.units[table.group_units[group] : table.group_units[group + 1]]:
                high_kw += most_kw[unit] * curves.cell_output[cell, table.fleet.channel[unit]]
            last, count, at_kw = curves.cell_pieces[cell + 1] - 1, 0, low_kw
            piece = piece_of(curves.edge_kw, curves.cell_pieces[cell], last, low_kw)
            while True:
                saved = curves.intercept[piece] + curves.slope[piece] * at_kw
                while count > 1 and (y[count - 1] - y[count - 2]) * (at_kw - x[count - 1]) <= (
                    saved - y[count - 1]
                ) * (x[count - 1] - x[count - 2]):
                    count -= 1
                x[count], y[count] = at_kw, saved
                count += 1
                if at_kw >= high_kw:
                    break
                at_kw = min(curves.edge_kw[piece], high_kw)
                piece += at_kw == curves.edge_kw[piece]
            for corner in range(count):
                at, rise = starts[cell] + corner, 0.0
                if corner + 1 < count:
                    rise = max(0.0, y[corner + 1] - y[corner]) / (x[corner + 1] - x[corner])
                edge[at] = x[corner + 1] if corner + 1 < count else np.inf
                intercept[at], slope[at] = y[corner] - rise * x[corner], rise
            starts[cell + 1] = starts[cell] + count
    return Curves(
        curves.group_cells, starts, curves.cell_output, edge, intercept, slope, curves.group_dead
    )


@inner_kernel
def _saved(table: IslandTable, hull: Curves, group: int, supply: Floats, rise: Floats) -> float:
    """What a supply by channel saves. `rise` gets its slope in each channel."""
    total = 0.0
    for channel in range(len(rise)):
        rise[channel] = 0.0
    for cell in range(hull.group_cells[group], hull.group_cells[group + 1]):
        kw = table.group_tie_kw[group]
        for channel in range(len(rise)):
            kw += supply[channel] * hull.cell_output[cell, channel]
        piece = piece_of(hull.edge_kw, hull.cell_pieces[cell], hull.cell_pieces[cell + 1] - 1, kw)
        total += hull.intercept[piece] + hull.slope[piece] * kw
        for channel in range(len(rise)):
            rise[channel] += hull.slope[piece] * hull.cell_output[cell, channel]
    return total


@inner_kernel
def _list_outages(rate: Floats, units: Ints, kw: Floats, bit: Ints, most: int) -> int:
    """Give a bit to each of the units whose outages matter most, and -1 to the others."""
    for position in range(len(units)):
        bit[position] = -1
    for number in range(most):
        best, stake = -1, 0.0
        for position, unit in enumerate(units):
            own = kw[unit] * rate[unit] * (1 - rate[unit])
            if bit[position] < 0 and own > stake:
                best, stake = position, own
        if best < 0:
            return number
        bit[best] = number
    return most


@kernel
def _planes(table: IslandTable, hull: Curves, sizes: _Sizes, gated: bool) -> tuple[Floats, Floats]:
    table, hull, sizes = by_reference(table), by_reference(hull), by_reference(sizes)
    fleet, channels = table.fleet, len(table.fleet.channel_series)
    value, slopes = np.zeros(len(table.group_window)), np.zeros(len(table.units))
    supply, rise = np.zeros(channels), np.zeros(channels)
    bit, share = np.zeros(len(fleet.kw), np.int64), np.zeros(len(fleet.kw))
    for group in range(len(value)):
        first, last = table.group_units[group], table.group_units[group + 1]
        units, slope = table.units[first:last], slopes[first:last]
        cells = hull.group_cells[group + 1] - hull.group_cells[group]
        most = min(_LISTED, max(3, int(np.log2(_STATES_TIMES_CELLS / (cells + 1)))))
        dead = 0.0
        for state in range(1 << _list_outages(fleet.outage_rate, units, sizes.now, bit, most)):
            chance, live = 1.0, not gated or table.group_tie_kw[group] > 0
            supply[:] = 0.0
            for position, unit in enumerate(units):
                share[position] = 1 - fleet.outage_rate[unit]
                if bit[position] >= 0:
                    up = state >> bit[position] & 1
                    chance *= share[position] if up else fleet.outage_rate[unit]
                    share[position] = up
                supply[fleet.channel[unit]] += share[position] * sizes.now[unit]
                live |= fleet.forming[unit] and share[position] * sizes.now[unit] > 0
            if not live:
                dead += chance
                continue
            value[group] += chance * _saved(table, hull, group, supply, rise)
            for position, unit in enumerate(units):
                slope[position] += chance * share[position] * rise[fleet.channel[unit]]
        if dead > 0:
            _revivals(table, hull, sizes, group, dead, slope, supply, rise)
    return value, slopes


@inner_kernel
def _revivals(
    table: IslandTable,
    hull: Curves,
    sizes: _Sizes,
    group: int,
    dead: float,
    slope: Floats,
    supply: Floats,
    rise: Floats,
) -> None:
    """Bound what new units save in the states where the island is now dead.

    A new grid-forming unit saves, for each step, at most what one step does beside the built
    followers at their largest. A new follower saves at most what its first kW does.
    """
    fleet, units = table.fleet, table.units[table.group_units[group] : table.group_units[group + 1]]
    for forming in (False, True):
        for channel in range(len(supply)):
            supply[channel] = 0.0
        _saved(table, hull, group, supply, rise)
        for unit in units:
            if not fleet.forming[unit] and sizes.now[unit] > 0:
                supply[fleet.channel[unit]] += sizes.most[unit]
        for position, unit in enumerate(units):
            if sizes.now[unit] > 0 or fleet.forming[unit] != forming or not sizes.step[unit]:
                continue
            channel = fleet.channel[unit]
            per_kw = rise[channel]
            if forming:
                supply[channel] += sizes.step[unit]
                per_kw = _saved(table, hull, group, supply, rise) / sizes.step[unit]
                supply[channel] -= sizes.step[unit]
            slope[position] += dead * (1 - fleet.outage_rate[unit]) * per_kw
