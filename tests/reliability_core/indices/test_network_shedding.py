"""`load-states --network-limits`: the load shed to keep voltage and line limits."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.cases.errors import MissingDataError
from dgsite.cli import build_app
from dgsite.reliability_core.assessment.load_states import LoadStates
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.reporting.reproduce import command_words
from tests.reference.feeder import Feeder
from tests.reference.network_shedding import shed_kwh
from tests.small_cases import chain, electrical, unit

QUICK = {"methods": "value", "counts": [1, 2], "jobs": 1}


def line(source=(), **branches):
    """100 kW at bus 1 for half the day and 40 kW for the rest, and a bus 2 beyond it."""
    settings = {"kv": 1, "sources": [{"bus": "0", **dict(source)}]}
    profiles = pd.DataFrame({"day": [0.4] * 12 + [1.0] * 12, "sun": 1.0, "breeze": 1.0})
    loads = {"peak_kw": [100, 0], "profile": "day"}
    return chain(2, settings, {"r_ohm": 0, "x_ohm": 0} | branches, loads, profiles=profiles)


def shed(case, plan=None):
    model = Model(case, case_units(case, dgsite.load_plan(case, plan)))
    return LoadStates(model, network_limits=True).full.network_shed_kwh_per_yr


@pytest.mark.parametrize(
    ("case", "plan", "shed_kw"),
    [
        (line(rating_kva=70), None, 30),
        (line(r_ohm=0.8), None, 100 - 1000 * 0.95 * 0.05 / 0.8),
        (line(r_ohm=4), None, 140 - 2 * 1000 * 0.95 * 0.05 / 4),
        (line(rating_kva=70), [unit(1, "gas", 20)], 0.92 * 10 + 0.08 * 30),
        (line(rating_kva=[70, 10]), [unit(2, "pv", 20)], 10),
        (line(rating_kva=70), [unit(1, "pv", 500)], 0),
        (line({"transformer_kw": 80}, rating_kva=70), None, 10),
        (line({"transformer_kw": 60}, rating_kva=70), None, 0),
        (line({"voltage_pu": 0.9}, rating_kva=70), None, 0),
    ],
)
def test_shedding_by_hand(case, plan, shed_kw):
    assert shed(case, plan) == approx(shed_kw * 4380, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_shedding_equals_the_reference(seed):
    case, plan = electrical(seed, buses=8)
    bank = {"transformers": 2, "transformer_kw": 600, "transformer_outage_rate": 0.2}
    sources = [{"bus": s.bus} | (bank if seed % 2 else {}) for s in case.settings.sources]
    case = case.replace(
        {"sources": sources, "profile_step_h": 12, "limits.min_voltage_pu": 0.97},
        branches=case.branches.assign(rating_kva=case.branches["rating_kva"] / 4, tap_pu=1),
        profiles=case.profiles.iloc[[3, 12]],
    )
    plan = plan.assign(kw=plan["kw"] / 4)
    assert shed(case, plan) == approx(shed_kwh(Feeder(case, plan)), rel=1e-4)


def test_it_is_opt_in_and_recorded():
    case = line(rating_kva=70)
    plain = dgsite.load_states(case, **QUICK)
    limited = dgsite.load_states(case, network_limits=True, **QUICK)
    assert "network_shed_kwh_per_yr" not in {*plain.full, *plain.rows}
    added_kwh = limited.full["eens_kwh_per_yr"] - plain.full["eens_kwh_per_yr"]
    assert added_kwh == approx(30 * 4380, rel=1e-4)
    assert limited.rows["network_shed_kwh_per_yr"].tolist() == approx([0, added_kwh])
    assert "0.95 pu (assumed)" in limited.notes[0]
    assert "--network-limits" in set(command_words(limited, build_app())) - set(
        command_words(plain, build_app())
    )
    with pytest.raises(MissingDataError, match="r_ohm"):
        dgsite.load_states(line(r_ohm=np.nan), network_limits=True, **QUICK)
