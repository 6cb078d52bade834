import json
import sys
from contextlib import suppress

import pandas as pd
import pytest

from dgsite import InputError, import_case
from tests.controlled_cases import flow_at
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
        lambda: networks.create_cigre_network_mv("all"),
        everything,
    ],
    ids=["cigre", "cigre pv wind", "oberrhein", "oberrhein generating", "cigre all", "everything"],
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
        ["11", "running-gas", 1000],
        ["8", "wind", 500],
        ["7", "running-battery", 300],
    ]
    assert case.buses.set_index("bus").loc["9", ["x", "y", "kv"]].tolist() == [9, 1.5, 0.4]
    assert "(1,000.0 kW) are dropped: load 1" in said(case)
    assert "line 1+line 2" in said(case)


def test_a_closed_tie_is_refused_with_its_loop():
    net = everything()
    net.switch["closed"] = True
    with pytest.raises(InputError, match=r"runs through line 0, line 1, line 3.*--open 'line"):
        import_case(net)
    opened = import_case(net, open="Line 3")
    net.line.loc[3, "in_service"] = False
    assert peak(opened)[0] == pytest.approx(pandapower_loss_kw(net), rel=2e-4)
    assert branch(opened, "line 3")["normally_open"]


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_a_tap_at_the_star_point(side):
    net = everything()
    columns = ["tap_side", "tap_pos", "tap_step_degree", "tap_at_star_point"]
    net.trafo3w.loc[0, columns] = [side, 4, 0.0, True]
    net.gen["in_service"] = False
    loss_kw, least_pu = peak(import_case(net))
    assert loss_kw == pytest.approx(pandapower_loss_kw(net), rel=1e-3)
    assert least_pu == pytest.approx(net.res_bus["vm_pu"].min(), abs=1e-4)


def one_line(**line):
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 5, 0.4, 0.35, **{"c_nf_per_km": 9} | line, max_i_ka=1)
    pp.create_load(net, 1, 1, 0.3)
    return net


@pytest.mark.parametrize(
    ("p_mw", "units"),
    [
        (0.6, [["battery", 800, 2000]]),
        (0, [["battery", 800, 2000]]),
        (-0.2, [["running-battery", 200, 500], ["battery", 600, 1500]]),
    ],
)
def test_storage_and_idle_machines_do_what_they_do_in_the_network(p_mw, units):
    net = one_line()
    pp.create_storage(net, 1, p_mw, 2, q_mvar=0.1, sn_mva=0.8)
    pp.create_sgen(net, 1, 0, sn_mva=0.3, name="diesel")
    case = import_case(net)
    assert peak(case)[0] == pytest.approx(pandapower_loss_kw(net), rel=1e-4)
    rows = case.generators[["technology", "kw", "kwh"]].to_numpy().tolist()
    assert (rows[0][:2], rows[1:]) == (["diesel", 300], units)


@pytest.mark.parametrize(
    ("line", "zone"),
    [
        ({}, "overhead"),
        ({"c_nf_per_km": 250}, "underground"),
        ({"c_nf_per_km": 250, "type": "ol"}, "overhead"),
    ],
)
def test_capacitance_tells_a_cable(line, zone):
    assert branch(import_case(one_line(**line)), "line 0")["zone"] == zone


def test_loads_follow_their_profiles(tmp_path):
    net = one_line()
    pp.create_load(net, 1, 0.1)
    net.load["profile"] = ["shop", "unknown"]
    times = pd.date_range("2016-01-01", periods=96, freq="15min").strftime("%d.%m.%Y %H:%M")
    shop = [0.4, 0.6] * 24 + [2.0] * 48
    net["profiles"] = {
        "load": pd.DataFrame({"time": times, "shop_pload": shop, "shop_qload": shop}),
        "renewables": pd.DataFrame({"time": times, "PV1": 0.5}),
    }
    for case in (import_case(net), import_case(written(tmp_path, pp.to_json(net), "net.json"))):
        assert case.loads[["peak_kw", "peak_kvar", "profile"]].to_numpy().tolist() == [
            [2000, 600, "shop"],
            [100, 0, "assumed-load"],
        ]
        assert case.profiles["shop"].tolist() == ([0.25] * 12 + [1] * 12) * 365
        assert "whole days: unknown" in said(case) and "not read: renewables" in said(case)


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


@pytest.mark.parametrize(
    ("stored", "kind", "tap_side", "set_pu"),
    [(False, "trafo", "lv", 1.02), (True, "trafo", "hv", 1.3), (True, "trafo3w", "hv", 1.03)],
)
def test_a_tap_controller_regulates_as_in_pandapower(tmp_path, stored, kind, tap_side, set_pu):
    net = pp.create_empty_network()
    high, middle, low = (pp.create_bus(net, kv) for kv in (110, 20, 10))
    pp.create_ext_grid(net, high)
    pp.create_load(net, middle, 8, 3)
    if kind == "trafo":
        pp.create_transformer(net, high, middle, "25 MVA 110/20 kV", tap_pos=1)
    else:
        pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=1)
    net[kind]["tap_side"], net[kind]["tap_pos"] = tap_side, 1.0
    side = "lv" if kind == "trafo" else "mv"
    pp.control.ContinuousTapControl(net, [0], set_pu, tol=1e-6, side=side, element=kind)
    case = import_case(written(tmp_path, pp.to_json(net), "net.json") if stored else net)
    pp.runpp(net, run_control=True, numba=False, max_iter=100)
    assert flow_at(case)[1]["1"] == pytest.approx(net.res_bus.at[middle, "vm_pu"], abs=2e-4)


def test_a_band_is_held_at_its_middle_and_other_controllers_are_named(tmp_path):
    net = everything()
    pp.control.DiscreteTapControl(net, 0, 1.0, 1.03)
    pp.control.DiscreteTapControl(net, 0, 1.0, 1.03, side="hv", element="trafo3w")
    pp.control.ConstControl(net, "load", "p_mw", 0)
    case = import_case(written(tmp_path, pp.to_json(net), "net.json"))
    regulated = case.branches.dropna(subset="regulated_pu")
    assert regulated[["id", "regulated_pu"]].to_numpy().tolist() == [["trafo 0", 1.015]]
    assert "are dropped: controller 1" in said(case) and "not read: controller 2" in said(case)
