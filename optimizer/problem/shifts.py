"""Moves that shift a replacement. Size, share and ratio genes must change together for that,
which no move of one or two genes does."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints


class FirmGenes(NamedTuple):
    """Where each firm unit's genes are. The first units are candidates, and have a size gene;
    the others are generators of the case, which count as one step."""

    size: Ints
    share: Ints
    ratio: Ints
    parts: Ints
    """The highest share gene. It is the most steps of the site, so any split can be reached."""
    step_kw: Floats

    def steps(self, genes: Ints) -> tuple[Ints, Ints]:
        """Plans × firm units: the steps that are kept, and those that are replaced."""
        size = np.ones((len(genes), len(self.parts)), dtype=np.int64)
        size[:, : len(self.size)] = genes[:, self.size]
        replaced = (size * genes[:, self.share] + self.parts // 2) // self.parts
        return size - replaced, replaced

    def with_steps(self, genes: Ints, kept: Ints, replaced: Ints) -> Ints:
        """The reverse of `steps`, as nearly as the sites' sizes allow."""
        plans, replaced = genes.copy(), np.minimum(replaced, self.parts)
        size = np.minimum(kept + replaced, self.parts)
        size[:, len(self.size) :] = 1
        plans[:, self.size] = size[:, : len(self.size)]
        share = -((self.parts // 2 - replaced * self.parts) // np.maximum(size, 1))
        same = np.equal(self.steps(plans)[1], replaced)
        plans[:, self.share] = np.where(same, plans[:, self.share], share.clip(0))
        return plans


def shifts(
    firm: FirmGenes,
    suffices: Callable[[Ints], Bools] | None,
    plan: Ints,
    count: int,
    rng: np.random.Generator,
) -> tuple[Ints, Ints]:
    """Random plans in which kept or replaced kW have moved between two firm units.

    Each comes with the ratio gene that is then worth tuning. `suffices` tells the plans whose
    LOLE before replacement keeps its limit.
    """

    def nudges(most: Ints | int) -> Ints:
        size = np.floor(np.maximum(most, 2) ** rng.random(count) ** 2)
        return np.asarray(size * rng.choice([-1, 0, 1], count, p=[0.15, 0.7, 0.15]), np.int64)

    rows, step_kw, plans = np.arange(count), firm.step_kw, np.tile(plan, (count, 1))
    kept, replaced = firm.steps(plans)
    giver = np.argmax(rng.random(kept.shape) + (kept + replaced > 0), axis=1)
    taker = rng.integers(len(step_kw), size=count)
    fresh = (replaced[rows, taker] == 0) & (replaced[rows, giver] > 0)
    plans[rows[fresh], firm.ratio[taker[fresh]]] = plan[firm.ratio[giver[fresh]]]
    for steps in (kept, replaced):
        own_kw, other_kw = (steps[rows, unit] * step_kw[unit] for unit in (giver, taker))
        options = (0, own_kw, np.minimum(own_kw, step_kw[giver]), own_kw - other_kw)
        moved_kw = np.choose(rng.integers(4, size=count), options) * (giver != taker)
        for unit, kw in ((giver, own_kw - moved_kw), (taker, other_kw + moved_kw)):
            whole = np.floor(kw / step_kw[unit] + rng.random(count) * (1 - 1e-9) + 1e-10)
            steps[rows, unit] = (whole + nudges(firm.parts[unit])).clip(0)
    # Another technology's size may change too, since it changes the wind that is needed.
    others = np.setdiff1d(np.arange(firm.share[0]), firm.size)
    if len(others):
        gene = rng.choice(others, count)
        plans[rows, gene] = (plans[rows, gene] + nudges(plans[rows, gene])).clip(0)
    likely = np.arange(len(step_kw)) == np.where(replaced[rows, taker], taker, giver)[:, None]
    tuned = np.argmax((replaced > 0) * (1 + rng.random(kept.shape)) + likely, axis=1)
    if suffices:
        # The weakest plan before replacement asks least of the wind, so bisect for it.
        asked, low, high = replaced[rows, tuned], np.zeros(count, np.int64), firm.parts[tuned]
        while (low < high).any():
            replaced[rows, tuned] = middle = (low + high) // 2
            enough = suffices(firm.with_steps(plans, kept, replaced))
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        least = high + rng.geometric(0.6, count) - 1
        replaced[rows, tuned] = np.where(rng.random(count) < 0.7, least, asked)
    return firm.with_steps(plans, kept, replaced), firm.ratio[tuned]
