from contextlib import suppress
from pathlib import Path

import pytest

from dgsite import InputError, import_case
from tests.network_files import MATPOWER, branch, mutants, peak, said, written
from tests.reference.matpower_flow import loss_kw_and_least_voltage

RADIAL = [
    *("4_dist", "10ba", "12da", "15da", "15nbr", "16am", "16ci", "17me", "18", "18nbr", "22"),
    *("28da", "33bw", "33mg", "34sa", "38si", "51ga", "51he", "69", "70da", "74ds", "85", "94pi"),
    *("118zh", "136ma", "141", "533mt_hi", "533mt_lo", "1197"),
]


@pytest.fixture
def library():
    return Path(pytest.importorskip("matpower").path_matpower) / "data"


@pytest.fixture
def read(tmp_path):
    return lambda text: import_case(written(tmp_path, text, "four.m"))


def test_case33bw_gives_the_published_loss(library):
    case = import_case(library / "case33bw.m")
    assert peak(case) == (pytest.approx(202.677, abs=5e-4), pytest.approx(0.91309, abs=5e-6))
    assert case.loads["peak_kw"].sum() == 3715
    assert case.branches["normally_open"].sum() == 5


@pytest.mark.parametrize("name", RADIAL)
def test_radial_cases_agree_with_newtons_method(library, name):
    path = library / f"case{name}.m"
    expected = loss_kw_and_least_voltage(path.read_text(encoding="utf-8"))
    assert peak(import_case(path)) == pytest.approx(expected, rel=1e-5)


def test_a_meshed_case_is_refused_with_each_loop(library):
    with pytest.raises(InputError) as error:
        import_case(library / "case5.m")
    assert len(error.value.issues) == 2
    assert "loop 1 of 2 runs through 1-4, 1-5, 4-5" in str(error.value)


def test_units_are_converted_and_the_slack_may_be_any_bus(read):
    case = read(MATPOWER)
    (source,) = case.settings.sources
    assert (source.bus, source.voltage_pu) == ("5", 1.02)
    assert branch(case, "5-7")[["r_ohm", "x_ohm", "rating_kva"]].tolist() == [0.5, 0.4, 2000]
    assert branch(case, "8-9")["normally_open"]
    assert case.loads["peak_kw"].tolist() == [300, 200, 400]
    assert peak(case) == pytest.approx(loss_kw_and_least_voltage(MATPOWER), rel=1e-5)
    assert "bus_name" in said(case)


@pytest.mark.parametrize(
    ("statement", "total_kw"),
    [
        ("mpc.bus(:, PD) = 2 * mpc.bus(:, 3);", 1800),
        ("mpc.bus(:, 3:4) = mpc.bus(:, 3:4) .* -2^2 ./ -8", 450),
        ("mpc.bus(4, PD) = 2^-1^2;", 750),
        ("k = cos(pi / 3); mpc.bus(:, PD) = mpc.bus(:, PD) * k; % half", 450),
        ("unused = rand(3); disp('mpc.bus = 0');", 900),
        ("%{\nmpc.bus(:, PD) = 0;\n%}", 900),
        ("on = 0;\nif on\n  if 1, mpc = other(mpc); end\nend", 900),
        ("if 1\n  mpc.bus(1, PD) = 0;\nend", 600),
        ("return\nmpc.bus(:, PD) = 0;", 900),
    ],
)
def test_statements_that_are_understood(read, statement, total_kw):
    assert read(MATPOWER + statement).loads["peak_kw"].sum() == pytest.approx(total_kw)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc)",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * rand",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD)",
        "mpc.bus(:, PD) *= 2",
        "mpc.bus(9, PD) = 1",
        "mpc.branch(4, :) = []",
        "mpc.('bus')(1, 3) = 1",
        "[mpc.bus, n] = deal(1, 2)",
        "eval('mpc.baseMVA = 1')",
        "x = evalc('mpc.baseMVA = 1')",
        "another_script",
        "for i = 1:3",
    ],
)
def test_other_statements_are_refused_by_name(read, statement):
    with pytest.raises(InputError, match="is not understood") as error:
        read(f"{MATPOWER}{statement};\n")
    (issue,) = error.value.issues
    assert statement in issue.problem
    assert issue.row == MATPOWER.count("\n") + 1


def test_a_variable_that_became_unknown_is_not_used(read):
    with pytest.raises(InputError, match="not understood"):
        read(MATPOWER + "k = 1; k = rand; mpc.bus(:, PD) = mpc.bus(:, PD) * k;")


def test_the_first_format_and_other_struct_names_read_alike(read):
    first = MATPOWER.replace("function mpc", "function [baseMVA, bus, gen, branch]")
    for text in (first.replace("mpc.", ""), MATPOWER.replace("mpc", "grid")):
        assert read(text).branches.equals(read(MATPOWER).branches)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(read, tmp_path, encoding):
    clean, path = read(MATPOWER), tmp_path / "four.m"
    path.write_bytes(
        MATPOWER.replace("Four", "Quatre nœuds à").replace("\n", "\r\n").encode(encoding)
    )
    assert import_case(path).digest == clean.digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("200  80 ", "200 ", "row 8: this row of mpc.bus has 12 values"),
        ("200  80 ", "2OO  80 ", "row 8: '2OO' in mpc.bus is not a number"),
        ("200  80 ", "NaN  80 ", r"mpc.bus\(3, 3\) is nan"),
        ("7  9  1.2", "7  4  1.2", "unknown bus, 4"),
        ("9  1  400", "8  1  400", "bus 8 is defined twice"),
        ("5  3  0", "5  1  0", "no source"),
        ("9  1  400", "9  3  400", "between two sources, runs through 5-7, 7-9"),
        ("0  0  0;\n];", "0  0  0;\n", "row 12: the statement that starts here never ends"),
    ],
)
def test_issues_name_their_place(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(MATPOWER.replace(old, new))


def test_damaged_files_end_in_our_error(read):
    survived = 0
    for text in mutants(MATPOWER, 150):
        with suppress(InputError):
            survived += bool(read(text).name)
    assert 0 < survived < 150
