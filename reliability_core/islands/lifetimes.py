"""How long an island lasts, as a weight on each moment of a walk along the clock.

With x the island's age over its mean life, the weight that lies beyond x is

    FIXED       1 − x     the life is the mean
    BY_TIME     exp(−x)   an exponential life: the share of all its hours that are this old
    BY_FAULT    E₂(x)     the same, where each fault counts once, by the mean over its own life

E₂ is the exponential integral. Late moments weigh little, so only some of the start times are
followed that far, and those stand for the rest.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expn

from dgsite.cases.arrays import Floats
from .._numba.kernels import kernel

CELLS = 256
"""Entries of a table for each mean life."""
_FINE = {1: 2.0, 2: 4.0, 4: 6.0, 8: 8.0, 16: 16.0}
_COARSE = {2: 1.0, 4: 2.5, 8: 5.0}
"""Every n-th start time is followed for so many mean lives."""
_FINE_STARTS = 256


class Lifetimes(NamedTuple):
    """One row for each of the three laws."""

    reach: Floats
    """For each start time, the mean lives for which it is followed."""
    reached: Floats
    """The weight of one start time's walk up to each age."""


@cache
def lifetimes(starts: int) -> Lifetimes:
    """The tables for a window with this many start times."""
    stages, number = _FINE if starts >= _FINE_STARTS else _COARSE, np.arange(starts)
    reach = np.max([lives * (number % nth == 0) for nth, lives in stages.items()], axis=0)
    age = np.arange(int(reach.max() * CELLS) + 2) / CELLS
    followed = np.maximum(1, starts - np.searchsorted(np.sort(reach), age[:-1], side="right"))
    random = [np.cumsum(-np.diff(beyond) / followed) for beyond in (np.exp(-age), expn(2, age))]
    return Lifetimes(
        np.array([np.ones(starts), reach, reach]),
        np.array([age / starts, *(np.append(0, weights) for weights in random)]),
    )


@kernel(inner=True, inline=True)
def weight_until(lives: Lifetimes, law: int, age: float) -> float:
    """The weight of a walk up to an age, in mean lives, that is within its reach."""
    cell = int(age * CELLS)
    low = lives.reached[law, cell]
    return float(low + (lives.reached[law, cell + 1] - low) * (age * CELLS - cell))
