"""Regulator and capacitor controls, against OpenDSS with its controls live."""

import numpy as np
import pytest
from pytest import approx

import dgsite
from dgsite.cases.importers.assemble import assemble
from dgsite.cases.importers.opendss.control_settings import describe_controls
from dgsite.cases.importers.opendss.engine import model_of
from dgsite.cases.importers.opendss.reader import feeder_of
from tests.controlled_cases import controlled, engine_voltages, flow_at
from tests.network_files import branch, opendss_solution, pandapower_loss_kw, said, written

dss = pytest.importorskip("opendssdirect").dss
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

FEEDER = """Clear
New Circuit.demo basekv=12.47 pu=1.0 bus1=sub mvasc3=1e7 mvasc1=1e7
New Linecode.oh r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0 units=km
New Line.head bus1=sub bus2=a linecode=oh length={head} units=km
{regulator}
New Line.tail bus1=ar bus2=b linecode=oh length=3 units=km
New Loadshape.day npts=4 interval=6 mult=[0.2 0.6 1.0 0.6]
New Load.b bus1=b kv=12.47 conn=delta kw={kw} kvar={kvar} daily=day vminpu=0.5 vmaxpu=1.5
{more}
Set voltagebases=[12.47 4.16] tolerance=1e-7 maxcontroliter=200
CalcVoltageBases
Solve
"""
IDEAL = "xhl=0.01 %loadloss=0.0001"
UNIT = "New Transformer.{} phases={} buses=[{}] kvs=[{kv} {kv}] kvas=[9000 9000] " + IDEAL + " {}\n"
FINE = "wdg=1 numtaps=2000 wdg=2 numtaps=2000"
CONTROL = "New RegControl.{0} transformer={0} band=0.02 maxtapchange=500 ctprim=200 {1}\n"


def ganged(settings, name="reg", buses="a ar", more=""):
    unit = UNIT.format(name, 3, buses, f"{FINE} {more}", kv=12.47)
    return unit + CONTROL.format(name, f"winding=2 ptratio=60 {settings}")


def singles(nodes, settings, kv=7.2, ratio=60, conns="wye wye"):
    return "".join(
        UNIT.format(f"r{i}", 1, f"a.{n} ar.{n}", f"conns=[{conns}] {FINE}", kv=kv)
        + CONTROL.format(f"r{i}", f"winding=2 ptratio={ratio} {own}")
        for i, (n, own) in enumerate(zip(nodes, settings, strict=True))
    )


JUMPER = "New Line.jumper phases=1 bus1=a.2 bus2=ar.2 r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0\n"
GROUNDED = "New Reactor.ground bus1=ar r=1e6 x=0\n"
DELTA = {"kv": 12.47, "ratio": 104, "conns": "delta delta"}
KINDS = {
    "ganged": lambda s: ganged(s),
    "typed backwards": lambda s: ganged(f"{s} winding=1", buses="ar a"),
    "tap on the source side": lambda s: ganged(f"{s} tapwinding=1"),
    "in parallel": lambda s: ganged(s) + ganged(s, "twin"),
    "in series": lambda s: ganged("vreg=118", "first", "a m") + ganged(s, buses="m ar"),
    "remote": lambda s: ganged(f"{s} bus=b"),
    "delta": lambda s: ganged(f"{s} ptratio=104", more="conns=[delta delta]") + GROUNDED,
    "wye to delta": lambda s: (
        ganged(f"{s} ptratio=104", more="conns=[wye delta] leadlag=lead") + GROUNDED
    ),
    "bank": lambda s: singles("123", [s] * 3),
    "phases on buses of their own": lambda s: "".join(
        f"New Line.in{p} phases=1 bus1=a.{p} bus2=x{p}.{p} switch=y\n"
        f"New Line.out{p} phases=1 bus1=y{p}.{p} bus2=ar.{p} switch=y\n"
        + UNIT.format(f"r{p}", 1, f"x{p}.{p} y{p}.{p}", FINE, kv=7.2)
        + CONTROL.format(f"r{p}", f"winding=2 ptratio=60 {s}")
        for p in "123"
    ),
    "substation": lambda s: (
        "New Transformer.step buses=[a low] kvs=[12.47 4.16] kvas=[9000 9000] xhl=1\n"
        + ganged(s, buses="low ar", more="conns=[delta wye] kvs=[4.16 12.47] xhl=2")
    ),
    "three windings": lambda s: (
        "New Transformer.reg windings=3 buses=[a ar t] kvs=[12.47 12.47 4.16] xhl=1 xht=1 xlt=1 "
        f"kvas=[9000 9000 9000] %rs=[.01 .01 .01] {FINE}\n"
        + CONTROL.format("reg", f"winding=2 ptratio=60 {s}")
    ),
    "autotransformer": lambda s: (
        f"New AutoTrans.reg buses=[a m] kvs=[12.47 4.16] kvas=[9000 9000] xhx=1 {FINE}\n"
        + CONTROL.format("reg", f"winding=2 ptratio=20 {s} r=0 x=0")
        + "New Transformer.up buses=[m ar] kvs=[4.16 12.47] kvas=[9000 9000] xhl=1\n"
    ),
}


def imported(path):
    """In this process, which spares starting one for each circuit."""
    dss.Basic.AllowChangeDir(False)  # or a new context goes back to where the tests started
    return assemble(feeder_of(model_of(path, dss.NewContext()), path.name))


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def both(regulator, more="", head=5, kw=2200, kvar=700):
        text = FEEDER.format(regulator=regulator, more=more, head=head, kw=kw, kvar=kvar)
        path = written(tmp_path, text, "feeder.dss")
        return imported(path), path

    return both


def apart_pu(case, path, load, sent_kw, bus="b", buses=("a", "ar", "b")):
    """By bus, the case's voltage less that of OpenDSS, with a unit at `bus`."""
    engine, kv = opendss_solution(path), case.buses.set_index("bus")["kv"][bus]
    engine.Text.Command(f"new generator.g bus1={bus} kv={kv} kw={sent_kw} pf=1 vmaxpu=1.5")
    engine.Text.Command(f"solve loadmult={load}")
    share = np.where(case.loads["profile"] == "", 1, load)  # some loads are fixed
    ours = flow_at(case, [{"bus": bus, "technology": "gas", "kw": sent_kw}], share)[1]
    return np.array([ours[name] - pu for name, pu in engine_voltages(engine, buses).items()])


def assert_follows(case, path, tolerance_pu=4e-4):
    for load, sent_kw in ((1, 0), (0.2, 0), (1, 1500), (0.2, 4000)):
        assert abs(apart_pu(case, path, load, sent_kw)).max() < tolerance_pu, (load, sent_kw)


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_balanced_circuits_agree_with_the_engine(read, seed):
    """The longer feeders run out of taps."""
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    settings = f"vreg={rng.uniform(119, 125)} r={rng.uniform(0, 4)} x={rng.uniform(-1, 6)}"
    head = rng.uniform(2, 6) if seed < len(KINDS) else rng.uniform(12, 16)
    assert_follows(*read(KINDS[kind](settings), head=head, kvar=rng.uniform(0, 900)))


def test_a_bank_of_unequal_settings_holds_their_mean(read):
    case, path = read(singles("123", ["vreg=121 r=1 x=4", "vreg=123 r=3", "vreg=122 r=2 x=2"]))
    assert branch(case, "transformer.r0")["regulated_pu"] == approx(122 * 60 / 7199.56)
    assert_follows(case, path)


def test_an_open_delta_bank_has_its_currents_turned_by_30_degrees(read):
    """These settings are one line's, as a leading and a lagging unit need them."""
    turned = [(3 + 5j) * np.exp(1j * np.pi / 6 * sign) for sign in (1, -1)]
    settings = [f"vreg=121 r={z.real} x={z.imag}" for z in turned]
    case, path = read(singles(["1.2", "3.2"], settings, **DELTA) + JUMPER)
    row = case.branches.dropna(subset="regulated_pu").iloc[0]
    assert complex(row["ldc_r_ohm"], row["ldc_x_ohm"]) == approx((3 + 5j) * 0.52 / 3**0.5, rel=0.01)
    assert_follows(case, path)


def test_a_closed_delta_bank(read):
    bank = singles(["1.2", "2.3", "3.1"], ["vreg=121 r=3 x=5"] * 3, **DELTA)
    assert_follows(*read(bank + GROUNDED))


def test_ldc_z_holds_at_the_power_factor_of_the_load(read):
    case, path = read(ganged("vreg=120 ldc_z=6"))
    assert max(abs(apart_pu(case, path, load, 0)).max() for load in (1, 0.2)) < 4e-4
    assert "LDC_Z" in said(case)


@pytest.mark.parametrize(
    ("regulator", "more", "note"),
    [
        (ganged("vreg=124 enabled=no"), "", ""),
        (ganged("vreg=124"), "Set controlmode=off", "Controls are off in the model"),
        (ganged("vreg=124 maxtapchange=0"), "", "may not move"),
        (ganged("vreg=114 winding=1"), "", "a bus which they do not feed"),
    ],
)
def test_a_control_that_does_not_regulate_leaves_a_fixed_tap(read, regulator, more, note):
    case, path = read(regulator, more)
    assert case.branches["regulated_pu"].isna().all() and note in said(case)
    assert abs(apart_pu(case, path, 1, 0)).max() < 1e-4


def test_regulators_regulate_though_a_control_hunts(read):
    case, _ = read(ganged("vreg=124"), BANK.format("") + WATCH + "type=kvar on=600 off=500")
    assert case.branches["regulated_pu"].notna().sum() == 1 and "hunt" in said(case)


def test_what_is_not_modelled_is_named(read):
    notes = said(read(ganged("vreg=124 reversible=yes vlimit=127"))[0])
    assert "forward settings in reverse flow: regcontrol.reg" in notes and "vlimit" in notes


def test_a_set_point_for_another_voltage_is_refused(read):
    with pytest.raises(dgsite.InputError, match=r"regcontrol.reg is set to 0\.344 pu"):
        read(ganged("vreg=124 ptratio=20"))


def test_a_regulator_that_senses_past_another_keeps_its_tap(read):
    case, _ = read(ganged("vreg=150 bus=b", "first", "a m") + ganged("vreg=124", buses="m ar"))
    assert case.branches.dropna(subset="regulated_pu")["id"].tolist() == ["transformer.reg"]
    assert "past another regulator keep their taps: regcontrol.first" in said(case)


def test_a_regulator_at_its_last_tap_comes_down_at_light_load(read):
    """A tap frozen at the peak gives 1.088 pu at the lightest load."""
    case, _ = read(ganged("vreg=124"), head=9)
    plan = [{"bus": "b", "technology": "pv", "kw": 1000}]
    assert [flow_at(case, p)[0] for p in (None, plan)] == approx([138.5, 47.9], abs=0.1)
    for found in (flow_at(case, None, 0.2), flow_at(case, plan, 0.2), flow_at(case, plan)):
        assert found[1]["ar"] == approx(1.0334, abs=1e-4)


@pytest.mark.slow
def test_a_regulated_feeder_takes_generation_within_its_limits(read):
    case = dgsite.import_case(read(ganged("vreg=124"), head=9)[1])
    case = case.replace({"limits": {"max_voltage_pu": 1.05}})
    best = dgsite.optimize(case, "loss", budget_kw=1000, jobs=1)
    assert (best.baseline["loss_kw"], best.metrics["loss_kw"]) == approx((138.5, 47.9), rel=0.01)
    assert best.metrics["max_voltage_pu"] == approx(1.0334, abs=1e-4)


BANK = "New Capacitor.c bus1=b kv=12.47 kvar=400 {}\nNew CapControl.c capacitor=c "
WATCH = "element=line.tail ctratio=1 ptratio=60 "


@pytest.mark.parametrize(
    ("control", "on_pu"),
    [
        ("type=kvar onsetting=300 offsetting=-150", 0.38),
        ("type=current onsetting=80 offsetting=50", 0.51),
        ("type=kvar onsetting=870 offsetting=400", 1.18),
        ("type=voltage terminal=2 onsetting=122 offsetting=123.5", 0.42),
    ],
)
def test_a_bank_switches_where_its_control_does(read, control, on_pu):
    case, path = read(ganged("vreg=124"), BANK.format("") + WATCH + control, head=0.1)
    bus = case.buses.set_index("bus").loc["b"]
    assert (bus["shunt_kvar"], bus["switched_kvar"]) == approx((0, 400), abs=0.01)
    found_pu = bus["switched_on_pu"]
    assert found_pu == approx(on_pu, abs=0.011) and "dropped" not in said(case)
    for load in (0.1, found_pu - 0.02, 1, found_pu + 0.3):
        assert abs(apart_pu(case, path, load, 0)).max() < 4e-4, load


@pytest.mark.parametrize("control", ["type=time on=8 off=21", "type=pf on=0.97 off=-0.98"])
def test_a_bank_on_a_clock_or_that_hunts_is_assumed_off_at_light_load(read, control):
    case, _ = read(ganged("vreg=124"), BANK.format("") + WATCH + control)
    bus = case.buses.set_index("bus").loc["b"]
    assert bus[["shunt_kvar", "switched_kvar", "switched_on_pu"]].tolist() == approx([0, 400, 0.6])
    assert any("capacitor.c" in line for line in case.settings.provenance.assumed)


def test_watching_the_banks_leaves_the_solution_as_it_was(read):
    steps = BANK.format("numsteps=4") + WATCH + "type=kvar onsetting=600 offsetting=450"
    _, path = read(ganged("vreg=124 r=3 x=3 band=2"), f"{steps}\nSet loadmult=0.9")
    engine = opendss_solution(path)
    before_v = engine.Circuit.AllBusVolts()
    assert {0, 0.25} < set(describe_controls(engine)["banks"][0]["shares"])
    assert engine.Circuit.AllBusVolts() == approx(before_v, abs=0.001)
    assert (engine.Solution.LoadMult(), engine.Solution.ControlMode()) == (0.9, 0)


@pytest.mark.parametrize(
    ("master", "bus", "sent_kw"),
    [
        ("ieee13/IEEE13Nodeckt.dss", "675", 2000),
        ("ieee123/IEEE123Master.dss", "76", 2000),
        pytest.param("ieee8500/Master.dss", "m1026795", 3000, marks=pytest.mark.slow),
    ],
)
def test_ieee_feeders_stay_within_a_deadband(samples, tmp_path, monkeypatch, master, bus, sent_kw):
    """Their bands are ±0.0083 pu. With frozen taps the mean error is 0.03 to 0.14 pu."""
    path = samples / "opendss" / master
    monkeypatch.chdir(tmp_path)
    case = imported(path)
    primary = case.buses["bus"][case.buses["kv"] > 1]
    for load, kw in ((1, 0), (0.3, 0), (1, sent_kw), (0.3, sent_kw)):
        assert abs(apart_pu(case, path, load, kw, bus, primary).mean()) < 0.01


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 8))]
)
def test_an_exported_circuit_solves_alike_and_comes_back(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    case, plan = controlled(seed)
    path = dgsite.export_plan(case, plan, tmp_path / "net.dss")
    again = imported(dgsite.export_plan(case, [], tmp_path / "bare.dss"))
    for load in (1, 0.5, 0.2):
        engine = opendss_solution(path)
        engine.Text.Command(f"solve loadmult={load}")
        loss_kw, voltage = flow_at(case, plan, load)
        assert engine_voltages(engine, voltage) == approx(voltage, abs=4e-4)
        iron_kw = case.buses["shunt_kw"] @ case.buses["bus"].map(voltage) ** 2
        assert engine.Circuit.Losses()[0] / 1000 + iron_kw == approx(loss_kw, rel=0.002)
        expected = {bus.lower(): pu for bus, pu in flow_at(case, None, load)[1].items()}
        assert flow_at(again, None, load)[1] == approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_exported_pandapower_network_solves_alike(tmp_path, seed):
    pp, (case, plan) = pytest.importorskip("pandapower"), controlled(seed)
    path = dgsite.export_plan(case, plan, tmp_path / "net.json")
    net, (loss_kw, voltage) = pp.from_json(str(path)), flow_at(case, plan)
    assert pandapower_loss_kw(net) + 1000 * net.res_shunt["p_mw"].sum() == approx(loss_kw, rel=1e-4)
    assert net.res_bus["vm_pu"].tolist() == approx(list(voltage.values()), abs=1e-5)
    assert len(net.controller) > 0
    net.trafo["tap_pos"] *= 0.5
    pp.runpp(net, run_control=True, numba=False)
    assert net.res_bus["vm_pu"].tolist() == approx(list(voltage.values()), abs=3e-4)
    assert len(dgsite.import_case(path).network.buses) == len(voltage)
