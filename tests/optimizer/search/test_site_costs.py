"""Every way to search, where each site has a cost."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.ga import GA
from pytest import approx

import dgsite
from dgsite.optimizer.bounds import certificate
from dgsite.optimizer.problem.request import Request
from dgsite.optimizer.problem.space import random_plans
from dgsite.optimizer.search.evolution import Evolution
from dgsite.optimizer.search.rule_of_thumb import rule_of_thumb
from dgsite.optimizer.search.search import Search
from tests.feeders import TECHNOLOGIES, random_feeder
from tests.reference.search import all_plans, all_staged_plans, spent_by_year, undominated
from tests.searches import new_scoring
from tests.small_cases import chain

seeds = st.integers(0, 10**6)
WEAK = {"algorithm": "storm-ga", "generations": 1, "population": 4, "jobs": 1}


def with_site_costs(seed, candidates=5, **more):
    """The case without them, and with. It has no impedances, so that npv has a bound."""
    rng, case = np.random.default_rng(seed), random_feeder(seed, buses=8, ties=0)
    prices = {"energy_per_kwh": 0.005, "lost_load_per_kwh": rng.choice([60, 300])}
    branches = case.branches.drop(columns=["r_ohm", "x_ohm"])
    branches = branches.assign(device_from="switch", failure_rate_per_yr=0.3)
    # The deepest buses that have a load are the likeliest to be in an island.
    network, loaded = case.network, case.loads["bus"].unique()
    depth = network.sum_above(np.ones(len(network.buses)))[network.positions(pd.Series(loaded))]
    a, b, c = np.resize(loaded[np.argsort(-depth, kind="stable")], 3)
    rows = [(a, "diesel"), (a, "gas"), (b, "diesel"), (a, "pv"), (c, "wind")]
    sites = pd.DataFrame(rows[:candidates], columns=["bus", "technology"])
    free = case.replace(
        {"costs": prices, "operation": {"shedding": "priority"}} | more,
        branches=branches,
        candidates=sites.assign(step_kw=50, max_kw=100 if more else 150),
    )
    fees = {f"technologies.{t}.cost_per_site": rng.choice([0, 2e4, 6e4]) for t in TECHNOLOGIES}
    return free, free.replace(fees | {"technologies.diesel.cost_per_site": 4e4})


def site_costs(case, plans):
    technologies = case.settings.technologies
    return (plans > 0) @ [technologies[t].cost_per_site for t in case.candidates["technology"]]


@settings(max_examples=10)
@given(seeds, st.sampled_from(["npv", "eens"]), st.sampled_from([1e5, 2.1e5, 1e9]), st.booleans())
def test_the_search_finds_the_best_plan_within_a_budget(seed, objective, budget, enumerates):
    free, case = with_site_costs(seed)
    plans = all_plans(case, budget_cost=budget)
    values = dgsite.Scorer(free, objective)(plans)[:, 0]
    values += site_costs(case, plans) * (objective == "npv")
    assert dgsite.Scorer(case, objective)(plans)[:, 0] == approx(values)
    with pytest.MonkeyPatch.context() as patch:
        if not enumerates:
            patch.setattr(Search, "_enumerated", lambda *_: None)
        found = dgsite.optimize(case, objective, budget_cost=budget, jobs=1)
    assert found.metrics[found.keys[0]] == approx(values.min(), rel=1e-8, abs=1e-9)
    assert found.metrics["capital_cost"] <= budget


@pytest.mark.parametrize("seed", range(3))
def test_search_and_proof_reach_the_best_plan_under_yearly_budgets(seed, monkeypatch):
    caps = [[9e4, 5e4], [0, 1.4e5], [1.1e5, 2.5e4]][seed % 3]
    horizon = {"years": 2, "growth_per_yr": 0.3, "budget_cost_per_yr": caps}
    free, case = with_site_costs(seed, 3, horizon=horizon)
    plans = all_staged_plans(case)
    values = new_scoring(free, Request(("npv",))).judge(True).values(plans.reshape(-1, 6))[:, 0]
    values += [(spent_by_year(case, kw) - spent_by_year(free, kw)) @ [1, 1 / 1.08] for kw in plans]
    assert values.min() < values[0]
    monkeypatch.setattr(Search, "_enumerated", lambda *_: None)
    monkeypatch.setattr(certificate, "every_plan", lambda *_: None)
    assert dgsite.optimize(case, "npv", jobs=1).metrics["npv_cost"] == approx(values.min())
    proven = dgsite.optimize(case, "npv", certify=True, **WEAK)
    assert proven.bound <= values.min() * (1 + 1e-9)
    assert (np.diff(proven.by_year["capital_cost"], prepend=0) <= caps).all()
    assert proven.bound == approx(values.min(), rel=2e-4)


def test_a_front_and_a_sweep_count_the_sites():
    free, case = with_site_costs(1, 4)
    plans = all_plans(case)
    values = dgsite.Scorer(free, "eens,cost")(plans) + np.outer(site_costs(case, plans), [0, 1])
    found = dgsite.optimize(case, "eens,cost", jobs=1)
    assert found.front[found.keys].to_numpy() == approx(undominated(values))
    budgets = [5e4, 1e5, 2e5, 3e5]
    runs = dgsite.sweep(case, "eens", budgets_cost=budgets, stages="both", jobs=1).runs
    best = [values[values[:, 1] <= budget, 0].min() for budget in budgets]
    assert len(set(best)) > 2
    assert runs[runs["stages"] == "single"]["eens_kwh_per_yr"].tolist() == approx(best)
    assert (runs["capital_cost"] <= runs["budget_cost"]).all()


def test_a_users_algorithm_keeps_the_budget():
    _, case = with_site_costs(1, 4)
    problem, plans = dgsite.Scorer(case, "eens").problem(budget_cost=1.5e5), all_plans(case)
    over = [spent_by_year(case, [kw])[0] - 1.5e5 for kw in plans]
    assert problem.evaluate(plans, return_values_of=["G"])[:, 0] == approx(over, abs=1e-3)
    own = dgsite.optimize(case, "eens", budget_cost=1.5e5, algorithm=GA(10), generations=3, jobs=1)
    assert 0 < own.metrics["capital_cost"] <= 1.5e5


def diesel_everywhere(count, per_site):
    sites = pd.DataFrame({"bus": map(str, range(1, count + 1)), "technology": "diesel"})
    case = chain(count, candidates=sites.assign(step_kw=10, max_kw=100 * count))
    return case.replace({"technologies.diesel.cost_per_site": per_site})


@pytest.mark.parametrize(
    ("budget", "sizes"), [(4e5, [100] * 4), (1.5e5, [50] * 2), (6e4, [20]), (5e4, [])]
)
def test_the_rule_of_thumb_pays_for_its_sites_first(budget, sizes):
    scoring = new_scoring(diesel_everywhere(6, 5e4), Request(("eens",), budget_cost=budget))
    genes = rule_of_thumb(scoring, "diesel")
    assert (10 * genes[genes > 0]).tolist() == sizes


def test_a_site_is_opened_though_no_small_unit_pays_for_it():
    """A unit at the end of the line serves every island, so one site is best."""
    prices = {"years": 1, "energy_per_kwh": 0, "lost_load_per_kwh": 700}
    case = diesel_everywhere(40, 1e6).replace({"costs": prices, "operation.switching_h": 0})
    plans = np.zeros((401, 40))
    plans[:, -1] = 10 * np.arange(401)
    values = dgsite.Scorer(case, "npv")(plans)[:, 0]
    assert values.min() < values[0] < values[1:10].min()
    found = dgsite.optimize(case, "npv", effort=0.3, jobs=1)
    assert found.metrics["npv_cost"] <= values.min() * (1 + 1e-9)
    assert len(found.plan) == 1


def test_wind_that_replaces_gas_pays_for_a_site_of_its_own():
    fees = {"technologies.gas.cost_per_site": 3e5, "technologies.wind.cost_per_site": 5e5}
    rows = [("mill", "gas", 100, 400), ("mill", "wind", 50, 1200)]
    sites = pd.DataFrame(rows, columns=["bus", "technology", "step_kw", "max_kw"])
    case = dgsite.load_case("wind-feeder", fees).replace(candidates=sites)
    request = Request(("cost",), budget_cost=1.4e6, replace_with="wind")
    scoring = new_scoring(case, request)
    chromosome, space = scoring.problem.chromosome, scoring.problem.space
    kw = chromosome.kw(genes := random_plans(space, 60, np.random.default_rng(0)))
    spent = np.array([spent_by_year(case, [[gas, wind + farm]])[0] for gas, wind, farm in kw])
    assert scoring.model.costs.spent_by(1).compiled(scoring.model.detail).score(kw, 1) == approx(
        spent
    )
    no_risk = scoring.model.costs.added_by(0).compiled(scoring.model.detail)
    excess = chromosome.excess([no_risk], request).score(genes.astype(float), 1)
    assert ((excess > 0) == (spent > 1.4e6)).all()
    assert 0 < (spent > 1.4e6).sum() < len(spent)


def test_the_first_generation_holds_the_largest_unit_that_the_limits_allow():
    """A unit pays by the kW. Voltage caps it everywhere, and least at the head of the line."""
    sites = pd.DataFrame({"bus": map(str, range(1, 31)), "technology": "diesel"})
    prices = {"energy_per_kwh": 0.2, "lost_load_per_kwh": 0}
    case = chain(
        30,
        {"kv": 11.0, "costs": prices, "limits": {"max_voltage_pu": 1.02}},
        {"r_ohm": 0.3, "x_ohm": 0.1},
        candidates=sites.assign(step_kw=50, max_kw=20_000),
    ).replace({"technologies.diesel.cost_per_site": 5e4})
    scoring = new_scoring(case, Request(("npv",)))
    judge, space = scoring.judge(True), scoring.problem.space
    largest = Evolution(judge, space, scoring.problem.request)._largest_units(
        np.random.default_rng(0)
    )
    built = largest[largest.any(axis=1)]
    assert len(built) == 30
    assert not judge.violation(built).any()
    assert judge.violation(built + (built > 0)).all()
    found = dgsite.optimize(case, "npv", generations=1, jobs=1)
    assert found.metrics["npv_cost"] <= judge.values(50.0 * built).min() + 1


def test_of_plans_that_tie_the_cheapest_is_chosen():
    priced = {"kind": "dispatchable", "cost_per_site": 50_000}
    technologies = {n: priced | {"cost_per_kw": c} for n, c in (("a", 900), ("b", 500), ("c", 700))}
    case = dgsite.load_case("ieee33", {f"technologies.{n}": t for n, t in technologies.items()})
    sites = pd.DataFrame({"bus": "18", "technology": [*"abc"], "step_kw": 2, "max_kw": 500})
    plan = dgsite.optimize(case.replace(candidates=sites), "loss", budget_kw=400).plan
    assert plan[["technology", "kw"]].to_numpy().tolist() == [["b", 400]]
