"""The multi-objective reliability index: change against the same case with no plan."""

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.settings.planning import MriWeights

from .faults import LoadPoints

MRI_KEYS = {"saifi": "saifi", "saidi": "saidi_h", "eens": "eens_kwh_per_yr"}


def mri_factors(weights: MriWeights, base: dict[str, float]) -> dict[str, float]:
    """`mri` is Σ factor × (index − base). An index whose base is 0 has no relative change, so
    it is left out and the other weights take its place."""
    counted = {
        key: getattr(weights, name) for name, key in MRI_KEYS.items() if base.get(key, 0) > 0
    }
    total = sum(counted.values())
    return {key: weight / total / base[key] for key, weight in counted.items() if weight}


def mri_load_point(points: LoadPoints, base: LoadPoints) -> float:
    """`(Σ relative change in λ + Σ relative change in U + relative change in EENS) / loads`."""
    changes = (
        _relative(points.rate_per_yr, base.rate_per_yr),
        _relative(points.outage_h_per_yr, base.outage_h_per_yr),
        _relative(points.ens_kwh_per_yr.sum(keepdims=True), base.ens_kwh_per_yr.sum(keepdims=True)),
    )
    return sum(changes) / len(base.rate_per_yr)


def _relative(value: Floats, base: Floats) -> float:
    return float(np.sum(value[base > 0] / base[base > 0] - 1))
