import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.hazard_models.storms.events import section_probability, section_wind
from dgsite.plots.layout import given_positions
from tests.reference.holland import peak_wind
from tests.small_cases import chain
from tests.storm_tracks import IBTRACS_HEAD, hurdat, hurdat_record, ibtracs, record, straight

AT = (25.2, -79.9)
POLES = {"pole_wind": {"library": "wood-pole-60"}}
EXAMPLE = "An example storm: 35 m/s on all overhead lines for 24 h, 0.2 times a year."


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.txt").write_text(hurdat(straight()))
    Path("basin.txt").write_text(hurdat_record(120, 30, spread=0.1))


def placed(north, east):
    """`worked`, whose bus D has no coordinates."""
    north, east = north + np.array([0, 0.1, 0.2, 0.4]), east + np.array([0, 0.1, 0.3, 0.4])
    buses = {"bus": list("SABC"), "latitude": north, "longitude": (east + 180) % 360 - 180}
    return dgsite.load_case("worked").replace(buses=pd.DataFrame(buses))


def test_a_lone_storm_becomes_one_event_at_an_assumed_rate():
    result = dgsite.import_storms("one.txt", "worked", at=AT)
    (added,) = result.to_json()["events"]
    wind = peak_wind(straight(), AT)
    assert (added["name"], added["rate_per_yr"]) == ("Madeup 2020", 0.02)
    assert added["peak_sustained_m_s"] == approx(wind, abs=5e-4)
    assert added["start_hour"] // 24 == 252  # 10 September
    gusts = {zone: {"wind_m_s": wind * 0.8 * 1.49} for zone in ("open", "river")}
    typed = result.case.replace({"events": [{"zones": gusts}]})
    assert section_probability(result.case, result.case.settings.events[1]) == approx(
        section_probability(typed, typed.settings.events[0]), rel=1e-4
    )
    assert "The rate of Madeup 2020." in result.case.settings.provenance.assumed
    notes = " ".join(result.notes)
    assert "weigh 91%" in notes
    assert "pole_wind and conductor_wind are taken as gusts" in notes


@pytest.mark.parametrize(("north", "east"), [(25.0, -80.0), (-17.0, 179.6)])
def test_each_section_gets_its_own_wind_also_in_a_workbook(north, east):
    fixes = straight(north, east)
    Path("one.csv").write_text(IBTRACS_HEAD + ibtracs(fixes))
    result = dgsite.import_storms("one.csv", placed(north + 0.1, east + 0.2))
    middles = np.array([(0.05, 0.05), (0.15, 0.2), (0.3, 0.35), (0.1, 0.1)])
    expected = [peak_wind(fixes, (north + 0.1 + n, east + 0.2 + e)) for n, e in middles]
    assert np.ptp(expected) > 5
    case = dgsite.load_case(result.case.save("case.xlsx"))
    assert case.digest == result.case.digest
    assert section_wind(case, case.settings.events[1]) == approx(expected, abs=5e-3)
    assert result.events["peak_sustained_m_s"][0] >= max(expected) - 5e-4


def test_the_feeder_map_is_drawn_on_latitude_and_longitude():
    xy = given_positions(placed(60.0, 179.8))
    assert np.ptp(xy, axis=0) == approx([0.4 / 2, 0.4])


def test_a_record_keeps_its_damage_and_its_lost_load_in_a_few_events():
    case = chain(60, {"fragility": POLES}, {"zone": ["z"] * 60, "poles": [30] * 60})
    result = dgsite.import_storms("basin.txt", case, at=(25.03, -80.03))

    def yearly(rate_per_yr, event):
        chances = section_probability(case, event)
        on_path = np.append(0, 1 - np.cumprod(1 - chances))
        cut_off = on_path[case.network.positions(case.loads["bus"])].mean()
        return rate_per_yr * np.array([chances.sum(), cut_off, cut_off * chances.sum()])

    events = result.case.settings.events
    winds = [peak_wind(fixes, (25.03, -80.03)) for fixes in record(120, 30, spread=0.1)]
    calm = events[0].zones["z"]
    zones = [{"z": calm.model_copy(update={"wind_m_s": wind})} for wind in winds]
    whole = sum(yearly(1 / 30, events[0].model_copy(update={"zones": z})) for z in zones)
    assert sum(yearly(event.rate_per_yr, event) for event in events) == approx(whole, rel=0.02)
    assert len(events) == 8 < 40 < result.events["storms"].sum() < 120
    assert result.events["rate_per_yr"].tolist() == approx(result.events["storms"] / 30)
    assert result.events["peak_sustained_m_s"][0] == approx(max(winds), abs=5e-4)
    assert result.events["duration_h"].is_monotonic_decreasing
    one = dgsite.import_storms("basin.txt", case, at=(25.03, -80.03), max_events=1)
    assert one.damage_kept == approx(1, abs=0.002)
    assert "expected load cut off; a higher --max-events" in " ".join(one.notes)


def test_a_record_is_as_long_as_its_seasons():
    Path("gaps.txt").write_text(hurdat(next(record(1, 170))) + Path("basin.txt").read_text())
    for options, years in (({}, 31), ({"since": 2010}, 15), ({"record_years": 50}, 50)):
        result = dgsite.import_storms("gaps.txt", "worked", at=AT, **options)
        assert (result.record_years, result.events["rate_per_yr"][0]) == (years, 1 / years)


def test_storms_with_no_wind_on_record_are_counted_in_a_note():
    windless = hurdat(straight(knots=None), number=40)
    Path("gaps.txt").write_text(Path("basin.txt").read_text() + windless)
    notes = dgsite.import_storms("gaps.txt", "worked", at=AT).notes
    assert any("1 storm came within 300 km with no wind on record" in note for note in notes)


def test_the_example_storm_gives_way_unless_edited_and_cables_are_spared():
    zones = {"overhead": {"wind_m_s": 35}, "ducts": {"wind_m_s": 0}}
    settings = {
        "fragility": POLES | {"conductor_wind": {"library": "conductor"}},
        "events": [{"name": "example storm", "rate_per_yr": 0.2, "zones": zones}],
        "provenance": {"assumed": [EXAMPLE]},
    }
    case = chain(2, settings, {"zone": ["overhead", "ducts"], "poles": [9, 0]})
    made = dgsite.import_storms("one.txt", case, at=AT).case
    (event,) = made.settings.events
    assert (section_probability(made, event) > 0).tolist() == [True, False]
    assert EXAMPLE not in made.settings.provenance.assumed
    edited = case.replace({"events.0.zones.overhead.wind_m_s": 40})
    assert len(dgsite.import_storms("one.txt", edited, at=AT).case.settings.events) == 2


def test_importing_again_replaces_and_the_typed_file_is_kept(cli):
    cli("init", "worked", "mine")
    file = Path("mine/case.toml")
    file.write_text(typed := file.read_text().replace("[[events]]", "# From 2019\n[[events]]"))
    at = ("--case", "mine", "--at", "25.2N, 79.9W", "--json")
    cli("import-storms", "basin.txt", *at)
    added = cli("import-storms", "basin.txt", *at, "--since", 2015, "--max-events", 3).json
    names = ["storm", *(event["name"] for event in added["events"])]
    assert [event.name for event in dgsite.load_case("mine").settings.events] == names
    once = file.read_text()
    cli("import-storms", "basin.txt", *at, "--since", 2015, "--max-events", 3)
    assert file.read_text() == once
    assert [line for line in once.splitlines() if "Storms from" not in line][:40] == (
        typed.splitlines()[:40]
    )
    assert not list(Path("mine").glob("*.old*"))
    member = dgsite.load_case("mine").settings.events[-1].storm_ids[0]
    notes = cli("import-storms", "basin.txt", *at, "--storm", member).json["notes"]
    assert any("counts twice" in note for note in notes)


def test_a_copy_and_its_result_are_saved_and_reported(cli):
    placed(25.1, -79.9).save("mine")
    before = Path("mine/case.toml").read_bytes()
    words = ("--case", "mine", "--rate-per-yr", 0.1, "--duration-h", 30, "--out", "copy")
    shown = cli("import-storms", "one.txt", *words, "--result", "result").stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert Path("mine/case.toml").read_bytes() == before
    result, event = dgsite.load_result("result"), dgsite.load_case("copy").settings.events[1]
    assert (event.rate_per_yr, event.duration_h) == (0.1, 30)
    assert result.case.settings.events[1] == event
    assert {file.stem for file in Path("result").glob("*.png")} == set(result.figures())
    page = dgsite.report("result").read_text("utf-8")
    assert "import-storms FILE --case case --rate-per-yr 0.1 --duration-h 30 --out" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("one.txt", "place is unknown"),
        ("one.txt --at 25,80", "no storm reached 25.00°N 80.00°E"),
        ("basin.txt --at -25,-80", "no storm reached 25.00°S"),
        ("one.txt --at 95,10", "not a place"),
        ("basin.txt --at 25,-80 --since 2020", "--record-years"),
        ("basin.txt --at 25,-80 --since 2030", "ends in 2024"),
        ("basin.txt --at 25,-80 --rate-per-yr 1", "for a lone storm"),
        ("basin.txt --at 25,-80 --storm Katrina", "no storm 'Katrina'"),
        ("weak.txt --at 25,-80 --record-years 5", "no storm brought damaging wind"),
        ("one.txt --at 25,-80 --set operation.ties=false", "only in a copy"),
        ("one.txt --at 25,-80 --out mine --force", "never replaces an input"),
        ("one.txt --at 25,-80 --result mine --force", "never replaces an input"),
        ("one.txt --at 25,-80 --case worked", "not changed in place"),
        ("one.txt --at 25,-80 --case ieee69 --out copy", "no branch is exposed"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(cli, words, message):
    shutil.copytree(dgsite.load_case("worked").path, "mine")
    Path("weak.txt").write_text("".join(hurdat(straight(25, -80, 20, 0), number=n) for n in (1, 2)))
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    said = cli("import-storms", "--case", "mine", *words.split(), "--json", code=2).json
    assert message in said["error"]
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before
