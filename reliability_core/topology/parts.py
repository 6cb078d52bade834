"""The one routine that cuts a network, for everyday faults, storms and the simulation alike.

A *part* is what hangs below a cut point, down to the next ones. Parts count from 1: part `FED`
is whatever lies above every cut point. A cut takes three steps, `cut_at`, `find_parts` and
`join_parts`, whose work grows with the cut points and the ties below them, not with the tree.
`split` takes all three.
"""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from .ties import FED, Joins, close_ties, new_joins
from .tree import Tree

SOUND, DEAD, UNFED = range(3)


class Parts(NamedTuple):
    """The fields of a `Tree`, then room for any cut of it."""

    parent: Ints
    end: Ints
    peak: Floats
    tie_ends: Ints
    rating_kva: Floats
    transfer_kw: Floats
    first_end: Ints
    """Node n holds the usable `ends` from `first_end[n]` up to `first_end[n + 1]`."""
    ends: Ints
    """Twice the tie, plus its side."""
    state: Ints
    """By node, for the part that starts there: no tie closes on a `DEAD` one, and the source of
    an `UNFED` one is out."""
    broken: Bools
    """Whether each tie has failed and, last, whether the grid has."""
    top: Ints
    """By part, like the next: its cut point. They rise."""
    above: Ints
    runs: Ints
    """Rows of first node, last node + 1, and part, in order. `FED` has none."""
    joins: Joins
    rated: bool
    """Whether any tie has a rating."""
    every_source: bool
    """Whether `split` starts a part at each source, as a loss of the grid needs."""


def new_parts(tree: Tree, every_source: bool = True) -> Parts:
    """Room for any damage to a tree."""
    nodes, ties, node = len(tree.end), len(tree.transfer_kw), tree.tie_ends.ravel()
    ends = np.argsort(node, kind="stable")
    ends = ends[tree.transfer_kw[ends // 2] > 0]
    return Parts(
        *tree,
        first_end=np.searchsorted(node[ends], np.arange(nodes + 1)),
        ends=ends,
        state=np.full(nodes, SOUND),
        broken=np.zeros(ties + 1, bool),
        top=np.zeros(nodes + 1, np.int64),
        above=np.zeros(nodes + 1, np.int64),
        runs=np.zeros((nodes, 3), np.int64),
        joins=new_joins(nodes + 1, ties),
        rated=bool(np.isfinite(tree.rating_kva).any()),
        every_source=every_source,
    )


@kernel(inner=True)
def split(parts: Parts, items: Ints) -> tuple[int, int]:
    """Cut out what failed and close the ties. Returns the counts of parts and of links.

    `items` rise, and number the branch into each node, then each tie, then the grid.
    """
    nodes, count = len(parts.end), 1
    source = 0 if parts.every_source else nodes
    for tie in range(len(parts.broken)):
        parts.broken[tie] = False
    for place in range(len(items) + 1):
        item = items[place] if place < len(items) else nodes
        while source < min(item, nodes):
            count, source = cut_at(parts.top, count, source), parts.end[source]
        if item < nodes:
            count = cut_at(parts.top, count, item)
        elif place < len(items):
            parts.broken[item - nodes] = True
    return count, join_parts(parts, count, find_parts(parts, count))


@kernel(inner=True, inline=True)
def cut_at(top: Ints, count: int, node: int) -> int:
    """Start a part at a node, unless one does already. Returns the count of parts."""
    place = count
    while place > 1 and top[place - 1] >= node:
        place -= 1
    if place < count and top[place] == node:
        return count
    for later in range(count, place, -1):
        top[later] = top[later - 1]
    top[place] = node
    return count + 1


@kernel(inner=True, inline=True)
def find_parts(parts: Parts, count: int) -> int:
    """Fill in `above` and `runs` from the cut points. Returns the count of runs."""
    runs, node, inside = 0, 0, FED
    for part in range(1, count + 1):
        top = parts.top[part] if part < count else len(parts.end)
        while inside != FED:
            end = parts.end[parts.top[inside]]
            if node < min(end, top):
                parts.runs[runs, 0], parts.runs[runs, 2] = node, inside
                parts.runs[runs, 1] = node = min(end, top)
                runs += 1
            if top < end:
                break
            inside = parts.above[inside]
        if part < count:
            parts.above[part], node, inside = inside, top, part
    return runs


@kernel(inner=True, inline=True)
def join_parts(parts: Parts, count: int, runs: int) -> int:
    """Close the sound ties between parts that are not dead. Returns the count of links."""
    joins, top, state, group = parts.joins, parts.top, parts.state, parts.joins.group
    for part in range(1, count):
        fed = parts.parent[top[part]] < 0 and state[top[part]] == SOUND and not parts.broken[-1]
        group[part], joins.tie_kw[part] = FED if fed else part, 0.0
    links = 0
    for run in range(runs):
        part = parts.runs[run, 2]
        if group[part] == FED or state[top[part]] == DEAD:
            continue
        for end in range(parts.first_end[parts.runs[run, 0]], parts.first_end[parts.runs[run, 1]]):
            tie, side = parts.ends[end] >> 1, parts.ends[end] & 1
            other = _part_at(parts.runs, runs, parts.tie_ends[tie, 1 - side])
            dead = other != FED and state[top[other]] == DEAD
            if group[other] < part and not dead and not parts.broken[tie]:
                link = links  # rated ties share out spare supply in table order, on any tree
                while parts.rated and link and joins.tie[link - 1] > tie:
                    joins.tie[link] = joins.tie[link - 1]
                    for column in range(2):
                        joins.ends[link, column] = joins.ends[link - 1, column]
                    link -= 1
                joins.ends[link, side], joins.ends[link, 1 - side] = part, other
                joins.tie[link], links = tie, links + 1
    if links:
        for part in range(1, count):
            for column in range(2):
                below = joins.peak[part, column] = parts.peak[top[part], column]
                joins.peak[parts.above[part], column] -= below
        close_ties(joins, count, links, parts.rating_kva, parts.transfer_kw)
    return links


@kernel(inner=True, inline=True)
def _part_at(rows: Ints, runs: int, node: int) -> int:
    low, high = 0, runs
    while low < high:
        middle = (low + high) >> 1
        if rows[middle, 1] <= node:
            low = middle + 1
        else:
            high = middle
    return int(rows[low, 2]) if low < runs and rows[low, 0] <= node else FED
