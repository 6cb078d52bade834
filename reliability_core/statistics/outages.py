"""The distribution of the capacity that independent two-state units offer.

A unit of c kW is out with probability q, its forced outage rate, and is repaired in a mean of r
hours. As in the wind study, units are convolved one at a time:

    p′(x) = q p(x) + (1 − q) p(x − c)
    f′(x) = q f(x) + (1 − q) f(x − c) + (q / r) (p(x) − p(x − c))

p is the probability that x kW are up. f is its *flow*, per hour: p × (the repair rates of the units
that are out − the failure rates of those that are up). Summed over the levels below x, the flow is
how often capacity falls below x.
"""

from math import comb
from typing import Any

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel

PROBABILITY, FLOW, KEY, CHANNELS = range(4)
"""Columns of a state: p, f, its place in the order, then the kW that is up in each channel."""
OutageUnits = tuple[Floats, Ints, Floats, Floats, Bools]
"""Each unit's c, channel, q and r, and whether it forms a grid. The kW in a channel add up."""


def binomial(count: int, outage_rate: float) -> list[float]:
    """The probabilities that k = 0, 1 … of n equal units are up: `C(n, k) (1 − q)^k q^(n − k)`."""
    q = outage_rate
    return [comb(count, k) * (1 - q) ** k * q ** (count - k) for k in range(count + 1)]


@kernel(inner=True, inline=True)
def state_probability(outage_rate: Floats, state: Any) -> Any:
    """`Π (1 − q if up, else q)`. Bit i of `state`, a number or an array, is 1 if unit i is up."""
    probability = 1.0 + 0 * state
    for unit in range(len(outage_rate)):
        probability *= abs((state >> unit & 1) - outage_rate[unit])
    return probability


def every_outage(outage_rate: Floats) -> tuple[Bools, Floats]:
    """States × units, whether each is up; and each state's probability.

    For where it matters which units are out, and not only how many kW.
    """
    fails = np.flatnonzero(outage_rate)
    state = np.arange(2 ** len(fails))
    up = np.ones((len(state), len(outage_rate)), dtype=bool)
    up[:, fails] = state[:, None] >> np.arange(len(fails)) & 1
    return up, state_probability(outage_rate[fails], state)


def outage_states(
    units: OutageUnits, channels: int, may_die: bool, most: int, evenly: bool
) -> tuple[Floats, bool]:
    """The states of all the units by `convolve`, and whether they are exact."""
    count = len(units[0])
    room = np.empty((2 * min(most, 2 << count), CHANNELS + channels))
    first, last, exact = _convolve(units, np.arange(count), may_die, most, evenly, room)
    return room[first:last], exact


def with_unit(states: Floats, kw: float, channel: int, rate: float, repair_h: float) -> Floats:
    """One step of `convolve`, for a caller that merges states in its own way."""
    new = np.empty((2 * len(states), states.shape[1]))
    return new[: _add_one(states, new, len(states), kw, channel, rate, repair_h)]


@kernel(inner=True)
def convolve(
    units: OutageUnits, active: Ints, may_die: bool, most: int, evenly: bool, room: Floats
) -> tuple[int, int, bool]:
    """The states of the `active` units: from and to which row of `room`, and whether exact.

    Args:
        may_die: A state in which every grid-forming unit is out gets probability 0.
        most: To stay within so many states, close ones are merged at their mean.
        evenly: Merge by distance alone, which keeps a far tail. Otherwise unlikely states go first.
        room: Two halves, which take turns as units are added.
    """
    kw, channel, rate, repair_h, forms = units
    half, first, count, exact = len(room) // 2, 0, 1, True
    states, spare = room[:half], room[half:]
    for column in range(states.shape[1]):
        states[0, column] = 0.0
    states[0, PROBABILITY] = 1.0
    for unit in active:
        if rate[unit] == 0:
            states[0, CHANNELS + channel[unit]] += kw[unit]
    for forming in (True, False):
        for unit in active:
            if forms[unit] == forming and rate[unit] > 0:
                if 2 * count > most:
                    count, exact = _thin(states, count, most // 2, evenly), False
                count = _add_unit(
                    states, spare, count, kw[unit], channel[unit], rate[unit], repair_h[unit]
                )
                states, spare, first = spare, states, half - first
        if forming and may_die:
            states[0, PROBABILITY] = states[0, FLOW] = 0.0
    return first, first + count, exact


@kernel(inner=True)
def _add_unit(
    old: Floats, new: Floats, count: int, kw: float, channel: int, rate: float, repair_h: float
) -> int:
    """Merge the states with the unit down and up; both lists are in the order of their keys."""
    repairs_per_h = rate / repair_h
    # Unrelated factors, so that equal keys mean equal kW in every channel.
    shift = kw * np.exp(channel / (16 + channel))
    down = up = size = 0
    while up < count:
        is_down = down < count and old[down, KEY] <= old[up, KEY] + shift
        if is_down:
            source, key, chance = down, old[down, KEY], rate
            down += 1
        else:
            source, key, chance = up, old[up, KEY] + shift, 1 - rate
            up += 1
        flow = old[source, PROBABILITY] * (repairs_per_h if is_down else -repairs_per_h)
        flow += chance * old[source, FLOW]
        chance *= old[source, PROBABILITY]
        if size and key - new[size - 1, KEY] <= 1e-13 * key:
            new[size - 1, PROBABILITY] += chance
            new[size - 1, FLOW] += flow
            continue
        for column in range(CHANNELS, old.shape[1]):
            new[size, column] = old[source, column]
        new[size, PROBABILITY], new[size, FLOW], new[size, KEY] = chance, flow, key
        if not is_down:
            new[size, CHANNELS + channel] += kw
        size += 1
    return size


@kernel(inner=True)
def _thin(states: Floats, count: int, most: int, evenly: bool) -> int:
    """Merge the neighbours that matter least, keeping the mean. State 0 stays apart."""
    span = states[count - 1, KEY] - states[1, KEY]
    threshold = span / (most - 2) if evenly else 1e-6 * span / (most * most) + 1e-300
    while count > most:
        size = 2
        for source in range(2, count):
            last, own = states[size - 1, PROBABILITY], states[source, PROBABILITY]
            weight = 1.0 if evenly else min(last, own)
            if weight * (states[source, KEY] - states[size - 1, KEY]) > threshold:
                for column in range(states.shape[1]):
                    states[size, column] = states[source, column]
                size += 1
            elif own > 0:
                for column in range(KEY, states.shape[1]):
                    gap = states[source, column] - states[size - 1, column]
                    states[size - 1, column] += gap * own / (last + own)
                states[size - 1, PROBABILITY] += own
                states[size - 1, FLOW] += states[source, FLOW]
        count, threshold = size, threshold * 8
    return count


# Their entries from Python.
_convolve, _add_one = kernel(lean=True)(convolve), kernel(lean=True)(_add_unit)
