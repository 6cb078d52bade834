"""One group's part of an index, under the plan in hand."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel
from ..statistics.outages import CHANNELS, PROBABILITY
from .curves import Curves, piece_of
from .index import IslandIndex
from .outages import Workspace, gather_active, live_states
from .storage import with_storage
from .supply import island_shortfall
from .table import IslandTable, island_groups, offsets

_STAND_INS = 1500


class StandIns(NamedTuple):
    """The islands on which a search runs a group's batteries, in place of all of them."""

    starts: Ints
    """Group g owns the entries from `starts[g]` up to `starts[g + 1]`."""
    islands: Ints
    factor: Floats
    """How many islands like itself each stands for."""


class Tables(NamedTuple):
    """Everything that scoring reads."""

    table: IslandTable
    weight: Floats
    curves: Curves
    firm: Curves
    """For when no unit that follows a profile is built in the group."""
    stand_ins: StandIns
    unit_class: Ints
    """Units of one class differ only in size."""


def stand_ins(index: IslandIndex, wanted: bool) -> StandIns:
    """For each group, a few islands evenly spaced in its weight by size; all where it has few."""
    table, groups = index.table, len(index.table.group_window)
    stake, group = index.when_dead(), island_groups(table)
    order = np.lexsort((table.load_kw.sum(axis=1), table.duration_h, group))
    order = order[(stake[order] > 0) & wanted]
    group, stake = group[order], stake[order]
    most = int(np.clip(_STAND_INS // max(groups, 1), 2, 6))
    total, count = np.bincount(group, stake, groups), np.bincount(group, minlength=groups)
    reached = (np.cumsum(stake) - (np.cumsum(total) - total)[group]) / total[group] * most
    hits = np.floor(reached + 0.5) - np.floor(reached - stake / total[group] * most + 0.5)
    factor = np.where(count[group] > most, hits * total[group] / most / stake, 1.0)
    kept = factor > 0
    return StandIns(offsets(np.bincount(group[kept], minlength=groups)), order[kept], factor[kept])


@kernel(inner=True)
def group_value(tables: Tables, group: int, work: Workspace, walks: bool | None) -> float:
    """The same to the last bit for any plans that put the same classes and sizes in the group.

    `walks` is None where curves serve for every group. The rest is then never compiled.
    """
    table, fleet = tables.table, tables.table.fleet
    active, dead, battery = gather_active(table, group, work)
    unsupplied = tables.curves.group_dead[group]
    if dead == 1:
        return float(unsupplied)
    dead, varies = min(1.0, np.ceil(dead)), False
    for position in range(active):
        unit = work.active[position]
        while position and _before(tables.unit_class, work.kw, unit, work.active[position - 1]):
            work.active[position] = work.active[position - 1]
            position -= 1
        work.active[position] = unit
    for unit in work.active[:active]:
        dead *= fleet.outage_rate[unit] if work.forming[unit] else 1.0
        varies |= fleet.channel_series[fleet.channel[unit]] > 0
    curves, sampled = tables.curves if varies else tables.firm, tables.stand_ins.starts
    if walks is not None:  # noqa: SIM102  (numba drops only a plain test of an argument)
        if curves.group_cells[group] == curves.group_cells[group + 1] or (
            battery and sampled[group] == sampled[group + 1]
        ):
            return _walked(table, tables.weight, group, active, dead, battery, work)
    short = max(0.0, unsupplied * (1 - dead) - _saved(table, curves, group, active, dead, work))
    if walks is not None:
        short *= _left_by_batteries(tables, group, active, dead, work) if battery and short else 1
    return float(unsupplied * dead + short)


@kernel(inner=True)
def _before(unit_class: Ints, kw: Floats, one: int, two: int) -> bool:
    return bool(
        unit_class[one] < unit_class[two]
        or (unit_class[one] == unit_class[two] and kw[one] > kw[two])
    )


@kernel(inner=True)
def _left_by_batteries(
    tables: Tables, group: int, active: int, dead: float, work: Workspace
) -> float:
    """The share of the stand-ins' shortfall that remains once their batteries run."""
    table, sample, stored, bare = tables.table, tables.stand_ins, 0.0, 0.0
    first, last = live_states(table.fleet, work, active, dead > 0, True)
    for entry in range(sample.starts[group], sample.starts[group + 1]):
        island = sample.islands[entry]
        with_storage(table, group, island, work.states[first:last], work, True)
        for row in range(2):
            for kind in range(work.by_kind.shape[2]):
                weight = sample.factor[entry] * tables.weight[island, row, kind]
                stored += weight * work.by_kind[1, row, kind]
                bare += weight * work.by_kind[2, row, kind]
    return stored / bare if bare > 0 else 1.0


@kernel(inner=True)
def _walked(
    table: IslandTable,
    weight: Floats,
    group: int,
    active: int,
    dead: float,
    battery: bool,
    work: Workspace,
) -> float:
    """A group's part of the index, island by island."""
    first, last = live_states(table.fleet, work, active, dead > 0, battery)
    states, shortfall, total = work.states[first:last], work.by_kind[0], 0.0
    for position in range(table.group_islands[group], table.group_islands[group + 1]):
        island = table.islands[position]
        if not _counts(weight[island]):
            continue
        island_shortfall(table, group, island, states, dead, battery, work, shortfall)
        for row in range(2):
            for kind in range(shortfall.shape[1]):
                total += weight[island, row, kind] * shortfall[row, kind]
    return total


@kernel(inner=True)
def _counts(weight: Floats) -> bool:
    found = False
    for row in range(2):
        for kind in range(weight.shape[1]):
            found |= weight[row, kind] != 0
    return found


@kernel(inner=True)
def _saved(
    table: IslandTable, curves: Curves, group: int, active: int, dead: float, work: Workspace
) -> float:
    """What a group's supply saves, from its curves."""
    fleet, tie_kw = table.fleet, table.group_tie_kw[group]
    least, most, mean = work.by_channel[0], work.by_channel[1], work.by_channel[2]
    for channel in range(len(mean)):
        least[channel] = most[channel] = mean[channel] = 0.0
    certain = 0
    for position in range(active):
        unit = work.active[position]
        kw, rate, channel = work.kw[unit], fleet.outage_rate[unit], fleet.channel[unit]
        most[channel] += kw
        # A grid-forming unit that is up makes the island live; another needs it to be.
        mean[channel] += kw * (1 - rate) * (1.0 if work.forming[unit] else 1 - dead)
        if rate == 0:
            least[channel] += kw
            certain += 1
    # With one uncertain unit, and the island dead without it, there is one live state.
    if active - certain == 1 and dead > 0:
        least = most

    states, saved = work.states[:0], 0.0
    for cell in range(curves.group_cells[group], curves.group_cells[group + 1]):
        low_kw = high_kw = tie_kw
        mean_kw = tie_kw
        for channel in range(len(mean)):
            output = curves.cell_output[cell, channel]
            low_kw += least[channel] * output
            high_kw += most[channel] * output
            mean_kw += mean[channel] * output
        last = piece_of(
            curves.edge_kw, curves.cell_pieces[cell], curves.cell_pieces[cell + 1] - 1, high_kw
        )
        first = curves.cell_pieces[cell]
        if last == first or curves.edge_kw[last - 1] <= low_kw:
            # One straight piece covers every outage state, so their mean is exact.
            saved += (1 - dead) * curves.intercept[last] + curves.slope[last] * mean_kw
            continue
        if not len(states):
            start, stop = live_states(fleet, work, active, dead > 0, False)
            states = work.states[start:stop]
        piece = last
        for state in range(len(states) - 1, -1, -1):
            supply_kw = tie_kw
            for channel in range(len(mean)):
                supply_kw += states[state, CHANNELS + channel] * curves.cell_output[cell, channel]
            # States come in falling order, or nearly so: the piece is often the same.
            if piece > first and supply_kw < curves.edge_kw[piece - 1]:
                piece = piece_of(curves.edge_kw, first, piece - 1, supply_kw)
            elif supply_kw >= curves.edge_kw[piece]:
                piece = piece_of(curves.edge_kw, piece, last, supply_kw)
            saved += states[state, PROBABILITY] * (
                curves.intercept[piece] + curves.slope[piece] * supply_kw
            )
    return saved
