import pandas as pd
import pytest
from pytest import approx

import dgsite
from tests.feeders import random_feeder, random_plan
from tests.small_cases import chain, electrical

TABLES = ("plan", "load_points", "branches", "buses", "by_year")


def overloaded():
    return chain(1, {"kv": 10}, {"r_ohm": 10, "x_ohm": 0}, {"peak_kw": 2600})


def test_json_holds_metrics_and_load_points(cli):
    printed = cli("evaluate", "worked", "--plan", "plan", "--json").json
    assert printed["metrics"]["eens_kwh_per_yr"] == approx(564.685)
    assert printed["baseline"]["eens_kwh_per_yr"] == approx(693.625)
    assert printed["plan"][0] == {"bus": "C", "technology": "gas", "kw": 100}
    assert [point["id"] for point in printed["load_points"]] == list("abcd")
    assert "r_ohm" in printed["missing"]["power flow"]


def test_a_plan_file_and_a_setting(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("bus,technology,kw\nC,gas,100\nB,pv,150\n")
    run = cli(
        "evaluate", "worked", "--plan", "mine.csv", "--set", "operation.switching_h=0", "--json"
    )
    assert run.json["metrics"]["saifi"] == approx(0.2852)


@pytest.mark.parametrize("arguments", [("worked", "--plan", "plan"), ("rbts2",), ("marmar",)])
def test_the_terminal_shows_indices_within_80_columns(cli, arguments):
    output = cli("evaluate", *arguments).stdout
    assert "SAIDI" in output
    assert max(map(len, output.splitlines())) <= 80


def test_a_bad_plan_names_its_row(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("bus,technology,kw\nC,gas,100\nZ,gas,50\n")
    output = " ".join(cli("evaluate", "worked", "--plan", "mine.csv", code=2).output.split())
    assert "row 3" in output
    assert "unknown bus 'Z'" in output


def test_a_flow_that_fails_prints_no_number(cli, tmp_path):
    overloaded().save(tmp_path / "heavy")
    run = cli("evaluate", "heavy", "--json")
    assert run.json["power_flow"] == "did not converge"
    assert run.json["metrics"]["loss_kw"] is None
    assert "NaN" not in run.stdout
    assert "nan" not in cli("evaluate", "heavy").output.split()


def test_out_writes_a_result_and_does_not_replace_it_unasked(cli):
    cli("evaluate", "worked", "--plan", "plan", "--out", "run")
    cli("evaluate", "worked", "--out", "run", code=2)
    assert dgsite.load_result("run").metrics["saidi_h"] == approx(1.2882)


@pytest.mark.parametrize("failing", [False, True])
def test_a_result_round_trips(tmp_path, failing):
    case, plan = (overloaded(), None) if failing else electrical(0, buses=8)
    result = dgsite.evaluate(case.replace({"horizon": {"years": 2, "growth_per_yr": 0.1}}), plan)
    loaded = dgsite.load_result(result.save(tmp_path / "run"))
    assert loaded.metrics == approx(result.metrics, rel=0, abs=0, nan_ok=True)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    assert (loaded.notes, loaded.missing) == (result.notes, result.missing)
    assert repr(loaded) == repr(result)
    again = dgsite.evaluate(loaded.case, tmp_path / "run" / "plan.csv")
    assert again.metrics == approx(result.metrics, rel=1e-12, nan_ok=True)


def test_jobs_change_nothing():
    case = random_feeder(5, buses=40, candidates=12).replace({"storms.scenarios": 3000})
    plan = random_plan(case, 5)
    assert (
        dgsite.evaluate(case, plan, jobs=1).metrics == dgsite.evaluate(case, plan, jobs=3).metrics
    )
