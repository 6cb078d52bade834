"""What holds for every format: loops opened on request, and files that are not read."""

import re
import shlex

import pytest

from dgsite import InputError, import_case
from tests.network_files import MATPOWER, branch, peak, written
from tests.reference.matpower_flow import loss_kw_and_least_voltage

MESHED = MATPOWER.replace(
    "8  9  1.0  1.0  0  0  0  0  0  0  0;",
    "8  9  1.0  1.0  0.01  0  0  0  0  0  1;\n5  9  2.0  1.0  0  0  0  0  0  0  1;",
)


def test_branches_are_opened_by_name_and_leave_no_charging(cli, tmp_path):
    path = written(tmp_path, MESHED, "four.m")
    found = cli("import", path, "--open", "9-8", "--open", "5-9", "--json").json
    assert "Opened as asked: 8-9, 5-9." in found["simplified"]
    case = import_case(path, open=["8-9", "5-9"])
    assert peak(case) == pytest.approx(loss_kw_and_least_voltage(MATPOWER), rel=1e-5)
    assert case.branches["normally_open"].sum() == 2
    with pytest.raises(InputError, match=r"no branch '8-99' to open\. Did you mean '8-9'"):
        import_case(path, open=["8-99"])


def test_the_options_that_the_error_gives_open_every_loop(tmp_path):
    path = written(tmp_path, MESHED, "four.m")
    with pytest.raises(InputError) as refused:
        import_case(path)
    names = [shlex.split(text)[0] for text in re.findall(r"--open (.*)", str(refused.value))]
    case = import_case(path, open=names)
    assert (len(names), case.loads["peak_kw"].sum()) == (2, 900)


def test_an_idle_matpower_generator_stands_by_and_charging_tells_a_cable(tmp_path):
    text = MATPOWER.replace("mpc.gen = [", "mpc.gen = [9 0 0 1 -1 1 100 1 0.25 0; ")
    case = import_case(written(tmp_path, text.replace("0.7  0 ", "0.7  0.004 "), "four.m"))
    assert case.generators[["technology", "kw"]].to_numpy().tolist() == [["diesel", 250]]
    assert [branch(case, name)["zone"] for name in ("5-7", "7-9")] == ["overhead", "underground"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("n.txt", "[GENERAL]\nCYMDIST_VERSION=5.0\n", "CYME ASCII.*DiTTo"),
        ("loads.txt", "[LOADS]\nFORMAT_LOADS=SectionID\n", "CYME ASCII"),
        ("n.xml", '<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#">', "CIM XML.*pandapower"),
        ("n.dgs", "$$General;ID(a:40)\n", "PowerFactory DGS.*pandapower"),
        ("n.glm", "clock {}", "GridLAB-D.*OpenDSS"),
        ("n.raw", "0, 100.0, 33 / PSS(R)E-33.0\n0 / END OF BUS DATA", "PSS/E.*psse2mpc"),
        ("n.txt", "Clear\nNew object=Circuit.town", r"OpenDSS script.*\.dss"),
    ],
)
def test_other_programs_files_are_named(tmp_path, name, text, message, encoding):
    (tmp_path / name).write_text(text, encoding=encoding)
    with pytest.raises(InputError, match=message) as refused:
        import_case(tmp_path / name)
    assert "import-profiles" not in str(refused.value)
