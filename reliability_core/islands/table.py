"""Islands, their loads and their units as the flat arrays that kernels read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.settings.technology import Technology
from dgsite.hazard_models.weather.series import Series
from ..components.battery import MINUTES, settled_day_h
from ..components.loads import Loads
from ..components.shedding import priority_classes
from ..components.units import Units
from ..states.series import States, distinct_rows
from ..topology.shapes import FIXED, Shapes, tag_words
from .lifetimes import Lifetimes, lifetimes

EXACT_OUTAGE_STATES = 2**14
"""Distinct sums of unit outages that are kept apart. Beyond it the least likely are merged."""
MAX_ENTRIES = 40_000_000


class Fleet(NamedTuple):
    """Units by channel. Units in a channel differ only in size, so their kW add up."""

    chosen: int
    kw: Floats
    scale: Floats
    outage_rate: Floats
    repair_h: Floats
    forming: Bools
    channel: Ints
    channel_series: Ints
    channel_battery: Bools
    channel_storage_h: Floats
    channel_efficiency: Floats


class Times(NamedTuple):
    """Load and weather. Window w owns the rows from `rows[w]` up to `rows[w + 1]`."""

    rows: Ints
    values: Floats
    weight: Floats
    mean: Floats
    """Windows × series."""
    clock: Floats
    """The series in time order, for batteries."""
    step_h: float
    starts: Ints
    """Window w owns the start times from `starts[w]` up to `starts[w + 1]`."""
    start_h: Floats
    day_h: Floats
    """Channels × minutes of the day: kWh in store per kW, while the grid is up."""
    lives: Lifetimes
    """For a window's start times, of which all windows have equally many."""
    calibrated: bool
    """Whether the start times only sample the window; see `supply.island_shortfall`."""


class IslandTable(NamedTuple):
    """Islands in groups. Those of a group hold the same units and meet the same window."""

    group_islands: Ints
    """Group g owns `islands[group_islands[g]:group_islands[g + 1]]`."""
    islands: Ints
    group_units: Ints
    """Group g owns `units[group_units[g]:group_units[g + 1]]`."""
    units: Ints
    group_window: Ints
    group_tie_kw: Floats
    load_kw: Floats
    """Islands × kinds of load."""
    duration_h: Floats
    lifetime: Ints
    wait_h: Floats
    kind_series: Ints
    class_kinds: Ints
    """Priority class c, highest first, owns the kinds `class_kinds[c]` to `class_kinds[c + 1]`."""
    all_or_nothing: bool
    rests: bool
    """Whether batteries rest while they cannot carry the whole island."""
    until_repair: bool
    """Whether a shortfall ends with the repair of a unit, and not with the island."""
    fleet: Fleet
    times: Times


@dataclass(frozen=True)
class Window:
    """A stretch of load and weather, and when within the series an island may start in it."""

    states: States
    start_h: Floats


@dataclass(frozen=True)
class Setting:
    """Everything but the islands themselves."""

    loads: Loads
    units: Units
    technologies: Sequence[Technology]
    series: Series
    year: int
    islanding: bool
    all_or_nothing: bool


def build_table(
    shapes: Shapes, setting: Setting, windows: Sequence[Window], calibrated: bool = False
) -> IslandTable:
    """Lay islands out for the kernels."""
    units, loads = setting.units, setting.loads
    scale = units.in_service(setting.year) * setting.islanding
    usable = np.flatnonzero(scale > 0)
    # Where nothing can form a grid no unit matters, and all such islands share one group.
    fed = (shapes.tags(units.bus[usable][units.forming[usable]], 1) != 0) | (shapes.tie_kw > 0)
    tags = shapes.tags(units.bus[usable], 2) * fed
    first, group = distinct_rows(np.column_stack([shapes.window, shapes.tie_kw, tag_words(tags)]))
    at_bus = np.bincount(units.bus[usable], minlength=loads.bus_count).astype(float)
    if (entries := shapes.take(first).total(at_bus[:, None]).sum()) > MAX_ENTRIES:
        problem = f"the islands hold {entries:,.0f} units in all, past the limit of {MAX_ENTRIES:,}"
        raise InputError(
            Issue(problem, "Use fewer candidates, --technologies or storms.scenarios.")
        )
    held = shapes.take(first).members(units.bus[usable])
    counts = np.diff(held.indptr)

    kind = np.column_stack([units.series, units.battery * (1 + units.technology), units.storage_h])
    sample, channel = distinct_rows(kind)
    technologies = [
        setting.technologies[i] if units.battery[u] else None
        for u, i in zip(sample, units.technology[sample], strict=True)
    ]
    start_h = np.concatenate([window.start_h for window in windows])
    in_store = np.zeros((len(sample), MINUTES + 1))
    for column, technology in enumerate(technologies):
        if technology:
            in_store[column] = settled_day_h(technology, units.storage_h[sample[column]])

    return IslandTable(
        group_islands=offsets(np.bincount(group, minlength=len(first))),
        islands=np.argsort(group, kind="stable"),
        group_units=offsets(counts * fed[first]),
        units=usable[held.indices[np.repeat(fed[first], counts)]],
        group_window=shapes.window[first],
        group_tie_kw=shapes.tie_kw[first],
        load_kw=np.ascontiguousarray(shapes.total(loads.by_bus(loads.kw))),
        duration_h=shapes.duration_h,
        lifetime=np.full(len(shapes), FIXED) if shapes.lifetime is None else shapes.lifetime,
        wait_h=np.zeros(len(shapes)) if shapes.wait_h is None else shapes.wait_h,
        kind_series=loads.kind_series,
        class_kinds=priority_classes(loads.kind_priority),
        all_or_nothing=setting.all_or_nothing,
        rests=setting.all_or_nothing,
        until_repair=False,
        fleet=Fleet(
            chosen=units.chosen,
            kw=units.kw,
            scale=scale,
            outage_rate=units.outage_rate,
            repair_h=units.repair_h,
            forming=units.forming,
            channel=channel,
            channel_series=units.series[sample],
            channel_battery=units.battery[sample],
            channel_storage_h=units.storage_h[sample],
            channel_efficiency=np.array([t.efficiency if t else 1.0 for t in technologies], float),
        ),
        times=Times(
            rows=offsets([len(window.states) for window in windows]),
            values=np.ascontiguousarray(np.concatenate([w.states.values for w in windows])),
            weight=np.concatenate([window.states.weight for window in windows]),
            mean=np.array([window.states.mean for window in windows]),
            clock=np.array(setting.series.values, order="C"),
            step_h=float(setting.series.step_h),
            starts=offsets([len(window.start_h) for window in windows]),
            start_h=start_h.astype(float),
            day_h=in_store,
            lives=lifetimes(len(windows[0].start_h)),
            calibrated=calibrated,
        ),
    )


def offsets(counts: Ints | Sequence[int]) -> Ints:
    """Where each run starts, and where the last one ends."""
    return np.append(0, np.cumsum(counts, dtype=np.int64))


def island_groups(table: IslandTable) -> Ints:
    """The group of each island."""
    group = np.empty(len(table.islands), dtype=np.int64)
    group[table.islands] = np.repeat(
        np.arange(len(table.group_window)), np.diff(table.group_islands)
    )
    return group


def mean_profile(table: IslandTable) -> Floats:
    """Islands × kinds: the mean, over the island's window, of the kind's profile."""
    return np.asarray(
        table.times.mean[:, table.kind_series][table.group_window[island_groups(table)]]
    )


def can_live(table: IslandTable) -> Bools:
    """Whether each group has anything that could supply it."""
    return np.asarray((np.diff(table.group_units) > 0) | (table.group_tie_kw > 0))


def one_group_each(table: IslandTable, islands: Ints) -> IslandTable:
    """A table in which group g is the island `islands[g]` alone."""
    return _regrouped(table, island_groups(table)[islands], np.arange(len(islands) + 1), islands)


def take_groups(table: IslandTable, groups: Ints) -> tuple[IslandTable, Ints]:
    """A table of some groups, and which of the old islands its islands are."""
    starts, taken = _runs(table.group_islands, groups)
    return _regrouped(table, groups, starts, table.islands[taken]), table.islands[taken]


def _runs(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Some runs laid end to end: where each now starts, and where each element was."""
    counts = np.diff(starts)[chosen]
    new = offsets(counts)
    return new, np.arange(new[-1]) + np.repeat(starts[chosen] - new[:-1], counts)


def _regrouped(table: IslandTable, groups: Ints, starts: Ints, islands: Ints) -> IslandTable:
    group_units, taken = _runs(table.group_units, groups)
    return table._replace(
        group_islands=starts,
        islands=np.arange(len(islands)),
        load_kw=table.load_kw[islands],
        duration_h=table.duration_h[islands],
        lifetime=table.lifetime[islands],
        wait_h=table.wait_h[islands],
        group_units=group_units,
        units=table.units[taken],
        group_window=table.group_window[groups],
        group_tie_kw=table.group_tie_kw[groups],
    )
