"""LOLE where wind differs from year to year: quickly for a search, and on fresh years after it.

One year of wind misjudges LOLE by a few per cent. Without storage only each step's distribution
of wind matters, so a few *stratified* years stand for a thousand: at each step they take evenly
spaced ranks among those years, shifted between steps of like load by the golden ratio.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.settings.arma import ArmaWind
from ..adequacy.build import CaseSystems
from ..adequacy.exact import exact_lole_h
from ..adequacy.system import System, WeatherYears
from ..components.plan import Plan
from ..indices.formula import Formula
from ..indices.supply import Supply
from ..model import Model
from ..states.series import States, full_states

MARGIN = 0.005
"""The windiest share of each step's values is left out of the stratified years. That errs on the
safe side by more than a thousand years can err, and only where wind bears on LOLE."""
_YEARS, _VALUES = 1000, 20_000_000
_FITTING_SEED = 2**64
"""Past every seed that a user can give, so that no reported year is among them."""
_LEVELS = 16
"""Of output, for each stratified year. Rounding to them lets states merge."""
_GOLDEN = (5**0.5 - 1) / 2


class WindYears:
    """The years of weather that a model's units meet."""

    def __init__(self, model: Model) -> None:
        self._model, case = model, model.case
        self._systems = CaseSystems(case, model.units, model.seed)
        weather, names = case.settings.weather, model.series.names
        # On a feeder every other weather model is crossed exactly with the load.
        self._columns = [
            column
            for column in self._systems.sampled
            if case.generation_only or isinstance(weather[names[column]], ArmaWind)
        ]
        values = len(model.series.values) * max(1, len(self._systems.sampled))
        self.years = int(np.clip(_VALUES // values, 2, _YEARS)) if self._columns else 0
        """How many are drawn; 0 where nothing is sampled."""
        self._system = {year: self._systems.system(year) for year in model.years}

    def fresh_lole_h(self, plan: Plan, year: int, jobs: int | None) -> Floats:
        """LOLE in each of the years that `adequacy` draws at this seed. No search sees them."""
        return exact_lole_h(self._sized(plan.kw, year), self._fresh, jobs)

    def feeder_lole(self, year: int, count: int) -> Formula:
        """A feeder's LOLE on `count` stratified years."""
        model, series = self._model, self._model.series
        used = np.union1d(model.loads(1).kind_series, model.units.series).tolist()
        parts = []
        for pu in self._stratified(count):
            values = series.values.copy()
            values[:, self._columns] = np.round(pu.T * _LEVELS * count) / (_LEVELS * count)
            parts.append(full_states(model.case, replace(series, values=values), used))
        weight = np.concatenate([part.weight for part in parts]) / count
        states = States(np.vstack([part.values for part in parts]), weight).merged(used)
        return Supply(model.case, model.setting(year), replace(model.window, states=states)).lole

    def system_weather(self, count: int) -> WeatherYears:
        """`count` stratified years, for a generation-only case."""
        fixed, pu = self._systems.weather_year(0), self._stratified(count)
        row = np.tile(fixed.row, (count, 1))
        row[:, self._columns] = len(fixed.pu) + np.arange(count * pu.shape[1]).reshape(count, -1)
        return WeatherYears(np.vstack([fixed.pu, *pu]), row)

    def system_lole_h(self, kw: Floats, year: int, weather: WeatherYears) -> Floats:
        """Each plan's mean LOLE in those years."""
        return np.array([exact_lole_h(self._sized(plan, year), weather).mean() for plan in kw])

    def _sized(self, plan_kw: Floats, year: int) -> System:
        system = self._system[year]
        derating, installed = self._model.units.derating, system.fleet.kw[len(plan_kw) :]
        return system.sized(np.append(plan_kw * derating[: len(plan_kw)], installed))

    @cached_property
    def _fresh(self) -> WeatherYears:
        return self._systems.weather(self.years)

    @cached_property
    def _ranked(self) -> Floats:
        """Years × sampled series × steps, with each step's years from the calmest up."""
        weather = CaseSystems(self._model.case, self._model.units, _FITTING_SEED).weather(
            self.years
        )
        pu = weather.pu[weather.row[:, self._columns]]
        return np.take_along_axis(pu, np.argsort(pu.sum(axis=1), axis=0)[:, None], axis=0)

    def _stratified(self, count: int) -> Floats:
        demand_kw = self._system[self._model.years[-1]].demand_kw.sum(axis=0)
        place = np.argsort(np.argsort(-demand_kw, kind="stable"))
        share = (np.arange(count)[:, None] + (0.5 + place * _GOLDEN) % 1) / count
        rank = (share * (1 - MARGIN) * self.years).astype(np.int64)
        return np.take_along_axis(self._ranked, rank[:, None], axis=0)
