"""Indices, their standard errors and their distributions, from the simulated years."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Floats
from dgsite.cases.case import HOURS_PER_YEAR
from ..indices.faults import LoadPoints
from ..metrics import MRI_KEYS, Metrics, figure, mri_factors
from ..statistics.stopping import mean_and_error, shortest_interval
from . import tables
from .run import Run

BY_LOAD = {
    "failure_rate_per_yr": ("saifi", tables.COUNT),
    "outage_h_per_yr": ("saidi_h", tables.HOURS),
    "eens_kwh_per_yr": ("eens_kwh_per_yr", tables.ENERGY),
    "curtailed_kwh_per_yr": ("curtailed_kwh_per_yr", tables.CURTAILED),
    "payment_per_yr": ("payment_per_yr", tables.PAYMENT),
}
_CHECKPOINTS = 60


def standard_error(samples: Floats) -> float:
    """Of their mean."""
    return float(mean_and_error(samples)[1])


def lane_estimate(sums: Floats, samples: Floats) -> tuple[Floats, Floats]:
    """The mean per sample of sums by lane (the first axis), and its standard error."""
    sums, counts = sums[samples > 0], samples[samples > 0].reshape(-1, *[1] * (sums.ndim - 1))
    mean = sums.sum(axis=0) / counts.sum()
    squares = ((sums - counts * mean) ** 2 / counts).sum(axis=0)
    return mean, np.sqrt(squares / (len(counts) - 1) / counts.sum())


class Summary:
    """Variant 0 has the plan; see `Setup.variants`."""

    def __init__(self, run: Run) -> None:
        assert run.sums is not None
        self._run, self._sums, self._case = run, run.sums, run.setup.case
        self._samples = [
            dict(zip(run.keys, variant, strict=True)) for variant in np.concatenate(run.rounds, 2)
        ]
        means = np.einsum("vhk,h->vk", run.by_year()[0], run.setup.weights).tolist()
        self.means = [dict(zip(run.keys, variant, strict=True)) for variant in means]
        self.factors = mri_factors(self._case.settings.mri, self.means[-1])
        """Those of `mri_factors`."""

    def metrics(self, variant: int = 0, added_kw: float = 0.0) -> Metrics:
        """Every index, each followed by its standard error."""
        samples, means = self._samples[variant], self.means[variant]
        found = {key: (means[key], standard_error(samples[key])) for key in samples}
        if "saidi_h" in found:
            caidi_h, saifi = figure(means, "caidi_h"), means["saifi"]
            residual = samples["saidi_h"] - caidi_h * samples["saifi"]
            found["caidi_h"] = caidi_h, standard_error(residual) / (saifi or 1)
            for key in ("asai", "asui"):
                found[key] = figure(means, key), found["saidi_h"][1] / HOURS_PER_YEAR
        if self.factors:
            found |= {"mri": self._mri(variant), "mri_load_point": self._mri_load_point(variant)}
        for key in MRI_KEYS.values():
            if added_kw and key in found:
                change, error = means[key] - self.means[-1][key], self._change(variant, key)
                found[f"{key}_per_kw"] = change / added_kw, standard_error(error) / added_kw
        pairs = (((key, value), (f"{key}_se", error)) for key, (value, error) in found.items())
        return {key: float(value) for pair in pairs for key, value in pair}

    def _change(self, variant: int, key: str, ratio: float = 1.0) -> Floats:
        return np.asarray(self._samples[variant][key] - ratio * self._samples[-1][key])

    def _mri(self, variant: int) -> tuple[float, float]:
        """The base is an estimate too: the error is that of a ratio of paired means."""
        if variant == len(self._samples) - 1:
            return 0.0, 0.0
        means, base, factors = self.means[variant], self.means[-1], self.factors.items()
        residual = sum(f * self._change(variant, key, means[key] / base[key]) for key, f in factors)
        value = sum(f * (means[key] - base[key]) for key, f in factors)
        return value, standard_error(np.asarray(residual))

    def _mri_load_point(self, variant: int) -> tuple[float, float]:
        """With the jackknife's standard error, leaving out one lane at a time."""
        lanes = self._by_load[[variant, -1]][:, self._sums.samples > 0]

        def index(sums: Floats) -> float:
            return LoadPoints.mri(*(LoadPoints(*part.T[: tables.ENERGY + 1]) for part in sums))

        total = lanes.sum(axis=1)
        others = [index(total - lane) for lane in lanes.swapaxes(0, 1)]
        return index(total), float(np.std(others)) * math.sqrt(len(others) - 1)

    @cached_property
    def _by_load(self) -> Floats:
        """Without the rounding dust that summing differences leaves where nothing was lost."""
        sums = self._sums.by_load
        return np.where(sums > 1e-11 * sums.max(axis=2, keepdims=True), sums, 0.0)

    def load_points(self, variant: int = 0) -> dict[str, Floats]:
        """Each load's indices and their standard errors."""
        mean, error = lane_estimate(self._by_load[variant], self._sums.samples)
        columns = {name: total for name, (key, total) in BY_LOAD.items() if key in self._run.keys}
        if "eens_kwh_per_yr" not in columns:
            columns["loee_kwh_per_yr"] = tables.ENERGY
        return {
            name + suffix: values[:, total]
            for name, total in columns.items()
            for suffix, values in (("", mean), ("_se", error))
        }

    def by_year(self, variant: int = 0) -> dict[str, Floats]:
        """The indices of each year of the horizon, and their standard errors."""
        mean, error = self._run.by_year()
        return {
            key + suffix: values[variant, :, column]
            for column, key in enumerate(self._run.keys)
            for suffix, values in (("", mean), ("_se", error))
        }

    @cached_property
    def samples(self) -> dict[str, Floats]:
        """Each sample's indices with the plan. A sample's MRI is its change over the mean base."""
        if not self.factors or len(self._samples) == 1:
            return self._samples[0]
        mri = sum(factor * self._change(0, key) for key, factor in self.factors.items())
        return self._samples[0] | {"mri": np.asarray(mri)}

    def distributions(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row for each index with its spread, and a row for each percentile."""
        ordered = {key: np.sort(samples) for key, samples in self.samples.items()}
        if "saidi_h" in ordered:
            saifi, saidi_h = self.samples["saifi"], self.samples["saidi_h"]
            if (hit := saifi > 0).sum() > 1:
                ordered["caidi_h"] = np.sort(saidi_h[hit] / saifi[hit])
            ordered["asui"] = ordered["saidi_h"].astype(float) / HOURS_PER_YEAR
            ordered["asai"] = 1 - ordered["asui"][::-1]
        percent, rows = np.arange(101), []
        percentiles = {
            key: values[np.rint(percent / 100 * (len(values) - 1)).astype(int)].astype(float)
            for key, values in ordered.items()
        }
        for key, values in ordered.items():
            spread = float(np.std(values, ddof=1, dtype=float)), *shortest_interval(values)
            zero = np.count_nonzero(values == 0) / len(values)
            rows.append((key, *spread, percentiles[key][50], zero))
        columns = ["index", "std", "low_95", "high_95", "median", "zero_share"]
        return pd.DataFrame(rows, columns=columns), pd.DataFrame({"percent": percent} | percentiles)

    def convergence(self) -> pd.DataFrame:
        """The means and their standard errors as the years accumulated."""
        count = self._run.samples
        ends = np.unique(np.geomspace(min(count, 20), count, _CHECKPOINTS).round().astype(np.int64))
        table: dict[str, object] = {"years": ends * len(self._run.setup.weights)}
        for key, samples in self._samples[0].items():
            centred = samples.astype(float) - self.means[0][key]
            mean, square = (
                np.cumsum(np.add.reduceat(values, [0, *ends[:-1]])) / ends
                for values in (centred, centred**2)
            )
            table[key] = mean + self.means[0][key]
            table[f"{key}_se"] = np.sqrt(np.maximum(0.0, square - mean**2) / (ends - 1))
        return pd.DataFrame(table)
