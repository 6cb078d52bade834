import numpy as np
import pytest
from pytest import approx

from dgsite.cases.errors import InputError
from dgsite.cases.io.tracks import reader
from dgsite.cases.size_limits import LIMITS
from tests.storm_tracks import IBTRACS_HEAD, hurdat, hurdat_record, ibtracs, record, straight

HURDAT, IBTRACS = hurdat(straight()), IBTRACS_HEAD + ibtracs(straight())
MIDDLE = [18_515 * 24 + 12, 25, -80, 110 * 1852 / 3600, 945, 15 * 1.852]


@pytest.fixture(params=["whole", "in parts"])
def read(request, tmp_path, monkeypatch):
    if request.param == "in parts":
        monkeypatch.setattr(reader, "WHOLE_BYTES", 0)
        monkeypatch.setattr(reader, "_PART_ROWS", 4)

    def run(text, encoding="utf-8"):
        (tmp_path / "tracks.txt").write_bytes(text.encode(encoding))
        return reader.read_storms(tmp_path / "tracks.txt", [])

    return run


@pytest.mark.parametrize("text", [HURDAT, IBTRACS], ids=["HURDAT2", "IBTrACS"])
def test_both_formats_read_alike_however_they_were_saved(read, text):
    european = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    excel = text.replace(" 0600,", "600,").replace("2020-09-10 06:00:00", "9/10/2020 6:00")
    excel = excel.replace("2020-09-10 ", "9/10/2020 ").replace("2020-09-11 ", "9/11/2020 ")
    for (storm,) in (
        read(text),
        read(european, "utf-16"),
        read(f"Made up\n\n{excel}", "utf-8-sig"),
    ):
        assert (storm.label, storm.season) == ("Madeup 2020", 2020)
        assert np.diff(storm.fixes[:, 0]) == approx([6] * 4)
        assert storm.fixes[2] == approx(MIDDLE, abs=1e-9)


def test_hurdat_marks_what_is_missing_in_three_ways_and_may_lack_the_radius(read):
    (storm,) = read(
        "AL011851, UNNAMED, 3,\n18510625, 0000,  , HU, 28.0N, 358.0W, -99, -999, 0, 0,\n"
        "18510625, 2130, L, EX, 28.0S, 0.0W, 0, 0, 0, 0,\n18510625, 2130, , HU, 9N, 9E, 80, 950\n"
    )
    assert storm.label == "AL011851"
    assert storm.fixes[:, :3] - [storm.fixes[0, 0], 0, 0] == approx(
        np.array([[0, 28, -358], [21.5, -28, 0]])
    )
    assert np.isnan(storm.fixes[:, 3:]).all()


def test_ibtracs_drops_spurs_and_converts_only_ten_minute_winds(read):
    rows = [
        ibtracs(straight(), "A", "PROVISIONAL", atcf="AL052020"),
        ibtracs(straight(), "B", "spur-merge"),
        ibtracs(straight(), "C", agency="bom"),
        ibtracs(straight(), "D", agency="hurdat_atl"),
    ]
    storms = read(IBTRACS_HEAD + "".join(rows))
    assert [(s.id, s.converted) for s in storms] == [("AL052020", False), ("C", True), ("D", False)]
    assert [s.fixes[0, 3] / MIDDLE[3] for s in storms] == approx([1, 1 / 0.88, 1])
    assert [s.fixes[0, 4] for s in storms] == [945] * 3


def test_a_record_from_before_1900_is_the_same_in_both_formats(read):
    rows = "".join(ibtracs(fixes, f"S{n}") for n, fixes in enumerate(record(2, 170)))
    for one, other in zip(read(hurdat_record(2, 170)), read(IBTRACS_HEAD + rows), strict=True):
        assert one.season == other.season < 1900
        np.testing.assert_allclose(one.fixes, other.fixes)


@pytest.mark.parametrize(
    ("text", "row", "problem"),
    [
        (HURDAT.replace("25.0N", "2S.0N"), 4, "not a latitude"),
        (HURDAT.replace("80.0W", "80.0"), 4, "no E/W"),
        (HURDAT.replace("20200911", "20200931"), 6, "not a date"),
        (HURDAT.replace("20200911", "20290911"), 6, "months from the rest"),
        (HURDAT.replace("80.0W, 110", "80.0W, 1100"), 4, "not a wind"),
        (HURDAT[: HURDAT.index("80.0W")], 4, "whole fix"),
        (HURDAT[: HURDAT.index("20200911")], 1, "states '5' fixes, but 4 follow"),
        (HURDAT + HURDAT, 7, "also on row 1"),
        (HURDAT.partition("\n")[2], 1, "has no storm"),
        (IBTRACS.replace("25.0,", "95.0,"), 5, "not a latitude"),
        (IBTRACS.replace("09-11 00", "13-11 00"), 7, "not a date"),
        (IBTRACS[:-9], 7, "cut short"),
        (IBTRACS.replace(",LON,", ",X,"), 1, "missing"),
        (IBTRACS_HEAD, None, "holds no storm"),
        ("id,bus\n1,A\n", None, "neither HURDAT2 nor IBTrACS"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_broken_line_gets_its_row(read, text, row, problem):
    with pytest.raises(InputError, match=problem) as caught:
        read(text)
    assert [(issue.file, issue.row) for issue in caught.value.issues] == [("tracks.txt", row)]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LIMITS["bytes of storm tracks"] + 1)
    with pytest.raises(InputError, match="past the limit"):
        reader.read_storms(tmp_path / "huge.csv", [])
