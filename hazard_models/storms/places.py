"""Where on Earth a feeder's buses and sections are, in degrees north and east."""

import numpy as np
from numpy.typing import ArrayLike

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case

KM_PER_DEGREE = 111.12


def east_of(longitude: ArrayLike, reference: ArrayLike = 0.0) -> Floats:
    """Degrees east of a reference, the short way round: from −180 to 180."""
    return np.asarray((np.subtract(longitude, reference) + 180) % 360 - 180)


def given_places(case: Case) -> Floats:
    """Buses × 2, in the network's order. NaN where unknown, for which exports also write 0, 0."""
    table = case.buses.set_index("bus").reindex(list(case.network.buses))
    places: Floats = table[["latitude", "longitude"]].to_numpy(float, copy=True)
    places[np.isnan(places).any(axis=1) | ~places.any(axis=1)] = np.nan
    return places


def bus_places(case: Case) -> Floats | None:
    """Buses × 2; None if no bus has a place. Longitudes run on unbroken across the date line.

    A bus without one lies on the bus that feeds it, and a source on the next bus that has one.
    """
    places, parent = given_places(case), case.network.parent
    known = np.flatnonzero(~np.isnan(places[:, 0]))
    if not len(known):
        return None
    first = places[known[0], 1]
    places[:, 1] = east_of(first) + east_of(places[:, 1], first)
    for bus in np.flatnonzero(np.isnan(places[:, 0])).tolist():
        following = known[min(int(np.searchsorted(known, bus)), len(known) - 1)]
        places[bus] = places[parent[bus] if parent[bus] >= 0 else following]
    return places


def section_places(case: Case) -> Floats | None:
    """Branches × 2: the middle of each. One that no source reaches lies at the first source."""
    if (places := bus_places(case)) is None:
        return None
    index, sides = case.network.index, ("from_bus", "to_bus")
    ends = [[index.get(bus, 0) for bus in case.branches[side].tolist()] for side in sides]
    return np.asarray(places[np.array(ends, dtype=np.int64)].mean(axis=0))


def merged_places(places: Floats, most: int) -> tuple[Floats, Ints]:
    """At most so many places, each the mean of a square's, and which stands for each given one."""
    side = 1e-6
    while True:
        square = np.floor((places - places.min(axis=0)) / side) @ [1, 1j]
        found, which, counts = np.unique(square, return_inverse=True, return_counts=True)
        if len(found) <= most:
            sums = [np.bincount(which, column) for column in places.T]
            return np.column_stack(sums) / counts[:, None], which
        side = max(1.5 * side, np.ptp(places, axis=0).max() / most)
