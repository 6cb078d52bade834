import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dgsite
from dgsite import load_case
from dgsite.cases.errors import InputError
from dgsite.cases.io.plans import load_plan
from dgsite.reliability_core.adequacy import assessment
from dgsite.reliability_core.adequacy.exact import exact_indices
from dgsite.reliability_core.adequacy.monte_carlo import simulate
from dgsite.reliability_core.adequacy.system import KEYS, LOEE
from dgsite.reliability_core.statistics.stopping import mean_and_error
from tests.reference.adequacy import random_system, small_case, system_of

METHODS = ["sampling", "sequential"]


@pytest.fixture(scope="module")
def rts():
    return system_of(load_case("rts79"))


@pytest.mark.parametrize("method", METHODS)
def test_rts79_converges_on_the_exact_indices(rts, method):
    run = simulate(*rts, method, tolerance=0.02)
    mean, error = mean_and_error(run.samples)
    assert run.converged and 0.015 < error[LOEE] / mean[LOEE] <= 0.02
    assert (abs(mean - exact_indices(*rts)[0]) < 3.5 * error).all()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_random_systems_meet_the_exact_indices(method, seed):
    system, weather = random_system(seed, days=4)
    mean, error = mean_and_error(simulate(system, weather, method, years=3000, seed=seed).samples)
    expected = exact_indices(system, weather)[0]
    # The allowance is for states too rare to have been drawn at all.
    allowance = 0.002 * expected + 0.02 * np.array([1, 0.1, system.demand_kw.max(), 1])
    assert (abs(mean - expected) <= 4.5 * error + allowance).all()


def test_standard_errors_are_the_spread_between_seeds(rts):
    runs = [simulate(*rts, "sequential", years=300, seed=seed) for seed in range(60)]
    means, errors = np.array([mean_and_error(run.samples) for run in runs]).transpose(1, 0, 2)
    assert means.std(axis=0, ddof=1) == pytest.approx(errors.mean(axis=0), rel=0.25)


@pytest.mark.parametrize("method", METHODS)
def test_wind_is_drawn_afresh_and_threads_change_nothing(method):
    plan = [{"bus": "system", "technology": "wind", "kw": 400e3}]
    options = {"method": method, "years": 2000 if method == "sequential" else 200}
    one, two = (dgsite.adequacy("rts79", plan, jobs=jobs, **options) for jobs in (1, 2))
    assert one.metrics == two.metrics
    exact = dgsite.adequacy("rts79", plan).metrics
    for key in KEYS:
        assert abs(one.metrics[key] - exact[key]) < 4 * one.metrics[f"{key}_se"]


@pytest.mark.parametrize("store_h", [2, 20])
def test_a_battery_bridges_the_start_of_each_outage(store_h):
    # Repairs are exponential, so a store of s hours leaves exp(−s / r) of the outages' length.
    # The spare 900 kW refills it within s / 9 hours, long before the next failure.
    battery = {"battery": {"kind": "battery", "efficiency": 1}}
    case = small_case([("gas", 1000, 1, 0.01)], technologies=battery)
    plan = [{"bus": "a", "technology": "battery", "kw": 900, "kwh": 100 * store_h}]
    system, weather = system_of(case, load_plan(case, plan), whole_year=True)
    mean, error = mean_and_error(simulate(system, weather, "sequential", years=6000).samples)
    without = np.array([87.6, 3.65, 8760, 87.6 / 20])
    assert (abs(mean - without * np.exp(-store_h / 20)) < 3.5 * error).all()


@pytest.mark.slow
def test_the_credit_of_a_battery_grows_with_its_store(monkeypatch):
    monkeypatch.setattr(assessment, "CREDIT_YEARS", 400)

    def metrics(store_h):
        plan = [{"bus": "system", "technology": "store", "kw": 200e3, "kwh": 200e3 * store_h}]
        return dgsite.adequacy(case, plan, method="sequential", years=100, jobs=1).metrics

    case = load_case("rts79", {"technologies.store.kind": "battery"})
    short, endless = metrics(1), metrics(500)
    assert 0 < short["elcc_kw"] < 120e3 and 0 < short["elcc_kw_se"] < 15e3
    assert endless["elcc_kw"] == pytest.approx(200e3, rel=0.005)


def test_a_system_that_is_never_short_stops_early_and_says_so():
    result = dgsite.adequacy(small_case([("gas", 200, 1, 0)]), method="sequential")
    assert result.metrics["lole_h_per_yr"] == 0
    assert not result.converged and result.years < 20_000
    assert "not converged" in result.notes[0]


def test_absurdly_quick_repairs_are_refused():
    gas = {"gas": {"kind": "dispatchable", "repair_h": 1e-6}}
    case = small_case([("gas", 60, 2, 0.1)], technologies=gas)
    with pytest.raises(InputError, match="outages a year"):
        dgsite.adequacy(case, method="sequential")
