"""Whatever the quick model says, full detail decides."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite import build_case
from dgsite.optimizer.problem.scoring import Scoring
from dgsite.optimizer.search import final_stage
from dgsite.optimizer.search.search import Search
from tests.feeders import random_feeder
from tests.optimizer.runs.test_runs import same
from tests.reference.search import all_plans, undominated


@pytest.fixture(params=["every plan", "breeding"])
def misled(request, monkeypatch):
    """A search whose quick model counts each candidate's size from 0.3 to 1.7 times."""
    true_term = Scoring._term

    def term(self, key, exact, stream, year):
        found = true_term(self, key, exact, stream, year)
        factor = np.random.default_rng(0).uniform(0.3, 1.7, self.problem.chromosome.units.chosen)
        if exact or key == "capital_cost":
            return replace(found, work_us=max(found.work_us, 1001.0 * (key != "capital_cost")))
        return replace(found, score=lambda kw, jobs: found.score(kw * factor, jobs))

    monkeypatch.setattr(Scoring, "_term", term)
    monkeypatch.setattr(Search, "_enumerated", lambda *_: None)
    if request.param == "breeding":
        monkeypatch.setattr(final_stage, "every_plan", lambda *_: None)


@pytest.mark.parametrize("seed", [1, 2, 4])
@pytest.mark.slow
def test_objectives_limits_and_fronts_are_those_of_full_detail(misled, seed):
    case, asked = random_feeder(seed, candidates=5), {"budget_kw": 400, "jobs": 1}
    values = dgsite.Scorer(case, ["dri", "cost"])(all_plans(case, budget_kw=400))
    dri_kw, cost = values.T
    assert dgsite.optimize(case, "dri", **asked).metrics["dri_kw"] == pytest.approx(dri_kw.min())
    limit = np.quantile(dri_kw, 0.2)
    cheapest = dgsite.optimize(case, "cost", limits={"dri": limit}, **asked)
    assert cheapest.metrics["capital_cost"] == cost[dri_kw <= limit].min()
    front = dgsite.optimize(case, "dri,cost", **asked)
    assert front.front[front.keys].to_numpy() == pytest.approx(undominated(values))


def test_the_stage_is_counted_and_resumes_from_any_generation(misled, tmp_path):
    case, asked = random_feeder(2, candidates=5), {"budget_kw": 400, "jobs": 1, "generations": 2}
    whole = dgsite.optimize(case, "dri", **asked)
    final, history = whole.search["final_stage"], whole.history
    assert history["exact"].tolist() == [False] * 2 + [True] * final["generations"]
    assert history["plans_scored"].iloc[-1] == whole.search["plans_scored"]
    assert whole.search["plans_scored"] - history["plans_scored"][1] == final["plans_scored"] > 0
    assert history["best"].iloc[-1] == pytest.approx(whole.metrics["dri_kw"])

    for generation in {2, 3, len(history) - 1}:
        out, seen = tmp_path / str(generation), []

        def stop(text, _, generation=generation):
            if text.startswith((f"Generation {generation},", f"Generation {generation} ")):
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            dgsite.optimize(case, "dri", out=out, progress=stop, **asked)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(dgsite.Optimization, "save", lambda *_, **__: None)
            record = lambda text, _, seen=seen: seen.append(text)  # noqa: E731
            same(
                dgsite.optimize(case, "dri", out=out, resume=True, progress=record, **asked), whole
            )
        assert sum(text.startswith("Generation") for text in seen) == len(history) - generation


@pytest.mark.slow
def test_the_cheapest_plan_with_batteries_under_a_limit():
    """The quick model passes plans that break this limit."""
    day = [0.5] * 6 + [0.7, 0.8, 0.85, 0.9, 0.9, 0.9, 0.88, 0.86, 0.85, 0.87, 0.93, 1, 1, 0.96]
    months = [1, 0.97, 0.9, 0.82, 0.78, 0.8, 0.86, 0.88, 0.84, 0.87, 0.93, 0.99]
    source = {"bus": "S", "transformer_kw": 320, "transformers": 2, "transformer_repair_h": 24}
    battery = {"kind": "battery", "forced_outage_rate": 0.02, "storage_h": 2, "cost_per_kw": 600}
    gas = {"kind": "dispatchable", "forced_outage_rate": 0.04, "cost_per_kw": 1000}
    load = {"model": "weights", "monthly": months, "hourly": [*day, 0.9, 0.8, 0.7, 0.6]}
    case = build_case(
        {
            "name": "peaky",
            "sources": [source | {"transformer_outage_rate": 0.01}],
            "technologies": {"battery": battery, "gas": gas},
            "weather": {"load": load},
        },
        branches=pd.DataFrame({"id": ["1"], "from_bus": "S", "to_bus": "A"}),
        loads=pd.DataFrame({"id": ["a"], "bus": "A", "peak_kw": 500, "profile": "load"}),
        candidates=pd.DataFrame(
            {"bus": "A", "technology": ["battery", "gas"], "step_kw": 10, "max_kw": [150, 120]}
        ),
    )
    plans = all_plans(case)
    cost, lole_h = dgsite.Scorer(case, ["cost", "lole"])(plans).T
    rough_h = dgsite.Scorer(case, "lole", reduced=True)(plans)[:, 0]
    limits = [h for h in rough_h if cost[rough_h <= h].min() < cost[lole_h <= h].min(initial=1e9)]
    limit = np.median([h for h in limits if (lole_h <= h).any()])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Search, "_enumerated", lambda *_: None)
        patch.setattr("dgsite.optimizer.problem.scoring._CHEAP_US", 0)
        found = dgsite.optimize(case, "cost", limits={"lole": limit}, jobs=1)
    assert found.metrics["capital_cost"] == cost[lole_h <= limit].min()
