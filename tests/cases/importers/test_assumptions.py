import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dgsite
from dgsite import InputError
from dgsite.cases.importers.assemble import assemble
from dgsite.cases.importers.feeder import Branch, Bus, Feeder, Load
from dgsite.cases.schema import PROTECTIVE_DEVICES
from tests.network_files import branch, peak


def feeder(parents, kw):
    """Bus i + 1 hangs from bus parents[i] by 1 km, and draws kw[i]."""
    made = Feeder("test", "test.m", "a test", sources={"0": 1.0})
    made.buses = {str(i): Bus(20.0) for i in range(len(parents) + 1)}
    for i, (parent, load_kw) in enumerate(zip(parents, kw, strict=True), 1):
        made.branches.append(Branch(str(i), str(parent), str(i), "overhead", 0.3 + 0.4j))
        made.loads.append(Load(str(i), str(i), float(load_kw), 0.0))
    return made


def test_the_documented_defaults():
    case = assemble(feeder([0, 1, 2, 3, 1], [100, 300, 100, 400, 100]))
    assert case.branches["device_from"].tolist() == ["breaker", "switch", "switch", "", "fuse"]
    columns = ["length_km", "failure_rate_per_yr", "repair_h", "poles", "zone"]
    assert branch(case, "3")[columns].tolist() == [1, 0.065, 5, 20, "overhead"]
    assert case.loads["customers"].tolist() == [20, 60, 20, 80, 20]
    assert case.settings.sources[0].transformer_kw is None
    assert list(case.settings.technologies) == ["gas", "diesel", "pv", "wind", "battery"]
    limits, gas = case.settings.limits, case.settings.technologies["gas"]
    assert (limits.min_voltage_pu, limits.max_voltage_pu, limits.max_export_kw) == (0.95, 1.05, 0)
    assert (gas.dispatch, gas.cost_per_site) == ("economic", 50_000)
    assert set(case.candidates["step_kw"]) == {10}
    assert case.candidates["max_kw"].tolist()[::5] == [1000, 1000, 1000, 1000, 300]
    assert not case.notes
    assumed = " ".join(case.settings.provenance.assumed)
    for word in ("Lengths", "Fault", "Customers", "Profile", "Devices", "Poles", "storm", "Prices"):
        assert word in assumed
    for words in ("0.95 to 1.05 pu", "no export", "economic", "Each site costs 50,000"):
        assert words in assumed


@pytest.mark.parametrize(("km", "crews"), [(25, 1), (26, 2)])
def test_storms_start_on_the_clock_with_crews_to_suit_the_size(km, crews):
    case = assemble(feeder(range(km), [10] * km))
    storms = case.settings.storms
    assert storms.isolation == "switches" and case.settings.operation.site_backup
    assert storms.repair.model_dump() == {"crews": crews, "start_h": 12, "section_h": 5}
    assumed = " ".join(case.settings.provenance.assumed)
    assert all(words in assumed for words in ("only at devices", f"{crews} crew", "Site backup"))


def test_large_units_go_only_on_three_phase_primary_buses():
    made = feeder([0, 1, 1, 1], [1000, 1000, 1000, 1000])
    made.branches[2].phases = frozenset([2])
    made.branches[3].kind, made.branches[3].z_ohm, made.buses["4"].kv = "transformer", 0.001j, 0.4
    candidates = assemble(made).candidates
    assert candidates.groupby("bus")["max_kw"].max().to_dict() == {"1": 4000, "2": 3000, "3": 100}
    assert {*candidates.query("bus == '3'")["technology"]} == {"diesel", "pv", "battery"}


def test_no_substation_is_invented_and_lole_is_one_setting_away():
    made = feeder([0], [1000])
    made.branches[0].failure_rate_per_yr, made.branches[0].repair_h = 0.025, 4.0
    made.loads[0].profile = ""
    case = assemble(made)
    result = dgsite.evaluate(case, [{"bus": "1", "technology": "gas", "kw": 250}])
    assert result.baseline["eens_kwh_per_yr"] == pytest.approx(0.025 * 4 * 1000)
    assert "--set sources.0.transformer_kw=" in result.missing["adequacy"]
    limited = dgsite.load_case(case, {"sources.0.transformer_kw": 900})
    assert dgsite.evaluate(limited).metrics["lole_h_per_yr"] == pytest.approx(8760)


def test_stated_devices_are_not_added_to():
    made = feeder([0, 1, 2, 3, 1], [100, 300, 100, 400, 100])
    made.branches[0].device_to, made.branches[3].device_from = "recloser", "switch"
    case = assemble(made)
    assert case.branches["device_from"].tolist() == ["", "", "", "switch", ""]
    assert not any(line.startswith("Devices") for line in case.settings.provenance.assumed)


def test_parallel_transformers_merge_whichever_way_they_are_typed():
    def with_second(z_ohm, second):
        made = feeder([0], [400])
        made.buses["1"].kv = 0.4
        first = Branch("a", "0", "1", "transformer", z_ohm, 1.05)
        made.branches = [first, *([replace(first, id="b", **second)] if second else [])]
        return assemble(made)

    turned = {"from_bus": "1", "to_bus": "0", "tap_pu": 1 / 1.05, "z_ohm": 0.02 / 0.021**2}
    assert peak(with_second(0.02, turned)) == pytest.approx(peak(with_second(0.01, {})))
    with pytest.raises(InputError, match="runs through a, b"):
        with_second(0.02, {"tap_pu": 1.0})


def test_a_ring_of_busbar_switches_is_no_loop():
    made = feeder([0, 1, 1], [0, 100, 100])
    made.branches[1:] = [Branch(a + b, a, b, "link") for a, b in ("12", "23", "31")]
    assert len(assemble(made).branches) == 3


@settings(max_examples=15)
@given(st.integers(1, 400), st.integers(0, 999), st.booleans())
def test_any_feeder_gets_breakers_and_spread_candidates(size, seed, equal):
    rng = random.Random(seed)
    parents = [rng.randint(max(0, i - rng.choice([1, 5, size])), i) for i in range(size)]
    made = feeder(parents, [20 if equal else rng.uniform(1, 50) for _ in parents])
    for line in made.branches[::3]:
        line.from_bus, line.to_bus = line.to_bus, line.from_bus
    case = assemble(made)
    for end in ("from", "to"):
        heads = case.branches[case.branches[f"{end}_bus"] == "0"]
        assert heads[f"device_{end}"].isin(PROTECTIVE_DEVICES).all()
    sites = case.candidates["bus"].unique()
    assert min(size, 40) <= len(sites) <= 50
    assert len(case.candidates) == 5 * len(sites)
