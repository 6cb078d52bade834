"""Whether one source's tree is adequate, and healthy, in given states of its loads and units."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.settings.grid import Source
from ..components.loads import Loads
from ..components.shedding import COVERED
from ..statistics.outages import binomial
from .network import PowerFlow
from .solver import EXCESS, LOSS_KW

_SLACK = 1e-6
"""In squared per-unit terms: a little more than the power flow's own tolerance."""


def voltage_band_pu(case: Case) -> tuple[float, float]:
    """The voltages that count as adequate: the case's limits, or else 0.95 and 1.05."""
    limits = case.settings.limits
    return limits.min_voltage_pu or 0.95, limits.max_voltage_pu or 1.05


def squared_limits(case: Case, buses: int) -> Floats:
    """The limits of an adequate state, as `PowerFlow.results` takes them."""
    (low, high), most = voltage_band_pu(case), case.settings.limits.max_loading
    return np.tile([[low**2 - _SLACK], [high**2 + _SLACK], [most**2 + _SLACK]], buses)


def transformers_up(source: Source) -> list[float]:
    """The binomial chances that 0, 1, 2 … are up. A source with no limit never fails."""
    out = 0.0 if source.transformer_kw is None else source.transformer_outage_rate
    return binomial(source.transformers, out)


@dataclass(frozen=True)
class Moments:
    """Joint states of load, weather and units. A unit that is out sends and offers 0 kW."""

    values: Floats
    """States × series."""
    usual_kw: Floats
    """States × units: what each sends while nothing is wrong."""
    offered_kw: Floats
    """What it sends when called on. This differs for standby units and batteries."""
    holds: Bools
    """Whether it is up and could keep the feeder live without a transformer."""

    def take(self, rows: Ints | slice, units: Ints | slice = slice(None)) -> "Moments":
        """Some of the states, and some of the units."""
        usual_kw, offered_kw = self.usual_kw[rows][:, units], self.offered_kw[rows][:, units]
        return Moments(self.values[rows], usual_kw, offered_kw, self.holds[rows][:, units])

    def without_largest(self) -> "Moments":
        """The same states, less the unit that offers most in each; of equals, the first."""
        kept = np.arange(self.holds.shape[1]) != self.offered_kw.argmax(axis=1)[:, None]
        return Moments(self.values, self.usual_kw * kept, self.offered_kw * kept, self.holds & kept)


class SourceTree:
    """A source with all that it feeds. Its transformers' outages are summed exactly.

    Args:
        flow: The whole network, or None where there are no impedances.
        unit_bus: The bus of each unit that is in play, whichever source feeds it.
        unit_kvar_per_kw: Their reactive output.
    """

    def __init__(
        self,
        case: Case,
        source: int,
        loads: Loads,
        flow: PowerFlow | None,
        unit_bus: Ints,
        unit_kvar_per_kw: Floats,
    ) -> None:
        stated, inside = case.settings.sources[source], case.network.source == source
        self._units = np.flatnonzero(inside[unit_bus])
        self._series, kind = np.unique(loads.kind_series, return_inverse=True)
        self._load_kw = np.bincount(kind[loads.kind], loads.kw * inside[loads.bus])
        self._limited = stated.transformer_kw is not None
        self._each_kw = stated.transformer_kw if stated.transformer_kw is not None else 1e30
        up = transformers_up(stated) if self._each_kw else [1.0]
        self._at_least = np.append(np.cumsum(up[::-1])[::-1], [0.0, 0.0])
        self._at_least[0], self._too_many = 1.0, len(up)
        self._flow = flow and tree_flow(
            flow, inside, self._series, unit_bus[self._units], unit_kvar_per_kw[self._units]
        )
        self._limits = squared_limits(case, int(inside.sum()))

    def chances(self, moments: Moments, jobs: int | None = 1) -> tuple[Floats, Floats]:
        """For each state, the chances that it is adequate and that it is healthy."""
        moments = moments.take(slice(None), self._units)
        needed = self._transformers_needed(moments, jobs)
        largest_kw = moments.offered_kw.max(axis=1, initial=0.0)
        loses_unit = (largest_kw > self._each_kw) | (not self._limited)
        # A unit is also the largest there is while every transformer is out.
        again = (largest_kw > 0) & (needed < self._too_many) & (loses_unit | (needed == 0))
        then = needed.copy()
        if again.any():
            fewer = moments.take(np.flatnonzero(again)).without_largest()
            then[again] = np.maximum(needed[again], self._transformers_needed(fewer, jobs))
        spare_transformer = self._at_least[needed + 1] + (1 - self._at_least[1]) * (then == 0)
        return self._at_least[needed], np.where(loses_unit, self._at_least[then], spare_transformer)

    def _transformers_needed(self, moments: Moments, jobs: int | None) -> Ints:
        """The fewest that make each state adequate, with or without calling on reserves."""
        loads = moments.values[:, self._series]
        short_kw = self._import_kw(loads, moments.usual_kw, jobs)
        called = (short_kw > 0) & (moments.offered_kw != moments.usual_kw).any(axis=1)
        if called.any():
            helped_kw = self._import_kw(loads[called], moments.offered_kw[called], jobs)
            short_kw[called] = np.minimum(short_kw[called], helped_kw)
        needed = np.ceil(np.maximum(short_kw, 0.0) / (self._each_kw or 1e-30))
        return np.asarray(np.clip(needed, ~moments.holds.any(axis=1), self._too_many), np.int64)

    def _import_kw(self, loads: Floats, sent_kw: Floats, jobs: int | None) -> Floats:
        """What the source must supply; infinite where the network cannot carry the flow."""
        demand_kw = loads @ self._load_kw
        if self._flow:
            every = np.ones((1, sent_kw.shape[1]))
            found = self._flow.results(every, np.hstack([loads, sent_kw]), self._limits, jobs)
            demand_kw += np.where(found[EXCESS, :, 0] == 0, found[LOSS_KW, :, 0], np.inf)
        return np.asarray(demand_kw * COVERED - sent_kw.sum(axis=1))


def tree_flow(
    flow: PowerFlow, inside: Bools, series: Ints, unit_bus: Ints, unit_kvar_per_kw: Floats
) -> PowerFlow:
    """One tree's flow, with states that hold the loads' `series` and then each unit's kW."""
    whole, first, own = flow.circuit, int(inside.argmax()), copy(flow)
    fed, ones = inside[whole.load_bus], np.ones(len(unit_bus))
    by_bus = ("forks", "r", "x", "ratio", "shunt_kw", "shunt_kvar", "per_rating", "peak_kw")
    own.circuit = whole._replace(
        parent=np.maximum(whole.parent[inside] - first, -1),
        load_bus=whole.load_bus[fed] - first,
        load_series=np.searchsorted(series, whole.load_series[fed]),
        load_kw=whole.load_kw[fed],
        load_kvar=whole.load_kvar[fed],
        unit_bus=unit_bus - first,
        unit_series=len(series) + np.arange(len(unit_bus)),
        unit_kw=ones,
        unit_scale=ones,
        unit_kvar_per_kw=unit_kvar_per_kw,
        **{name: getattr(whole, name)[inside] for name in by_bus},
    )
    own.controls = flow.controls and flow.controls.of_tree(inside)
    return own
