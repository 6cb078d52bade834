"""An index that is a weighted sum of island shortfalls."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats
from .shedding import ENERGY, SHARE
from .table import IslandTable


@dataclass(frozen=True)
class IslandIndex:
    """`constant + Σ weight × shortfall`. Indices on one table add, and scale by a number
    that is not negative."""

    table: IslandTable
    weight: Floats
    """Islands × 2 × kinds, as shortfalls are."""
    constant: float = 0.0
    shares: sparse.csr_array | None = None
    """In storms, scenarios × islands: what turns an island's part into its worth in each."""

    def by_island(self, shortfall: Floats) -> Floats:
        """Each island's part of the index."""
        return np.asarray((self.weight * shortfall).sum(axis=(1, 2)))

    def value(self, shortfall: Floats) -> Any:
        """The index, given every island's shortfall; in storms, its value in each scenario."""
        parts = self.by_island(shortfall)
        return self.constant + (parts.sum() if self.shares is None else self.shares @ parts)

    def when_dead(self) -> Floats:
        """Each island's part of the index when nothing supplies it."""
        unserved = self.weight[:, SHARE] + self.weight[:, ENERGY] * self.table.mean_profile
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
