"""Indices by convolution: exact over unit outages, for each given year of weather.

Units of constant output form a capacity table. The states of those that follow a series are
enumerated, and each is looked up in that table at every step. Batteries count at their rating,
and `depletion` adds what is lost because they run empty.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel
from .._numba.threads import run_rows
from ..states.series import distinct_rows
from ..statistics.outages import CHANNELS, FLOW, KEY, PROBABILITY, with_unit
from .depletion import Depletion
from .system import DARK_KW, KEYS, LOEE, LOLE_D, LOLE_H, LOLF, Fleet, System, WeatherYears
from .table import TIE_KW, CapacityTable, Counts, capacity_table, count_below

MAX_STATES = 1024


def exact_indices(
    system: System, weather: WeatherYears, jobs: int | None = 1, in_time: bool = True
) -> Floats:
    """Years of weather × `KEYS`. Without `in_time`, days and frequency are left at 0."""
    sums = np.zeros((len(weather), len(KEYS)))
    for area in range(len(system.demand_kw)):
        _add_area(sums, system, area, weather, jobs, in_time)
    indices = np.maximum(0.0, sums * system.to_yearly)
    if (system.fleet.store[system.fleet.kw > 0] >= 0).any():
        indices[:, LOLE_D] = np.minimum(indices[:, LOLE_D], indices[:, LOLE_H] / system.peak_h)
    return indices


def exact_lole_h(system: System, weather: WeatherYears, jobs: int | None = 1) -> Floats:
    """LOLE in each year of weather."""
    return exact_indices(system, weather, jobs, in_time=False)[:, LOLE_H]


def is_exact(system: System) -> bool:
    """False where there are so many distinct units that close states are merged."""
    fleets = (_at_rating(system, area) for area in range(len(system.demand_kw)))
    return all(_table(fleet).exact and _states(fleet, _used(fleet))[1] for fleet in fleets)


def _add_area(
    sums: Floats, system: System, area: int, weather: WeatherYears, jobs: int | None, in_time: bool
) -> None:
    fleet = _at_rating(system, area)
    depletion = Depletion(system, area, weather) if (fleet.store >= 0).any() else None
    used = _used(fleet)
    rows = np.ascontiguousarray(weather.row[:, used])
    full_kw = np.bincount(fleet.series, fleet.kw, weather.row.shape[1])[used].astype(float)
    demand_kw, loss_kw = system.demand_kw[area], system.loss_kw[area]
    terms = []
    for units, chance, flow, floor_kw in _terms(fleet, system.needs_holding, demand_kw):
        need = (demand_kw + floor_kw, loss_kw + floor_kw) if floor_kw else (demand_kw, loss_kw)
        states, _ = _states(units, used)
        own, own_flow = states[:, PROBABILITY], states[:, FLOW]
        outages = (states[:, CHANNELS:].copy(), chance * own, chance * own_flow + flow * own)
        clock = (system.day_starts, system.step_h, in_time)
        terms.append((*need, *clock, *_table(units)[:4], *outages))

    def work(start: int, stop: int) -> None:
        for term in terms:
            _accumulate(sums[start:stop], rows[start:stop], weather.pu, full_kw, *term)
        for year in range(start, stop):
            if depletion:
                need_kw = np.empty(len(demand_kw))
                net_demand(need_kw, demand_kw, weather.pu, rows[year], full_kw)
                added = depletion(year, daily_peaks(need_kw, system.day_starts))
                added[[LOLE_D, LOLF]] *= in_time
                sums[year] += added

    run_rows(work, len(weather), jobs, grain=8)


def _at_rating(system: System, area: int) -> Fleet:
    """An area's units, with batteries as units of constant output."""
    fleet = system.units_of(area)
    return replace(fleet, series=fleet.series * (fleet.store < 0)) if system.stores else fleet


def _terms(
    fleet: Fleet, needs_holding: bool, demand_kw: Floats
) -> Iterator[tuple[Fleet, float, float, float]]:
    """Fleets whose indices add up to the area's, each with a weight, its flow and added losses."""
    yield fleet, 1.0, 0.0, 0.0
    dark = float(fleet.outage_rate[fleet.holds].prod()) if needs_holding else 0.0
    if dark and not (fleet.holds.all() and demand_kw.min() > TIE_KW):
        # While every holding unit is out, the others offer nothing.
        flow = dark * float((1 / fleet.repair_h[fleet.holds]).sum())
        yield fleet.take(~fleet.holds), -dark, -flow, 0.0
        yield fleet.take(np.zeros(len(fleet), dtype=bool)), dark, flow, DARK_KW


def _used(fleet: Fleet) -> Ints:
    return np.flatnonzero(np.bincount(fleet.series)[1:]) + 1


def _table(fleet: Fleet) -> CapacityTable:
    flat = fleet.series == 0
    return capacity_table(fleet.kw[flat], fleet.outage_rate[flat], fleet.repair_h[flat])


def _states(fleet: Fleet, used: Ints) -> tuple[Floats, bool]:
    """The joint states of the units that follow the series `used`, and whether they are exact."""
    states, exact = np.eye(1, CHANNELS + len(used), PROBABILITY), True
    for unit in np.flatnonzero(fleet.series):
        kw, channel = fleet.kw[unit], int(np.searchsorted(used, fleet.series[unit]))
        if fleet.outage_rate[unit]:
            states = with_unit(states, kw, channel, fleet.outage_rate[unit], fleet.repair_h[unit])
            states = states[states[:, PROBABILITY] > 0]
        else:
            states[:, CHANNELS + channel] += kw
        if len(states) > MAX_STATES:
            states, exact = _within_limit(states), False
    return states, exact


def _within_limit(states: Floats) -> Floats:
    """Keep the likeliest states, and merge the others on a grid that is just coarse enough.

    The merging in `convolve` would trade kW of one series for kW of another, and understate LOLE.
    """
    chance, kw = states[:, PROBABILITY], states[:, CHANNELS:]
    rank = np.argsort(np.argsort(-chance, kind="stable"))[:, None]
    share = (kw - kw.min(axis=0)) / np.maximum(np.ptp(kw, axis=0), 1e-9)
    cells, group = float(MAX_STATES), np.arange(len(states))
    while group.max() >= MAX_STATES:
        cells /= 2
        group = distinct_rows(np.where(rank < MAX_STATES // 2, -1 - rank, share * cells // 1))[1]
    merged = np.zeros((group.max() + 1, states.shape[1]))
    np.add.at(merged, group, np.hstack([states[:, :KEY], states[:, KEY:] * chance[:, None]]))
    merged[:, KEY:] /= merged[:, [PROBABILITY]]
    return merged[np.argsort(merged[:, KEY])]


@kernel
def net_demand(need_kw: Floats, demand_kw: Floats, pu: Floats, rows: Ints, kw: Floats) -> None:
    """Fill `need_kw` with demand less `kw[i]` of the output in each `pu[rows[i]]`."""
    for t in range(len(need_kw)):
        need_kw[t] = demand_kw[t]
    for i in range(len(rows)):
        output_pu, size_kw = pu[rows[i]], kw[i]
        for t in range(len(need_kw)):
            need_kw[t] -= size_kw * output_pu[t]


@kernel
def daily_peaks(need_kw: Floats, day_starts: Ints) -> Ints:
    """The first step of each day at which the need is highest."""
    peaks = np.empty(len(day_starts) - 1, dtype=np.int64)
    for day in range(len(peaks)):
        peak, peak_kw = 0, -np.inf
        for t in range(day_starts[day], day_starts[day + 1]):
            if need_kw[t] > peak_kw:
                peak, peak_kw = t, need_kw[t]
        peaks[day] = peak
    return peaks


@kernel
def _accumulate(
    sums: Floats,
    rows: Ints,
    pu: Floats,
    full_kw: Floats,
    demand_kw: Floats,
    loss_kw: Floats,
    day_starts: Ints,
    step_h: float,
    in_time: bool,
    levels_kw: Floats,
    below: Floats,
    cells_per_kw: float,
    first: Ints,
    state_kw: Floats,
    chance: Floats,
    flow: Floats,
) -> None:
    steps, lossy = len(demand_kw), False
    for t in range(steps):
        lossy |= loss_kw[t] > 0
    need_kw, counts = np.empty(steps), np.empty(steps, dtype=np.uint32)
    peaks = day_starts[:0].copy()
    for year in range(len(rows)):
        if in_time:
            net_demand(need_kw, demand_kw, pu, rows[year], full_kw)
            peaks = daily_peaks(need_kw, day_starts)
        for state in range(len(chance)):
            weight_h = chance[state] * step_h
            net_demand(need_kw, demand_kw, pu, rows[year], state_kw[state])
            count_below(counts, need_kw, levels_kw, cells_per_kw, first)
            short, lost_kw = _shortfall(need_kw, counts, below)
            sums[year, LOLE_H] += weight_h * short
            if in_time:
                for t in peaks:
                    sums[year, LOLE_D] += chance[state] * below[counts[t], 0]
                sums[year, LOLF] += chance[state] * _events(counts, below, step_h)
                sums[year, LOLF] += flow[state] * short * step_h
            if lossy:  # what supply lacks of the losses alone is no energy of the loads
                net_demand(need_kw, loss_kw, pu, rows[year], state_kw[state])
                count_below(counts, need_kw, levels_kw, cells_per_kw, first)
                lost_kw -= _shortfall(need_kw, counts, below)[1]
            sums[year, LOEE] += weight_h * lost_kw


@kernel
def _shortfall(need_kw: Floats, counts: Counts, below: Floats) -> tuple[float, float]:
    """The chance of a shortfall and its expected kW, each summed over the steps."""
    short = lost_kw = 0.0
    for t in range(len(counts)):
        p = below[counts[t], 0]
        short += p
        lost_kw += p * need_kw[t] - below[counts[t], 1]
    return short, lost_kw


@kernel
def _events(counts: Counts, below: Floats, step_h: float) -> float:
    """Shortfalls that begin when a unit fails within a step, or when the need steps up."""
    falls, rises, before = 0.0, 0.0, below[counts[-1], 0]
    for t in range(len(counts)):
        p = below[counts[t], 0]
        falls += below[counts[t], 2]
        rises += p - before if p > before else 0.0
        before = p
    return falls * step_h + rises
