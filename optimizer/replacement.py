"""Genes that replace firm units with wind, under LOLE equivalence."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cases.arrays import Floats, Ints
from cases.case import Case
from cases.errors import Fault, InputError
from cases.growth import year_weights
from optimizer.chromosome import Chromosome
from optimizer.formula import Term
from optimizer.indices import index_formula, require_data
from optimizer.request import Request
from optimizer.space import Space
from reliability_core.adequacy.replacement import wind_sites
from reliability_core.model import Detail, Model
from reliability_core.states import distinct_rows
from reliability_core.units import case_units

RATIO_STEP, MAX_RATIO = 0.1, 20.0
_LOLE = "lole_h_per_yr"
_ROUNDING = 1e-9


class ReplacementChromosome(Chromosome):
    """The size genes give the plan *before* replacement. Two more follow for each firm unit:
    the share of it that wind replaces, and the kW of wind for each kW replaced.

    The plan that is built may have no higher LOLE than the plan before, in any year. Both must
    keep the budgets and any limit on LOLE; other limits bind only the plan that is built.
    """

    def __init__(self, case: Case, candidates: pd.DataFrame, years: int, wind: str) -> None:
        super().__init__(case, candidates, years)
        (self._wind,) = wind_sites(case, [wind])
        kinds = self.table["technology"].map(lambda name: case.settings.technologies[name].kind)
        self._sizes, self._firm = len(self.table), np.flatnonzero(kinds == "dispatchable")
        if not len(self._firm):
            problem = "no candidate is dispatchable, so wind has nothing to replace"
            raise InputError(
                Fault(problem, "Add gas candidates, or leave it out.", "--replace-with")
            )
        self._farms = Chromosome(
            case,
            candidates.iloc[self._firm[self._year[self._firm] == 0]].assign(technology=wind),
            years,
        )
        farms = self._farms.table
        self.table = pd.concat([self.table, farms], ignore_index=True)
        self.units = case_units(case, self.table)
        require_data(case, self.units, _LOLE)
        # A share gene has a value for each step of its site, so that every split can be reached.
        steps = np.floor(candidates["max_kw"] / candidates["step_kw"] + 1e-9).clip(lower=1)
        self._parts = steps.to_numpy(dtype=np.int64)[self._site[self._firm]]
        sites = pd.concat([candidates, case.candidates]).drop_duplicates(["bus", "technology"])
        self._wind_sites = sites[sites["technology"] == wind].set_index("bus")
        self._wind_step_kw = self._wind_sites["step_kw"].reindex(farms["bus"]).to_numpy(dtype=float)
        self._lole_terms: dict[Detail, list[Term]] = {}

    def before_kw(self, genes: Ints) -> Floats:
        """Plans × units, before replacement."""
        kw = np.zeros((len(genes), self.units.chosen))
        kw[:, : self._sizes] = genes[:, : self._sizes] * self._step_kw
        return kw

    def kw(self, genes: Ints) -> Floats:
        """Plans × units. Whole steps are replaced, and wind is rounded up to its site's step."""
        share, ratio = np.split(genes[:, self._sizes :], 2, axis=1)
        steps = (genes[:, self._firm] * share + self._parts // 2) // self._parts
        replaced_kw = steps * self._step_kw[self._firm]
        wind_kw = replaced_kw * (ratio + 1) * RATIO_STEP
        stepped_kw = np.ceil(wind_kw / self._wind_step_kw - _ROUNDING) * self._wind_step_kw
        kw = self.before_kw(genes)
        kw[:, self._firm] -= replaced_kw
        kw[:, self._sizes :] = np.where(np.isnan(stepped_kw), wind_kw, stepped_kw).round(9)
        return kw

    def space(self, request: Request) -> Space:
        """The limits of the size genes, with the share genes and then the ratio genes added."""
        space, count = super().space(request), 2 * len(self._firm)
        ratios = np.full(len(self._firm), round(MAX_RATIO / RATIO_STEP) - 1)
        usable = np.tile(space.high[self._firm] > 0, 2)
        return space._replace(
            low=np.pad(space.low, (0, count)),
            high=np.append(space.high, np.append(self._parts, ratios) * usable),
            step_kw=np.pad(space.step_kw, (0, count)),
            site=np.pad(space.site, (0, count)),
            year=np.append(space.year, np.tile(space.year[self._firm], 2)),
            use=np.pad(space.use, ((0, count), (0, 0))),
            near=np.pad(space.near, ((0, count), (0, 0)), constant_values=-1),
        )

    def excess(self, model: Model, request: Request) -> Term:
        """How far plans are from equivalence, and from the limits that their wind may break."""
        # Clustered states understate LOLE, by more than the margin that equivalence leaves.
        terms = self._lole(model.at_detail(replace(model.detail, reduced=False)))
        weights = year_weights(self.case)
        bounds_h = [it.bound for it in request.limits if it.key == _LOLE and not it.at_least]
        use, cap = self._built_limits(request)
        most = self.case.settings.horizon.additions_per_yr
        in_year = 1.0 * (self.table["year"].to_numpy()[:, None] == np.array(model.years))

        def score(genes: Floats, jobs: int | None) -> Floats:
            whole = genes.astype(np.int64)
            kw = self.kw(whole)
            first, same = distinct_rows(genes[:, : self._sizes])
            before_h = _yearly(terms, self.before_kw(whole[first]), jobs)[same]
            over = [
                _over(_yearly(terms, kw, jobs), before_h),
                _over(np.einsum("ij,kj->ik", kw, use), cap),
            ]
            over += [_over(np.einsum("ij,j->i", before_h, weights)[:, None], h) for h in bounds_h]
            if most is not None:
                over.append(_over((kw > 0) @ in_year, most))
            return np.asarray(np.hstack(over).sum(axis=1))

        return Term(score, 2 * sum(term.work_us for term in terms))

    def replacements(self, genes: Ints, model: Model) -> tuple[pd.DataFrame, float]:
        """For one plan: what is replaced where, and LOLE before replacement over the horizon."""
        before_kw, kw = self.before_kw(genes[None]), self.kw(genes[None])[0]
        firm_kw, wind_kw = before_kw[0, self._firm], kw[self._sizes :]
        table = self.table.iloc[self._firm].drop(columns="kw").assign(before_kw=firm_kw)
        table = table.assign(replaced_kw=(firm_kw - kw[self._firm]).round(9), wind_kw=wind_kw)
        table = table[table["replaced_kw"] > 0].reset_index(drop=True)
        table["share"] = table["replaced_kw"] / table["before_kw"]
        table["ratio"] = table["wind_kw"] / table["replaced_kw"]
        lole_h = _yearly(self._lole(model), before_kw, 1)[0] @ year_weights(self.case)
        return table if self._years > 1 else table.drop(columns="year"), float(lole_h)

    def _lole(self, model: Model) -> list[Term]:
        if model.detail not in self._lole_terms:
            formulas = (index_formula(model, _LOLE, year) for year in model.years)
            self._lole_terms[model.detail] = [f.compiled(model.detail) for f in formulas]
        return self._lole_terms[model.detail]

    def _built_limits(self, request: Request) -> tuple[Floats, Floats]:
        """Limits × units, per kW, and each limit: the budgets, and the wind candidates' sizes."""
        pairs = zip(self._budgets(request), self._farms._budgets(request), strict=True)
        limits = [(np.append(own, farms), cap) for (own, cap), (farms, _) in pairs]
        wind = (self.table["technology"] == self._wind).to_numpy()
        for bus, most_kw in self._wind_sites["max_kw"].items():
            limits.append((1.0 * (wind & (self.table["bus"] == bus).to_numpy()), most_kw))
        use = np.array([per_kw for per_kw, _ in limits]).reshape(-1, self.units.chosen)
        return use, np.array([cap for _, cap in limits], dtype=float)


def _yearly(terms: list[Term], kw: Floats, jobs: int | None) -> Floats:
    return np.column_stack([term.score(kw, jobs) for term in terms])


def _over(values: Floats, limit: Floats | float) -> Floats:
    """The share by which values pass a limit, beyond rounding."""
    gap = values - limit * (1 + _ROUNDING) - _ROUNDING
    return np.asarray(np.maximum(0.0, gap) / np.where(np.asarray(limit) > _ROUNDING, limit, 1.0))
