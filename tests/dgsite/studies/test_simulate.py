import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite import InputError, MissingDataError
from dgsite.reliability_core.simulation.sampler import Sampler
from dgsite.reliability_core.simulation.years import play_years
from tests.small_cases import chain, unit

ARMA = {"model": "arma", "ar": [0.8], "noise_sd": 0.6, "mean_m_s": 7, "sd_m_s": 3}


@pytest.mark.parametrize(
    ("name", "plan", "settings", "goal"),
    [
        ("worked", "plan", {}, {"tolerance": 0.02}),
        ("rbts2-adaptive", "study", {}, {"years": 3001}),
        ("rbts2-mri", "study", {"weather.wind": ARMA, "operation.ties": False}, {"years": 500}),
        ("rbts2-stand-alone", None, {}, {"years": 45}),
        ("ieee33", "wind", {}, {"years": 300}),
    ],
)
def test_results_are_identical_at_any_jobs(name, plan, settings, goal):
    case = dgsite.load_case(name, settings)
    one, three = (dgsite.simulate(case, plan, seed=3, jobs=jobs, **goal) for jobs in (1, 3))
    np.testing.assert_equal(one.metrics, three.metrics)
    assert one.load_points.equals(three.load_points)
    assert one.samples.equals(three.samples)
    assert len(play_years.signatures) == 1  # or some cases would compile it again


def test_a_year_depends_only_on_the_seed_and_its_number():
    few, many, other = (
        dgsite.simulate("worked", "plan", years=years, seed=seed).sample_values[:50, :3]
        for years, seed in ((50, 1), (777, 1), (50, 2))
    )
    assert (few == many).all()
    assert (few != other).any()


def test_the_baseline_meets_the_same_faults_and_outages_of_installed_units():
    case = dgsite.load_case("worked").replace(generators=pd.DataFrame([unit("C", "gas", 90)]))
    result = dgsite.simulate(case, [unit("B", "gas", 200)], years=20_000)
    assert result.baseline == dgsite.simulate(case, years=20_000).metrics
    unpaired = np.hypot(result.metrics["eens_kwh_per_yr_se"], result.baseline["eens_kwh_per_yr_se"])
    assert 200 * result.metrics["eens_kwh_per_yr_per_kw_se"] < unpaired / 3
    assert result.samples["mri"].mean() == approx(result.metrics["mri"], rel=1e-4)


def test_by_default_it_stops_when_both_rules_are_met():
    told = []
    result = dgsite.simulate("rbts2", progress=lambda *news: told.append(news))
    assert (result.outcome, result.years % 8000, result.notes) == ("converged", 0, ())
    assert 0.004 < result.metrics["saidi_h_se"] / result.metrics["saidi_h"] <= 0.005
    assert told[-1][0].startswith(f"{result.years:,} years, EENS ± 0.")
    assert dgsite.simulate("rbts2", digits=1).years < result.years


def test_every_index_has_its_error_interval_and_distribution():
    result = dgsite.simulate("worked", "plan", years=5000)
    plain = {key for key in result.metrics if not key.endswith("_se")} - {"installed_kw"}
    assert {f"{key}_se" for key in plain} < set(result.metrics)
    spread, samples = result.spread.set_index("index"), result.samples
    assert {"saifi", "saidi_h", "caidi_h", "asai", "asui", "eens_kwh_per_yr", "mri"} == {
        *spread.index
    }
    for key in ("saidi_h", "eens_kwh_per_yr"):
        inside = samples[key].between(*spread.loc[key, ["low_95", "high_95"]])
        assert inside.mean() == approx(0.95, abs=0.001)
        assert result.percentiles[key][90] == approx(samples[key].quantile(0.9), rel=0.01)
        assert result.convergence.iloc[-1][[key, f"{key}_se"]].tolist() == approx(
            [result.metrics[key], samples[key].sem()], rel=1e-5
        )
    assert spread.loc["saifi", "zero_share"] == approx(np.exp(-1), abs=0.02)


def test_the_cap_is_stated():
    result = dgsite.simulate("rbts2", digits=3, max_years=20_000)
    assert (result.outcome, result.years) == ("cap", 20_000)
    assert "cap was hit at 20,000 years, before SAIFI, SAIDI and EENS" in result.notes[0]


def test_years_without_a_loss_are_not_taken_for_an_answer():
    result = dgsite.simulate(chain(1, branches={"failure_rate_per_yr": 1e-9}), max_years=40_000)
    assert result.outcome == "cap"
    assert "too few to trust" in " ".join(result.notes)
    assert dgsite.simulate(chain(1, branches={"failure_rate_per_yr": 0})).outcome == "converged"


def test_ctrl_c_keeps_what_has_been_simulated(cli, monkeypatch):
    def impatient(self, first, count, play=Sampler.__call__):
        if first >= 16_000:
            raise KeyboardInterrupt
        return play(self, first, count)

    expected = dgsite.simulate("rbts2", years=16_000).metrics
    monkeypatch.setattr(Sampler, "__call__", impatient)
    printed = cli("simulate", "rbts2", "--json", "--out", "kept", code=130).json
    assert (printed["years"], printed["outcome"]) == (16_000, "interrupted")
    assert dgsite.load_result("kept").metrics == approx(expected)


def test_memory_grows_only_by_the_yearly_results():
    def peak_bytes(years):
        tracemalloc.start()
        dgsite.simulate("rbts2", years=years, jobs=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(2)
    assert (peak_bytes(1_000_000) - peak_bytes(500_000)) / 500_000 < 100


def test_a_horizon_is_simulated_whole():
    result = dgsite.simulate("rbts2-mri", "study", years=95)
    assert (result.years, len(result.samples), len(result.by_year)) == (100, 10, 10)
    assert "rounded up" in result.notes[0]


@pytest.mark.parametrize(
    ("name", "plan", "pictures"),
    [("rbts2-mri", "study", ["by-year"]), ("rbts2-stand-alone", None, ["demand-response"])],
)
def test_a_result_is_saved_and_read_back(tmp_path, name, plan, pictures):
    result = dgsite.simulate(name, plan, years=20)
    again = dgsite.load_result(result.save(tmp_path / "out"))
    assert repr(again) == repr(result)
    assert again.samples.equals(result.samples)
    drawn = {file.stem for file in (tmp_path / "out").glob("*.png")}
    assert drawn == {"distribution", "convergence", *pictures}


def test_the_command_prints_json_or_80_columns(cli):
    printed = cli(
        "simulate", "worked", "--plan", "plan", "--years", 500, "--seed", 4, "--json"
    ).json
    assert printed["years"] == 500
    assert printed["metrics"] == dgsite.simulate("worked", "plan", years=500, seed=4).metrics
    text = cli("simulate", "rbts2-stand-alone", "--years", 5).stdout
    assert "No share of LP8 and LP9" in " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rbts2", "--years", 1), "years is 1"),
        (("rbts2", "--years", 10**9), "whole number from 2 to 50,000,000"),
        (("rbts2", "--years", 100, "--digits", 2), "both years and digits"),
        (("rbts2", "--tolerance", 5), "Give a fraction"),
        (("rbts2", "--digits", 0), "digits is 0"),
        (("rbts2", "--jobs", 0), "jobs is 0"),
        (("rts79",), "dgsite adequacy"),
        (("rbts2-stand-alone", "--set", 'demand_response.loads=["LP88"]'), "Did you mean 'LP8'"),
        (("rbts2-stand-alone", "--set", "operation.islanding=false"), "is an island"),
        (
            ("worked", "--plan", "plan", "--set", "technologies.gas.repair_h=1e-4"),
            "limit of 10,000",
        ),
    ],
)
def test_bad_input_is_refused_with_its_fix(cli, arguments, message):
    assert message in cli("simulate", *arguments, "--json", code=2).json["error"]


def test_missing_data_is_never_a_zero():
    no_faults = {"failure_rate_per_yr": None}
    with pytest.raises(MissingDataError, match="fault data"):
        dgsite.simulate(chain(2, branches=no_faults))
    source = {"bus": "0", "transformer_kw": 300, "transformer_outage_rate": 0.01}
    supply = dgsite.simulate(chain(2, {"sources": [source]}, no_faults), years=200)
    assert "saifi" not in supply.metrics
    assert supply.load_points["loee_kwh_per_yr"].sum() == approx(supply.metrics["loee_kwh_per_yr"])
    nobody = dgsite.simulate(chain(2, loads={"customers": 0}), years=2000)
    assert "saidi_h" not in nobody.metrics
    assert "No load has customers" in repr(nobody)


@pytest.mark.parametrize(("rate", "repair_h"), [(1e6, 1), (1000, 5000)])
def test_too_many_faults_are_refused_at_once(rate, repair_h):
    with pytest.raises(InputError, match="past the simulation's limit"):
        dgsite.simulate(chain(2, branches={"failure_rate_per_yr": rate, "repair_h": repair_h}))
