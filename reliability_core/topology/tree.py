"""A radial network as a cut sees it, whether its nodes are buses or segments."""

import math
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.growth import load_scale


class Tree(NamedTuple):
    """Nodes in depth-first order: those in and below n are n to `end[n] - 1`."""

    parent: Ints
    """-1 at a source."""
    end: Ints
    peak: Floats
    """The kW and kvar in and below each node, each load at its highest of the horizon."""
    tie_ends: Ints
    """By tie, like the next two: its two nodes."""
    rating_kva: Floats
    """Infinite where it has none, or where all the load would not reach it."""
    transfer_kw: Floats


def bus_tree(case: Case) -> Tree:
    """The tree whose nodes are the buses."""
    network, before = case.network, _peak_before(case)
    rating_kva = case.branches["rating_kva"].fillna(np.inf).to_numpy(float)[network.ties]
    rating_kva[rating_kva >= math.hypot(*before[-1])] = np.inf
    peak = before[network.end] - before[:-1]
    # Copies, since numba compiles a kernel again for arrays that are read-only.
    parent, end, tie_ends = network.parent.copy(), network.end.copy(), network.tie_ends.copy()
    return Tree(parent, end, peak, tie_ends, rating_kva, tie_transfer_kw(case))


def tie_transfer_kw(case: Case) -> Floats:
    """Each tie's `transfer_kw`: infinite where it has none, and 0 where the tie cannot be used.

    A tie that has one counts as a grid-forming unit, so it supplies nothing without islanding.
    """
    operation = case.settings.operation
    limit_kw = case.branches["transfer_kw"].fillna(np.inf).to_numpy()[case.network.ties]
    return np.where(operation.ties & (operation.islanding | np.isinf(limit_kw)), limit_kw, 0.0)


def _peak_before(case: Case) -> Floats:
    """Row b is the peak kW and kvar of the buses before b."""
    loads, years = case.loads, range(1, case.settings.horizon.years + 1)
    peak_kw, profile = loads["peak_kw"].to_numpy(float), loads["profile"]
    flat_kw = loads["average_kw"].fillna(loads["peak_kw"]).to_numpy(float)
    share = np.divide(flat_kw, peak_kw, out=np.ones(len(loads)), where=peak_kw > 0)
    highest = case.profiles.max().reindex(profile).fillna(1.0).to_numpy(float)
    share = np.where(profile == "", share, highest)
    share *= np.max([load_scale(case, year) for year in years], axis=0)
    total = np.zeros((len(case.network.buses) + 1, 2))
    power = np.column_stack([peak_kw, loads["peak_kvar"].abs()]) * share[:, None]
    np.add.at(total, case.network.positions(loads["bus"]) + 1, power)
    return np.cumsum(total, axis=0)
