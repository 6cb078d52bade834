"""Past a limit we refuse, and damaged files end only in our own error."""

import io
import os
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from dgsite import import_profiles, load_case
from dgsite.cases.errors import InputError
from dgsite.cases.io import grid, sheets
from dgsite.cases.io.plans import load_plan
from dgsite.cases.size_limits import LIMITS
from tests.cases.weather_samples import FORMATS, clear_year

ROUNDS = int(os.environ.get("DGSITE_FUZZ_ROUNDS", 20))
STORED = Path(__file__).parents[2] / "fixtures/cases/format-1"
TOKENS = [
    *b'", ; | = [ ] { } . # \' - 0 -1 1e999 nan true 24:00 % \\ [[ ]] 1,234 1.234 """'.split(),
    *(b"\n", b"\r", b"\t", b"\0", b"\xff", b"\xff\xfe", b"", b"9" * 5000, b"2019-02-30", b"Total"),
    *(text.encode() for text in ("۱۲", "²", "\u202e", "٫", "😀")),
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        lines = data.split(b"\n")
        row = rng.randrange(min(len(lines), rng.choice([4, 25, 10**6])))
        line, at = lines[row], rng.randint(0, len(lines[row]))
        cells = line.split(b"=" if b" = " in line else b",")
        cells[rng.randrange(len(cells))] = rng.choice(TOKENS)
        lines[row : row + 1] = rng.choice(
            [
                [line[:at] + rng.choice(TOKENS) + line[at + rng.randrange(4) :]],
                [line[:at] + rng.randbytes(2) + line[at:]],
                [(b"=" if b" = " in line else b",").join(cells)],
                [line, rng.choice(lines)],
                [line[:at]],
                [],
            ]
        )
        data = b"\n".join(lines if rng.random() < 0.93 else lines[: row + 1])
    return data


def damaged_workbook(data, rng):
    if rng.random() < 0.1:
        return damaged(data, rng)
    source, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = rng.choice(source.namelist() + [n for n in source.namelist() if "sheet1" in n] * 6)
    with zipfile.ZipFile(result, "w") as archive:
        for name in source.namelist():
            xml = source.read(name)
            if name == victim:
                # Mostly the text between tags, so that the XML stays sound and our code is reached.
                pieces = xml.split(b"</")
                at = rng.randrange(len(pieces))
                pieces[at] = pieces[at].rpartition(b">")[0] + b">" + rng.choice(TOKENS)
                xml = b"</".join(pieces) if rng.random() < 0.8 else damaged(xml, rng)
            archive.writestr(name, xml)
    return result.getvalue()


def fuzz(path, read, rounds=ROUNDS):
    clean, refused = path.read_bytes(), 0
    read()
    for seed in range(rounds):
        damage = damaged_workbook if path.suffix == ".xlsx" else damaged
        path.write_bytes(damage(clean, random.Random(f"{path.name}{seed}")))
        try:
            read()
        except InputError as error:
            assert all(issue.problem and issue.fix for issue in error.issues), seed
            refused += 1
    assert refused


@pytest.mark.parametrize("file", ["case.toml", "branches.csv", "loads.csv", "profiles.csv"])
def test_fuzzed_case_folders(tmp_path, file):
    folder = load_case(STORED / "folder").save(tmp_path / "case")
    fuzz(
        folder / file,
        lambda: load_case(folder).replace() if file == "case.toml" else load_case(folder),
    )


def test_fuzzed_workbooks(tmp_path):
    path = load_case(STORED / "folder").save(tmp_path / "case.xlsx")
    fuzz(path, lambda: load_case(path))


@pytest.mark.parametrize("file", ["plan.csv", "plan.json"])
def test_fuzzed_plans(worked, tmp_path, file):
    plan, path = load_plan(worked, "plan"), tmp_path / file
    path.write_text(plan.to_csv() if "csv" in file else plan.to_json(orient="records", indent=1))
    fuzz(path, lambda: load_plan(worked, path))


@pytest.mark.parametrize("layout", ["stamps", "hours", "across", "workbook"])
def test_fuzzed_readings(tmp_path, layout):
    times, path = pd.date_range("2019-03-13", periods=72, freq="h"), tmp_path / f"{layout}.csv"
    table = pd.DataFrame({"time": times, "kw": 100.5 + times.hour})
    if layout in ("hours", "across"):
        table = table.assign(time=times.strftime("%d/%m/%Y"), hour=times.hour + 1)
    if layout == "across":
        table = table.pivot(index="time", columns="hour", values="kw").reset_index()
    if layout == "workbook":
        table.to_excel(path := path.with_suffix(".xlsx"), index=False)
    else:
        table.to_csv(path, index=False)

    def read():
        with suppress(InputError):
            import_profiles(path)
        assert import_profiles(path, average_day=True).profiles.stack().between(0, 1).all()

    fuzz(path, read)


@pytest.mark.parametrize("form", ["EPW", "TMY3", "NSRDB", "PVGIS hourly"])
def test_fuzzed_weather(tmp_path, form):
    path = tmp_path / f"{form}.csv"
    path.write_text(FORMATS[form](clear_year()[:48]))

    def read():
        assert import_profiles(path, average_day=True).profiles.stack().between(0, 1).all()

    fuzz(path, read)


def forbid(*arguments, **keywords):
    raise AssertionError("the file was parsed before it was refused")


@pytest.mark.parametrize(
    ("file", "limit", "row"),
    [
        ("branches.csv", "buses", "1,S,A\n"),
        ("loads.csv", "loads", "a,A,1\n"),
        ("candidates.csv", "candidates", "B,gas,1,1\n"),
        ("profiles.csv", "profile steps", "1,1\n"),
    ],
)
def test_too_many_rows_are_refused_unparsed(folder, monkeypatch, file, limit, row):
    parse = grid._rows
    monkeypatch.setattr(grid, "_rows", lambda *a: (forbid if a[1] == file else parse)(*a))
    issue = folder.append(file, row * (LIMITS[limit] + 100)).issue()
    assert (issue.file, issue.problem.endswith(f"limit of {LIMITS[limit]:,}")) == (file, True)


def test_the_limit_itself_is_allowed(folder, monkeypatch):
    monkeypatch.setitem(LIMITS, "loads", 4)
    assert len(folder.append("loads.csv", ",,,\n" * 100).load().loads) == 4
    assert "5 loads is past the limit of 4" in folder.append("loads.csv", "e,A,1").issue().problem


def test_a_huge_file_is_refused_unread(folder):
    os.truncate(folder.path / "loads.csv", LIMITS["bytes in a file"] + 1)
    assert folder.issue().problem.startswith("200,000,001 bytes in a file")


@pytest.mark.parametrize(("limit", "most"), [("bytes in a file", 30_000), ("buses", 100)])
def test_a_workbook_that_unpacks_too_large(worked, tmp_path, monkeypatch, limit, most):
    path = worked.replace(profiles=pd.concat([worked.profiles] * 12)).save(tmp_path / "x.xlsx")
    assert path.stat().st_size < 30_000
    monkeypatch.setitem(LIMITS, limit, most)
    monkeypatch.setattr(sheets.Workbook, "_open", forbid)
    with pytest.raises(InputError, match=f"{limit} is past the limit"):
        load_case(path)


def test_too_many_scenarios(folder):
    assert "2000000" in folder.issue({"storms.scenarios": 10**9}).problem


def test_a_deep_feeder_needs_no_recursion(folder):
    rows = "".join(f"x{n},{n or 'D'},{n + 1}\n" for n in range(5000))
    assert len(folder.append("branches.csv", rows).load().network.buses) == 5005
