"""A tie carries no more than its rating, and no less where it could."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite import build_case
from tests.feeders import random_feeder
from tests.reference import ratings as reference
from tests.reference.feeder import Feeder
from tests.reference.storms import damage_states, over_events
from tests.small_cases import awkward, storm


def tied(ties, loads, operation=(), **settings):
    """S feeds the hub H, whose line fails once a year for 10 h, and B. H feeds A and C."""
    lines = [
        {"id": "main", "from_bus": "S", "to_bus": "H", "failure_rate_per_yr": 1, "repair_h": 10},
        {"id": "other", "from_bus": "S", "to_bus": "B"},
        {"id": "a", "from_bus": "H", "to_bus": "A"},
        {"id": "c", "from_bus": "H", "to_bus": "C"},
    ]
    lines[0]["zone"] = lines[2]["zone"] = lines[3]["zone"] = "z"
    rows = [line | {"device_from": "breaker", "normally_open": False} for line in lines]
    for name, tie in ties.items():
        rows.append(
            {"id": name, "from_bus": name[0], "to_bus": name[1], "normally_open": True} | tie
        )
    document = {"name": "tied", "sources": [{"bus": "S"}], **storm(1, duration_h=9), **settings}
    document |= {"operation": {"switching_h": 1, **dict(operation)}}
    points = [
        {"id": bus, "bus": bus, "peak_kw": kva.real, "peak_kvar": kva.imag}
        for bus, kva in ({"B": 5000} | loads).items()
    ]
    case = build_case(document, branches=pd.DataFrame(rows), loads=pd.DataFrame(points))
    return case.replace({"simulation.fault_times": "fixed"})


def rated(kva, **more):
    return {"rating_kva": kva, **more}


@pytest.mark.parametrize(
    ("ties", "loads", "operation", "unserved_kw"),
    [
        ({"BA": rated(100)}, {"A": 500}, {}, 400),
        ({"AB": rated(100)}, {"A": 500}, {"islanding": False}, 400),
        ({"BA": rated(100)}, {"A": 500}, {"island_start_h": 3}, 400),
        ({"BA": rated(100)}, {"A": 500}, {"shedding": "all-or-nothing"}, 500),
        ({"BA": rated(100)}, {"A": 500 + 375j}, {}, 420),
        ({"BA": rated(100, transfer_kw=300)}, {"A": 500}, {}, 400),
        ({"BA": rated(100, transfer_kw=60)}, {"A": 500}, {}, 440),
        ({"BA": rated(500)}, {"A": 500}, {"islanding": False, "island_start_h": 3}, 0),
        ({"BA": rated(300), "AC": rated(400)}, {"A": 100, "C": 500}, {}, 300),
        ({"BA": rated(550), "CA": rated(50)}, {"A": 100, "C": 500}, {}, 450),
        ({"BA": {}, "AC": rated(50)}, {"A": 100, "C": 500}, {}, 450),
        ({"BA": rated(300), "AC": {}}, {"C": 500}, {"islanding": False}, 200),
        ({"BA": rated(300), "AC": rated(200)}, {"C": 500}, {}, 300),
    ],
)
def test_faults_storms_and_the_simulation_keep_to_the_rating(ties, loads, operation, unserved_kw):
    case = tied(ties, loads, operation)
    expected_kwh = sum(kva.real for kva in loads.values()) + 9 * unserved_kw
    result = dgsite.evaluate(case)
    metrics, noted = result.metrics, any("rating_kva" in note for note in result.notes)
    assert noted == (unserved_kw not in (0, 440))  # 440 is the work of transfer_kw
    assert metrics["eens_kwh_per_yr"] == approx(expected_kwh)
    assert metrics["storm_ens_kwh"] == approx(9 * unserved_kw, abs=1e-4)
    simulated = dgsite.simulate(case, years=200, jobs=1).metrics
    faults = simulated["saifi"] * (len(loads) + 1) / len(loads)
    assert simulated["eens_kwh_per_yr"] / faults == approx(expected_kwh, rel=0.01)


def test_a_part_waits_for_the_slowest_tie_of_its_chain():
    case = tied({"BA": rated(300, switching_h=4), "AC": rated(400)}, {"A": 100, "C": 500})
    assert dgsite.evaluate(case).metrics["eens_kwh_per_yr"] == approx(4 * 600 + 6 * 300)


def test_a_tie_that_might_be_overloaded_stays_open_between_islands():
    settings = {"technologies": {"gas": {"kind": "dispatchable"}}}
    plan = [{"bus": "A", "technology": "gas", "kw": 600}]
    for kva, unserved_kw in ((500, 0), (100, 500)):
        result = dgsite.evaluate(tied({"AC": rated(kva)}, {"A": 50, "C": 500}, **settings), plan)
        assert result.metrics["eens_kwh_per_yr"] == approx(550 + 9 * unserved_kw)
        assert any("stays open" in note for note in result.notes) == bool(unserved_kw)


def test_growth_makes_a_rating_bind_in_later_years():
    case = tied({"BA": rated(600)}, {"A": 500}, horizon={"years": 2, "growth_per_yr": 0.5})
    result = dgsite.evaluate(case)
    assert result.by_year["eens_kwh_per_yr"].tolist() == approx([500, 750 + 9 * 150])
    assert any("rating_kva (BA)" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(12))
def test_a_rating_that_cannot_bind_changes_nothing(seed):
    """A large load at the source keeps the rating below the feeder's whole load."""
    case, plan = awkward(seed, ties=3)
    large = pd.DataFrame([{"id": "large", "bus": "n0", "peak_kw": 9000.0, "peak_kvar": 0.0}])
    settings = {
        "events": [e.model_dump() | {"grid_loss_probability": 0} for e in case.settings.events]
    }
    lines = case.branches.assign(device_from="breaker", device_to="switch")
    case = case.replace(settings, branches=lines, loads=pd.concat([case.loads, large]))
    generous = case.replace(
        branches=lines.assign(rating_kva=np.where(lines["normally_open"], 1500, np.nan))
    )
    before, after = (dgsite.evaluate(each, plan).metrics for each in (case, generous))
    assert {key: after[key] for key in before} == approx(before, rel=1e-12)


def with_rated_ties(seed):
    case, rng = random_feeder(seed, buses=7, ties=4), np.random.default_rng(seed)
    kva = np.where(
        case.branches["normally_open"],
        rng.choice([30, 90, 200, np.nan], len(case.branches)),
        np.nan,
    )
    branches = case.branches.assign(rating_kva=kva, transfer_kw=np.nan)
    branches.loc[branches["id"] == "b0", ["zone", "failure_rate_per_yr"]] = "hill", 0.2
    flat = {"peak_kvar": 0.0, "average_kw": np.nan, "profile": ""}
    loads = case.loads.assign(peak_kw=case.loads["peak_kw"].round(), **flat)
    settings = {"operation.ties": True, "operation.shedding": "priority"}
    return case.replace(settings, branches=branches, loads=loads)


@pytest.mark.parametrize("seed", range(10))
def test_flat_loads_get_the_maximum_flow(seed):
    case = with_rated_ties(seed)
    case = case.replace(
        {"operation.island_start_h": 0}, branches=case.branches.assign(switching_h=0)
    )
    feeder, metrics = Feeder(case), dgsite.evaluate(case).metrics

    def storm_kwh(feeder, event):
        lost_kw = sum(
            chance * reference.unserved_kw(feeder, sound, feeder.sources if up else [])
            for chance, sound, up in damage_states(feeder, event)
        )
        return {"kwh": lost_kw * event.duration_h}

    assert metrics["storm_ens_kwh"] == approx(over_events(feeder, storm_kwh)["kwh"], rel=1e-6)
    expected_kwh = sum(
        line.failure_rate_per_yr
        * line.repair_h
        * reference.unserved_kw(feeder, *reference.sound_after(feeder, line)[:2])
        for line in feeder.lines
    )
    assert metrics["eens_kwh_per_yr"] == approx(expected_kwh, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_simulation_agrees_on_random_feeders(seed):
    case = with_rated_ties(seed).replace({"simulation.fault_times": "fixed"})
    exact, simulated = dgsite.evaluate(case).metrics, dgsite.simulate(case, years=40_000).metrics
    for key in ("eens_kwh_per_yr", "saidi_h", "saifi"):
        assert simulated[key] == approx(exact[key], abs=4 * simulated[f"{key}_se"]), key
