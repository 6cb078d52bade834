"""What genes mean: one gene for each candidate and year, counting steps of its size."""

from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import MissingDataError
from dgsite.cases.growth import load_scale
from dgsite.cases.size_limits import check_size
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import Units, case_units
from dgsite.reliability_core.indices.costs import Costs
from dgsite.reliability_core.indices.formula import Formula
from .request import Request
from .space import NO_LIMIT, Space

_PRICED = {"capital_cost", "npv_cost"}
_NEAR_SITES = 6
_LOOKED_AT = 500
"""Sites to either side in depth-first order. A neighbour beyond them is left to other moves."""


class Budget(NamedTuple):
    """A cap on a formula of prices alone. `name` is its flag or key."""

    name: str
    taken: Formula
    cap: float

    @property
    def per_kw(self) -> Floats:
        """What a kW of each unit takes."""
        return np.asarray(self.taken.per_kw)

    @property
    def per_site(self) -> Floats:
        """What each unit takes for its site, if it is the first there."""
        return sum((costs.amount for costs in self.taken.sites), np.zeros_like(self.per_kw))

    def used(self, kw: Floats) -> Floats:
        """By each of plans × units."""
        return sum((costs(kw) for costs in self.taken.sites), np.einsum("ij,j->i", kw, self.per_kw))


class Chromosome:
    """So type, bus and year are a gene's place, and size is its value.

    What a site gains in different years are different units, which fail on their own.
    """

    def __init__(self, case: Case, candidates: pd.DataFrame, years: int) -> None:
        check_size("candidates", len(candidates) * years, "candidates.csv times horizon.years")
        self.case, self.candidates, self._years = case, candidates, years
        self._site = np.tile(np.arange(len(candidates)), years)
        self._year = np.repeat(np.arange(years), len(candidates))
        self._step_kw = candidates["step_kw"].to_numpy(dtype=float)[self._site]
        rows = candidates.iloc[self._site].reset_index(drop=True)
        self.table = rows[["bus", "technology"]].assign(kw=0.0, year=self._year + 1)
        """One row for each unit that a plan may hold."""
        self.units: Units = case_units(case, self.table)

    def kw(self, genes: Ints) -> Floats:
        """Plans × units."""
        kw = genes.astype(float)
        kw *= self._step_kw
        return kw

    def plan(self, genes: Ints) -> Plan:
        """What one row of genes means."""
        return Plan(self.units, self.kw(genes[None])[0])

    def outlay(self, kw: Floats) -> Floats:
        """What breaks a tie between plans: their kW, or their capital where sites have a cost."""
        return self._capital.used(kw) if self._capital else np.asarray(np.einsum("ij->i", kw))

    @cached_property
    def _capital(self) -> Budget | None:
        with suppress(MissingDataError):
            if self._costs.capital_per_site.any():
                return Budget("", self._costs.capital(np.ones(self.units.chosen)), np.inf)
        return None

    def plan_table(self, plan: Plan) -> pd.DataFrame:
        """The units that a plan builds."""
        units, plan_kw = self.units, plan.kw[: len(self.table)]
        kwh = np.where(units.battery, units.storage_h, np.nan)[: len(plan_kw)] * plan_kw
        table = self.table.assign(kw=plan_kw.round(9), kwh=kwh.round(9))
        table = table if self._years > 1 else table.drop(columns="year")
        return table[plan_kw > 0].reset_index(drop=True)

    def space(self, request: Request) -> Space:
        """The plans that keep the request's limits and the case's."""
        sizes = self.candidates["max_kw"] / self.candidates["step_kw"]
        site_steps = np.floor(sizes.to_numpy() + 1e-9).astype(np.int64)
        budgets, count = self.budgets(request), len(self._site)
        use = np.reshape([b.per_kw[:count] for b in budgets], (-1, count)) * self._step_kw
        fee = np.reshape([b.per_site[:count] for b in budgets], (-1, count))
        cap = np.array([budget.cap for budget in budgets], dtype=float)
        asked = {*request.keys, *(limit.key for limit in request.limits)}
        mates = self._mates if fee.any() or asked & _PRICED else self._mates[:, :0].copy()
        first = fee[:, mates[:, 0]] if mates.size else fee
        left = cap[:, None] * (1 + 1e-10) - np.minimum(fee, first)
        most = np.divide(left, use, out=np.where(left < 0, 0, np.inf), where=use > 0)
        high = np.minimum(site_steps[self._site], most.min(axis=0, initial=np.inf).clip(0))
        additions = self.case.settings.horizon.additions_per_yr
        return Space(
            low=np.zeros(len(high), dtype=np.int64),
            high=high.astype(np.int64),
            step_kw=self._step_kw,
            site=self._site,
            site_steps=site_steps,
            max_sites=NO_LIMIT if request.max_sites is None else int(request.max_sites),
            year=self._year,
            max_additions=NO_LIMIT if additions is None else additions,
            use=np.ascontiguousarray(use.T),
            cap=cap,
            near=self._near,
            mates=mates,
            fee=np.ascontiguousarray(fee.T),
            fees_move=bool((fee != first).any()),
        )

    def budgets(self, request: Request) -> list[Budget]:
        """The request's budgets and the case's."""
        case, horizon, units = self.case, self.case.settings.horizon, self.units
        built, new = units.year[: units.chosen], ~units.installed[: units.chosen]
        budgets = []

        def size(counted: Bools) -> Formula:
            return Formula(per_kw=(counted & new).astype(float))

        for name, taken, total, yearly in (
            ("budget_kw", size, request.budget_kw, horizon.budget_kw_per_yr),
            ("budget_cost", self._costs.capital, request.budget_cost, horizon.budget_cost_per_yr),
        ):
            if total is not None:
                budgets.append(Budget(f"--{name.replace('_', '-')}", taken(new), float(total)))
            if yearly is not None:
                caps = enumerate(np.broadcast_to(yearly, horizon.years)[: self._years], 1)
                budgets += [Budget(f"horizon.{name}_per_yr", taken(built == y), c) for y, c in caps]
        if (share := case.settings.limits.max_penetration) is not None:
            for year in range(1, horizon.years + 1):
                peak_kw = case.loads["peak_kw"] @ load_scale(case, year)
                left_kw = max(0.0, share * peak_kw - units.kw[units.year <= year].sum())
                budgets.append(Budget("limits.max_penetration", size(built <= year), left_kw))
        return budgets

    @cached_property
    def _costs(self) -> Costs:
        return Costs(self.case, self.units)

    @cached_property
    def _mates(self) -> Ints:
        count = len(self._site)
        if not self._costs.capital_per_site[:count].any():
            return np.zeros((count, 0), dtype=np.int64)
        members = self._costs.site_members
        site = np.empty(self.units.chosen, dtype=np.int64)
        site[members] = np.arange(len(members))[:, None]
        mates = members[site[:count]]
        # Wind that replaces a unit has no size gene. The first size gene takes its place.
        first = mates.min(axis=1, keepdims=True)
        return np.ascontiguousarray(np.where(mates < count, mates, first))

    @cached_property
    def _near(self) -> Ints:
        """The same site in other years, and the nearest sites in the same year."""
        sites = len(self.candidates)
        nearest = _nearest(self.case, self.units.bus[:sites], self.units.technology[:sites])
        shifted = self._year[:, None] + np.arange(1, self._years)
        other_years = shifted % self._years * sites + self._site[:, None]
        return np.hstack([nearest[self._site] + self._year[:, None] * sites, other_years])


def _nearest(case: Case, bus: Ints, technology: Ints) -> Ints:
    """For each site, the others that the fewest branches part from it: those of its own
    technology first, then those of any."""
    network, order = case.network, np.argsort(bus, kind="stable")
    depth = network.sum_above((network.parent >= 0).astype(float))
    at, kind, count = bus[order], technology[order], min(_NEAR_SITES, len(bus) - 1)
    # In depth-first order, two buses meet just above the shallowest bus between them.
    meet = np.array([depth[a + 1 : b + 1].min(initial=depth[a] + 1) - 1 for a, b in pairwise(at)])
    others = min(len(np.unique(kind)) - 1, len(bus) - 1 - count)
    nearest = np.empty((len(bus), count + others), dtype=np.int64)
    for own in range(len(at)):
        first, last = max(0, own - _LOOKED_AT), own + _LOOKED_AT
        before, after = map(np.minimum.accumulate, (meet[first:own][::-1], meet[own:last]))
        distance = depth[at[first : last + 1]] - 2 * np.concatenate(
            [before[::-1], [-np.inf], after]
        )
        same = kind[first : last + 1] == kind[own]
        alike = np.argsort(distance + 1e9 * ~same, kind="stable")[:count]
        distance[alike] = np.inf
        rest = np.argsort(distance + 1e9 * same, kind="stable")[:others]
        nearest[order[own]] = order[first + np.append(alike, rest)]
    return nearest
