import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import dgsite
from dgsite.cases.settings.weather import WeibullSun
from dgsite.hazard_models.weather.models import state_table
from dgsite.hazard_models.weather.series import case_series
from tests.small_cases import chain


def table(mean_w_m2, std_w_m2, **more):
    model = WeibullSun(model="weibull-sun", mean_w_m2=mean_w_m2, std_w_m2=std_w_m2, **more)
    return state_table(model, 24, 1.0)


def test_exponential_irradiance_has_its_closed_forms():
    # σ = μ gives k = 1 and c = μ, so E min(I, R) = μ (1 − exp(−R/μ)).
    sun = table(400, 400, scenarios=4)
    assert sun.output_pu.shape == (1, 4) and sun.probability.sum() == approx(1)
    assert (sun.output_pu[0, -1], sun.probability[0, -1]) == approx((1, math.exp(-2.5)))
    assert sun.mean_pu == approx(0.4 * (1 - math.exp(-2.5)), rel=1e-9)
    # With the threshold at R, output is (I/R)².
    squared = table(400, 400, threshold_w_m2=1000).mean_pu
    assert squared == approx(2 * 0.4**2 * (1 - 3.5 * math.exp(-2.5)), rel=1e-5)


def test_rayleigh_irradiance_has_its_closed_form():
    scale = 700 / math.gamma(1.5)
    mean_pu = table(700, 700 * 2 ** (-1 / 1.086)).mean_pu
    assert mean_pu == approx(0.7 * math.erf(1000 / scale), rel=1e-9)


@given(st.floats(1, 1500), st.floats(1e-3, 2), st.integers(1, 30))
def test_any_fit_keeps_the_mean_of_the_capped_distribution(mean_w_m2, spread, scenarios):
    shape = spread**-1.086
    light = stats.weibull_min(shape, scale=mean_w_m2 / math.gamma(1 + 1 / shape))
    breaks = np.minimum(999, light.ppf([1e-9, 1e-3, 0.5, 0.999, 1 - 1e-9]))
    with np.errstate(over="ignore"):
        expected = integrate.quad(light.sf, 0, 1000, points=breaks)[0] / 1000
    sun = table(mean_w_m2, spread * mean_w_m2, scenarios=scenarios)
    assert sun.mean_pu == approx(expected, rel=1e-6) and sun.output_pu.shape[1] <= scenarios


def test_each_hour_has_its_own_fit_and_nights_are_dark():
    sun = table([0] * 11 + [400, 300] + [0] * 11, [400] * 12 + [0] * 12)
    assert sun.mean_pu == approx([0] * 11 + [0.4 * (1 - math.exp(-2.5)), 0.3] + [0] * 11)


def test_scenarios_below_the_load_are_dropped_only_on_request():
    every, some = (table(400, 200, scenarios=4, drop_below_load_pu=pu) for pu in (0, 0.3))
    kept = every.output_pu[0] >= 0.3
    assert not kept.all() and some.output_pu[0] == approx(every.output_pu[0, kept])
    assert some.probability[0] == approx(every.probability[0, kept] / (every.probability @ kept))


def test_a_case_reads_it_and_refuses_what_cannot_be_fitted():
    def series(std_w_m2):
        model = {"model": "weibull-sun", "mean_w_m2": [0, 400], "std_w_m2": std_w_m2}
        return case_series(chain(1, {"weather": {"sky": model}}))

    assert series(400).values[:, -1].mean() == approx(0.2 * (1 - math.exp(-2.5)), rel=1e-3)
    with pytest.raises(dgsite.InputError, match="801 against 400 in period 2"):
        series(801)
