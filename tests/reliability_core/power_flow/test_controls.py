"""Regulators, switched capacitors and export through a source."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.power_flow.solver import EXCESS
from tests.controlled_cases import controlled, flow_at, with_controls
from tests.reference import flow as reference
from tests.reference.feeder import Feeder
from tests.reference.well_being import well_being
from tests.reliability_core.assessment.test_overloads import found_kw, spurs
from tests.reliability_core.assessment.test_well_being import indices, stressed_feeder, three
from tests.reliability_core.indices.test_network_shedding import line, shed
from tests.small_cases import candidates_model, chain, electrical, unit


def regulated(load_kw=400, **regulator):
    """10 Ω of line, an ideal regulator and 5 Ω more, at 10 kV: 1,000 kW drop 0.1 pu over 10 Ω."""
    branches = pd.DataFrame({"r_ohm": [10, 0, 5], "x_ohm": 0})
    for key, value in ({"regulated_pu": 1.02} | regulator).items():
        branches[key] = pd.Series({1: value})
    return chain(3, {"kv": 10}, branches, {"peak_kw": [0, 0, load_kw]})


@pytest.mark.parametrize("sent_kw", [0, 400, 1200])
def test_the_set_point_holds_whichever_way_the_power_flows(sent_kw):
    plan = [unit(3, "diesel", sent_kw)]
    assert flow_at(regulated(), plan)[1]["2"] == approx(1.02, abs=1e-7)
    for far in (regulated(ldc_r_ohm=5), regulated(regulated_bus="3")):
        assert flow_at(far, plan)[1]["3"] == approx(1.02, abs=1e-6)


@pytest.mark.parametrize(("load_kw", "sent_kw", "tap_pu"), [(1000, 0, 1.1), (1, 2500, 0.9)])
def test_a_regulator_stops_at_its_last_tap(load_kw, sent_kw, tap_pu):
    voltage = flow_at(regulated(load_kw), [unit(3, "diesel", sent_kw)])[1]
    assert voltage["2"] / voltage["1"] == approx(tap_pu)


def test_a_regulator_may_be_typed_in_either_direction():
    back = regulated(1000, min_tap_pu=1 / 1.1, max_tap_pu=1 / 0.9)
    branches = back.branches.assign(from_bus=["0", "2", "2"], to_bus=["1", "1", "3"])
    assert flow_at(back.replace(branches=branches))[1] == approx(flow_at(regulated(1000))[1])


def test_thirty_regulators_in_series_settle():
    branches = {"r_ohm": 1, "x_ohm": 1, "regulated_pu": 1.03}
    case = chain(30, {"kv": 10}, branches, {"peak_kw": 100, "peak_kvar": 30})
    assert list(flow_at(case)[1].values()) == approx([1] + [1.03] * 30)


@pytest.mark.parametrize("seed", range(20))
def test_the_peak_equals_the_reference(seed):
    case, plan = controlled(seed)
    plan = plan.assign(kw=plan["kw"] * (seed % 3))
    loss_kw, voltage, loading = reference.at_step(Feeder(case, plan))
    peak = candidates_model(case.replace(candidates=case.candidates.iloc[:0], generators=plan))
    flow, state = peak.peak(1).flow, peak.peak(1).state
    found_pu, found_loading = flow.profile(np.zeros(0), state[0])
    fed = case.network.parent >= 0
    names = case.branches["id"].to_numpy()[case.network.branch[fed]]
    assert flow.losses_kw(np.zeros((1, 0)), state)[0, 0] == approx(loss_kw, abs=0.001)
    assert dict(zip(case.network.buses, found_pu, strict=True)) == approx(voltage, abs=1e-6)
    assert dict(zip(names, found_loading[fed], strict=True)) == approx(loading, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_energy_loss_follows_the_controls(seed):
    case, plan = controlled(seed, buses=7)
    case = case.replace({"profile_step_h": 6}, profiles=case.profiles.iloc[[3, 9, 12, 19]])
    expected = reference.energy_loss_kwh(Feeder(case, plan))
    assert dgsite.evaluate(case, plan).metrics["loss_kwh_per_yr"] == approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", [0, 6])
def test_well_being_follows_the_controls(seed):
    plain, plan = stressed_feeder(seed)
    plain = plain.replace({"profile_step_h": 12}, profiles=plain.profiles.iloc[[3, 19]])
    case = with_controls(plain, seed)
    found = three(indices(case, plan))
    assert found == approx(well_being(Feeder(case, plan)), abs=1e-12)
    assert found != approx(three(indices(plain, plan)), abs=1e-4)


def test_a_regulated_flow_depends_on_neither_its_neighbours_nor_jobs():
    flow = candidates_model(controlled(1)[0]).peak(1).flow
    rng = np.random.default_rng(0)
    kw, values = rng.uniform(0, 1000, (301, 5)), rng.uniform(0.1, 1, (7, 9))
    results = flow.results(kw, values)
    assert np.isfinite(results).all()
    turned = flow.results(kw[::-1], values[::-1], jobs=3)
    np.testing.assert_array_equal(turned[:, ::-1, ::-1], results)


def test_a_bank_goes_by_the_load_and_not_by_generation():
    buses = pd.DataFrame({"bus": ["1"], "switched_kvar": 500, "switched_on_pu": 0.5})
    case = chain(1, {"kv": 10}, {"r_ohm": 0, "x_ohm": 10}, buses=buses)
    for plan in (None, [unit(1, "diesel", 90)]):
        found = [flow_at(case, plan, load)[1]["1"] for load in (0.49, 0.5)]
        assert found == approx([1, 1 / 0.95], abs=1e-4)


def test_a_regulator_spares_shedding():
    assert shed(line(r_ohm=0.8)) > 0 == shed(line(r_ohm=0.8, regulated_pu=1))


def test_shedding_stops_short_of_switching_a_bank_off():
    """Without the bank the limit is under 50 kW; the first halving, to 50 kW, finds it off."""
    banked = pd.DataFrame({"bus": ["1"], "switched_kvar": 40, "switched_on_pu": 0.55})
    case = line(r_ohm=[1, 0], x_ohm=[0.5, 0])
    case = case.replace(profiles=case.profiles.assign(day=1.0))
    fixed = shed(case.replace(buses=banked.assign(switched_kvar=0, shunt_kvar=40)))
    assert shed(case) > 50 * 8760 and 0 < fixed < 45 * 8760
    assert shed(case.replace(buses=banked)) == approx(fixed, rel=1e-4)


@pytest.mark.parametrize(("on_pu", "overloaded"), [(1, False), (1.1, True)])
def test_a_bank_that_is_on_relieves_an_overload(on_pu, overloaded):
    buses = pd.DataFrame({"bus": ["1"], "switched_kvar": 60, "switched_on_pu": on_pu})
    case = spurs([100], [90, 0], loads={"peak_kvar": [67.5, 0]}).replace(buses=buses)
    assert bool(found_kw(case, [unit(2, "diesel", 200)])) == overloaded


@pytest.mark.parametrize(
    ("cells", "column", "problem"),
    [
        ({"min_tap_pu": 1.2}, "min_tap_pu", "above the highest"),
        ({"regulated_pu": 122}, "regulated_pu", "122"),
        ({"regulated_bus": "33"}, "regulated_bus", "unknown bus"),
        ({"regulated_bus": "1"}, "regulated_bus", "not the last regulator"),
        ({"regulated_bus": "3", "ldc_x_ohm": 1}, "regulated_bus", "not both"),
    ],
)
def test_a_wrong_regulator_is_refused(cells, column, problem):
    with pytest.raises(dgsite.InputError, match=problem) as error:
        regulated(**cells)
    assert [(x.file, x.row, x.column) for x in error.value.issues] == [("branches.csv", 3, column)]


@pytest.mark.parametrize("seed", range(6))
def test_export_is_generation_less_load_and_loss(seed):
    case, _ = (electrical, controlled)[seed % 2](seed)
    peak, network = candidates_model(case).peak(1), case.network
    kw = np.random.default_rng(seed).uniform(0, 2500, 5)
    feeder = Feeder(case, case.candidates[["bus", "technology"]].assign(kw=kw))
    found = peak.flow.export_kw(kw, peak.state[0])
    net_kw = -sum(reference.demand_kva(feeder).values()).real
    assert len(found) == len(case.settings.sources)
    assert found.sum() == approx(net_kw - reference.at_step(feeder)[0], abs=0.002)

    limits = np.tile([[0.0], [np.inf], [np.inf], [np.inf]], len(network.buses))
    assert peak.flow.results(kw[None], peak.state, limits)[EXCESS] == 0
    source = network.source[network.positions(case.loads["bus"])]
    for number, root in enumerate(np.flatnonzero(network.parent < 0)):
        limited = limits.copy()
        limited[3, root] = found[number] - 10
        excess = peak.flow.results(kw[None], peak.state, limited)[EXCESS, 0, 0]
        assert excess == approx(10 / case.loads["peak_kw"][source == number].sum())


def test_each_source_has_its_own_export():
    branches = {"r_ohm": 0, "x_ohm": 0, "normally_open": [False, True, False]}
    settings = {"kv": 10, "sources": [{"bus": "3"}, {"bus": "0"}]}
    candidates = pd.DataFrame([unit(1, "diesel", 0, step_kw=1, max_kw=1)]).drop(columns="kw")
    peak = candidates_model(chain(3, settings, branches, candidates=candidates)).peak(1)
    assert peak.flow.export_kw(np.array([250.0]), peak.state[0]) == approx([-200, 150])
