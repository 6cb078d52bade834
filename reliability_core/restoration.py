"""Who waits how long after each everyday fault, and which islands are left."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cases.arrays import Floats, Ints
from cases.case import Case
from reliability_core.islands.lifetimes import BY_FAULT, BY_TIME, FIXED
from reliability_core.islands.shapes import Shapes
from reliability_core.segments import MOMENTARY_H, case_segments, require_fault_data
from reliability_core.ties import close_after_fault


@dataclass(frozen=True)
class Restoration:
    """A *fault* here is all the branches of one segment that share a repair time."""

    rate_per_yr: Floats
    of_branch: Ints
    """The fault of each branch, or -1."""
    interrupted: sparse.csr_array
    """Faults × buses, as signed subtrees: 1 where a load is surely interrupted."""
    waited_h: sparse.csr_array
    """Faults × buses, as signed subtrees: how long."""
    shapes: Shapes
    island_h: sparse.csr_array
    """Faults × islands: how long it stands alone."""
    seamless: sparse.csr_array
    """Faults × islands: 1 where it forms at once, so that only unserved load is interrupted.
    Batteries and a random repair make the mean by fault differ from that by time, and the island
    is then listed once for each."""


@dataclass(frozen=True)
class Part:
    """Segments just below a faulted one, with all below them, that are supplied together."""

    tops: tuple[int, ...]
    wait_h: float
    tie_kw: float | None
    """None if a source reaches it."""


def restoration(case: Case, timed: bool) -> Restoration:
    """Work through every fault. With `timed`, islands of different durations are kept apart."""
    require_fault_data(case)
    tree, branches = SegmentTree(case), case.branches
    segments, first_bus = tree.segments, tree.segments.first_bus.tolist()
    rate = branches["failure_rate_per_yr"].fillna(0).to_numpy()
    repair_h = branches["repair_h"].fillna(0).to_numpy()
    failing = np.flatnonzero((rate > 0) & (repair_h > MOMENTARY_H) & (segments.of_branch >= 0))
    keys = np.column_stack([segments.of_branch[failing], repair_h[failing]])
    faults, fault_of = np.unique(keys, axis=0, return_inverse=True)
    of_branch = np.full(len(branches), -1)
    of_branch[failing] = fault_of.reshape(-1)

    waits: list[tuple[int, int, int, float]] = []
    stays: list[tuple[int, int, float]] = []
    at_once: list[tuple[int, int]] = []
    islands: dict[tuple[tuple[int, ...], float, float, float, int], int] = {}
    times = case.settings.simulation.fault_times if timed else "fixed"
    by_time, by_fault = (FIXED, FIXED) if times == "fixed" else (BY_TIME, BY_FAULT)
    # One draw scales both wait and repair, so over an island's hours the mean wait is doubled.
    idle = 2 if times == "exponential" else 1
    idle *= timed and any(t.schedule for t in case.settings.technologies.values())
    parts: list[Part] = []
    previous = -1
    for fault, (number, r) in enumerate(faults.tolist()):
        zone = int(number)
        if zone != previous:
            parts, previous = list(tree.parts(zone)), zone
        waits.append((fault, first_bus[zone], 1, r))
        waits += [(fault, first_bus[child], -1, r) for child in tree.children[zone]]
        if segments.tripped[zone] != zone and segments.switching_h[zone] > MOMENTARY_H:
            wait_h = min(r, segments.switching_h[zone])
            waits.append((fault, first_bus[segments.tripped[zone]], 1, wait_h))
            waits.append((fault, first_bus[zone], -1, wait_h))
        for part in parts:
            wait_h = min(r, part.wait_h) if part.wait_h > MOMENTARY_H else 0.0
            tops = tuple(first_bus[top] for top in part.tops)
            if wait_h:
                waits += [(fault, top, 1, wait_h) for top in tops]
            if part.tie_kw is not None and wait_h < r:
                # An exponential repair that has outlasted a fixed wait still has its mean to go.
                life_h = r if times == "fixed-switching" else r - wait_h
                key = tops, part.tie_kw, life_h * timed, wait_h * idle
                stays.append((fault, islands.setdefault((*key, by_time), len(islands)), r - wait_h))
                if not wait_h:
                    at_once.append((fault, islands.setdefault((*key, by_fault), len(islands))))

    def matrix(
        values: Floats, rows: Floats, columns: Floats, shape: tuple[int, int]
    ) -> sparse.csr_array:
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape)

    buses = len(case.network.buses)
    by_bus, by_island = (len(faults), buses), (len(faults), len(islands))
    wait_fault, bus, sign, hours = np.array(waits, dtype=float).reshape(-1, 4).T
    stay_fault, stay_island, stay_h = np.array(stays, dtype=float).reshape(-1, 3).T
    seamless = np.array(at_once, dtype=float).reshape(-1, 2).T
    held = np.array([(i, top) for key, i in islands.items() for top in key[0]], float).reshape(
        -1, 2
    )
    shapes = Shapes(
        case.network,
        matrix(np.ones(len(held)), held[:, 0], held[:, 1], (len(islands), buses)),
        np.array([key[1] for key in islands], dtype=float),
        np.zeros(len(islands), dtype=np.int64),
        np.array([key[2] for key in islands], dtype=float),
        np.array([key[4] for key in islands], dtype=np.int64),
        np.array([key[3] for key in islands], dtype=float),
    )
    return Restoration(
        rate_per_yr=np.bincount(of_branch[failing], rate[failing], len(faults)).astype(float),
        of_branch=of_branch,
        interrupted=matrix(sign, wait_fault, bus, by_bus),
        waited_h=matrix(sign * hours, wait_fault, bus, by_bus),
        shapes=shapes,
        island_h=matrix(stay_h, stay_fault, stay_island, by_island),
        seamless=matrix(np.ones(len(at_once)), seamless[0], seamless[1], by_island),
    )


class SegmentTree:
    """The segments, with the ties that end below each."""

    def __init__(self, case: Case) -> None:
        self.segments = segments = case_segments(case)
        self._start_h = case.settings.operation.island_start_h
        parent = segments.parent.tolist()
        self.children: list[list[int]] = [[] for _ in parent]
        self._end = list(range(1, len(parent) + 1))
        for child in reversed(range(len(parent))):
            if parent[child] >= 0:
                self.children[parent[child]].append(child)
                self._end[parent[child]] = max(self._end[parent[child]], self._end[child])
        self._tie_ends = segments.of_bus[case.network.tie_ends].tolist()
        # For each segment: {(tie, side): the child under which that end lies}.
        self._below: dict[int, dict[tuple[int, int], int]] = defaultdict(dict)
        for tie in np.flatnonzero(segments.tie_transfer_kw).tolist():
            for side, child in enumerate(self._tie_ends[tie]):
                while parent[child] >= 0:
                    self._below[parent[child]][tie, side] = child
                    child = parent[child]

    def parts(self, zone: int) -> Iterator[Part]:
        """How everything below a faulted segment is supplied."""
        own_h = {child: float(self.segments.switching_h[child]) for child in self.children[zone]}
        segments = self.segments
        links, held, brought_kw = close_after_fault(
            list(self._links(zone)),
            {child: segments.peak[child] for child in own_h},
            segments.tie_rating_kva,
            segments.tie_transfer_kw,
        )
        links.sort()
        fed_h = {-1: 0.0}
        changed = True
        while changed:  # the quickest path from a source is as slow as its slowest switch
            changed = False
            for tie_h, kw, child, other in links:
                if kw == np.inf and other in fed_h:
                    time_h = max(own_h[child], tie_h, fed_h[other])
                    if time_h < fed_h.get(child, np.inf):
                        fed_h[child], changed = time_h, True
        yield from (Part((child,), fed_h[child], None) for child in own_h if child in fed_h)

        island = {child: Part((child,), own_h[child], 0.0) for child in own_h if child not in fed_h}
        for tie_h, kw, child, other in links:
            if child not in island:
                continue
            part = island[child]
            if other in fed_h:
                part = Part(
                    part.tops, max(part.wait_h, tie_h, fed_h[other]), (part.tie_kw or 0) + kw
                )
            elif kw == np.inf and other not in part.tops:
                joined = island[other]
                tie_kw = (part.tie_kw or 0) + (joined.tie_kw or 0)
                part = Part(part.tops + joined.tops, max(part.wait_h, joined.wait_h, tie_h), tie_kw)
            island |= dict.fromkeys(part.tops, part)
        # A part that a rated tie feeds waits for that tie's supply, but has no island to start.
        tied_h: dict[Part, float] = {}
        for tie_h, _, child, other in held * len(held):
            part = island[child]
            far_h = fed_h[other] if other in fed_h else tied_h.get(island[other], 0.0)
            tied_h[part] = max(tied_h.get(part, part.wait_h), tie_h, far_h)
        for part in dict.fromkeys(island.values()):
            tie_kw = (part.tie_kw or 0.0) + sum(brought_kw.get(top, 0.0) for top in part.tops)
            yield Part(part.tops, tied_h.get(part, part.wait_h + self._start_h), tie_kw)

    def _links(self, zone: int) -> Iterator[tuple[float, int, int, int]]:
        """(hours to close, tie, child, the child at the far end or -1 for the live network)."""
        segments, below = self.segments, self._below.get(zone, {})
        for (tie, side), child in below.items():
            far, other = self._tie_ends[tie][1 - side], below.get((tie, 1 - side), -1)
            if far == zone or other == child:
                continue
            tie_h, tripped = float(segments.tie_switching_h[tie]), segments.tripped[zone]
            if other < 0 and tripped <= far < self._end[tripped]:
                tie_h = max(tie_h, float(segments.switching_h[zone]))  # that end is dark until then
            yield tie_h, tie, child, other
