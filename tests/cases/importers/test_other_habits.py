"""What models other than the IEEE wye feeders do: deltas, autotransformers, installed units."""

import subprocess
import sys

import pytest
from pytest import approx

import dgsite
from dgsite.cases.importers.assemble import assemble
from dgsite.cases.importers.opendss.engine import built, model_of
from dgsite.cases.importers.opendss.reader import feeder_of
from tests.controlled_cases import engine_voltages, flow_at
from tests.network_files import branch, opendss_solution, said, written

dss = pytest.importorskip("opendssdirect").dss
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

HEAD = """Clear
New Circuit.demo basekv=12.47 bus1=sub mvasc3=1e7 mvasc1=1e7
New Line.head bus1=sub bus2=a r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0
"""
LOAD = "New Load.a bus1=a kv=12.47 kw=900 kvar=600\n"
TAIL = "Set voltagebases=[12.47 7.2 4.8 4.16] tolerance=1e-8\nCalcVoltageBases\n"
WATCH = "element=line.head ctratio=1 ptratio=60 type=kvar"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dss.Basic.AllowChangeDir(False)

    def both(body):
        path = written(tmp_path, HEAD + body + TAIL, "model.dss")
        return assemble(feeder_of(model_of(path, dss.NewContext()), path.name)), path

    return both


@pytest.mark.parametrize("taps", ["1.06 1", "1 1.06", "0.95 1.04", "1.05 0.97 1.02"])
def test_a_tapped_autotransformer_gives_the_engines_voltage_and_loss(read, taps):
    body = "New AutoTrans.t buses=[a b] kvs=[12.47 7.2] kvas=[3000 3000] xhx=5 %rs=[1 1] "
    if three := len(taps.split()) == 3:
        body = (
            "New Load.c bus1=c conn=delta kv=4.16 kw=1 vminpu=0.5 vmaxpu=1.5\n"
            "New AutoTrans.t windings=3 buses=[a b c] conns=[s w d] kvs=[12.47 7.2 4.16] "
            "kvas=[3000 3000 3000] xhx=5 xht=9 xxt=7 %rs=[1 1 1] "
        )
    load = "New Load.b bus1=b kv=7.2 kw=2000 kvar=500 vminpu=0.5 vmaxpu=1.5\n"
    case, path = read(f"{body} taps=[{taps}]\n{load}")
    (loss_kw, ours), engine = flow_at(case), opendss_solution(path)
    theirs = engine_voltages(engine, "bc" if three else "b")
    assert ours["b"] == approx(theirs["b"], abs=2e-4)
    assert loss_kw == approx(engine.Circuit.Losses()[0] / 1000, rel=2e-3)
    if three:  # where the drop parts between the legs of the star is approximate
        assert ours["c"] == approx(theirs["c"], abs=0.01)


def test_controls_that_hunt_stay_live_and_are_said_to_hunt_after_any_solve(read):
    hunting = "New Capacitor.c bus1=a kv=12.47 kvar=400\n"
    hunting += f"New CapControl.c capacitor=c {WATCH} on=500 off=400\n"
    hunting += "Set controlmode=static\nSolve\n"
    case, path = read(LOAD + hunting)
    assert "hunt" in said(case) and "Controls are off" not in said(case)
    session = built(path, dss.NewContext())[0]
    session.solve()
    assert session.unsettled and session.dss.Solution.ControlMode() == 0
    assert not dgsite.verify(case).rows["controls_settled"].iloc[0]


@pytest.mark.parametrize("star", ["star.1.1.1", "star.4.4.4", "a.4.4.4", "star.0.0.0"])
@pytest.mark.parametrize("on_kvar", [300, 700])
def test_a_controlled_bank_may_have_its_own_star_point(read, star, on_kvar):
    def bus(more):
        bank = f"New Capacitor.c bus1=a {more} kv=12.47 kvar=400\n"
        control = f"New CapControl.c capacitor=c {WATCH} on={on_kvar} off=-200\n"
        buses = read(LOAD + bank + control)[0].buses.set_index("bus")
        return buses.loc["a", ["shunt_kvar", "switched_kvar", "switched_on_pu"]].tolist()

    assert bus(f"bus2={star}") == approx(bus(""), abs=0.01)
    assert bus("")[1] == approx(400, abs=0.01)


def test_two_wires_of_a_delta_carry_kv_times_amps(read):
    case, _ = read(
        "New Transformer.t buses=[a b] conns=[delta delta] kvs=[12.47 4.8] kvas=[9000 9000] xhl=1\n"
        "New Line.spur phases=2 bus1=b.1.2 bus2=c.1.2 r1=0.01 x1=0.01 r0=0.01 x0=0.01 normamps=50\n"
        "New Load.c bus1=c.1.2 phases=1 conn=delta kv=4.8 kw=180 kvar=0\n"
    )
    assert branch(case, "line.spur")["rating_kva"] == approx(4.8 * 50)
    row = dgsite.verify(case).rows.iloc[0]
    assert [row["max_loading"], row["balanced_max_loading"]] == approx([180 / 240] * 2, rel=2e-3)


@pytest.mark.parametrize("order", [1, -1])
def test_a_high_leg_bank_is_at_its_nominal_voltage_whichever_unit_comes_first(read, order):
    units = [
        "New Transformer.light phases=1 windings=3 buses=[a.1 s.1.0 s.0.2] kvs=[7.2 0.12 0.12] "
        "kvas=[50 50 50] xhl=2 xht=2 xlt=1.4\n",
        "New Transformer.power phases=1 buses=[a.3 s.3.1] kvs=[7.2 0.24] kvas=[25 25] xhl=2\n",
    ]
    case, _ = read("".join(units[::order]) + "New Load.s bus1=s conn=delta kv=0.24 kw=1\n")
    assert flow_at(case)[1]["s"] == approx(1, abs=1e-3)


def test_a_machine_with_a_user_model_keeps_its_set_power(read):
    case, _ = read(LOAD + "New Generator.motor bus1=a kv=12.47 kw=-50 model=6 usermodel=machine\n")
    assert case.loads["peak_kw"].sum() == approx(950) and "keeps its set power" in said(case)


def test_installed_units_that_share_a_bus_and_already_export(read):
    units = (
        "New Generator.chp bus1=a kv=12.47 kw=300 pf=1\n"
        "New Generator.wind1 bus1=a kv=12.47 kw=500 pf=1\n"
        "New Storage.store bus1=a kv=12.47 kwrated=200 kwhrated=800 state=discharging\n"
        "New PVSystem.roof bus1=sub kv=12.47 kva=100 pmpp=100\n"
        "New Generator.motor bus1=sub kv=12.47 kw=-40 pf=1\n"
    )
    case, _ = read(LOAD + units)
    result = dgsite.verify(case)
    net_kw = (result.rows["export_kw"] + result.rows["loss_kw"]).tolist()
    assert net_kw[:2] == approx([1100 - 940, 300 - 940], abs=0.5)
    assert "already past a limit" in result.headline()[0] and "an export of" in result.notes[0]
    hosted = dgsite.hosting(case, jobs=1)
    assert hosted.rows[["kw", "limited_by"]].to_numpy().tolist() == [[0, "export"]]


def test_a_pass_that_rests_on_a_low_price_says_so(read):
    case, plan = dgsite.load_case(read(LOAD)[0]), [{"bus": "a", "technology": "gas", "kw": 800}]
    running, idle = (
        dgsite.verify(case.replace({"costs.energy_per_kwh": price}), plan) for price in (0.25, 0.05)
    )
    assert (running.passed, idle.passed) == (False, True)
    assert "are off only as" in idle.notes[0]


def test_the_engines_processes_load_no_table_library():
    code = "import sys, dgsite.cases.three_phase.worker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"pandas", "scipy", "pydantic", "numba"}.isdisjoint(loaded)
