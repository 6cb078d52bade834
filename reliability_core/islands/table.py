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
    channel_fuel_h: Floats
    """The island's age at which it stops."""


class Times(NamedTuple):
    """Load and weather. Window w owns the rows from `rows[w]` up to `rows[w + 1]`."""

    rows: Ints
    values: Floats
    weight: Floats
    until_h: Floats
    """In timed windows, the island's age at the end of each row; otherwise empty. An island then
    meets only the rows of its own `duration_h`."""
    from_h: Floats
    """By window, like the next: the island's age when the window opens."""
    opening: Ints
    """The row at age 0."""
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
    """Islands × kinds of load, like the next."""
    mean_profile: Floats
    """The mean of the kind's profile while the island stands."""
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
    until_h: Floats | None = None
    """If it is *timed*, its states are in time order, and each ends at this age of the island."""
    from_h: float = 0.0
    """Above 0, it goes on from the window before, with the units that still have fuel."""

    def integral_h(self, hours: Floats) -> Floats:
        """Hours × series: the integral of each series over the first hours of a timed window."""
        assert self.until_h is not None
        edges_h = np.append(0, self.until_h - self.from_h)
        so_far = np.cumsum(self.states.values * np.diff(edges_h)[:, None], axis=0)
        return np.column_stack([np.interp(hours, edges_h, np.append(0, each)) for each in so_far.T])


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

    @property
    def fuel_h(self) -> Floats:
        """How long each unit can run in a timed window."""
        hours = np.array([technology.fuel_h or np.inf for technology in self.technologies])
        return np.asarray(hours[self.units.technology])


def build_table(
    shapes: Shapes, setting: Setting, windows: Sequence[Window], calibrated: bool = False
) -> IslandTable:
    """Lay islands out for the kernels."""
    units, loads = setting.units, setting.loads
    scale = units.in_service(setting.year) * setting.islanding
    usable = np.flatnonzero(scale > 0)
    timed = [window.until_h for window in windows if window.until_h is not None]
    fuel_h = setting.fuel_h if timed else np.full(len(units), np.inf)
    from_h = np.array([window.from_h for window in windows], dtype=float)
    # Where nothing can form a grid no unit matters, and all such islands share one group.
    fed = shapes.tie_kw > 0
    for hour in np.unique(from_h):
        forming = units.bus[(scale > 0) & units.forming & (fuel_h > hour)]
        fed |= (shapes.tags(forming, 1) != 0) & (from_h == hour)[shapes.window]
    if shapes.dead is not None:
        fed &= ~shapes.dead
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
    member = np.repeat(fed[first], counts)
    # Units that are out of fuel still matter for what they have left in batteries.
    if from_h.any() and not units.battery.any():
        member &= fuel_h[usable[held.indices]] > np.repeat(from_h[shapes.window[first]], counts)

    kind = [units.series, units.battery * (1 + units.technology), units.storage_h]
    kind += [fuel_h, 1.0 * units.forming] if np.isfinite(fuel_h).any() else []
    sample, channel = distinct_rows(np.column_stack(kind))
    technologies = [
        setting.technologies[i] if units.battery[u] else None
        for u, i in zip(sample, units.technology[sample], strict=True)
    ]
    start_h = np.concatenate([window.start_h for window in windows])
    in_store = np.zeros((len(sample), MINUTES + 1))
    for column, technology in enumerate(technologies):
        if technology:
            in_store[column] = settled_day_h(technology, units.storage_h[sample[column]])

    rows = offsets([len(window.states) for window in windows])
    values = np.ascontiguousarray(np.concatenate([window.states.values for window in windows]))
    return IslandTable(
        group_islands=offsets(np.bincount(group, minlength=len(first))),
        islands=np.argsort(group, kind="stable"),
        group_units=offsets(member)[held.indptr],
        units=usable[held.indices[member]],
        group_window=shapes.window[first],
        group_tie_kw=shapes.tie_kw[first],
        load_kw=np.ascontiguousarray(shapes.total(loads.by_bus(loads.kw))),
        mean_profile=_mean_profile(shapes, windows, loads.kind_series),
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
            channel_fuel_h=fuel_h[sample],
        ),
        times=Times(
            rows=rows,
            values=values,
            weight=np.concatenate([window.states.weight for window in windows]),
            until_h=np.concatenate([np.zeros(0), *timed]),
            from_h=from_h,
            opening=np.maximum.accumulate(rows[:-1] * (from_h == 0)),
            clock=values if timed else np.array(setting.series.values, order="C"),
            step_h=float(setting.series.step_h),
            starts=offsets([len(window.start_h) for window in windows]),
            start_h=start_h.astype(float),
            day_h=in_store,
            lives=lifetimes(len(windows[0].start_h)),
            calibrated=calibrated,
        ),
    )


def _mean_profile(shapes: Shapes, windows: Sequence[Window], kind_series: Ints) -> Floats:
    mean = np.array([window.states.mean[kind_series] for window in windows])[shapes.window]
    for number, window in enumerate(windows):
        if window.until_h is not None:
            own = shapes.window == number
            hours = shapes.duration_h[own]
            mean[own] = window.integral_h(hours)[:, kind_series] / hours[:, None]
    return np.ascontiguousarray(mean)


def offsets(counts: Ints | Bools | Sequence[int]) -> Ints:
    """Where each run starts, and where the last one ends."""
    return np.append(0, np.cumsum(counts, dtype=np.int64))


def island_groups(table: IslandTable) -> Ints:
    """The group of each island."""
    group = np.empty(len(table.islands), dtype=np.int64)
    group[table.islands] = np.repeat(
        np.arange(len(table.group_window)), np.diff(table.group_islands)
    )
    return group


def alike_islands(table: IslandTable) -> tuple[Ints, Ints]:
    """`distinct_rows` of the islands that differ in more than their duration, in group order."""
    mixed_kw = table.load_kw * np.random.default_rng(0).uniform(1, 2, table.load_kw.shape[1])
    return distinct_rows(np.column_stack([island_groups(table), mixed_kw.sum(axis=1)]))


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
        mean_profile=table.mean_profile[islands],
        duration_h=table.duration_h[islands],
        lifetime=table.lifetime[islands],
        wait_h=table.wait_h[islands],
        group_units=group_units,
        units=table.units[taken],
        group_window=table.group_window[groups],
        group_tie_kw=table.group_tie_kw[groups],
    )
