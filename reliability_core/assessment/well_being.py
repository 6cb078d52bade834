"""Well-being: the share of the time that a feeder is healthy, marginal or at risk."""

from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from dgsite.hazard_models.weather.series import Series
from ..components.battery import MINUTES, stored_h
from ..components.units import Units, require_profiles
from ..indices.formula import Reading
from ..indices.supply import Supply, has_supply_limit
from ..islands.table import Window
from ..model import Model
from ..power_flow.network import PowerFlow, has_impedances
from ..power_flow.trees import Moments, SourceTree
from ..states.dispatch import grid_connected
from ..states.series import States, full_states, with_daily
from ..statistics.outages import every_outage

KEYS = ("healthy_probability", "marginal_probability", "at_risk_probability")
EXACT_BUS_STATES = 4_500_000
EXACT_STATES = 9_000, 140_000
"""However many or few the buses, the most states that are all solved lies in this range."""
SAMPLED_SHARE = 0.25
"""Beyond that count, a sample of this share of it is solved."""
_CHUNK = 1_000_000
_RESERVE_MINUTES = 30
"""A scheduled battery's reserve is taken as steady for so long."""


class WellBeing:
    """Every state of load, weather, units and transformers, each with its own power flow."""

    def __init__(self, model: Model, jobs: int | None = 1, most_states: int | None = None) -> None:
        case, units = model.case, model.units
        require_profiles(case, units)
        self._model, self._jobs = model, jobs
        affordable = np.clip(EXACT_BUS_STATES // len(case.network.buses), *EXACT_STATES)
        self._most = most_states or int(affordable)
        settings = case.settings
        standby = np.array([settings.stands_by(t) for t in settings.technologies.values()], bool)
        running = replace(units, derating=units.derating * ~standby[units.technology])
        self._usual, series = grid_connected(case, running, model.series)
        self._offered, self._series = _on_call(model, series)
        self._flows = has_impedances(case)
        r_ohm = case.network.at_buses(case.branches["r_ohm"].fillna(0))
        self._distance = case.network.sum_above(r_ohm)[units.bus]
        self._states: dict[tuple[int, ...], States] = {}

    def __call__(self, reading: Reading) -> tuple[list[dict[str, float]], dict[str, float]]:
        """The indices of each year, and of the horizon. Sampled ones have standard errors."""
        years = [self._year(reading, year) for year in self._model.years]
        weights, by_year = self._model.weights, [_metrics(*year) for year in years]
        # Each year has a sample of its own, so their variances add.
        parts = [w**2 * v for w, (_, v) in zip(weights, years, strict=True) if v is not None]
        mean = weights @ np.array([mean for mean, _ in years])
        return by_year, _metrics(mean, np.sum(parts, axis=0) if parts else None)

    def _year(self, reading: Reading, year: int) -> tuple[Floats, Floats | None]:
        """The three probabilities and, if they are sampled, the variances of their estimates."""
        model, units, usual, offered = self._model, self._model.units, self._usual, self._offered
        kw, loads = reading.plan.unit_kw, model.loads(year)
        # Of equally large units the farthest is the one lost, whatever the order of the plan.
        order = np.lexsort((units.technology, kw, units.bus, ~units.forming, -self._distance))
        used = order[((kw * units.in_service(year) > 0) & (units.outage_rate < 1))[order]]
        columns = np.union1d(loads.kind_series, [usual.series[used], offered.series[used]])
        states = self._states_of(tuple(columns.tolist()))
        usual_kw, offered_kw = (kw * usual.derating)[used], (kw * offered.derating)[used]
        rate, trees = units.outage_rate[used], self._trees(model.case, used, year)
        stores = units.battery[used].any() and has_supply_limit(model.case)
        networks = self._trees(_without_limits(model.case), used, year) if stores else []
        holds = units.forming[used] & model.case.settings.operation.islanding

        def solve(state: Ints, up: Bools) -> Floats:
            values = states.values[state]
            sent_kw = values[:, usual.series[used]] * usual_kw * up
            spare_kw = values[:, offered.series[used]] * offered_kw * up
            moments = Moments(values, sent_kw, spare_kw, holds & up)
            adequate, healthy = np.prod([tree.chances(moments, self._jobs) for tree in trees], 0)
            carried = np.prod([tree.chances(moments, self._jobs)[0] for tree in networks], 0)
            overloaded = 1 - carried * np.ones(len(state))
            return np.column_stack([healthy, adequate - healthy, 1 - adequate, overloaded])

        if exact := len(states) * 2 ** int(np.count_nonzero(rate)) <= self._most:
            state, up, weight = _every_state(states, rate)
        else:
            count = states.values.shape[1]
            net_kw = np.bincount(loads.kind_series[loads.kind], loads.kw, count).astype(float)
            net_kw -= np.bincount(offered.series[used], offered_kw, count)
            rng = np.random.default_rng([model.seed, year])
            pairs = max(1, int(self._most * SAMPLED_SHARE / 2))
            state, up, weight = _sample(states, net_kw, rate, pairs, rng)
        step = 1 + _CHUNK // (len(used) + states.values.shape[1])
        found = [solve(state[i : i + step], up[i : i + step]) for i in range(0, len(up), step)]
        parts = np.concatenate(found) * weight[:, None]
        if stores:
            dispatched = self._short_share(model.supply(year), reading)
            steady = parts[:, 2].sum()
            if self._flows:
                steady = self._short_share(self._steady_supply(year, states), reading)
            parts = _with_charge(parts, steady, dispatched)
        parts = parts[:, : len(KEYS)]
        return parts.sum(axis=0), None if exact else ((parts[::2] - parts[1::2]) ** 2).sum(axis=0)

    def _steady_supply(self, year: int, states: States) -> Supply:
        steady = replace(self._offered, battery=np.zeros_like(self._offered.battery))
        setting = replace(self._model.setting(year), units=steady, series=self._series)
        return Supply(self._model.case, setting, Window(states, np.zeros(1)))

    def _short_share(self, supply: Supply, reading: Reading) -> float:
        return min(1.0, float(reading.value(supply.lole)) / self._model.series.year_h)

    def _states_of(self, columns: tuple[int, ...]) -> States:
        if columns not in self._states:
            self._states[columns] = full_states(self._model.case, self._series, columns)
        return self._states[columns]

    def _trees(self, case: Case, used: Ints, year: int) -> list[SourceTree]:
        units, loads = self._model.units, self._model.loads(year)
        flow = PowerFlow(case, loads, units, year) if self._flows else None
        kvar_per_kw = flow.circuit.unit_kvar_per_kw[used] if flow else np.zeros(len(used))
        return [
            SourceTree(case, source, loads, flow, units.bus[used], kvar_per_kw)
            for source in range(len(case.settings.sources))
        ]


def _without_limits(case: Case) -> Case:
    sources = [
        source.model_copy(update={"transformer_kw": None}) for source in case.settings.sources
    ]
    return replace(case, settings=case.settings.model_copy(update={"sources": tuple(sources)}))


def _with_charge(parts: Floats, steady: float, dispatched: float) -> Floats:
    """Move the risk that is due to supply from what steady batteries leave to what LOLE has.

    A state knows no charge, so it offers a battery's store as a steady power. The columns of
    `parts` are `KEYS`, then the part of the risk that lies in the network.
    """
    healthy, marginal, at_risk, network = parts.T
    if dispatched < steady:
        saved = np.maximum(0.0, at_risk - network) * (1 - dispatched / steady)
        return np.column_stack([healthy, marginal + saved, at_risk - saved])
    lost = (dispatched - steady) / max(1 - steady, 1e-300) * (healthy + marginal).sum()
    # Marginal states are the first to be lost.
    from_marginal = min(lost, marginal.sum())
    marginal = marginal * (1 - from_marginal / max(marginal.sum(), 1e-300))
    healthy = healthy * (1 - (lost - from_marginal) / max(healthy.sum(), 1e-300))
    return np.column_stack([healthy, marginal, parts[:, :3].sum(axis=1) - healthy - marginal])


def _on_call(model: Model, series: Series) -> tuple[Units, Series]:
    """Give each battery, as a series, the power that it can keep up until a repair is done."""
    units, settings = model.units, model.case.settings
    technologies, column = list(settings.technologies.values()), units.series.copy()
    kinds: dict[tuple[int, float, float], int] = {}
    for unit in np.flatnonzero(units.battery):
        source = settings.sources[model.case.network.source[units.bus[unit]]]
        kind = units.technology[unit], units.storage_h[unit], source.transformer_repair_h
        column[unit] = kinds.setdefault(kind, len(series.names) + len(kinds))
    clock_h = (np.arange(MINUTES) // _RESERVE_MINUTES + 0.5) * _RESERVE_MINUTES / 60
    kept_up = [
        np.minimum(1.0, stored_h(technologies[technology], storage_h, clock_h) / repair_h).round(10)
        for technology, storage_h, repair_h in kinds
    ]
    names = [f"reserve {kind}" for kind in kinds]
    return replace(units, series=column), with_daily(series, names, kept_up)


def _every_state(states: States, rate: Floats) -> tuple[Ints, Bools, Floats]:
    """Each state with each set of units that are up, and the probability of the two."""
    up, chance = every_outage(rate)
    state, outage = np.divmod(np.arange(len(states) * len(up)), len(up))
    return state, up[outage], states.weight[state] * chance[outage]


def _sample(
    states: States, net_kw: Floats, rate: Floats, pairs: int, rng: np.random.Generator
) -> tuple[Ints, Bools, Floats]:
    """Two draws from each of `pairs` bands of net load. The bands narrow towards the peak."""
    order = np.argsort(-(states.values @ net_kw).round(6), kind="stable")
    edges = np.linspace(0, 1, pairs + 1) ** 2
    width = np.repeat(np.diff(edges), 2)
    rank = np.repeat(edges[:-1], 2) + width * rng.random(len(width))
    state = order[np.searchsorted(np.cumsum(states.weight[order])[:-1], rank)]
    up = np.ones((len(state), len(rate)), dtype=bool)
    for unit in np.flatnonzero(rate):
        up[:, unit] = rng.random(len(state)) >= rate[unit]
    return state, up, width / 2


def _metrics(mean: Floats, variance: Floats | None) -> dict[str, float]:
    metrics = dict(zip(KEYS, np.clip(mean, 0, 1).tolist(), strict=True))
    if variance is not None:
        errors = np.sqrt(variance).tolist()
        metrics |= {f"{key}_se": error for key, error in zip(KEYS, errors, strict=True)}
    return metrics
