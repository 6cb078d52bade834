"""Conditional value at risk: the mean of the worst share of weighted scenarios."""

from typing import NamedTuple

import numpy as np

from cases.arrays import Floats, Ints
from reliability_core.kernels import inner_kernel, lean_kernel


class Tail(NamedTuple):
    """Scenario s is worth `fixed[s]` plus the values of `parts[starts[s]:starts[s + 1]]`."""

    starts: Ints
    parts: Ints
    fixed: Floats
    weight: Floats
    share: float
    events: Ints
    """Event e owns the scenarios from `events[e]` up to `events[e + 1]`."""
    event_weight: Floats
    """What the weights of all its scenarios add up to, those left out here included."""


def no_tail() -> Tail:
    """No scenarios."""
    none = np.zeros(0, dtype=np.int64)
    return Tail(none, none, np.zeros(0), np.zeros(0), 1.0, none, np.zeros(0))


def value_at_risk(value: Floats, weight: Floats, share: float) -> float:
    """The value at which the worst `share` of the weight is used up."""
    order = np.argsort(-value, kind="stable")
    return float(
        value[order[min(int(np.searchsorted(np.cumsum(weight[order]), share)), len(order) - 1)]]
    )


@inner_kernel
def tail_mean(tail: Tail, part_value: Floats, scratch: Floats) -> float:
    """The mean, over events, of the mean of each one's worst share."""
    value, weight = scratch[0], scratch[1]
    for scenario in range(len(tail.weight)):
        total = tail.fixed[scenario]
        for position in range(tail.starts[scenario], tail.starts[scenario + 1]):
            total += part_value[tail.parts[position]]
        value[scenario], weight[scenario] = total, tail.weight[scenario]
    taken = 0.0
    for event in range(len(tail.event_weight)):
        first, last = tail.events[event], tail.events[event + 1]
        wanted = tail.share * tail.event_weight[event]
        taken += _worst_sum(value[first:last], weight[first:last], wanted)
    return taken / tail.share


@lean_kernel
def _worst_sum(value: Floats, weight: Floats, wanted: float) -> float:
    """Σ weight × value over the worst `wanted` of the weight, by quickselect: no sorting."""
    count, taken = len(value), 0.0
    while count:
        pivot = value[count // 2]
        above = above_sum = equal = 0.0
        for i in range(count):
            over = weight[i] if value[i] > pivot else 0.0
            above += over
            above_sum += over * value[i]
            equal += weight[i] if value[i] == pivot else 0.0
        keep_above = above > wanted
        if not keep_above:
            taken += above_sum + min(equal, wanted - above) * pivot
            wanted -= above + equal
            if wanted <= 0:
                break
        size = 0
        for i in range(count):
            keep = value[i] > pivot if keep_above else value[i] < pivot
            value[size], weight[size] = value[i], weight[i]
            size += keep
        count = size
    return taken
