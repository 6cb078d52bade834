"""Why nothing is built, and the value of lost load at which something is."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.optimizer.problem.request import Request
from dgsite.optimizer.search import single_units
from dgsite.studies.no_gain import nothing_built
from tests.searches import new_scoring
from tests.small_cases import chain

PRICES = {
    "costs": {"energy_per_kwh": 0.08, "lost_load_per_kwh": 1},
    "technologies.gas.dispatch": "economic",
    "technologies.gas.fuel_per_kwh": 0.1,
    "technologies.gas.cost_per_site": 20_000,
    "technologies.pv.cost_per_kw": 4000,
}
RUNS = {"technologies.gas.fuel_per_kwh": 0.01}


def worked(changes=()):
    case = dgsite.load_case("worked")
    return case.replace(PRICES | dict(changes), branches=case.branches.assign(r_ohm=0.3, x_ohm=0.2))


def explained(changes=(), objective="npv", case=None, **asked):
    case = worked(changes) if case is None else case
    return nothing_built(new_scoring(case, Request((objective,), **asked)), True)


def test_on_paper():
    """100 kW at bus 2 cost 50,000 + 10,000, and save 3 h of its 100 kW 0.1 times a year."""
    sites = pd.DataFrame({"bus": ["2"], "technology": "diesel", "step_kw": 20, "max_kw": 300})
    prices = {"years": 1, "energy_per_kwh": 0, "lost_load_per_kwh": 2}
    case = chain(2, {"costs": prices, "operation": {"switching_h": 1}}, candidates=sites)
    text, per_kwh = explained(case=case.replace({"technologies.diesel.cost_per_site": 10_000}))
    assert per_kwh == approx(2000)
    assert text == (
        "No plan within the limits improves net present cost. The first unit to pay would be "
        "100 kW of diesel at bus 2, if lost load were worth 2,000 a kWh, not 2. Over 1 year it "
        "costs 60,000 net, and saves 60 in lost load."
    )


@pytest.mark.parametrize(
    ("changes", "asked"),
    [
        ({}, {}),
        ({}, {"budget_cost": 70_000}),
        ({"costs.lost_load_per_kwh": 0}, {}),
        ({"horizon": {"years": 2, "growth_per_yr": 0.3}}, {"max_sites": 2}),
        ({"storms.scenarios": 20, "technologies.gas.upkeep_per_kw_yr": 30}, {"seed": 3}),
    ],
)
def test_the_search_builds_just_above_the_break_even_and_not_below(changes, asked):
    text, per_kwh = explained(changes, **asked)
    below, above = (
        dgsite.optimize(
            worked(changes | {"costs.lost_load_per_kwh": value}),
            "npv",
            jobs=1,
            **asked,
        )
        for value in (per_kwh * 0.9999, per_kwh * 1.0001)
    )
    assert below.plan.empty
    (unit,) = above.plan.itertuples()
    assert f"{unit.kw:g} kW of {unit.technology} at bus {unit.bus}" in text


def test_values_by_sector_are_scaled_together():
    def valued(factor):
        case = worked()
        prices = {"lost_load_per_kwh": 0.5 * factor, "sector_lost_load_per_kwh.shops": 2 * factor}
        loads = case.loads.assign(sector=["homes", "shops", "shops", "homes"])
        return case.replace({f"costs.{k}": v for k, v in prices.items()}, loads=loads)

    text, per_kwh = explained(case=valued(1))
    assert "times as high" in text
    built = [len(dgsite.optimize(valued(per_kwh / 0.5 * f), "npv").plan) for f in (0.9999, 1.0001)]
    assert built == [0, 1]


@pytest.mark.parametrize(
    "limit", [{}, {"limits.max_export_kw": 0, "technologies.gas.fuel_per_kwh": 0.079}]
)
def test_trying_a_few_sizes_finds_the_unit_that_trying_all_does(monkeypatch, limit):
    case = worked(limit | {"technologies.gas.cost_per_site": 9e5})
    case = case.replace(candidates=case.candidates.assign(step_kw=3, max_kw=900))
    text, per_kwh = explained(case=case)
    monkeypatch.setattr(single_units, "_WORK_US", 100)
    assert explained(case=case) == (text, approx(per_kwh))
    assert np.isfinite(per_kwh)


def test_no_value_will_do_where_no_load_is_saved():
    text, per_kwh = explained({"operation.islanding": False})
    assert "No value of lost load would make a unit pay" in text
    assert "operation.islanding" in text
    assert per_kwh is None


@pytest.mark.parametrize("objective", ["npv", "eens"])
@pytest.mark.parametrize(
    ("changes", "asked", "told"),
    [
        ({"limits.max_export_kw": 0}, {}, "source S takes back"),
        ({"limits.max_voltage_pu": 1.0}, {}, "pu at"),
        ({}, {"budget_cost": 5e5}, "needed and --budget-cost allows 500,000"),
        ({"horizon.budget_kw_per_yr": 10}, {}, "horizon.budget_kw_per_yr allows 10"),
    ],
)
def test_the_limit_that_stops_every_unit_is_named(objective, changes, asked, told):
    case = worked(RUNS | changes)
    gas = case.candidates[case.candidates["technology"] == "gas"]
    case = case.replace(candidates=gas.assign(step_kw=2000, max_kw=4000))
    text, per_kwh = explained(objective=objective, case=case, **asked)
    assert told in text
    assert "2,000 kW of gas" in text
    assert per_kwh is None


def test_a_unit_that_pays_but_passes_the_budget_is_told_beside_the_first_that_keeps_it():
    changes = {"technologies.gas.cost_per_site": 1e5, "technologies.gas.fuel_per_kwh": 0.06}
    text, per_kwh = explained(changes, budget_kw=50)
    assert "The limits stop every unit that would pay" in text
    assert "The first unit to pay within the limits would be 50 kW of gas" in text
    assert per_kwh > 1


def test_a_unit_that_a_search_missed_is_not_hidden():
    text, per_kwh = explained(RUNS)
    assert "The search missed that 50 kW of gas" in text
    assert per_kwh is None


def test_units_that_stand_by_cannot_cut_losses():
    case = worked()
    case = case.replace(candidates=case.candidates[case.candidates["technology"] == "gas"])
    assert "stand by" in explained(objective="loss", case=case)[0]
