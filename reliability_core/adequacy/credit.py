"""Capacity credit: the effective load-carrying capability (ELCC) of a plan."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats
from .system import System
from .threshold import least_kw

Lole = Callable[[System], Floats]
"""A system's LOLE in each of some fixed, independent samples."""


def without_plan(system: System, chosen: int) -> System:
    """The system without its first `chosen` units."""
    return system.sized(system.fleet.kw * (np.arange(len(system.fleet)) >= chosen))


def with_load(system: System, added_kw: Floats) -> System:
    """The system with a constant load added to each area. It brings no losses of its own."""
    return replace(system, demand_kw=system.demand_kw + added_kw[:, None])


def capacity_credit_kw(
    system: System, chosen: int, lole_h: Lole, top_pu: float = 1.0, precision: float = 1e-6
) -> tuple[float, float]:
    """The constant load that the first `chosen` units can add at equal LOLE, and its error.

    Areas share that load as they share the plan's kW. It is NaN where LOLE cannot rise.
    `top_pu` is the highest output of any unit.
    """
    fleet, base = system.fleet, without_plan(system, chosen)
    area = fleet.area[:chosen]
    added_kw = np.bincount(area[area >= 0], fleet.kw[:chosen][area >= 0], len(system.demand_kw))
    if not added_kw.any():
        return 0.0, math.nan
    share, reference_h = added_kw / added_kw.sum(), lole_h(base)
    most_kw = 1.01 * fleet.kw.sum() * max(1.0, top_pu) / share[share > 0].min()

    def carried_kw(tried: System, guess_kw: float) -> tuple[float, float]:
        def falling(load_kw: float) -> Floats:
            return -lole_h(with_load(tried, load_kw * share))

        # Turned upside down: the least load at which LOLE is above the reference.
        above_h = -(reference_h * (1 + 1e-8) + 1e-200)
        found = least_kw(falling, above_h, guess_kw, most_kw, precision)
        return (found.kw, found.se_kw) if found else (math.nan, math.nan)

    with_plan_kw, error_kw = carried_kw(system, added_kw.sum())
    # LOLE is a staircase, so the system may carry some more load with no plan at all.
    spare_kw, _ = carried_kw(base, added_kw.sum() * 1e-4)
    return float(np.maximum(0.0, with_plan_kw - spare_kw)), error_kw
