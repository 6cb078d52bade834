import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.indices.faults import LoadPoints
from tests.feeders import random_plan
from tests.reference import faults as reference
from tests.reference.feeder import Feeder
from tests.small_cases import awkward, chain, unit

COLUMNS = ["failure_rate_per_yr", "outage_h_per_yr", "eens_kwh_per_yr"]


def close(expected):
    return approx(expected, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("seed", range(38))
def test_everyday_indices_equal_the_reference(seed):
    case, plan = awkward(seed, buses=5 + seed % 10, ties=seed % 7, candidates=5)
    case = case.replace(
        {"events": [], "mri.saidi": 1 + seed % 3, "operation.site_backup": seed > 27}
    )
    feeder, result = Feeder(case, plan), dgsite.evaluate(case, plan)
    points, base_points = reference.load_points(feeder), reference.load_points(Feeder(case))
    assert result.load_points[COLUMNS].to_numpy() == close(np.array(list(points.values())))

    now, base = (reference.system_indices(feeder, each) for each in (points, base_points))
    expected = now | reference.mri(feeder, points, base_points)
    expected |= {f"{key}_per_kw": (now[key] - base[key]) / plan["kw"].sum() for key in now}
    expected |= {"caidi_h": now["saidi_h"] / now["saifi"], "asui": now["saidi_h"] / 8760}
    expected["asai"] = 1 - expected["asui"]
    assert {key: result.metrics[key] for key in expected} == close(expected)

    hours, ranking = reference.customer_hours(feeder), result.branches
    assert ranking["customer_h_per_yr"].tolist() == close([hours[name] for name in ranking["id"]])
    assert ranking["customer_h_per_yr"].is_monotonic_decreasing


@pytest.mark.parametrize(("backup", "hours"), [(False, 4), (True, 1.25 + 2.75 * 0.4)])
def test_site_backup_serves_only_its_own_bus_in_the_faulted_zone(backup, hours):
    settings = {"operation": {"site_backup": backup, "island_start_h": 0.25}}
    case = chain(2, settings, {"failure_rate_per_yr": [1, 0], "device_from": ["switch", ""]})
    points = dgsite.evaluate(case, [unit(1, "diesel", 60)]).load_points
    assert points["outage_h_per_yr"].tolist() == close([hours, 4])


@pytest.mark.parametrize(("minutes", "counts"), [(4, False), (5, False), (6, True)])
def test_only_a_wait_of_over_five_minutes_counts(minutes, counts):
    """Branch 2 fails. Load 1 is switched back, and an island serves 60% of load 3."""
    settings = {"operation": {"switching_h": minutes / 60}}
    case = chain(3, settings, {"failure_rate_per_yr": [0, 1, 0]})
    points = dgsite.evaluate(case, [unit(3, "diesel", 60)]).load_points
    wait_h = counts * minutes / 60
    assert points["failure_rate_per_yr"].tolist() == close([counts * 1, 1, 1 if counts else 0.4])
    assert points["outage_h_per_yr"].tolist() == close([wait_h, 4, wait_h + (4 - wait_h) * 0.4])


def test_no_wait_exceeds_the_repair():
    case = chain(3, {"operation": {"switching_h": 9}}, {"failure_rate_per_yr": [0, 1, 0]})
    points = dgsite.evaluate(case, [unit(3, "diesel", 500)]).load_points
    assert points["outage_h_per_yr"].tolist() == close([4, 4, 4])


@pytest.mark.parametrize(
    ("transfer_kw", "operation", "hours"),
    [
        (None, {}, 2),
        (None, {"islanding": False}, 2),
        (None, {"ties": False}, 4),
        (75, {}, 2 + 2 * 0.25),
        (75, {"island_start_h": 1}, 3 + 1 * 0.25),
        (75, {"shedding": "all-or-nothing"}, 4),
        (75, {"islanding": False}, 4),
    ],
)
def test_a_tie_that_takes_two_hours_to_close(transfer_kw, operation, hours):
    case = chain(2, {"operation": operation}, {"failure_rate_per_yr": [1, 0]})
    tie = {"id": "t", "from_bus": "0", "to_bus": "2", "normally_open": True, "switching_h": 2}
    ties = pd.DataFrame([tie | {"transfer_kw": transfer_kw or np.nan}])
    result = dgsite.evaluate(case.replace(branches=pd.concat([case.branches, ties])))
    assert result.load_points["outage_h_per_yr"].iloc[1] == close(hours)
    explained = any("transfer_kw" in note for note in result.notes)
    assert explained == (bool(transfer_kw) and "islanding" in operation)


def test_the_mri_studys_load_point_figure():
    def points(rate, hours, energy):
        return LoadPoints(*(np.full(22, 1 + change) for change in (rate, hours, energy)))

    changed = points(-11.603 / 22, -4.814756 / 22, 0.379815)
    assert round(LoadPoints.mri(changed, points(0, 0, 0)), 4) == -0.7290


@pytest.mark.parametrize("seed", range(6))
def test_adding_a_unit_never_makes_an_index_worse(seed):
    case, _ = awkward(seed, buses=9, candidates=7)
    sources = [
        {"bus": s.bus, "transformer_kw": 250, "transformers": 2, "transformer_outage_rate": 0.02}
        for s in case.settings.sources
    ]
    case, plan = case.replace({"sources": sources}), random_plan(case, seed)
    keys = ["saifi", "saidi_h", "eens_kwh_per_yr", "mri", "mri_load_point", "dri_kw"]
    keys += ["storm_ens_kwh", "storm_weighted_ens_kwh", "storm_cvar_kwh"]
    keys += ["lole_h_per_yr", "loee_kwh_per_yr"]
    runs = [dgsite.evaluate(case, plan.iloc[:count]).metrics for count in (3, 4, 7)]
    table = pd.DataFrame(runs)[keys]
    assert (table.diff().iloc[1:] <= 1e-9 * table.abs().max()).all(axis=None)


@pytest.mark.parametrize("seed", range(4))
def test_saifi_and_saidi_agree_with_opendss_relcalc(seed):
    """Its model: a device at the head of each protected zone, no switching, no ties, no DG."""
    dss = pytest.importorskip("opendssdirect")
    rng, count = np.random.default_rng(seed), 25
    branches = {
        "from_bus": ["0", *(str(rng.integers(1, bus)) for bus in range(2, count + 1))],
        "failure_rate_per_yr": rng.uniform(0.01, 0.3, count),
        "repair_h": rng.uniform(1, 8, count),
        "device_from": ["breaker", *rng.choice(["fuse", "", ""], count - 1)],
    }
    case = chain(count, {}, branches, {"customers": rng.integers(1, 90, count)})
    script = ["clear", "new circuit.c bus1=0 basekv=11"]
    for line, load in zip(case.branches.itertuples(), case.loads.itertuples(), strict=True):
        script += [
            f"new line.{line.id} bus1={line.from_bus} bus2={line.to_bus} length=1 pctperm=100 "
            f"faultrate={line.failure_rate_per_yr} repair={line.repair_h}",
            f"new load.{load.id} bus1={load.bus} kv=11 kw=100 numcust={int(load.customers)}",
        ]
        if line.device_from:
            script.append(f"new fuse.{line.id} monitoredobj=line.{line.id} ratedcurrent=1e6")
    for command in [*script, "new energymeter.m element=line.1", "solve", "relcalc"]:
        dss.Text.Command(command)
    dss.Meters.First()
    metrics = dgsite.evaluate(case).metrics
    assert metrics["saifi"] == approx(dss.Meters.SAIFI(), rel=1e-9)
    assert metrics["saidi_h"] == approx(dss.Meters.SAIDI(), rel=1e-9)
