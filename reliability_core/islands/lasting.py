"""Islands that differ only in how long they stand, as one with a weight that falls with time.

Repair crews give one island many durations. Its curves then take no more breakpoints than the
longest alone would.
"""

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .index import IslandIndex
from .table import alike_islands, island_groups, offsets


class Lasting:
    """For an index on timed windows. `wanted` says which islands can be live."""

    def __init__(self, index: IslandIndex, wanted: Bools) -> None:
        table, times = index.table, index.table.times
        first, alike = alike_islands(table)
        self.islands = first[wanted[first]]
        """One of each set of alike islands."""
        self._index, self._members = index, np.argsort(alike, kind="stable")
        starts = offsets(np.bincount(alike, minlength=len(first)))
        self._first, self._count = starts[:-1][wanted[first]], np.diff(starts)[wanted[first]]

        group = island_groups(table)
        window = table.group_window[group]
        # Ages count from the opening of each row's own window.
        until_h = times.until_h - np.repeat(times.from_h, np.diff(times.rows))
        self._span_h = np.diff(until_h, prepend=0.0)
        self._span_h[times.rows[:-1]] = until_h[times.rows[:-1]]
        self._last, self._part = np.zeros(len(group), np.int64), np.zeros(len(group))
        for number in np.unique(window):
            own, rows = window == number, slice(times.rows[number], times.rows[number + 1])
            last = self._last[own] = np.searchsorted(until_h[rows][:-1], table.duration_h[own])
            begun_h = np.append(0.0, until_h[rows])[last]
            self._part[own] = (table.duration_h[own] - begun_h) / self._span_h[rows][last]
        self.group_rows = np.zeros(len(table.group_window), np.int64)
        """How many rows of its window each group's longest island meets."""
        np.maximum.at(self.group_rows, group, self._last + 1)

    def weight(self, chosen: Ints, rows: slice) -> tuple[Floats, Floats]:
        """For some of `islands`, × 2 × rows × kinds: the weight per hour. And each row's hours."""
        counts, span_h = self._count[chosen], self._span_h[rows]
        owner = np.repeat(np.arange(len(chosen)), counts)
        members = self._members[
            (self._first[chosen] - offsets(counts)[:-1])[owner] + np.arange(len(owner))
        ]
        per_h = self._index.weight[members] / self._index.table.duration_h[members, None, None]
        last, part = self._last[members], self._part[members, None, None]
        ending, partly = np.zeros((2, len(chosen), len(span_h), *per_h.shape[1:]))
        np.add.at(ending, (owner, last), per_h)
        np.add.at(partly, (owner, last), per_h * part)
        partly[:, :-1] += np.cumsum(ending[:, :0:-1], axis=1)[:, ::-1]
        return partly.swapaxes(1, 2), span_h
