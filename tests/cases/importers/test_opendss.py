from pathlib import Path

import pytest

from dgsite import InputError, import_case, optimize
from tests.network_files import OPENDSS, branch, opendss_solution, peak, said, written

pytest.importorskip("opendssdirect")

# Each part loads the phases that it has equally, so the balanced model should be nearly exact.
EQUIPMENT = """
New Transformer.down buses=[b lv] conns=[delta wye] kvs=[12.47 0.48] kvas=[750 750] xhl=5
~ %loadloss=1.2 %noloadloss=0.2 %imag=1 taps=[0.975 1]
New Load.lv bus1=lv kv=0.48 kw=500 kvar=200 vminpu=0.8
New Transformer.three windings=3 buses=[c mid low] kvs=[12.47 4.16 0.4] kvas=[2000 2000 2000]
~ xhl=6 xht=9 xlt=5 %rs=[0.5 0.7 0.9]
New Load.mid bus1=mid kv=4.16 kw=700 kvar=200 vminpu=0.8
New Load.low bus1=low kv=0.4 kw=400 kvar=100 vminpu=0.8
New Transformer.up buses=[far a] kvs=[24.9 12.47] kvas=[1000 1000] xhl=4 taps=[1 1.02]
New Wiredata.w rac=0.4 runits=km gmrac=0.4 gmrunits=cm radius=0.6 radunits=cm
New Linegeometry.g nconds=4 nphases=3 reduce=n
~ cond=1 wire=w x=-1 h=10 units=m cond=2 wire=w x=0 h=11.7 cond=3 wire=w x=1 h=10
~ cond=4 wire=w x=0 h=8
New Line.far bus1=far.1.2.3.0 bus2=end.1.2.3.0 geometry=g length=9 units=km
New Load.end bus1=end kv=24.9 kw=600 kvar=100 vminpu=0.8
New Capacitor.c bus1=c kv=13.2 kvar=450
New Reactor.series bus1=c bus2=r r=0.5 x=2
New Generator.wind1 bus1=r kv=12.47 kw=300 pf=0.95
New PVSystem.roof bus1=lv kv=0.48 kva=100 pmpp=100
"""
SERVICE = """
New Transformer.reg{p} phases=1 buses=[b.{p} reg.{p}] kvs=[7.2 7.2] kvas=[2000 2000] xhl=0.01
~ %loadloss=0.001
New Regcontrol.reg{p} transformer=reg{p} winding=2 vreg=125 band=1 ptratio=60
New Line.tap{p} phases=1 bus1=reg.{p} bus2=t{p}.{p} rmatrix=[2] xmatrix=[1] length=3 units=km
New Transformer.pole{p} phases=1 windings=3 buses=[t{p}.{p} s{p}.1.0 s{p}.0.2] kvs=[7.2 .12 .12]
~ kvas=[100 100 100] %rs=[0.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36
New Line.drop{p} phases=2 bus1=s{p}.1.2 bus2=h{p}.1.2 rmatrix=[.4|.1 .4] xmatrix=[.2|.1 .2]
~ length=0.05 units=kft
New Load.h{p} phases=2 bus1=h{p}.1.2 kv=0.208 kw=90 pf=0.97 vminpu=0.8 vmaxpu=1.2
"""
OPEN_DELTA = """
New Transformer.ra phases=1 buses=[c.1.2 d.1.2] conns=[delta delta] kvs=[12.47 12.47] xhl=0.1
~ kvas=[5000 5000] taps=[1 1.03] %loadloss=0.001
New Transformer.rc like=ra buses=[c.3.2 d.3.2]
New Line.jumper phases=1 bus1=c.2 bus2=d.2 r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0
New Line.de bus1=d bus2=e linecode=main length=4
New Load.e bus1=e kv=12.47 conn=delta kw=1500 kvar=500
"""
AUTO = """
New Autotrans.auto buses=[c d] kvs=[12.47 8.32] kvas=[3000 3000] xhx=4 %rs=[0.4 0.4]
New Load.d bus1=d kv=8.32 kw=2000 kvar=500 vminpu=0.8
"""


@pytest.fixture
def read(tmp_path):
    return lambda more="": import_case(written(tmp_path, OPENDSS + more, "town.dss"))


@pytest.mark.parametrize(
    "more",
    [EQUIPMENT, "".join(SERVICE.format(p=p) for p in (1, 2, 3)), OPEN_DELTA, AUTO],
    ids=["equipment", "service", "open delta", "auto"],
)
def test_losses_agree_where_phases_are_loaded_equally(read, tmp_path, more):
    case, engine = read(more), opendss_solution(tmp_path / "town.dss")
    assert peak(case)[0] == pytest.approx(engine.Circuit.Losses()[0] / 1000, rel=0.005)


def test_what_the_model_states_is_kept(read, tmp_path):
    written(tmp_path, "Bus;X;Y\nSUB;0;0\nA;1,5;2\n", "xy.csv")
    written(tmp_path, "\n".join(f"{hour},{0.5 + hour % 2 / 2}" for hour in range(24)), "Day.CSV")
    case = read("""
        Line.head.faultrate=0.5 pctperm=20 repair=7 normamps=100
        New Line.cable bus1=c bus2=d linecode=main length=2 linetype=ug
        New Loadshape.day npts=24 interval=1 mult=(file=day.csv, col=2)
        Edit Load.b numcust=12 daily=day
        New Load.c kw=50
        New Load.off bus1=b kw=1 enabled=no
        New Relay.r Line.head 1
        New Recloser.r monitoredobj=Line.ab monitoredterm=2
        New Fuse.f Line.ac 1 ratedcurrent=0.1
        New Storage.s bus1=b kwrated=40 kwhrated=90
        New Generator.diesel bus1=c kw=70 pf=1
        New Isource.odd bus1=c amps=0
        Set loadmult=2
        Buscoords XY.csv
        Solve""")
    head = branch(case, "line.head")
    assert head[["failure_rate_per_yr", "repair_h", "device_from"]].tolist() == [0.2, 7, "breaker"]
    assert head["rating_kva"] == pytest.approx(3**0.5 * 12.47 * 100)
    assert branch(case, "line.ab")[["length_km", "device_to"]].tolist() == [1.5, "recloser"]
    assert branch(case, "line.ac")[["length_km", "device_from"]].tolist() == [1, "fuse"]
    assert branch(case, "line.ac")["failure_rate_per_yr"] == 0.065  # not OpenDSS's default
    assert branch(case, "line.cable")[["zone", "poles"]].tolist() == ["underground", 0]
    assert case.loads[["peak_kw", "customers", "profile"]].to_numpy().tolist() == [
        [1800, 12, "day"],
        [100, 20, "assumed-load"],
        [0.4, 0, ""],  # the battery's idling loss
    ]
    assert case.profiles["day"].tolist() == [0.5, 1] * 4380
    assert case.generators[["technology", "kw"]].to_numpy().tolist() == [
        ["running-gas", 70],
        ["battery", 40],
    ]
    assert case.generators["kwh"].iloc[1] == 90
    assert case.buses.set_index("bus").loc["a", ["x", "y"]].tolist() == [1.5, 2]
    assert all(name in said(case) for name in ("load.off", "isource.odd", "twice"))


def test_every_way_of_drawing_a_tie(read):
    spurs = "".join(f"New Line.s{i} bus1=c bus2=e{i} linecode=main\n" for i in range(6))
    case = read(f"""{spurs}
        New Line.t0 bus1=b bus2=e0 switch=y enabled=no
        New Line.t1 bus1=b bus2=e1 switch=y
        Open Line.t1 2
        New Line.t2 bus1=b bus2=e2_OPEN switch=y
        New Line.t3 bus1=b bus2=e3 switch=y
        New Swtcontrol.t3 switchedobj=Line.t3 switchedterm=1 normal=open state=open
        New Line.t4 bus1=b bus2=e4 switch=y
        New Recloser.t4 Line.t4 1 state=open
        New Line.t5 bus1=b bus2=e5 switch=y
        New Swtcontrol.t5 switchedobj=Line.t5 switchedterm=1 action=open
        New Line.lost bus1=x bus2=y
        New Load.lost bus1=y kw=25""")
    ties = case.branches[case.branches["normally_open"]]
    assert ties["to_bus"].tolist() == [f"e{i}" for i in range(6)]
    assert "Loads that no source reaches (25.0 kW) are dropped: lost" in said(case)


def test_phases_that_part_and_meet_again_are_no_loop(read):
    phase = "phases=1 r1=0.01 x1=0.01 r0=0.01 x0=0.01"
    paths = "".join(
        f"New Line.i{p} bus1=c.{p} bus2=m{p}.{p} {phase}\n"
        f"New Line.o{p} bus1=m{p}.{p} bus2=d.{p} {phase}\n"
        for p in (1, 2, 3)
    )
    assert read(paths + "New Load.d bus1=d kw=100").loads["peak_kw"].sum() == 1600


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("New Line.bc b c main 1", "loop 1 of 1 runs through line.ab, line.ac, line.bc"),
        ("New Line.x b d nocode 1", "town.dss, row 10: OpenDSS says: .*nocode"),
    ],
)
def test_issues_name_their_place(read, more, message):
    with pytest.raises(InputError, match=message):
        read(more)


def test_importing_has_no_side_effects(tmp_path, monkeypatch):
    folder, mark = tmp_path / "my feeders" / "nœud", tmp_path / "mark"
    written(folder, OPENDSS, "Sub Folder/Town.DSS")
    master = written(
        folder,
        f"""Compile (sub folder\\town.dss)
        Set editor="{mark}" datapath="{tmp_path}" recorder=yes tracecontrol=yes demandinterval=yes
        New Generator.g bus1=b kw=10 debugtrace=yes
        New Loadshape.s npts=2 mult=[1 2] action=dblsave
        New Energymeter.m Line.head 1 action=save
        Solve mode=yearly
        DOScmd echo > "{mark}"
        Export voltages "{mark}"
        Save circuit dir="{mark}"
        Show voltages
        cd "{tmp_path}"
        """,
        "run me.dss",
    )
    monkeypatch.chdir(folder.parent)
    before = sorted(tmp_path.rglob("*"))
    case = import_case(master.relative_to(folder.parent))
    assert (sorted(tmp_path.rglob("*")), Path.cwd()) == (before, folder.parent)
    assert case.loads["peak_kw"].sum() == 1500
    assert all(word in said(case) for word in ("doscmd", "export", "save", "show", "set editor"))


def test_an_engine_that_hangs_is_stopped(read, monkeypatch):
    monkeypatch.setattr("dgsite.cases.importers.opendss.child.TIME_LIMIT_S", 0.01)
    with pytest.raises(InputError, match="did not finish"):
        read()


@pytest.mark.parametrize(
    ("master", "ties", "loss_error"),
    [
        ("ieee13/IEEE13Nodeckt.dss", 0, -0.124),
        ("ieee123/IEEE123Master.dss", 2, -0.065),
        ("ieee123/IEEE123Switches.dss", 2, -0.065),
        ("ieee8500/Master.dss", 5, -0.054),
    ],
)
def test_ieee_feeders(samples, master, ties, loss_error):
    """The loss errors are those that docs/importing.md gives."""
    path = samples / "opendss" / master
    case, engine = import_case(path), opendss_solution(path)
    assert case.loads["peak_kw"].sum() == pytest.approx(sum(x.kW() for x in engine.Loads), rel=1e-6)
    assert case.branches["normally_open"].sum() == ties
    loss_kw = engine.Circuit.Losses()[0] / 1000
    assert peak(case)[0] / loss_kw - 1 == pytest.approx(loss_error, abs=0.001)


def test_ieee13_optimises(samples):
    case = import_case(samples / "opendss/ieee13/IEEE13Nodeckt.dss")
    result = optimize(case, "loss", budget_kw=500, max_sites=1)
    assert result.metrics["loss_kw"] < 0.85 * result.baseline["loss_kw"]
