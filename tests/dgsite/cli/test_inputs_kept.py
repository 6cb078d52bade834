"""No output replaces or deletes an input, however its path is spelled."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite.api.results import result_kinds
from dgsite.cases.io.inputs import guarding
from dgsite.cli.run import open_case, show
from tests.network_files import OPENDSS

STORED = Path(__file__).parents[2] / "fixtures" / "results" / "format-1"
REFUSAL = "never replaces an input"


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def files(cli, monkeypatch):
    for kind in result_kinds().values():
        monkeypatch.setattr(kind, "figures", lambda self: {})
    cli("init", "worked", "study/case")
    cli("init", "worked", "mine")
    rows = [f"2024-05-01 {hour:02}:00,{100 + hour}" for hour in range(24)]
    Path("meter.csv").write_text("\n".join(["time,kw", *rows]))


@pytest.fixture
def refused(cli):
    def run(words):
        before = everything()
        assert REFUSAL in " ".join(cli(*words.split(), "--force", code=2).stderr.split())
        assert everything() == before

    return run


@pytest.mark.parametrize(
    "words",
    [
        "evaluate mine --out mine",
        "evaluate mine/case.toml --out study/../mine",
        "evaluate mine --out absent/../mine",
        "evaluate study/case --set operation.switching_h=3 --out study",
        "simulate study/case --out study",
        "adequacy mine --out mine",
        "optimize mine --objective eens --budget-kw 100 --out mine",
        "sweep study/case --objective eens --budgets-kw 100 --out study",
        "fit-wind study/case meter.csv --out study",
        "init mine mine --set kv=20",
        "import-profiles meter.csv --out meter.csv",
        "import-profiles meter.csv --out absent/../meter.csv",
        "import-profiles meter.csv --case mine --out mine",
    ],
)
def test_commands_refuse(refused, words):
    refused(words)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_links_are_seen_through(refused, link):
    Path("out").mkdir()
    link(Path("meter.csv").absolute(), "alias.csv")
    link(Path("mine/loads.csv").absolute(), "out/branches.csv")
    Path("other").symlink_to("mine", target_is_directory=True)
    refused("import-profiles meter.csv --out alias.csv")
    refused("import-profiles alias.csv --out meter.csv")
    refused("evaluate mine --out out")
    refused("evaluate other --out mine")


def test_workbooks_plans_and_readings_are_inputs(cli, refused):
    cli("init", "mine", "mine.xlsx")
    refused("init mine.xlsx mine.xlsx")
    refused("import-profiles meter.csv --case mine.xlsx --out mine.xlsx")
    Path("plan.dss").write_text("bus,technology,kw")
    refused("export ieee33 --plan plan.dss --out plan.dss")
    dgsite.load_result(STORED / "comparison").save("old")
    refused("evaluate mine --plan old/plans/eens.csv --out old")


def test_a_plan_is_refused_as_soon_as_it_is_read(cli):
    cli("evaluate", "mine", "--plan", "plan", "--out", "best")
    with guarding(), pytest.raises(dgsite.InputError, match=REFUSAL):
        dgsite.load_plan(open_case("mine", None, Path("best"), True), "best")


def test_the_files_that_a_script_names_are_inputs(refused):
    pytest.importorskip("opendssdirect")
    Path("net").mkdir()
    Path("net/master.dss").write_text("Redirect lines.dss\nBuscoords buses.csv")
    Path("net/lines.dss").write_text(OPENDSS)
    Path("net/buses.csv").write_text("a,1,2")
    refused("import net/master.dss --out net")
    refused("export mine --onto net/master.dss --out net/lines.dss")


def test_python_refuses_too(cli):
    cli("evaluate", "mine", "--plan", "plan", "--out", "best")
    hours = pd.date_range("2023-01-01", periods=600, freq="h")
    speeds = np.random.default_rng(0).uniform(3, 12, len(hours))
    pd.DataFrame({"time": hours, "site": speeds}).to_csv("best/rows.csv", index=False)
    before = everything()
    for made, place in (
        (dgsite.evaluate(dgsite.load_case("mine").replace({"kv": 20})), "mine"),
        (dgsite.evaluate("mine", "best"), "best"),
        (dgsite.load_result("best"), "best"),
        (dgsite.fit_wind("mine", "best/rows.csv", max_ar=1, max_ma=0), "best"),
        (dgsite.import_profiles("meter.csv"), "meter.csv"),
    ):
        with pytest.raises(dgsite.InputError, match=REFUSAL):
            made.save(place, overwrite=True)
    assert everything() == before


def test_ordinary_reruns_go_on(cli):
    for out in ("mine/results", "mine/results", ".", "best"):
        cli("evaluate", "mine", "--plan", "plan", "--out", out, "--force")
    shutil.copy("mine/plan.csv", "best/case/ours.csv")
    case = dgsite.load_case("mine")
    dgsite.evaluate(dgsite.evaluate(case, "best").case).save("best", overwrite=True)
    dgsite.evaluate(case, dgsite.load_plan(case, "plan")).save("best", overwrite=True)
    assert Path("best/case/ours.csv").read_bytes() == Path("mine/plan.csv").read_bytes()
    case.replace({"kv": 20}).save("mine", overwrite=True)
    assert dgsite.load_case("mine").settings.kv == 20


@pytest.mark.parametrize("kind", sorted(result_kinds()))
def test_to_json_is_what_the_command_prints(kind, capsys):
    result = dgsite.load_result(STORED / kind)
    show(result, True, None)
    document = result.to_json()
    assert document == json.loads(capsys.readouterr().out)
    assert repr(document) == repr(json.loads(json.dumps(document, allow_nan=False)))
    assert document["notes"] == list(result.notes)


def test_to_json_of_a_fresh_result(cli):
    assert dgsite.evaluate("worked").to_json() == cli("evaluate", "worked", "--json").json
