"""The network's part of the tables: each fault's timetable, and the areas that faults share."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from ..islands.table import offsets
from ..topology.restoration import SegmentTree
from ..topology.segments import MOMENTARY_H
from .tables import Hazard, Layout

MAX_FAULTS_PER_YR = 200_000
MAX_OPEN_FAULTS = 200
_LEAD_REPAIRS = 15
"""A fault is still open after this many mean repair times once in three million."""


class Topology:
    """What neither the plan nor the year changes."""

    def __init__(self, case: Case, year_h: float) -> None:
        tree = SegmentTree(case)
        self.segments = segments = tree.segments
        count = len(segments.parent)
        rate = case.branches["failure_rate_per_yr"].fillna(0).to_numpy(dtype=float)
        repair_h = case.branches["repair_h"].fillna(0).to_numpy(dtype=float)
        rows = np.flatnonzero((rate > 0) & (repair_h > MOMENTARY_H) & (segments.of_branch >= 0))
        zones = np.unique(segments.of_branch[rows])

        wait_h = np.zeros(count)
        self._island, self._tie_kw = np.full(count, -1), np.zeros(count)
        for part in (part for zone in zones.tolist() for part in tree.parts(zone)):
            tops = list(part.tops)
            wait_h[tops] = part.wait_h
            if part.tie_kw is not None:
                self._island[tops], self._tie_kw[tops] = tops[0], part.tie_kw
        upstream_h = segments.switching_h * (segments.tripped != np.arange(count))

        usable = segments.tie_transfer_kw > 0
        ends = segments.of_bus[case.network.tie_ends[usable]]
        order = np.argsort(ends.ravel(), kind="stable")
        self.layout = Layout(
            parent=segments.parent,
            end=np.searchsorted(segments.first_bus, case.network.end[segments.first_bus]),
            tripped=segments.tripped,
            upstream_h=upstream_h * (upstream_h > MOMENTARY_H),
            wait_h=wait_h * (wait_h > MOMENTARY_H),
            first_tie=self.before(ends.ravel()),
            tie_far=ends[:, ::-1].ravel()[order],
            tie=np.repeat(np.flatnonzero(usable), 2)[order],
            rating_kva=segments.tie_rating_kva,
            transfer_kw=segments.tie_transfer_kw,
            peak=segments.peak,
        )

        simulation = case.settings.simulation
        areas = np.zeros(count) if simulation.stand_alone else self._areas(zones, ends)
        area = np.unique(areas[segments.of_branch[rows]], return_inverse=True)[1]
        self.rows = rows = rows[np.argsort(area, kind="stable")]
        """The position in the branch table of each branch of `hazard`."""
        self.rate_per_yr: Floats = rate[rows]
        area, first = np.sort(area), offsets(np.bincount(area))
        area_rate = np.bincount(area, self.rate_per_yr).astype(float)
        _check_size(area_rate, np.bincount(area, rate[rows] * repair_h[rows]) / year_h)
        reached, guide = _choices(self.rate_per_yr, first)
        lead_h = _LEAD_REPAIRS * repair_h[rows].max(initial=0) * simulation.stand_alone
        self.hazard = Hazard(
            first=first,
            gap_h=year_h / area_rate,
            reached=reached,
            guide=guide,
            segment=segments.of_branch[rows].astype(np.int64),
            repair_h=repair_h[rows],
            random_repair=simulation.fault_times != "fixed",
            scaled_switching=simulation.fault_times == "exponential",
            lead_h=float(min(lead_h, _LEAD_REPAIRS * year_h)),
        )

    def before(self, segments: Ints) -> Ints:
        """For each segment, and one past the last, how many of `segments` come before it."""
        return offsets(np.bincount(segments, minlength=len(self.segments.parent)))

    def lone_faults(self, forming: Ints, batteries: Ints) -> tuple[Bools, Bools]:
        """`Feeder.plain` and `Feeder.dead`, from the segments of such units."""
        layout, island = self.layout, self._island
        forming, batteries = self.before(forming), self.before(batteries)
        tops = np.flatnonzero(island >= 0)
        held = forming[layout.end[tops]] - forming[tops] + self._tie_kw[tops]
        live = tops[np.bincount(island[tops], held, len(island))[island[tops]] > 0]
        plain = batteries[layout.end[layout.tripped]] == batteries[layout.tripped]
        plain[layout.parent[live]] = False
        dead = island >= 0
        dead[live] = False
        return plain, dead

    def _areas(self, zones: Ints, tie_ends: Ints) -> Ints:
        """Label segments so that what a fault darkens, and what ties join to that, is one area."""
        layout, tops = self.layout, self.layout.tripped[zones]
        exposed = self.before(tops)[1:] > self.before(layout.end[tops])[1 : len(layout.end) + 1]
        below = np.flatnonzero((layout.parent >= 0) & exposed[layout.parent])
        links = np.vstack([np.column_stack([below, layout.parent[below]]), tie_ends])
        links = links[exposed[links].all(axis=1)]
        graph = sparse.coo_array((np.ones(len(links)), tuple(links.T)), (len(exposed),) * 2)
        return np.asarray(connected_components(graph, directed=False)[1])


def _choices(rate: Floats, first: Ints) -> tuple[Floats, Ints]:
    """`Hazard.reached` and `Hazard.guide`."""
    reached, guide = np.empty(len(rate)), np.empty(len(rate), dtype=np.int64)
    for low, high in zip(first[:-1].tolist(), first[1:].tolist(), strict=True):
        running = np.cumsum(rate[low:high])
        reached[low:high] = running / running[-1]
        guide[low:high] = low + reached[low:high].searchsorted(np.arange(high - low) / (high - low))
    return reached, guide


def _check_size(rate_per_yr: Floats, open_faults: Floats) -> None:
    fix = "Check failure_rate_per_yr and repair_h, which is in hours."
    for what, count, limit in (
        ("faults a year", rate_per_yr.sum(), MAX_FAULTS_PER_YR),
        ("faults open at once on joined feeders", open_faults.max(initial=0), MAX_OPEN_FAULTS),
    ):
        if count > limit:
            problem = f"{count:,.0f} {what} is past the simulation's limit of {limit:,}"
            raise InputError(Issue(problem, fix, "branches.csv"))
