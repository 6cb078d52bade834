"""Conditional value at risk: the mean of the worst share of weighted scenarios."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel

_FIRST_SHARE = 1.2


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
    most: Floats
    """What each scenario is worth with no supply. It falls within each event."""

    @property
    def work_us(self) -> float:
        """Roughly what `tail_mean` costs."""
        return (len(self.parts) + 20 * len(self.weight)) * min(1.0, 3 * self.share) / 1500


def no_tail() -> Tail:
    """No scenarios."""
    none = np.zeros(0, dtype=np.int64)
    return Tail(none, none, np.zeros(0), np.zeros(0), 1.0, none, np.zeros(0), np.zeros(0))


def value_at_risk(value: Floats, weight: Floats, share: float) -> float:
    """The value at which the worst `share` of the weight is used up."""
    order = np.argsort(-value, kind="stable")
    return float(
        value[order[min(int(np.searchsorted(np.cumsum(weight[order]), share)), len(order) - 1)]]
    )


@kernel(inner=True)
def tail_mean(tail: Tail, part_value: Floats, scratch: Floats) -> float:
    """The mean, over events, of the mean of each one's worst share.

    The first scenarios give an edge that the tail cannot be below. Those after them are added
    only while they could reach it.
    """
    value, weight, known, taken = scratch[0], scratch[1], scratch[2], 0.0
    for event in range(len(tail.event_weight)):
        first, wanted = tail.events[event], tail.share * tail.event_weight[event]
        last, edge, covered, worst = first, np.inf, 0.0, 0.0
        for _ in range(2):
            while last < tail.events[event + 1] and (
                covered < _FIRST_SHARE * wanted or tail.most[last] > edge
            ):
                known[last] = tail.fixed[last]
                for position in range(tail.starts[last], tail.starts[last + 1]):
                    known[last] += part_value[tail.parts[position]]
                covered, last = covered + tail.weight[last], last + 1
            for scenario in range(first, last):
                value[scenario], weight[scenario] = known[scenario], tail.weight[scenario]
            worst, edge = _worst_sum(value[first:last], weight[first:last], wanted)
        taken += worst
    return taken / tail.share


@kernel(inner=True)
def _worst_sum(value: Floats, weight: Floats, wanted: float) -> tuple[float, float]:
    """Σ weight × value over the worst `wanted` of the weight, and the least value among them.

    By quickselect: no sorting.
    """
    count, taken, pivot = len(value), 0.0, 0.0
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
    return taken, pivot
