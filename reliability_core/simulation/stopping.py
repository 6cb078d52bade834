"""When enough years have been simulated."""

import math
from typing import Protocol

import numpy as np

from cases.arrays import Floats

COVERAGE = 0.95
_LEAST_WITH_LOSS = 100
"""A few losses can look alike by chance, and then their spread says little."""


class Rule(Protocol):
    """Is shown equal batches of samples, as indices × samples."""

    batch_years: int

    def add(self, batch: Floats) -> None:
        """Take in one batch."""

    def excess(self) -> Floats:
        """For each index, its error over what is allowed. The rule is met at 1 or less."""


def shortest_interval(ordered: Floats) -> tuple[float, float]:
    """The shortest interval that holds 95% of sorted values (JCGM 101, 7.7)."""
    steps = min(int(COVERAGE * len(ordered) + 0.5), len(ordered) - 1)
    low = int(np.argmin(ordered[steps:] - ordered[: len(ordered) - steps]))
    return float(ordered[low]), float(ordered[low + steps])


def numerical_tolerance(deviation: float, digits: int) -> float:
    """Half a unit in the last of `digits` significant digits (JCGM 101, 7.9.2)."""
    exponent = int(f"{deviation:.{digits - 1}e}".partition("e")[2])  # after rounding: 9.96 is 10
    return 0.5 * 10.0 ** (exponent - digits + 1)


class Digits:
    """JCGM 101, 7.9.4: the mean, the deviation and both ends of the interval are stable."""

    batch_years = 8000

    def __init__(self, digits: int) -> None:
        self.digits, self._size = digits, 0
        self._batches: list[list[tuple[float, ...]]] = []

    def add(self, batch: Floats) -> None:
        self._size = batch.shape[1]
        ends = map(shortest_interval, np.sort(batch, axis=1))
        moments = zip(*_moments(batch), ends, strict=True)
        self._batches.append([(mean, math.sqrt(variance), *end) for mean, variance, end in moments])

    def excess(self) -> Floats:
        batches = np.array(self._batches)
        if len(batches) < 2:
            return np.full(batches.shape[1], np.inf)
        errors = batches.std(axis=0, ddof=1).max(axis=1) / math.sqrt(len(batches))
        deviations = np.sqrt(_pooled(batches[..., 0], batches[..., 1] ** 2, self._size))
        allowed = [numerical_tolerance(deviation, self.digits) for deviation in deviations]
        return np.where(_varies(deviations, batches[..., 0]), 2 * errors / allowed, 0.0)


class RelativeError:
    """The standard error of each mean is at most a share of it."""

    batch_years = 1000

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self._size = tolerance, 0
        self._batches: list[tuple[Floats, ...]] = []

    def add(self, batch: Floats) -> None:
        self._size = batch.shape[1]
        self._batches.append((*_moments(batch), np.count_nonzero(batch, axis=1)))

    def excess(self) -> Floats:
        means, variances, losses = np.array(self._batches).transpose(1, 0, 2)
        errors = np.sqrt(_pooled(means, variances, self._size) / (len(means) * self._size))
        excess = errors / np.maximum(self.tolerance * means.mean(axis=0), 1e-300)
        few = _LEAST_WITH_LOSS / np.maximum(losses.sum(axis=0), 1)
        return np.where(losses.any(axis=0), np.maximum(excess, np.sqrt(few)), 0.0)


def _moments(batch: Floats) -> tuple[Floats, Floats]:
    return batch.mean(axis=1, dtype=float), batch.var(axis=1, ddof=1, dtype=float)


def _pooled(means: Floats, variances: Floats, size: int) -> Floats:
    """The variance of all samples, from those of equal batches."""
    squares = (size - 1) * variances.sum(axis=0) + size * len(means) * means.var(axis=0)
    return np.asarray(squares / (size * len(means) - 1))


def _varies(deviations: Floats, means: Floats) -> Floats:
    """Samples are kept to seven digits, so a smaller spread is rounding."""
    return np.asarray(deviations > 1e-6 * means.mean(axis=0))
