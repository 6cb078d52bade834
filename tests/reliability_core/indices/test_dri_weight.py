"""The storm study's own weight for each section."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from tests.reference import storms as reference
from tests.reference.feeder import Feeder
from tests.small_cases import awkward, chain, storm, unit


def test_a_weight_replaces_the_priorities_below_its_section():
    """Section 1 leaves 140 kW unserved; section 2, which has no weight, 40 kW of priority 3."""
    case = chain(2, storm(0.1), {"zone": "z", "dri_weight": [5, np.nan]}, {"priority": [1, 3]})
    metrics = dgsite.evaluate(case, [unit(2, "diesel", 60)]).metrics
    assert metrics["dri_load_kw"] == approx(0.1 * 5 * 140 + 0.1 * 3 * 40)


@pytest.mark.parametrize("seed", range(8))
def test_weighted_dri_equals_the_reference(seed):
    case, plan = awkward(seed)
    weights = np.random.default_rng(seed).choice([np.nan, 0, 0.5, 4], len(case.branches))
    case = case.replace(branches=case.branches.assign(dri_weight=weights))
    expected = reference.over_events(Feeder(case, plan), reference.dri)["dri_kw"]
    assert dgsite.evaluate(case, plan).metrics["dri_kw"] == approx(expected, rel=1e-9, abs=1e-9)
    assert dgsite.Scorer(case, "dri")(plan["kw"].to_numpy()[None]).item() == approx(expected)


@pytest.mark.parametrize(("weights", "bus"), [([9, 1], "1"), ([1, 9], "2")])
def test_the_search_and_its_bound_follow_the_weights(weights, bus):
    sites = pd.DataFrame({"bus": ["1", "2"], "technology": "diesel", "step_kw": 100, "max_kw": 100})
    branches = {"from_bus": "0", "zone": "z", "dri_weight": weights}
    case = chain(2, storm(0.1), branches, candidates=sites)
    result = dgsite.optimize(case, "dri", budget_kw=100, certify=True)
    assert result.plan["bus"].tolist() == [bus]
    assert result.bound == approx(0.1 * 100 - 100 * (1 + 0.8) / 2)
