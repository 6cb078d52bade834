"""A model's time series as hours."""

import math

import numpy as np

from ..arrays import Floats

HOURS = 8760


def hourly_means(values: Floats, step_h: float) -> Floats | None:
    """The mean of each hour; None unless the series repeats daily, or spans days or a year."""
    span_h = len(values) * step_h
    if not 0.99 < span_h < 1e6 or not np.isfinite(values).all():
        return None
    hours = round(span_h)
    in_days = math.isclose(span_h, hours, rel_tol=1e-3) and not (hours % 24 and 24 % hours)
    if not in_days and hours < HOURS - 24:
        return None
    so_far = np.append(0, np.cumsum(values)) * step_h
    edges = np.linspace(0, span_h, hours + 1)[: HOURS + 1]
    means = np.diff(np.interp(edges, np.arange(len(so_far)) * step_h, so_far)) / np.diff(edges)
    return np.asarray(means.round(9) + 0.0)
