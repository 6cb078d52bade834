"""Many scenarios of damage to one tree, cut in one call."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from .._numba.references import by_reference
from .parts import DEAD, SOUND, Parts, new_parts, split
from .ties import FED
from .tree import Tree


class Failures(NamedTuple):
    """Scenario s owns the items and the marks from its start up to that of s + 1."""

    starts: Ints
    items: Ints
    """What has failed, as `split` takes it."""
    mark_starts: Ints
    marks: Ints
    """Rows of a node that is among its items, and its `Parts.state`."""


def failures(failed: sparse.csr_array, states: sparse.csr_array | None = None) -> Failures:
    """From what has failed (scenarios × items) and the states that are not sound (× nodes)."""
    states = sparse.csr_array(failed.shape) if states is None else states
    failed.sort_indices()
    marks = np.column_stack([states.indices, states.data])
    arrays = failed.indptr, failed.indices, states.indptr, marks
    return Failures(*(np.array(each, np.int64, order="C") for each in arrays))


class Cuts(NamedTuple):
    """What the scenarios leave. An *island* is parts that are joined and that no source reaches."""

    parts: NDArray[np.int32]
    """Rows of a part's cut point, its island, and that of the part above; -1 for no island."""
    islands: NDArray[np.int32]
    """Rows of an island's scenario, its first cut point, and whether it is a dead part."""
    tie_kw: Floats
    """By island: what ties with a limit bring in."""
    links: Ints
    """Rows of a scenario, a tie, and the cut points of the parts at its ends; -1 for `FED`."""
    link_kw: Floats
    """Rows of `Joins.limit_kw` and `Joins.passed_kw`."""
    held: Bools
    """By tie, like the next: whether its rating limits it in some scenario."""
    kept_open: Bools
    starts: Ints
    """Scenario s owns the parts from `starts[s]` up to `starts[s + 1]`."""


def cut(tree: Tree, damage: Failures, with_links: bool = False) -> Cuts:
    """Cut the tree in each scenario, and close its ties."""
    ties = len(tree.transfer_kw)
    grid_fails = bool(damage.items.max(initial=0) == len(tree.end) + ties)
    parts = new_parts(tree, every_source=grid_fails)
    most = len(damage.items) + grid_fails * (len(damage.starts) - 1) * int((tree.parent < 0).sum())
    out = Cuts(
        parts=np.empty((most, 3), np.int32),
        islands=np.empty((most, 3), np.int32),
        tie_kw=np.empty(most),
        links=np.empty((0, 4), np.int64),
        link_kw=np.empty((0, 2)),
        held=np.zeros(ties, bool),
        kept_open=np.zeros(ties, bool),
        starts=np.zeros(len(damage.starts), np.int64),
    )
    count, islands, links = _cut(parts, damage, out)
    if with_links and links:  # only now is their number known
        out = out._replace(links=np.empty((links, 4), np.int64), link_kw=np.empty((links, 2)))
        _cut(parts, damage, out)
    return Cuts(out.parts[:count], out.islands[:islands], out.tie_kw[:islands], *out[3:])


@kernel(lean=True)
def _cut(room: Parts, damage: Failures, out: Cuts) -> tuple[int, int, int]:
    """Returns the counts of parts, islands and links."""
    parts = by_reference(room)
    joins, top, state = parts.joins, parts.top, parts.state
    size = islands = links = 0
    for row in range(len(damage.starts) - 1):
        for mark in range(damage.mark_starts[row], damage.mark_starts[row + 1]):
            state[damage.marks[mark, 0]] = damage.marks[mark, 1]
        count, found = split(parts, damage.items[damage.starts[row] : damage.starts[row + 1]])
        before = size - 1
        for part in range(1, count):
            group, above = joins.group[part], parts.above[part]
            if group == part:
                out.islands[islands, 0], out.islands[islands, 1] = row, top[part]
                out.islands[islands, 2] = state[top[part]] == DEAD
                out.parts[size, 1], out.tie_kw[islands] = islands, joins.tie_kw[part]
                islands += 1
            out.parts[size, 0], state[top[part]] = top[part], SOUND
            out.parts[size, 1] = -1 if group == FED else out.parts[before + group, 1]
            out.parts[size, 2] = -1 if above == FED else out.parts[before + above, 1]
            size += 1
        out.starts[row + 1] = size
        for link in range(found):
            tie, kw = joins.tie[link], joins.limit_kw[link]
            one, other, transfer_kw = (
                joins.ends[link, 0],
                joins.ends[link, 1],
                parts.transfer_kw[tie],
            )
            if 0 < kw < transfer_kw:
                out.held[tie] = True
            if kw == 0 and transfer_kw == np.inf and joins.group[one] != joins.group[other]:
                out.kept_open[tie] = True
            if links < len(out.links):
                out.links[links, 0], out.links[links, 1] = row, tie
                out.links[links, 2] = -1 if one == FED else top[one]
                out.links[links, 3] = -1 if other == FED else top[other]
                out.link_kw[links, 0], out.link_kw[links, 1] = kw, joins.passed_kw[link]
            links += 1
    return size, islands, links
