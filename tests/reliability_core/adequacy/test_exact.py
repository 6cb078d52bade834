import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from dgsite import load_case
from dgsite.reliability_core.adequacy import exact
from dgsite.reliability_core.adequacy.exact import exact_indices, exact_lole_h, is_exact
from dgsite.reliability_core.adequacy.scoring import SystemRisk
from dgsite.reliability_core.adequacy.system import LOEE, LOLE_H
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.indices.formula import Reading
from dgsite.reliability_core.model import Model
from tests.feeders import random_feeder, random_plan
from tests.reference.adequacy import enumerated, random_system, small_case, system_of


def test_rts79_has_its_published_indices():
    hours, days, loee_kwh, events = exact_indices(*system_of(load_case("rts79")))[0]
    assert hours == pytest.approx(9.39418, abs=5e-6)
    assert days == pytest.approx(1.36886, abs=5e-6)
    assert loee_kwh == pytest.approx(1_176_300, abs=50)
    assert events == pytest.approx(2.0, abs=0.05)


@pytest.mark.parametrize("added_mw", [0, -200, 137.5])
def test_rts79_agrees_with_gen_adequacy(added_mw):
    peer = pytest.importorskip("gen_adequacy").ieee_rts()
    case = load_case("rts79")
    profile = case.profiles + added_mw / 2850
    system, weather = system_of(case.replace(profiles=profile))
    assert system.demand_kw[0] / 1000 == pytest.approx(peer.load_profile + added_mw)
    assert exact_lole_h(system, weather)[0] == pytest.approx(peer.lole(added_mw), rel=1e-9)


@settings(max_examples=120)
@given(st.integers(0, 10**6))
def test_convolution_equals_enumeration(seed):
    system, weather = random_system(seed)
    expected = enumerated(system, weather)
    assert exact_indices(system, weather)[0] == pytest.approx(expected, rel=1e-9, abs=1e-9)
    quick = exact_indices(system, weather, in_time=False)[0]
    assert quick[[LOLE_H, LOEE]] == pytest.approx(expected[[LOLE_H, LOEE]], rel=1e-9, abs=1e-9)


def test_supply_equal_to_demand_loses_nothing():
    case = small_case([("gas", 0.1, 3, 0.1)], peak_kw=0.1 + 0.2)
    assert exact_lole_h(*system_of(case))[0] == pytest.approx(8760 * (1 - 0.9**3))


def test_a_thousand_equal_units_are_binomial():
    case = small_case([("gas", np.pi, 1000, 0.05)], peak_kw=930.5 * np.pi)
    assert exact_lole_h(*system_of(case))[0] == pytest.approx(8760 * binom.cdf(930, 1000, 0.95))


def test_merging_many_unlike_units_stays_close():
    kw = np.random.default_rng(1).uniform(20, 400, 40)
    profiles = {"load": np.linspace(0.6, 1, 24)}

    def system(sizes):
        return system_of(small_case([("gas", s, 1, 0.06) for s in sizes], 7500, profiles))

    merged, on_grid = system(kw), system(kw.round(1))
    assert not is_exact(merged[0]) and is_exact(on_grid[0])
    assert exact_indices(*merged) == pytest.approx(exact_indices(*on_grid), rel=2e-3)


def test_merging_many_varying_units_stays_close(monkeypatch):
    rng = np.random.default_rng(2)
    units = [("gas", 100, 4, 0.05)] + [("pv", kw, 1, 0.1) for kw in rng.uniform(5, 40, 12)]
    profiles = {"load": rng.uniform(0.7, 1, 240), "sun": rng.uniform(0, 1, 240)}
    pv = {"pv": {"kind": "pv", "profile": "sun"}}
    system, weather = system_of(small_case(units, 480, profiles, technologies=pv, profile_step_h=1))
    merged = exact_indices(system, weather)
    assert not is_exact(system)
    monkeypatch.setattr(exact, "MAX_STATES", 2**12)
    assert is_exact(system)
    assert merged == pytest.approx(exact_indices(system, weather), rel=1e-3)


def test_merging_keeps_sun_and_wind_apart(monkeypatch):
    rng, kinds = np.random.default_rng(2), ("pv", "wind")
    units = [(kinds[i % 2], kw, 1, 0.1) for i, kw in enumerate(rng.uniform(5, 40, 14))]
    profiles = {"load": rng.uniform(0.7, 1, 2400)} | {k: rng.uniform(0, 1, 2400) for k in kinds}
    settings = {"technologies": {k: {"kind": k, "profile": k} for k in kinds}, "profile_step_h": 1}
    system = system_of(small_case([("gas", 100, 4, 0.05), *units], 480, profiles, **settings))
    merged = exact_lole_h(*system)
    monkeypatch.setattr(exact, "MAX_STATES", 2**14)
    assert merged == pytest.approx(exact_lole_h(*system), rel=2e-4)


@given(st.integers(0, 10**6))
def test_a_feeder_has_the_lole_and_loee_of_the_island_model(seed):
    case, rng = random_feeder(seed), np.random.default_rng(seed)
    bank = {"transformers": int(rng.integers(1, 4)), "transformer_outage_rate": 0.03}
    sources = [
        {"bus": source.bus, "transformer_kw": rng.uniform(50, 400), **bank}
        for source in case.settings.sources
    ]
    if len(sources) > 1 and seed % 2:
        sources[0] = {"bus": sources[0]["bus"]}
    case = case.replace({"sources": sources, "horizon.years": 3, "horizon.growth_per_yr": 0.1})
    units = case_units(case, random_plan(case, seed).assign(year=[1, 1, 2, 3]))
    supply, kw = Model(case, units).supply(2), Plan.of(units).kw[None]
    expected = list(map(Reading(Plan.of(units)).value, (supply.lole, supply.loee)))
    assert SystemRisk(case, units, 2).score(kw)[0] == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_a_batch_scores_as_its_plans_do_on_any_threads():
    case = load_case("rts79")
    sites = case.candidates.iloc[:2][["bus", "technology"]]
    kw = np.array([[0, 0], [50e3, 0], [12_345.6, 300e3]])
    risk = SystemRisk(case, case_units(case, sites.assign(kw=0.0)), seed=3)
    scores = risk.score(kw, jobs=2)
    assert (scores == risk.score(kw, jobs=1)).all()
    assert scores[0, 0] == pytest.approx(9.39418, abs=5e-6)
    alone = exact_indices(*system_of(case, sites.assign(kw=kw[2]), seed=3))
    assert scores[2] == pytest.approx(alone.mean(axis=0)[[LOLE_H, LOEE]])
    assert risk.metrics(Plan(None, kw[2]))["lole_h_per_yr_se"] == pytest.approx(
        alone[:, 0].std(ddof=1) / 10
    )
