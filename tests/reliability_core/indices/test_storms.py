import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.indices.formula import FITTING, Detail
from tests.feeders import random_feeder
from tests.reference import storms as reference
from tests.reference.feeder import Feeder
from tests.small_cases import awkward, candidates_model, chain, storm, unit

KEYS = ("storm_ens_kwh", "storm_weighted_ens_kwh", "storm_cvar_kwh")


@pytest.mark.parametrize("seed", range(20))
def test_storm_indices_equal_full_enumeration(seed):
    case, plan = awkward(seed)
    feeder, result = Feeder(case, plan), dgsite.evaluate(case, plan)
    expected = reference.over_events(feeder, reference.dri)
    expected |= reference.over_events(feeder, reference.storm_ens)
    for key in (*KEYS, "dri_kw", "dri_load_kw", "gri_kw"):
        assert result.metrics[key] == approx(expected[key], rel=1e-9, abs=1e-9), key
    by_load = [expected.get(("load", name), 0) for name in result.load_points["id"]]
    assert result.load_points["storm_ens_kwh"].tolist() == approx(by_load, rel=1e-9, abs=1e-9)


def test_a_tie_that_rejoins_an_island_keeps_its_units():
    """Both branches fail, but a tie runs beside the second: the unit at 2 serves both loads."""
    case = chain(2, storm(1), {"zone": "z"})
    tie = {"id": "t", "from_bus": "1", "to_bus": "2", "normally_open": True}
    branches = pd.concat([case.branches, pd.DataFrame([tie])])
    metrics = dgsite.evaluate(case.replace(branches=branches), [unit(2, "diesel", 150)]).metrics
    assert metrics["storm_ens_kwh"] == approx(50 * 24)


def test_cvar_of_several_events_is_the_mean_of_theirs():
    settings = storm(0.5, duration_h=10, rate_per_yr=1)
    settings["events"].append({"duration_h": 10, "rate_per_yr": 3})
    metrics = dgsite.evaluate(chain(1, settings, {"zone": "z"})).metrics
    assert metrics["storm_cvar_kwh"] == approx(0.25 * 1000 + 0.75 * 0)


@pytest.mark.parametrize(
    ("rows", "start_hour", "duration_h"), [(96, 22.6, 5.3), (48, 47, 60), (24, 0.5, 0.25)]
)
def test_an_event_covers_parts_of_steps_and_wraps(rows, start_hour, duration_h):
    case, plan = awkward(4)
    values = np.random.default_rng(rows).uniform(0, 1, (rows, len(case.profiles.columns)))
    case = case.replace(
        {"events.0.start_hour": start_hour, "events.0.duration_h": duration_h},
        profiles=pd.DataFrame(values, columns=case.profiles.columns),
    )
    metrics, feeder = dgsite.evaluate(case, plan).metrics, Feeder(case, plan)
    for figures, key in ((reference.dri, "dri_kw"), (reference.storm_ens, "storm_ens_kwh")):
        assert metrics[key] == approx(reference.over_events(feeder, figures)[key], rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_default_sample_meets_the_closed_form_with_an_error_under_half_a_percent(seed):
    case = random_feeder(seed, buses=40, ties=0) if seed else dgsite.load_case("marmar")
    case = case.replace({"operation.ties": False})
    metrics = dgsite.evaluate(case).metrics
    exact = reference.over_events(Feeder(case), reference.closed_form_ens)["storm_ens_kwh"]
    assert abs(metrics["storm_ens_kwh"] - exact) < 3.5 * metrics["storm_ens_kwh_se"]
    assert all(metrics[f"{key}_se"] < 0.005 * metrics[key] for key in KEYS)


@pytest.mark.parametrize("seed", range(4))
def test_listed_scenarios_equal_the_closed_form(seed):
    case = random_feeder(seed, buses=12, ties=0)
    exact = reference.over_events(Feeder(case), reference.closed_form_ens)["storm_ens_kwh"]
    assert dgsite.evaluate(case).metrics["storm_ens_kwh"] == approx(exact, rel=1e-9)


def storm_estimates(case, plan_kw, **options):
    model = candidates_model(case, **options)
    return np.array(model.storms(1).estimates(Plan(model.units, plan_kw)))


def test_standard_errors_describe_the_spread_between_seeds():
    case = random_feeder(3, buses=13).replace({"storms.cvar_share": 0.2})
    plan_kw = np.array([100.0, 50, 150, 100])
    exact = storm_estimates(case, plan_kw)
    assert not exact[:, 1].any()
    sampled = case.replace({"storms.scenarios": 2000})
    runs = np.array([storm_estimates(sampled, plan_kw, seed=seed) for seed in range(60)])
    scores = (runs[:, :, 0] - exact[:, 0]) / runs[:, :, 1]
    assert abs(scores.mean(axis=0)).max() < 3.5 / np.sqrt(len(runs))
    assert scores.std(axis=0) == approx(1, abs=0.3)


def test_the_seed_and_the_stream_choose_the_scenarios():
    def estimate(**options):
        case = random_feeder(1, buses=30).replace({"storms.scenarios": 500})
        return storm_estimates(case, np.full(4, 100.0), **options)[0, 0]

    assert estimate(seed=5) == estimate(seed=5)
    assert len({estimate(seed=5), estimate(seed=6), estimate(seed=5, detail=Detail(FITTING))}) == 3


@pytest.mark.parametrize(("count", "rel"), [(13, 1e-9), (19, 1e-6)])
def test_many_unequal_units_in_one_island(count, rel):
    """Up to 14 units every sum is kept apart; past that the least likely are merged."""
    sizes_kw = np.random.default_rng(count).uniform(5, 200 / count, count)
    supply_kw, chance = np.zeros(1), np.ones(1)
    for kw in sizes_kw:
        supply_kw = np.append(supply_kw, supply_kw + kw)
        chance = np.append(chance * 0.08, chance * 0.92)
    load_kw = 0.85 * sizes_kw.sum()
    case = chain(1, storm(1, duration_h=1), {"zone": "z"}, {"peak_kw": load_kw})
    metrics = dgsite.evaluate(case, [unit(1, "gas", kw) for kw in sizes_kw]).metrics
    assert metrics["storm_ens_kwh"] == approx(chance @ np.maximum(load_kw - supply_kw, 0), rel=rel)
