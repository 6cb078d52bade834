"""The network's part of the tables: each fault's timetable, and the areas that faults share."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from ..islands.table import offsets
from ..topology.switching import fault_switching
from .tables import Hazard, Layout

MAX_FAULTS_PER_YR = 200_000
MAX_OPEN_FAULTS = 200
_LEAD_REPAIRS = 15
"""A fault is still open after this many mean repair times once in three million."""


class Topology:
    """What neither the sizes of the units nor the year change."""

    def __init__(self, case: Case, year_h: float, unit_buses: Ints) -> None:
        self._switching = switching = fault_switching(case, unit_buses)
        self.segments = segments = switching.segments
        tree, simulation = segments.tree, case.settings.simulation
        self.layout = Layout(
            tree.parent, tree.end, segments.tripped, switching.upstream_h, switching.wait_h, tree
        )
        areas = np.zeros(len(tree.end)) if simulation.stand_alone else self._areas()
        area = np.unique(areas[switching.zone], return_inverse=True)[1]
        order = np.argsort(area, kind="stable")
        self.rows = switching.rows[order]
        """The position in the branch table of each branch of `hazard`."""
        rate, repair_h, area = switching.rate_per_yr[order], switching.repair_h[order], area[order]
        first, area_rate = offsets(np.bincount(area)), np.bincount(area, rate).astype(float)
        _check_size(area_rate, np.bincount(area, rate * repair_h) / year_h)
        reached, guide = _choices(rate, first)
        lead_h = _LEAD_REPAIRS * repair_h.max(initial=0) * simulation.stand_alone
        self.hazard = Hazard(
            first=first,
            gap_h=year_h / area_rate,
            reached=reached,
            guide=guide,
            segment=switching.zone[order],
            repair_h=repair_h,
            random_repair=simulation.fault_times != "fixed",
            scaled_switching=simulation.fault_times == "exponential",
            lead_h=float(min(lead_h, _LEAD_REPAIRS * year_h)),
        )

    def before(self, segments: Ints) -> Ints:
        """For each segment, and one past the last, how many of `segments` come before it."""
        return offsets(np.bincount(segments, minlength=len(self.layout.end)))

    def lone_faults(self, forming: Ints, batteries: Ints) -> tuple[Bools, Bools]:
        """`Feeder.plain` and `Feeder.dead`, from the segments of such units."""
        layout, island = self.layout, self._switching.island
        forming, batteries = self.before(forming), self.before(batteries)
        tops = np.flatnonzero(island >= 0)
        held = forming[layout.end[tops]] - forming[tops] + self._switching.tie_kw[tops]
        live = tops[np.bincount(island[tops], held, len(island))[island[tops]] > 0]
        plain = batteries[layout.end[layout.tripped]] == batteries[layout.tripped]
        plain[layout.parent[live]] = False
        dead = island >= 0
        dead[live] = False
        return plain, dead

    def _areas(self) -> Ints:
        """Label segments so that what a fault darkens, and what ties join to that, is one area."""
        layout, tops = self.layout, self.layout.tripped[self._switching.zone]
        tie_ends = layout.tree.tie_ends[layout.tree.transfer_kw > 0]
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
