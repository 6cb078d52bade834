"""Where a falling LOLE first meets a reference, on fixed samples."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from dgsite.cases.arrays import Floats
from ..statistics.stopping import mean_and_error

Curve = Callable[[float], Floats]
"""LOLE in each independent sample, for an amount in kW."""


class Crossing(NamedTuple):
    """An amount, its standard error (NaN from one sample) and the samples of LOLE there."""

    kw: float
    se_kw: float
    lole_h: Floats


def excess_h(lole_h: Floats, reference_h: Floats) -> float:
    """Above 0 where LOLE is above the reference by more than rounding."""
    return float(lole_h.mean() - reference_h.mean() * (1 + 1e-9) - 1e-300)


def least_kw(
    curve: Curve, reference_h: Floats, guess_kw: float, most_kw: float, precision: float = 1e-5
) -> Crossing | None:
    """The least amount, from 0 to `most_kw`, that holds LOLE to the reference; else None.

    LOLE is a staircase, so this is the least amount that was tried and passed, once Brent's
    method has closed in. Its error is that of the LOLE gap there, over the local slope.
    """
    from scipy.optimize import brentq  # slow to import, and plain LOLE has no use for it

    curve, passed = cache(curve), []

    def excess(kw: float) -> float:
        gap_h = excess_h(curve(kw), reference_h)
        if gap_h <= 0:
            passed.append(kw)
        return gap_h

    if excess(0.0) <= 0:
        return Crossing(0.0, 0.0 if len(curve(0.0)) > 1 else math.nan, curve(0.0))
    low_kw, high_kw = 0.0, min(guess_kw, most_kw)
    while excess(high_kw) > 0:
        if high_kw >= most_kw:
            return None
        low_kw, high_kw = high_kw, min(3 * high_kw, most_kw)
    brentq(excess, low_kw, high_kw, xtol=1e-9, rtol=precision, maxiter=500)
    kw = min(passed)
    error_h = float(mean_and_error(curve(kw) - reference_h)[1])
    if not error_h > 0:
        return Crossing(kw, error_h, curve(kw))
    slope = float((curve(0.9 * kw) - curve(1.1 * kw)).mean()) / (0.2 * kw)
    return Crossing(kw, error_h / slope if slope > 0 else math.nan, curve(kw))
