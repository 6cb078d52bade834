"""An index as a sum of parts, each of which scores a whole population at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from dgsite.cases.arrays import Floats

from ..islands.curves import MAX_BREAKPOINTS
from ..islands.index import IslandIndex
from ..islands.sampling import sampled_index
from ..islands.scoring import IslandScorer
from ..model import Detail


@dataclass(frozen=True)
class Term:
    """Any function of plans × units in kW, and of `jobs`."""

    score: Callable[[Floats, int | None], Floats]
    work_us: float
    """Roughly what a plan costs. It paces the search, in place of a clock that would differ
    from run to run."""
    factor: float = 1.0
    offset: float = 0.0
    """A constant within it, whose size sets that of its rounding error."""
    dust: float = 0.0
    """How far rounding may part it from the reported figure, which is summed in another order."""


@dataclass(frozen=True)
class Formula:
    """`constant + per_kw · kW + Σ islands + Σ others`. Formulas add, and scale by a number."""

    islands: tuple[IslandIndex, ...] = ()
    others: tuple[Term, ...] = ()
    per_kw: Floats | float = 0.0
    constant: float = 0.0

    def __add__(self, other: "Formula") -> "Formula":
        by_table = {id(index.table): index for index in self.islands}
        for index in other.islands:
            held = by_table.get(id(index.table))
            by_table[id(index.table)] = index if held is None else held + index
        return Formula(
            tuple(by_table.values()),
            self.others + other.others,
            self.per_kw + other.per_kw,
            self.constant + other.constant,
        )

    def __mul__(self, factor: float) -> "Formula":
        return Formula(
            tuple(index * factor for index in self.islands),
            tuple(replace(term, factor=term.factor * factor) for term in self.others),
            self.per_kw * factor,
            self.constant * factor,
        )

    def compiled(self, detail: Detail, breakpoints: int = MAX_BREAKPOINTS) -> Term:
        """The function that scores it."""
        indices = [sampled_index(i, detail.groups) if detail.groups else i for i in self.islands]
        scorers = [IslandScorer(i, detail.outage_states, None, breakpoints) for i in indices]
        terms = [*(Term(scorer, scorer.work_us) for scorer in scorers), *self.others]

        priced = bool(np.any(self.per_kw))

        def score(kw: Floats, jobs: int | None) -> Floats:
            total = np.full(len(kw), self.constant)
            if priced:
                # Not BLAS, whose rounding depends on where a row stands in the batch.
                total += np.einsum("ij,j->i", kw, self.per_kw)
            for term in terms:
                total += term.factor * term.score(kw, jobs)
            return total

        # Scorers subtract what is saved from all that is at stake, so that sets their error.
        stake = abs(self.constant) + sum(i.constant + i.when_dead().sum() for i in self.islands)
        dust = 1e-13 * stake + sum(abs(term.factor) * term.dust for term in self.others)
        work_us = sum(term.work_us for term in terms)
        return Term(score, work_us, offset=self.constant, dust=float(dust))


def weighted_sum(parts: Iterable[tuple[float, Formula]]) -> Formula:
    """Σ weight × formula."""
    return sum((formula * float(weight) for weight, formula in parts), Formula())
