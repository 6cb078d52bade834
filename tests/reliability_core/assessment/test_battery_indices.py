"""What must hold between the indices of one result, between studies, and between step lengths."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.adequacy.exact import exact_indices
from dgsite.reliability_core.adequacy.monte_carlo import simulate
from dgsite.reliability_core.statistics.stopping import mean_and_error
from tests.feeders import TECHNOLOGIES, random_feeder
from tests.reference.adequacy import system_of
from tests.small_cases import chain, unit

HOURS, DAYS, LOEE, EVENTS = KEYS = (
    "lole_h_per_yr",
    "lole_d_per_yr",
    "loee_kwh_per_yr",
    "lolf_per_yr",
)
CYCLE = {"charge_h": [1.5, 5], "discharge_h": [18.25, 21], "discharge_pu": 0.7}
STORES = {
    "battery": {"kind": "battery", "forced_outage_rate": 0.03},
    "cycled": {"kind": "battery", "efficiency": 0.8, "schedule": CYCLE},
}


def evening_peak(feeder=True):
    """Two units of 100 kW, each out 1% of the time for 24 h, under 60 kW with one hour of 150."""
    document = {"name": "peak", "technologies": {"battery": {"kind": "battery"}}}
    tables = {
        "loads": pd.DataFrame([{"id": "a", "bus": "A", "peak_kw": 150, "profile": "day"}]),
        "profiles": pd.DataFrame({"day": np.where(np.arange(24) == 18, 1, 0.4)}),
    }
    if feeder:
        bank = {"transformer_kw": 100, "transformers": 2, "transformer_outage_rate": 0.01}
        document["sources"] = [{"bus": "S"} | bank]
        tables["branches"] = pd.DataFrame([{"id": "1", "from_bus": "S", "to_bus": "A"}])
    else:
        gas = {"kind": "dispatchable", "forced_outage_rate": 0.01, "repair_h": 24}
        document["technologies"]["gas"] = gas
        tables["generators"] = pd.DataFrame([unit("A", "gas", 100, count=2)])
    return dgsite.build_case(document, **tables)


def random_system(seed, stores):
    """A feeder, or for odd seeds a generation-only case, whose peak needs all firm units but
    at most one; and a plan with these kinds of battery."""
    rng, case = np.random.default_rng(seed), random_feeder(seed, buses=6)
    loads = case.loads.assign(average_kw=None, profile=["home", "shop"] * 3)
    peak_kw, count = loads["peak_kw"].sum(), int(rng.integers(2, 4))
    each_kw, rate = peak_kw * rng.uniform(1.05, 1.3) / count, rng.uniform(0.01, 0.04)
    plan = [unit("n3", "pv", 0.2 * peak_kw), unit("n4", "gas", 0.1 * peak_kw)]
    for name in stores:
        kw = peak_kw * rng.uniform(0.1, 0.5)
        plan.append(unit("n3", name, kw, kwh=kw * rng.uniform(1, 4)))
    technologies = TECHNOLOGIES | STORES
    if seed % 2:
        firm = [unit("n0", "diesel", each_kw, count=count, forced_outage_rate=rate)]
        document = {"name": "system", "technologies": technologies}
        tables = {"loads": loads, "profiles": case.profiles, "generators": pd.DataFrame(firm)}
        return dgsite.build_case(document, **tables), plan
    bank = {"transformer_kw": each_kw, "transformers": count, "transformer_outage_rate": rate}
    sources = [{"bus": source.bus} for source in case.settings.sources]
    limited = case.network.source[case.network.positions(["n3"])[0]]
    share = loads["peak_kw"][case.network.source[case.network.positions(loads["bus"])] == limited]
    sources[limited] |= bank | {"transformer_kw": each_kw * max(0.2, share.sum() / peak_kw)}
    return case.replace({"sources": sources, "technologies": technologies}, loads=loads), plan


def in_shorter_steps(case, repeats):
    profiles = case.profiles.loc[case.profiles.index.repeat(repeats)].reset_index(drop=True)
    return case.replace({"profile_step_h": case.step_h / repeats}, profiles=profiles)


@pytest.mark.parametrize("feeder", [True, False])
def test_a_battery_that_covers_the_peak_counts_in_every_index(feeder):
    """Load is lost only with both units out, for 12 h on average, of which it covers two."""
    case, plan = evening_peak(feeder), [unit("A", "battery", 60, kwh=120)]
    found, evaluated = dgsite.adequacy(case, plan).metrics, dgsite.evaluate(case, plan).metrics
    assert found[DAYS] == evaluated[DAYS] == approx(365 * 0.01**2)
    assert found[HOURS] == approx(0.876 * (1 - 23 / 24 * (1 - math.exp(-2 / 12))), rel=0.003)
    assert found[EVENTS] == approx(0.072, rel=0.07)
    if feeder:
        assert evaluated["at_risk_probability"] * 8760 == approx(found[HOURS])


@pytest.mark.parametrize("feeder", [True, False])
@pytest.mark.parametrize("store_h", [2, 24, 60])
def test_a_store_leaves_the_tail_of_exponential_outages(feeder, store_h):
    case = evening_peak(feeder).replace(profiles=pd.DataFrame({"day": [2 / 3] * 24}))
    if feeder:
        case = case.replace({"sources.0.transformers": 1, "sources.0.transformer_kw": 900})
    else:
        case = case.replace(generators=pd.DataFrame([unit("A", "gas", 900)]))
    found = dgsite.adequacy(case, [unit("A", "battery", 100, kwh=100 * store_h)]).metrics
    without = np.array([87.6, 3.65, 8760, 87.6 / 24])
    assert [found[key] for key in KEYS] == approx(without * math.exp(-store_h / 24), rel=0.02)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stores", [(), ("battery",), ("battery", "cycled")], ids=len)
def test_the_indices_of_one_result_fit_together(seed, stores):
    case, plan = random_system(seed, stores)
    result, evaluated = dgsite.adequacy(case, plan), dgsite.evaluate(case, plan)
    quickest_h, slack = 20, 1 + 1e-9
    for found, other in (
        (result.metrics, evaluated.metrics),
        (result.baseline, evaluated.baseline),
    ):
        assert 0 < found[DAYS] * case.step_h <= found[HOURS] * slack
        assert found[HOURS] <= 24 * found[DAYS] * slack or stores
        # A shortfall ends with a step or with the repair of one of at most six units.
        assert 0 < found[EVENTS] <= found[HOURS] * (1 / case.step_h + 6 / quickest_h) or stores
        # One that starts when a store runs empty is shorter: half a step on average.
        assert 0 < found[EVENTS] <= found[HOURS] * 2 / case.step_h
        assert 0 < found[LOEE] <= found[HOURS] * case.loads["peak_kw"].sum()
        assert [other[key] for key in KEYS[:3]] == approx([found[key] for key in KEYS[:3]])
    for key in KEYS[:3]:
        assert result.metrics[key] <= result.baseline[key] * slack
    curve = result.risk_curve.set_index("added_kw")[HOURS]
    dust_h = 1e-5 * result.baseline[HOURS]
    assert curve.iloc[len(curve) // 2] == approx(result.metrics[HOURS], rel=0.01, abs=dust_h)
    if not case.generation_only:
        bare = case.replace(branches=case.branches.assign(r_ohm=None, x_ohm=None))
        metrics = dgsite.evaluate(bare, plan).metrics
        assert metrics["at_risk_probability"] * 8760 == approx(metrics[HOURS])
        assert metrics["eens_kwh_per_yr"] >= metrics[LOEE]


def sequential(case, plan, years):
    system, weather = system_of(case, dgsite.load_plan(case, plan), whole_year=True)
    return mean_and_error(simulate(system, weather, "sequential", years=years).samples)


@pytest.mark.parametrize("seed", [1, 4, 5, 6])
def test_every_index_follows_the_sequential_method(seed):
    """The convolution has each outage start with a full store, so it is a few percent lower."""
    case, plan = random_system(seed, ("battery",))
    exact = exact_indices(*system_of(case, dgsite.load_plan(case, plan)))[0]
    mean, error = sequential(case, plan, 500)
    assert (abs(exact - mean) < 3 * error + 0.05 * mean).all()


@pytest.mark.parametrize("seed", [4, 5])
def test_the_sequential_method_is_the_same_at_any_step(seed):
    case, plan = random_system(seed, ("cycled",))
    finer = sequential(in_shorter_steps(case, seed - 1), plan, 40)[0]
    assert finer == approx(sequential(case, plan, 40)[0], rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_every_figure_is_the_same_at_any_step(seed):
    case, plan = random_system(seed, ("cycled", "battery")[: 1 + seed // 2 % 2])
    case = case.replace({"costs": {"energy_per_kwh": 0.1}, "technologies.cycled.cost_per_kw": 1})
    case = case.replace({"technologies.battery.cost_per_kw": 1})
    finer = in_shorter_steps(case, 2 + seed % 3)
    for study in (dgsite.evaluate, dgsite.adequacy):
        one, two = study(case, plan), study(finer, plan)
        assert two.metrics == approx(one.metrics, rel=1e-6)
        assert two.baseline == approx(one.baseline, rel=1e-6)


@pytest.mark.parametrize("repeats", [1, 3, 4])
def test_a_cycle_that_ends_inside_a_step_has_all_its_losses(repeats):
    """Each day 2 Ω at 11 kV carry 100 kW for 21 h, 500 kW for 1.5 h and −300 kW for 1.5 h."""
    schedule = {"charge_h": [2, 5], "discharge_h": [18, 21]}
    battery = {"kind": "battery", "efficiency": 1, "schedule": schedule}
    case = chain(1, {"kv": 11.0}, {"r_ohm": 2, "x_ohm": 0}, {"peak_kvar": 0})
    case = in_shorter_steps(case.replace({"technologies.battery": battery}), repeats)
    metrics = dgsite.evaluate(case, [unit(1, "battery", 400, kwh=600)]).metrics
    assert metrics["loss_kwh_per_yr"] == approx(4378.2, abs=0.05)
