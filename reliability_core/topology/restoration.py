"""Who waits how long after each everyday fault, and which islands are left."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from ..states.series import distinct_rows
from .segments import require_fault_data
from .shapes import BY_FAULT, BY_TIME, FIXED, Shapes, tag_words
from .switching import fault_switching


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


def restoration(case: Case, timed: bool, unit_buses: Ints | None = None) -> Restoration:
    """Work through every fault, with its rate per year and its repair time r in hours.

    The faulted segment waits r. The rest of what tripped waits min(r, w), with w from
    `fault_switching`, and what no source then reaches is an island for r − w. This is failure
    mode and effect analysis, by the rules of docs/everyday-faults.md.

    Args:
        timed: Whether islands of different durations are kept apart, as batteries need.
        unit_buses: Where units may stand. With `operation.site_backup` they serve their own bus
            in the faulted segment.
    """
    require_fault_data(case)
    switching, buses = fault_switching(case, unit_buses), len(case.network.buses)
    segments, below = switching.segments, switching.segments.below
    keys = np.column_stack([switching.zone, switching.repair_h])
    faults, fault_of = np.unique(keys, axis=0, return_inverse=True)
    of_branch = np.full(len(case.branches), -1)
    of_branch[switching.rows] = fault_of = fault_of.reshape(-1)
    every, zone, repair_h = np.arange(len(faults)), faults[:, 0].astype(np.int64), faults[:, 1]
    fault, child = segments.children[zone].nonzero()
    upstream_h = np.minimum(repair_h, switching.upstream_h[zone])
    wait_h = np.minimum(repair_h[fault], switching.wait_h[child])

    def by_fault(values: Floats, rows: Ints, columns: Ints, width: int) -> sparse.csr_array:
        return sparse.csr_array((values, (rows, columns)), (len(faults), width))

    hours = np.concatenate([upstream_h, -upstream_h, repair_h, -repair_h[fault], wait_h])
    rows = np.concatenate([every, every, every, fault, fault])
    tops = np.concatenate([segments.tripped[zone], zone, zone, child, child])

    # Each island that forms, and then again each that forms at once.
    forms = np.flatnonzero((switching.island[child] == child) & (wait_h < repair_h[fault]))
    listed = np.append(forms, forms[wait_h[forms] == 0])
    fault, child, wait_h = fault[listed], child[listed], wait_h[listed]
    stay_h, again = repair_h[fault] - wait_h, np.arange(len(listed)) >= len(forms)
    times = case.settings.simulation.fault_times if timed else "fixed"
    law = np.full(len(listed), FIXED) if times == "fixed" else np.where(again, BY_FAULT, BY_TIME)
    # An exponential repair that has outlasted a fixed wait still has its mean to go.
    life_h = timed * (repair_h[fault] if times == "fixed-switching" else stay_h)
    # One draw scales both wait and repair, so over an island's hours the mean wait is doubled.
    idle_h = wait_h * (2 if times == "exponential" else 1)
    idle_h *= timed and any(t.schedule for t in case.settings.technologies.values())
    member = np.flatnonzero(switching.island >= 0)
    held = np.ones(len(member)), (switching.island[member], member)
    count, tie_kw = below.shape[0], switching.tie_kw[child]
    signs = sparse.csr_array(held, (count, count))[child] @ below
    found = Shapes(case.network, signs, tie_kw, np.zeros_like(law), life_h, law, idle_h)
    tags = tag_words(found.tags(np.arange(buses), 0))
    first, island = distinct_rows(np.column_stack([tags, tie_kw, life_h, idle_h, law]))
    return Restoration(
        rate_per_yr=np.bincount(fault_of, switching.rate_per_yr, len(faults)).astype(float),
        of_branch=of_branch,
        interrupted=by_fault(np.sign(hours), rows, tops, count) @ below,
        waited_h=by_fault(hours, rows, tops, count) @ below,
        shapes=found.take(first),
        island_h=by_fault(stay_h[~again], fault[~again], island[~again], len(first)),
        seamless=by_fault(np.ones(again.sum()), fault[again], island[again], len(first)),
    )
