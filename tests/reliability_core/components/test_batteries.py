import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import expn

import dgsite
from tests.reference import storms
from tests.reference.feeder import Feeder
from tests.reference.island import shortfall
from tests.small_cases import awkward, chain, storm, unit

SURE = {"kind": "battery", "efficiency": 0.8}
FIXED = {"simulation": {"fault_times": "fixed"}}


def stormy(battery=SURE, **event):
    case = chain(1, storm(1, **event), {"zone": "z"})
    return case.replace({"technologies.battery": battery})


def served_kwh(case, plan):
    result = dgsite.evaluate(case, plan)
    return result.baseline["storm_ens_kwh"] - result.metrics["storm_ens_kwh"]


@pytest.mark.parametrize("seed", range(8))
def test_storms_equal_an_hour_by_hour_dispatch(seed):
    case, plan = awkward(seed, technologies=("battery", "pv", "gas"), buses=5, candidates=4)
    case = case.replace({"technologies.slow": {"kind": "battery", "efficiency": 0.7}})
    plan = [*plan.to_dict("records"), unit("n3", "slow", 45, kwh=400)]
    metrics = dgsite.evaluate(case, plan).metrics
    expected = storms.over_events(Feeder(case, plan), storms.storm_ens)
    for key in ("storm_ens_kwh", "storm_weighted_ens_kwh", "storm_cvar_kwh"):
        assert metrics[key] == approx(expected[key], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(("kw", "kwh", "served"), [(500, 330, 330), (10, 900, 240), (80, 0, 0)])
def test_a_battery_gives_no_more_than_its_energy_or_its_power(kw, kwh, served):
    assert served_kwh(stormy(), [unit(1, "battery", kw, kwh=kwh)]) == approx(served, abs=1e-9)


def test_a_battery_returns_a_surplus_less_its_losses():
    """It empties at night, takes 12 h × 10 kW by day, and gives 80% of that the next night."""
    plan = [unit(1, "battery", 100, kwh=300), unit(1, "pv", 110)]
    assert served_kwh(stormy(duration_h=36), plan) == approx(300 + 12 * 100 + 0.8 * 120)


@pytest.mark.parametrize(("start_hour", "kwh"), [(1, 0), (4, 160), (12, 320), (18, 120), (22, 0)])
def test_a_scheduled_battery_starts_with_what_its_cycle_leaves(start_hour, kwh):
    battery = SURE | {"schedule": {"charge_h": [2, 6], "discharge_h": [16, 20]}}
    case = stormy(battery, start_hour=start_hour)
    assert served_kwh(case, [unit(1, "battery", 100, kwh=500)]) == approx(kwh, abs=1e-6)


def test_a_battery_lasts_for_part_of_a_repair():
    """After 1 h of switching, 150 kWh carry 100 kW for half of the other 3 h."""
    case = chain(2, FIXED, {"failure_rate_per_yr": [1, 0]}).replace({"technologies.battery": SURE})
    points = dgsite.evaluate(case, [unit(2, "battery", 100, kwh=150)]).load_points
    assert points["outage_h_per_yr"].tolist() == approx([4, 2.5])
    assert points["eens_kwh_per_yr"].tolist() == approx([400, 250])


@pytest.mark.parametrize("lives", [0.25, 1, 5])
@pytest.mark.parametrize("times", ["exponential", "fixed-switching"])
def test_a_battery_leaves_the_tail_of_exponential_repairs(times, lives):
    """With a store for one mean repair of 4 h, that is 147.15 of 400 kWh."""
    settings = {"operation": {"switching_h": 0}, "simulation": {"fault_times": times}}
    case = chain(2, settings, {"failure_rate_per_yr": [1, 0]})
    plan = [unit(2, "battery", 100, kwh=400 * lives)]
    point = dgsite.evaluate(case.replace({"technologies.battery": SURE}), plan).load_points.iloc[1]
    assert point["eens_kwh_per_yr"] == approx(400 * math.exp(-lives), rel=1e-4)
    assert point["outage_h_per_yr"] == approx(4 * math.exp(-lives), rel=1e-4)
    assert point["failure_rate_per_yr"] == approx(expn(2, lives), rel=1e-4)


def test_a_scheduled_battery_keeps_through_the_wait_what_it_held_at_the_fault():
    """It holds charge only in the morning, and the load draws only in the afternoon."""
    battery = SURE | {"schedule": {"charge_h": [0, 1], "discharge_h": [11, 12]}}
    case = chain(
        2,
        FIXED | {"operation": {"switching_h": 12}},
        {"failure_rate_per_yr": [1, 0], "repair_h": 12.2},
        {"profile": "sun"},
    ).replace({"technologies.battery": battery})
    result = dgsite.evaluate(case, [unit(2, "battery", 1000, kwh=800)])
    saved_kwh = result.baseline["eens_kwh_per_yr"] - result.metrics["eens_kwh_per_yr"]
    assert saved_kwh == approx(100 * 0.2 / 2, rel=0.02)


@pytest.mark.parametrize("times", ["exponential", "fixed"])
@pytest.mark.parametrize("seed", range(4))
def test_the_simulation_agrees_on_islands_with_batteries(seed, times):
    """Nearly all that is lost here is lost in islands, and half of them form at once."""
    shedding = ("priority", "all-or-nothing")[seed // 2]
    operation = {"shedding": shedding, "switching_h": 0.5 * (seed % 2)}
    case = chain(
        3,
        {"operation": operation, "simulation": {"fault_times": times}},
        {"failure_rate_per_yr": [0.5, 0.2, 0], "repair_h": [7, 3, 1]},
        {"profile": ["", "home", "shop"], "priority": [1, 1, 2], "peak_kw": [1, 100, 100]},
        profiles=awkward(seed)[0].profiles,
    )
    plan = [unit(3, "battery", 190, kwh=300 + 100 * seed), unit(3, "pv", 180)]
    exact = dgsite.evaluate(case, plan).metrics
    found = dgsite.simulate(case, plan, years=100_000, jobs=1).metrics
    for key in ("saifi", "saidi_h", "eens_kwh_per_yr"):
        assert exact[key] == approx(found[key], rel=0.03), key


@pytest.mark.parametrize("shedding", ["priority", "all-or-nothing"])
def test_faults_match_a_dispatch_from_every_start_time(shedding):
    case, _ = awkward(2)
    case = chain(
        3,
        {"operation": {"shedding": shedding}} | FIXED,
        {"failure_rate_per_yr": [1, 0, 0], "repair_h": 7},
        {"profile": ["", "home", "shop"], "priority": [1, 1, 2]},
        profiles=case.profiles,
    )
    plan = [unit(2, "battery", 150, kwh=300), unit(3, "pv", 180)]
    feeder = Feeder(case, plan)
    loads, starts_h = feeder.loads[1:], (np.arange(240) + 0.5) / 10
    lost = [shortfall(feeder, loads, feeder.units, feeder.window(h, 6)) for h in starts_h]
    waiting = [(1, np.mean(load.kw)) for load in loads]
    points = dgsite.evaluate(case, plan).load_points[["outage_h_per_yr", "eens_kwh_per_yr"]]
    assert points.to_numpy()[1:] == approx(np.mean(lost, axis=0) + waiting, rel=2e-3)


def test_the_store_serves_every_priority_while_it_lasts():
    """So more power can drain it sooner: less energy is lost, but more of what matters."""
    case = chain(2, storm(1), {"zone": ["z", ""]}, {"priority": [10, 1]})
    case = case.replace({"technologies.battery": SURE})
    plan = [unit(1, "battery", 100, kwh=1000), unit(1, "battery", 100, kwh=200)]
    one, both = (dgsite.evaluate(case, plan[:count]).metrics for count in (1, 2))
    assert [one["storm_ens_kwh"], both["storm_ens_kwh"]] == approx([4800 - 1000, 4800 - 1200])
    assert one["storm_weighted_ens_kwh"] == approx(10 * 1400 + 2400)
    assert both["storm_weighted_ens_kwh"] == approx(10 * 1800 + 1800)


def test_a_daily_cycle_sells_less_than_it_buys():
    """It buys 400 kWh a day and sells 320."""
    battery = SURE | {"cost_per_kw": 0, "schedule": {"charge_h": [2, 6], "discharge_h": [16, 20]}}
    costs = {"years": 1, "energy_per_kwh": 1}
    case = chain(1, {"costs": costs}, {"failure_rate_per_yr": None})
    case = case.replace({"technologies.battery": battery, "sources.0.transformer_kw": 1e4})
    metrics = dgsite.evaluate(case, [unit(1, "battery", 100, kwh=500)]).metrics
    assert metrics["npv_cost"] == approx(80 * 365)
