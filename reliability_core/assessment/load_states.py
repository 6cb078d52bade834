"""What fewer load states do to one plan's EENS, and the fewest that keep it within a tolerance."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dgsite.cases.errors import Issue, MissingDataError
from ..components.plan import Plan
from ..indices.faults import Faults
from ..indices.formula import Formula, Reading
from ..indices.network_shedding import NetworkShedding
from ..indices.supply import Supply, has_supply_limit
from ..islands.table import Setting, Window
from ..model import Model, spread_starts_h
from ..power_flow.network import require_impedances
from ..states import grouping
from ..states.reduction import joint_states, search_states
from ..states.series import States, distinct_rows, full_states
from ..topology.restoration import restoration
from ..topology.segments import has_fault_data, require_fault_data

COUNTED = ("time", "value", "joint")
"""The methods that take a count. The others, tariff and search, each give one set of states."""
METHODS = ("time", "tariff", "value", "joint", "search")
COUNTS = (*range(1, 9), 10, 12, 16, 20, *(n << i for i in range(3, 11) for n in (3, 4)))
CONFIRMATIONS = 3
"""Larger counts that must be within the tolerance too, since the error is not monotone."""
_ALWAYS_UP_TO = 24
_TIMED_S, _TIMED_RUNS = 0.005, 5


@dataclass(frozen=True)
class Trial:
    """One set of states, and the plan's EENS on it."""

    method: str
    count: int
    """What the method was asked for: load states, or all states for joint and search."""
    states: int
    """Joint states of load, sun and wind."""
    eens_kwh_per_yr: float
    error: float
    """EENS over that of the full states, less 1."""
    time_s: float
    """To compute that EENS, once the tables are built."""
    network_shed_kwh_per_yr: float = 0.0
    """The part of EENS that keeps voltage and line limits, where that is counted."""


class LoadStates:
    """Trials on the model's own plan, with the variance of every load profile times a factor.

    With `network_limits`, EENS also counts the load shed to keep voltage and line limits.
    """

    def __init__(
        self,
        model: Model,
        jobs: int | None = 1,
        variance_factor: float = 1.0,
        network_limits: bool = False,
    ) -> None:
        case, units, loads = model.case, model.units, model.loads(1)
        if case.generation_only:
            problem = "load states are compared on a feeder's EENS"
            raise MissingDataError(Issue(problem, "Add a network.", "branches.csv"))
        if network_limits:
            require_impedances(case)
        elif not has_supply_limit(case):
            require_fault_data(case)
        self._model, self._loads = model, np.unique(loads.kind_series)
        self._jobs = jobs
        self._columns = np.union1d(self._loads, units.series)
        if not self._loads.any():
            fix = "Name a column of profiles.csv for each load that varies."
            problem = "no load has a profile, so there are no load states to reduce"
            raise MissingDataError(Issue(problem, fix, "loads.csv", None, "profile"))
        self._series = grouping.with_variance(model.series, self._loads, variance_factor)
        self._states = full_states(case, self._series, self._columns.tolist())
        width = len(self._series.names)
        self._load_kw = np.bincount(loads.kind_series[loads.kind], loads.kw, width).astype(float)
        self._unit_kw = np.bincount(units.series, units.kw * units.derating, width).astype(float)
        self._faults = (
            restoration(case, bool(units.battery.any()), units.bus)
            if has_fault_data(case)
            else None
        )
        self.shedding = [
            (weight, NetworkShedding(case, self._setting(year), source, jobs))
            for year, weight in zip(model.years, model.weights.tolist(), strict=True)
            for source in range(len(case.settings.sources) * network_limits)
        ]
        """Each year's weight, with each source's tree; empty without `network_limits`."""

    @cached_property
    def full(self) -> Trial:
        """Every distinct state."""
        count = len(distinct_rows(self._series.values[:, self._loads])[0])
        eens, time_s, shed_kwh = self._eens(self._states)
        return Trial("full", count, len(self._states), eens, 0.0, time_s, shed_kwh)

    @property
    def load_std_kw(self) -> float:
        """The standard deviation of the total load."""
        return float((self._series.values @ self._load_kw).std())

    def trial(self, method: str, count: int = 0) -> Trial:
        """EENS on the states of one method. Tariff and search ignore `count`."""
        states = self.states(method, count)
        (eens, time_s, shed_kwh), full = self._eens(states), self.full.eens_kwh_per_yr
        error = round(eens / full - 1, 12) + 0.0 if full else (np.inf if eens else 0.0)
        count = {"tariff": 3, "search": len(states)}.get(method, count)
        return Trial(method, count, len(states), eens, error, time_s, shed_kwh)

    def ladder(self, method: str, tolerance: float) -> list[Trial]:
        """Rising counts, until one within the tolerance is confirmed or nothing is left to cut."""
        trials: list[Trial] = []
        for count in COUNTS:
            if method == "time" and not grouping.is_time_count(self._series, count):
                continue
            trials.append(self.trial(method, count))
            recent = trials[-1 - CONFIRMATIONS :]
            settled = count >= _ALWAYS_UP_TO and all(abs(t.error) <= tolerance for t in recent)
            if settled or self._is_whole(trials[-1]):
                break
        return trials

    def states(self, method: str, count: int) -> States:
        """The reduced states. Time, tariff and value leave sun and wind as they are."""
        series = self._series
        if method == "search":
            return search_states(self._states, self._columns, self._model.units.series)
        if method == "joint":
            return joint_states(self._states, self._load_kw, self._unit_kw, count)
        if method == "tariff":
            series = grouping.whole_year(series)
            group = grouping.by_tariff(series)
        elif method == "time":
            group = grouping.by_time(series, count)
        else:
            group = grouping.by_value(series.values @ self._load_kw, count)
        averaged = grouping.averaged(series, self._loads, group)
        return full_states(self._model.case, averaged, self._columns.tolist())

    def _is_whole(self, trial: Trial) -> bool:
        return trial.states >= self.full.states and abs(trial.error) < 1e-9

    def _setting(self, year: int) -> Setting:
        return replace(self._model.setting(year), series=self._series)

    def _eens(self, states: States) -> tuple[float, float, float]:
        """EENS over the horizon, the least time that computing it took, and the part shed."""
        model, indices = self._model, []
        window = Window(states, spread_starts_h(self._series, model.detail.battery_starts))
        for year, weight in zip(model.years, model.weights, strict=True):
            setting = self._setting(year)
            if self._faults:
                indices.append(Faults(self._faults, setting, window).energy(weight))
            if has_supply_limit(model.case):
                indices.append(Supply(model.case, setting, window).energy(weight))
        eens, time_s = _timed(indices, Plan.of(model.units), self._jobs)
        start = time.perf_counter()
        shed_kwh = sum(weight * tree.kwh_per_yr(states) for weight, tree in self.shedding)
        return eens + shed_kwh, time_s + time.perf_counter() - start, shed_kwh


def fewest(trials: Sequence[Trial], tolerance: float) -> Trial | None:
    """Of one method's rising counts, the first that is within tolerance with all after it."""
    misses = [i for i, trial in enumerate(trials) if not abs(trial.error) <= tolerance]
    good = trials[max(misses, default=-1) + 1 :]
    return good[0] if good else None


def _timed(indices: list[Formula], plan: Plan, jobs: int | None) -> tuple[float, float]:
    taken: list[float] = []
    while len(taken) < 2 or (len(taken) < _TIMED_RUNS and sum(taken) < _TIMED_S):
        start = time.perf_counter()
        total = float(sum(map(Reading(plan, jobs).value, indices)))
        taken.append(time.perf_counter() - start)
    return total, min(taken)
