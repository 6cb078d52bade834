"""The exact distribution of the capacity that is up in an island."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel
from .table import Fleet, IslandTable

PROBABILITY, FLOW, KEY, CHANNELS = range(4)
"""Columns of a state: its probability, that times its repairs less its failures an hour, its
place in the order, then kW in each channel."""


class Workspace(NamedTuple):
    """One thread's scratch arrays."""

    kw: Floats
    """Every unit's output when it is up, for the plan in hand."""
    active: Ints
    """The units of the group in hand that have any."""
    states: Floats
    """Two halves, which take turns as units are added."""
    by_channel: Floats
    by_class: Floats
    by_kind: Floats
    timed_states: int
    stores: Floats
    """For each outage state, its batteries as one store."""


def new_workspace(table: IslandTable, max_states: int) -> Workspace:
    """Scratch arrays in which at most `max_states` outage states are kept apart."""
    return fleet_workspace(table.fleet, max_states, len(table.class_kinds), len(table.kind_series))


def fleet_workspace(fleet: Fleet, max_states: int, classes: int = 0, kinds: int = 0) -> Workspace:
    """The same for a fleet alone, with room for so many classes and kinds of load."""
    uncertain = int(np.count_nonzero(fleet.outage_rate))
    half = min(max(max_states, 8), 2 ** (uncertain + 1))
    return Workspace(
        kw=fleet.kw * fleet.scale,
        active=np.empty(len(fleet.kw), dtype=np.int64),
        states=np.empty((2 * half, CHANNELS + len(fleet.channel_series))),
        by_channel=np.empty((3, len(fleet.channel_series))),
        by_class=np.empty((3, classes)),
        timed_states=max(8, max_states // 16),
        stores=np.empty((max(8, max_states // 16), 6)),
        by_kind=np.empty((3, 2, kinds)),
    )


@kernel(inner=True)
def gather_active(table: IslandTable, group: int, work: Workspace) -> tuple[int, float, bool]:
    """List a group's units that have output.

    Returns their number, the chance that nothing holds the island up, and whether one of them
    is a battery.
    """
    fleet = table.fleet
    count, battery = 0, False
    dead = 0.0 if table.group_tie_kw[group] > 0 else 1.0
    for position in range(table.group_units[group], table.group_units[group + 1]):
        unit = table.units[position]
        if work.kw[unit] > 0 and fleet.outage_rate[unit] < 1:
            work.active[count] = unit
            count += 1
            battery |= fleet.channel_battery[fleet.channel[unit]]
            if fleet.forming[unit]:
                dead *= fleet.outage_rate[unit]
    return count, dead, battery


@kernel(inner=True)
def live_states(
    fleet: Fleet, work: Workspace, active: int, may_die: bool, battery: bool
) -> tuple[int, int]:
    """Convolve the active units, one at a time, and say which rows of `work.states` hold them.

    A state in which the island is dead has probability 0. With a battery each state is run on
    the clock, so fewer are kept apart.
    """
    half, first, count = len(work.states) // 2, 0, 1
    states, spare = work.states[:half], work.states[half:]
    most = min(half, work.timed_states) if battery else half
    for column in range(states.shape[1]):
        states[0, column] = 0.0
    states[0, PROBABILITY] = 1.0
    for position in range(active):
        unit = work.active[position]
        if fleet.outage_rate[unit] == 0:
            states[0, CHANNELS + fleet.channel[unit]] += work.kw[unit]
    for forming in (True, False):
        for position in range(active):
            unit = work.active[position]
            if fleet.forming[unit] == forming and fleet.outage_rate[unit] > 0:
                if 2 * count > most:
                    count = _thin(states, count, most // 2)
                count = _add_unit(states, spare, count, work.kw[unit], fleet, unit)
                states, spare, first = spare, states, half - first
        if forming and may_die:
            states[0, PROBABILITY] = states[0, FLOW] = 0.0  # every grid-forming unit is out
    return first, first + count


@kernel(inner=True)
def _add_unit(old: Floats, new: Floats, count: int, kw: float, fleet: Fleet, unit: int) -> int:
    """Merge the states with the unit down and up; both lists are in the order of their keys."""
    rate, channel = fleet.outage_rate[unit], fleet.channel[unit]
    repairs_per_h = rate / fleet.repair_h[unit]
    # Unrelated factors, so that equal keys mean equal kW in every channel.
    shift = kw * np.exp(channel / (16 + channel))
    down = up = size = 0
    while up < count:
        is_down = down < count and old[down, KEY] <= old[up, KEY] + shift
        if is_down:
            source, key, chance = down, old[down, KEY], rate
            down += 1
        else:
            source, key, chance = up, old[up, KEY] + shift, 1 - rate
            up += 1
        flow = old[source, PROBABILITY] * (repairs_per_h if is_down else -repairs_per_h)
        flow += chance * old[source, FLOW]
        chance *= old[source, PROBABILITY]
        if size and key - new[size - 1, KEY] <= 1e-13 * key:
            new[size - 1, PROBABILITY] += chance
            new[size - 1, FLOW] += flow
            continue
        for column in range(CHANNELS, old.shape[1]):
            new[size, column] = old[source, column]
        new[size, PROBABILITY], new[size, FLOW], new[size, KEY] = chance, flow, key
        if not is_down:
            new[size, CHANNELS + channel] += kw
        size += 1
    return size


@kernel(inner=True)
def _thin(states: Floats, count: int, most: int) -> int:
    """Merge the neighbours that matter least, keeping the mean. State 0 stays apart."""
    threshold = 1e-6 * (states[count - 1, KEY] - states[1, KEY]) / (most * most) + 1e-300
    while count > most:
        size = 2
        for source in range(2, count):
            last, own = states[size - 1, PROBABILITY], states[source, PROBABILITY]
            if min(last, own) * (states[source, KEY] - states[size - 1, KEY]) > threshold:
                for column in range(states.shape[1]):
                    states[size, column] = states[source, column]
                size += 1
            elif own > 0:
                for column in range(KEY, states.shape[1]):
                    gap = states[source, column] - states[size - 1, column]
                    states[size - 1, column] += gap * own / (last + own)
                states[size - 1, PROBABILITY] += own
                states[size - 1, FLOW] += states[source, FLOW]
        count, threshold = size, threshold * 8
    return count
