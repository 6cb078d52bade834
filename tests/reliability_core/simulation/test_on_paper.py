"""Batteries, units, weather and demand response, where the answer can be worked out by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dgsite
from dgsite.reliability_core.components.battery import scheduled_output_pu, stored_h
from tests.small_cases import chain, unit

STORE = {"kind": "battery", "efficiency": 0.8}
SCHEDULE = {"charge_h": [2, 6], "discharge_h": [16, 20], "charge_pu": 0.5, "discharge_pu": 0.5}


def alone(count=1, changes=(), **tables):
    """Flat loads of 100 kW with no grid and no faults. The sun shines from noon to midnight."""
    case = chain(count, branches={"failure_rate_per_yr": 0}, **tables)
    return case.replace(
        {"simulation.stand_alone": True, "technologies.store": STORE, **dict(changes)}
    )


def cut_off(changes=()):
    """Bus 2 is an island as soon as branch 1 fails, for 4 h on average."""
    case = chain(2, {"operation": {"switching_h": 0}}, {"failure_rate_per_yr": [0.5, 0]})
    return case.replace({"technologies.store": STORE, **dict(changes)})


def means(case, plan, years=2):
    return dgsite.simulate(case, plan, years=years, jobs=1).metrics


def test_a_battery_returns_each_day_s_surplus_less_its_losses():
    """It starts full, and on each later night gives 80% of 12 h × 20 kW."""
    found = means(alone(), [unit(1, "pv", 120), unit(1, "store", 100, kwh=300)])
    assert found["eens_kwh_per_yr"] == approx(365 * 1200 - 300 - 364 * 0.8 * 240)
    assert found["lole_h_per_yr"] == found["saidi_h"] == approx(365 * 12 - 3 - 364 * 1.92)
    assert found["lolf_per_yr"] == found["saifi"] == 365


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(["priority", "all-or-nothing"]))
def test_a_battery_never_creates_energy(seed, shedding):
    rng = np.random.default_rng(seed)
    profiles = pd.DataFrame({"sun": rng.uniform(0, 1, 24) ** 2, "breeze": rng.uniform(0.2, 1, 24)})
    case = alone(2, {"operation.shedding": shedding}, profiles=profiles)
    case = case.replace(loads=case.loads.assign(profile="breeze"))
    stores = [unit(bus, "store", rng.uniform(20, 300), kwh=rng.uniform(0, 2000)) for bus in (1, 2)]
    load_kw, sun_kw = 200 * profiles["breeze"], (pv_kw := rng.uniform(50, 400)) * profiles["sun"]
    served_kwh = (
        365 * load_kw.sum() - means(case, [*stores, unit(1, "pv", pv_kw)])["eens_kwh_per_yr"]
    )
    direct_kwh = 365 * np.minimum(load_kw, sun_kw).sum()
    spare_kwh = 365 * sun_kw.sum() - direct_kwh
    assert served_kwh <= direct_kwh + 0.8 * spare_kwh + sum(row["kwh"] for row in stores) + 1e-6
    assert shedding != "priority" or served_kwh >= direct_kwh - 1e-6


@pytest.mark.parametrize("stand_alone", [False, True])
@pytest.mark.parametrize("shedding", ["priority", "all-or-nothing"])
def test_hourly_and_quarter_hourly_steps_agree_on_the_same_data(shedding, stand_alone):
    battery = STORE | {"schedule": SCHEDULE, "forced_outage_rate": 0.1}
    changes = {"technologies.store": battery, "operation.shedding": shedding}
    case = dgsite.load_case("worked", changes | {"simulation.stand_alone": stand_alone})
    quarters = case.replace(profiles=case.profiles.iloc[np.arange(96) // 4].reset_index(drop=True))
    plan = [unit("C", "store", 200), unit("B", "store", 130, kwh=90), unit("C", "pv", 700)]
    years = 5 if stand_alone else 2000
    hourly = means(case, plan, years)
    assert hourly["eens_kwh_per_yr_per_kw"] < 0
    assert means(quarters, plan, years) == approx(hourly, rel=1e-4, abs=1e-9)


def test_a_battery_in_reserve_carries_the_short_repairs():
    """It lasts 2 h, so it saves the mean of min(repair, 2 h)."""
    points = dgsite.simulate(cut_off(), [unit(2, "store", 100, kwh=200)], years=100_000).load_points
    hours = points["outage_h_per_yr"][1]
    assert hours == approx(0.5 * 4 * math.exp(-2 / 4), abs=3 * points["outage_h_per_yr_se"][1])


def test_a_scheduled_battery_holds_what_its_cycle_leaves():
    """160 kWh go in from 02:00 to 06:00 and are out again by 19:12: on average 90.67 are there."""
    case = cut_off({"technologies.store.schedule": SCHEDULE, "simulation.fault_times": "fixed"})
    found = means(case, [unit(2, "store", 100, kwh=400)], 100_000)
    saved_kwh = 0.5 * 160 * (4 / 2 + 10 + 3.2 / 2) / 24
    key = "eens_kwh_per_yr_per_kw"
    assert found[key] == approx(-saved_kwh / 100, abs=3 * found[f"{key}_se"])


def test_the_daily_cycle_loses_its_losses_and_keeps_within_the_store():
    battery = cut_off({"technologies.store.schedule": SCHEDULE}).settings.technologies["store"]
    assert stored_h(battery, 1.0, np.array([2, 4, 12, 17, 23])) == approx([0, 0.8, 1, 0.5, 0])
    output_pu = scheduled_output_pu(battery, 1.0)
    assert output_pu[output_pu > 0].sum() / 60 == approx(1.0)
    assert output_pu[output_pu < 0].sum() / 60 == approx(-1 / 0.8)


def test_a_unit_fails_as_often_and_for_as_long_as_stated():
    diesel = {"kind": "dispatchable", "failure_rate_per_yr": 6, "repair_h": 300}
    found = means(alone(1, {"technologies.diesel": diesel}), [unit(1, "diesel", 100)], 1500)
    out = 6 * 300 / (8760 + 6 * 300)
    assert found["saidi_h"] == approx(8760 * out, abs=3 * found["saidi_h_se"])
    assert found["saifi"] == approx(6 * (1 - out), abs=3 * found["saifi_se"])


def test_a_stand_alone_year_starts_with_the_faults_of_the_year_before():
    case = alone(2)
    case = case.replace(branches=case.branches.assign(failure_rate_per_yr=[0, 0.5], repair_h=4000))
    points = dgsite.simulate(case, [unit(1, "diesel", 200)], years=1500).load_points
    expected_h, error_h = 8760 * 2000 / (8760 + 2000), points["outage_h_per_yr_se"][1]
    assert points["outage_h_per_yr"][1] == approx(expected_h, abs=3 * error_h)


@pytest.mark.parametrize(
    "weather",
    [
        {"model": "states", "output_pu": [0, 1], "probability": [0.25, 0.75]},
        {"model": "arma", "ar": [0.9], "noise_sd": 0.436, "mean_m_s": 8, "sd_m_s": 3},
    ],
)
def test_weather_is_drawn_afresh_each_year_and_shared_by_units(weather):
    wind = {"kind": "wind", "profile": "air", "grid_forming": True}
    case = alone(1, {"weather.air": weather, "technologies.wind": wind})
    one = dgsite.simulate(case, [unit(1, "wind", 120)], years=30).samples
    two = dgsite.simulate(case, [unit(1, "wind", 60)] * 2, years=30).samples
    assert one["eens_kwh_per_yr"].nunique() > 20
    assert two.to_numpy() == approx(one.to_numpy())
    if weather["model"] == "states":
        assert one["saidi_h"].mean() == approx(8760 / 4, abs=3 * (8760 * 3 / 16 / 30) ** 0.5)


def test_years_walk_on_through_a_record_that_is_longer_than_a_year():
    profiles = pd.DataFrame({"sun": [1.0] * 365 + [0.25] * 365, "breeze": 0.0})
    case = alone(1, {"technologies.pv.grid_forming": True})
    case = case.replace({"profile_step_h": 24}, profiles=profiles)
    years = dgsite.simulate(case, [unit(1, "pv", 100)], years=4).samples
    assert years["eens_kwh_per_yr"].tolist() == approx([0, 75 * 8760] * 2)


def responding(share, **more):
    """150 kW of diesel for 200 kW of load, with PV that makes up the rest for half of the day."""
    response = {"loads": ["2"], "share": share, "price_per_kwh": 0.1} | more
    case = alone(2, {"demand_response": response, "operation.shedding": "all-or-nothing"})
    return dgsite.simulate(case, [unit(1, "diesel", 150), unit(1, "pv", 50)], years=40)


def test_demand_response_curtails_only_what_is_short_and_is_paid_for_it():
    result = responding(0.8)
    found, points = result.metrics, result.load_points
    assert (found["eens_kwh_per_yr"], found["least_share"]) == (0, 0.5)
    assert found["curtailed_share"] == approx(0.25)
    assert points["curtailed_kwh_per_yr"].tolist() == approx([0, 50 * 4380])
    error = 0.2 * 5 * math.sqrt(4380 / 40)  # each hour's 5 varies by a fifth
    assert points["payment_per_yr"].tolist() == approx([0, 5 * 4380], abs=3 * error)
    assert found["payment_per_yr_se"] == approx(error, rel=0.3)
    assert result.coverage["coverage"][[0, 49, 50, 100]].tolist() == approx([0.5, 0.5, 1, 1])


def test_too_small_a_share_prevents_nothing_and_is_not_paid():
    found = responding(0.1).metrics
    assert found["eens_kwh_per_yr"] == approx(200 * 4380)
    assert (found["payment_per_yr"], found["least_share"]) == (0, 0.5)


def test_a_share_that_is_always_curtailed_is_always_paid():
    found = responding(0.8, always=True, price_spread=0).metrics
    assert (found["curtailed_share"], found["payment_per_yr"]) == approx((0.8, 8 * 8760))


def test_the_least_share_follows_the_coverage_that_is_wanted():
    assert responding(0.1, coverage=0.5).metrics["least_share"] == 0
