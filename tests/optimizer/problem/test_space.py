"""Repair, enumeration and moves keep every limit, by a check written from the limits' meaning."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgsite.optimizer.problem.chromosome import Chromosome
from dgsite.optimizer.problem.request import Request, with_candidates
from dgsite.optimizer.problem.space import every_plan, new_tally, random_plans, repaired
from dgsite.optimizer.search.moves import FAR, GUIDED, NEAR, RESIZE, combined, moved, neighbours
from tests.feeders import TECHNOLOGIES, random_feeder

seeds = st.integers(0, 10**6)


def limited(seed, candidates=6, years=3):
    """A space with a random mix of limits, and the plain check of a plan against them."""
    rng = np.random.default_rng(seed)

    def maybe(value):
        return value if rng.random() < 0.5 else None

    yearly_kw, additions, share = maybe(list(rng.uniform(0, 300, years))), maybe(1), maybe(0.4)
    budget_kw, budget_cost, sites = maybe(330), maybe(250_000), maybe(2)
    case = random_feeder(seed, candidates=candidates)
    stated = {
        "horizon.years": years,
        "horizon.budget_kw_per_yr": yearly_kw,
        "horizon.additions_per_yr": additions,
        "limits.max_penetration": share,
    }
    fees = {name: rng.choice([0, 30_000, 70_000]) * (seed % 2) for name in TECHNOLOGIES}
    yearly_cost = maybe(list(rng.choice([0, 60_000, 115_000, 160_000], years)))
    stated |= {f"technologies.{name}.cost_per_site": fee for name, fee in fees.items()}
    stated["horizon.budget_cost_per_yr"] = yearly_cost
    table = case.candidates.assign(step_kw=rng.choice([30, 50, 100], candidates), max_kw=120)
    case = case.replace({k: v for k, v in stated.items() if v is not None}, candidates=table)
    chromosome = Chromosome(case, with_candidates(case), years)
    price = np.array([case.settings.technologies[t].cost_per_kw for t in table["technology"]])

    def keeps(genes):
        kw = chromosome.kw(np.asarray(genes)[None]).reshape(years, candidates)
        opened = (kw > 0) & (kw.cumsum(axis=0) == kw)
        spent = kw @ price + opened @ table["technology"].map(fees).to_numpy()
        return bool(
            (kw >= 0).all()
            and (kw.sum(axis=0) <= 120).all()
            and kw.sum() <= (budget_kw or np.inf)
            and spent.sum() <= (budget_cost or np.inf)
            and (spent <= (yearly_cost or np.inf)).all()
            and np.count_nonzero(kw.sum(axis=0)) <= (sites or np.inf)
            and (kw.sum(axis=1) <= (yearly_kw or np.inf)).all()
            and (np.count_nonzero(kw, axis=1) <= (additions or np.inf)).all()
            and kw.sum() <= (share or np.inf) * case.loads["peak_kw"].sum()
        )

    return chromosome.space(Request(("loss",), budget_kw, budget_cost, sites)), keeps, rng


@given(seeds)
def test_repair_keeps_the_limits_and_leaves_sound_plans_alone(seed):
    space, keeps, rng = limited(seed)
    wild = rng.uniform(-2, 6, (30, len(space.low)))
    fixed = repaired(space, wild, rng)
    assert all(map(keeps, fixed))
    assert (fixed <= np.maximum(wild.round(), 0)).all()
    assert (repaired(space, fixed, rng) == fixed).all()


@given(seeds)
def test_every_move_keeps_the_limits_and_what_is_built(seed):
    space, keeps, rng = limited(seed)
    space = space._replace(low=repaired(space, random_plans(space, 1, rng) // 2, rng)[0])
    plans = random_plans(space, 3, rng)
    order = np.argsort(rng.random(plans.shape))
    tally, guide = new_tally(space, rng), (order, order, np.full(3, 50.0))
    for kind in (RESIZE, NEAR, FAR, GUIDED):
        moves = neighbours(space, tally, plans, kind, 100, guide)
        if len(moves):
            found = np.vstack([moved(plans, moves), combined(space, tally, plans, moves)[0]])
            assert all(map(keeps, found[rng.permutation(len(found))[:80]]))
            assert (found >= space.low).all()


@pytest.mark.parametrize("seed", range(24))
def test_enumeration_lists_exactly_the_plans_that_keep_the_limits(seed):
    space, keeps, _ = limited(seed, candidates=2, years=2)
    expected = {genes for genes in product(range(5), repeat=4) if keeps(genes)}
    listed = every_plan(space, len(expected))
    assert sorted(map(tuple, listed.tolist())) == sorted(expected)
    assert every_plan(space, len(expected) - 1) is None


def test_near_sites_are_the_fewest_branches_away():
    case = random_feeder(3, buses=40, candidates=25, technologies=("gas",))
    chromosome, network = Chromosome(case, with_candidates(case), 1), case.network

    def path(bus):
        return {bus} | path(network.parent[bus]) if bus >= 0 else set()

    paths = [path(bus) for bus in chromosome.units.bus]
    for site, near in enumerate(chromosome.space(Request(("loss",))).near):
        apart = np.array([len(paths[site] ^ other) for other in paths])
        assert sorted(apart[near]) == sorted(np.delete(apart, site))[: len(near)]
