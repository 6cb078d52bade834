"""An island index for many plans at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cases.arrays import Bools, Floats, Ints
from reliability_core.islands.curves import MAX_BREAKPOINTS, Curves, build_curves, piece_of
from reliability_core.islands.index import IslandIndex
from reliability_core.islands.outages import (
    CHANNELS,
    PROBABILITY,
    Workspace,
    gather_active,
    live_states,
    new_workspace,
)
from reliability_core.islands.supply import island_shortfall
from reliability_core.islands.table import IslandTable
from reliability_core.islands.work import move_work_us
from reliability_core.kernels import inner_kernel, lean_kernel, run_rows
from reliability_core.tail import Tail, no_tail, tail_mean

_THREAD_US = 300


class _Memory(NamedTuple):
    """What one thread keeps from the plan before."""

    value: Floats
    stale: Bools
    scenario: Floats


class _Reach(NamedTuple):
    """Unit u is in `groups[starts[u]:starts[u + 1]]`."""

    starts: Ints
    groups: Ints


class IslandScorer:
    """Call it with plans × chosen units, in kW.

    Only the groups in which a plan differs from the plan before are scored again, so the
    neighbours of a plan cost a fraction of it. A plan's score does not depend on that order.

    Args:
        index: What to score.
        max_states: How many outage states of an island are kept apart.
        tail: If given, the score is the tail mean of these scenarios, not the plain sum.
        breakpoints: The most that curves may hold. Few plans are scored sooner without them.
    """

    def __init__(
        self,
        index: IslandIndex,
        max_states: int,
        tail: Tail | None = None,
        breakpoints: int = MAX_BREAKPOINTS,
    ) -> None:
        self.index, self.curves = index, build_curves(index, breakpoints)
        table = index.table
        shape = (len(table.group_window), len(table.fleet.kw))
        held = sparse.csr_array((np.ones(len(table.units)), table.units, table.group_units), shape)
        by_unit = held.tocsc()
        self._reach = _Reach(by_unit.indptr.astype(np.int64), by_unit.indices.astype(np.int64))
        self._max_states, self._tail = max_states, tail or no_tail()
        self.work_us = move_work_us(table, self.curves, held, max_states)
        """Roughly what a plan costs when it differs by one move from the plan before."""
        self.work_us += (len(self._tail.parts) + 8 * len(self._tail.weight)) / 1000
        self._grain = 1 + int(_THREAD_US / self.work_us)

    def __call__(self, kw: Floats, jobs: int | None = 1) -> Floats:
        table, groups, out = self.index.table, len(self.curves.group_dead), np.empty(len(kw))

        def work(start: int, stop: int) -> None:
            scenario = np.empty((2, len(self._tail.weight)))
            memory = _Memory(np.empty(groups), np.ones(groups, dtype=bool), scenario)
            space = new_workspace(table, self._max_states)
            _score(
                table, self.index.weight, self.curves, self._reach, self._tail,
                kw[start:stop], memory, space, out[start:stop],
            )  # fmt: skip

        run_rows(work, len(kw), jobs, self._grain)
        return out + self.index.constant


@lean_kernel
def _score(
    table: IslandTable,
    weight: Floats,
    curves: Curves,
    reach: _Reach,
    tail: Tail,
    kw: Floats,
    memory: _Memory,
    work: Workspace,
    out: Floats,
) -> None:
    for plan in range(len(kw)):
        for unit in range(table.fleet.chosen):
            output_kw = kw[plan, unit] * table.fleet.scale[unit]
            if output_kw != work.kw[unit]:
                work.kw[unit] = output_kw
                for position in range(reach.starts[unit], reach.starts[unit + 1]):
                    memory.stale[reach.groups[position]] = True
        total = 0.0
        for group in range(len(memory.value)):
            if memory.stale[group]:
                memory.stale[group] = False
                active, dead, battery = gather_active(table, group, work)
                value = curves.group_dead[group]
                if dead < 1:
                    if battery or curves.group_cells[group] == curves.group_cells[group + 1]:
                        value = _walked(table, weight, group, active, dead, battery, work)
                    else:
                        value = max(0.0, value - _saved(table, curves, group, active, dead, work))
                memory.value[group] = value
            total += memory.value[group]
        out[plan] = tail_mean(tail, memory.value, memory.scenario) if len(tail.weight) else total


@inner_kernel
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
    first, last = live_states(table.fleet, work, active, dead > 0)
    states, shortfall, total = work.states[first:last], work.by_kind[0], 0.0
    for position in range(table.group_islands[group], table.group_islands[group + 1]):
        island = table.islands[position]
        island_shortfall(table, group, island, states, dead, battery, work, shortfall)
        for row in range(2):
            for kind in range(shortfall.shape[1]):
                total += weight[island, row, kind] * shortfall[row, kind]
    return total


@inner_kernel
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
        mean[channel] += kw * (1 - rate) * (1.0 if fleet.forming[unit] else 1 - dead)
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
            start, stop = live_states(fleet, work, active, dead > 0)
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
