import math

import pytest

import dgsite
from dgsite.cases.io.plans import load_plan
from tests.network_files import (
    MATPOWER,
    OPENDSS,
    opendss_solution,
    pandapower_loss_kw,
    peak,
    written,
)

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
KEYS = (
    *("dri_kw", "storm_weighted_ens_kwh", "storm_cvar_kwh", "saifi", "saidi_h", "eens_kwh_per_yr"),
    *("lole_h_per_yr", "loss_kw", "loss_kwh_per_yr", "npv_cost"),
)
RUNNING = {"costs.energy_per_kwh": 0.25, "technologies.battery.standby": False}


def plan_at(*buses):
    technologies = ("gas", "pv", "wind", "battery")
    return [
        {"bus": buses[i % len(buses)], "technology": t, "kw": 60}
        for i, t in enumerate(technologies)
    ]


@pytest.fixture
def awkward(tmp_path):
    """A case with a tap typed backwards, two levels, a busbar, and names that OpenDSS confuses."""
    case = dgsite.import_case(written(tmp_path, MATPOWER, "four.m"), RUNNING)
    names = {"5": "5", "7": "bus a.1", "8": "Bus A.1x", "9": "bus_a_1"}

    def renamed(table, *columns):
        return table.assign(**{column: table[column].map(names) for column in columns})

    branches = renamed(case.branches, "from_bus", "to_bus")
    return case.replace(
        {"technologies.gas.power_factor": 0.9, "technologies.battery.power_factor": 0.95},
        branches=branches.assign(
            tap_pu=[1, 0.97, 1, 1], r_ohm=[0, 0.9, 1.2, 1], x_ohm=[0, 0.6, 0, 1]
        ),
        loads=renamed(case.loads, "bus"),
        buses=renamed(case.buses, "bus").assign(kv=[11, 11, 33, 11]),
        candidates=renamed(case.candidates, "bus"),
    )


def test_two_commands_give_a_first_plan(cli, tmp_path):
    shown = cli("import", written(tmp_path, MATPOWER, "four.m"), "--out", "my feeder").stdout
    provenance = dgsite.load_case("my feeder").settings.provenance
    for line in (*provenance.assumed, *provenance.simplified):
        assert line in " ".join(shown.split())
    assert max(map(len, shown.splitlines())) <= 80
    assert shown.endswith(
        "dgsite optimize 'my feeder' --objective eens --budget-kw 200 --max-sites 3\n"
    )
    found = cli("optimize", "my feeder", "--objective", "eens", "--budget-kw", 200, "--json").json
    assert found["metrics"]["eens_kwh_per_yr"] < found["baseline"]["eens_kwh_per_yr"]


def test_every_index_responds_to_a_plan(tmp_path):
    substation = {"sources.0.transformer_kw": 850}
    case = dgsite.import_case(written(tmp_path, MATPOWER, "four.m"), substation)
    result = dgsite.evaluate(case, plan_at("9"))
    assert not result.missing
    assert any("economic dispatch gas stands by" in note for note in result.notes)
    assert all(0 < result.baseline[key] < math.inf for key in KEYS)
    assert result.metrics["mri"] < 0 < result.metrics["capital_cost"]


def test_the_cases_limit_on_sites_binds_unless_one_is_given(tmp_path):
    case = dgsite.import_case(written(tmp_path, MATPOWER, "four.m"), {"limits.max_sites": 1})
    options = {"budget_kw": 300, "technologies": "pv", "step_kw": 100, "max_kw": 100}
    one, more = (dgsite.optimize(case, "loss", max_sites=n, **options) for n in (None, 3))
    assert (len(one.plan), len(more.plan)) == (1, 3)
    assert [any("max_sites" in note for note in r.notes) for r in (one, more)] == [True, False]


def test_import_options(cli, tmp_path):
    path = written(tmp_path, MATPOWER, "four.m")
    found = cli(
        "import", path, "--out", "a.xlsx", "--set", "operation.switching_h=2", "--json"
    ).json
    assert (found["buses"], found["peak_kw"], found["out"]) == (4, 900, "a.xlsx")
    assert found["assumed"] and found["simplified"]
    assert dgsite.load_case("a.xlsx").settings.operation.switching_h == 2
    assert "--force" in cli("import", path, "--out", "a.xlsx", code=2).stderr
    assert "Nothing was written" in cli("import", path).stdout


@pytest.mark.parametrize(
    ("name", "advice"),
    [("load.csv", "import-profiles"), ("site.epw", "import-profiles"), ("net.p", "pickle")],
)
def test_other_files_get_advice(cli, tmp_path, name, advice):
    assert advice in cli("import", written(tmp_path, "x", name), "--out", "case", code=2).stderr
    assert not (tmp_path / "case").exists()


def test_a_whole_network_solves_alike_in_pandapower(awkward, tmp_path):
    pp, plan = pytest.importorskip("pandapower"), plan_at("Bus A.1x", "bus_a_1")
    net = pp.from_json(str(dgsite.export_plan(awkward, plan, tmp_path / "net.json")))
    loss_kw, least_pu = peak(awkward, load_plan(awkward, plan))
    assert pandapower_loss_kw(net) == pytest.approx(loss_kw, rel=1e-4)
    assert net.res_bus["vm_pu"].min() == pytest.approx(least_pu, abs=1e-5)
    assert net.storage["max_e_mwh"].tolist() == [0.24]


def test_a_whole_network_solves_alike_in_opendss(awkward, tmp_path):
    pytest.importorskip("opendssdirect")
    plan = plan_at("Bus A.1x", "bus_a_1")
    engine = opendss_solution(dgsite.export_plan(awkward, plan, tmp_path / "net.dss"))
    loss_kw, least_pu = peak(awkward, load_plan(awkward, plan))
    assert engine.Circuit.Losses()[0] / 1000 == pytest.approx(loss_kw, rel=1e-3)
    assert min(engine.Circuit.AllBusMagPu()) == pytest.approx(least_pu, abs=1e-4)


def test_a_plan_goes_onto_the_original_pandapower_network(tmp_path):
    pp = pytest.importorskip("pandapower")
    original = pytest.importorskip("pandapower.networks").create_cigre_network_mv("pv_wind")
    case, plan = dgsite.import_case(original), plan_at("5", "14")
    path = written(tmp_path, pp.to_json(original), "net.json")
    from_file = pp.from_json(str(dgsite.export_plan(case, plan, tmp_path / "new.json", onto=path)))
    for net in (dgsite.export_plan(case, plan, onto=original), from_file):
        assert pandapower_loss_kw(net) == pytest.approx(
            peak(case, load_plan(case, plan))[0], rel=1e-4
        )
        assert len(net.sgen) == len(original.sgen) + 3
    with pytest.raises(dgsite.InputError, match="this is the original"):
        dgsite.export_plan(case, plan, path, onto=path, overwrite=True)
    with pytest.raises(dgsite.InputError, match="it has no bus C"):
        dgsite.export_plan("worked", "plan", onto=original)


def test_a_plan_goes_onto_the_original_opendss_phases(cli, tmp_path):
    pytest.importorskip("opendssdirect")
    lateral = "New Line.one phases=1 bus1=c.2 bus2=d.2\nNew Load.d phases=1 bus1=d.2 kv=7.2 kw=200"
    master = written(tmp_path, OPENDSS + lateral, "my model/town.dss")
    dgsite.import_case(master, RUNNING).save("case")
    written(tmp_path, "bus,technology,kw\nd,pv,90\nb,battery,30\nd,gas,10\nb,diesel,5", "plan.csv")
    said = cli("export", "case", "--plan", "plan.csv", "--onto", master, "--out", "out/new.dss")
    assert "5 kW stand by" in " ".join(said.stdout.split())
    engine, supplied = opendss_solution(tmp_path / "out/new.dss"), {}
    for name in engine.Circuit.AllElementNames():
        engine.Circuit.SetActiveElement(name)
        if ".plan" in name:
            supplied[name, *engine.CktElement.BusNames()] = -sum(engine.CktElement.Powers()[::2])
    assert supplied == pytest.approx(
        {
            ("PVSystem.plan1_pv_2", "d.2"): 90,
            ("Storage.plan2_battery", "b"): 30,
            ("Generator.plan3_gas_2", "d.2"): 10,
            ("Generator.plan4_diesel", "b"): 0,
        },
        rel=1e-3,
    )


def test_export_refuses_what_it_cannot_do(cli):
    assert "impedances" in cli("export", "worked", "--out", "a.dss", code=2).stderr
    assert ".json" in cli("export", "ieee33", "--out", "a.txt", code=2).stderr
    cli("export", "ieee33", "--out", "a.dss")
    assert "--force" in cli("export", "ieee33", "--out", "a.dss", code=2).stderr
