"""Hosting capacity: the largest single unit that each bus takes within the network's limits."""

from collections.abc import Callable

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .network_limits import SIGN, NetworkLimits, kernel_limits
from .verification import Verifier

LIMITED_BY = ("undervoltage", "overvoltage", "rating", "export", "no solution", "nothing")
"""The kinds of limit, then a flow that does not converge, then a unit of the largest size tried."""
_NO_SOLUTION, _NOTHING = 4, 5
_LEAST_SHARE, _MOST_SHARE = 1e-4, 100.0
"""The sizes tried, as shares of the feeder's peak load."""
_BALANCED_STEPS, _PRECISION, _ROWS = 15, 0.01, 512
_NO_LIMIT = np.array([[0.0], [np.inf], [np.inf], [np.inf]])


def balanced_capacity(
    limits: NetworkLimits, jobs: int | None, report: Callable[[float], None]
) -> tuple[Floats, Ints]:
    """The kW of each chosen unit, alone, and its place in `LIMITED_BY`.

    All are bisected side by side, on a logarithmic scale, to 0.05%.
    """
    count, (least_kw, most_kw) = limits.model.units.chosen, _span_kw(limits)
    kw, cause = np.zeros(count), np.zeros(count, dtype=np.int64)
    for start in range(0, count, _ROWS):
        report(start / count)
        units = np.arange(start, min(start + _ROWS, count))
        plans, rows = np.zeros((len(units), count)), np.arange(len(units))
        low, high = np.full(len(units), least_kw), np.full(len(units), most_kw)
        for _ in range(_BALANCED_STEPS):
            plans[rows, units] = middle = np.sqrt(low * high)
            fits = limits.excess(plans, jobs) == 0
            low, high = np.where(fits, middle, low), np.where(fits, high, middle)
        plans[rows, units] = high
        found = np.full(len(units), _NOTHING)
        for kind in (*reversed(range(len(SIGN))), _NO_SOLUTION):
            found[_breaks(limits, plans, kind, jobs)] = kind
        kw[units], cause[units] = np.where(low > least_kw, low, 0.0), found
    return kw, cause


def _breaks(limits: NetworkLimits, plans: Floats, kind: int, jobs: int | None) -> Bools:
    """Which plans break one kind of limit. With any other number, which have no solution."""
    only = (np.arange(len(SIGN)) == kind)[:, None]
    excesses = [
        condition.excess(plans, kernel_limits(np.where(only, allowed, _NO_LIMIT)), jobs)
        for condition, allowed in zip(limits.conditions, limits.allowed, strict=True)
    ]
    return np.asarray(np.sum(excesses, axis=0) > 0)


def verified_capacity(verifier: Verifier, unit: int, guess_kw: float) -> tuple[float, int]:
    """The same for one unit in OpenDSS, to 1%, from a bracket that grows out of the guess."""
    limits = verifier.limits
    (least_kw, most_kw), order = _span_kw(limits), list(range(len(limits.conditions)))[::-1]
    plan_kw = np.zeros(limits.model.units.chosen)

    def cause(kw: float) -> int:
        plan_kw[unit] = kw
        for number in order:
            if not (check := verifier.check(number, plan_kw, remember=False)).passed:
                order.insert(0, order.pop(order.index(number)))  # likely to fail again
                return check.broken[0] if check.converged else _NO_SOLUTION
        return _NOTHING

    low, high, why, kw, factor = 0.0, np.inf, _NOTHING, max(guess_kw, least_kw), 1 + _PRECISION
    while high > max(low * (1 + _PRECISION) * (1 + 1e-9), least_kw) and low < most_kw:
        if (found := cause(kw)) == _NOTHING:
            low = kw
        else:
            high, why = kw, found
        kw = min(low * factor, most_kw) if high == np.inf else (low * high) ** 0.5 or high / factor
        factor = min(factor**8, 2.0)
    return low, why


def _span_kw(limits: NetworkLimits) -> tuple[float, float]:
    peak_kw = max(float(limits.model.case.loads["peak_kw"].sum()), 1.0)
    return _LEAST_SHARE * peak_kw, _MOST_SHARE * peak_kw
