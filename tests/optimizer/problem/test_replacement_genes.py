from itertools import product

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite import build_case
from dgsite.cases.errors import InputError, MissingDataError
from dgsite.optimizer.problem.equivalence import Equivalence
from dgsite.optimizer.problem.judge import VIOLATION
from dgsite.optimizer.problem.request import Request
from dgsite.optimizer.problem.space import random_plans
from dgsite.reliability_core.adequacy.scoring import SystemRisk
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from tests.searches import new_scoring

COLUMNS = ["bus", "technology", "step_kw", "max_kw"]


def feeder(*candidates, **overrides):
    """The example feeder with a measured day of wind, which is quick to score."""
    case = dgsite.load_case("wind-feeder")
    breeze = np.random.default_rng(4).choice([0, 0.1, 0.3, 0.6, 1], 24 * 7)
    profiles = pd.concat([case.profiles] * 7, ignore_index=True).assign(wind=breeze)
    tables = {"candidates": pd.DataFrame(candidates, columns=COLUMNS)} if candidates else {}
    settings = {"weather": {}, "profile_step_h": 1} | {
        k.replace("__", "."): v for k, v in overrides.items()
    }
    return case.replace(settings, profiles=profiles, **tables)


def lole_h(case, table, kw, year=1):
    """By convolution, which the search does not use on a feeder."""
    return SystemRisk(case, case_units(case, table), year).score(kw)[:, 0]


def test_genes_decode_to_gas_kept_and_wind_built():
    case = feeder(("mill", "gas", 50, 400), ("town", "pv", 100, 500), ("ridge", "gas", 20, 100))
    scoring = new_scoring(case, Request(("npv",), replace_with="wind"))
    # Sizes; shares of 2/8 and 5/5; ratios of 3.5 and 1.
    genes = np.array([[4, 3, 2, 2, 5, 34, 9]])
    assert scoring.problem.chromosome.plan_table(scoring.problem.chromosome.plan(genes[0])).iloc[
        :, :3
    ].values.tolist() == [
        ["mill", "gas", 150],
        ["town", "pv", 300],
        ["mill", "wind", 175],
        ["ridge", "wind", 40],
    ]


def test_feasible_genes_are_those_that_keep_lole_in_every_year_and_the_limits():
    sites = ("mill", "gas", 100, 400), ("town", "pv", 100, 500), ("mill", "wind", 50, 1200)
    case = feeder(*sites, horizon__years=2, horizon__growth_per_yr=0.08)
    request = Request(("npv",), budget_cost=1.6e6, replace_with="wind")
    scoring = new_scoring(case, request)
    chromosome, genes = (
        scoring.problem.chromosome,
        random_plans(scoring.problem.space, 300, np.random.default_rng(0)),
    )
    table, kw, before_kw = chromosome.table, chromosome.kw(genes), chromosome.before_kw(genes)
    equal = [lole_h(case, table, kw, y) <= lole_h(case, table, before_kw, y) + 1e-7 for y in (1, 2)]
    price = table["technology"].map({"gas": 900, "pv": 1100, "wind": 1500}).to_numpy()
    wind_kw = kw[:, table["technology"] == "wind"]
    rules = [*equal, kw @ price <= 1.6e6, wind_kw.sum(axis=1) <= 1200]
    assert all(0 < rule.sum() < len(rule) for rule in rules) and not (wind_kw % 50).any()
    assert ((scoring.judge(True)(genes)[:, VIOLATION] == 0) == np.all(rules, axis=0)).all()


def test_the_search_finds_the_best_of_all_replacements_and_equivalence_binds():
    case = feeder(("mill", "gas", 100, 600), ("town", "pv", 250, 500), costs__energy_per_kwh=0.038)
    result = dgsite.optimize(case, "npv", limits={"lole": 50}, replace_with="wind", jobs=1)

    units = case.candidates.iloc[[0, 1, 0]].assign(technology=["gas", "pv", "wind"], kw=0.0)
    choices = product(range(0, 601, 100), (0, 250, 500), range(0, 601, 100), np.arange(1, 201) / 10)
    gas, pv, gone, ratio = np.array([c for c in choices if c[2] <= c[0]]).T
    kw = np.column_stack([gas - gone, pv, gone * ratio])
    scorer = dgsite.Scorer(
        case.replace(candidates=units[COLUMNS].assign(max_kw=12e3)), ["npv", "lole"]
    )
    (npv, after_h), before_h = scorer(kw).T, scorer(np.column_stack([gas, pv, 0 * gas]))[:, 1]
    allowed, equal = before_h <= 50, after_h <= before_h + 1e-7

    assert result.metrics["npv_cost"] == pytest.approx(npv[allowed & equal].min(), rel=1e-6)
    assert npv[allowed].min() < 0.99 * result.metrics["npv_cost"]
    assert result.metrics["lole_h_per_yr"] <= result.lole_before_h_per_yr + 1e-7 <= 50
    assert result.replacements["wind_kw"].sum() > result.replacements["replaced_kw"].sum() > 0


@pytest.mark.slow
def test_on_the_example_feeder_less_wind_would_cost_less_and_break_equivalence(cli):
    options = ["--objective", "npv", "--limit", "lole=40", "--effort", 0.05, "--out", "found"]
    found = cli("optimize", "wind-feeder", "--replace-with", "wind", *options, "--json").json
    plan, before_h = pd.DataFrame(found["plan"]), found["lole_before_h_per_yr"]
    assert 0.98 * before_h < found["metrics"]["lole_h_per_yr"] <= before_h <= 40
    less = plan.assign(kw=plan["kw"] * np.where(plan["technology"] == "wind", 0.9, 1))
    built, short = (dgsite.adequacy("wind-feeder", p, weather_years=1000) for p in (plan, less))
    for key in ("lole_h_per_yr", "lole_h_per_yr_se"):
        assert found["metrics"][key] == pytest.approx(built.metrics[key])
    assert short.metrics["lole_h_per_yr"] > before_h
    assert dgsite.evaluate("wind-feeder", less).metrics["npv_cost"] < found["metrics"]["npv_cost"]
    assert "of wind replaces" in repr(dgsite.load_result("found"))


def test_what_cannot_be_replaced_is_refused():
    with pytest.raises(InputError, match="not a wind technology"):
        dgsite.optimize(feeder(), "npv", replace_with="pv")
    with pytest.raises(InputError, match="nothing to replace"):
        dgsite.optimize(feeder(), "npv", replace_with="wind", technologies="pv")
    with pytest.raises(MissingDataError, match="transformer_kw"):
        dgsite.optimize(feeder(sources=[{"bus": "S"}]), "npv", replace_with="wind")


def two_sites(**tables):
    """Replacing at the wrong one of two gas sites costs 10% more."""
    source = {"bus": "S", "transformer_kw": 700, "transformers": 2, "transformer_outage_rate": 0.01}
    gas = {"kind": "dispatchable", "forced_outage_rate": 0.05, "cost_per_kw": 1000}
    wind = {"kind": "wind", "profile": "wind", "cost_per_kw": 300}
    document = {"name": "two", "profile_step_h": 3, "sources": [source]}
    document |= {"technologies": {"gas": gas | {"upkeep_per_kw_yr": 200}, "wind": wind}}
    given = {
        "branches": pd.DataFrame({"id": ["1", "2"], "from_bus": ["S", "A"], "to_bus": ["A", "B"]}),
        "loads": pd.DataFrame({"id": ["b"], "bus": "B", "peak_kw": 1000, "profile": "load"}),
        "candidates": pd.DataFrame(
            [("A", "gas", 100, 400), ("B", "gas", 75, 225)], columns=COLUMNS
        ),
        "profiles": pd.DataFrame(
            {
                "load": [0.6, 0.7, 0.8, 0.9, 1, 0.95, 0.85, 0.75],
                "wind": [0.3, 0.2, 0.1, 0, 0.8, 0.6, 0.1, 0.1],
            }
        ),
    }
    return build_case(document | {"costs": {"energy_per_kwh": 0}}, **given | tables)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_every_seed_shifts_the_replacement_to_the_best_site(seed):
    found = dgsite.optimize(two_sites(), "cost", limits="lole=33", replace_with="wind", seed=seed)
    assert found.metrics["capital_cost"] == pytest.approx(207_000)


@pytest.mark.slow
def test_installed_units_are_retired_whole(tmp_path):
    generators = pd.DataFrame({"bus": ["A", "B"], "technology": "gas", "kw": [100, 75], "count": 2})
    case = two_sites(generators=generators, candidates=pd.DataFrame(columns=COLUMNS))
    found = dgsite.optimize(case, "npv", replace_with="wind", out=tmp_path, jobs=1)

    best, bare = 0.0, case.replace(generators=generators[:0])
    before_h = dgsite.evaluate(case).metrics["lole_h_per_yr"]
    om_per_kw = 200 * sum(1 / (1 + case.settings.costs.discount_rate) ** y for y in range(20))
    units = pd.DataFrame({"bus": list("AABBB"), "technology": ["gas"] * 4 + ["wind"], "kw": 0.0})
    for a, b in product(range(3), repeat=2):
        sizes = {10 * i + 7.5 * j for i in range(a, 200 * a + 1) for j in range(b, 200 * b + 1)}
        kept = [100 * (a < 1), 100 * (a < 2), 75 * (b < 1), 75 * (b < 2)]
        kw = np.array([[*kept, wind_kw] for wind_kw in sorted(sizes) if wind_kw < 1500])
        equal = lole_h(bare, units, kw) <= before_h + 1e-7
        best = min(best, 300 * kw[equal, 4].min(initial=np.inf) - om_per_kw * (100 * a + 75 * b))

    assert found.baseline["npv_cost"] == 0
    assert found.metrics["npv_cost"] == pytest.approx(best) and best < 0
    assert found.metrics["installed_kw"] == found.plan["kw"].sum()
    assert found.lole_before_h_per_yr == pytest.approx(before_h)
    assert set(found.replacements["share"]) == {1}
    after = dgsite.evaluate(tmp_path / "case-after-replacement", tmp_path / "plan.csv")
    assert after.metrics["lole_h_per_yr"] == pytest.approx(found.metrics["lole_h_per_yr"])
    assert dgsite.load_result(tmp_path).case_after.digest == after.case.digest != case.digest


@pytest.mark.parametrize("name", ["wind-feeder", "rts79"])
@pytest.mark.slow
def test_stratified_years_err_a_little_on_the_safe_side(name):
    case = dgsite.load_case(name)
    site = case.loads["bus"].iloc[0]
    kw = np.array([0.2 * case.loads["peak_kw"].sum()])
    plan = pd.DataFrame({"bus": [site], "technology": "wind", "kw": kw})
    model = Model(case, case_units(case, plan))
    equivalence = Equivalence(model)
    fresh_h, error_h = equivalence.reported(Plan(model.units, kw), 1)[-1]
    fitted_h = equivalence.terms(model.detail)[0].score(kw[None], 1)[0]
    assert fresh_h - error_h < fitted_h < 1.015 * fresh_h
