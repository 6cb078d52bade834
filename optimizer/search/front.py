"""The best plans seen: a Pareto front, or with one objective a short list."""

import moocore
import numpy as np

from dgsite.cases.arrays import Floats, Ints
from ..problem.judge import TIEBREAK, VALUES, VIOLATION, Judge, ranking

SHORT_LIST, FRONT_SIZE, ARCHIVE_SIZE = 6, 100, 600
REFERENCE = 1.1
"""The corner that hypervolume is measured from, with the front scaled to 0...1."""


class Archive:
    """While no plan is feasible it holds the least infeasible ones."""

    def __init__(self, genes: int, objectives: int, size: int = ARCHIVE_SIZE) -> None:
        self.plans: Ints = np.zeros((0, genes), dtype=np.int64)
        self.scores: Floats = np.zeros((0, 2 + objectives))
        self._size = size

    @property
    def feasible(self) -> bool:
        """Whether any plan seen keeps its constraints."""
        return bool(len(self.scores) and self.scores[0, VIOLATION] == 0)

    def best(self, most: int) -> Ints:
        """The best plan, or at most `most` that stand for the front."""
        if self.scores.shape[1] == 3 or not self.feasible:
            return self.plans[:1]
        return self.plans[spread(self.scores[:, VALUES], most)]

    def add(self, plans: Ints, scores: Floats) -> None:
        """Keep those that earn a place. The archive stays sorted by the first objective."""
        held = len(self.plans)
        scores = np.concatenate([self.scores, scores])
        rows = np.flatnonzero(scores[:, VIOLATION] == 0)
        if scores.shape[1] == 3 or not len(rows):
            rows = ranking(scores)[: 8 * SHORT_LIST]
            rows = rows[np.sort(np.unique(scores[rows], axis=0, return_index=True)[1])][:SHORT_LIST]
        else:
            rows = rows[moocore.is_nondominated(scores[rows, VALUES], keep_weakly=True)]
            rows = rows[np.lexsort((scores[rows, TIEBREAK], *scores[rows, VALUES].T[::-1]))]
            rows = rows[np.diff(scores[rows, VALUES], axis=0, prepend=np.nan).any(axis=1)]
            if len(rows) > 1.5 * self._size:
                rows = rows[spread(scores[rows, VALUES], self._size)]
        kept = np.empty((len(rows), plans.shape[1]), dtype=np.int64)
        kept[rows < held] = self.plans[rows[rows < held]]
        kept[rows >= held] = plans[rows[rows >= held] - held]
        self.plans, self.scores = kept, scores[rows]


def ranked(judge: Judge, plans: Ints, size: int = ARCHIVE_SIZE) -> Archive:
    """The best of some plans, or their front."""
    archive = Archive(plans.shape[1], len(judge.objectives), size)
    archive.add(plans, judge(plans))
    return archive


def scaled(values: Floats, front: Floats) -> Floats:
    """Values with each objective's best on the front at 0 and its worst at 1."""
    span = np.ptp(front, axis=0)
    return np.asarray((values - front.min(axis=0)) / np.where(span > 0, span, 1))


def hypervolume(values: Floats, front: Floats) -> float:
    """The volume that `values` dominate, on the scale of `front`."""
    points, corner = scaled(values, front), np.full(front.shape[1], REFERENCE)
    points = points[(points < REFERENCE).all(axis=1)]
    if not len(points):
        return 0.0
    if front.shape[1] > 5:  # the exact volume takes time exponential in the objectives
        return float(moocore.hv_approx(points, corner, nsamples=20_000))
    return float(moocore.hypervolume(points, corner))


def knee(values: Floats) -> int:
    """The plan that bulges furthest towards the ideal: the least sum of scaled objectives."""
    points = scaled(values, values)
    return int(np.lexsort((points.max(axis=1), points.sum(axis=1).round(12)))[0])


def spread(values: Floats, count: int) -> Ints:
    """The sorted positions of `count` points that best stand for a sorted front, with its ends."""
    points, kept = scaled(values, values), np.arange(len(values))
    if len(values) <= count:
        return kept
    if values.shape[1] == 2:
        while len(kept) > count:
            x, y = points[kept].T
            area = (x[2:] - x[1:-1]) * (y[:-2] - y[1:-1])
            # Drop several of the least, but no two neighbours: each hides the other's worth.
            least = np.argsort(area, kind="stable")[: 1 + (len(kept) - count) // 3]
            least = least[(least - least[0]) % 2 == 0]
            kept = np.delete(kept, least + 1)
        return kept
    chosen = list(dict.fromkeys(points.argmin(axis=0).tolist()))[:count]
    # Each next point is the one that the chosen ones are furthest from dominating.
    gap = np.min([(points[i] - points).max(axis=1) for i in chosen], axis=0)
    while len(chosen) < count:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, (points[chosen[-1]] - points).max(axis=1))
    return np.unique(chosen)
