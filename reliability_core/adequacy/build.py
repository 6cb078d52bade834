"""From a case and its units to a system and years of weather."""

import zlib
from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from dgsite.hazard_models.weather.arma import WindSites
from dgsite.hazard_models.weather.series import case_series, state_tables
from .._numba.threads import run_rows
from ..components.battery import settled_day_h, stored_h
from ..components.loads import Loads, case_loads
from ..components.units import Units, require_profiles
from ..indices.supply import require_supply_limit, source_losses_kw
from .exact import exact_indices
from .system import LOLE_H, LOLF, Fleet, Store, System, WeatherYears

WEATHER_YEARS = 100
CURVE_WEATHER_YEARS = 25
"""The first of those years, which suffice for a curve in a picture."""
MAX_WEATHER_VALUES = 100_000_000
_MAX_REPEATED_STEPS = 110_000


class CaseSystems:
    """A case's system in any year of load growth, and the weather that its units meet.

    A fleet lists `units` in their order, and then the substation transformers.
    """

    def __init__(self, case: Case, units: Units, seed: int = 0, whole_year: bool = False) -> None:
        """With `whole_year`, short profiles are repeated to fill a year, as simulation needs."""
        require_profiles(case, units)
        self.case, self.units, self.seed = case, units, seed
        self._series = series = case_series(case)
        sources = case.settings.sources
        self._sources = [i for i, s in enumerate(sources) if s.transformer_kw is not None]
        if not case.generation_only:
            require_supply_limit(case)
        self.converged = True
        """Whether every step so far has its losses; those whose power flow fails have none."""
        steps = len(series.values)
        repeats = min(round(series.year_h / (steps * series.step_h)), _MAX_REPEATED_STEPS // steps)
        self._repeats = max(1, repeats) if whole_year else 1
        self._pu = np.ascontiguousarray(np.tile(series.values.T, self._repeats))
        self._sites, self._tables = WindSites(case.settings.weather), state_tables(case)
        self._fleet = self._own_units().join(self._transformers())
        used = set(self._fleet.series[self._fleet.area >= 0].tolist())
        self.sampled = [i for i in sorted(used) if series.names[i] in case.settings.weather]
        """The series that differ from one year of weather to the next."""
        self._stores: list[Store] = []
        self._outage_h = np.array([sources[i].transformer_repair_h for i in self._sources], float)
        self._add_batteries()

    def system(self, year: int = 1) -> System:
        """The system with the load and the units of one year."""
        built = np.ones(len(self._fleet), dtype=bool)
        built[: len(self.units)] = self.units.year <= year
        loads = case_loads(self.case, year)
        loss_kw = self._loss_kw(loads, year)
        return System(
            demand_kw=np.tile(self._load_kw(loads) + loss_kw, self._repeats),
            loss_kw=np.tile(loss_kw, self._repeats),
            fleet=replace(self._fleet, area=np.where(built, self._fleet.area, -1)),
            step_h=float(self._series.step_h),
            year_h=self._series.year_h,
            needs_holding=not self.case.generation_only,
            stores=self._stores,
            outage_h=self._outage_h if self._sources else None,
        )

    def weather(self, years: int = WEATHER_YEARS, jobs: int | None = 1) -> WeatherYears:
        """Years of weather; a single one where nothing is sampled."""
        most = MAX_WEATHER_VALUES // (self._pu.shape[1] * max(1, len(self.sampled)))
        if not 1 <= years <= most:
            raise InputError(Issue(f"weather_years is {years:,}", f"Give 1 to {most:,}."))
        return self._drawn(range(years if self.sampled else 1), jobs)

    def weather_year(self, number: int) -> WeatherYears:
        """One year of weather. With seed 0, year 0 is the case's fixed year."""
        return self._drawn(range(number, number + 1), 1)

    def _drawn(self, years: range, jobs: int | None) -> WeatherYears:
        fixed, steps = self._pu.shape
        pu = np.empty((fixed + len(years) * len(self.sampled), steps))
        pu[:fixed] = self._pu
        row = np.tile(np.arange(fixed), (len(years), 1))
        row[:, self.sampled] = np.arange(fixed, len(pu)).reshape(len(years), -1)

        def work(start: int, stop: int) -> None:
            for i in range(start, stop):
                for series in self.sampled:
                    pu[row[i, series]] = self._output_pu(series, years[i])

        run_rows(work, len(years), jobs, grain=8)
        return WeatherYears(pu, row)

    def _output_pu(self, series: int, year: int) -> Floats:
        name, steps = self._series.names[series], self._pu.shape[1]
        if (self.seed, year) == (0, 0):
            return np.asarray(self._pu[series])
        if name in self._tables:
            stream = np.random.default_rng([zlib.crc32(name.encode()), self.seed, year, 1])
            return np.resize(self._tables[name].draw(stream), steps)
        return self._sites.output_pu(name, steps, self._series.step_h, self.seed, year)

    def _loss_kw(self, loads: Loads, year: int) -> Floats:
        values = self._series.values
        if self.case.generation_only:
            return np.zeros((1, len(values)))
        kw = np.array([source_losses_kw(self.case, loads, values, i, year) for i in self._sources])
        self.converged &= bool(np.isfinite(kw).all())
        return np.nan_to_num(kw)

    def _load_kw(self, loads: Loads) -> Floats:
        area = self._area_of(loads.bus)
        kw = np.zeros((len(self._sources) or 1, len(self._series.names)))
        np.add.at(
            kw, (area[area >= 0], loads.kind_series[loads.kind][area >= 0]), loads.kw[area >= 0]
        )
        return np.asarray(kw @ self._series.values.T)

    def _area_of(self, bus: Ints) -> Ints:
        if self.case.generation_only:
            return np.zeros(len(bus), dtype=np.int64)
        area = np.full(len(self.case.settings.sources), -1)
        area[self._sources] = np.arange(len(self._sources))
        return np.asarray(area[self.case.network.source[bus]])

    def _own_units(self) -> Fleet:
        units, technologies = self.units, self.case.settings.technologies.values()
        return Fleet(
            kw=units.kw * units.derating,
            series=units.series.copy(),
            outage_rate=units.outage_rate,
            repair_h=units.repair_h,
            holds=units.forming & self.case.settings.operation.islanding,
            store=np.full(len(units), -1),
            efficiency=np.array([t.efficiency for t in technologies])[units.technology],
            area=self._area_of(units.bus),
        )

    def _transformers(self) -> Fleet:
        sources = [self.case.settings.sources[i] for i in self._sources]
        area = np.array([a for a, s in enumerate(sources) for _ in range(s.transformers)], np.int64)
        return Fleet(
            kw=np.array([s.transformer_kw for s in sources], dtype=float)[area],
            series=np.zeros_like(area),
            outage_rate=np.array([s.transformer_outage_rate for s in sources])[area],
            repair_h=np.array([s.transformer_repair_h for s in sources])[area],
            holds=np.ones(len(area), dtype=bool),
            store=np.full(len(area), -1),
            efficiency=np.ones(len(area)),
            area=area,
        )

    def _add_batteries(self) -> None:
        """Give each battery its store and, for state sampling, the power that this keeps up."""
        units, fleet = self.units, self._fleet
        batteries = np.flatnonzero(units.battery & (fleet.area[: len(units)] >= 0)).tolist()
        if not batteries:
            return
        lasts_h = self._shortfall_h()
        technologies = list(self.case.settings.technologies.values())
        clock_h = (np.arange(self._pu.shape[1]) + 0.5) * self._series.step_h
        rows, found = list(self._pu), {}
        for unit in batteries:
            key = (units.technology[unit], units.storage_h[unit], fleet.area[unit])
            if key not in found:
                kind = technologies[key[0]], float(key[1])
                found[key] = len(self._stores), len(rows)
                self._stores.append(Store(kind[1], settled_day_h(*kind)))
                rows.append(np.minimum(1.0, stored_h(*kind, clock_h) / lasts_h[key[2]]))
            fleet.store[unit], fleet.series[unit] = found[key]
        self._pu = np.array(rows)

    def _shortfall_h(self) -> list[float]:
        """For each area, the time over which a battery's store is spread."""
        if self._sources:
            return list(self._outage_h)
        system, units = self.system(), self.units
        others = ~units.battery & (np.arange(len(units)) >= units.chosen)
        risk = exact_indices(system.sized(system.fleet.kw * others), self.weather_year(0))[0]
        return [risk[LOLE_H] / max(risk[LOLF], 1e-300) if risk[LOLE_H] else system.step_h]
