"""`optimize`, `sweep` and `compare` on the command line."""

from pathlib import Path

import pandas as pd
import pytest

import dgsite

MAIN_JOB = ("optimize", "marmar", "--objective", "dri", "--budget-kw", 500)
SMALL = ("optimize", "worked", "--objective", "dri", "--budget-kw", 200)


def test_the_main_job_shows_the_plan_and_writes_a_new_folder(cli):
    shown = cli(*MAIN_JOB)
    assert "DRI falls from 1,099.3 to 520.02 kW" in " ".join(shown.stdout.split())
    assert max(map(len, shown.output.splitlines())) <= 80
    assert "\x1b" not in shown.output
    folder = Path("results/marmar-dri")
    assert pd.read_csv(folder / "plan.csv")["kw"].tolist() == [100] * 5
    assert (folder / "map.png").read_bytes().startswith(b"\x89PNG")
    again = cli("evaluate", "marmar", "--plan", folder / "plan.csv", "--json").json
    assert again["metrics"] == pytest.approx(dgsite.load_result(folder).metrics)


def test_an_earlier_result_is_kept_unless_forced(cli):
    cli(*SMALL)
    assert "results/worked-dri-2" in cli(*SMALL).stderr
    cli(*SMALL, "--objective", "cost", "--out", "out")
    assert "--force" in cli(*SMALL, "--out", "out", code=2).stderr
    Path("out/front/plan-1.csv").write_text("edited")
    Path("out/mine.txt").write_text("mine")
    cli(*SMALL, "--out", "out", "--force")
    assert [file.name for file in Path("out/front").iterdir()] == ["plan-1.csv"]
    assert not Path("out/front.png").exists()
    assert Path("out/mine.txt").exists()


def test_json_keys(cli):
    one = cli(*SMALL, "--certify", "--json").json
    assert {"plan", "metrics", "baseline", "bound", "gap"} <= one.keys()
    assert set(one["plan"][0]) == {"bus", "technology", "kw"}
    assert (one["bound"], one["gap"]) == (pytest.approx(one["metrics"]["dri_kw"]), 0)
    front = cli(*SMALL, "--objective", "cost", "--json").json
    (knee,) = (entry for entry in front["front"] if entry["knee"])
    assert (knee["plan"], knee["metrics"]) == (front["plan"], front["metrics"])
    assert front["front"][-1]["plan"] == []
    runs = cli(
        "sweep", *SMALL[1:4], "--budgets-kw", "100:200:100", "--stages", "both", "--json"
    ).json["runs"]
    assert [(run["budget_kw"], run["stages"]) for run in runs] == [
        (100, "single"),
        (200, "single"),
        (100, "multi"),
        (200, "multi"),
    ]
    assert runs[1]["plan"] == one["plan"]
    plans = cli("compare", *SMALL[1:], "--json").json["plans"]
    assert list(plans) == ["dri", "rule-of-thumb"]
    assert plans["dri"]["metrics"] == one["metrics"]
    assert not list(Path().iterdir())


def test_no_feasible_plan_exits_with_3_and_leaves_nothing(cli):
    refused = cli(*SMALL, "--limit", "saidi=0.1", "--out", "out", "--json", code=3)
    assert "saidi_h <= 0.1" in refused.json["error"]
    assert not Path("out").exists()


def test_a_case_with_no_candidates(cli):
    case = dgsite.load_case("worked")
    case.replace(candidates=case.candidates.iloc[:0]).save("bare")
    asked = ("optimize", "bare", "--objective", "eens", "--json")
    assert "--candidates all" in cli(*asked, code=2).json["error"]
    sizes = ("--candidates", "all", "--step-kw", 30, "--max-kw", 90, "--technologies", "gas")
    (unit,) = cli(*asked, *sizes, "--max-sites", 1).json["plan"]
    assert (unit["technology"], unit["kw"]) == ("gas", 90)


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ("optimize --objective saifi", "within 5 minutes"),
        ("optimize --objective cost", "Add a limit"),
        ("optimize --objective eens,cost --budget-kw 0", "no room"),
        ("sweep --objective eens --budgets-kw 100 --technologies pv", "grid_forming"),
        ("compare --objective eens --set operation.islanding=false", "islanding is false"),
    ],
)
def test_building_nothing_is_explained(cli, asked, cause):
    assert cause in " ".join(cli(*asked.split(), "worked", "--json").json["notes"])


def test_free_fuel_is_pointed_out_and_a_large_bound_has_no_exponent(cli):
    prices = ("--set", "costs.energy_per_kwh=0.1", "--set", "costs.lost_load_per_kwh=100")
    asked = (*SMALL[:3], "npv", "--budget-kw", 400, *prices, "--certify", "--json")
    found = cli(*asked).json
    assert any("energy of gas as free" in note for note in found["notes"])
    assert abs(found["bound"]) > 1e6
    assert f"below {found['bound']:,.0f}," in found["certificate"]
    priced = cli(*asked, "--set", "technologies.gas.fuel_per_kwh=0.07").json
    assert not any("as free" in note for note in priced["notes"])


def test_resuming_without_out_takes_the_latest_folder(cli):
    Path("results/worked-dri").mkdir(parents=True)
    cli(*SMALL)
    refused = cli(*SMALL[:-1], 100, "--resume", code=2).stderr
    assert "results/worked-dri-2" in refused
    assert "budget_kw was 200" in " ".join(refused.split())


def test_the_notes_show_what_clustering_changed(cli):
    found = cli(
        "optimize",
        "ieee33",
        "--objective",
        "eens",
        "--budget-kw",
        800,
        "--generations",
        1,
        "--json",
    ).json
    search = found["search"]
    assert search["states"] < search["full_states"]
    assert search["on_full_states"]["eens_kwh_per_yr"] == pytest.approx(
        found["metrics"]["eens_kwh_per_yr"]
    )
    assert search["on_states"] == pytest.approx(search["on_full_states"], rel=0.005)
    assert any("load and weather states" in note for note in found["notes"])
    assert not any("--full-states" in note for note in found["notes"])


def test_states_that_are_far_off_are_advised_against(monkeypatch):
    monkeypatch.setattr("dgsite.studies.optimize._FAR_OFF", 1e-9)
    found = dgsite.optimize("ieee33", "lole", budget_kw=600, generations=1, effort=0.1)
    assert any("--full-states may find" in note for note in found.notes)
