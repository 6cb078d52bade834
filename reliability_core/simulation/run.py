"""Simulating until a count of years is reached or a rule is met."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cases.arrays import Floats
from cases.case import Case
from cases.errors import Fault, InputError
from cases.progress import Progress, silent
from reliability_core.segments import has_fault_data, require_fault_data
from reliability_core.simulation import tables
from reliability_core.simulation.build import Setup, build_setup
from reliability_core.simulation.sampler import LANES, Sampler, Sums
from reliability_core.simulation.stopping import Digits, RelativeError, Rule
from reliability_core.supply import has_supply_limit
from reliability_core.units import Units

Outcome = Literal["fixed", "converged", "cap", "interrupted"]
MAX_YEARS = 50_000_000
WATCHED = ("saifi", "saidi_h", "eens_kwh_per_yr", "lole_h_per_yr")
"""The indices that a stopping rule must be content with."""
_CAP_EFFORT, _ROUND_EFFORT, _ROUND_YEARS = 3e9, 2e7, 250_000
_LEAST_BATCH = 2000
"""JCGM 101 asks for 100 / (1 − p) samples to place an interval of probability p."""


@dataclass(frozen=True)
class Goal:
    """How long to simulate: `years`, or to a rule. What is None is chosen to suit the case."""

    years: int | None = None
    digits: int | None = None
    tolerance: float | None = None
    max_years: int | None = None

    def __post_init__(self) -> None:
        rules = [name for name in ("years", "digits", "tolerance") if vars(self)[name] is not None]
        if len(rules) > 1 or (self.years is not None and self.max_years is not None):
            first, second = [*rules, "max_years"][:2]
            raise InputError(Fault(f"both {first} and {second} are given", "Give one of them."))
        for name, low, high in (
            ("years", 2, MAX_YEARS),
            ("max_years", 2, MAX_YEARS),
            ("digits", 1, 4),
        ):
            if (value := vars(self)[name]) is not None and not (
                low <= value <= high and value % 1 == 0
            ):
                mend = f"Give a whole number from {low} to {high:,}."
                raise InputError(Fault(f"{name} is {value:,}", mend))
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            mend = "Give a fraction, such as 0.01."
            raise InputError(Fault(f"tolerance is {self.tolerance}", mend))


@dataclass(frozen=True)
class Run:
    """What has been simulated."""

    setup: Setup
    goal: Goal
    """With its defaults filled in."""
    keys: tuple[str, ...]
    rounds: tuple[Floats, ...] = ()
    """Variants × keys × samples, in single precision: the weighted means over the horizon."""
    moments: Floats = field(default_factory=lambda: np.zeros(1))
    """The sums, then the sums of squares, as variants × horizon years × keys."""
    sums: Sums | None = None
    outcome: Outcome = "fixed"
    unsettled: tuple[str, ...] = ()
    """The indices that the rule was not content with."""

    @property
    def samples(self) -> int:
        return sum(part.shape[2] for part in self.rounds)

    @property
    def years(self) -> int:
        return self.samples * len(self.setup.weights)

    def by_year(self) -> tuple[Floats, Floats]:
        """Means and their standard errors, as variants × horizon years × keys."""
        mean, square = self.moments / (count := self.samples)
        return mean, np.sqrt(np.maximum(0.0, square - mean**2) / max(1, count - 1))


def simulate(
    case: Case,
    units: Units,
    goal: Goal,
    seed: int = 0,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Run:
    """Simulate with the chosen units and without. Ctrl-C returns what has been simulated."""
    if seed < 0:
        raise InputError(Fault(f"seed is {seed}", "Give 0 or more."))
    columns, setup = _columns(case), build_setup(case, units)
    sampler, horizon = Sampler(setup, seed, jobs), len(setup.weights)
    goal = _filled(goal, sampler.effort / horizon)
    most = max(
        2, math.ceil(goal.years / horizon) if goal.years else int(goal.max_years or 0) // horizon
    )
    largest = max(LANES, int(min(_ROUND_EFFORT / sampler.effort, _ROUND_YEARS / horizon)))
    run, watch = Run(setup, goal, tuple(columns)), _Watch(goal, tuple(columns), setup)
    try:
        while run.samples < most and not watch.content:
            count = min(most - run.samples, watch.wanted(run.samples, largest))
            run = _extended(run, *sampler(run.samples, count), list(columns.values()))
            watch.add(run.rounds[-1][0])
            progress(_status(run), max(run.samples / most, watch.share))
    except KeyboardInterrupt:
        if run.samples < 2:
            raise
        return replace(run, outcome="interrupted")
    outcome: Outcome = "fixed" if goal.years else "converged" if watch.content else "cap"
    return replace(run, outcome=outcome, unsettled=watch.unsettled)


def _columns(case: Case) -> dict[str, tuple[int, float]]:
    """The yearly indices that the case has data for: each one's total, and what divides it."""
    if case.generation_only:
        problem = "simulate needs a network, and this case has only units and loads"
        raise InputError(Fault(problem, "Use dgsite adequacy, which can simulate it."))
    alone, customers = case.settings.simulation.stand_alone, float(case.loads["customers"].sum())
    if not alone and not has_supply_limit(case):
        require_fault_data(case)
    columns = {}
    if alone or has_fault_data(case):
        if customers:
            columns |= {"saifi": (tables.COUNT, customers), "saidi_h": (tables.HOURS, customers)}
        columns["eens_kwh_per_yr"] = tables.ENERGY, 1.0
    if alone or has_supply_limit(case):
        columns["lole_h_per_yr"] = tables.LOLE, 1.0
        columns["loee_kwh_per_yr"] = tables.LOEE, 1.0
        columns["lolf_per_yr"] = tables.LOLF, 1.0
    if alone and case.settings.demand_response.loads:
        columns["curtailed_kwh_per_yr"] = tables.CURTAILED, 1.0
        columns["payment_per_yr"] = tables.PAYMENT, 1.0
    return columns


def _filled(goal: Goal, year_effort: float) -> Goal:
    """Costly years get a lower cap, and one digit where two would seldom be reached below it."""
    if goal.years:
        return replace(goal, years=int(goal.years))
    cap = int(float(f"{min(1e7, max(2e4, _CAP_EFFORT / year_effort)):.0e}"))
    digits = goal.digits or (None if goal.tolerance else 2 if cap >= 5e6 else 1)
    return replace(goal, digits=digits and int(digits), max_years=int(goal.max_years or cap))


def _extended(run: Run, totals: Floats, sums: Sums, columns: list[tuple[int, float]]) -> Run:
    """One new object, so that Ctrl-C cannot leave a round half counted."""
    years = np.stack([totals[..., total] / per for total, per in columns], axis=2)
    moments = np.stack([years.sum(axis=3), np.einsum("vhks,vhks->vhk", years, years)])
    samples = np.einsum("vhks,h->vks", years, run.setup.weights).astype(np.float32)
    return replace(
        run,
        rounds=(*run.rounds, samples),
        moments=run.moments + moments,
        sums=run.sums + sums if run.sums else sums,
    )


def _status(run: Run) -> str:
    key = next(key for key in ("eens_kwh_per_yr", "loee_kwh_per_yr") if key in run.keys)
    mean, error = (part[0, :, run.keys.index(key)] * run.setup.weights for part in run.by_year())
    relative = float(np.linalg.norm(error) / mean.sum()) if mean.any() else 0.0
    return f"{run.years:,} years, {key[:4].upper()} ± {relative:.2%}"


class _Watch:
    """Cuts the rounds into a rule's batches."""

    def __init__(self, goal: Goal, keys: tuple[str, ...], setup: Setup) -> None:
        self._rule: Rule | None = None
        self._batch = 0
        if goal.tolerance:
            self._rule = RelativeError(goal.tolerance)
            self._batch = max(LANES, self._rule.batch_years // len(setup.weights))
        elif goal.digits:
            self._rule = Digits(goal.digits)
            self._batch = max(_LEAST_BATCH, self._rule.batch_years // len(setup.weights))
        self._rows = [row for row, key in enumerate(keys) if key in WATCHED]
        self._keys = [keys[row] for row in self._rows]
        self._waiting: Floats = np.empty((len(self._rows), 0), dtype=np.float32)
        self._excess = np.full(len(self._rows), np.inf)
        # Years without any loss settle nothing, unless nothing could cause one.
        self._seen = not len(setup.branch_rows) and not setup.variants[0][0].banks.outage_rate.any()

    @property
    def unsettled(self) -> tuple[str, ...]:
        rows = np.flatnonzero((self._excess > 1) | (not self._seen))
        return tuple(self._keys[row] for row in rows) if self._rule else ()

    @property
    def content(self) -> bool:
        return self._rule is not None and not self.unsettled

    @property
    def share(self) -> float:
        """How far along the rule is: errors fall with the root of the years."""
        return 1 / max(1.0, float(self._excess.max())) ** 2 * self._seen

    def wanted(self, done: int, largest: int) -> int:
        """The next round: up to a batch's end, and a fifth more batches when there are many."""
        if not self._rule:
            return largest
        batches = max(1, min(done // 5, largest) // self._batch)
        return min(largest, batches * self._batch - done % self._batch)

    def add(self, samples: Floats) -> None:
        if not self._rule:
            return
        self._seen |= bool(samples[self._rows].any())
        self._waiting = np.hstack([self._waiting, samples[self._rows]])
        if whole := self._waiting.shape[1] // self._batch:
            for batch in np.hsplit(self._waiting[:, : whole * self._batch], whole):
                self._rule.add(batch)
            self._waiting, self._excess = (
                self._waiting[:, whole * self._batch :],
                self._rule.excess(),
            )
