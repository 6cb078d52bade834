"""Weather that is independent from step to step, as tables of states.

Each model is first cut into some hundreds of cells, each with its exact probability, and these
are then reduced to a few scenarios with the same mean.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.settings.weather import (
    BetaSun,
    ClearDay,
    OutputStates,
    StateModel,
    WeibullSun,
    WeibullWind,
    by_period,
)
from .arma import cycle_positions
from .pv_power import RATED_W_M2, clear_day, pv_power
from .wind_power import POWER_CURVES

CELLS = 800
States = tuple[Floats, Floats]
"""Outputs per unit and their probabilities."""


@dataclass(frozen=True)
class StateTable:
    """In step t the output is `output_pu[period[t], s]` with `probability[period[t], s]`.

    A period with fewer states than the table has columns is padded with probability 0.
    """

    period: Ints
    output_pu: Floats
    probability: Floats

    @property
    def mean_pu(self) -> Floats:
        """The expected output in each step."""
        return np.asarray((self.output_pu * self.probability).sum(axis=1)[self.period])

    def draw(self, rng: np.random.Generator) -> Floats:
        """One output for each step, stratified so that each period's states come in proportion."""
        order = np.lexsort((rng.random(len(self.period)), self.period))
        period, count = self.period[order], np.bincount(self.period)
        rank = np.arange(len(order)) - (np.cumsum(count) - count)[period]
        chance = (rank + rng.random(len(order))) / count[period]
        reached = np.cumsum(self.probability, axis=1)
        state = (reached[period] < (chance * reached[period, -1])[:, None]).sum(axis=1)
        drawn = np.empty(len(order))
        drawn[order] = self.output_pu[period, state]
        return drawn


def weibull_fit(mean: float, std: float) -> tuple[float, float]:
    """Shape `k = (σ/μ)^−1.086` and scale `c = μ / Γ(1 + 1/k)` of a Weibull distribution.

    μ, σ and c share a unit, m/s or W/m². Source: the simulation studies.
    """
    shape = (std / mean) ** -1.086
    return shape, mean / math.gamma(1 + 1 / shape)


def beta_fit(mean: float, std: float) -> tuple[float, float]:
    """The Beta distribution on 0 to 1 with this mean μ and deviation σ, both per unit.

    By the method of moments, `α = μ n` and `β = (1 − μ) n`, with `n = μ (1 − μ) / σ² − 1`.
    """
    total = mean * (1 - mean) / std**2 - 1
    return mean * total, (1 - mean) * total


def reduce_scenarios(output_pu: Floats, probability: Floats, count: int) -> States:
    """At most `count` scenarios with the same mean, by k-means.

    From four scenarios up, no output and full output stay scenarios of their own: a calm hour
    is what decides reliability, and an average would hide it.
    """
    kept = probability > 1e-15
    output, member = np.unique(output_pu[kept], return_inverse=True)
    chance = np.bincount(member, probability[kept]) / probability[kept].sum()
    if len(output) <= count:
        return output, chance
    apart = ((output == 0) | (output == 1)) & (count >= 4)
    rest, weight = output[~apart], chance[~apart]
    groups = count - int(apart.sum())
    # Spacing by the cube root of the density is near the optimum already (Panter and Dite).
    spread = np.cumsum(np.cbrt(weight * np.gradient(rest) ** 2))
    group = np.minimum(groups - 1, (spread / spread[-1] * groups).astype(np.int64))
    for _ in range(5):
        mass, moment = np.bincount(group, weight), np.bincount(group, weight * rest)
        mass, centre = mass[mass > 0], moment[mass > 0] / mass[mass > 0]
        group = np.searchsorted((centre[1:] + centre[:-1]) / 2, rest)
    output, chance = np.append(output[apart], centre), np.append(chance[apart], mass)
    order = np.argsort(output)
    return output[order], chance[order]


def daily_figures(model: StateModel) -> list[list[float]]:
    """The model's figures for each equal period of the day; one empty row if it has none."""
    match model:
        case BetaSun():
            return by_period(model.mean_w_m2, model.std_w_m2)
        case WeibullSun():
            return by_period(model.mean_w_m2, model.std_w_m2, model.drop_below_load_pu)
        case WeibullWind():
            return by_period(model.mean_m_s, model.std_m_s, model.drop_below_load_pu)
    return [[]]


@lru_cache(maxsize=32)
def state_table(model: StateModel, steps: int, step_h: float) -> StateTable:
    """A model's states in each of `steps` steps from midnight on 1 January."""
    middle_h = (np.arange(steps) + 0.5) * step_h
    rows = daily_figures(model)
    period = (middle_h % 24 / 24 * len(rows)).astype(np.int64)
    match model:
        case OutputStates():
            given = np.array(model.output_pu), np.array(model.probability)
            states = [reduce_scenarios(*given, len(model.output_pu))]
        case BetaSun():
            states = [_beta(model, *row) for row in rows]
        case WeibullSun():
            states = [_weibull_sun(model, *row) for row in rows]
        case WeibullWind():
            states = [_weibull_wind(model, *row) for row in rows]
        case ClearDay():
            month = cycle_positions(math.ceil(steps * step_h - 1e-6))[middle_h.astype(int)] // 24
            noon_w_m2 = model.peak_w_m2 * np.array(model.monthly) / max(model.monthly)
            clear_w_m2 = noon_w_m2[month] * clear_day(middle_h - step_h / 2, step_h)
            levels, period = np.unique(clear_w_m2.round(3), return_inverse=True)
            states = [_noisy(model, level) for level in levels]
    output_pu, probability = np.zeros((2, len(states), max(len(row[0]) for row in states)))
    for row, (output, chance) in enumerate(states):
        output_pu[row, : len(output)], probability[row, : len(output)] = output, chance
    return StateTable(period.astype(np.int64), output_pu, probability)


def _certain(output_pu: Floats) -> States:
    return output_pu.reshape(1), np.ones(1)


def _beta(model: BetaSun, mean_w_m2: float, std_w_m2: float) -> States:
    from scipy.special import betainc  # slow to import, and most cases never need it

    if not mean_w_m2 or std_w_m2 < 1e-4 * model.max_w_m2:
        return _certain(pv_power(mean_w_m2, model.threshold_w_m2))
    a, b = beta_fit(mean_w_m2 / model.max_w_m2, std_w_m2 / model.max_w_m2)
    edges = np.linspace(0, 1, CELLS + 1)
    chance = np.diff(betainc(a, b, edges))
    # Each cell stands at its own mean, since the density may be infinite at either end.
    moment = mean_w_m2 * np.diff(betainc(a + 1, b, edges))
    kept = chance > 1e-12
    output_pu = pv_power(moment[kept] / chance[kept], model.threshold_w_m2)
    return reduce_scenarios(output_pu, chance[kept], model.scenarios)


def _noisy(model: ClearDay, clear_w_m2: float) -> States:
    if not clear_w_m2 or not model.noise_w_m2:
        return _certain(pv_power(clear_w_m2, model.threshold_w_m2))
    deviate = np.linspace(-6, 6, CELLS + 1)
    density = np.exp(-(deviate**2) / 2)
    output_pu = pv_power(clear_w_m2 + model.noise_w_m2 * deviate, model.threshold_w_m2)
    return reduce_scenarios(output_pu, density / density.sum(), model.scenarios)


def _weibull_wind(model: WeibullWind, mean_m_s: float, std_m_s: float, load_pu: float) -> States:
    curve = POWER_CURVES[model.curve]
    turbine = model.cut_in_m_s, model.rated_m_s, model.cut_out_m_s
    if not mean_m_s or std_m_s < 1e-4 * mean_m_s:
        return _certain(curve(mean_m_s, *turbine))
    shape, scale = weibull_fit(mean_m_s, std_m_s)
    edges = np.concatenate([[0], np.linspace(*turbine[:2], CELLS + 1), turbine[2:]])
    with np.errstate(over="ignore"):
        above = np.exp(-((edges / scale) ** shape))
    output_pu = np.append(curve((edges[1:] + edges[:-1]) / 2, *turbine), 0.0)
    states = reduce_scenarios(output_pu, -np.diff(above, append=0), model.scenarios)
    return _from_load(*states, load_pu)


def _weibull_sun(model: WeibullSun, mean_w_m2: float, std_w_m2: float, load_pu: float) -> States:
    """Each cell stands at its own mean: `∫₀ˣ I f(I) dI = μ P(1 + 1/k, (x/c)^k)`.

    P is the regularised incomplete gamma function. All above 1000 W/m² gives rated power.
    """
    from scipy.special import gammainc  # slow to import, and most cases never need it

    if not mean_w_m2 or std_w_m2 < 1e-4 * mean_w_m2:
        return _certain(pv_power(mean_w_m2, model.threshold_w_m2))
    shape, scale = weibull_fit(mean_w_m2, std_w_m2)
    with np.errstate(over="ignore"):
        reduced = (np.linspace(0, RATED_W_M2, CELLS + 1) / scale) ** shape
    chance = np.diff(-np.expm1(-reduced))
    moment = mean_w_m2 * np.diff(gammainc(1 + 1 / shape, reduced))
    kept = chance > 1e-12
    output_pu = np.append(pv_power(moment[kept] / chance[kept], model.threshold_w_m2), 1.0)
    chance = np.append(chance[kept], np.exp(-reduced[-1]))
    return _from_load(*reduce_scenarios(output_pu, chance, model.scenarios), load_pu)


def _from_load(output_pu: Floats, chance: Floats, load_pu: float) -> States:
    kept = output_pu >= min(load_pu, output_pu.max())  # the best scenario always stays
    return output_pu[kept], chance[kept] / chance[kept].sum()
