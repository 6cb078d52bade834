"""Genes that replace firm units with wind, under LOLE equivalence."""

from functools import partial

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.growth import year_weights
from dgsite.reliability_core.adequacy.replacement import wind_sites
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units, generator_rows
from dgsite.reliability_core.indices.formula import Formula, Term
from dgsite.reliability_core.states.series import distinct_rows
from .chromosome import Budget, Chromosome
from .equivalence import LOLE
from .judge import Shifter
from .request import Request
from .shifts import FirmGenes, shifts
from .space import Space

RATIO_STEP, MAX_RATIO = 0.1, 20.0
_ROUNDING = 1e-9


class ReplacementChromosome(Chromosome):
    """The size genes give the plan *before* replacement. Two more follow for each firm unit:
    the share of it that wind replaces, and the kW of wind for each kW replaced.

    Firm units are the dispatchable candidates, which are replaced step by step, and then the
    dispatchable generators of the case, each of which is retired whole or not at all.

    The plan that is built may have no higher LOLE than the plan before, in any year. Both must
    keep the budgets and any limit on LOLE; other limits bind only the plan that is built.
    """

    def __init__(self, case: Case, candidates: pd.DataFrame, years: int, wind: str) -> None:
        (self._wind,) = wind_sites(case, [wind])
        sites = pd.concat([candidates, case.candidates]).drop_duplicates(["bus", "technology"])
        self._wind_sites = sites[sites["technology"] == wind].set_index("bus")
        technologies, generators = case.settings.technologies, generator_rows(case)
        firm = [name for name, it in technologies.items() if it.kind == "dispatchable"]
        from_year = case_units(case).year
        retirable = generators["technology"].isin(firm) & (generators["kw"] > 0)
        retirable = np.flatnonzero(retirable & (from_year <= years))
        if not (len(retirable) or candidates["technology"].isin(firm).any()):
            problem = "no candidate or generator is dispatchable, so wind has nothing to replace"
            raise InputError(
                Issue(problem, "Add gas candidates, or leave it out.", "--replace-with")
            )
        installed = generators.iloc[retirable].assign(year=from_year[retirable])
        if candidates.empty:  # a search needs one size gene, if only one that is always 0
            candidates = installed[["bus"]].head(1).assign(technology=wind, step_kw=1.0, max_kw=0.0)
        super().__init__(case, candidates, years)

        self._sizes = sizes = len(self.table)
        sized = np.flatnonzero(self.table["technology"].isin(firm))
        columns, new, old = ["bus", "technology", "year"], len(sized), len(retirable)
        row = 1 + case.generators.index.get_indexer(generators.index)
        self._firm = pd.concat([self.table.iloc[sized], installed])[columns]
        self._generator = np.append(np.full(new, -1), row[retirable])
        farms = self._firm.assign(technology=wind, kw=0.0)
        self.table = pd.concat([self.table, farms], ignore_index=True)
        self.units = case_units(case, self.table).with_retirable(retirable)

        self._firm_unit = np.append(sized, len(self.table) + np.arange(old))
        steps = np.floor(candidates["max_kw"] / candidates["step_kw"] + 1e-9).clip(lower=1)
        parts = steps.to_numpy(dtype=np.int64)[self._site[sized]]
        share = sizes + np.append(np.arange(new), 2 * new + np.arange(old))
        self._genes = FirmGenes(
            size=sized,
            share=share,
            ratio=share + np.repeat([new, old], [new, old]),
            parts=np.pad(parts, (0, old), constant_values=1),
            step_kw=np.append(self._step_kw[sized], installed["kw"]),
        )
        self._wind_step_kw = self._wind_sites["step_kw"].reindex(farms["bus"]).to_numpy(dtype=float)

    def before_kw(self, genes: Ints) -> Floats:
        """Plans × units, before replacement."""
        kw = np.tile(Plan.none(self.units).kw, (len(genes), 1))
        kw[:, : self._sizes] = genes[:, : self._sizes] * self._step_kw
        return kw

    def kw(self, genes: Ints) -> Floats:
        """Plans × units. Whole steps are replaced, and wind is rounded up to its site's step."""
        kept, replaced = self._genes.steps(genes)
        wind_kw = replaced * self._genes.step_kw * (genes[:, self._genes.ratio] + 1) * RATIO_STEP
        stepped_kw = np.ceil(wind_kw / self._wind_step_kw - _ROUNDING) * self._wind_step_kw
        kw = self.before_kw(genes)
        kw[:, self._firm_unit] = kept * self._genes.step_kw
        kw[:, self._sizes : len(self.table)] = np.where(
            np.isnan(stepped_kw), wind_kw, stepped_kw
        ).round(9)
        return kw

    def space(self, request: Request) -> Space:
        """The limits of the size genes, with the share and ratio genes added."""
        space, count = super().space(request), 2 * len(self._firm)
        usable = np.ones(len(self._firm), dtype=bool)
        usable[: len(self._genes.size)] = space.high[self._genes.size] > 0
        high, year = np.pad(space.high, (0, count)), np.pad(space.year, (0, count))
        high[self._genes.share] = self._genes.parts * usable
        high[self._genes.ratio] = (round(MAX_RATIO / RATIO_STEP) - 1) * usable
        year[self._genes.share] = year[self._genes.ratio] = self._firm["year"] - 1
        return space._replace(
            low=np.pad(space.low, (0, count)),
            high=high,
            step_kw=np.pad(space.step_kw, (0, count)),
            site=np.pad(space.site, (0, count)),
            year=year,
            use=np.pad(space.use, ((0, count), (0, 0))),
            near=np.pad(space.near, ((0, count), (0, 0)), constant_values=-1),
            mates=np.pad(space.mates, ((0, count), (0, 0))),
            fee=np.pad(space.fee, ((0, count), (0, 0))),
        )

    def shifter(self, terms: list[Term], request: Request) -> Shifter:
        """The moves of these genes. `terms` give LOLE in each year."""
        weights, bounds_h = year_weights(self.case), _lole_limits_h(request)

        def suffices(genes: Ints) -> Bools:
            before_h = np.einsum("ij,j->i", _yearly(terms, self.before_kw(genes), 1), weights)
            return np.asarray(_over(before_h, min(bounds_h)) == 0)

        return partial(shifts, self._genes, suffices if bounds_h else None)

    def excess(self, terms: list[Term], request: Request) -> Term:
        """How far plans are from equivalence, and from the limits that their wind may break.

        `terms` give LOLE in each year. The result is a function of plans × genes.
        """
        weights = year_weights(self.case)
        bounds_h = _lole_limits_h(request)
        budgets = self.budgets(request) + self._wind_limits()
        most, built = self.case.settings.horizon.additions_per_yr, len(self.table)
        in_year = 1.0 * (self.table["year"].to_numpy()[:, None] == np.arange(1, self._years + 1))
        retired_at = self.units.bus[built : self.units.chosen]
        site = np.append(self._site, len(self.candidates) + np.unique(retired_at, False, True)[1])
        at_site = 1.0 * (site[:, None] == np.arange(site.max() + 1)) if len(retired_at) else None

        def score(genes: Floats, jobs: int | None) -> Floats:
            whole = genes.astype(np.int64)
            kw = self.kw(whole)
            first, same = distinct_rows(genes[:, : self._sizes])
            before_h = _yearly(terms, self.before_kw(whole[first]), jobs)[same]
            over = [_over(_yearly(terms, kw, jobs), before_h)]
            over += [_over(budget.used(kw)[:, None], budget.cap) for budget in budgets]
            over += [_over(np.einsum("ij,j->i", before_h, weights)[:, None], h) for h in bounds_h]
            if most is not None:
                over.append(_over((kw[:, :built] > 0) @ in_year, most))
            if request.max_sites is not None and at_site is not None:
                used = np.hstack([whole[:, : self._sizes] > 0, kw[:, built:] == 0]) @ at_site
                over.append(_over((used > 0).sum(axis=1, keepdims=True) * 1.0, request.max_sites))
            return np.asarray(np.hstack(over).sum(axis=1))

        # Wind comes in so many sizes that the scorers seldom remember a plan.
        return Term(score, 8 * sum(term.work_us for term in terms))

    def replacements(self, genes: Ints) -> pd.DataFrame:
        """What one plan replaces where. For a unit that is retired, `generator` is its place in
        the case's table of generators, from 1."""
        kept, replaced = (
            steps[0] * self._genes.step_kw for steps in self._genes.steps(genes[None])
        )
        table = self._firm.assign(
            before_kw=kept + replaced,
            replaced_kw=replaced.round(9),
            wind_kw=self.kw(genes[None])[0, self._sizes : len(self.table)],
            generator=pd.Series(self._generator).where(self._generator >= 0).astype("Int64").array,
        )
        table = table[table["replaced_kw"] > 0].reset_index(drop=True)
        table.insert(6, "share", table["replaced_kw"] / table["before_kw"])
        table.insert(7, "ratio", table["wind_kw"] / table["replaced_kw"])
        unused = ["year"] * (self._years == 1) + ["generator"] * bool(
            table["generator"].isna().all()
        )
        return table.drop(columns=unused)

    def _wind_limits(self) -> list[Budget]:
        """The sizes of the wind sites."""
        wind, limits = (self.table["technology"] == self._wind).to_numpy(), []
        for bus, most_kw in self._wind_sites["max_kw"].items():
            there = 1.0 * (wind & (self.table["bus"] == bus).to_numpy())
            per_kw = np.pad(there, (0, self.units.chosen - len(there)))
            limits.append(Budget("max_kw", Formula(per_kw=per_kw), most_kw))
        return limits


def _lole_limits_h(request: Request) -> list[float]:
    return [it.bound for it in request.limits if it.key == LOLE and not it.at_least]


def _yearly(terms: list[Term], kw: Floats, jobs: int | None) -> Floats:
    return np.column_stack([term.score(kw, jobs) for term in terms])


def _over(values: Floats, limit: Floats | float) -> Floats:
    """The share by which values pass a limit, beyond rounding."""
    gap = values - limit * (1 + _ROUNDING) - _ROUNDING
    return np.asarray(np.maximum(0.0, gap) / np.where(np.asarray(limit) > _ROUNDING, limit, 1.0))
