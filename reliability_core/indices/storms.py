"""Energy not served in storms: its mean, its priority-weighted mean and its tail."""

from functools import cached_property

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.hazard_models.storms.damage import Damage
from dgsite.hazard_models.storms.events import event_weights
from dgsite.hazard_models.weather.series import Series

from ..islands.index import IslandIndex, island_index
from ..islands.sampling import sample_factors
from ..islands.scoring import IslandScorer
from ..islands.shedding import ENERGY
from ..islands.supply import shortfalls
from ..islands.table import (
    Setting,
    Window,
    build_table,
    can_live,
    island_groups,
    offsets,
    one_group_each,
)
from ..states.series import window_states
from ..statistics.tail import Tail, value_at_risk
from ..topology.storm_islands import StormIslands


def event_windows(case: Case, series: Series) -> list[Window]:
    """The load and weather that each event meets."""
    every = range(len(series.names))
    return [
        Window(
            window_states(series, e.start_hour, e.duration_h).merged(every),
            np.array([e.start_hour]),
        )
        for e in case.settings.events
    ]


class Storms:
    """One year's storm indices on a fixed set of damage scenarios."""

    def __init__(
        self, case: Case, damages: list[Damage], islands: StormIslands, setting: Setting
    ) -> None:
        self.table = build_table(islands.shapes, setting, event_windows(case, setting.series))
        self._islands, self._loads, self._damages = islands, setting.loads, damages
        self._event_weights, self._share = event_weights(case), case.settings.storms.cvar_share
        self._scenario_weight = np.concatenate(
            [w * damage.probability for w, damage in zip(self._event_weights, damages, strict=True)]
        )
        self._events = offsets([len(damage.probability) for damage in damages])
        self._priority = setting.loads.kind_priority[setting.loads.kind]

    @cached_property
    def _island_weight(self) -> Floats:
        return np.asarray(self._scenario_weight @ self._islands.occurs)

    def _lost(self, per_kwh: Floats | float) -> IslandIndex:
        """What each island loses when it occurs, with a weight on each load's kWh."""
        shapes = self._islands.shapes
        per_h = shapes.total(self._loads.by_bus(self._loads.kw * per_kwh))
        return island_index(self.table, ENERGY, per_h * shapes.duration_h[:, None])

    def expected(self, per_kwh: Floats | None = None) -> IslandIndex:
        """The mean over events of the energy not served, weighted by priority or by `per_kwh`."""
        lost = self._lost(self._priority if per_kwh is None else per_kwh)
        return IslandIndex(self.table, lost.weight * self._island_weight[:, None, None])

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
        weight = self._scenario_weight[kept]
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

    def by_scenario(self, shortfall: Floats, per_kwh: Floats | float) -> Floats:
        """Each scenario's energy not served, with a weight on each load's kWh."""
        return np.asarray(self._islands.occurs @ self._lost(per_kwh).by_island(shortfall))

    def samples(self, shortfall: Floats) -> dict[str, Floats]:
        """For each index, a value for each scenario whose mean is the index."""
        weighted = self.by_scenario(shortfall, self._priority)
        edge = self._edges(weighted)
        return {
            "storm_ens_kwh": self.by_scenario(shortfall, 1.0),
            "storm_weighted_ens_kwh": weighted,
            # Rockafellar and Uryasev's form, whose spread is the tail mean's standard error.
            "storm_cvar_kwh": edge + np.maximum(weighted - edge, 0) / self._share,
        }

    def estimate(self, by_scenario: Floats) -> tuple[float, float]:
        """The mean of a value of each scenario, and its standard error."""
        by_event = np.split(by_scenario, self._events[1:-1])
        events = zip(self._event_weights, self._damages, by_event, strict=True)
        variance = sum(w**2 * damage.variance_of_mean(value) for w, damage, value in events)
        return float(self._scenario_weight @ by_scenario), float(np.sqrt(variance))

    def shortfall(self, plan_kw: Floats, jobs: int | None = 1) -> Floats:
        """Every island's shortfall under one plan."""
        return shortfalls(self.table, plan_kw, jobs)

    def by_load_kwh(self, shortfall: Floats) -> Floats:
        """Each load's expected energy not served."""
        shapes, loads = self._islands.shapes, self._loads
        hours = shapes.spread(
            shortfall[:, ENERGY] * (self._island_weight * shapes.duration_h)[:, None]
        )
        return np.asarray(np.maximum(hours[loads.bus, loads.kind].round(13), 0) * loads.kw)
