import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import dgsite
from dgsite.cases.settings.weather import BetaSun, ClearDay, WeibullWind
from dgsite.hazard_models.weather.models import beta_fit, reduce_scenarios, state_table, weibull_fit
from dgsite.hazard_models.weather.pv_power import clear_day, pv_power
from dgsite.hazard_models.weather.series import case_series
from dgsite.hazard_models.weather.wind_power import (
    linear_power,
    quadratic_coefficients,
    quadratic_power,
)
from tests.small_cases import chain


def test_the_quadratic_curve_has_the_wind_study_s_coefficients():
    assert quadratic_coefficients(14.4, 36) == approx((0.0311, -0.0215, 0.00135), rel=0.005)


@pytest.mark.parametrize(("curve", "midway"), [(linear_power, 0.5), (quadratic_power, 8 / 27)])
def test_a_turbine_runs_between_cut_in_and_cut_out(curve, midway):
    assert curve([0, 4, 8, 12, 24.9, 25, 40], 4, 12, 25) == approx([0, 0, midway, 1, 1, 0, 0])
    output = curve(np.linspace(0, 12, 500), 1, 12, 25)  # this parabola dips below 0
    assert output.min() == 0
    assert (np.diff(output) >= 0).all()


def test_pv_falls_with_the_square_below_its_threshold():
    assert pv_power([-5, 75, 150, 600, 1200], 150) == approx([0, 0.0375, 0.15, 0.6, 1])
    assert pv_power(75) == approx(0.075)


@pytest.mark.parametrize("step_h", [0.25, 1, 3, 24])
def test_a_clear_day_holds_eight_peak_hours_in_any_steps(step_h):
    assert clear_day(np.arange(0, 24, step_h), step_h).sum() * step_h == approx(8)


def test_a_clear_day_is_a_parabola_from_six_to_six():
    assert clear_day([3, 6, 9, 12, 18], 1e-5) == approx([0, 0, 0.75, 1, 0], abs=1e-4)


@given(st.floats(0.2, 0.8), st.floats(0.15, 0.45))
def test_the_fits_return_their_moments(mean, spread):
    fitted = stats.beta(*beta_fit(mean, mean * spread))
    assert (fitted.mean(), fitted.std()) == approx((mean, mean * spread))
    shape, scale = weibull_fit(10 * mean, 20 * mean * spread)
    fitted = stats.weibull_min(shape, scale=scale)
    assert fitted.mean() == approx(10 * mean)
    assert fitted.std() == approx(20 * mean * spread, rel=0.02)  # the shape's formula is a fit


@given(st.integers(0, 10**6), st.integers(1, 12))
def test_reduction_keeps_the_mean_and_from_four_scenarios_the_calm(seed, count):
    rng = np.random.default_rng(seed)
    output_pu = np.clip(rng.normal(0.4, 0.5, 60), 0, 1)
    chance = rng.dirichlet(np.ones(60))
    fewer_pu, probability = reduce_scenarios(output_pu, chance, count)
    assert len(fewer_pu) <= count
    assert (probability.sum(), fewer_pu @ probability) == approx((1, output_pu @ chance))
    if count >= 4:
        assert probability[fewer_pu == 0].sum() == approx(chance[output_pu == 0].sum())


@pytest.mark.parametrize(
    ("curve", "power"), [("linear", linear_power), ("quadratic", quadratic_power)]
)
def test_weibull_scenarios_have_the_integral_s_mean_in_each_period(curve, power):
    model = WeibullWind(model="weibull", mean_m_s=(5, 12), std_m_s=4, curve=curve, scenarios=4)
    mean_pu = state_table(model, 24, 1.0).mean_pu
    for hour, mean_m_s in ((11, 5), (12, 12)):
        shape, scale = weibull_fit(mean_m_s, 4)
        speed = np.linspace(1e-3, 25, 100_001)
        density = stats.weibull_min.pdf(speed, shape, scale=scale)
        expected = integrate.trapezoid(power(speed, 4, 12, 25) * density, speed)
        assert mean_pu[hour] == approx(expected, rel=1e-4)


def test_dropping_scenarios_below_the_load_flatters_the_wind():
    model = WeibullWind(model="weibull", mean_m_s=7, std_m_s=3.5, scenarios=4)
    overstated = state_table(model.model_copy(update={"drop_below_load_pu": (0.4,)}), 24, 1.0)
    assert overstated.output_pu.min() >= 0.4
    assert overstated.probability.sum() == approx(1)
    assert overstated.mean_pu[0] > 2 * state_table(model, 24, 1.0).mean_pu[0]


def test_beta_sun_has_the_integral_s_mean():
    model = BetaSun(model="beta", mean_w_m2=(0, 200), std_w_m2=220, threshold_w_m2=150)
    light = stats.beta(*beta_fit(0.2, 0.22), scale=1000).ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = [0, pv_power(light, 150).mean()]
    assert state_table(model, 2, 12.0).mean_pu == approx(expected, rel=1e-3)


def test_the_clear_day_model_follows_the_month_and_has_no_noise_at_night():
    model = ClearDay(model="clear-day", peak_w_m2=600, monthly=(1,) + (2,) * 11, noise_w_m2=40)
    table = state_table(model, 8760, 1.0)
    noon_pu = 0.6 * (1 - 1 / 108)
    assert table.mean_pu[[0, 12, 31 * 24 + 12]] == approx([0, noon_pu / 2, noon_pu], abs=1e-5)
    output_pu, chance = table.output_pu[table.period[12]], table.probability[table.period[12]]
    assert np.sqrt(chance @ (output_pu - noon_pu / 2) ** 2) == approx(0.04, rel=0.01)


def test_a_case_s_series_share_one_clock_and_keep_their_means():
    weather = {
        "air": {"model": "states", "output_pu": [0, 0.5, 1], "probability": [0.5, 0.3, 0.2]},
        "use": {"model": "weights", "monthly": [0.5] + [1] * 11, "hourly": list(range(24))},
    }
    profiles = pd.DataFrame({"sun": np.arange(96) / 96, "breeze": 0.5})
    series = case_series(chain(1, {"weather": weather}, profiles=profiles))
    values = pd.DataFrame(series.values, columns=series.names)
    assert (len(values), series.step_h, series.year_h) == (35_040, 0.25, 8760)
    assert values["sun"][96 * 200 + 48] == 0.5
    assert values["use"][[4 * 10 + 3, 96 * 31 + 4 * 10]].tolist() == [5, 10]
    assert values["air"].mean() == approx(0.35, abs=1e-4)
    alone = case_series(chain(1, {"weather": {"air": weather["air"]}}, profiles=profiles))
    assert (alone.values[:, -1] == values["air"]).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"model": "sunny"}, "model must be"),
        ({"model": "beta", "mean_w_m2": 100, "std_w_m2": 400}, "no Beta distribution"),
        ({"model": "weibull", "mean_m_s": [5, 6], "std_m_s": [1, 2, 3]}, "equally long"),
        ({"model": "weibull", "mean_m_s": 5, "std_m_s": 2, "rated_m_s": 3}, "must rise"),
        ({"model": "states", "output_pu": [0, 1], "probability": [0.5, 0.4]}, "add up to 0.9"),
        ({"model": "weibull", "mean_m_s": [5] * 48, "std_m_s": 2}, "shorter than the profiles"),
    ],
)
def test_impossible_weather_is_refused(model, message):
    with pytest.raises(dgsite.InputError, match=message):
        case_series(chain(1, {"weather": {"air": model}}))


@pytest.mark.parametrize("name", ["rbts2-mri", "rbts2-adaptive", "rbts2-stand-alone"])
def test_the_studies_variants_keep_the_benchmark_s_network_and_mean_load(name):
    case, benchmark = dgsite.load_case(name), dgsite.load_case("rbts2")
    assert case.branches.equals(benchmark.branches)
    assert case.loads["peak_kw"].equals(benchmark.loads["peak_kw"])
    series = case_series(case)
    mean_kw = case.loads["peak_kw"].sum() * series.values[:, series.names.index("load")].mean()
    assert mean_kw == approx(benchmark.loads["average_kw"].sum(), rel=0.001)
