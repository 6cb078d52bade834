"""Weighted clustering by repeated halving, which needs no random start."""

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints

_AXES = 6
_POINTS = 20_000
"""More points than this are first gathered on a grid."""
_SETTLING = 2


def clusters(points: Floats, weight: Floats, count: int, start: Ints | None = None) -> Ints:
    """The group, of at most `count`, of each of points × coordinates.

    The groups with the most weighted scatter are halved by 2-means until there are enough.
    With `start` those groups, numbered from 0, are the first ones, and are only ever divided.
    """
    start = np.zeros(len(points), dtype=np.int64) if start is None else start
    points = _main_axes(points, weight)
    if len(points) <= _POINTS:
        return _halved(points, weight, count, start.copy())
    _, first, box = np.unique(_boxes(points, start), return_index=True, return_inverse=True)
    mass = np.bincount(box, weight).astype(float)
    return _halved(_means(points, weight, box, len(mass)), mass, count, start[first])[box]


def _main_axes(points: Floats, weight: Floats) -> Floats:
    """The points about their mean, on at most `_AXES` principal axes."""
    centred = points - weight @ points / weight.sum()
    if points.shape[1] <= _AXES:
        return np.asarray(centred)
    axes = np.linalg.eigh(centred.T @ (centred * weight[:, None]))[1]
    return np.asarray(centred @ axes[:, -_AXES:])


def _boxes(points: Floats, start: Ints) -> Ints:
    """Each point's box, on a grid with about half a million of them."""
    side = min(4096, max(6, int((2**19 / (start.max() + 1)) ** (1 / max(points.shape[1], 1)))))
    box = start
    for column in points.T:
        low, high = column.min(), column.max()
        if high > low:
            box = box * (side + 1) + ((column - low) * (side / (high - low))).astype(np.int64)
    return box


def _means(points: Floats, weight: Floats, group: Ints, count: int) -> Floats:
    members = sparse.csc_array((weight, group, np.arange(len(group) + 1)), (count, len(group)))
    mass = np.bincount(group, weight, count)
    return np.asarray(members @ points / np.maximum(mass, 1e-300)[:, None])


def _halved(points: Floats, weight: Floats, count: int, group: Ints) -> Ints:
    groups = int(group.max()) + 1
    alike = 1e-24 * float((points**2).max(initial=0.0))
    while groups < count and points.size:
        offset = points - _means(points, weight, group, groups)[group]
        variance = _means(offset**2, weight, group, groups)
        spread = variance.sum(axis=1)
        scatter = np.where(spread > alike, spread * np.bincount(group, weight, groups), 0.0)
        # Halving leaves a quarter of the scatter at the least, so these would all be next.
        widest = np.argsort(-scatter, kind="stable")[: count - groups]
        widest = widest[scatter[widest] > scatter.max() / 4]
        if not len(widest):
            break
        rank = np.full(groups, -1)
        rank[widest] = np.arange(len(widest))
        inside = np.flatnonzero(rank[group] >= 0)
        own, offset = rank[group[inside]], offset[inside]
        far = offset[np.arange(len(own)), variance[widest].argmax(axis=1)[own]] > 0
        for _ in range(_SETTLING):
            halves = _means(offset, weight[inside], 2 * own + far, 2 * len(widest))
            across, middle = halves[1::2] - halves[::2], (halves[1::2] + halves[::2]) / 2
            far = np.einsum("ij,ij->i", offset - middle[own], across[own]) > 0
        group[inside[far]] = groups + own[far]
        groups += len(widest)
    return group
