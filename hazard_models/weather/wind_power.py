"""A turbine's output against wind speed. All speeds share one unit, whichever it is."""

import numpy as np
from numpy.typing import ArrayLike

from dgsite.cases.arrays import Floats


def quadratic_coefficients(cut_in: float, rated: float) -> tuple[float, float, float]:
    """A, B and C of the parabola that is 0 at cut-in, 1 at rated speed and cubic midway.

    With `m = ((vci + vr) / 2vr)³` and `d = (vci − vr)²`:
    `A = (vci (vci + vr) − 4 vci vr m) / d`, `B = (4 (vci + vr) m − 3 vci − vr) / d`,
    `C = (2 − 4m) / d`.
    """
    m, d = ((cut_in + rated) / (2 * rated)) ** 3, (cut_in - rated) ** 2
    return (
        (cut_in * (cut_in + rated) - 4 * cut_in * rated * m) / d,
        (4 * (cut_in + rated) * m - 3 * cut_in - rated) / d,
        (2 - 4 * m) / d,
    )


def quadratic_power(speed: ArrayLike, cut_in: float, rated: float, cut_out: float) -> Floats:
    """Output per unit: `A + Bv + Cv²` from cut-in to rated speed, then 1; 0 from cut-out.

    All speeds share one unit. A, B and C are `quadratic_coefficients`. Source: the wind study.
    """
    v = np.asarray(speed, dtype=float)
    a, b, c = quadratic_coefficients(cut_in, rated)
    return _bounded(v, a + v * (b + v * c), cut_in, rated, cut_out)


def linear_power(speed: ArrayLike, cut_in: float, rated: float, cut_out: float) -> Floats:
    """Output per unit: `(v − vci) / (vr − vci)` up to rated speed, then 1; 0 from cut-out."""
    v = np.asarray(speed, dtype=float)
    return _bounded(v, (v - cut_in) / (rated - cut_in), cut_in, rated, cut_out)


POWER_CURVES = {"quadratic": quadratic_power, "linear": linear_power}


def _bounded(v: Floats, rising: Floats, cut_in: float, rated: float, cut_out: float) -> Floats:
    running = np.where(v >= rated, 1.0, np.clip(rising, 0, 1))
    return np.where((v <= cut_in) | (v >= cut_out), 0.0, running)
