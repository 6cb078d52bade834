"""How long switching takes after each everyday fault: waiting times on top of the cut."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from .cuts import Cuts, cut
from .segments import MOMENTARY_H, Segments, case_segments


@dataclass(frozen=True)
class Switching:
    """One fault at a time. No wait is yet capped at the repair time."""

    segments: Segments
    rows: Ints
    """The position in the branch table of each branch whose faults count."""
    rate_per_yr: Floats
    """By such branch, like the next two."""
    repair_h: Floats
    zone: Ints
    """Its segment."""
    upstream_h: Floats
    """By segment: when it is faulted, how long the rest of what tripped waits."""
    wait_h: Floats
    """By segment, like the next two: when its parent is faulted, how long all below it waits."""
    island: Ints
    """The first segment of the island that it is then in, or -1 if a source reaches it."""
    tie_kw: Floats
    """What ties with a limit bring to that island."""


def fault_switching(case: Case, unit_buses: Ints | None = None) -> Switching:
    """Isolate each segment that can be faulted, and time the switching, in hours.

    A way to a source is as slow as its slowest device or tie, and the quickest way is taken. An
    island waits for every device and tie that it needs, then for `island_start_h` unless a rated
    tie feeds it. A wait of 5 minutes or less is none (IEEE 1366). `unit_buses` may be sites; see
    `case_segments`.
    """
    segments = case_segments(case, unit_buses)
    rate = case.branches["failure_rate_per_yr"].fillna(0).to_numpy(float)
    repair_h = case.branches["repair_h"].fillna(0).to_numpy(float)
    rows = np.flatnonzero((rate > 0) & (repair_h > MOMENTARY_H) & (segments.of_branch >= 0))
    zone, count = segments.of_branch[rows], len(segments.tripped)
    zones = np.unique(zone)
    one_each = np.ones(len(zones)), zones, np.arange(len(zones) + 1)
    faulted = sparse.csr_array(one_each, (len(zones), count))
    cuts = cut(segments.tree, segments.isolated(faulted), with_links=True)

    top, number = cuts.parts[cuts.parts[:, 1] >= 0, :2].T
    live = cuts.islands[number, 2] == 0
    top, number = top[live], number[live]
    island, tie_kw = np.full(count, -1), np.zeros(count)
    island[top], tie_kw[top] = cuts.islands[number, 1], cuts.tie_kw[number]
    wait_h = _waits_h(segments, cuts, island, case.settings.operation.island_start_h)
    upstream_h = segments.switching_h * (segments.tripped != np.arange(count))
    upstream_h, wait_h = (hours * (hours > MOMENTARY_H) for hours in (upstream_h, wait_h))
    return Switching(
        segments, rows, rate[rows], repair_h[rows], zone, upstream_h, wait_h, island, tie_kw
    )


def _waits_h(segments: Segments, cuts: Cuts, island: Ints, start_h: float) -> Floats:
    """Each link is looked at from both ends. Segment -1 stands for the rest of the network."""
    tree, own_h = segments.tree, np.append(segments.switching_h, 0.0)
    tie, ends = cuts.links[:, 1], cuts.links[:, 2:]
    near, far, far_end = ends.ravel(), ends[:, ::-1].ravel(), tree.tie_ends[tie, ::-1].ravel()
    tie, limit_kw = np.repeat(tie, 2), np.repeat(cuts.link_kw[:, 0], 2)
    received_kw = np.outer(cuts.link_kw[:, 1], [-1, 1]).ravel()
    zone = tree.parent[near]
    tripped = segments.tripped[zone]
    dark = (far < 0) & (tripped <= far_end) & (far_end < tree.end[tripped])  # until it is isolated
    link_h = np.max([segments.tie_switching_h[tie], own_h[near], own_h[zone] * dark], axis=0)

    cut_off, itself = np.append(island >= 0, False), np.arange(len(own_h))
    first = np.where(cut_off, np.append(island, -1), itself)
    joins = (limit_kw == np.inf) & (near >= 0) & ~(cut_off & (first == itself))[near]
    wait_h = own_h.copy()
    wait_h[near[joins]] = np.inf
    _settle(np.minimum, wait_h, near[joins], far[joins], link_h[joins])
    np.maximum.at(wait_h, first, wait_h.copy())
    feeds = (limit_kw > 0) & (limit_kw < np.inf) & cut_off[near] & (received_kw >= 0)
    _settle(np.maximum, wait_h, first[near[feeds]], first[far[feeds]], link_h[feeds])
    starts = cut_off.copy()
    starts[first[near[feeds & (tree.transfer_kw[tie] == np.inf)]]] = False
    return np.asarray((wait_h + start_h * starts)[first[:-1]])


def _settle(pick: np.ufunc, wait_h: Floats, near: Ints, far: Ints, link_h: Floats) -> None:
    """Pass waits along links until none changes. A link offers its own or its far end's."""
    before_h = None
    while before_h is None or (wait_h[near] != before_h).any():
        before_h = wait_h[near]
        pick.at(wait_h, near, np.maximum(link_h, wait_h[far]))
