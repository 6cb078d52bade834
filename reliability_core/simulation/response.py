"""What demand response achieves in stand-alone operation."""

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Floats
from ..metrics import Metrics
from .run import Run
from .summary import lane_estimate
from .tables import SHARE_BINS

_SHARES = np.arange(SHARE_BINS + 1) / SHARE_BINS


def coverage_table(run: Run) -> pd.DataFrame:
    """For each share that may be curtailed, the part of the time that generation covers load."""
    coverage, error = _coverage(run, 0)
    table = pd.DataFrame({"share": _SHARES, "coverage": coverage, "coverage_se": error})
    return table.iloc[:: SHARE_BINS // 100].reset_index(drop=True)


def response_metrics(run: Run, metrics: Metrics, variant: int = 0) -> Metrics:
    """The share of the chosen loads' energy that was curtailed, and the least that suffices.

    The least share is NaN where curtailing all of them would not do.
    """
    coverage, error = _coverage(run, variant)
    wanted = run.setup.case.settings.demand_response.coverage - 1e-12
    least, low, high = (
        _SHARES[np.argmax(enough)] if enough.any() else np.nan
        for enough in (coverage >= wanted, coverage + error >= wanted, coverage - error >= wanted)
    )
    demand_kwh = 0.0
    for weight, feeder in zip(run.setup.weights, run.setup.variants[variant], strict=True):
        demand, clock = feeder.demand, feeder.clock
        mean_kw = demand.kw[-1] * clock.values.mean(axis=1)[demand.series]
        demand_kwh += weight * mean_kw[demand.flexible].sum() * clock.year_h
    return {
        "curtailed_share": float(metrics["curtailed_kwh_per_yr"] / (demand_kwh or 1)),
        "curtailed_share_se": float(metrics["curtailed_kwh_per_yr_se"] / (demand_kwh or 1)),
        "least_share": float(least),
        "least_share_se": float(np.nan if np.isnan(least) else (np.fmin(high, 1) - low) / 2),
    }


def _coverage(run: Run, variant: int) -> tuple[Floats, Floats]:
    assert run.sums is not None
    covered_h = np.cumsum(run.sums.needed_h[variant], axis=1)
    total_h = covered_h[:, -1].sum()
    coverage = covered_h[:, :-1].sum(axis=0) / (total_h or 1)
    residual_h = covered_h[:, :-1] - coverage * covered_h[:, -1:]
    return coverage, lane_estimate(residual_h, run.sums.samples)[1] * run.samples / (total_h or 1)
