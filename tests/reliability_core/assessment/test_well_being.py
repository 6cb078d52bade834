import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite.reliability_core.assessment.well_being import KEYS, WellBeing
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.indices.formula import Reading
from dgsite.reliability_core.model import Model
from tests.feeders import random_feeder
from tests.reference.feeder import Feeder
from tests.reference.well_being import well_being

MIXED = [
    {"bus": bus, "technology": technology, "kw": kw}
    for technology in ("gas", "pv")
    for bus, kw in (("16", 400), ("22", 400), ("30", 300))
]


def indices(case, plan=None, seed=0, **options):
    case = dgsite.load_case(case)
    units = case_units(case, dgsite.load_plan(case, plan))
    return WellBeing(Model(case, units, seed), **options)(Reading(Plan.of(units)))[1]


def three(metrics):
    return [metrics[key] for key in KEYS]


def line(peak_kw, transformer_kw=100, transformers=2, settings=None, **columns):
    """One load at the end of one line. Each transformer is out 1% of the time."""
    source = {"bus": "s", "transformer_kw": transformer_kw, "transformers": transformers}
    technologies = {
        "gas": {"kind": "dispatchable", "forced_outage_rate": 0.1},
        "diesel": {"kind": "dispatchable", "standby": True},
        "battery": {"kind": "battery", "storage_h": 6},
    }
    document = {"name": "line", "kv": 1.0, "technologies": technologies}
    document |= {"sources": [source | {"transformer_outage_rate": 0.01}]} | (settings or {})
    return dgsite.build_case(
        document,
        branches=pd.DataFrame([{"id": "1", "from_bus": "s", "to_bus": "a"} | columns]),
        loads=pd.DataFrame([{"id": "l", "bus": "a", "peak_kw": peak_kw}]),
    )


def unit(technology, kw):
    return [{"bus": "a", "technology": technology, "kw": kw}]


def stressed_feeder(seed):
    """A random feeder on which supply, voltage and ratings each bind some of the time."""
    rng, case = np.random.default_rng(seed), random_feeder(seed)
    sources = [
        {"bus": source.bus, "voltage_pu": rng.choice([1.0, 1.04])}
        | ({"transformer_kw": rng.uniform(100, 500)} if number == 0 or seed % 2 else {})
        | {"transformers": int(rng.integers(1, 4)), "transformer_outage_rate": 0.1}
        for number, source in enumerate(case.settings.sources)
    ]
    settings = {"sources": sources, "kv": 5.5, "technologies.gas.power_factor": 0.9}
    settings |= {"limits": {"min_voltage_pu": 0.97, "max_loading": 0.9}} if seed % 3 == 0 else {}
    ratings = rng.uniform(350, 1200, len(case.branches))
    case = case.replace(settings, branches=case.branches.assign(rating_kva=ratings))
    return case, case.candidates[["bus", "technology"]].assign(kw=rng.uniform(30, 450, 4))


@pytest.mark.parametrize("seed", range(16))
def test_agrees_with_solving_every_state_on_its_own(seed):
    case, plan = stressed_feeder(seed)
    assert three(indices(case, plan)) == pytest.approx(well_being(Feeder(case, plan)), abs=1e-12)


def test_the_random_feeders_reach_every_outcome():
    found = np.array([three(indices(*stressed_feeder(seed))) for seed in range(16)])
    assert (((found > 0.02) & (found < 0.98)).sum(axis=0) >= 6).all()


@pytest.mark.parametrize(
    ("peak_kw", "expected"),
    [(100, [0.9801, 0.0198, 0.0001]), (150, [0, 0.9801, 0.0199]), (201, [0, 0, 1])],
)
def test_two_transformers_give_the_published_state_table(peak_kw, expected):
    assert three(indices(line(peak_kw))) == pytest.approx(expected)


def test_the_largest_unit_is_a_generator_when_it_exceeds_a_transformer():
    found = indices(line(150), unit("gas", 160))
    assert found["healthy_probability"] == pytest.approx(0.9 * 0.9801)
    assert found["at_risk_probability"] == pytest.approx(0.1 * 0.0199)


def test_losses_are_those_of_the_plan():
    # Without the unit the line loses 2.3 kW, and with it 1.0 kW.
    case = line(148.5, r_ohm=0.1, x_ohm=0)
    assert indices(case, unit("diesel", 50))["at_risk_probability"] == pytest.approx(0.0001)
    assert indices(case, unit("diesel", 49))["at_risk_probability"] == pytest.approx(0.0199)


@pytest.mark.parametrize(
    "weak", [{"r_ohm": 0.7}, {"r_ohm": 0.01, "rating_kva": 70}, {"r_ohm": 5}], ids=str
)
def test_a_line_that_cannot_carry_the_load_is_at_risk_until_a_unit_relieves_it(weak):
    case = line(80, x_ohm=0, **weak)
    assert three(indices(case)) == pytest.approx([0, 0, 1])
    relieved = indices(case, unit("gas", 75))
    assert relieved["at_risk_probability"] == pytest.approx(1 - 0.9 * 0.9999)


def test_a_stated_voltage_limit_replaces_the_default():
    case = line(80, settings={"limits": {"min_voltage_pu": 0.9}}, r_ohm=0.7, x_ohm=0)
    assert indices(case)["at_risk_probability"] == pytest.approx(0.0001)


def test_a_running_unit_may_raise_the_voltage_too_far_but_one_on_standby_does_not():
    case = line(50, r_ohm=0.5, x_ohm=0)
    assert indices(case, unit("gas", 300))["at_risk_probability"] > 0.9
    assert indices(case, unit("diesel", 300))["at_risk_probability"] == pytest.approx(0.0001)


@pytest.mark.parametrize("kw", [200, 199, 60])
def test_a_battery_is_at_risk_in_the_outages_that_outlast_it(kw):
    # It lacks 50 kW with a transformer out, for 24 h on average, and 150 kW with both, for 12 h.
    both_h = 6 * kw / 150 if kw >= 150 else 0
    risk = 0.0198 * np.exp(-6 * kw / 50 / 24) + 1e-4 * np.exp(-both_h / 12)
    found = indices(line(150), unit("battery", kw))
    assert found["at_risk_probability"] == pytest.approx(risk, rel=1e-4)
    assert sum(three(found)) == pytest.approx(1)


def test_with_no_network_to_check_at_risk_is_the_chance_of_a_shortfall():
    sources = [{"bus": "SOURCE", "transformer_kw": 11_000, "transformers": 2}]
    case = dgsite.load_case("rbts2-adaptive").replace(
        {"sources": sources, "sources.0.transformer_outage_rate": 0.02}
    )
    result = dgsite.evaluate(case, [{"bus": "B4", "technology": "pv", "kw": 1500}])
    metrics = result.metrics
    assert metrics["at_risk_probability"] * 8760 == pytest.approx(metrics["lole_h_per_yr"])
    assert any("not the network" in note for note in result.notes)


def test_sampled_figures_scatter_about_the_exact_ones_by_their_standard_error():
    exact = indices("ieee33", MIXED)
    assert not any(key.endswith("_se") for key in exact)
    samples = [indices("ieee33", MIXED, seed, most_states=8000) for seed in range(25)]
    for key in KEYS:
        z = np.array([(sample[key] - exact[key]) / sample[f"{key}_se"] for sample in samples])
        assert abs(z.mean()) < 0.7
        assert 0.6 < z.std() < 1.5


@pytest.mark.parametrize("most_states", [None, 4000])
def test_neither_the_order_of_a_plan_nor_the_threads_matter(most_states):
    first = indices("ieee33", MIXED, most_states=most_states)
    assert indices("ieee33", MIXED[::-1], jobs=2, most_states=most_states) == first


def test_evaluate_reports_well_being_and_days_only_with_a_supply_limit():
    result = dgsite.evaluate("ieee33", "pv")
    assert sum(three(result.metrics)) == pytest.approx(1)
    assert result.metrics["at_risk_probability"] < result.baseline["at_risk_probability"]
    daily_kw = 3715 * dgsite.load_case("ieee33").profiles["load"].to_numpy().reshape(-1, 24).max(1)
    days = [0.0001 * 365 + 0.0198 * (daily_kw * losses > 3000).sum() for losses in (1.03, 1.05)]
    assert days[0] < result.baseline["lole_d_per_yr"] < days[1]
    assert not {*KEYS, "lole_d_per_yr"} & dgsite.evaluate("ieee69").metrics.keys()


def test_a_horizon_may_mix_exact_and_sampled_years():
    case = dgsite.load_case("ieee33").replace({"horizon": {"years": 2, "growth_per_yr": 0.1}})
    late = [{"bus": "30", "technology": "wind", "kw": 500, "year": 2}]
    result = dgsite.evaluate(case, [row | {"year": 1} for row in MIXED] + late)
    weights, by_year = np.array([1.08, 1]) / 2.08, result.by_year
    for key in ("at_risk_probability", "lole_d_per_yr"):
        assert result.metrics[key] == pytest.approx(weights @ by_year[key])
    error = by_year["at_risk_probability_se"]
    assert np.isnan(error[0])
    assert result.metrics["at_risk_probability_se"] == pytest.approx(weights[1] * error[1])
