"""The branches that islands and transfers overload, and what results say of them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.assessment import overloads as module
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.studies.rating_notes import rating_notes_by_plan
from tests.feeders import random_feeder, random_plan
from tests.reference.feeder import Feeder
from tests.reference.ratings import overload_ranges
from tests.small_cases import chain, storm, unit


def spurs(ratings, loads_kw, settings=(), loads=(), **branches):
    """A line of buses from 1, all cut off when the first branch fails."""
    count = len(loads_kw)
    branches = {
        "rating_kva": [np.nan, *ratings],
        "failure_rate_per_yr": [1] + [0] * (count - 1),
        "device_to": "switch",
    } | branches
    return chain(count, settings, branches, {"peak_kw": loads_kw, **dict(loads)})


def model_of(case, plan=None):
    return Model(case, case_units(case, dgsite.load_plan(case, plan)))


def found_kw(case, plan=None):
    model = model_of(case, plan)
    return {o.branch: o.kw for o in module.overloads(model, Plan.of(model.units)).found}


@pytest.mark.parametrize(("device", "carried"), [("switch", {"2": 500}), ("", {})])
def test_a_dead_zone_carries_nothing_in_a_storm(device, carried):
    """Only branch 1 is damaged. With no device after it, the unit at 2 is in its zone."""
    settings = storm(1) | {"storms": {"isolation": "switches"}, "operation": {"site_backup": True}}
    devices = {"device_from": ["switch", ""], "device_to": [device, ""]}
    case = spurs([100], [500, 0], settings, failure_rate_per_yr=0, zone=["z", ""], **devices)
    assert found_kw(case, [unit(2, "diesel", 500)]) == approx(carried)


def test_every_study_names_the_branch_and_the_kw():
    sites = pd.DataFrame([{"bus": "2", "technology": "diesel", "step_kw": 500, "max_kw": 500}])
    case, plan = spurs([100], [500, 0]).replace(candidates=sites), [unit(2, "diesel", 500)]
    text = "2, rated 100 kVA, carries 500 kW in an island after a fault on 1."
    for result in (
        dgsite.evaluate(case, plan),
        dgsite.simulate(case, plan, years=10),
        dgsite.optimize(case, "eens", budget_kw=500),
    ):
        assert sum(text in note for note in result.notes) == 1
    assert not any("carries" in note for note in dgsite.evaluate(case).notes)
    model = model_of(case, plan)
    plans = {f"run {i}": Plan(model.units, np.array([100.0 * i])) for i in range(1, 6)}
    *named, rest = rating_notes_by_plan(model, plans)
    assert [note.split()[4] for note in named] == ["2", "3", "4"]
    assert "run 5 (2, rated 100 kVA, carries 500 kW)" in rest


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ([unit(2, "diesel", 300)], {"2": 300}),
        ([unit(2, "diesel", 900), unit(1, "diesel", 400)], {}),
        ([unit(2, "diesel", 900), unit(1, "diesel", 350)], {"2": 150}),
        ([unit(2, "diesel", 900), unit(1, "gas", 400)], {"2": 500}),
        ([unit(2, "pv", 900)], {}),
        ([unit(2, "pv", 900), unit(1, "diesel", 50)], {"2": 450}),
    ],
)
def test_only_what_no_dispatch_avoids_is_an_overload(plan, expected):
    assert found_kw(spurs([100], [500, 0]), plan) == approx(expected)


def test_two_branches_that_each_could_be_spared_but_not_both():
    plan = [unit(1, "diesel", 200), unit(3, "diesel", 200)]
    assert list(found_kw(spurs([50, 50], [0, 150, 0]), plan).values()) == approx([100])


def test_reactive_load_counts_where_no_unit_could_supply_it():
    case = spurs([100], [90, 0], loads={"peak_kvar": [67.5, 0]})
    assert found_kw(case, [unit(2, "diesel", 200)]) == approx({"2": 90})
    assert not found_kw(case, [unit(2, "diesel", 200), unit(1, "diesel", 1)])


def test_a_transfer_loads_the_branches_on_both_sides_of_its_tie():
    case = spurs([100], [500, 0])
    rows = [
        {"id": "other", "from_bus": "0", "to_bus": "x", "rating_kva": 200, "normally_open": False},
        {"id": "tie", "from_bus": "x", "to_bus": "2", "normally_open": True},
    ]

    def tied(*more, **tie):
        added = pd.DataFrame([rows[0], rows[1] | tie, *more])
        return case.replace(branches=pd.concat([case.branches, added]))

    assert found_kw(tied()) == approx({"2": 500, "other": 500})
    assert found_kw(tied(rating_kva=150)) == approx({"2": 150})
    assert not found_kw(tied(switching_h=4))
    assert not found_kw(tied({"id": "t", "from_bus": "0", "to_bus": "1", "normally_open": True}))


def test_the_note_is_short_and_admits_what_it_left_out(monkeypatch):
    settings = storm(0.5) | {"horizon": {"years": 2, "growth_per_yr": 0.1}}
    case = spurs([100] * 5, [500] + [0] * 5, settings, zone="z", failure_rate_per_yr=0)
    (note,) = [n for n in dgsite.evaluate(case, [unit(6, "diesel", 900)]).notes if "kVA" in n]
    assert note.count("550 kW in an island in a storm in year 2") == 3
    assert "5 branches" in note
    monkeypatch.setattr(module, "MAX_WORK", 1)
    notes = dgsite.evaluate(case, [unit(6, "diesel", 900)]).notes
    assert any("only 1 of the 64 storm scenarios" in note for note in notes)


def rated_feeder(seed):
    case, rng = (
        random_feeder(seed, buses=7, ties=seed % 3, candidates=3),
        np.random.default_rng(seed),
    )
    branches = case.branches.copy()
    kva = rng.choice([30, 70, 150, np.nan, np.nan], len(branches))
    branches["rating_kva"] = np.where(branches["normally_open"], np.nan, kva)
    branches["zone"] = np.where(np.arange(len(branches)) < 3, "hill", "")
    tables = {"loads": case.loads.assign(peak_kvar=0.0), "profiles": case.profiles.iloc[[3, 12]]}
    case = case.replace({"profile_step_h": 12}, branches=branches, **tables)
    return case, random_plan(case, seed)


@pytest.mark.parametrize("seed", range(20))
def test_overloads_are_those_of_a_dispatch_that_overloads_least(seed):
    case, plan = rated_feeder(seed)
    found, (least, most) = found_kw(case, plan), overload_ranges(Feeder(case, plan))
    for name, kva in zip(case.branches["id"], case.branches["rating_kva"], strict=True):
        over_kw = found[name] - kva if name in found else 0.0
        assert least[name] - 1e-3 <= over_kw <= most[name] + 1e-3, name
    assert bool(found) == any(kw > 1e-3 for kw in most.values())
