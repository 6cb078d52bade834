"""Indices by state sampling or sequential simulation, run until LOEE has converged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.progress import Progress, silent
from .._numba.threads import run_rows
from ..components.battery import MINUTES
from ..statistics.stopping import LEAST_WITH_LOSS, mean_and_error, relative_excess
from ..statistics.streams import stream_key
from .histories import Area, sampled_years, sequential_years
from .system import KEYS, LOEE, System, WeatherYears

Method = Literal["sampling", "sequential"]
Draw = Callable[[int], WeatherYears]
"""Gives one numbered year of weather."""

MAX_YEARS = 2_000_000
MAX_OUTAGES = 5_000_000
YEARS_A_WEATHER = {"sampling": 2, "sequential": 20}
"""Weather costs more to draw than outages do, so each year of it meets this many of them."""
_FIRST_SAMPLES = 200
_YEARS_BEFORE_GIVING_UP = 10_000


@dataclass(frozen=True)
class Run:
    """The years of a Monte Carlo run."""

    years: Floats
    """Years × `KEYS`."""
    group: int
    """How many years in a row share their weather."""
    converged: bool

    @property
    def samples(self) -> Floats:
        """The mean of each group. These are independent, which years in a group are not."""
        return np.asarray(self.years.reshape(-1, self.group, len(KEYS)).mean(axis=1))


def simulate(
    system: System,
    weather: WeatherYears | Draw,
    method: Method,
    *,
    years: int | None = None,
    tolerance: float = 0.01,
    seed: int = 0,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Run:
    """Run `years`, rounded up to whole groups, or until LOEE's error is `tolerance` of it.

    A run that could not get there within `MAX_YEARS` stops early, unconverged.
    """
    if not 0 < tolerance < 1:
        raise InputError(Issue(f"tolerance is {tolerance}", "Give a fraction, such as 0.01."))
    group = 1 if isinstance(weather, WeatherYears) else YEARS_A_WEATHER[method]
    draw = _Sampler(system, weather, method, group, seed, jobs)
    most = max(2, -(-(years or MAX_YEARS) // group))
    run, wanted = Run(np.empty((0, len(KEYS))), group, False), most if years else _FIRST_SAMPLES
    while (done := len(run.years) // group) < most and (years or not run.converged):
        progress(f"Simulating year {len(run.years) + 1:,}", done / wanted)
        batch = min(wanted - done, max(_FIRST_SAMPLES, 40_000 // group))
        run = replace(run, years=np.vstack([run.years, draw(done, batch)]))
        loee_kwh = run.samples[:, LOEE]
        losses = int(np.count_nonzero(loee_kwh))
        excess = float(relative_excess(*mean_and_error(loee_kwh), tolerance, losses))
        run, enough = replace(run, converged=excess <= 1), losses >= LEAST_WITH_LOSS
        if not years:
            growth = 1.02 * excess**2 if enough else 4.0
            wanted = min(most, int(len(loee_kwh) * max(growth, 1.05)))
            # Where losses are rare, the relative error is at least 1 / √(their count).
            least = growth if enough else tolerance**-2 / max(1, losses)
            if len(run.years) >= _YEARS_BEFORE_GIVING_UP and least * len(loee_kwh) > most:
                break
    return run


class _Sampler:
    """Draws numbered groups of years."""

    def __init__(
        self,
        system: System,
        weather: WeatherYears | Draw,
        method: Method,
        group: int,
        seed: int,
        jobs: int | None,
    ) -> None:
        self.system, self.weather, self.method = system, weather, method
        self.group, self.jobs = group, jobs
        self.key = stream_key(seed)
        self.areas = [_area(system, area) for area in range(len(system.demand_kw))]
        self.slots = [_slots(area) for area in self.areas if method == "sequential"]

    def __call__(self, first: int, count: int) -> Floats:
        sums, group = np.zeros((count * self.group, len(KEYS))), self.group

        def work(start: int, stop: int) -> None:
            if isinstance(self.weather, WeatherYears):
                self._add(sums[start:stop], first + start, self.weather)
                return
            for i in range(start, stop):
                rows = sums[i * group : (i + 1) * group]
                self._add(rows, (first + i) * group, self.weather(first + i))

        run_rows(work, count, self.jobs, grain=16)
        return sums * self.system.to_yearly

    def _add(self, sums: Floats, first_year: int, weather: WeatherYears) -> None:
        row = weather.row[0]
        for number, area in enumerate(self.areas):
            area = area._replace(pu=weather.pu, rows=row[area.rows])
            if self.method == "sampling":
                sampled_years(sums, first_year, self.key, area)
            else:
                sequential_years(sums, first_year, self.key, area, self.slots[number])


def _area(system: System, area: int) -> Area:
    """An area whose rows are still numbers of series."""
    units = np.flatnonzero(system.serves(area))
    units = units[np.argsort(system.fleet.store[units] < 0, kind="stable")]
    fleet = system.fleet.take(units)
    used, series = np.unique(fleet.series, return_inverse=True)
    days_h = [system.stores[store].day_h for store in fleet.store[fleet.store >= 0]]
    return Area(
        demand_kw=system.demand_kw[area],
        load_kw=system.demand_kw[area] - system.loss_kw[area],
        day_starts=system.day_starts,
        step_h=float(system.step_h),
        needs_holding=system.needs_holding,
        pu=np.empty((0, 0)),
        rows=used,
        stream=len(system.fleet) - units,  # a plan's units come first, and so shift no others
        kw=fleet.kw,
        series=series,
        outage_rate=fleet.outage_rate,
        repair_h=fleet.repair_h,
        holds=fleet.holds,
        day_h=np.array(days_h, dtype=float).reshape(-1, MINUTES + 1),
        efficiency=fleet.efficiency,
    )


def _slots(area: Area) -> Ints:
    outages = len(area.demand_kw) * area.step_h * area.outage_rate / area.repair_h
    if outages.sum() > MAX_OUTAGES:
        problem = f"{outages.sum():,.0f} outages a year is past the limit of {MAX_OUTAGES:,}"
        raise InputError(
            Issue(problem, "Check repair_h, which is in hours, or use another method.")
        )
    # Twice the mean and 60 more: the chance of needing more is below 1e-30.
    return np.append(0, np.cumsum(2 * (2 * outages + 60).astype(np.int64)))
