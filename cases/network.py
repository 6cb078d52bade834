"""The radial network as arrays, with buses in depth-first order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Bools, Floats, Ints

LOOPS_LISTED = 200


@dataclass(frozen=True)
class Network:
    """A tree under each source. The buses below bus `b` are `b` to `end[b] - 1`."""

    buses: tuple[str, ...]
    index: dict[str, int]
    parent: Ints
    """The next bus towards the source; -1 at a source."""
    branch: Ints
    """Position in the branch table of the branch from the parent; -1 at a source."""
    flipped: Bools
    """Whether that branch was typed with its `to_bus` towards the source."""
    end: Ints
    source: Ints
    """Position in the case's sources of the one that feeds each bus."""
    ties: Ints
    """Positions in the branch table of the normally open branches."""
    tie_ends: Ints
    """Their two buses: ties × 2."""
    loops: tuple[tuple[int, ...], ...]
    """The branches of each closed loop or path between sources. None in a valid case."""

    def positions(self, buses: Iterable[str]) -> Ints:
        """The position of each named bus."""
        return np.array([self.index[bus] for bus in buses], dtype=np.int64)

    def at_buses(self, by_branch: Iterable[float], at_source: float = 0.0) -> Floats:
        """For each bus, the value of the branch that feeds it."""
        return np.append(np.asarray(by_branch, dtype=float), at_source)[self.branch]

    def sum_below(self, by_bus: Floats) -> Floats:
        """For each bus, the sum over itself and all below it, along the first axis."""
        total = by_bus.astype(float)
        for bus in np.flatnonzero(self.parent >= 0)[::-1].tolist():
            total[self.parent[bus]] += total[bus]
        return total

    def sum_above(self, by_bus: Floats) -> Floats:
        """For each bus, the sum over its path from the source, along the first axis."""
        total = by_bus.astype(float)
        for bus in np.flatnonzero(self.parent >= 0).tolist():
            total[bus] += total[self.parent[bus]]
        return total


def build_network(branches: pd.DataFrame, sources: Sequence[str]) -> Network:
    """Walk the closed branches from each source. Buses that none reaches are left out."""
    starts, ends = branches["from_bus"].tolist(), branches["to_bus"].tolist()
    is_open = branches["normally_open"].to_numpy()
    links: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for row in np.flatnonzero(~is_open).tolist():
        links[starts[row]].append((ends[row], row))
        links[ends[row]].append((starts[row], row))

    index: dict[str, int] = {}
    found: list[tuple[int, int, int]] = []
    closing: set[int] = set()
    seen = set(sources)
    for number, root in enumerate(dict.fromkeys(sources)):
        stack = [(root, -1, -1)]
        while stack:
            bus, above, via = stack.pop()
            index[bus] = len(found)
            found.append((above, via, number))
            below = []
            for other, row in links[bus]:
                if other not in seen:
                    seen.add(other)
                    below.append((other, index[bus], row))
                elif row != via:
                    closing.add(row)
            stack.extend(reversed(below))

    parent, branch, source = np.array(found, dtype=np.int64).reshape(-1, 3).T.copy()
    end = np.arange(1, len(found) + 1)
    for child in np.flatnonzero(parent >= 0)[::-1].tolist():
        end[parent[child]] = max(end[parent[child]], end[child])
    ties = [r for r in np.flatnonzero(is_open).tolist() if starts[r] in index and ends[r] in index]
    tie_ends = [(index[starts[row]], index[ends[row]]) for row in ties]
    flipped = [row >= 0 and starts[row] == bus for bus, row in zip(index, branch, strict=True)]
    return Network(
        buses=tuple(index),
        index=index,
        parent=parent,
        branch=branch,
        flipped=np.array(flipped, dtype=bool),
        end=end,
        source=source,
        ties=np.array(ties, dtype=np.int64),
        tie_ends=np.array(tie_ends, dtype=np.int64).reshape(-1, 2),
        loops=tuple(
            (row, *_path(parent, branch, index[starts[row]], index[ends[row]]))
            for row in sorted(closing)[:LOOPS_LISTED]
        ),
    )


def _path(parent: Ints, branch: Ints, a: int, b: int) -> list[int]:
    """The branches between two buses, through the sources if they have different ones."""
    rows = []
    while a != b:
        a, b = max(a, b), min(a, b)
        if branch[a] >= 0:
            rows.append(int(branch[a]))
        a = int(parent[a])
    return rows
