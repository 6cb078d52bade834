"""Side-by-side timing. A machine's speed drifts, so only ratios from one run mean anything."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One line of the report."""

    work: str
    against: str
    ratio: float
    target: float
    detail: str = ""
    at_most: bool = False

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.at_most else self.ratio >= self.target


def race(*runners: Callable[[], object], rounds: int = 5) -> list[float]:
    """Median seconds of each runner, interleaved, after one untimed call that warms caches."""
    for run in runners:
        run()
    seconds: list[list[float]] = [[] for _ in runners]
    for _ in range(rounds):
        for run, taken in zip(runners, seconds, strict=True):
            start = time.perf_counter()
            run()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in seconds]
