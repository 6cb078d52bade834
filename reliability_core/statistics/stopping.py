"""Standard errors, and when enough has been sampled.

A rule gives an *excess*: an error over what is allowed, so that it is met at 1 or less. Errors
fall with the root of the count, so a run needs about excess² times the samples that it has.
"""

import math

import numpy as np

from dgsite.cases.arrays import Floats

COVERAGE = 0.95
BATCH_YEARS = 8000
"""As in the adaptive study."""
_LEAST_BATCH = 2000
"""JCGM 101 asks for at least 100 / (1 − p) samples to place an interval of probability p."""
_RELATIVE_BATCH = 500
LEAST_WITH_LOSS = 100
"""A few losses can look alike by chance, and then their spread says little."""


def mean_and_error(samples: Floats) -> tuple[Floats, Floats]:
    """The mean along the first axis, and its standard error `s / √n`: NaN for one sample."""
    mean = samples.mean(axis=0, dtype=float)
    if len(samples) < 2:
        return mean, mean * np.nan
    error = samples.std(axis=0, ddof=1, dtype=float) / np.sqrt(len(samples))
    # Where nothing random has a bearing, samples differ by rounding alone.
    return mean, error * (error > 1e-12 * np.abs(mean))


def relative_excess(
    mean: Floats | float, error: Floats | float, tolerance: float, losses: Floats | float = math.inf
) -> Floats:
    """The relative-error rule: `max(error / (tolerance × mean), √(100 / losses))`.

    `error` is the standard error, in the mean's unit. `losses` counts the samples that are not 0.
    """
    few = np.sqrt(LEAST_WITH_LOSS / np.maximum(losses, 1))
    return np.asarray(np.maximum(error / np.maximum(tolerance * mean, 1e-300), few))


def shortest_interval(ordered: Floats) -> tuple[float, float]:
    """The shortest interval that holds 95% of sorted values (JCGM 101, 7.7)."""
    steps = min(int(COVERAGE * len(ordered) + 0.5), len(ordered) - 1)
    low = int(np.argmin(ordered[steps:] - ordered[: len(ordered) - steps]))
    return float(ordered[low]), float(ordered[low + steps])


def numerical_tolerance(deviation: float, digits: int) -> float:
    """Half a unit in the last of `digits` significant digits (JCGM 101, 7.9.2)."""
    exponent = int(f"{deviation:.{digits - 1}e}".partition("e")[2])  # after rounding: 9.96 is 10
    return 0.5 * 10.0 ** (exponent - digits + 1)


class Batches:
    """The statistics of equal batches, and each index's excess by either rule."""

    def __init__(self) -> None:
        self._size = 0
        self._rows: list[Floats] = []

    def add(self, batch: Floats) -> None:
        """Take in indices × samples."""
        self._size = batch.shape[1]
        low, high = np.array([shortest_interval(row) for row in np.sort(batch, axis=1)]).T
        mean, deviation = batch.mean(axis=1, dtype=float), batch.std(axis=1, ddof=1, dtype=float)
        self._rows.append(np.array([mean, deviation, low, high, np.count_nonzero(batch, axis=1)]))

    def digits_excess(self, digits: int) -> Floats:
        """JCGM 101, 7.9.4: the mean, the deviation and both ends of the interval are stable."""
        figures, (mean, deviation) = np.array(self._rows)[:, :4], self._overall()
        if len(figures) < 2:
            return np.full(len(mean), np.inf)
        errors = mean_and_error(figures)[1].max(axis=0)
        allowed = np.array([numerical_tolerance(value, digits) for value in deviation])
        # Samples are kept to seven digits, so a smaller spread is rounding.
        return np.where(deviation > 1e-6 * mean, 2 * errors / allowed, 0.0)

    def relative_excess(self, tolerance: float) -> Floats:
        """The relative-error rule, for the indices that have had a loss."""
        (mean, deviation), losses = self._overall(), np.array(self._rows)[:, 4].sum(axis=0)
        error = deviation / math.sqrt(len(self._rows) * self._size)
        return np.where(losses > 0, relative_excess(mean, error, tolerance, losses), 0.0)

    def _overall(self) -> tuple[Floats, Floats]:
        """The mean and deviation of all samples."""
        means, deviations = np.array(self._rows).swapaxes(0, 1)[:2]
        count = self._size * len(means)
        squares = (self._size - 1) * (deviations**2).sum(axis=0) + count * means.var(axis=0)
        return means.mean(axis=0), np.sqrt(squares / (count - 1))


class Watch:
    """Cuts rounds of samples into batches, and holds them to one rule or both."""

    def __init__(
        self, digits: int | None, tolerance: float | None, horizon: int, indices: int, sure: bool
    ) -> None:
        """Years without any loss settle nothing, unless it is `sure` that nothing can fail."""
        self._digits, self._tolerance, self._seen = digits, tolerance, sure
        self._size = max(_LEAST_BATCH, BATCH_YEARS // horizon) if digits else _RELATIVE_BATCH
        self._batches, self._waiting = Batches(), np.empty((indices, 0), dtype=np.float32)
        self.excess: Floats = np.full(indices, np.inf)
        """For each index, its error over what is allowed."""

    def wanted(self, done: int, largest: int) -> int:
        """The next round: up to a batch's end, and a fifth more batches once there are many."""
        batches = max(1, min(done // 5, largest) // self._size)
        return min(largest, batches * self._size - done % self._size)

    def add(self, samples: Floats) -> None:
        """Take in indices × samples."""
        self._seen |= bool(samples.any())
        waiting = np.hstack([self._waiting, samples])
        whole = waiting.shape[1] // self._size
        for first in range(0, whole * self._size, self._size):
            self._batches.add(waiting[:, first : first + self._size])
        self._waiting = waiting[:, whole * self._size :]
        if whole and self._seen:
            self.excess = np.maximum(
                self._batches.digits_excess(self._digits) if self._digits else 0,
                self._batches.relative_excess(self._tolerance) if self._tolerance else 0,
            )
