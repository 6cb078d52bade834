"""`import-profiles --case` changes what it must, and leaves the rest as it was typed."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from dgsite.cases.io.edit import edited_toml, typed_rows

HOURS = range(24)


@pytest.fixture
def add(cli, folder):
    def run(*options, stamps=pd.date_range("2023-01-01", periods=24, freq="h")):  # noqa: B008
        rows = [f"{stamp},{10 * (1 + stamp.hour % 4)}" for stamp in stamps]
        Path("meter.csv").write_text("\n".join(["time,kw", *rows]))
        return cli("import-profiles", "meter.csv", "--case", folder.path, *options)

    return run


@pytest.mark.parametrize("name", ["profiles.csv", "Profiles.TXT"])
def test_a_table_keeps_its_remarks_columns_and_style(add, folder, name):
    def table(load, head="", more=lambda hour: ""):
        rows = [f'{h:02}:00;{load(h)};0,50;"shop; née ""A"""{more(h)}' for h in HOURS]
        lines = ["# From SCADA", f"time;load;pv;remark{head}", *rows[:9], "# noon", *rows[9:], ""]
        return "\r\n".join(lines).encode("utf-8-sig")

    def metered(hour):
        return ("0,25", "0,5", "0,75", "1,0")[hour % 4]

    (folder.path / "profiles.csv").unlink()
    file = folder.path / name
    file.write_bytes(table(lambda hour: "0,9"))
    add("--series", "shop")
    assert file.read_bytes() == table(lambda hour: "0,9", ";shop", lambda h: f";{metered(h)}")
    add("--force")
    assert file.read_bytes() == table(metered, ";shop", lambda h: f";{metered(h)}")


def test_a_day_becomes_a_year_with_its_other_columns(add, folder):
    rows = [f"0.5,0.25,hour {hour}" for hour in HOURS]
    (folder.path / "profiles.csv").write_text("\n".join(["# ours", "load,pv,remark", *rows]))
    add("--series", "shop", stamps=pd.date_range("2023-01-01", periods=8760, freq="h"))
    lines = folder.read("profiles.csv").splitlines()
    assert (lines[0], lines[-1], len(lines)) == ("# ours", "0.5,0.25,hour 23,1.0", 8762)


def test_rows_that_no_longer_line_up_are_kept_in_a_copy(add, folder):
    text = "\n".join(["load,remark", *(f"0.5,hour {hour}" for hour in HOURS)])
    (folder.path / "profiles.csv").write_text(text)
    done = add("--force", stamps=pd.date_range("2023-01-01", periods=48, freq="30min"))
    assert "profiles.csv.old" in done.stderr and folder.read("profiles.csv.old") == text
    assert len(folder.read("profiles.csv").splitlines()) == 49


def test_a_stand_in_goes_and_the_comments_stay(add, folder):
    folder.edit("profiles.csv", "load,", "other,").edit("loads.csv", "\n", ",surveyed\n")
    loads = folder.append("loads.csv", "# checked in May").read("loads.csv")
    settings = folder.append("case.toml", "# ours").read("case.toml")
    folder.edit("loads.csv", ",load,", ",assumed-load,")
    folder.append("case.toml", '[weather.assumed-load]  # a guess\nmodel = "weights"')
    add()
    assert folder.read("loads.csv").strip() == loads.strip()
    assert folder.read("case.toml").split() == [*settings.split(), "#", "a", "guess"]
    assert not folder.load().settings.weather and not list(folder.path.glob("*.old"))


def test_toml_is_edited_key_by_key():
    kept = '[[sources]]\nbus = """a\n[b] # c"""\n[Technologies]\n'
    text = kept + 'pv = {profile = "sun", kw = 1} # roofs\nlist = [\n "a#", # first\n "b",\n]'
    old = {
        "sources": [{}],
        "technologies": {"pv": {"profile": "sun", "kw": 1}, "list": ["a#", "b"]},
    }
    new = old | {"technologies": {"pv": {"profile": "pv", "kw": 1}, "list": ["b"]}}
    changed = '# roofs\npv = { profile = "pv", kw = 1 }\n# first\nlist = [\n    "b",\n]\n'
    assert edited_toml(text, old, new) == kept + changed


def test_typed_rows_are_numbered_as_the_reader_numbers_them():
    assert typed_rows('a, "b,\nc",\n\nd', ",") == {1: ["a", ' "b,\nc"', ""], 3: [""], 4: ["d"]}


@pytest.mark.parametrize(
    "typed",
    [
        '[[events]]\nname = "a" # mine\n[events.zones]\nz = 1\n\n[[events]]\nname = "b"\n[costs]\n',
        'events = [{ name = "a", zones = { z = 1 } }, { name = "b" }] # mine\n[costs]\n',
    ],
)
def test_entries_of_a_list_are_removed_and_added_and_so_are_keys(typed):
    events = [{"name": "b"}, {"name": "c", "ids": ["AL012020"] * 20, "zones": {"far côte": 2}}]
    new = {"events": events, "costs": {"energy": 1}, "provenance": {"assumed": ["All."]}}
    text = edited_toml(typed, tomllib.loads(typed), new)
    assert tomllib.loads(text) == new
    assert "# mine" in text
    assert max(map(len, text.splitlines())) <= 100
