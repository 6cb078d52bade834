"""What an import drops leaves nothing behind, and what stays energised is not called dropped."""

import pytest

from dgsite import InputError, import_case
from tests.network_files import (
    MATPOWER,
    OPENDSS,
    opendss_solution,
    pandapower_loss_kw,
    peak,
    said,
    written,
)
from tests.reference.matpower_flow import loss_kw_and_least_voltage

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
CABLE, TRAFO = "NA2XS2Y 1x185 RM/25 12/20 kV", "40 MVA 110/20 kV"
THREE = "63/25/38 MVA 110/20/10 kV"


def dropped(case):
    return " ".join(line for line in case.settings.provenance.simplified if "dropped" in line)


def substation():
    """Buses 0 to 2 are in use, 3 to 5 are out of service, and 6 and 7 are spare."""
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    for bus, kv in enumerate((110, 20, 20, 110, 20, 10, 20, 10)):
        pp.create_bus(net, kv, in_service=bus not in (3, 4, 5))
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV")
    pp.create_line(net, 1, 2, 3, CABLE)
    pp.create_load(net, 2, p_mw=2, q_mvar=0.5)
    return pp, net


@pytest.mark.parametrize(
    ("add", "name"),
    [
        (lambda pp, net: pp.create_transformer(net, 0, 4, TRAFO), "trafo 1"),
        (lambda pp, net: pp.create_transformer(net, 3, 2, TRAFO), "trafo 1"),
        (lambda pp, net: pp.create_transformer(net, 0, 1, TRAFO, in_service=False), "trafo 1"),
        (lambda pp, net: pp.create_impedance(net, 2, 4, 0.1, 0.1, 1, gf_pu=0.1), "impedance 0"),
        (lambda pp, net: pp.create_transformer3w(net, 3, 2, 7, THREE), "trafo3w 0"),
        (lambda pp, net: pp.create_line(net, 2, 6, 9, CABLE, in_service=False), "line 1"),
    ],
    ids=["dead low side", "dead high side", "off", "impedance", "three windings", "line off"],
)
def test_pandapower_branches_leave_no_shunt(add, name):
    pp, net = substation()
    add(pp, net)
    case = import_case(net)
    assert pandapower_loss_kw(net) == pytest.approx(19.787, abs=1e-3)
    assert peak(case)[0] == pytest.approx(19.787, abs=2e-3)
    assert name in dropped(case) and "ties" not in said(case)


@pytest.mark.parametrize(
    ("add", "name"),
    [
        (lambda pp, net: pp.create_line(net, 2, 4, 9, CABLE), "line 1"),
        (lambda pp, net: pp.create_line(net, 2, 2, 9, CABLE), "line 1"),
        (
            lambda pp, n: pp.create_switch(n, 6, pp.create_transformer(n, 0, 6, TRAFO), "t", False),
            "trafo 1",
        ),
        (
            lambda pp, n: pp.create_switch(n, 1, pp.create_transformer(n, 0, 1, TRAFO), "t", False),
            "trafo 1",
        ),
        (lambda pp, net: pp.create_transformer3w(net, 0, 4, 5, THREE), "trafo3w 0:"),
    ],
    ids=["line to a dead bus", "line to itself", "on no load", "hot standby", "three windings"],
)
def test_energised_pandapower_branches_are_not_called_dropped(add, name):
    pp, net = substation()
    add(pp, net)
    case = import_case(net)
    assert peak(case)[0] == pytest.approx(pandapower_loss_kw(net), rel=1e-3)
    assert name not in dropped(case)
    assert name.endswith(":") or f"stays as a shunt: {name}" in said(case)


def test_a_matpower_slack_goes_with_its_generator(tmp_path):
    def read(text):
        return import_case(written(tmp_path, text, "four.m"))

    off = "mpc.gen = [9 0 0 10 -10 1.05 100 0 10 0; "
    second = MATPOWER.replace("9  1  400", "9  3  400").replace("mpc.gen = [", off)
    assert peak(read(second)) == pytest.approx(loss_kw_and_least_voltage(MATPOWER), rel=1e-5)
    heir = read(second.replace("5  3  0 ", "5  2  0 "))
    assert [(s.bus, s.voltage_pu) for s in heir.settings.sources] == [("5", 1.02)]
    assert heir.generators.empty
    with pytest.raises(InputError, match="no source in service"):
        read(second.replace("5  3  0 ", "5  1  0 "))


def test_a_matpower_branch_to_an_isolated_bus_leaves_no_charging(tmp_path):
    text = MATPOWER.replace("mpc.bus = [", "mpc.bus = [6 4 50 0 1 1 1 1 0 11 1 1.1 0.9;")
    text = text.replace("mpc.branch = [", "mpc.branch = [9 6 1 1 0.5 0 0 0 0 0 1;")
    case = import_case(written(tmp_path, text, "five.m"))
    assert peak(case) == pytest.approx(loss_kw_and_least_voltage(MATPOWER), rel=1e-5)
    assert "9-6" in dropped(case) and "become ties: 8-9." in said(case)


SPARE = "New Transformer.t buses=[b lv] kvs=[12.47 0.48] kvas=[2000 2000] %noloadloss=0.5 %imag=1\n"
WINDINGS = (
    "New Transformer.t windings=3 buses=[b mid low] kvs=[12.47 4.16 0.4] kvas=[2000 2000 2000]\n"
    "~ xhl=6 xht=9 xlt=5 %rs=[0.5 0.7 0.9] %noloadloss=0.5\n"
    "New Load.mid bus1=mid kv=4.16 kw=700 kvar=200 vminpu=0.8\n"
    "New Load.low bus1=low kv=0.4 kw=400 kvar=100 vminpu=0.8\n"
)
LONG = "New Line.t bus1=b bus2=z r1=0.05 x1=0.05 c1=400 c0=400 length=10 units=km\n"


@pytest.mark.parametrize(
    ("more", "gone"),
    [
        (SPARE + "Disable Transformer.t", True),
        (SPARE + "Open Transformer.t 1", True),
        (SPARE + "Open Transformer.t 2", False),
        (WINDINGS + "Open Transformer.t 2", False),
        (LONG + "Open Line.t 1", True),
        (LONG + "Open Line.t 2", False),
    ],
    ids=["disabled", "open above", "open below", "one winding open", "dead line", "charged line"],
)
def test_open_opendss_elements_lose_what_they_do_there(tmp_path, more, gone):
    pytest.importorskip("opendssdirect")
    script = written(tmp_path, OPENDSS + more, "town.dss")
    case, engine = import_case(script), opendss_solution(script)
    assert peak(case)[0] == pytest.approx(engine.Circuit.Losses()[0] / 1000, rel=0.005)
    assert (".t." in dropped(case)) == gone


def test_an_opendss_element_of_another_kind_moves_no_voltage(tmp_path):
    pytest.importorskip("opendssdirect")
    weak = OPENDSS.replace("mvasc3=2000 mvasc1=2100", "mvasc3=50 mvasc1=50")
    case = import_case(written(tmp_path, weak + "New Isource.i bus1=b amps=60 angle=-90", "a.dss"))
    engine = opendss_solution(written(tmp_path, weak, "b.dss"))
    assert "isource.i" in dropped(case)
    assert peak(case)[0] == pytest.approx(engine.Circuit.Losses()[0] / 1000, rel=0.002)
