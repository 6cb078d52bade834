"""How much of its rating a unit can offer in given conditions."""

import numpy as np
from numpy.typing import ArrayLike

from dgsite.cases.arrays import Floats

FOOT_M = 0.3048
RATED_AMBIENT_C = 15.0


def pv_availability(
    irradiance_w_m2: ArrayLike, cell_c: ArrayLike, coefficient_per_k: float = -0.004
) -> Floats:
    """PV output per unit: `G/1000 × (1 + k (T_cell − 25))`, never below 0.

    Source: the storm study (doi:10.29252/ieijqp.9.4.35).

    Args:
        irradiance_w_m2: G, on the plane of the panels.
        cell_c: Cell temperature.
        coefficient_per_k: k; the default is typical of crystalline silicon.
    """
    warming = 1 + coefficient_per_k * (np.asarray(cell_c, dtype=float) - 25)
    return np.asarray(np.maximum(0.0, np.asarray(irradiance_w_m2, dtype=float) / 1000 * warming))


def gas_derating(altitude_m: float = 0.0, ambient_c: float = RATED_AMBIENT_C) -> float:
    """Output per unit of a gas unit: `(1 − 0.038 h / 1000 ft) × (1 − 0.01 ΔT / 10 °F)`.

    Source: the storm study (doi:10.29252/ieijqp.9.4.35).

    Args:
        altitude_m: h, above sea level. Below it the unit gains nothing.
        ambient_c: The air's temperature. ΔT is its excess over the rated 15 °C, if any.
    """
    height = 1 - 0.038 * max(0.0, altitude_m) / (1000 * FOOT_M)
    heat = 1 - 0.01 * max(0.0, ambient_c - RATED_AMBIENT_C) * 1.8 / 10
    return max(0.0, height) * max(0.0, heat)
