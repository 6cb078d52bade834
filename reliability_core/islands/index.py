"""An index that is a weighted sum of island shortfalls."""

from dataclasses import dataclass, replace

import numpy as np

from dgsite.cases.arrays import Floats

from .shedding import ENERGY, SHARE
from .table import IslandTable, mean_profile


@dataclass(frozen=True)
class IslandIndex:
    """`constant + Σ weight × shortfall`. Indices on one table add, and scale by a number
    that is not negative."""

    table: IslandTable
    weight: Floats
    """Islands × 2 × kinds, as shortfalls are."""
    constant: float = 0.0

    def by_island(self, shortfall: Floats) -> Floats:
        """Each island's part of the index."""
        return np.asarray((self.weight * shortfall).sum(axis=(1, 2)))

    def value(self, shortfall: Floats) -> float:
        """The index, given every island's shortfall."""
        return float(self.constant + self.by_island(shortfall).sum())

    def when_dead(self) -> Floats:
        """Each island's part of the index when nothing supplies it."""
        unserved = self.weight[:, SHARE] + self.weight[:, ENERGY] * mean_profile(self.table)
        return np.asarray(unserved.sum(axis=1))

    def __add__(self, other: "IslandIndex") -> "IslandIndex":
        return replace(
            self, weight=self.weight + other.weight, constant=self.constant + other.constant
        )

    def __mul__(self, factor: float) -> "IslandIndex":
        return replace(self, weight=self.weight * factor, constant=self.constant * factor)


def island_index(
    table: IslandTable, row: int, weight: Floats, constant: float = 0.0
) -> IslandIndex:
    """An index that weights one row of the shortfalls, `SHARE` or `ENERGY`."""
    both = np.zeros((len(table.load_kw), 2, len(table.kind_series)))
    both[:, row] = weight
    return IslandIndex(table, both, constant)
