"""No bound is above a plan that keeps the limits, whatever the solver says."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dgsite
from dgsite.optimizer.bounds import certificate as bounds
from dgsite.optimizer.bounds import programme
from dgsite.optimizer.bounds.solver import Solution
from dgsite.reliability_core.metrics import OBJECTIVES
from tests.feeders import TECHNOLOGIES, random_feeder
from tests.reference.search import all_plans

BOUNDED = ("dri", "storm-ens", "eens", "saidi", "saifi", "mri", "lole", "cost", "npv")
LIMITED = ("dri", "storm-ens", "eens", "saidi", "saifi", "mri", "lole", "cost", "storm-cvar")
WEAK = {"algorithm": "storm-ga", "generations": 1, "population": 4, "jobs": 1, "certify": True}


def priced_feeder(seed):
    """It has the data for every objective that has a bound."""
    case = random_feeder(seed, buses=6, candidates=4)
    sources = [
        {"bus": s.bus, "transformer_kw": 150, "transformers": 2, "transformer_outage_rate": 0.02}
        for s in case.settings.sources
    ]
    branches = case.branches.drop(columns=["r_ohm", "x_ohm"])
    branches["failure_rate_per_yr"] = branches["failure_rate_per_yr"].clip(lower=0.05)
    costs = {"energy_per_kwh": 0.005, "lost_load_per_kwh": 8}
    fees = {f"technologies.{name}.cost_per_site": 15_000 * (seed % 3) for name in TECHNOLOGIES}
    return case.replace({"sources": sources, "costs": costs} | fees, branches=branches)


def check_bound(seed, objective, limited, nudge):
    case, rng = priced_feeder(seed), np.random.default_rng(seed)
    shape = {"budget_kw": rng.choice([0, 200, 450]), "max_sites": int(rng.choice([1, 2, 9]))}
    shape["budget_cost"] = rng.choice([150_000, 1e9])
    plans = all_plans(case, **shape)
    scorer = dgsite.Scorer(case, objective)
    values, held = scorer(plans)[:, 0], dgsite.Scorer(case, limited)(plans)[:, 0]
    # The limit is a figure as a user would copy it from `evaluate`.
    row = rng.integers(len(plans))
    reached = dgsite.evaluate(case, scorer.plan(plans[row]), jobs=1).metrics[OBJECTIVES[limited]]
    limit = reached + nudge * abs(reached)
    keeps = held <= limit
    keeps[row] |= nudge >= 0
    try:
        found = dgsite.optimize(case, objective, limits={limited: limit}, **shape, **WEAK)
    except dgsite.InfeasibleError as error:
        assert not (keeps.any() and "No plan is feasible" in str(error))
        return
    assert found.metrics[OBJECTIVES[limited]] <= limit + 1e-9 * (abs(limit) + np.abs(held).max())
    assert found.bound is not None
    rounding = 1e-9 * np.abs(values).max() + 1e-15  # MRI is a difference of ratios near 1
    assert found.bound <= values[keeps].min(initial=np.inf) + rounding


@pytest.mark.parametrize("objective", BOUNDED)
@settings(max_examples=6)
@given(
    st.integers(0, 10**6),
    st.sampled_from(LIMITED),
    st.sampled_from([0, 0, 1e-12, -1e-12, 1e-9, -1e-9, 1e-6, -1e-6, -1e-3]),
    st.sampled_from(["programme", "programme", "enumeration"]),
)
def test_a_bound_is_never_above_a_plan_that_keeps_the_limits(objective, seed, limited, nudge, by):
    with pytest.MonkeyPatch.context() as patch:
        if by == "programme":
            patch.setattr(bounds, "every_plan", lambda *_: None)
        check_bound(seed, objective, limited, nudge)


def test_a_limit_that_no_plan_moves_proves_nothing():
    asked = {"budget_kw": 2000, "limits": "saifi=1.5551248125", "algorithm": "storm-ga"}
    found = dgsite.optimize("kashan", "eens", certify=True, time_limit_s=120, **asked)
    assert 14_800 < found.bound <= 14_867.96


def test_a_programme_with_no_islands_gives_its_bound():
    found = dgsite.optimize("marmar", "cost", limits="loss=340", generations=1, certify=True)
    assert found.plan.empty
    assert (found.bound, found.gap) == (0, 0)


@pytest.mark.parametrize("claimed", [-np.inf, 1e30])
def test_a_solver_that_fails_or_overshoots_proves_nothing(monkeypatch, claimed):
    monkeypatch.setattr(programme, "minimise", lambda *_: Solution(claimed))
    found = dgsite.optimize("marmar", "dri", budget_kw=500, **WEAK)
    assert found.bound is found.gap is None
    assert "no proven bound" in found.certificate


def test_an_infeasible_programme_is_no_proof():
    with pytest.raises(dgsite.InfeasibleError, match="The search found no feasible plan"):
        dgsite.optimize("marmar", "cost", budget_kw=500, limits="dri=-1e5", **WEAK)


def test_proofs_on_threads_leave_standard_output_alone(capfd):
    def prove(kw):
        return dgsite.optimize("marmar", "dri", budget_kw=kw, time_limit_s=2, **WEAK).bound

    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(prove, [400, 500]))
    print("done")
    assert capfd.readouterr().out == "done\n"
