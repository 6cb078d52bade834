"""The wind that holds LOLE under load growth, with nothing retired."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from tests.dgsite.plots.test_plots import assert_legible
from tests.reference.adequacy import small_case

BREEZE = {"wind": {"kind": "wind", "profile": "breeze"}}


def growing(breeze, growth_per_yr=0.1):
    """Two 55 kW units, each out a tenth of the time, under a flat 100 kW: LOLP is 0.19."""
    profiles = {"load": np.ones(24), "breeze": np.resize(breeze, 24)}
    horizon = {"growth_per_yr": growth_per_yr}
    return small_case([("gas", 55, 2, 0.1)], 100, profiles, technologies=BREEZE, horizon=horizon)


def test_steady_wind_makes_up_what_the_units_lack():
    growth = dgsite.replace_wind(growing([0.25])).growth
    peak_kw = 100 * 1.1 ** np.arange(5)
    assert list(growth["growth_kw"]) == approx(peak_kw - 100)
    assert list(growth["wind_kw"]) == approx(4 * np.maximum(0, peak_kw - 110), rel=1e-4, abs=1e-6)
    assert growth["ratio"][2] == approx(44 / 21, rel=1e-4) and np.isnan(growth["ratio"][0])
    for key in ("to_hold", "after"):
        assert list(growth[f"lole_{key}_h_per_yr"]) == approx([0.19 * 8760] * 5)


def test_a_given_lole_is_held_from_the_first_year():
    growth = dgsite.replace_wind(growing([0.25]), years=2, lole_h_per_yr=100).growth
    assert list(growth["wind_kw"]) == approx([4 * (100 - 55), 4 * (110 - 55)], rel=1e-4)


def test_calm_hours_set_a_floor_and_the_result_says_so():
    result = dgsite.replace_wind(growing([0, 1]), years=3)
    assert list(result.growth["holdable"]) == [True, True, False]
    assert result.growth["lole_floor_h_per_yr"][2] == approx(4380)
    assert "year 3 no amount of wind holds it: calm hours keep LOLE at 4,380" in repr(result)
    assert_legible(result)


@pytest.mark.parametrize(("growth_per_yr", "years"), [(0, 3), (0.1, 1)])
def test_without_growth_there_is_nothing_to_add(growth_per_yr, years):
    result = dgsite.replace_wind(growing([0.25], growth_per_yr), years=years)
    assert "growth" not in {*result.to_json(), *result.figures()}


@pytest.mark.slow
def test_the_wind_found_holds_lole_in_an_adequacy_study():
    row = dgsite.replace_wind("rts79", years=2, weather_years=3).growth.iloc[1]

    def lole_h(kw):
        plan = [{"bus": "system", "technology": "wind", "kw": kw}]
        return dgsite.adequacy("rts79", plan, load_year=2, weather_years=3).metrics["lole_h_per_yr"]

    assert lole_h(row["wind_kw"]) <= 9.3941755 < lole_h(0.999 * row["wind_kw"])
    assert row["growth_kw"] == approx(142_500) and row["wind_kw_se"] > 0


def test_a_feeder_with_no_firm_unit_is_shown_saved_and_reported(cli):
    arguments = "replace-wind", "wind-feeder", "--set", "horizon.growth_per_yr=0.02"
    arguments += "--years", 3, "--weather-years", 3
    shown = cli(*arguments).stdout
    assert "nothing retired" in shown and max(map(len, shown.splitlines())) <= 80
    printed = cli(*arguments, "--json", "--out", "saved").json
    assert printed["rows"] == [] and [row["year"] for row in printed["growth"]] == [1, 2, 3]
    stored = dgsite.load_result("saved")
    assert list(stored.growth["wind_kw"]) == [row["wind_kw"] for row in printed["growth"]]
    assert stored.growth["wind_kw"][2] > 0 and list(stored.figures()) == ["growth"]
    cli("report", "saved")


def test_two_like_sources_need_twice_the_wind():
    one = dgsite.load_case("wind-feeder", {"horizon.growth_per_yr": 0.05})

    def twice(table, *columns):
        return pd.concat([table, table.assign(**{c: table[c] + "'" for c in columns})])

    source = one.settings.sources[0].model_dump()
    two = one.replace(
        {"sources": [source | {"bus": "S'"}, source]},
        branches=twice(one.branches, "id", "from_bus", "to_bus"),
        loads=twice(one.loads, "id", "bus"),
    )
    alone, both = (dgsite.replace_wind(case, years=2, weather_years=2) for case in (one, two))
    assert both.growth["wind_kw"][1] == approx(2 * alone.growth["wind_kw"][1], rel=0.01)
    assert "share the wind by their peak load" in " ".join(both.notes)
