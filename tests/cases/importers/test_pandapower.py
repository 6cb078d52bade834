import json
import sys
from contextlib import suppress

import pytest

from dgsite import InputError, import_case
from tests.network_files import branch, mutants, pandapower_loss_kw, peak, said, written

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def everything():
    net = pp.create_empty_network(name="all kinds", f_hz=60)
    for index, kv in {3: 110, 5: 20, 6: 10, 7: 20, 8: 20, 9: 0.4, 11: 10, 12: 20, 13: 20}.items():
        pp.create_bus(net, kv, index=index, geodata=(index, 1.5), in_service=index != 13)
    pp.create_ext_grid(net, 3, vm_pu=1.02)
    pp.create_transformer3w(net, 3, 5, 6, "63/25/38 MVA 110/20/10 kV", tap_pos=-1)
    cable, overhead = "NA2XS2Y 1x95 RM/25 12/20 kV", "48-AL1/8-ST1A 20.0"
    pp.create_line(net, 5, 7, 4, cable, parallel=2)
    for _ in range(2):
        pp.create_line(net, 8, 7, 3, overhead)
    pp.create_switch(net, 8, pp.create_line(net, 5, 8, 9, cable), "l", closed=False)
    pp.create_switch(net, 5, 0, "l", type="CB")
    pp.create_switch(net, 8, 12, "b")
    pp.create_line(net, 12, 13, 0.01, overhead)
    pp.create_transformer(net, 12, 9, "0.63 MVA 20/0.4 kV", tap_pos=2)
    pp.create_impedance(net, 6, 11, 0.01, 0.02, 10)
    pp.create_load(net, 8, 5, 2, scaling=0.8)
    pp.create_load(net, 13, 1)
    pp.create_load(net, 7, 9, in_service=False)
    pp.create_motor(net, 9, 0.4, 0.85, efficiency_percent=90)
    pp.create_ward(net, 11, 3, 1, 0, 0.5)
    pp.create_shunt(net, 7, -0.4, step=2, max_step=2, vn_kv=21)
    pp.create_sgen(net, 8, 0.5, 0.2, type="WP")
    pp.create_gen(net, 11, 1, vm_pu=1.03)
    pp.create_storage(net, 7, -0.3, 1.2)
    return net


@pytest.fixture(scope="module")
def text():
    return pp.to_json(everything())


@pytest.mark.parametrize(
    "make",
    [
        networks.create_cigre_network_mv,
        lambda: networks.create_cigre_network_mv("pv_wind"),
        networks.mv_oberrhein,
        lambda: networks.mv_oberrhein("generation"),
        everything,
    ],
    ids=["cigre", "cigre with pv and wind", "oberrhein", "oberrhein generating", "everything"],
)
def test_losses_and_voltages_agree_with_pandapower(make):
    net = make()
    loss_kw, least_pu = peak(import_case(net))
    assert loss_kw == pytest.approx(pandapower_loss_kw(net), rel=2e-4)
    assert least_pu == pytest.approx(net.res_bus["vm_pu"].min(), abs=1e-3)


def test_json_gives_what_the_network_gives(text, tmp_path):
    assert '"f_hz": 60' in text
    text = text.replace('"f_hz": 60', '"f_hz": {"_class": "int64", "_object": "60"}, "was": 60')
    case, direct = import_case(written(tmp_path, text, "net.json")), import_case(everything())
    for table in ("branches", "loads", "generators", "buses", "candidates"):
        assert getattr(case, table).equals(getattr(direct, table))
    assert case.name == "all kinds"
    assert branch(case, "line 0")[["device_from", "zone"]].tolist() == ["breaker", "underground"]
    assert branch(case, "line 3")["normally_open"]
    assert case.generators[["bus", "technology", "kw"]].to_numpy().tolist() == [
        ["11", "gas", 1000],
        ["8", "wind", 500],
        ["7", "battery", 300],
    ]
    assert case.buses.set_index("bus").loc["9", ["x", "y", "kv"]].tolist() == [9, 1.5, 0.4]
    assert "(1,000.0 kW) are dropped: load 1" in said(case)
    assert "line 1+line 2" in said(case)


def test_a_closed_tie_is_refused_with_its_loop():
    net = everything()
    net.switch["closed"] = True
    with pytest.raises(InputError, match="runs through line 0, line 1, line 3"):
        import_case(net)


def test_classes_named_in_a_file_are_never_loaded(text, tmp_path, monkeypatch):
    written(tmp_path, "class Thing: pass", "named_in_a_file.py")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(text)
    document["_object"]["x"] = {"_module": "named_in_a_file", "_class": "Thing", "_object": "{}"}
    assert import_case(written(tmp_path, json.dumps(document), "net.json")).name == "all kinds"
    assert "named_in_a_file" not in sys.modules


@pytest.mark.parametrize("content", ["", "[1]", "{}", '{"_object": 3}', "[" * 100_000])
def test_other_json_is_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"pandapower\.to_json"):
        import_case(written(tmp_path, content, "net.json"))


def test_damaged_files_end_in_our_error(text, tmp_path):
    tables = {
        name: {"_class": "DataFrame", "_object": split}
        for name, field in json.loads(text)["_object"].items()
        if isinstance(field, dict) and field.get("_class") == "DataFrame"
        for split in [json.loads(field["_object"])]
        if split.get("data")
    }
    survived = 0
    for damaged in mutants(json.dumps(tables), 120):
        with suppress(InputError):
            survived += bool(import_case(written(tmp_path, damaged, "net.json")).name)
    assert 0 < survived < 120
