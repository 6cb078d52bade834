"""When enough years have been simulated."""

import math

import numpy as np

from dgsite.cases.arrays import Floats

COVERAGE = 0.95
BATCH_YEARS = 8000
"""As in the adaptive study."""
_LEAST_BATCH = 2000
"""JCGM 101 asks for at least 100 / (1 − p) samples to place an interval of probability p."""
_RELATIVE_BATCH = 500
_LEAST_WITH_LOSS = 100
"""A few losses can look alike by chance, and then their spread says little."""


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
    """The statistics of equal batches. Each rule gives every index's error over what it allows,
    so it is met at 1 or less."""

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
        errors = figures.std(axis=0, ddof=1).max(axis=0) / math.sqrt(len(figures))
        allowed = np.array([numerical_tolerance(value, digits) for value in deviation])
        # Samples are kept to seven digits, so a smaller spread is rounding.
        return np.where(deviation > 1e-6 * mean, 2 * errors / allowed, 0.0)

    def relative_excess(self, tolerance: float) -> Floats:
        """The standard error of the mean is at most `tolerance` of it."""
        (mean, deviation), losses = self._overall(), np.array(self._rows)[:, 4].sum(axis=0)
        error = deviation / math.sqrt(len(self._rows) * self._size)
        excess = error / np.maximum(tolerance * mean, 1e-300)
        few = np.sqrt(_LEAST_WITH_LOSS / np.maximum(losses, 1))
        return np.where(losses > 0, np.maximum(excess, few), 0.0)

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
