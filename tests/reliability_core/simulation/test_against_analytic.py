"""Simulated means beside the analytic indices."""

import math

import numpy as np
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.simulation.run import Goal, simulate
from dgsite.reliability_core.simulation.summary import Summary
from tests.feeders import random_feeder, random_plan
from tests.small_cases import chain, unit

KEYS = ("saifi", "saidi_h", "eens_kwh_per_yr", "lole_h_per_yr", "loee_kwh_per_yr")
ARMA = {"model": "arma", "ar": [0.8], "noise_sd": 0.6, "mean_m_s": 7, "sd_m_s": 3}


def open_faults(case):
    """The mean number of faults open at once, which bounds the relative effect of overlaps."""
    return (case.branches["failure_rate_per_yr"] * case.branches["repair_h"]).sum() / 8760


def assert_agrees(case, plan, years, seed=0, slack=0.0):
    simulated = dgsite.simulate(case, plan, years=years, seed=seed, jobs=1)
    exact, overlap = dgsite.evaluate(case, plan), open_faults(dgsite.load_case(case)) + slack
    for ours, theirs in ((simulated.metrics, exact.metrics), (simulated.baseline, exact.baseline)):
        for key in [key for key in (*KEYS, "mri", "mri_load_point") if key in theirs]:
            allowed = 3 * ours[f"{key}_se"] + overlap * (theirs[key] if key in KEYS else 1)
            assert ours[key] == approx(theirs[key], abs=allowed + 1e-12), key
    return simulated, exact


@pytest.mark.parametrize(
    ("name", "plan", "settings"),
    [
        ("rbts2", None, {}),
        ("rbts2", None, {"operation.ties": False}),
        ("worked", "plan", {}),
        ("worked", "plan", {"operation.switching_h": 0}),
        ("worked", "plan", {"operation.shedding": "all-or-nothing"}),
        ("worked", "plan", {"operation.islanding": False}),
    ],
)
def test_the_reference_cases_agree_in_all_and_at_each_load(name, plan, settings):
    simulated, exact = assert_agrees(dgsite.load_case(name, settings), plan, 200_000, seed=1)
    for key in ("failure_rate_per_yr", "outage_h_per_yr", "eens_kwh_per_yr"):
        found, error = simulated.load_points[key], simulated.load_points[f"{key}_se"]
        assert (abs(found - exact.load_points[key]) < 4.5 * error).all()
        assert (error < 0.04 * found).all()


@pytest.mark.parametrize("seed", range(12))
def test_random_feeders_agree(seed):
    case = random_feeder(seed, 6 + seed, seed % 4, 6)
    assert_agrees(case, random_plan(case, seed), 30_000, seed)


def test_a_horizon_agrees_in_all_and_year_by_year():
    settings = {"horizon.years": 4, "horizon.growth_per_yr": 0.2, "costs.discount_rate": 0.3}
    plan = [unit("C", "gas", 150, year=2), unit("B", "gas", 200, year=4)]
    simulated, exact = assert_agrees(dgsite.load_case("worked", settings), plan, 200_000)
    for key in ("eens_kwh_per_yr", "baseline_eens_kwh_per_yr", "saidi_h"):
        difference = simulated.by_year[key] - exact.by_year[key]
        assert (abs(difference) < 3.5 * simulated.by_year[f"{key}_se"]).all()


def test_transformers_losses_and_drawn_wind_agree():
    assert_agrees("ieee33", "pv-and-wind", 8000, seed=2)


@pytest.mark.parametrize(("transformer_kw", "rate"), [(150, 0.05), (70, 0.02), (70, 0), (150, 1)])
def test_any_bank_of_transformers_agrees(transformer_kw, rate):
    source = {"transformer_kw": transformer_kw, "transformers": 2, "transformer_outage_rate": rate}
    case = chain(2, {"sources": [{"bus": "0"} | source]}, loads={"priority": [1, 2]})
    assert_agrees(case, [unit(2, "gas", 40), unit(1, "pv", 50)], 500, seed=1)


@pytest.mark.parametrize(
    "weather",
    [
        {"model": "weibull", "mean_m_s": [5, 9], "std_m_s": 3},
        {"model": "clear-day", "noise_w_m2": 150, "monthly": list(range(1, 13))},
        {"model": "beta", "mean_w_m2": 400, "std_w_m2": 250},
    ],
)
def test_drawn_weather_agrees_for_units_and_for_loads(weather):
    settings = {"weather.air": weather, "technologies.wind.profile": "air"}
    case = chain(3, branches={"failure_rate_per_yr": 0.5}).replace(settings)
    case = case.replace(loads=case.loads.assign(profile=["air", "", "air"]))
    assert_agrees(case, [unit(3, "gas", 30), unit(3, "wind", 200)], 20_000)


def test_arma_wind_agrees_within_the_error_of_the_analytic_model_s_one_year():
    case = chain(2, branches={"failure_rate_per_yr": [1, 0]})
    case = case.replace({"weather.air": ARMA, "technologies.wind.profile": "air"})
    simulated, _ = assert_agrees(case, [unit(2, "gas", 1), unit(2, "wind", 150)], 1200, slack=0.01)
    assert simulated.metrics["mri"] < -0.08


def test_the_95_percent_confidence_interval_covers_the_truth_95_percent_of_the_time():
    """Over 150 runs the share itself has a standard deviation of 1.8 points."""
    case = dgsite.load_case("worked")
    units = case_units(case, dgsite.load_plan(case, "plan"))
    exact = dgsite.evaluate(case, "plan").metrics
    runs = [Summary(simulate(case, units, Goal(2000), seed)).metrics() for seed in range(150)]
    for key in (*KEYS[:3], "caidi_h", "mri", "mri_load_point"):
        covered = np.mean([abs(run[key] - exact[key]) < 1.96 * run[f"{key}_se"] for run in runs])
        assert 0.9 <= covered <= 0.995, key


def test_fixed_switching_is_cut_short_by_quick_repairs():
    """With a switching time s and a mean repair r, the mean wait is r (1 − exp(−s / r))."""
    case = chain(2, {"operation": {"switching_h": 2}}, {"failure_rate_per_yr": [0, 1]})
    case = case.replace({"simulation.fault_times": "fixed-switching"})
    upstream = dgsite.simulate(case, years=200_000, jobs=1).load_points.iloc[0]
    assert upstream["outage_h_per_yr"] == approx(4 * (1 - math.exp(-2 / 4)), rel=0.008)
    assert upstream["failure_rate_per_yr"] == approx(math.exp(-5 / 60 / 4), rel=0.008)


@pytest.mark.parametrize(("name", "plan"), [("rbts2-adaptive", "study"), ("worked", None)])
def test_with_fixed_times_the_analytic_battery_saves_the_same(name, plan):
    settings = {"simulation.fault_times": "fixed", "technologies.store": {"kind": "battery"}}
    case = dgsite.load_case(name, settings)
    plan = plan or [unit("C", "store", 150), unit("B", "pv", 150)]
    key, ours = "eens_kwh_per_yr_per_kw", dgsite.simulate(case, plan, years=100_000, jobs=1).metrics
    exact = dgsite.evaluate(case, plan).metrics[key]
    assert exact < 0
    assert ours[key] == approx(exact, abs=3 * ours[f"{key}_se"] - 0.02 * exact)
