"""Latitude and longitude, where a file's map coordinates surely are such."""

import numpy as np

from ..arrays import Floats
from .feeder import Feeder

_KM_PER_DEGREE, _FEWEST_LINES = 111.12, 5
_STRAIGHTNESS = (0.5, 1.1)
"""The distance between a line's ends, per unit of its length, in the median."""


def find_degrees(feeder: Feeder) -> None:
    """Take x and y as longitude and latitude if the file says so, or its lines' lengths do.

    Those must fit the distances on the globe, and better than with the two swapped.
    """
    placed = {name: (b.x, b.y) for name, b in feeder.buses.items() if b.x or b.y}
    xy = np.array(list(placed.values()), dtype=float).reshape(-1, 2)
    if not len(xy) or not (np.abs(xy) <= [180, 90]).all():
        return
    if not feeder.in_degrees:
        lines = [
            b for b in feeder.branches if b.length_km and {b.from_bus, b.to_bus} <= placed.keys()
        ]
        lines = [b for b in lines if placed[b.from_bus] != placed[b.to_bus]]
        if len(lines) < _FEWEST_LINES:
            return
        ends = np.array([(placed[b.from_bus], placed[b.to_bus]) for b in lines], dtype=float)
        km = np.array([line.length_km for line in lines])
        straight, swapped = _distance_km(ends) / km, _distance_km(ends[..., ::-1]) / km
        if not _STRAIGHTNESS[0] <= np.median(straight) <= _STRAIGHTNESS[1]:
            return
        if np.abs(xy).max() <= 90 and _scatter(swapped) < 1.2 * _scatter(straight):
            return
        feeder.assumed.append("Places: x and y are longitude and latitude, as lines' lengths fit.")
    for name, (east, north) in placed.items():
        feeder.buses[name].longitude, feeder.buses[name].latitude = east, north


def _distance_km(ends: Floats) -> Floats:
    east, north = (ends[:, 1] - ends[:, 0]).T
    across = ((east + 180) % 360 - 180) * np.cos(np.radians(ends[:, 0, 1]))
    return np.asarray(_KM_PER_DEGREE * np.hypot(across, north))


def _scatter(ratios: Floats) -> float:
    return float(np.median(np.abs(ratios - 1)))
