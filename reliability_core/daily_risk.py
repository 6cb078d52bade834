"""A feeder's LOLE in days, which needs the clock: the chance of a shortfall at each day's peak."""

import numpy as np

from cases.arrays import Floats
from reliability_core.adequacy.build import CaseSystems
from reliability_core.adequacy.exact import exact_indices
from reliability_core.adequacy.system import System, as_metrics
from reliability_core.model import Model

_WEATHER_STEPS = 220_000
"""Steps of sampled weather: 25 hourly years."""
_FREE_UNITS = 5
"""Each further unit that both varies and fails doubles the work, and so halves the years."""


class DailyRisk:
    """`lole_d_per_yr` as the adequacy study has it, on fewer years of weather."""

    def __init__(self, model: Model, jobs: int | None = 1) -> None:
        self._units, self._jobs = model.units, jobs
        systems = CaseSystems(model.case, model.units, model.seed)
        self._systems = [systems.system(year) for year in model.years]
        self._weather = systems.weather(max(2, _WEATHER_STEPS // len(model.series.values)), jobs)
        self._sampled = systems.sampled

    def __call__(self, plan_kw: Floats) -> list[dict[str, float]]:
        """For each year, the index, with its standard error where weather is sampled."""
        return [self._year(system, plan_kw) for system in self._systems]

    def _year(self, system: System, plan_kw: Floats) -> dict[str, float]:
        fleet, chosen = system.fleet, self._units.chosen
        kw = np.append(plan_kw * self._units.derating[:chosen], fleet.kw[chosen:])
        varying = (kw > 0) & (fleet.series > 0)
        doublings = max(0, int(np.count_nonzero(fleet.outage_rate[varying])) - _FREE_UNITS)
        sampled = np.isin(fleet.series[varying], self._sampled).any()
        weather = self._weather.first(max(2, len(self._weather) >> doublings) if sampled else 1)
        metrics = as_metrics(exact_indices(system.sized(kw), weather, self._jobs))
        return {key: value for key, value in metrics.items() if key.startswith("lole_d")}
