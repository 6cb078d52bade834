"""Where storm damage is cut out: at the damaged section itself, or at the devices around it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Ints
from dgsite.cases.case import Case
from .cuts import Failures, failures
from .parts import DEAD
from .segments import Segments, case_segments
from .tree import Tree, bus_tree


@dataclass(frozen=True)
class Isolation:
    """Damage comes as scenarios × items: the branch into each bus, each tie, and the grid."""

    tree: Tree
    node: Ints
    """By item: what it takes out of `tree`, as `split` numbers that."""
    segments: Segments | None = None
    opened: sparse.csr_array | None = None
    """Segments × segments: the devices that are opened below a dead one."""

    @property
    def zones(self) -> bool:
        """Whether a damaged node is dead."""
        return self.segments is not None

    def failures(self, failed: sparse.csr_array) -> Failures:
        """The damage as cuts of `tree`."""
        if self.opened is None:
            return failures(failed)
        dead, opened, others = self._struck(failed)
        return failures(sparse.hstack([dead + opened, others], format="csr"), DEAD * dead)

    def bus_failures(self, failed: sparse.csr_array) -> Failures:
        """The same as cuts of the tree of buses. The segments must have no sites."""
        if self.segments is None:
            return failures(failed)
        (dead, opened, others), segments = self._struck(failed), self.segments
        has_bus = segments.of_bus[segments.first_bus] == np.arange(dead.shape[1])
        dead_buses = dead @ sparse.diags_array(has_bus * 1.0) @ segments.below
        cuts = sparse.hstack([(dead + opened) @ segments.below, others], format="csr")
        return failures(cuts, DEAD * dead_buses)

    def as_buses(self, signs: sparse.csr_array) -> sparse.csr_array:
        """Signed subtrees of `tree` as those of buses."""
        return signs if self.segments is None else signs @ self.segments.below

    def _struck(self, failed: sparse.csr_array) -> tuple[sparse.csr_array, ...]:
        """By scenario: the dead segments, those cut off from them, and the ties and the grid."""
        nodes, items = len(self.tree.end), len(self.node)
        onto = np.ones(items), self.node, np.arange(items + 1)
        struck = (failed @ sparse.csr_array(onto, (items, self.node[-1] + 1))).sign()
        return struck[:, :nodes], struck[:, :nodes] @ self.opened, struck[:, nodes:]


def at_sections(case: Case) -> Isolation:
    """Each damaged branch is cut out, with or without a switch."""
    tree = bus_tree(case)
    return Isolation(tree, np.arange(len(tree.end) + len(tree.transfer_kw) + 1))


def at_devices(case: Case, unit_buses: Ints, sites: bool = True) -> Isolation:
    """All that a damaged branch reaches without crossing a device is dead.

    What hangs below a dead zone with no unit and no tie is dark for exactly as long, so it is left
    on the zone. That spares a part for every fused lateral.
    """
    segments = case_segments(case, unit_buses if sites else None)
    tree, nodes = segments.tree, len(segments.tripped)
    supplies = np.append(segments.of_bus[unit_buses], tree.tie_ends[tree.transfer_kw > 0])
    before = np.append(0, np.cumsum(np.bincount(supplies, minlength=nodes)))
    opened = segments.children @ sparse.diags_array(1.0 * (before[tree.end] > before[:-1]))
    into_bus = np.append(segments.of_branch, 0)[case.network.branch]
    node = np.append(into_bus, nodes + np.arange(len(tree.transfer_kw) + 1))
    return Isolation(tree, node, segments, opened)
