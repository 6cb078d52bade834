"""Hourly wind speeds from ARMA models: `v = max(0, μ + σ y)`.

    y(t) = Σ ar[i] y(t − 1 − i) + e(t) + Σ ma[j] e(t − 1 − j),  e ~ N(0, noise_sd²)

v, μ and σ are in m/s, t is in hours, and y has no unit. Source: the wind study.
Sites are correlated through their noise. Each year is independent and starts in the steady state.
"""

import math
from collections.abc import Mapping

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.errors import InputError, Issue, suggest
from dgsite.cases.settings.arma import ArmaWind, largest_root
from .wind_power import POWER_CURVES

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_STREAM = 0xA12A
_FORGOTTEN = 1e-8


def memory_h(model: ArmaWind) -> int:
    """Hours after which the series has forgotten a disturbance."""
    root = largest_root(model.ar)
    decay_h = math.ceil(math.log(_FORGOTTEN) / math.log(root)) if root > 0 else 0
    return decay_h + 4 * len(model.ar) + len(model.ma) + 1


class WindSites:
    """The ARMA models among a case's weather, drawn together."""

    def __init__(self, weather: Mapping[str, object]) -> None:
        """Refuses correlations that name no site, disagree, or cannot all hold."""
        self.models = {name: m for name, m in weather.items() if isinstance(m, ArmaWind)}
        self._lead_h = max(map(memory_h, self.models.values()), default=0)
        self._mixing = _mixing(self.models, self._lead_h)

    def standardised(self, name: str, hours: int, seed: int = 0, year: int = 0) -> Floats:
        """One year of y at a site. It does not depend on which other sites are asked for."""
        weights = self._mixing[list(self.models).index(name)]
        noise = np.zeros(self._lead_h + hours)
        for site in np.flatnonzero(weights).tolist():
            stream = np.random.default_rng([_STREAM, seed, year, site])
            noise += weights[site] * stream.standard_normal(len(noise))
        return _filtered(self.models[name], noise)[self._lead_h :]

    def speeds_m_s(self, name: str, hours: int, seed: int = 0, year: int = 0) -> Floats:
        """One year of hourly speeds at a site, from midnight on 1 January."""
        model = self.models[name]
        swing = _cycle(model.sd_m_s, hours) * self.standardised(name, hours, seed, year)
        return np.asarray(np.maximum(0.0, _cycle(model.mean_m_s, hours) + swing))

    def output_pu(
        self, name: str, steps: int, step_h: float, seed: int = 0, year: int = 0
    ) -> Floats:
        """One year of a site's output. Steps of any length take the mean of their hours."""
        model = self.models[name]
        speeds_m_s = self.speeds_m_s(name, math.ceil(steps * step_h - 1e-6), seed, year)
        limits_m_s = (model.cut_in_m_s, model.rated_m_s, model.cut_out_m_s)
        return in_steps(POWER_CURVES[model.curve](speeds_m_s, *limits_m_s), steps, step_h)


def in_steps(hourly: Floats, steps: int, step_h: float) -> Floats:
    """Hourly values as means over steps of another length."""
    if abs(1 / step_h - round(1 / step_h)) < 1e-9:
        return np.repeat(hourly, round(1 / step_h))[:steps]
    so_far = np.append(0, np.cumsum(hourly))
    at_edges = np.interp(np.arange(steps + 1) * step_h, range(len(so_far)), so_far)
    return np.asarray(np.diff(at_edges) / step_h)


def cycle_positions(hours: int) -> Ints:
    """For each hour from midnight on 1 January, `24 × month + hour of the day`, both from 0."""
    year = np.repeat(np.arange(12) * 24, MONTH_DAYS)[:, None] + np.arange(24)
    if hours == 8784:
        year = np.insert(year, MONTH_DAYS[0], year[MONTH_DAYS[0]], axis=0)
    return np.resize(year.ravel(), hours)


def _cycle(figures: float | tuple[float, ...], hours: int) -> Floats | float:
    if not isinstance(figures, tuple):
        return figures
    return np.array(figures)[cycle_positions(hours) % len(figures)]


def _filtered(model: ArmaWind, unit_noise: Floats) -> Floats:
    # The recursion is a banded triangular system. scipy.signal would take far longer to import.
    from scipy.linalg.lapack import dtbtrs

    hours = len(unit_noise)
    averaged = np.convolve(unit_noise, model.noise_sd * np.array([1.0, *model.ma]))[:hours]
    bands = np.tile([1.0, *(-value for value in model.ar)], (hours, 1)).T
    return np.asarray(dtbtrs(bands, averaged, uplo="L", diag="U")[0])


def _response(model: ArmaWind, hours: int) -> Floats:
    """y after one standard deviation of noise at hour 0."""
    return _filtered(model, np.eye(1, hours)[0])


def _mixing(models: Mapping[str, ArmaWind], memory: int) -> Floats:
    """The triangular matrix that turns independent noise into the sites' noise."""
    noise = _stated_correlation(models)
    if np.count_nonzero(noise) == len(models):
        return noise
    # Sites with unlike memories are less correlated than their noise is.
    responses = np.array([_response(model, memory) for model in models.values()])
    responses /= np.linalg.norm(responses, axis=1, keepdims=True)
    np.divide(noise, responses @ responses.T, out=noise, where=noise != 0)
    if not np.isfinite(noise).all() or np.linalg.eigvalsh(noise)[0] < -1e-9:
        first = next(name for name, model in models.items() if model.correlation)
        fix = "Lower them, or state one for every pair: if a follows b and c, b follows c."
        key = f"weather.{first}.correlation"
        problem = "no wind can have all the stated correlations with these ARMA models"
        raise InputError(Issue(problem, fix, "case.toml", None, key))
    # The nudge admits a correlation of exactly 1.
    return np.asarray(np.linalg.cholesky(noise + 2e-9 * np.eye(len(noise))))


def _stated_correlation(models: Mapping[str, ArmaWind]) -> Floats:
    names, issues = list(models), []
    stated = np.eye(len(names))
    for i, (name, model) in enumerate(models.items()):
        for other, value in model.correlation.items():
            key = f"weather.{name}.correlation.{other}"
            if other not in models or other == name:
                fix = suggest(other, set(names) - {name}, 'Name another model = "arma".')
                problem = f"'{other}' is not another ARMA model"
                issues.append(Issue(problem, fix, "case.toml", None, key))
            elif models[other].correlation.get(name, value) != value:
                problem = f"'{other}' states another correlation for this pair"
                issues.append(Issue(problem, "State it once.", "case.toml", None, key))
            else:
                stated[i, names.index(other)] = stated[names.index(other), i] = value
    if issues:
        raise InputError(*issues)
    return stated
