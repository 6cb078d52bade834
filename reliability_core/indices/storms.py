"""What storms cost: energy not served, with its weighted mean and its tail, and hours out."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.hazard_models.storms.damage import Damage
from dgsite.hazard_models.storms.events import event_weights
from ..components.plan import Plan
from ..islands.index import IslandIndex, island_index
from ..islands.sampling import sample_factors
from ..islands.scoring import IslandScorer
from ..islands.shedding import ENERGY, SHARE
from ..islands.table import (
    Setting,
    build_table,
    can_live,
    island_groups,
    offsets,
    one_group_each,
)
from ..statistics.tail import Tail, value_at_risk
from ..topology.storm_islands import StormIslands, ends_vary
from .formula import Detail, Formula, Reading, Term
from .storm_windows import event_windows, fuel_stages_h, in_stages, timed_windows


class Storms:
    """One year's storm indices on a fixed set of damage scenarios."""

    def __init__(
        self, case: Case, damages: list[Damage], islands: StormIslands, setting: Setting
    ) -> None:
        self.whole = islands
        """The islands before any is split at the hours when fuel runs out."""
        stages_h = fuel_stages_h(islands.shapes, setting)
        if len(stages_h) > 1 or ends_vary(case):
            windows = timed_windows(case, setting.series, islands.shapes, stages_h)
            islands = in_stages(islands, stages_h)
        else:
            windows = event_windows(case, setting.series)
        self.table = build_table(islands.shapes, setting, windows)
        self._islands, self._loads, self._damages = islands, setting.loads, damages
        self._event_weights, self._share = event_weights(case), case.settings.storms.cvar_share
        self.scenario_weight = np.concatenate(
            [w * damage.probability for w, damage in zip(self._event_weights, damages, strict=True)]
        )
        self._events = offsets([len(damage.probability) for damage in damages])
        self._priority = setting.loads.priority

    @cached_property
    def _island_weight(self) -> Floats:
        return np.asarray(self.scenario_weight @ self._islands.occurs)

    def _lost(self, per_kwh: Floats | float) -> IslandIndex:
        """What each island loses when it occurs, with a weight on each load's kWh."""
        shapes = self._islands.shapes
        per_h = shapes.total(self._loads.by_bus(self._loads.kw * per_kwh))
        return island_index(self.table, ENERGY, per_h * shapes.duration_h[:, None])

    def energy(self, per_kwh: Floats | float = 1.0) -> Formula:
        """Σ over scenarios of probability × Σ over loads of `per_kwh` × kWh not served."""
        return self._expected(self._lost(per_kwh))

    def duration(self, weight: Floats) -> Formula:
        """The same for `weight` × hours out. A partly served load counts by its unserved share."""
        shapes = self._islands.shapes
        hours = shapes.total(self._loads.by_bus(weight)) * shapes.duration_h[:, None]
        return self._expected(island_index(self.table, SHARE, hours))

    def _expected(self, lost: IslandIndex) -> Formula:
        weight = lost.weight * self._island_weight[:, None, None]
        return Formula((IslandIndex(self.table, weight, shares=self._shares),))

    @cached_property
    def _shares(self) -> sparse.csr_array:
        weight = self._island_weight
        per_weight = np.divide(1, weight, out=0 * weight, where=weight > 1e-300)
        return self._islands.occurs @ sparse.diags_array(per_weight)

    @property
    def cvar(self) -> Formula:
        """CVaR = VaR + E[max(0, X − VaR)] / share, of the weighted kWh X in each event
        (Rockafellar and Uryasev, 2000). Its spread gives the tail mean's standard error."""
        return Formula.of(self)

    def read(self, reading: Reading) -> Floats:
        """CVaR in each scenario."""
        lost = self._lost(self._priority).by_island(reading.shortfall(self.table))
        weighted = self._islands.occurs @ lost
        edge = self._edges(weighted)
        return np.asarray(edge + np.maximum(weighted - edge, 0) / self._share)

    def compiled(self, detail: Detail) -> Term:
        """CVaR for populations."""
        scorer = self.cvar_scorer(detail.outage_states, detail.groups and 4 * detail.groups)
        return Term(scorer, scorer.work_us, dust=1e-12 * scorer.index.when_dead().max(initial=0.0))

    def cvar_scorer(self, max_states: int, sample: int | None = None) -> IslandScorer:
        """Scores the mean weighted energy not served in the worst scenarios.

        With `sample`, about that many scenarios stand for all that could be among them.
        """
        lost, occurs = self._lost(self._priority), self._islands.occurs
        live, dead_kwh = can_live(self.table)[island_groups(self.table)], lost.when_dead()
        fixed = occurs @ (dead_kwh * ~live)
        # No plan brings the tail's edge below `floor`, so lesser scenarios can never be in it.
        floor = self._edges(fixed)
        most = occurs @ dead_kwh
        kept = np.flatnonzero(most >= floor * (1 - 1e-12))
        kept = kept[np.lexsort((-most[kept], np.searchsorted(self._events, kept, side="right")))]
        weight = self.scenario_weight[kept]
        if sample:
            likely = most[kept] >= 0.6 * self._edges(most)[kept]
            factor = sample_factors(weight * np.where(likely, 1, 0.05), sample)
            kept, weight = kept[factor > 0], (weight * factor)[factor > 0]
        events = np.searchsorted(np.sort(kept), self._events)
        parts = np.flatnonzero(live & (occurs[kept].sum(axis=0) > 0))
        uses = occurs[kept][:, parts]
        starts, used = uses.indptr.astype(np.int64), uses.indices.astype(np.int64)
        tail = Tail(
            starts, used, fixed[kept], weight, self._share, events, self._event_weights, most[kept]
        )
        return IslandScorer(
            IslandIndex(one_group_each(self.table, parts), lost.weight[parts]), max_states, tail
        )

    def _edges(self, by_scenario: Floats) -> Floats:
        """For each scenario, the value at which the worst share of its own event ends."""
        events = zip(self._damages, np.split(by_scenario, self._events[1:-1]), strict=True)
        edges = [value_at_risk(value, damage.probability, self._share) for damage, value in events]
        return np.repeat(edges, np.diff(self._events))

    def means_kwh(self, plan: Plan) -> list[float]:
        """Storm ENS and weighted storm ENS."""
        formulas = self.energy(), self.energy(self._priority)
        return [self.estimate(value)[0] for value in map(Reading(plan).value, formulas)]

    def estimates(self, plan: Plan) -> list[tuple[float, float]]:
        """Storm ENS, weighted storm ENS and CVaR, each with its standard error."""
        formulas = self.energy(), self.energy(self._priority), self.cvar
        return list(map(self.estimate, map(Reading(plan).value, formulas)))

    def estimate(self, by_scenario: Floats) -> tuple[float, float]:
        """The mean of a value of each scenario, and its standard error."""
        by_event = np.split(by_scenario, self._events[1:-1])
        events = zip(self._event_weights, self._damages, by_event, strict=True)
        variance = sum(w**2 * damage.variance_of_mean(value) for w, damage, value in events)
        return float(self.scenario_weight @ by_scenario), float(np.sqrt(variance))

    def by_load_kwh(self, reading: Reading) -> Floats:
        """Each load's expected energy not served."""
        shapes, loads = self._islands.shapes, self._loads
        hours = shapes.spread(
            reading.shortfall(self.table)[:, ENERGY]
            * (self._island_weight * shapes.duration_h)[:, None]
        )
        return np.asarray(np.maximum(hours[loads.bus, loads.kind].round(13), 0) * loads.kw)
