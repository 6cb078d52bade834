"""The batch formulas against `evaluate`, which reaches each figure by another road."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import dgsite
from dgsite.optimizer.problem.objectives import parse_limits
from dgsite.optimizer.problem.request import Request
from dgsite.optimizer.problem.space import random_plans
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.indices.formula import REPORTING
from dgsite.reliability_core.metrics import OBJECTIVES
from dgsite.reliability_core.metrics import formula as metric_formula
from tests.feeders import random_feeder
from tests.searches import new_scoring
from tests.small_cases import candidates_model

EVERY_KIND = ("gas", "diesel", "pv", "wind", "battery")
OTHER_KEYS = (
    *("dri_load_kw", "storm_ens_kwh", "mri_load_point", "caidi_h", "asai", "asui"),
    *("loee_kwh_per_yr", "min_voltage_pu", "max_voltage_pu", "max_loading", "installed_kw"),
)


def complete_feeder(seed, years):
    case = random_feeder(seed, candidates=5, technologies=EVERY_KIND)
    changes = {
        "horizon": {"years": years, "growth_per_yr": 0.07},
        "costs": {
            "energy_per_kwh": 0.1,
            "lost_load_per_kwh": 4,
            "sector_lost_load_per_kwh": {"shops": 9},
        },
        "sources.0.transformer_kw": 250,
        "sources.0.transformers": 2,
        "sources.0.transformer_outage_rate": 0.02,
    }
    branches = case.branches.assign(rating_kva=900.0)
    branches["failure_rate_per_yr"] += 0.05
    return case.replace(changes, branches=branches)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([1, 3]))
def test_every_formula_gives_the_reported_figure(seed, years):
    case = complete_feeder(seed, years)
    request = Request(tuple(OBJECTIVES), limits=parse_limits(dict.fromkeys(OTHER_KEYS, 1)))
    scoring = new_scoring(case, request)
    judge = scoring.judge(True, stream=REPORTING)
    kw = scoring.problem.chromosome.kw(
        random_plans(scoring.problem.space, 2, np.random.default_rng(seed))
    )
    scored = dict(zip(request.keys, judge.values(kw).T, strict=True))
    scored |= {limit.key: term.score(kw, 1) for limit, term in judge.limits}
    for row, plan_kw in enumerate(kw):
        reported = dgsite.evaluate(
            case, scoring.problem.chromosome.plan_table(Plan(scoring.model.units, plan_kw))
        ).metrics
        for key, values in scored.items():
            assert values[row] == pytest.approx(reported[key], rel=1e-8, abs=1e-9), key


def test_scorer_matches_evaluate_on_sampled_storms_at_any_jobs():
    names = ["dri", "storm-ens", "eens", "loss", "cost"]
    kw = np.random.default_rng(0).choice([0, 0, 37.5, 100], (40, 13))
    scorer = dgsite.Scorer("marmar", names, seed=3)
    values = scorer(kw)
    reported = dgsite.evaluate("marmar", scorer.plan(kw[7]), seed=3).metrics
    assert values[7] == pytest.approx([reported[OBJECTIVES[name]] for name in names], rel=1e-9)
    assert (dgsite.Scorer("marmar", names, jobs=2, seed=3)(kw[::-1]) == values[::-1]).all()
    assert (scorer(kw[7].tolist()) == values[7]).all()
    assert scorer(kw[:0]).shape == (0, 5)


def test_reduced_scorer_is_close():
    kw = np.random.default_rng(1).choice([0, 50, 100], (20, 13))
    full, few = (dgsite.Scorer("marmar", "eens", reduced=flag)(kw) for flag in (False, True))
    assert few == pytest.approx(full, rel=0.002)
    assert (few != full).any()


@pytest.mark.parametrize(
    "kw", [np.zeros((2, 5)), [[-1] * 6], [[np.nan] * 6], [[np.inf] * 6], "big", np.zeros((1, 1, 6))]
)
def test_scorer_refuses_what_is_not_a_batch_of_plans(kw):
    with pytest.raises(dgsite.InputError):
        dgsite.Scorer("worked", "dri")(kw)


def test_problem_is_plain_pymoo_in_kw():
    scorer = dgsite.Scorer("worked", "dri")
    problem = scorer.problem(budget_kw=300, max_sites=2)
    assert isinstance(problem, Problem)
    found = minimize(problem, GA(40, repair=problem.repair), ("n_gen", 12), seed=1)
    best = dgsite.optimize("worked", "dri", budget_kw=300, max_sites=2).metrics["dri_kw"]
    assert found.F[0] == scorer(found.X)[0] == pytest.approx(best)
    over, spread = np.array([[200, 150, 0, 0, 0, 0], [50, 50, 50, 0, 0, 0]])
    assert (problem.evaluate(np.array([over, spread]))[1] > 0).tolist() == [[1, 0], [0, 1]]


def test_a_scorer_and_its_problem_can_be_sent_to_another_process():
    scorer = dgsite.Scorer("worked", ["dri", "eens"], technologies="gas")
    problem, plans = scorer.problem(budget_kw=100), np.array([[50.0, 100, 0]])
    sent_scorer, sent_problem = pickle.loads(pickle.dumps((scorer, problem)))
    np.testing.assert_array_equal(sent_scorer(plans), scorer(plans))
    np.testing.assert_equal(sent_problem.evaluate(plans), problem.evaluate(plans))


def test_an_unknown_index_is_named():
    with pytest.raises(dgsite.InputError, match="no index 'eens'"):
        metric_formula(candidates_model(dgsite.load_case("worked")), "eens")
