"""The search against enumeration and the best known values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.population import Population
from pymoo.util.ref_dirs import get_reference_directions

import dgsite
from dgsite.optimizer.problem.request import Request
from dgsite.optimizer.search.operators import StepProblem, new_algorithm
from dgsite.optimizer.search.search import Search
from tests.feeders import random_feeder
from tests.reference.search import all_plans, undominated
from tests.searches import new_scoring

seeds = st.integers(0, 10**6)
SMALL_OBJECTIVES = ("dri", "storm-ens", "storm-cvar", "saidi", "eens", "loss", "energy-loss")
LIMITS = ({"budget_kw": 350}, {"budget_cost": 300_000}, {"budget_kw": 500, "max_sites": 2})


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(Search, "_enumerated", lambda *_: None)


def check_optimum(seed, objective, limits, method):
    case = random_feeder(seed, candidates=5)
    best = dgsite.Scorer(case, objective)(all_plans(case, **limits)).min()
    result = dgsite.optimize(case, objective, jobs=1, **limits)
    assert result.search["method"] == method
    assert result.metrics[result.keys[0]] == pytest.approx(best, rel=1e-8, abs=1e-9)


@settings(max_examples=15)
@given(seeds, st.sampled_from(SMALL_OBJECTIVES), st.sampled_from(LIMITS))
def test_small_spaces_give_the_true_optimum(seed, objective, limits):
    check_optimum(seed, objective, limits, "enumeration")


@settings(max_examples=15)
@given(seeds, st.sampled_from(SMALL_OBJECTIVES), st.sampled_from(LIMITS))
def test_the_genetic_search_finds_it_too(no_enumeration, seed, objective, limits):
    check_optimum(seed, objective, limits, "memetic")


def check_front(seed, objectives):
    case = random_feeder(seed, candidates=4)
    expected = undominated(dgsite.Scorer(case, objectives)(all_plans(case, budget_kw=250)))
    result = dgsite.optimize(case, objectives, budget_kw=250, jobs=1)
    assert result.front[result.keys].to_numpy() == pytest.approx(expected, rel=1e-6, abs=1e-8)


FRONTS = st.sampled_from(
    [("dri", "cost"), ("eens", "loss", "cost"), ("dri", "saidi", "loss", "cost")]
)


@settings(max_examples=8)
@given(seeds, FRONTS)
def test_small_fronts_equal_the_enumerated_front(seed, objectives):
    check_front(seed, objectives)


@settings(max_examples=6)
@given(seeds, FRONTS)
def test_nsga_finds_them_too(no_enumeration, seed, objectives):
    check_front(seed, objectives)


@pytest.mark.parametrize(
    ("name", "sites", "best_kw"),
    [
        *(("ieee33", n, kw) for n, kw in enumerate([103.966, 85.910, 71.457], 1)),
        *(("ieee69", n, kw) for n, kw in enumerate([83.221, 71.675, 69.426], 1)),
    ],
)
def test_best_known_losses(name, sites, best_kw):
    """Three seeds here; the search benchmark runs twenty."""
    case = dgsite.load_case(name)
    for seed in range(3):
        request = Request(("loss",), max_sites=sites, seed=seed)
        scoring = new_scoring(case, request)
        kw = scoring.problem.chromosome.kw(Search(scoring).run("test").plans)
        assert np.count_nonzero(kw) == sites
        assert scoring.judge(True).values(kw)[0, 0] == pytest.approx(best_kw, abs=0.01)


def test_same_seed_same_result_at_any_jobs():
    one, two = (
        dgsite.optimize("marmar", ["dri", "loss"], budget_kw=60, generations=3, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.search["method"] == "enumeration" or len(one.history) == 3
    pd.testing.assert_frame_equal(one.front, two.front, check_exact=True)
    one, two = (
        dgsite.optimize("ieee69", "loss", max_sites=4, generations=2, repeats=2, jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.search == two.search
    pd.testing.assert_frame_equal(one.history, two.history, check_exact=True)


@pytest.mark.parametrize("enumerated", [True, False])
def test_cheapest_plan_under_a_limit(enumerated, request):
    if not enumerated:
        request.getfixturevalue("no_enumeration")
    case = dgsite.load_case("worked")
    cost, saidi_h = dgsite.Scorer(case, ["cost", "saidi"])(all_plans(case)).T
    result = dgsite.optimize(case, "cost", limits={"saidi": 1.2})
    assert result.metrics["saidi_h"] <= 1.2
    assert result.metrics["capital_cost"] == cost[saidi_h <= 1.2].min() > 0


def test_an_impossible_limit_is_explained():
    with pytest.raises(dgsite.InfeasibleError, match=r"No plan is feasible.*saidi_h <= 0.1.*has 1"):
        dgsite.optimize("worked", "cost", limits="saidi<0.1", budget_kw=200)


def test_voltage_limit_binds_and_an_existing_breach_does_not_get_worse():
    def run(**limits):
        case = dgsite.load_case("ieee69").replace({f"limits.{k}": v for k, v in limits.items()})
        case = case.replace(candidates=case.candidates[case.candidates["bus"].isin(["27", "65"])])
        return dgsite.optimize(case, "eens", step_kw=100, limits="installed_kw>=5000")

    free, held = run(), run(min_voltage_pu=0.95, max_voltage_pu=1.09)
    assert free.metrics["max_voltage_pu"] > 1.09 >= held.metrics["max_voltage_pu"] - 1e-6
    assert any("Without a plan, bus 65" in note for note in held.notes)


def test_useless_capacity_is_not_built():
    result = dgsite.optimize("worked", "saifi", budget_kw=400)
    assert result.plan.empty
    assert "No plan within the limits improves SAIFI." in " ".join(result.notes)


def test_a_zero_budget_gives_the_baseline():
    result = dgsite.optimize("worked", "dri", budget_kw=0)
    assert result.plan.empty
    assert result.metrics == result.baseline
    assert any("no room" in note for note in result.notes)


def test_an_overloaded_feeder_is_relieved_or_explained():
    case = dgsite.load_case("ieee69")
    case = case.replace(loads=case.loads.assign(peak_kw=case.loads["peak_kw"] * 5))
    assert dgsite.evaluate(case).power_flow == "did not converge"
    assert np.isfinite(dgsite.optimize(case, "loss", max_sites=2, generations=2).metrics["loss_kw"])
    with pytest.raises(dgsite.InfeasibleError, match="does not converge"):
        dgsite.optimize(case, "loss", budget_kw=5)


def test_the_storm_studys_ga_runs_as_published():
    plain = dgsite.optimize("marmar", "dri", budget_kw=500, algorithm="storm-ga")
    assert plain.search["generations"] == 50
    assert plain.search["plans_scored"] <= 20 * 50 + 1
    assert 520.02 < plain.metrics["dri_kw"] < 0.7 * plain.baseline["dri_kw"]
    assert plain.plan["kw"].sum() <= 500


def test_the_storm_studys_mutation_resets_each_gene_three_times_in_ten():
    case = dgsite.load_case("ieee69")
    space = new_scoring(case, Request(("loss",))).problem.space
    problem, parents = StepProblem(space, 1, True, None), np.tile(space.low, (200, 1))
    mutation = new_algorithm(problem, 20, True, 0).mating.mutation
    young = mutation.do(problem, Population.new(X=parents), random_state=np.random.default_rng(0))
    assert (young.get("X") > 0).mean() == pytest.approx(0.3, abs=0.015)
    assert young.get("X").any(axis=1).all()


def test_any_pymoo_algorithm_can_be_passed():
    best = dgsite.optimize("worked", "dri", budget_kw=300).metrics["dri_kw"]
    own = dgsite.optimize("worked", "dri", budget_kw=300, algorithm=DE(40), generations=25)
    assert own.search["method"] == "DE"
    assert own.metrics["dri_kw"] == pytest.approx(best)
    algorithm = NSGA3(get_reference_directions("das-dennis", 2, n_partitions=11))
    one, two = (
        dgsite.optimize(
            "worked", "dri,cost", limits="saidi=1.1", algorithm=algorithm, generations=4
        )
        for _ in range(2)
    )
    pd.testing.assert_frame_equal(one.front, two.front)


def test_batteries_are_candidates():
    case = dgsite.load_case("worked")
    battery = {"kind": "battery", "storage_h": 2, "cost_per_kw": 700}
    sites = case.candidates.replace({"gas": "battery"}).head(4)
    case = case.replace({"technologies.battery": battery}, candidates=sites)
    result = dgsite.optimize(case, "storm-ens", budget_kw=300)
    best = dgsite.Scorer(case, "storm-ens")(all_plans(case, budget_kw=300)).min()
    assert result.metrics["storm_weighted_ens_kwh"] == pytest.approx(best)
    batteries = result.plan[result.plan["technology"] == "battery"]
    assert len(batteries)
    assert (batteries["kwh"] == 2 * batteries["kw"]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "storm_en"}, "Did you mean 'storm-ens'"),
        ({"objective": "loss"}, "r_ohm"),
        ({"objective": "lole"}, "transformer_kw"),
        ({"budget_kw": -1}, "--budget-kw"),
        ({"budget_kw": float("nan")}, "--budget-kw"),
        ({"max_sites": 1.5}, "whole number"),
        ({"technologies": "gass"}, "Did you mean 'gas'"),
        ({"candidates": "all"}, "--step-kw N"),
        ({"step_kw": 1e-5}, "past the limit"),
        ({"limits": "saidi"}, "saidi=6"),
        ({"limits": "sadi=3"}, "Did you mean 'saidi'"),
        ({"algorithm": "nsga"}, "memetic"),
        ({"algorithm": object()}, "pymoo algorithm"),
        ({"objective": "dri,cost", "certify": True}, "one objective"),
        ({"resume": True}, "--out"),
    ],
)
def test_bad_requests_say_what_to_mend(arguments, message):
    with pytest.raises(dgsite.InputError, match=message):
        dgsite.optimize("worked", **{"objective": "dri"} | arguments)
