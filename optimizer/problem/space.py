"""The plans that keep the budgets, the site count and the site limits, as whole-number genes."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.reliability_core._numba.kernels import kernel
from dgsite.reliability_core._numba.references import by_reference

NO_LIMIT = 2**40
_FEW_SITES = 4


class Space(NamedTuple):
    """A gene counts steps of one unit. Taking steps away breaks no limit, unless `fees_move`."""

    low: Ints
    high: Ints
    step_kw: Floats
    """0 for a gene that is not a size. Such a gene is no site and no addition."""
    site: Ints
    site_steps: Ints
    """The most steps at each site, over all years."""
    max_sites: int
    year: Ints
    """From 0."""
    max_additions: int
    use: Floats
    """Genes × budgets: what a step takes of each."""
    cap: Floats
    near: Ints
    """For each gene, those to which its unit is most likely to move; -1 fills the row."""
    mates: Ints
    """For each gene, those that share its site's cost, in order. The first one built pays it.
    There are no columns where sites cost nothing, or no objective or limit counts that."""
    fee: Floats
    """Genes × budgets: what a site's cost takes of each, where this gene pays it."""
    fees_move: bool
    """Whether a site's cost falls on another budget when its first unit goes."""


class Tally(NamedTuple):
    """One plan, and how much of each limit it takes."""

    genes: Ints
    used: Floats
    site_steps: Ints
    additions: Ints
    sites: Ints
    """One element."""
    order: Ints
    """Scratch, one element a gene."""
    random: Ints
    """One element: the state of a linear congruential generator."""


def new_tally(space: Space, rng: np.random.Generator | None = None) -> Tally:
    """The empty plan."""
    genes, years = len(space.low), int(space.year.max()) + 1

    def zeros(count: int) -> Ints:
        return np.zeros(count, dtype=np.int64)

    used, random = np.zeros(len(space.cap)), rng.integers(2**62, size=1) if rng else zeros(1)
    sites = zeros(len(space.site_steps))
    return Tally(zeros(genes), used, sites, zeros(years), zeros(1), zeros(genes), random)


def repaired(space: Space, genes: Ints | Floats, rng: np.random.Generator) -> Ints:
    """The same plans, cut back to the limits: random sites go, and sizes shrink in proportion."""
    rows = np.clip(np.rint(np.asarray(genes, dtype=float)), space.low, space.high)
    out: Ints = rows.astype(np.int64, order="C")
    _repair(space, new_tally(space, rng), out, np.empty(len(space.cap)))
    return out


def random_plans(space: Space, count: int, rng: np.random.Generator) -> Ints:
    """Plans with few sites as often as plans with many; where sites have a cost, only few."""
    free = space.high > space.low
    most = max(1, min(int(free.sum()), 2 * space.max_sites))
    most = min(most, _FEW_SITES) if space.mates.size else most
    sites = np.exp(
        rng.uniform(np.log(min(most, space.max_sites + 1) / 2), np.log(most), (count, 1))
    )
    chosen = rng.random((count, len(free))) * free.sum() < sites + 0.5
    sizes = np.ceil(
        rng.random(chosen.shape) * rng.random((count, 1)) ** 0.5 * (space.high - space.low)
    )
    return repaired(space, space.low + sizes * (chosen | (space.step_kw == 0)), rng)


def every_plan(space: Space, most: int) -> Ints | None:
    """All plans, or None if there are more than `most`."""
    tally = new_tally(space)
    count = _enumerate(space, tally, np.empty((0, len(space.low)), dtype=np.int64), most)
    if count > most:
        return None
    out = np.empty((count, len(space.low)), dtype=np.int64)
    _enumerate(space, tally, out, most)
    return out


@kernel(inner=True)
def draw(tally: Tally) -> float:
    """A uniform number in [0, 1)."""
    tally.random[0] = tally.random[0] * 6364136223846793005 + 1442695040888963407
    return float((tally.random[0] >> 33) & 0x7FFFFFFF) / 2147483648.0


@kernel(inner=True)
def _other_payer(space: Space, tally: Tally, gene: int) -> int:
    """The gene that pays for this one's site without it, or -1."""
    for place in range(space.mates.shape[1]):
        other = space.mates[gene, place]
        if other != gene and tally.genes[other] > 0:
            return int(other)
    return -1


@kernel(inner=True)
def _fee(space: Space, gene: int, payer: int, budget: int) -> float:
    """What a gene's first step takes of a budget for its site, where `payer` paid before."""
    if payer < 0:
        return float(space.fee[gene, budget])
    return float((space.fee[gene, budget] - space.fee[payer, budget]) * (gene < payer))


@kernel(inner=True)
def overspent(space: Space, tally: Tally) -> bool:
    """Whether a site's cost has moved to a budget that has no room for it."""
    over = False
    for budget in range(len(space.cap) * space.fees_move):
        over |= tally.used[budget] > space.cap[budget] * (1 + 1e-10) + 1e-9
    return over


@kernel(inner=True)
def change(space: Space, tally: Tally, gene: int, steps: int) -> None:
    """Add steps to a gene, or take them away. Nothing is checked."""
    before = tally.genes[gene]
    if space.mates.shape[1] and (before > 0) != (before + steps > 0):
        payer = _other_payer(space, tally, gene)
        for budget in range(len(space.cap)):
            tally.used[budget] += _fee(space, gene, payer, budget) * (-1 if before > 0 else 1)
    tally.genes[gene] += steps
    for budget in range(len(space.cap)):
        tally.used[budget] += steps * space.use[gene, budget]
    if space.step_kw[gene] > 0:
        site = space.site[gene]
        tally.additions[space.year[gene]] += int(before + steps > 0) - int(before > 0)
        tally.sites[0] += int(tally.site_steps[site] + steps > 0) - int(tally.site_steps[site] > 0)
        tally.site_steps[site] += steps


@kernel(inner=True)
def take_plan(space: Space, tally: Tally, genes: Ints) -> None:
    """Make the tally hold a plan."""
    for gene in range(len(genes)):
        if genes[gene] != tally.genes[gene]:
            change(space, tally, gene, genes[gene] - tally.genes[gene])


@kernel(inner=True)
def room(space: Space, tally: Tally, gene: int) -> int:
    """How many steps a gene can still take."""
    steps = space.high[gene] - tally.genes[gene]
    if space.step_kw[gene] > 0:
        site = space.site[gene]
        if tally.site_steps[site] == 0 and tally.sites[0] >= space.max_sites:
            return 0
        if tally.genes[gene] == 0 and tally.additions[space.year[gene]] >= space.max_additions:
            return 0
        steps = min(steps, space.site_steps[site] - tally.site_steps[site])
    opens = space.mates.shape[1] > 0 and tally.genes[gene] == 0
    payer = _other_payer(space, tally, gene) if opens else -1
    for budget in range(len(space.cap)):
        left = space.cap[budget] * (1 + 1e-10) - tally.used[budget]
        fee = _fee(space, gene, payer, budget) if opens else 0.0
        if fee > max(left, 0.0):
            return 0
        left -= fee
        if space.use[gene, budget] > 0 and steps * space.use[gene, budget] > left:
            steps = int(left / space.use[gene, budget])
    return int(max(steps, 0))


@kernel(lean=True)
def _repair(space: Space, tally: Tally, plans: Ints, asked: Floats) -> None:
    space, tally = by_reference(space), by_reference(tally)
    order = tally.order
    for wanted in plans:
        take_plan(space, tally, space.low)
        count = 0
        for gene in range(len(wanted)):
            if wanted[gene] > space.low[gene]:
                other = int(draw(tally) * (count + 1))
                order[count] = order[other]
                order[other] = gene
                count += 1
        for budget in range(len(asked)):
            asked[budget] = 0.0
        # A site's first year goes first, so that its cost never burdens a later year's budget.
        for turn in range(count * (len(tally.additions) if space.fees_move else 1)):
            gene = order[turn % count]
            if space.fees_move and space.year[gene] != turn // count:
                continue
            if room(space, tally, gene):
                change(space, tally, gene, 1)
                for budget in range(len(asked)):
                    asked[budget] += (wanted[gene] - tally.genes[gene]) * space.use[gene, budget]
        for budget in range(len(asked)):  # from here on, the share that can be granted
            left = max(0.0, space.cap[budget] - tally.used[budget])
            asked[budget] = left / asked[budget] if asked[budget] > left else 1.0
        for gene in order[:count]:
            share = 1.0
            for budget in range(len(asked)):
                share = min(share, asked[budget]) if space.use[gene, budget] > 0 else share
            steps = int(share * (wanted[gene] - tally.genes[gene]))
            change(space, tally, gene, min(steps, room(space, tally, gene)))
        for gene in order[:count]:
            steps = wanted[gene] - tally.genes[gene]
            change(space, tally, gene, min(steps, room(space, tally, gene)))
        for gene in range(len(wanted)):
            wanted[gene] = tally.genes[gene]


@kernel(lean=True)
def _enumerate(space: Space, tally: Tally, out: Ints, most: int) -> int:
    """Count like an odometer, stopping past `most`. Plans are written while `out` has rows."""
    space, tally = by_reference(space), by_reference(tally)
    take_plan(space, tally, space.low)
    for count in range(most):
        if count < len(out):
            for gene in range(len(space.low)):
                out[count, gene] = tally.genes[gene]
        gene = len(space.low) - 1
        while gene >= 0 and not room(space, tally, gene):
            if tally.genes[gene] > space.low[gene]:
                change(space, tally, gene, space.low[gene] - tally.genes[gene])
            gene -= 1
        if gene < 0:
            return count + 1
        change(space, tally, gene, 1)
    return most + 1
