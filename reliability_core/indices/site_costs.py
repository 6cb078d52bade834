"""What a plan pays once for each site: a bus and a technology."""

from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from ..components.units import Units


@dataclass(frozen=True, eq=False)
class SiteCosts:
    """Σ over sites of the `amount` of the first unit that a plan builds there."""

    amount: Floats
    """For each chosen unit."""
    members: Ints
    """Sites × their units, the earliest first. The last is repeated to fill a row."""

    def __call__(self, kw: Floats) -> Floats:
        """From plans × units."""
        *earlier, last = self.members.T
        if not earlier:
            return np.asarray(np.einsum("ij,j->i", kw > 0, self.amount))
        built = kw > 0
        paid = built[:, last] * self.amount[last]
        for units in reversed(earlier):
            paid = np.where(built[:, units], self.amount[units], paid)
        return np.asarray(np.ascontiguousarray(paid).sum(axis=1))


def site_members(units: Units) -> Ints:
    """The `members` of the chosen units' sites."""
    bus, technology, year = (a[: units.chosen] for a in (units.bus, units.technology, units.year))
    # A generator that may be retired pays nothing, and spares no new unit its cost.
    own = units.installed[: units.chosen] * np.arange(1, units.chosen + 1)
    site = np.unique(np.column_stack([own, bus, technology]), axis=0, return_inverse=True)[1]
    count = np.bincount(site)
    place = np.minimum(np.arange(count.max(initial=1)), count[:, None] - 1)
    return np.asarray(np.lexsort((year, site))[(np.cumsum(count) - count)[:, None] + place])
