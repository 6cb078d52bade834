import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite.reliability_core.assessment.load_states import CONFIRMATIONS, Trial, fewest
from tests.dgsite.plots.test_plots import assert_legible
from tests.feeders import random_feeder, random_plan
from tests.reference.faults import load_points, system_indices
from tests.reference.feeder import Feeder


@pytest.fixture(scope="module")
def study():
    return dgsite.load_states("ieee33", "wind", methods=["tariff", "value", "joint", "search"])


def plain_eens(case, plan):
    feeder = Feeder(case, plan)
    return system_indices(feeder, load_points(feeder))["eens_kwh_per_yr"]


@pytest.mark.parametrize("seed", range(6))
def test_rows_agree_with_the_plain_reference_on_averaged_profiles(seed):
    case = random_feeder(seed)
    plan, profiles = random_plan(case, seed), case.profiles
    result = dgsite.load_states(case, plan, methods=["time", "value"], counts=[3])
    total_kw = sum(x.peak_kw * profiles[x.profile] for x in case.loads.itertuples() if x.profile)
    groups = np.arange(24) // 8, pd.cut(total_kw, 3, labels=False)
    assert result.full["eens_kwh_per_yr"] == pytest.approx(plain_eens(case, plan), rel=1e-9)
    for group, eens in zip(groups, result.rows["eens_kwh_per_yr"], strict=True):
        means = profiles[["home", "shop"]].groupby(group).transform("mean")
        averaged = case.replace(profiles=profiles.assign(**means))
        assert eens == pytest.approx(plain_eens(averaged, plan), rel=1e-9)


def test_the_full_figure_is_the_one_that_evaluate_reports(study):
    expected = dgsite.evaluate("ieee33", "wind").metrics["eens_kwh_per_yr"]
    assert study.full["eens_kwh_per_yr"] == pytest.approx(expected, rel=1e-9)


def test_so_it_is_with_a_horizon_and_batteries():
    battery = {"technologies.battery": {"kind": "battery"}}
    case = dgsite.load_case("kashan", battery | {"horizon": {"years": 2, "growth_per_yr": 0.1}})
    plan = [{"bus": "21", "technology": "battery", "kw": 900, "year": 2}]
    result = dgsite.load_states(case, plan, methods="time", counts=[96])
    expected = dgsite.evaluate(case, plan).metrics["eens_kwh_per_yr"]
    assert result.full["eens_kwh_per_yr"] == pytest.approx(expected, rel=1e-9)
    assert result.rows["error"][0] == pytest.approx(0, abs=1e-9)


def test_the_choice_looks_past_a_lucky_first_hit(study):
    rows = study.rows[study.rows["method"] == "value"]
    chosen, hits = rows[rows["chosen"]].iloc[0], rows[rows["error"].abs() <= 0.01]
    assert (hits["count"].min(), chosen["count"]) == (6, 12)
    larger = rows[rows["count"] > chosen["count"]]
    assert len(larger) >= CONFIRMATIONS
    assert larger["error"].abs().max() <= 0.01


@pytest.mark.parametrize(
    ("errors", "count"), [([0.1, 0, -0.02, 0.01, 0], 4), ([0, 0], 1), ([0, np.nan], None)]
)
def test_fewest(errors, count):
    best = fewest([Trial("value", i, i, 1, error, 1) for i, error in enumerate(errors, 1)], 0.01)
    assert (best and best.count) == count


def test_sensitivity_matches_a_case_whose_load_varies_less(study):
    case = dgsite.load_case("ieee33")
    load = case.profiles["load"]
    calmer = case.replace(profiles=case.profiles.assign(load=(load + load.mean()) / 2))
    rows = study.sensitivity[study.sensitivity["method"] == "tariff"]
    expected = dgsite.evaluate(calmer, "wind").metrics["eens_kwh_per_yr"]
    assert rows["full_eens_kwh_per_yr"].iloc[0] == pytest.approx(expected, rel=1e-9)
    assert rows["load_std_kw"].iloc[0] == pytest.approx(3715 * load.std(ddof=0) / 2)
    assert rows["error"].abs().is_monotonic_increasing


def test_a_method_that_misses_the_tolerance_is_named(study):
    assert "No count tried stays within 1% by tariff." in study.headline()


def test_the_result_round_trips_with_its_pictures(study, tmp_path):
    again = dgsite.load_result(study.save(tmp_path / "out"))
    pd.testing.assert_frame_equal(again.rows, study.rows, check_dtype=False)
    assert repr(again) == repr(study)
    assert {p.name for p in (tmp_path / "out").glob("*.png")} == {
        "error-and-time.png",
        "variance.png",
    }


def test_the_pictures_of_all_methods_are_legible():
    assert_legible(dgsite.load_states("ieee33", "wind", counts=[4, 2048]))


def test_what_the_plan_reader_ignored_is_noted():
    plan = [{"bus": "C", "technology": "gas", "kw": 100, "owner": "us"}]
    result = dgsite.load_states("worked", plan, methods="time", counts=[1])
    assert any("owner" in note for note in result.notes)


def test_the_command_prints_rows_or_tables(cli):
    arguments = "load-states", "worked", "--plan", "plan", "--counts", "4,1,24"
    rows = cli(*arguments, "--method", "time", "--json").json["rows"]
    assert [row["count"] for row in rows] == [1, 4, 24]
    assert rows[-1]["eens_kwh_per_yr"] == pytest.approx(564.685)
    assert max(map(len, cli(*arguments).stdout.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("worked --method valeu", "Did you mean 'value'"),
        ("worked --tolerance 5", "such as 0.01"),
        ("worked --tolerance nan", "such as 0.01"),
        ("worked --counts 0", "whole numbers from 1"),
        ("worked --counts 2.5", "whole numbers"),
        ("rbts2", "column profile"),
        ("rts79", "Add a network"),
    ],
)
def test_bad_input_is_refused_with_a_fix(cli, arguments, said):
    assert said in " ".join(cli("load-states", *arguments.split(), code=2).stderr.split())
