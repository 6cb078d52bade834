"""The parts that failed branches cut a network into, with the ties between them closed."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from .._numba.kernels import kernel
from .ties import (
    FED,
    Joins,
    close_ties,
    new_joins,
    peak_before,
    tie_rating_kva,
    tie_transfer_kw,
)

SOUND, DEAD, UNFED = range(3)


class Parts(NamedTuple):
    """A *part* is what hangs below a source or a failed branch, down to the next failed ones.

    Parts count from 1, since `FED` stands for the grid.
    """

    end: Ints
    sources: Ints
    tie_ends: Ints
    rating_kva: Floats
    transfer_kw: Floats
    peak_before: Floats
    state: Ints
    """By bus, for the part that starts there: no tie closes on a `DEAD` one, and the source of
    an `UNFED` one is out."""
    top: Ints
    """By part, like the next: its highest bus."""
    above: Ints
    """0 for the part at a source."""
    broken: Ints
    joins: Joins


def new_parts(case: Case) -> Parts:
    """Room for any damage to a case."""
    network = case.network
    buses, ties = len(network.buses), len(network.ties)
    return Parts(
        end=network.end,
        sources=np.flatnonzero(network.parent < 0),
        tie_ends=network.tie_ends,
        rating_kva=tie_rating_kva(case),
        transfer_kw=tie_transfer_kw(case),
        peak_before=peak_before(case),
        state=np.full(buses, SOUND),
        top=np.zeros(buses + 1, np.int64),
        above=np.zeros(buses + 1, np.int64),
        broken=np.zeros(ties + 1, np.int64),
        joins=new_joins(buses + 1, ties),
    )


@kernel(inner=True)
def split(parts: Parts, items: Ints) -> tuple[int, int]:
    """Cut out what failed and close the ties. Returns the counts of parts and of links.

    `items` rise, and number the branch into each bus, then each tie, then the grid.
    """
    top, above, end, joins = parts.top, parts.above, parts.end, parts.joins
    ties, position, count = len(parts.transfer_kw), 0, 1
    for source in parts.sources:
        bus = source
        while True:
            outer = count - 1
            while outer and end[top[outer]] <= bus:
                outer = above[outer]
            top[count], above[count] = bus, outer
            for column in range(2):
                below = parts.peak_before[end[bus], column] - parts.peak_before[bus, column]
                joins.peak[count, column] = below
                joins.peak[outer, column] -= below if outer else 0.0
            count += 1
            if position == len(items) or items[position] >= end[source]:
                break
            bus = items[position]
            position += 1
    for tie in range(ties + 1):
        parts.broken[tie] = 0
    for rest in range(position, len(items)):
        parts.broken[items[rest] - len(end)] = 1
    for part in range(1, count):
        fed = not above[part] and not parts.broken[ties] and parts.state[top[part]] == SOUND
        joins.group[part] = FED if fed else part
    links = 0
    for tie in range(ties):
        if parts.transfer_kw[tie] > 0 and not parts.broken[tie]:
            one = part_at(parts, count, parts.tie_ends[tie, 0])
            other = part_at(parts, count, parts.tie_ends[tie, 1])
            dead = parts.state[top[one]] == DEAD or parts.state[top[other]] == DEAD
            if joins.group[one] != joins.group[other] and not dead:
                joins.ends[links, 0], joins.ends[links, 1], joins.tie[links] = one, other, tie
                links += 1
    close_ties(joins, count, links, parts.rating_kva, parts.transfer_kw)
    return count, links


@kernel(lean=True)
def find_held_ties(
    parts: Parts, starts: Ints, items: Ints, mark_starts: Ints, marks: Ints, held: Bools
) -> None:
    """Set `held[0]` for ties that their rating limits in some scenario, and `held[1]` for those
    that it keeps open. `marks` are rows of a bus and its `state`."""
    joins = parts.joins
    for row in range(len(starts) - 1):
        for mark in range(mark_starts[row], mark_starts[row + 1]):
            parts.state[marks[mark, 0]] = marks[mark, 1]
        for link in range(split(parts, items[starts[row] : starts[row + 1]])[1]):
            tie, kw = joins.tie[link], joins.limit_kw[link]
            parted = joins.group[joins.ends[link, 0]] != joins.group[joins.ends[link, 1]]
            held[0, tie] |= 0 < kw < parts.transfer_kw[tie]
            held[1, tie] |= parted and kw == 0 and parts.transfer_kw[tie] == np.inf
        for mark in range(mark_starts[row], mark_starts[row + 1]):
            parts.state[marks[mark, 0]] = SOUND


@kernel(inner=True)
def part_at(parts: Parts, count: int, bus: int) -> int:
    """The part that holds a bus."""
    part, last = 1, count - 1
    while part < last:
        middle = (part + last + 1) >> 1
        if parts.top[middle] <= bus:
            part = middle
        else:
            last = middle - 1
    while parts.end[parts.top[part]] <= bus:
        part = parts.above[part]
    return part
