from itertools import product

import numpy as np
import pandas as pd
import pytest

import dgsite
from dgsite import load_case
from dgsite.cases.io.plans import load_plan
from dgsite.reliability_core.adequacy.exact import exact_lole_h
from dgsite.reliability_core.adequacy.replacement import WindReplacement
from dgsite.reliability_core.adequacy.replacement_tables import front_table, limit_row
from tests.reference.adequacy import small_case, system_of

RTS = load_case("rts79")
BREEZE = {"wind": {"kind": "wind", "profile": "breeze"}}


def rts_year(sites, weather_years, seed=0):
    question = WindReplacement(RTS, load_plan(RTS, None), sites, seed)
    return question.in_year(1, question.systems.weather(weather_years), None, 1)


@pytest.fixture(scope="module")
def rts():
    return dgsite.replace_wind("rts79", years=1)


def test_rts79_needs_the_reference_amounts_of_wind(rts):
    rows = rts.rows.set_index(rts.rows["retired_kw"] / 1000)
    for unit_mw, wind_mw in {12: 58, 20: 86, 50: 283, 76: 540, 100: 900}.items():
        row = rows.loc[unit_mw]
        assert abs(row["wind_kw"] - 1000 * wind_mw) < 2.5 * row["wind_kw_se"] < 70 * wind_mw
        assert 9.393 < row["lole_after_h_per_yr"] <= row["lole_before_h_per_yr"] * (1 + 1e-9)
    assert list(rows.index[~rows["replaceable"]]) == [197, 350, 400]
    assert (rows.loc[197:, "lole_floor_h_per_yr"] > 9.39418).all()
    assert 0.05 < rts.limits["share"][0] < 0.06


def test_the_wind_found_holds_lole_in_a_case_built_with_it(rts):
    case, row = load_case("rts79"), rts.rows.iloc[3]
    count = case.generators["count"] - (case.generators["kw"] == row["retired_kw"])
    retired = case.replace(generators=case.generators.assign(count=count))

    def lole_h(kw):
        plan = pd.DataFrame([{"bus": "system", "technology": "wind", "kw": kw}])
        return exact_lole_h(*system_of(retired, plan)).mean()

    assert lole_h(row["wind_kw"]) <= 9.3941755 < lole_h(row["wind_kw"] * 0.9999)


def test_the_error_of_the_wind_is_its_spread_between_seeds():
    years = [rts_year(["wind"], 8, seed) for seed in range(1, 25)]
    found = np.array([year.least_wind(year.one_of(2))[:2] for year in years])
    assert found[:, 0].std(ddof=1) == pytest.approx(found[:, 1].mean(), rel=0.3)


def test_two_independent_sites_replace_more_than_one_and_correlated_ones_less():
    one, near, far = (rts_year(["wind", *other], 20) for other in ([], ["wind-near"], ["wind-far"]))
    most_kw = [limit_row(year)["retired_kw"] for year in (one, near, far)]
    assert most_kw[0] < most_kw[1] < most_kw[2] and most_kw[2] > 2 * most_kw[0]
    assert far.least_wind(far.one_of(4)).kw < 0.7 * one.least_wind(one.one_of(4)).kw
    assert far.least_wind(far.one_of(6)) and not one.least_wind(one.one_of(7))


def test_the_limit_and_the_front_equal_a_search_of_every_retirement():
    year = rts_year(["wind"], 3)
    every = product(*(range(len(kind.units) + 1) for kind in year.kinds))
    tried = [r for r in every if 0 < year.retired_kw(r) <= 220e3 and year.is_replaceable(r)]
    assert limit_row(year)["retired_kw"] == max(map(year.retired_kw, tried)) < 200e3
    least = [(year.retired_kw(r), year.least_wind(r).kw) for r in tried]
    front = front_table(year, ["wind"])
    assert front["wind_kw"].is_monotonic_increasing and front["retired_kw"].is_unique
    for retired_kw, wind_kw in least:
        reaching = front[front["retired_kw"] >= retired_kw]
        assert reaching.empty or reaching["wind_kw"].min() <= wind_kw * 1.01


def test_the_best_split_beats_a_grid_of_splits():
    year = rts_year(["wind", "wind-far", "wind-near"], 4)
    retired = year.one_of(5)
    shares, found = year.best_split(retired, year.even)
    grid = [np.array([a, b, 5 - a - b]) / 5 for a in range(6) for b in range(6 - a)]
    others = [year.least_wind(retired, split) for split in grid]
    assert shares.sum() == pytest.approx(1)
    assert found.kw <= min(other.kw for other in others if other) * 1.002


def test_a_case_that_can_be_worked_by_hand():
    # Without a 30 kW unit, wind at its weakest must give the 10 kW that the other three lack.
    profiles = {"load": np.ones(24), "breeze": np.tile([0.25, 1], 12)}
    case = small_case([("gas", 30, 4, 0)], 100, profiles, technologies=BREEZE)
    result = dgsite.replace_wind(case)
    row = result.rows.iloc[0]
    assert row["wind_kw"] == pytest.approx(40, rel=1e-4)
    assert (row["lole_without_wind_h_per_yr"], row["lole_floor_h_per_yr"]) == (8760, 0)
    assert result.limits["share"][0] == 1
    halved = dgsite.replace_wind(case, lole_h_per_yr=4380).rows.iloc[0]
    assert halved["wind_kw"] == pytest.approx(10, rel=1e-4)

    profiles["breeze"][0] = 0
    calm = dgsite.replace_wind(case.replace(profiles=pd.DataFrame(profiles)), front=True)
    assert not calm.rows["replaceable"][0] and calm.front.empty
    assert calm.rows["lole_floor_h_per_yr"][0] == pytest.approx(365)
    assert calm.limits["share"][0] == 0


def test_a_spare_unit_needs_no_wind_until_load_has_grown():
    profiles = {"load": np.ones(24), "breeze": np.full(24, 0.5)}
    growth = {"growth_per_yr": 0.1}
    case = small_case([("gas", 50, 3, 0)], 100, profiles, technologies=BREEZE, horizon=growth)
    rows = dgsite.replace_wind(case).rows
    assert list(rows["wind_kw"]) == pytest.approx(200 * (1.1 ** np.arange(5) - 1), rel=1e-4)


@pytest.mark.parametrize("kw", [12_345.0, 400e3])
def test_a_unit_that_never_fails_is_worth_its_rating(kw):
    plan = [{"bus": "system", "technology": "firm", "kw": kw}]
    assert dgsite.adequacy("rts79", plan).metrics["elcc_kw"] == pytest.approx(kw, rel=1e-6)


def test_the_credit_of_a_real_unit_keeps_gen_adequacy_at_the_same_lole():
    peer = pytest.importorskip("gen_adequacy")
    plan = [{"bus": "system", "technology": "gas", "kw": 300e3}]
    credit_mw = dgsite.adequacy("rts79", plan).metrics["elcc_kw"] / 1000
    rts = peer.ieee_rts()
    grown = peer.SingleNodeSystem(
        [*rts.gen_list, peer.Generator(300, 0.96, 1250)], rts.load_profile
    )
    assert grown.lole(credit_mw - 0.01) <= rts.lole() < grown.lole(credit_mw + 0.01)


def test_units_of_awkward_sizes_have_the_limit_of_round_ones():
    def share(kw):
        units = case.generators.assign(kw=kw)
        found = dgsite.replace_wind(case.replace(generators=units), years=1, weather_years=2)
        return found.limits["share"][0]

    case = load_case("rts79")
    kw = case.generators["kw"]
    assert share(kw + np.arange(9) * 0.37) == pytest.approx(share(kw), rel=0.03)
