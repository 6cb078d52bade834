"""One plan's adequacy by any method, beside the same system without the plan."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Floats
from dgsite.cases.progress import Progress, silent
from ..statistics.stopping import mean_and_error
from .build import CURVE_WEATHER_YEARS, CaseSystems
from .credit import Lole, capacity_credit_kw, with_load, without_plan
from .exact import exact_indices, exact_lole_h
from .monte_carlo import Run, simulate
from .system import KEYS, LOEE, LOLE_H, System, as_metrics

Method = Literal["exact", "sampling", "sequential"]

CREDIT_YEARS = 4_000
"""The simulated years on which a capacity credit with batteries is found."""
_PILOT_YEARS = 160
PERCENTILES = (50, 75, 90, 95, 99)
_CURVE_SPAN = np.linspace(-0.15, 0.15, 13)


@dataclass(frozen=True)
class Outcome:
    """Indices with and without the plan. `baseline` is empty where there is no plan."""

    metrics: dict[str, float]
    baseline: dict[str, float]
    run: Run | None = None


class Assessment:
    """A case's system in one year of load growth."""

    def __init__(
        self, systems: CaseSystems, year: int, weather_years: int, jobs: int | None
    ) -> None:
        self._systems, self._jobs, self._chosen = systems, jobs, systems.units.chosen
        self.system, self.weather = systems.system(year), systems.weather(weather_years, jobs)
        self._bare = without_plan(self.system, self._chosen)
        fleet = self.system.fleet
        self.has_batteries = bool(((fleet.store >= 0) & (fleet.area >= 0)).any())

    def exact(self) -> Outcome:
        """By convolution, in each year of weather."""

        def metrics(system: System) -> dict[str, float]:
            return as_metrics(exact_indices(system, self.weather, self._jobs))

        return Outcome(metrics(self.system), metrics(self._bare) if self._chosen else {})

    def simulated(
        self,
        method: Literal["sampling", "sequential"],
        years: int | None,
        tolerance: float,
        progress: Progress = silent,
    ) -> Outcome:
        """By Monte Carlo. The system without the plan meets the same outages and weather."""
        run = self._run(self.system, method, years, tolerance, progress)
        baseline = {}
        if self._chosen:
            bare = self._run(self._bare, method, len(run.years), tolerance, progress)
            baseline = as_metrics(bare.samples)
        return Outcome(as_metrics(run.samples), baseline, run)

    def credit(self, method: Method) -> dict[str, float]:
        """The plan's ELCC. It is found by convolution, unless batteries are being simulated."""
        if not self._chosen:
            return {}
        sequential = method == "sequential" and self.has_batteries
        lole_h: Lole = partial(exact_lole_h, weather=self.weather, jobs=self._jobs)
        if sequential:
            lole_h = self._simulated_lole()
        top_pu, precision = float(self.weather.pu.max()), 1e-3 if sequential else 1e-7
        kw, error_kw = capacity_credit_kw(self.system, self._chosen, lole_h, top_pu, precision)
        return {"elcc_kw": kw} | ({} if math.isnan(error_kw) else {"elcc_kw_se": error_kw})

    def risk_curve(self) -> pd.DataFrame:
        """LOLE against a constant load added, which areas share as they share the peak."""
        peak_kw, weather = (
            self.system.demand_kw.max(axis=1),
            self.weather.first(CURVE_WEATHER_YEARS),
        )
        curve = {"added_kw": _CURVE_SPAN * peak_kw.sum()}
        named = {"lole_h_per_yr": self.system, "baseline_lole_h_per_yr": self._bare}
        for key, system in list(named.items())[: 1 + bool(self._chosen)]:
            loaded = (with_load(system, share * peak_kw) for share in _CURVE_SPAN)
            curve[key] = np.array([exact_lole_h(s, weather, self._jobs).mean() for s in loaded])
        return pd.DataFrame(curve)

    def _simulated_lole(self) -> Lole:
        def samples_h(system: System, years: int) -> Floats:
            return self._run(system, "sequential", years).samples[:, LOLE_H]

        reference_h = samples_h(self._bare, CREDIT_YEARS)

        def lole_h(system: System) -> Floats:
            # An overloaded system is slow to simulate, and a few years show that it is one.
            pilot_h = samples_h(system, _PILOT_YEARS)
            mean_h, error_h = mean_and_error(pilot_h)
            if mean_h - 4 * error_h > 1.5 * reference_h.mean():
                return np.resize(pilot_h, len(reference_h))
            return samples_h(system, CREDIT_YEARS)

        return lole_h

    def _run(
        self,
        system: System,
        method: Literal["sampling", "sequential"],
        years: int | None,
        tolerance: float = 0.01,
        progress: Progress = silent,
    ) -> Run:
        return simulate(
            system,
            self._systems.weather_year if self._systems.sampled else self.weather,
            method,
            years=years,
            tolerance=tolerance,
            seed=self._systems.seed,
            jobs=self._jobs,
            progress=progress,
        )


def convergence_table(run: Run) -> pd.DataFrame:
    """LOEE and its standard error as the run went on."""
    loee_kwh = run.samples[:, LOEE]
    fewest = int(np.clip(len(loee_kwh) // 4, 2, 20))
    counts = np.unique(np.geomspace(fewest, len(loee_kwh), 60).round().astype(int))
    rows = [(count * run.group, *map(float, mean_and_error(loee_kwh[:count]))) for count in counts]
    return pd.DataFrame(rows, columns=["years", KEYS[LOEE], f"{KEYS[LOEE]}_se"])


def percentile_table(run: Run) -> pd.DataFrame:
    """How single years are spread. It means something for a sequential run only."""
    values = np.percentile(run.years, PERCENTILES, axis=0, method="inverted_cdf")
    return pd.DataFrame({"percentile": PERCENTILES, **dict(zip(KEYS, values.T, strict=True))})
