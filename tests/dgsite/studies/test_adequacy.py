from pathlib import Path

import pandas as pd
import pytest

import dgsite

GAS = {"bus": "mill", "technology": "gas", "kw": 200}
WIND = {"bus": "ridge", "technology": "wind", "kw": 600}
BATTERY = {"bus": "town", "technology": "battery", "kw": 300}


def fits_a_terminal(run):
    return max(map(len, run.output.splitlines())) <= 80


def test_adequacy_prints_the_indices(cli):
    metrics = cli("adequacy", "rts79", "--json").json["metrics"]
    assert metrics == pytest.approx(
        {
            "lole_h_per_yr": 9.39418,
            "lole_d_per_yr": 1.36886,
            "loee_kwh_per_yr": 1_176_300,
            "lolf_per_yr": 2.0197,
        },
        rel=2e-5,
    )
    assert dgsite.evaluate("rts79").metrics["lole_h_per_yr"] == metrics["lole_h_per_yr"]


def test_a_later_year_has_the_grown_load():
    case = dgsite.load_case("rts79")
    grown = case.replace(loads=case.loads.assign(peak_kw=2_850_000 * 1.05**2))
    assert dgsite.adequacy(case, load_year=3).metrics == pytest.approx(
        dgsite.adequacy(grown).metrics
    )


@pytest.mark.parametrize(
    ("case", "plan"),
    [("wind-feeder", [GAS, WIND]), ("wind-feeder", [GAS, BATTERY]), ("ieee33", "pv-and-wind")],
)
def test_a_feeder_has_the_figures_of_evaluate(case, plan):
    case = dgsite.load_case(case, {"technologies.battery.kind": "battery"})
    result, evaluated = dgsite.adequacy(case, plan), dgsite.evaluate(case, plan)
    for key in ("lole_h_per_yr", "loee_kwh_per_yr"):
        assert result.metrics[key] == pytest.approx(evaluated.metrics[key], rel=1e-9)
        assert result.baseline[key] == pytest.approx(evaluated.baseline[key], rel=1e-9)
        assert f"{key}_se" not in result.metrics
    assert 0 <= result.metrics["elcc_kw"] < result.plan["kw"].sum()


@pytest.mark.parametrize("method", ["sampling", "sequential"])
def test_a_simulated_feeder_meets_the_convolution(method):
    exact = dgsite.adequacy("wind-feeder", [GAS, WIND], weather_years=50).metrics
    found = dgsite.adequacy("wind-feeder", [GAS, WIND], method=method, tolerance=0.03).metrics
    for key in ("lole_h_per_yr", "lole_d_per_yr", "loee_kwh_per_yr", "lolf_per_yr"):
        error = (found[f"{key}_se"] ** 2 + exact[f"{key}_se"] ** 2) ** 0.5
        assert abs(found[key] - exact[key]) < 3.5 * error


@pytest.mark.parametrize(
    "arguments",
    [
        ("adequacy", "wind-feeder", "--plan", "plan.csv", "--method", "sequential", "--years", 60),
        ("replace-wind", "wind-feeder", "--plan", "plan.csv", "--front", "--weather-years", 5),
    ],
)
def test_results_are_shown_saved_and_read_back(cli, arguments):
    pd.DataFrame([GAS, GAS | {"bus": "ridge", "kw": 60}]).to_csv("plan.csv", index=False)
    assert fits_a_terminal(cli(*arguments))
    printed = cli(*arguments, "--out", "saved", "--json").json
    stored = dgsite.load_result("saved")
    assert stored.to_json().keys() == printed.keys() - {"out"}
    assert repr(stored).startswith(stored.headline()[0])
    assert {file.stem for file in Path("saved").glob("*.png")} == set(stored.figures())


def test_replace_wind_says_what_cannot_be_replaced(cli):
    arguments = "replace-wind", "rts79", "--years", 2, "--weather-years", 4
    shown, rows = cli(*arguments), cli(*arguments, "--json", "--jobs", 1).json["rows"]
    assert fits_a_terminal(shown) and "cannot be replaced" in shown.stdout
    assert rows == cli(*arguments, "--json", "--jobs", 2).json["rows"]
    assert [row["year"] for row in rows] == [1] * 9 + [2] * 9
    assert rows[8]["wind_kw"] is None and rows[8]["lole_floor_h_per_yr"] > 15
    assert rows[9]["lole_before_h_per_yr"] == pytest.approx(22.433, abs=1e-3)


def test_the_front_of_rts79_spreads_wind_as_more_retires():
    front = dgsite.replace_wind("rts79", front=True, weather_years=4).front
    sites = front[["at_wind_kw", "at_wind-far_kw", "at_wind-near_kw"]]
    assert sites.sum(axis=1).to_numpy() == pytest.approx(front["wind_kw"])
    assert list(front["retired_kw"][:2]) == [12e3, 20e3] and front["retired_kw"].max() > 400e3
    assert (front["wind_kw"].diff()[1:] > 0).all() and (front["lole_after_h_per_yr"] < 9.3942).all()
    assert sites.iloc[0].idxmax() == "at_wind-near_kw" and (sites.iloc[-1] > 0).all()


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        (("adequacy", "worked"), "transformer_kw"),
        (("adequacy", "rts79", "--method", "sequental"), "Did you mean 'sequential'"),
        (("adequacy", "rts79", "--years", 100), "simulates no years"),
        (("adequacy", "rts79", "--method", "sampling", "--years", 0), "--years"),
        (("adequacy", "rts79", "--method", "sampling", "--tolerance", 0), "tolerance"),
        (("adequacy", "rts79", "--load-year", 0), "--load-year"),
        (("replace-wind", "rts79", "--weather-years", 10**7), "weather_years"),
        (("replace-wind", "rts79", "--site", "gas"), "not a wind technology"),
        (("replace-wind", "rts79", "--lole-h-per-yr", "nan"), "--lole-h-per-yr"),
        (("replace-wind", "wind-feeder"), "no firm unit"),
        (("replace-wind", "worked"), "no wind technology"),
    ],
)
def test_bad_input_is_named(cli, arguments, problem):
    assert problem in " ".join(cli(*arguments, code=2).stderr.split())


def test_a_figure_that_no_weather_bears_on_has_no_error():
    result = dgsite.adequacy("wind-feeder", [WIND], weather_years=7)
    assert result.baseline["lole_h_per_yr_se"] == 0 < result.metrics["lole_h_per_yr_se"]


def test_each_limited_source_gets_the_wind_for_its_own_units():
    one = dgsite.load_case("wind-feeder")

    def twice(table, *columns):
        return pd.concat([table, table.assign(**{c: table[c] + "'" for c in columns})])

    source = one.settings.sources[0].model_dump()
    two = one.replace(
        {"sources": [source | {"bus": "S'"}, source]},
        branches=twice(one.branches, "id", "from_bus", "to_bus"),
        loads=twice(one.loads, "id", "bus"),
    )
    alone, beside = (dgsite.replace_wind(c, [GAS], weather_years=3).rows for c in (one, two))
    assert beside["wind_kw"][0] == pytest.approx(alone["wind_kw"][0], rel=1e-4)
    assert beside["lole_before_h_per_yr"][0] > alone["lole_before_h_per_yr"][0] + 100
