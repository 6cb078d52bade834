"""LOLE and LOEE of many plans, on the same years of weather."""

from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from .._numba.threads import run_rows
from ..components.plan import Plan
from ..components.units import Units
from ..indices.formula import Formula, Term
from .build import CaseSystems
from .exact import exact_indices
from .system import LOEE, LOLE_H, System, as_metrics

_QUICK_WALKS, _PLAN_US = 8, 3000.0


class SystemRisk:
    """The risk of a supply shortfall for any sizes of the chosen units."""

    def __init__(
        self, case: Case, units: Units, year: int = 1, seed: int = 0, quick: bool = False
    ) -> None:
        """With `quick`, batteries are followed in only a few outage states."""
        systems = CaseSystems(case, units, seed)
        self._system, self._weather = systems.system(year), systems.weather()
        if quick:
            self._system = replace(self._system, walks=_QUICK_WALKS)
        self._derating = units.derating[: units.chosen]
        work_us = _PLAN_US * (4 if units.battery.any() else 1)
        self.lole = Formula.of(Term(lambda kw, jobs: self.score(kw, jobs)[:, 0], work_us))
        self.loee = Formula.of(Term(lambda kw, jobs: self.score(kw, jobs)[:, 1], work_us))

    def score(self, kw: Floats, jobs: int | None = 1) -> Floats:
        """Plans × (LOLE in h/yr, LOEE in kWh/yr), from plans × chosen units."""
        scores = np.empty((len(kw), 2))

        def work(start: int, stop: int) -> None:
            for plan in range(start, stop):
                indices = exact_indices(self._sized(kw[plan]), self._weather, in_time=False)
                scores[plan] = indices.mean(axis=0)[[LOLE_H, LOEE]]

        # Without years of weather a plan is too little work for threads to pay.
        run_rows(work, len(kw), jobs if len(self._weather) > 1 else 1)
        return scores

    def metrics(self, plan: Plan) -> dict[str, float]:
        """Every index of one plan, with standard errors where weather is sampled."""
        return as_metrics(exact_indices(self._sized(plan.kw), self._weather))

    def _sized(self, plan_kw: Floats) -> System:
        kw = self._system.fleet.kw.copy()
        kw[: len(plan_kw)] = plan_kw * self._derating
        return self._system.sized(kw)
