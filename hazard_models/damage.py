"""Damage scenarios: which items fail together, when each fails on its own chance."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cases.arrays import Floats
from cases.errors import Fault, InputError

ENUMERATED_ITEMS = 14
MAX_FAILURES = 30_000_000
_BLOCK = 1000


@dataclass(frozen=True)
class Damage:
    """Distinct scenarios of one event. Their probabilities add up to 1."""

    failed: sparse.csr_array
    """Scenarios × items."""
    probability: Floats
    draws: int
    """How many were drawn; 0 if all are listed. Scenario 0, the least damage, is never drawn."""

    def variance_of_mean(self, value: Floats) -> float:
        """The sampling variance of `probability @ value`."""
        if not self.draws:
            return 0.0
        weight, drawn = self.probability[1:], value[1:]
        spread = weight @ (drawn - weight @ drawn / weight.sum()) ** 2
        return float(weight.sum() * spread / (self.draws - 1))


def uncertain_items(chance: Floats) -> int:
    """How many items may or may not fail."""
    return int(np.count_nonzero((chance > 0) & (chance < 1)))


def expected_failures(chance: Floats) -> float:
    """About how many failures a drawn scenario holds, at most."""
    return float(1 + _hazard(chance).sum() + np.count_nonzero(chance >= 1))


def enumerate_damage(chance: Floats) -> Damage:
    """Every scenario, with its exact probability."""
    items = np.flatnonzero((chance > 0) & (chance < 1))
    fails = (np.arange(2 ** len(items))[:, None] >> np.arange(len(items)) & 1).astype(bool)
    scenario, column = np.nonzero(fails)
    failed = sparse.csr_array(
        (np.ones(len(scenario), dtype=bool), (scenario, items[column])), (len(fails), len(chance))
    )
    probability = np.where(fails, chance[items], 1 - chance[items]).prod(axis=1)
    return Damage(_with_certain(failed, chance), probability, 0)


def sample_damage(chance: Floats, draws: int, seed: tuple[int, ...]) -> Damage:
    """Draw scenarios in which something uncertain fails; the one where nothing does is exact.

    Failures are the points of a Poisson process on a line where each item takes the length
    `−ln(1 − chance)`, so the cost follows the number of failures, not of items. Each block of
    draws has its own stream: a larger sample extends a smaller one.
    """
    if not uncertain_items(chance):
        return enumerate_damage(chance)
    if draws * expected_failures(chance) > MAX_FAILURES:
        problem = f"{draws:,} scenarios would hold over {MAX_FAILURES:,} failures"
        raise InputError(Fault(problem, "Ask for fewer.", "case.toml", None, "storms.scenarios"))
    edges = np.cumsum(_hazard(chance))
    length, any_failure = edges[-1], -np.expm1(-edges[-1])
    scenarios, points = [], []
    for block, start in enumerate(range(0, draws, _BLOCK)):
        rng = np.random.default_rng([*seed, block])
        first = np.minimum(-np.log1p(-rng.random(_BLOCK) * any_failure), length)
        later = np.repeat(np.arange(_BLOCK), rng.poisson(length - first))
        scenarios += [start + np.arange(_BLOCK), start + later]
        points += [first, rng.uniform(first[later], length)]
    point = np.minimum(np.concatenate(points), np.nextafter(length, 0))
    scenario, item = np.concatenate(scenarios), np.searchsorted(edges, point, side="right")
    kept = scenario < draws
    failed = sparse.csr_array(
        (np.ones(kept.sum(), dtype=bool), (scenario[kept], item[kept])), (draws, len(chance))
    )
    tags = np.random.default_rng(0).integers(2**64, size=len(chance), dtype=np.uint64)
    _, first_seen, counts = np.unique(
        np.add.reduceat(tags[failed.indices], failed.indptr[:-1]),
        return_index=True,
        return_counts=True,
    )
    spared = sparse.csr_array((1, len(chance)), dtype=bool)
    distinct = sparse.vstack([spared, failed[first_seen]], format="csr")
    probability = np.append(np.exp(-length), any_failure * counts / draws)
    return Damage(_with_certain(distinct, chance), probability, draws)


def _hazard(chance: Floats) -> Floats:
    return np.asarray(-np.log1p(-np.where(chance < 1, chance, 0.0)))


def _with_certain(failed: sparse.csr_array, chance: Floats) -> sparse.csr_array:
    every_row = sparse.csr_array(np.ones((failed.shape[0], 1), dtype=bool))
    failed = sparse.csr_array(failed + every_row @ sparse.csr_array(chance[None, :] >= 1))
    failed.sort_indices()
    return failed
