"""The habits of real scripts, each held against the engine's own reading of the script."""

import json
import random
from contextlib import chdir

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgsite import InputError, evaluate, import_case
from dgsite.cases.importers.formats import read_feeder
from dgsite.cases.importers.opendss import engine, reader
from tests.network_files import OPENDSS, branch, opendss_solution, peak, said, written

dss = pytest.importorskip("opendssdirect").dss
LOOP = "New Line.bc b c main 1\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where scripts go. The engine runs in this process, which saves starting one each time."""
    folder = tmp_path_factory.mktemp("scripts")
    dss.Basic.AllowChangeDir(False)

    def solved_model(script, to_open=()):
        with chdir(tmp_path_factory.mktemp("scratch")):
            return json.loads(json.dumps(engine.model_of(script, dss.NewContext(), to_open)))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "solved_model", solved_model)
        yield folder


@pytest.fixture(scope="module")
def read(folder):
    def read(more="", start=OPENDSS, **options):
        return import_case(written(folder, start + more, "town.dss"), **options)

    return read


@pytest.fixture(scope="module")
def solved(folder):
    return lambda more="", start=OPENDSS: opendss_solution(written(folder, start + more, "own.dss"))


def loss_kw(circuit):
    return circuit.Circuit.Losses()[0] / 1000


def assumed(case):
    return " ".join(case.settings.provenance.assumed)


def column(table, name):
    return dict(zip(table["id"], table[name], strict=True))


def drawn_kw(circuit, *kinds):
    total = 0.0
    for name in circuit.Circuit.AllElementNames():
        circuit.Circuit.SetActiveElement(name)
        if name.lower().startswith(kinds) and circuit.CktElement.Enabled():
            total += sum(circuit.CktElement.Powers()[::2])
    return total


def random_circuit(seed):
    """A balanced tree of lines and transformers, with loads, banks and units of every state."""
    rng = random.Random(seed)
    pick, between = rng.choice, lambda low, high: round(rng.uniform(low, high), 3)
    levels = {"n0": pick([11, 12.47, 24.9])}
    rows = [
        f"New Circuit.c basekv={levels['n0']} pu={between(1, 1.04)} bus1=n0 mvasc3=900 mvasc1=900",
        "New Linecode.k r1=0.3 x1=0.4 r0=0.7 x0=1.2 c1=9 c0=4 units=km",
    ]
    for i in range(1, rng.randint(2, 12)):
        near, bus = pick([n for n, kv in levels.items() if kv > 1]), f"n{i}"
        kv = levels[bus] = pick([levels[near]] * 3 + [4.16, 0.48])
        if kv == levels[near]:
            km, (unit, per_km) = between(0.05, 1), pick([("km", 1), ("m", 1e3), ("kft", 3.28084)])
            own = f"r1={0.4 / per_km} x1={0.3 / per_km} c1={pick([0, 10, 250]) / per_km}"
            ends = pick([f"{near} {bus}", f"{bus} {near}"])
            length = f"length={km * per_km} units={unit}"
            rows.append(f"New Line.{bus} {ends} {length} {pick(['linecode=k', own])}")
        else:
            rows.append(
                f"New Transformer.{bus} buses=[{near} {bus}] kvs=[{levels[near]} {kv}] xhl=4 "
                f"conns=[{pick(['wye wye', 'delta wye', 'delta delta'])}] kvas=[3000 3000] "
                f"%loadloss=1 %noloadloss={pick([0, 0.2])} taps=[1 {pick([1, 1.025])}]"
            )
        at, kw = f"{bus} bus1={bus} kv={kv} conn=delta", between(20, 150)
        steady = f"{at} vminpu=0.6 vmaxpu=1.4"
        rows += [f"var @kw={kw}", f"New Load.{steady} {pick(['kw=@kw', 'kw=(@kw 2 *)'])} pf=0.93"]
        rows += rng.sample(
            [
                f"New Capacitor.{at} kvar={kw}",
                f"New Generator.{steady} kw={pick([0, kw])} pf={pick([1, 0.9, -0.9])} kva=200",
                f"New PVSystem.{steady} pmpp={kw} kva=100 %pmpp={pick([60, 100])} "
                "%cutin=0 %cutout=0",
                f"New Storage.{steady} kwrated={kw} kva=100 kwhrated=400 %stored=50 "
                f"%discharge={pick([40, 100])} state={pick(['idling', 'charging', 'discharging'])}",
                f"New Load.off{at} kw=500 enabled=no",
                f"BatchEdit Load.^N{rng.randint(1, i)}$ kw={kw} pf=0.98",
            ],
            rng.randint(0, 3),
        )
    rows.append(f"Set loadmult={pick([1, 0.7, 1.2])} genmult={pick([1, 0.5])} tolerance=1e-8")
    return "\n".join(rows)


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6))
def test_load_generation_and_loss_are_the_engines(read, solved, seed):
    script = random_circuit(seed)
    case, circuit = read(script, ""), solved(script, "")
    loads, units = case.loads, case.generators
    of_units = loads["id"].str.startswith("unit ")
    running_kw = units["kw"][~units["technology"].isin(["diesel", "battery"])].sum()
    assert loads["peak_kw"][~of_units].sum() == pytest.approx(drawn_kw(circuit, "load"), rel=1e-5)
    assert running_kw - loads["peak_kw"][of_units].sum() == pytest.approx(
        -drawn_kw(circuit, "generator", "pvsystem", "storage"), abs=0.1
    )
    assert peak(case)[0] == pytest.approx(loss_kw(circuit), rel=0.005, abs=1e-3)


GRAMMAR = {
    "a query": "? Load.b.kw\n~ kw=500",
    "a batch": "Select Load.b\nBatchEdit Load..* model=1\n~ kw=250",
    "switching": "Disable Load.b\nEnable Load.b\nSolve\n~ kw=300",
    "switching a class": """New Fuse.f Line.ab ratedcurrent=500
        Edit Load.b
        Solve
        Enable Load.*
        ~ kw=3""",
    "patterns": "New Load.r1 bus1=a kw=50\nBatchEdit Load.^\\D+$ kw=300\nBatchEdit Load.R\\d kw=70",
    "variables in lists": """var @end=d @half=200 @whole=(@half 2 *) @half=100
        New Transformer.t buses=[b @end] kvs=[12.47 0.48] kvas=[500 500]
        New Load.@end bus1=@end.1.2.3 kv=0.48 kw=@whole vminpu=0.8
        Load.b.kw=(@half 3 *)""",
}


@pytest.mark.parametrize("more", GRAMMAR.values(), ids=GRAMMAR)
def test_scripts_read_as_in_the_engine_and_so_do_their_copies(read, solved, folder, more):
    case, circuit = read(more), solved(more)
    expected = {load.Name(): load.kW() for load in circuit.Loads}
    assert column(case.loads, "peak_kw") == expected
    assert peak(case)[0] == pytest.approx(loss_kw(circuit), rel=0.002)
    assert column(read(read_feeder(folder / "town.dss").circuit, "").loads, "peak_kw") == expected


def test_a_batch_states_figures_for_what_it_matches(read):
    case = read("""BatchEdit Load.^b numcust=1
        BatchEdit Line.^a\\S$ normamps=400 faultrate=0.1 pctperm=50
        New Line.cd like=ac bus1=c bus2=d
        ? Load.b.kw
        Load.c.kw=@result""")
    assert column(case.loads, "customers") == {"b": 1, "c": 180}
    assert branch(case, "line.ac")["failure_rate_per_yr"] == 0.05
    assert "OpenDSS's default: line.head." in assumed(case)


def test_rows_that_change_no_network_are_skipped(read, solved):
    case = read("""New Monitor.m element=line.removed
        ~ terminal=1
        New Energymeter.m line.removed
        New Fuse.f line.removed
        New PriceShape.p npts=24 csvfile=gone.csv
        New Loadshape.fast npts=24 mult=(file=gone.csv)
        Load.b.duty=fast
        New Linecode.spare madeup=1
        Feeder 12 as built
        # kw=3 was too low
        SetBusXY nowhere 1 2
        ? Load.gone.kw
        Disable Monitor.m
        AllocateLoads""")
    assert peak(case)[0] == pytest.approx(loss_kw(solved()), rel=1e-3)
    rows = [row for row in range(10, 24) if f"town.dss row {row} " in said(case)]
    assert rows == [10, 12, 13, 14, 15, 17, 18, 19, 20, 21]


@pytest.mark.parametrize(
    ("more", "device"),
    [("Disable Fuse.f", "switch"), ("Fuse.f.enabled=no\nSolve", "switch"), ("Solve", "fuse")],
)
def test_a_fuse_is_as_the_script_leaves_it(read, more, device):
    case = read(f"New Fuse.f Line.ac ratedcurrent=1\nSolve\n{more}")
    assert (branch(case, "line.ac")["device_from"] == "fuse") == (device == "fuse")


WIRING = {
    "a star point": "New Capacitor.c bus1=b bus2=n.1.1.1 kv=12.47 kvar=600",
    "a star of three cans": "".join(
        f"New Capacitor.c{p} phases=1 bus1=b.{p} bus2=n.1 kv=7.2 kvar=200\n" for p in (1, 2, 3)
    ),
    "a reactor typed from its star": "New Reactor.r bus1=n.4.4.4 bus2=b kv=12.47 kvar=300",
    "a bank grounded elsewhere": "New Capacitor.c bus1=b bus2=c.0.0.0 kv=12.47 kvar=600",
    "a series bank": "New Capacitor.c bus1=b bus2=d cuf=900\nNew Load.d bus1=d kw=400",
    "a tie to spare nodes": "New Line.t bus1=c.11.12.13 bus2=b linecode=main",
    "a tie with its switch": "New Line.t b c.4.5.6 main\nNew Line.s c.4.5.6 c switch=y enabled=n",
    "a feed through spare nodes": """New Line.s c c.11.12.13 switch=y
        New Line.d c.11.12.13 d main 2
        New Load.d bus1=d kw=400""",
    "a ring of switches": """New Line.s1 b d switch=y
        New Line.s2 d e switch=y
        New Line.s3 e b switch=y
        New Load.e bus1=e kw=400""",
    "a load on a dead phase": """New Line.d b.1 d.1 phases=1 r1=1 x1=1
        New Load.live phases=1 bus1=d.1 kv=7.2 kw=1
        New Load.dead phases=1 bus1=d.2 kv=7.2 kw=300""",
    "two wires of a delta": """
        New Transformer.t buses=[b d] conns=[delta delta] kvs=[12.47 4.8] kvas=[9000 9000] xhl=1
        """
    + "".join(
        f"New Line.e{p} d.{p}.{q} e{p}.{p}.{q} phases=2 rmatrix=[2|.1 2] xmatrix=[1|.5 1]\n"
        f"New Load.e{p} phases=1 bus1=e{p}.{p}.{q} conn=delta kv=4.8 kw=300 vminpu=0.7\n"
        for p, q in ("12", "23", "31")
    ),
}


@pytest.mark.parametrize("more", WIRING.values(), ids=WIRING)
def test_nodes_join_what_they_join_in_the_engine(read, solved, more):
    case = read(more)
    assert peak(case)[0] == pytest.approx(loss_kw(solved(more)), rel=0.003)
    assert case.branches["normally_open"].sum() == ("Line.t " in more)


SUBSTATION = """New Circuit.s basekv=69 bus1=hv mvasc3=1e5 mvasc1=1e5
New Line.head bar1 a r1=0.3 x1=0.4 length=2 units=km
New Load.a bus1=a kw=3000 kvar=900
New Load.others bus1=bar2 kw=2000
New Transformer.t1 buses=[hv bar1] kvs=[69 12.47] kvas=[5000 5000] xhl=7 %loadloss=0.6
New Line.in2 hv hv2 switch=y
New Transformer.t2 buses=[bar2 hv2] kvs=[12.47 69] kvas=[3000 3000] xhl=7 %loadloss=0.6
New Transformer.t3 like=t1 buses=[hv bar3]
New Line.coupler bar1 bar2 switch=y
New Line.coupler3 bar2 bar3 switch=y
"""


def test_transformers_on_coupled_busbars_act_as_one(read, solved):
    case, circuit = read(start=SUBSTATION), solved(start=SUBSTATION)
    assert peak(case)[0] == pytest.approx(loss_kw(circuit), rel=0.003)
    assert branch(case, "transformer.t1")["rating_kva"] == pytest.approx(1.1 * 13000)
    assert column(case.loads, "customers") == {"a": 600, "others": 0}
    with pytest.raises(InputError, match=r"--open line\.coupler"):
        read("Transformer.t3.taps=[1 1.02]", SUBSTATION)


def test_an_opened_branch_is_open_in_the_solution_and_in_the_copy(read, solved, folder):
    case, circuit = read(LOOP, open=["AC"]), solved(LOOP + "Disable Line.ac")
    assert branch(case, "line.ac")["normally_open"]
    assert peak(case)[0] == pytest.approx(loss_kw(circuit), rel=1e-3)
    assert f"finds {loss_kw(circuit):.1f} kW" in said(case)
    copy = read_feeder(folder / "town.dss", ["line.ac"]).circuit
    assert loss_kw(solved(copy, "")) == pytest.approx(loss_kw(circuit), rel=1e-4)
    with pytest.raises(InputError, match=r"Did you mean 'line\.bc'"):
        read(LOOP, open=["line.bcc"])


def test_a_bank_opens_whole_and_against_its_control(read):
    bank = "".join(f"New Line.p{p} b.{p} c.{p} phases=1 switch=y\n" for p in (1, 2, 3))
    case = read(bank + "New Swtcontrol.s Line.p1 1 action=close", open=["line.p1"])
    assert branch(case, "line.p1")["normally_open"]


def test_lengths_types_and_poles(read):
    spans = "".join(f"New Line.s{i} p{i} p{i + 1} main 24 units=m\n" for i in range(10))
    case = read(f"""New Line.own b d length=2 units=miles r1=0.1 x1=0.1
        New Line.edited b e main 3
        ~ rmatrix=[1|0 1|0 0 1]
        New Line.copy like=own bus1=b bus2=f
        New Line.charged b g r1=0.2 x1=0.1 c1=300 c0=300 units=km
        New Line.unitless b h r1=0.05 x1=0.04 c1=80 c0=80
        New Line.default b i r1=3e-4 x1=4e-4 length=100 units=m
        New Linecode.3p_ug_al r1=0.2 x1=0.1 c1=0 c0=0 units=km
        New Line.named b j 3p_ug_al
        New Line.stub b p0 switch=y
        {spans}""")
    lengths, zones = (column(case.branches, name) for name in ("length_km", "zone"))
    assert [lengths[f"line.{n}"] for n in ("own", "edited", "copy")] == [3.218688, 3, 3.218688]
    cables = [name for name, zone in zones.items() if zone == "underground"]
    assert cables == ["line.charged", "line.unitless", "line.named"]
    assert ", ".join(cables) in assumed(case)
    poles = column(case.branches, "poles")
    assert sum(poles[f"line.s{i}"] for i in range(10)) in (4, 5)
    overhead_km = sum(km for name, km in lengths.items() if zones[name] == "overhead")
    assert (poles["line.head"], sum(poles.values())) == (40, np.ceil(overhead_km * 20))


def test_defaults_of_the_engine_are_not_fault_data(read):
    case = read("""Line.head.pctperm=100
        Line.ac.faultrate=0.4
        Line.ab.faultrate=0.1 pctperm=20""")
    rates = column(case.branches, "failure_rate_per_yr")
    assert rates == pytest.approx({"line.head": 0.13, "line.ab": 0.065 * 1.5, "line.ac": 0.4})
    assert "no pctperm is given: line.ac" in assumed(case) and "ignored: line.ab" in said(case)


def test_unstated_ratings_leave_room_for_the_peak(read, solved):
    more = """New Load.big phases=1 bus1=a.2 kv=7.2 kw=3000
        New Linecode.rated r1=0.3 x1=0.4 units=km normamps=400
        New Line.rated sub d rated 0.1
        New Load.d bus1=d kw=9000
        New Line.switch b e switch=y
        New Line.tie b c main enabled=no"""
    case, circuit = read(more), solved(more)
    circuit.Circuit.SetActiveElement("line.head")
    most_a = max(circuit.CktElement.CurrentsMagAng()[::2])
    amps = case.branches.set_index("id")["rating_kva"].dropna() / 3**0.5 / 12.47
    expected = {"line.head": 1.25 * most_a, "line.ab": 400, "line.ac": 400, "line.rated": 400}
    assert amps.to_dict() == pytest.approx(expected, rel=1e-3)
    assert "default: line.ab, line.ac." in assumed(case) and "peak: line.head." in assumed(case)


def test_units_are_what_the_engine_runs_or_could(read, solved):
    more = """New Generator.idle bus1=b kw=0 kva=500 pf=0.8
        New Generator.held bus1=b kw=200 dispmode=price dispvalue=999
        New Storage.capped bus1=b kwrated=500 kva=250 state=discharging
        New PVSystem.curtailed bus1=a kva=500 pmpp=500 %pmpp=60"""
    case = read(more)
    assert case.generators[["technology", "kw"]].to_numpy().tolist() == [
        ["diesel", 400],
        ["diesel", 200],
        ["pv", 300],
        ["running-battery", 250],
    ]
    assert peak(case)[0] == pytest.approx(loss_kw(solved(more)), rel=0.002)


def hours_of(circuit, count):
    """The engine's load and loss in each hour of a day."""
    circuit.Text.Command("set mode=daily stepsize=1h number=1 tolerance=1e-8")
    for _ in range(count):
        circuit.Solution.Solve()
        yield drawn_kw(circuit, "load"), loss_kw(circuit)


DAY = " ".join(str(0.5 + hour % 7 / 4) for hour in range(24))
SHAPES = {
    "above one": f"mult=[{DAY}]\nLoad.b.daily=s",
    "below one": f"mult=[{DAY}] pbase=4 action=normalize\nLoad.b.daily=s",
    "in kW": f"mult=[{DAY}] useactual=y\nLoad.b.daily=s kw=10 pf=0.9\nSet loadmult=0.8",
    "in kW and kvar": f"mult=[{DAY}] qmult=[{DAY}] useactual=y\nLoad.b.daily=s kw=9 kvar=1",
    "fixed": f"mult=[{DAY}]\nLoad.b.daily=s status=fixed",
    "uneven hours": "npts=3 interval=0 hour=[1 7 24] mult=[0.5 1.5 1]\nLoad.b.daily=s",
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_a_load_draws_in_each_hour_what_it_does_in_the_engine(read, solved, shape):
    more = f"Disable Load.c\nNew Loadshape.s npts=24 interval=1 {shape}"
    case = read(more)
    kw, losses_kw = np.array(list(hours_of(solved(more), 24))).T
    (load,) = case.loads.itertuples()
    profile = case.profiles[load.profile][:24].to_numpy() if load.profile else np.ones(24)
    assert load.peak_kw * profile == pytest.approx(kw, rel=1e-4)
    assert profile.max() <= 1
    if profile.max() == 1:
        assert peak(case)[0] == pytest.approx(losses_kw.max(), rel=0.005)


def test_many_shapes_are_grouped(read, solved):
    rng = np.random.default_rng(1)
    kinds = rng.uniform(0.2, 0.9, (3, 24))
    more = "Disable Load.*\n" + "".join(
        f"New Loadshape.s{i} npts=24 mult={(kinds[i % 3] + rng.uniform(0, 0.1, 24)).tolist()}\n"
        f"New Load.h{i} bus1={'abc'[i % 3]} kw={20 + i} daily=s{i}\n"
        for i in range(45)
    )
    case = read(more)
    kw, losses_kw = np.array(list(hours_of(solved(more), 24))).T
    assert case.loads["profile"].nunique() == 20
    total_kw = case.profiles[case.loads["profile"]].to_numpy()[:24] @ case.loads["peak_kw"]
    assert total_kw == pytest.approx(kw, rel=1e-4)
    found = evaluate(case).baseline["loss_kwh_per_yr"]
    assert found == pytest.approx(365 * losses_kw.sum(), rel=0.01)
    assert "of their summed peaks" in said(case)


def test_a_utility_model_with_allocated_and_metered_homes(read, solved, folder):
    written(folder, "\n".join(["0.25", "0.75"] * 48), "profiles/home.csv")
    homes = "".join(
        f"""New Transformer.p{p} xfmrcode=pole buses=[b.{p} s{p}.1.0 s{p}.0.2]
        New Line.drop{p} bus1=s{p}.1.2 bus2=h{p}.1.2 linecode=triplex Length=0.03 Units=km switch=n
        New Load.m{p} conn=wye bus1=h{p}.1 kV=0.12 Vminpu=0.8 kW=9 kvar=2 Phases=1 yearly=home
        New Load.a{p} phases=1 bus1=h{p}.2 kv=0.12 xfkva=20 pf=0.976 vminpu=0.8
        Load.a{p}.AllocationFactor=0.46
        """
        for p in (1, 2, 3)
    )
    more = f"""New Loadshape.home npts= 96 interval=0.25 mult = (file=profiles/home.csv)
        New XfmrCode.pole phases=1 windings=3 kvs=[7.2 .12 .12] kvas=[25 25 25] %rs=[.6 1.2 1.2]
        ~ xhl=2 xht=2 xlt=1.4 %noloadloss=0.2
        New Linecode.triplex nphases=2 Faultrate=0.1 units=km rmatrix=(1|.3 1) xmatrix=(.5|.4 .5)
        {homes}
        New Energymeter.m element=line.head term=1 option=R PhaseVolt=yes
        Set Voltagebases=[0.12, 0.208, 7.2, 12.47]
        Calcvoltagebases"""
    case = read(more + "\nSolve mode=yearly stepsize=15m number=35040\nPlot Profile Phases=All")
    assert peak(case)[0] == pytest.approx(loss_kw(solved(more)), rel=0.005)
    assert column(case.loads, "peak_kw")["a1"] == pytest.approx(20 * 0.46 * 0.976)
    assert set(case.profiles["home"]) == {0.5}
    assert " pu on phase 1 of bus h" in said(case) or " pu on phase 2 of bus h" in said(case)
    copy = read(read_feeder(folder / "town.dss").circuit, "")
    assert peak(copy) == pytest.approx(peak(case))


def test_a_load_that_draws_less_than_it_states_is_reported(read, solved):
    more = "Load.b.kv=24.9"
    assert f"1,500 kW, but draw {drawn_kw(solved(more), 'load'):,.0f} kW" in said(read(more))
    assert "but draw" not in said(read())


def test_the_worst_phases_are_stated(read, solved):
    more = "New Load.one phases=1 bus1=b.3 kv=7.2 kw=1500\nSet voltagebases=[12.47]\nCalcv"
    circuit = solved(more)
    volts = sorted(zip(circuit.Circuit.AllBusMagPu(), circuit.Circuit.AllNodeNames(), strict=True))
    low, high = (f"{pu:.3f} pu on phase {n[-1]} of bus {n[:-2]}" for pu, n in (volts[0], volts[-1]))
    assert f"lowest voltage of {low}, and a highest of {high}." in said(read(more))


def test_a_delta_system_is_measured_between_phases(read, solved):
    """One corner is grounded, so its phases are at 0 and 1.7 pu to ground."""
    more = """New Transformer.t buses=[b d] conns=[wye delta] kvs=[12.47 4.8] kvas=[2000 2000]
        New Transformer.r1 phases=1 buses=[d.1.2 r.1.2] kvs=[4.8 4.8] kvas=[2000 2000] xhl=0.1
        New Transformer.r2 like=r1 buses=[d.3.2 r.3.2]
        New Line.jumper d.2 r.2 phases=1 r1=1e-3 r0=1e-3 x1=0 x0=0
        New Reactor.corner phases=1 bus1=d.1 r=1 x=0
        New Line.e r e main 2
        New Load.e phases=1 bus1=e.2.3 kv=4.8 kw=500"""
    circuit = solved(more)
    circuit.Circuit.SetActiveBus("e")
    volts = np.array(circuit.Bus.Voltages()).view(complex)
    pairs = {f"{a} and {b}": abs(volts[a - 1] - volts[b - 1]) for a, b in ((1, 2), (1, 3), (2, 3))}
    worst = min(pairs, key=pairs.get)
    text = said(read(more))
    assert f"of {pairs[worst] / 4800:.3f} pu between phases {worst} of bus e" in text
    assert "highest of 1.02" in text
