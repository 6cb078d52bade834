"""The LOLE by which a plan and the plan before replacement are compared."""

from dataclasses import replace
from functools import partial

import numpy as np

from dgsite.reliability_core.assessment.wind_years import WindYears
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.indices.formula import Detail, Formula, Term
from dgsite.reliability_core.metrics import formula
from dgsite.reliability_core.model import Model
from dgsite.reliability_core.statistics.stopping import mean_and_error

LOLE = "lole_h_per_yr"
_QUICK_YEARS, _EXACT_YEARS = 4, 16
_SYSTEM_US, _SYSTEM_YEAR_US = 300, 50


class Equivalence:
    """Where wind is sampled, a search and its result meet different years of it."""

    def __init__(self, model: Model) -> None:
        self._model, self.wind = model, WindYears(model)
        self._terms: dict[Detail, list[Term]] = {}

    def terms(self, detail: Detail) -> list[Term]:
        """LOLE in each year of the horizon, for a search."""
        if detail not in self._terms:
            formulas = (self._formula(detail, year) for year in self._model.years)
            self._terms[detail] = [each.compiled(detail) for each in formulas]
        return self._terms[detail]

    def reported(self, plan: Plan, jobs: int | None) -> list[tuple[float, float | None]]:
        """One plan's LOLE and its standard error: in each year, then over the horizon."""
        model, weights = self._model, self._model.weights
        if not self.wind.years:
            by_year = [term.score(plan.kw[None], jobs)[0] for term in self.terms(model.detail)]
            return [(float(lole_h), None) for lole_h in (*by_year, weights @ by_year)]
        samples = np.array([self.wind.fresh_lole_h(plan, year, jobs) for year in model.years])
        estimates = map(mean_and_error, (*samples, weights @ samples))
        return [(float(mean), float(error)) for mean, error in estimates]

    def _formula(self, detail: Detail, year: int) -> Formula:
        wind, count = self.wind, _QUICK_YEARS if detail.reduced else _EXACT_YEARS
        if not wind.years:
            # Clustered states understate LOLE, by more than the margin that equivalence leaves.
            return formula(self._model.at_detail(replace(detail, reduced=False)), LOLE, year)
        if not self._model.case.generation_only:
            return wind.feeder_lole(year, count)
        score = partial(wind.system_lole_h, year=year, weather=wind.system_weather(count))
        return Formula.of(Term(lambda kw, _: score(kw), _SYSTEM_US + count * _SYSTEM_YEAR_US))
