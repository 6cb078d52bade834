import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgsite import load_case
from dgsite.cases.errors import InputError
from dgsite.cases.settings.arma import ArmaWind
from dgsite.hazard_models.weather.arma import WindSites
from tests.arma_theory import autocovariance

SWIFT_CURRENT = load_case("rts79").settings.weather["wind"]


def site(**changes):
    return ArmaWind(**SWIFT_CURRENT.model_dump() | changes)


def years_of(sites, name, years=40, hours=8760):
    return np.array([sites.standardised(name, hours, 1, year) for year in range(years)])


@given(
    st.lists(st.floats(-0.95, 0.95), max_size=3),
    st.lists(st.floats(-1, 1), max_size=3),
    st.floats(0.1, 2),
)
def test_the_autocovariance_is_that_of_statsmodels(roots, ma, noise_sd):
    process = pytest.importorskip("statsmodels.tsa.arima_process")
    polynomial = np.atleast_1d(np.poly(roots))
    model = site(ar=tuple(-polynomial[1:]), ma=tuple(ma), noise_sd=noise_sd)
    expected = process.arma_acovf(polynomial, np.array([1, *ma]), 25, noise_sd**2)
    assert autocovariance(model, 24) == pytest.approx(expected, abs=1e-6 * expected[0])


def test_simulated_series_have_the_theoretical_variance_and_autocorrelation():
    y = years_of(WindSites({"a": SWIFT_CURRENT}), "a")
    theory = autocovariance(SWIFT_CURRENT, 24)
    for lag in (0, 1, 2, 6, 24):
        by_year = (y[:, lag:] * y[:, : y.shape[1] - lag]).mean(axis=1)
        assert abs(by_year.mean() - theory[lag]) < 3.5 * by_year.std(ddof=1) / np.sqrt(len(y))


def test_a_year_starts_in_the_steady_state():
    first = years_of(WindSites({"a": site(ar=(0.98,), ma=())}), "a", 1500, 1)
    assert first.var() == pytest.approx(SWIFT_CURRENT.noise_sd**2 / (1 - 0.98**2), rel=0.12)


@pytest.mark.parametrize("stated", [0, 0.6, -0.4])
def test_unlike_sites_have_the_stated_correlation(stated):
    sites = WindSites({"a": SWIFT_CURRENT, "b": site(ar=(0.5,), correlation={"a": stated})})
    a, b = (years_of(sites, name, 20).ravel() for name in "ab")
    assert np.corrcoef(a, b)[0, 1] == pytest.approx(stated, abs=0.015)
    assert b.var() == pytest.approx(autocovariance(sites.models["b"], 0)[0], rel=0.02)


def test_speeds_follow_the_hourly_means_and_never_go_below_zero():
    means = tuple(np.linspace(0, 23, 24))
    speeds = WindSites({"a": site(mean_m_s=means, sd_m_s=1.0)}).speeds_m_s("a", 8760)
    assert speeds.min() == 0
    assert speeds.reshape(-1, 24).mean(axis=0)[4:] == pytest.approx(means[4:], abs=0.2)


def test_shorter_and_longer_steps_keep_the_energy():
    sites = WindSites({"a": SWIFT_CURRENT})
    hourly = sites.output_pu("a", 48, 1.0)
    assert sites.output_pu("a", 192, 0.25)[::4] == pytest.approx(hourly)
    assert sites.output_pu("a", 16, 3.0) == pytest.approx(hourly.reshape(-1, 3).mean(axis=1))


@pytest.mark.parametrize("ar", [[1.0], [0.6, 0.5], [-1.2], [0, 0, 1.01]])
def test_a_model_that_is_not_stationary_is_refused(ar):
    with pytest.raises(InputError, match=r"weather\.wind.*not stationary"):
        load_case("rts79", {"weather.wind.ar": ar})


@pytest.mark.parametrize(
    ("correlations", "problem"),
    [
        ({"a": {"z": 0.5}}, "not another ARMA model"),
        ({"a": {"a": 0.5}}, "not another ARMA model"),
        ({"a": {"b": 0.5}, "b": {"a": 0.4}}, "another correlation"),
        ({"a": {"b": 0.9, "c": 0.9}}, "no wind can have"),
    ],
)
def test_impossible_correlations_are_refused(correlations, problem):
    with pytest.raises(InputError, match=problem):
        WindSites({name: site(correlation=correlations.get(name, {})) for name in "abc"})
