import sys

import numpy as np
import pytest
from pytest import approx

import dgsite
from tests.small_cases import chain, storm, unit

ZONE = {"zone": "z"}


def test_certain_failure_leaves_islands_of_one_bus():
    case = chain(3, storm(1, duration_h=10), ZONE)
    result = dgsite.evaluate(case, [unit(2, "diesel", 250)])
    assert result.load_points["storm_ens_kwh"].tolist() == approx([1000, 0, 1000])
    assert result.metrics["storm_cvar_kwh"] == approx(2000)
    assert result.metrics["gri_kw"] == approx(250 / 3)


def test_a_storm_that_breaks_nothing_costs_nothing():
    metrics = dgsite.evaluate(chain(3, storm(0), ZONE), [unit(2, "diesel", 50)]).metrics
    assert metrics["storm_ens_kwh"] == metrics["storm_cvar_kwh"] == metrics["dri_load_kw"] == 0
    assert metrics["dri_kw"] == approx(-50)


def test_certain_loss_of_the_grid_leaves_one_island():
    case = chain(2, {"events": [{"grid_loss_probability": 1}]})
    assert dgsite.evaluate(case, [unit(0, "diesel", 150)]).metrics["storm_ens_kwh"] == approx(1200)


def test_pv_cannot_hold_an_island_up_alone():
    case = chain(1, storm(1), ZONE)
    lost = [
        dgsite.evaluate(case, [unit(1, "pv", 100), *more]).metrics["storm_ens_kwh"]
        for more in ([], [unit(1, "gas", 1)])
    ]
    assert lost == approx([2400, 0.08 * 2400 + 0.92 * 12 * 99])


def test_without_customers_there_is_eens_but_no_saifi():
    costs = {"costs": {"energy_per_kwh": 0.1, "lost_load_per_kwh": 1, "years": 1}}
    result = dgsite.evaluate(chain(1, costs, loads={"customers": 0}))
    assert result.metrics["eens_kwh_per_yr"] == result.metrics["npv_cost"] == approx(40)
    assert "saifi" not in result.metrics
    assert "column customers" in result.missing["faults"]
    assert not any("everyday faults" in note for note in result.notes)


def test_loads_of_zero_are_interrupted_but_lose_nothing():
    case = chain(2, storm(0.5) | {"kv": 11}, ZONE | {"r_ohm": 1, "x_ohm": 1}, {"peak_kw": 0})
    result = dgsite.evaluate(case, [unit(2, "diesel", 10)])
    assert np.isfinite(list(result.metrics.values())).all()
    assert result.metrics["eens_kwh_per_yr"] == result.metrics["storm_ens_kwh"] == 0
    assert result.load_points["outage_h_per_yr"].tolist() == approx([0.5, 0.5])
    # SAIDI falls from 0.65 h to 0.5 h and SAIFI stays; EENS has no relative change.
    assert result.metrics["mri"] == approx((0.5 / 0.65 - 1) / 2)
    assert any("EENS is 0" in note for note in result.notes)


def test_a_feeder_that_never_fails_has_no_mri():
    result = dgsite.evaluate(chain(2, {}, {"failure_rate_per_yr": 0}), [unit(1, "gas", 10)])
    assert result.metrics["saifi"] == result.metrics["caidi_h"] == 0
    assert "mri" not in result.metrics
    assert any("there is no MRI" in note for note in result.notes)


FLOOD_ONLY = storm(0.5) | {"fragility": {"pole_flood": {"median": 4, "beta": 0.4}}}


@pytest.mark.parametrize(
    ("family", "settings", "branches", "named", "absent"),
    [
        ("faults", storm(0.5), ZONE | {"failure_rate_per_yr": None}, "failure_rate_per_yr", "mri"),
        ("storms", {}, {}, "key events", "dri_kw"),
        ("storms", storm(0.5), {}, "column zone", "storm_ens_kwh"),
        ("storms", storm(0.5) | {"fragility": {}}, ZONE, "key fragility", "storm_ens_kwh"),
        ("storms", FLOOD_ONLY, ZONE | {"poles": 5}, "column flood_poles", "storm_ens_kwh"),
        ("power flow", {"kv": 11}, {"r_ohm": 1}, "column x_ohm", "loss_kw"),
        ("power flow", {"kv": 11}, {"r_ohm": [1, None], "x_ohm": 1}, "row 3, column r_", "loss_kw"),
        ("power flow", {}, {"r_ohm": 1, "x_ohm": 1}, "key kv", "loss_kwh_per_yr"),
        ("adequacy", {}, {}, "transformer_kw", "lole_h_per_yr"),
        ("costs", {}, {}, "costs.energy_per_kwh", "npv_cost"),
    ],
)  # fmt: skip
def test_missing_data_is_named_and_never_zero(family, settings, branches, named, absent):
    result = dgsite.evaluate(chain(2, settings, branches))
    assert named in result.missing[family]
    assert absent not in result.metrics


def test_a_case_with_data_for_nothing_is_refused():
    with pytest.raises(dgsite.MissingDataError, match="failure_rate_per_yr"):
        dgsite.evaluate(chain(2, {}, {"failure_rate_per_yr": None}))


def peak_bytes():
    resource = pytest.importorskip("resource")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


@pytest.mark.slow
def test_a_chain_of_50_000_buses_needs_neither_recursion_nor_a_square_array():
    count, rate, chance = 50_000, 1e-4, 2e-5
    settings = storm(chance) | {"kv": 20, "storms": {"scenarios": 2000}}
    branches = ZONE | {"failure_rate_per_yr": rate, "r_ohm": 1e-5, "x_ohm": 1e-5}
    case = chain(count, settings, branches, {"peak_kw": 0.1})
    before = peak_bytes()
    result = dgsite.evaluate(case, [unit(count, "diesel", 1e4)])
    assert peak_bytes() - before < count**2 / 3

    base, depth = result.baseline, np.arange(1, count + 1)
    assert base["saidi_h"] == approx(rate * np.mean(4 * depth + (count - depth)), rel=1e-9)
    assert result.metrics["saidi_h"] == approx(rate * (4 + count - 1), rel=1e-9)
    assert base["dri_kw"] == approx(chance * 0.1 * depth.sum(), rel=1e-9)
    exact_kwh = 0.1 * 24 * (1 - (1 - chance) ** depth).sum()
    assert abs(base["storm_ens_kwh"] - exact_kwh) < 3.5 * base["storm_ens_kwh_se"]
    assert base["loss_kw"] == approx(5000**2 * 0.5 / 3 / 20**2 / 1000, rel=0.01)
