"""Horizons, sweeps and comparisons."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite.optimizer.runs.sweeps import parse_budgets
from dgsite.optimizer.search.front import hypervolume, knee, spread
from tests.feeders import random_feeder
from tests.reference.search import all_plans


def test_a_horizon_matches_trying_every_schedule():
    horizon = {"years": 2, "growth_per_yr": 0.3, "additions_per_yr": 1}
    case = dgsite.load_case("worked").replace({"horizon": horizon})
    case = case.replace(candidates=case.candidates.iloc[[0, 2, 5]].assign(step_kw=100, max_kw=100))
    sites = case.candidates[["bus", "technology"]].assign(kw=100).to_dict("records")
    values = [
        dgsite.evaluate(case, [one | {"year": 1}, two | {"year": 2}]).metrics["eens_kwh_per_yr"]
        for one, two in product(sites, sites)
        if one != two
    ]
    joint, staged = (dgsite.optimize(case, "eens", stages=stages) for stages in ("single", "multi"))
    assert joint.metrics["eens_kwh_per_yr"] == pytest.approx(min(values))
    assert staged.metrics["eens_kwh_per_yr"] >= min(values) * (1 - 1e-12)
    assert joint.plan["year"].tolist() == [1, 2]
    assert joint.by_year["installed_kw"].tolist() == [100, 200]


@pytest.mark.slow
def test_the_ten_year_plan_beats_the_studys_at_equal_yearly_kw():
    case = dgsite.load_case("rbts2-mri", {"operation.ties": False})
    yearly_kw = dgsite.load_plan(case, "study").sort_values("year")["kw"].tolist()
    case = case.replace({"horizon.budget_kw_per_yr": yearly_kw})
    ours = dgsite.optimize(case, "mri", effort=0.1)
    assert ours.plan["year"].is_unique
    assert all(row.kw <= yearly_kw[row.year - 1] for row in ours.plan.itertuples())
    assert ours.metrics["mri"] < dgsite.evaluate(case, "study").metrics["mri"] - 0.005
    mine, study = (
        dgsite.simulate(case, plan, years=20_000).metrics for plan in (ours.plan, "study")
    )
    assert mine["mri"] < study["mri"] - 3 * np.hypot(mine["mri_se"], study["mri_se"])


def test_an_optimised_pv_plan_beats_the_rule_of_thumb():
    case = dgsite.load_case("rbts2-adaptive", {"operation.ties": False})
    found = dgsite.compare(case, "eens", technologies="pv")
    assert list(found.metrics) == ["eens", "rule-of-thumb"]
    rule = found.plan("rule-of-thumb")
    assert rule["kw"].tolist() == [1500] * 4
    ours, theirs = (
        dgsite.simulate(case, p, years=400_000).metrics for p in (found.plan("eens"), rule)
    )
    assert found.gives_up.loc["rule-of-thumb", "eens_kwh_per_yr"] > 0
    assert ours["mri"] < theirs["mri"] - 3 * np.hypot(ours["mri_se"], theirs["mri_se"])


@pytest.mark.parametrize("seed", range(3))
def test_a_sweep_gives_each_budgets_optimum_and_stages_keep_what_is_built(seed):
    case, key = random_feeder(seed, candidates=5), "storm_weighted_ens_kwh"
    result = dgsite.sweep(case, "storm-ens", budgets_kw="0:400:100", stages="both")
    single, multi = (result.runs[result.runs["stages"] == s] for s in ("single", "multi"))
    scorer = dgsite.Scorer(case, "storm-ens")
    best = [scorer(all_plans(case, budget_kw)).min() for budget_kw in range(0, 401, 100)]
    assert single[key].tolist() == pytest.approx(best)
    assert single["marginal_benefit"].tolist()[1:] == pytest.approx(-np.diff(best) / 100, abs=1e-7)
    built = pd.DataFrame(
        {run: result.run_plan(run).set_index(["bus", "technology"])["kw"] for run in multi["run"]}
    )
    assert (built.fillna(0).diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)


def test_even_a_weak_search_sweeps_in_order_on_fresh_scenarios():
    weak = {"algorithm": "storm-ga", "generations": 2, "budgets_cost": "50000:250000:25000"}
    case = dgsite.load_case("marmar", {"storms.scenarios": 300})
    runs = dgsite.sweep(case, "storm-ens", stages="both", **weak).runs
    single, multi = runs["storm_weighted_ens_kwh"].to_numpy().reshape(2, -1)
    assert (np.diff(single) <= 0).all()
    assert (np.diff(multi) <= 0).all()
    assert (single <= multi).all()
    assert (runs["capital_cost"] <= runs["budget_cost"]).all()


def test_a_sweep_marks_the_budgets_that_cannot_keep_a_limit():
    result = dgsite.sweep("worked", "dri", budgets_kw=[50, 400], limits={"saidi": 1.2})
    assert result.runs["feasible"].tolist() == [False, True]
    assert result.to_json()["runs"][0]["plan"] is None
    with pytest.raises(dgsite.InfeasibleError):
        dgsite.sweep("worked", "dri", budgets_kw=[50], limits={"saidi": 1.2})


def test_budgets_are_read_with_both_ends():
    assert parse_budgets("0.1:0.3:0.1", "budgets_kw") == [0.1, 0.2, 0.3]
    assert parse_budgets("400, 100,100", "budgets_kw") == [100, 400]
    for bad in ("500:100:100", "1:2", "1:2:0", "a,b", "-5", "0:1e9:1", "nan", "0:inf:1", []):
        with pytest.raises(dgsite.InputError, match="--budgets-kw"):
            parse_budgets(bad, "budgets_kw")


def test_each_compared_plan_wins_its_own_index_on_one_budget():
    found = dgsite.compare("marmar", "dri", budget_kw=300)
    assert found.plans["plan"].tolist() == ["dri", "loss", "rule-of-thumb"]
    assert found.plans["installed_kw"].tolist() == [300] * 3
    assert found.gives_up["dri_kw"].idxmin() == "dri"
    assert found.gives_up["loss_kw"].idxmin() == "loss"
    assert found.plan("rule-of-thumb")["kw"].nunique() == 1
    again = dgsite.evaluate("marmar", found.plan("loss")).metrics
    assert found.metrics["loss"] == pytest.approx(again)


def test_the_rule_of_thumb_goes_where_loads_fail_most():
    case = dgsite.load_case("ieee69")
    found = dgsite.compare(case, "loss", max_sites=1)
    points = dgsite.evaluate(case).load_points.set_index("bus")["failure_rate_per_yr"]
    (unit,) = found.plan("rule-of-thumb").itertuples()
    assert points[unit.bus] == pytest.approx(points.max())
    assert unit.kw == pytest.approx(0.3 * case.loads["peak_kw"].sum(), abs=5)


def test_knee_hypervolume_and_thinning():
    front = np.array([[0, 100], [1, 20], [5, 10], [10, 0.0]])
    assert knee(front) == 1
    assert hypervolume(front, front) == pytest.approx(0.1 * 0.1 + 0.4 * 0.9 + 0.5 * 1.0 + 0.1 * 1.1)
    assert spread(front, 3).tolist() == [0, 1, 3]
