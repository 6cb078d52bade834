"""An index as piecewise-linear curves of supply, which is what makes scoring fast.

The islands of a group see the same supply at every step, and so do all steps with the same sun
and wind. What supply saves over all those islands and steps is one curve: a *cell*. Scoring a
cell is a search in its sorted breakpoints, however many islands and steps went into it.

This is `components.shedding` in closed form. It is kept beside that rule because it scores plans
much faster than walking the islands does (`benchmarks/versions.py`).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel
from ..components.shedding import COVERED, NO_LOAD_KW
from ..states.series import distinct_rows
from .index import IslandIndex
from .lasting import Lasting
from .shedding import ENERGY, SHARE
from .table import IslandTable, can_live, island_groups, offsets

MAX_BREAKPOINTS = 12_000_000
"""Past this the curves would take too much memory, and islands are walked one by one."""
_CHUNK = 2_000_000


class Curves(NamedTuple):
    """Below `edge_kw[j]`, a supply of S kW saves `intercept[j] + slope[j] × S`."""

    group_cells: Ints
    cell_pieces: Ints
    cell_output: Floats
    """Cells × channels: output per kW."""
    edge_kw: Floats
    intercept: Floats
    slope: Floats
    group_dead: Floats
    """Each group's part of the index when nothing supplies it."""


def build_curves(index: IslandIndex, most: int, firm: bool = False) -> Curves:
    """The curves of every group that can be live; none at all past `most` breakpoints.

    With `firm`, units that follow a profile are left out, so that a group has one cell.
    """
    table, times, fleet = index.table, index.table.times, index.table.fleet
    groups, owner = len(table.group_window), island_groups(table)
    live, timed = can_live(table), len(times.until_h) > 0
    if timed:
        lasting = Lasting(index, live[owner])
        islands, reach = lasting.islands, lasting.group_rows
    else:
        islands, reach = table.islands, np.diff(times.rows)[table.group_window]
    classes = len(table.class_kinds) - 1
    if (reach * live)[owner[islands]].sum() * classes > most:
        live[:] = False

    present = np.zeros((groups, len(fleet.channel_series)), dtype=bool)
    present[
        np.repeat(np.arange(groups), np.diff(table.group_units)), fleet.channel[table.units]
    ] = True
    present &= ~fleet.channel_battery & ~(firm & (fleet.channel_series > 0))
    present &= fleet.channel_fuel_h > times.from_h[table.group_window, None]
    first, family = distinct_rows(np.column_stack([live, table.group_window, present, reach]))
    layouts, counts = {}, np.zeros(len(first), dtype=np.int64)
    for number in np.flatnonzero(live[first]):
        start = times.rows[table.group_window[first[number]]]
        rows = slice(start, start + reach[first[number]])
        output = times.values[rows][:, fleet.channel_series] * present[first[number]]
        sample, cell_of_row = distinct_rows(output)
        layouts[number], counts[number] = (rows, output[sample], cell_of_row), len(sample)

    group_cells = offsets(counts[family])
    cell_output = np.zeros((group_cells[-1], len(fleet.channel_series)))
    points = [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0), np.zeros(0))]
    by_family = np.argsort(family[owner[islands]], kind="stable")
    starts = offsets(np.bincount(family[owner[islands]], minlength=len(first)))
    for number, (rows, output, cell_of_row) in layouts.items():
        members = by_family[starts[number] : starts[number + 1]]
        cells = group_cells[np.unique(owner[islands[members]]), None] + np.arange(len(output))
        cell_output[cells] = output
        pieces = 1 + len(members) * len(cell_of_row) * len(table.kind_series) // _CHUNK
        for chunk in np.array_split(members, min(pieces, len(members))):
            cell = group_cells[owner[islands[chunk]], None] + cell_of_row
            if timed:
                weight, share = lasting.weight(chunk, rows)
            else:
                weight, share = index.weight[islands[chunk]][:, :, None, :], times.weight[rows]
            for kw, bend, step in _breakpoints(table, islands[chunk], rows, weight, share):
                matters = (bend != 0) | (step != 0)
                points.append((cell[matters], kw[matters], bend[matters], step[matters]))

    cell, kw, bend, step = map(np.concatenate, zip(*points, strict=True))
    order = np.lexsort((kw, cell))
    cell_points = offsets(np.bincount(cell, minlength=len(cell_output)))
    cell_pieces, curve = np.zeros_like(cell_points), np.zeros((3, len(kw) + len(cell_output)))
    _accumulate(cell_points, kw[order], bend[order], step[order], cell_pieces, curve)
    edge_kw, intercept, slope = (row[: cell_pieces[-1]].copy() for row in curve)
    group_dead = np.bincount(owner, index.when_dead(), minlength=groups)
    return Curves(
        group_cells, cell_pieces, cell_output, edge_kw, intercept, slope, group_dead.astype(float)
    )


def _breakpoints(
    table: IslandTable, islands: Ints, rows: slice, weight: Floats, share: Floats
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Islands × rows of (kW, bend, step): supply saves `bend × min(S, kW) + step × [S ≥ kW]`.

    `weight` is islands × 2 × rows × kinds, and `share` a factor on each row.
    """
    profile = table.times.values[rows][:, table.kind_series]
    kw = table.load_kw[islands][:, None, :] * profile
    worth = (weight[:, SHARE] + weight[:, ENERGY] * profile) * share[:, None]
    none = np.zeros(kw.shape[:2])
    if table.all_or_nothing:
        yield kw.sum(axis=2) * COVERED, none, worth.sum(axis=2)
        return
    draws = kw > NO_LOAD_KW
    yield none, none, (worth * ~draws).sum(axis=2)
    class_kw = np.add.reduceat(kw, table.class_kinds[:-1], axis=2)
    class_worth = np.add.reduceat(worth * draws, table.class_kinds[:-1], axis=2)
    per_kw = class_worth / np.maximum(class_kw, NO_LOAD_KW)
    bend, reach_kw = -np.diff(per_kw, axis=2, append=0.0), np.cumsum(class_kw, axis=2)
    for rank in range(class_kw.shape[2]):
        yield reach_kw[:, :, rank], bend[:, :, rank], none


@kernel(lean=True)
def _accumulate(
    cell_points: Ints, kw: Floats, bend: Floats, step: Floats, cell_pieces: Ints, curve: Floats
) -> None:
    """Turn each cell's sorted breakpoints into pieces: rows of edges, intercepts and slopes."""
    piece = 0
    for cell in range(len(cell_points) - 1):
        first, intercept = piece, 0.0
        for point in range(cell_points[cell], cell_points[cell + 1]):
            if kw[point] > 0:
                if piece == first or kw[point] > curve[0, piece - 1]:
                    curve[0, piece], curve[1, piece] = kw[point], intercept
                    piece += 1
                curve[2, piece - 1] += bend[point]
            intercept += bend[point] * kw[point] + step[point]
        curve[0, piece], curve[1, piece] = np.inf, intercept
        for earlier in range(piece - 1, first - 1, -1):
            curve[2, earlier] += curve[2, earlier + 1]
        piece += 1
        cell_pieces[cell + 1] = piece


@kernel(inner=True, inline=True)
def piece_of(edge_kw: Floats, first: int, last: int, supply_kw: float) -> int:
    """The first piece from `first` whose edge is above the supply; `last` at most."""
    while first < last:
        middle = (first + last) >> 1
        if edge_kw[middle] <= supply_kw:
            first = middle + 1
        else:
            last = middle
    return first
