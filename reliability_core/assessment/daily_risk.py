"""A feeder's LOLE in days, which needs the clock: the chance of a shortfall at each day's peak."""

import numpy as np

from ..adequacy.build import CaseSystems
from ..adequacy.exact import exact_indices
from ..adequacy.system import as_metrics
from ..indices.formula import Reading
from ..model import Model

_WEATHER_STEPS = 220_000
"""Steps of sampled weather: 25 hourly years."""
_FREE_UNITS = 5
"""Each further unit that both varies and fails doubles the work, and so halves the years."""


class DailyRisk:
    """`lole_d_per_yr` as the adequacy study has it, on fewer years of weather."""

    def __init__(self, model: Model, jobs: int | None = 1) -> None:
        self._model, self._units, self._jobs = model, model.units, jobs
        systems = CaseSystems(model.case, model.units, model.seed)
        self._systems = [systems.system(year) for year in model.years]
        self._weather = systems.weather(max(2, _WEATHER_STEPS // len(model.series.values)), jobs)
        self._sampled = systems.sampled

    def __call__(self, reading: Reading) -> list[dict[str, float]]:
        """For each year, the index, with its standard error where weather is sampled."""
        return [self._year(year, reading) for year in self._model.years]

    def _year(self, year: int, reading: Reading) -> dict[str, float]:
        system = self._systems[year - 1]
        fleet, chosen = system.fleet, self._units.chosen
        kw = np.append(reading.plan.kw * self._units.derating[:chosen], fleet.kw[chosen:])
        varying = (kw > 0) & (fleet.series > 0) & (fleet.store < 0)
        doublings = max(0, int(np.count_nonzero(fleet.outage_rate[varying])) - _FREE_UNITS)
        sampled = np.isin(fleet.series[varying], self._sampled).any()
        weather = self._weather.first(max(2, len(self._weather) >> doublings) if sampled else 1)
        metrics = as_metrics(exact_indices(system.sized(kw), weather, self._jobs))
        if self._units.battery.any():  # as in `with_supply`
            most_days = reading.value(self._model.supply(year).lole) / system.peak_h
            metrics["lole_d_per_yr"] = min(metrics["lole_d_per_yr"], most_days)
        return {key: value for key, value in metrics.items() if key.startswith("lole_d")}
