"""The network reduced to segments: all that is joined without crossing a device."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.cases.schema import PROTECTIVE_DEVICES
from .cuts import Failures, failures
from .parts import DEAD
from .tree import Tree, bus_tree

MOMENTARY_H = 5 / 60 + 1e-4
"""A wait up to this counts as none (IEEE 1366). The slack admits 5 minutes typed as 0.0834."""


@dataclass(frozen=True)
class Segments:
    """A fault anywhere in a segment takes all of it out.

    A segment may hold no bus: a branch with a device at each end is one. A *site* is a segment
    with no branch: the loads and units of one bus, behind their transfer switch.
    """

    tree: Tree
    children: sparse.csr_array
    """Segments × segments: 1 at each one just below."""
    first_bus: Ints
    """Its highest bus, or the next one below if it holds none."""
    below: sparse.csr_array
    """Segments × buses, as signed subtrees: the buses in and below each."""
    switching_h: Floats
    """Time to work the device between it and its parent."""
    tripped: Ints
    """The highest segment that goes dark when this one is faulted."""
    of_bus: Ints
    of_branch: Ints
    """By position in the branch table; -1 for ties and for what no source reaches."""
    tie_switching_h: Floats
    """By position in the network's ties."""

    def isolated(self, faulted: sparse.csr_array) -> Failures:
        """Scenarios × segments with a 1 at each faulted one: it is dead, with its devices open."""
        return failures(faulted + faulted @ self.children, DEAD * faulted)


def has_fault_data(case: Case) -> bool:
    """Whether any branch states a failure rate."""
    return bool(case.branches["failure_rate_per_yr"].notna().any())


def require_fault_data(case: Case) -> None:
    """Refuse a case that says nothing of everyday faults."""
    if not has_fault_data(case):
        fix = "Add the columns failure_rate_per_yr and repair_h."
        problem = "everyday reliability needs fault data"
        raise MissingDataError(Issue(problem, fix, "branches.csv", None, "failure_rate_per_yr"))


def case_segments(case: Case, unit_buses: Ints | None = None) -> Segments:
    """Split the network at every device.

    A fault trips the nearest breaker, recloser or fuse towards the source, or else the source.
    With `operation.site_backup`, each of `unit_buses` that has a load is a site.
    """
    network, branches, operation = case.network, case.branches, case.settings.operation
    sites: dict[int, int] = {}
    if operation.site_backup and operation.islanding and unit_buses is not None:
        loaded = np.intersect1d(unit_buses, network.positions(case.loads["bus"]))
        sites = dict.fromkeys(loaded.tolist(), -1)
    ends = branches[["device_from", "device_to"]].to_numpy().tolist()
    times_h = branches["switching_h"].fillna(operation.switching_h).to_numpy()
    found: list[tuple[int, int, float, int]] = []
    of_bus = np.zeros(len(network.buses), dtype=np.int64)
    of_branch = np.full(len(branches), -1)

    def past(device: str, above: int, bus: int, row: int) -> int:
        if not device:
            return above
        tripped = len(found) if device in PROTECTIVE_DEVICES else found[above][3]
        found.append((above, bus, times_h[row], tripped))
        return len(found) - 1

    for bus, row in enumerate(network.branch.tolist()):
        if row < 0:
            of_bus[bus] = len(found)
            found.append((-1, bus, 0.0, len(found)))
        else:
            upper, lower = reversed(ends[row]) if network.flipped[bus] else ends[row]
            of_branch[row] = past(upper, of_bus[network.parent[bus]], bus, row)
            of_bus[bus] = past(lower, of_branch[row], bus, row)
        if bus in sites:
            sites[bus] = len(found)
            found.append((of_bus[bus], bus, operation.switching_h, found[of_bus[bus]][3]))
    above, first_bus, switching_h, tripped = np.array(found, dtype=float).T.copy()
    parent, first, buses = above.astype(np.int64), first_bus.astype(np.int64), bus_tree(case)
    end, child = np.searchsorted(first, buses.end[first]), np.flatnonzero(parent >= 0)
    site, tie_ends = np.array(list(sites.values()), dtype=np.int64), of_bus[buses.tie_ends]
    end[site], of_bus[first[site]] = site + 1, site
    # A site is its bus's subtree less those of the next buses.
    beyond = np.flatnonzero(np.isin(network.parent, first[site]))
    signs = np.append(np.ones(len(first)), -np.ones(len(beyond)))
    owner = np.append(np.arange(len(first)), of_bus[network.parent[beyond]])
    below = sparse.csr_array((signs, (owner, np.append(first, beyond))), (len(first), len(of_bus)))
    return Segments(
        tree=buses._replace(parent=parent, end=end, peak=below @ buses.peak, tie_ends=tie_ends),
        children=sparse.csr_array((np.ones(len(child)), (parent[child], child)), (len(end),) * 2),
        first_bus=first,
        below=below,
        switching_h=switching_h,
        tripped=tripped.astype(np.int64),
        of_bus=of_bus,
        of_branch=of_branch,
        tie_switching_h=times_h[network.ties],
    )
