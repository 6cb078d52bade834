"""The quick model's small network against the whole one."""

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.indices.formula import QUICK, Detail
from dgsite.reliability_core.model import Model


@pytest.mark.parametrize("seed", range(6))
def test_a_plans_saving_is_within_two_percent(seed):
    rng, count = np.random.default_rng(seed), 600
    names = np.arange(count + 1).astype(str)
    parents = [rng.integers(max(0, i - rng.choice([1, 2, 30])), i + 1) for i in range(count)]
    branches = pd.DataFrame({"id": names[1:], "from_bus": names[parents], "to_bus": names[1:]})
    branches = branches.assign(r_ohm=rng.uniform(0, 0.1, count), x_ohm=rng.uniform(0, 0.1, count))
    branches.loc[rng.integers(50, 300, 3), "regulated_pu"] = 1.02 if seed % 2 else np.nan
    branches.loc[rng.integers(count, size=5), "tap_pu"] = 1.01
    kw = rng.uniform(0, 15, count)
    loads = {"id": names[1:], "bus": names[1:], "peak_kw": kw, "peak_kvar": kw / 3}
    banks = {"bus": rng.choice(names, 2, replace=False), "switched_kvar": 200.0 * (seed % 2)}
    case = dgsite.build_case(
        {
            "name": "long",
            "kv": 20,
            "sources": [{"bus": "0"}],
            "technologies": {"gas": {"kind": "dispatchable"}},
        },
        branches=branches,
        loads=pd.DataFrame(loads).assign(profile=rng.choice(["day", "night"], count)),
        buses=pd.DataFrame(banks).assign(shunt_kvar=100, shunt_kw=1),
        profiles=pd.DataFrame(rng.uniform(0.3, 1, (24, 2)), columns=["day", "night"]),
    )
    sites = pd.DataFrame({"bus": rng.choice(names[1:], 8), "technology": "gas", "kw": 0.0})
    loss = Model(case, case_units(case, sites)).energy_loss(1)
    quick, whole = loss.compiled(QUICK), loss.compiled(Detail())
    plans = np.vstack([np.zeros(8), rng.uniform(0, 400, (20, 8))])
    rough, true = quick.score(plans, 1), whole.score(plans, 1)
    assert quick.work_us < whole.work_us / 3
    assert rough[0] == pytest.approx(true[0])
    assert rough[0] - rough[1:] == pytest.approx(true[0] - true[1:], rel=0.02)
