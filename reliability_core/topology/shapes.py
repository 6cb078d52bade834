"""Islands as sets of buses."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.network import Network

Tags = NDArray[np.uint64]
FIXED, BY_TIME, BY_FAULT = range(3)
"""An island's life: its mean, or exponential and weighed by the hour or by the fault."""


@dataclass(frozen=True)
class Shapes:
    """Each island is a signed sum of subtrees: all below some buses, less all below others."""

    network: Network
    signs: sparse.csr_array
    """Islands × buses: +1 or -1 at the top of each subtree."""
    tie_kw: Floats
    """What limited ties bring in; it never fails and holds the island up."""
    window: Ints
    """Which stretch of load and weather it meets."""
    duration_h: Floats
    """How long it stands alone on average, which matters to batteries and in a timed window."""
    lifetime: Ints | None = None
    """The law of that time. None: `FIXED`."""
    wait_h: Floats | None = None
    """How long its batteries have been off the grid, and so off their cycle, when it forms."""
    dead: Bools | None = None
    """Whether it is a damaged zone, in which units supply nothing."""

    def __len__(self) -> int:
        return len(self.tie_kw)

    def take(self, islands: Ints) -> "Shapes":
        """Some of the islands."""
        own = {name: value for name, value in vars(self).items() if name != "network"}
        return replace(self, **{name: v[islands] for name, v in own.items() if v is not None})

    def total(self, by_bus: Floats) -> Floats:
        """The sum over each island's buses of a buses × columns array."""
        below = self.network.sum_below(np.hstack([by_bus, by_bus != 0]))
        total, count = np.hsplit(self.signs @ below, 2)
        # Subtracting subtrees leaves rounding dust where the sum is of nothing.
        return np.where(count > 0, total, 0.0)

    def spread(self, by_island: Floats) -> Floats:
        """For each bus, the sum over the islands that hold it."""
        return self.network.sum_above(self.signs.T @ by_island)

    def tags(self, buses: Ints, salt: int) -> Tags:
        """A 64-bit tag that islands share when they hold the same ones of `buses`; 0 if none."""
        own = np.zeros(len(self.network.buses) + 1, dtype=np.uint64)
        own[buses + 1] = np.random.default_rng(salt).integers(
            2**64, size=len(buses), dtype=np.uint64
        )
        before = np.cumsum(own)
        below = (before[self.network.end] - before[:-1])[self.signs.indices]
        # A sign is 0 where a tie puts back a subtree that was cut out.
        signed = below * self.signs.data.astype(np.int64).astype(np.uint64)
        running = np.cumsum(np.append(np.uint64(0), signed))
        return np.asarray(np.diff(running[self.signs.indptr]))

    def members(self, buses: Ints) -> sparse.csr_array:
        """Islands × `buses`: which of them each island holds."""
        order = np.argsort(buses, kind="stable")
        tops, top = np.unique(self.signs.indices, return_inverse=True)
        first, last = np.searchsorted(buses[order], [tops, self.network.end[tops]])
        starts = np.append(0, np.cumsum(last - first))
        inside = order[np.arange(starts[-1]) + np.repeat(first - starts[:-1], last - first)]
        below = sparse.csr_array((np.ones(len(inside)), inside, starts), (len(tops), len(buses)))
        signs = sparse.csr_array((self.signs.data, top, self.signs.indptr), (len(self), len(tops)))
        held = signs @ below
        held.eliminate_zeros()
        held.sort_indices()
        return held


def subtrees(network: Network, tops: Ints, window: Ints) -> Shapes:
    """One island for all that is below each of `tops`."""
    count = len(tops)
    signs = sparse.csr_array(
        (np.ones(count), tops, np.arange(count + 1)), (count, len(network.buses))
    )
    return Shapes(network, signs, np.zeros(count), window, np.zeros(count))


def tag_words(tags: Tags) -> Floats:
    """Tags as two columns of floats, which hold them exactly."""
    return np.column_stack(np.divmod(tags, np.uint64(2**32))).astype(float)
