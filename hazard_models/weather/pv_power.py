"""Sunlight on a clear day, and what a PV plant makes of it."""

import numpy as np
from numpy.typing import ArrayLike

from dgsite.cases.arrays import Floats

RATED_W_M2 = 1000.0


def pv_power(irradiance_w_m2: ArrayLike, threshold_w_m2: float = 0.0) -> Floats:
    """Output per unit: `η S I² / K` below the threshold K and `η S I` above, over the rating.

    I and K are in W/m². The rating is `η S × 1000 W/m²`, so efficiency and area cancel. Output
    stays within 0 to 1. Source: the simulation studies.
    """
    light = np.maximum(0.0, np.asarray(irradiance_w_m2, dtype=float))
    dimmed = np.minimum(1.0, light / threshold_w_m2) if threshold_w_m2 else 1.0
    return np.asarray(np.minimum(1.0, light * dimmed / RATED_W_M2))


def clear_day(start_h: ArrayLike, span_h: float) -> Floats:
    """The mean, over `span_h` from each start, of the parabola `1 − ((t − 12) / 6)²`.

    t is in hours from midnight. Irradiance is per unit of that at noon, and 0 from 18:00 to 06:00.
    Taking means keeps a day's energy at 8 peak hours for any length of step.
    Source of the parabola: the simulation studies.
    """

    def so_far_h(hours: Floats) -> Floats:
        days, clock_h = np.divmod(hours, 24)
        x = np.clip((clock_h - 12) / 6, -1, 1)
        return np.asarray(8 * days + 6 * x - 2 * x**3)

    start = np.asarray(start_h, dtype=float) % 24
    return (so_far_h(start + span_h) - so_far_h(start)) / span_h
