"""What ties do for the parts that a fault or a storm cuts off.

It is decided from peak loads alone, so that the islands do not depend on the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel

FED = 0
"""The part, and the group, that a source reaches."""
TRACE_KW = 1e-7


class Joins(NamedTuple):
    """Parts, and as *links* the ties that could close between them."""

    group: Ints
    """By part, like the next five: the lowest part that is joined to it with no limit."""
    peak: Floats
    """Its kW and kvar."""
    tie_kw: Floats
    """At a group's lowest part, what ties with a limit bring in."""
    area: Ints
    """The lowest part that ties could join it to, other than through `FED`."""
    area_peak: Floats
    via: Ints
    ends: Ints
    """By link, like the rest: its two parts."""
    tie: Ints
    limit_kw: Floats
    """Infinite where it joins its parts, and 0 where it stays open."""
    passed_kw: Floats
    """What it passes on from one group that ties feed to another, first end to second."""


def new_joins(parts: int, links: int) -> Joins:
    """Room for so many parts, `FED` among them, and links."""
    return Joins(
        group=np.arange(parts),
        peak=np.zeros((parts, 2)),
        tie_kw=np.zeros(parts),
        area=np.zeros(parts, np.int64),
        area_peak=np.zeros((parts, 2)),
        via=np.zeros(parts, np.int64),
        ends=np.zeros((links, 2), np.int64),
        tie=np.zeros(links, np.int64),
        limit_kw=np.zeros(links),
        passed_kw=np.zeros(links),
    )


@kernel(inner=True)
def leader(group: Ints, part: int) -> int:
    while group[part] != part:
        group[part] = group[group[part]]
        part = group[part]
    return part


@kernel(inner=True)
def join(group: Ints, one: int, other: int) -> None:
    one, other = leader(group, one), leader(group, other)
    group[max(one, other)] = min(one, other)


@kernel(inner=True)
def close_ties(
    joins: Joins, parts: int, links: int, rating_kva: Floats, transfer_kw: Floats
) -> None:
    """From `group`, `peak`, `ends` and `tie`, work out `group`, `tie_kw` and the links' kW.

    A tie with no `transfer_kw` joins its parts if its rating covers all the load that could lie
    beyond it. Any other tie from `FED` brings in, in kW,

        min(transfer_kw, rating_kva × P / √(P² + Q²))

    with P and Q the peak of that load. Between two other groups it passes on only what the
    rated ties of the one bring in beyond that group's own peak.
    """
    group, ends, limit_kw = joins.group, joins.ends, joins.limit_kw
    rated = False
    for link in range(links):
        tie = joins.tie[link]
        limit_kw[link] = transfer_kw[tie] if rating_kva[tie] == math.inf else 0.0
        joins.passed_kw[link] = 0.0
        rated |= rating_kva[tie] < math.inf
    changed = True
    while changed:
        if rated:
            _rate(joins, parts, links, rating_kva, transfer_kw)
        changed = False
        for link in range(links):
            one, other = leader(group, ends[link, 0]), leader(group, ends[link, 1])
            if limit_kw[link] == math.inf and one != other:
                join(group, one, other)
                changed = rated  # less is left beyond the other ties
    for part in range(parts):
        group[part], joins.tie_kw[part] = leader(group, part), 0.0
    if rated:
        _bring_in(joins, links, transfer_kw, False)
        _pass_on(joins, parts, links, transfer_kw)
    _bring_in(joins, links, transfer_kw, True)
    for link in range(links):
        feeds = (group[ends[link, 0]] == FED) != (group[ends[link, 1]] == FED)
        if limit_kw[link] < math.inf and not feeds and not joins.passed_kw[link]:
            limit_kw[link] = 0.0


@kernel(inner=True)
def _rate(joins: Joins, parts: int, links: int, rating_kva: Floats, transfer_kw: Floats) -> None:
    """Gather `peak` by group and by area, and turn each rating into a limit."""
    group, area, peak, whole = joins.group, joins.area, joins.peak, joins.area_peak
    for part in range(parts):
        area[part] = top = leader(group, part)
        for column in range(2):
            moved, peak[part, column], whole[part, column] = peak[part, column], 0.0, 0.0
            peak[top, column] += moved
    for link in range(links):
        one, other = leader(group, joins.ends[link, 0]), leader(group, joins.ends[link, 1])
        if min(one, other) != FED and transfer_kw[joins.tie[link]] == math.inf:
            join(area, one, other)
    for part in range(parts):
        for column in range(2):
            whole[leader(area, part), column] += peak[part, column]
    for link in range(links):
        one, other = leader(group, joins.ends[link, 0]), leader(group, joins.ends[link, 1])
        tie, own = joins.tie[link], leader(area, max(one, other))
        if one == other or joins.limit_kw[link] == math.inf:
            continue
        kw, kvar = whole[own, 0], whole[own, 1]
        most_kva, factor = math.hypot(kw, kvar), _power_factor(kw, kvar)
        if min(one, other) != FED:
            most_kva = 0.0
            for near in (one, other):
                most_kva = max(most_kva, math.hypot(kw - peak[near, 0], kvar - peak[near, 1]))
                factor = min(factor, _power_factor(peak[near, 0], peak[near, 1]))
        binds = most_kva > rating_kva[tie] + TRACE_KW
        joins.limit_kw[link] = transfer_kw[tie]
        if binds:
            joins.limit_kw[link] = min(transfer_kw[tie], rating_kva[tie] * factor)


@kernel(inner=True)
def _power_factor(kw: float, kvar: float) -> float:
    return kw / math.hypot(kw, kvar) if kw > TRACE_KW else 1.0


@kernel(inner=True)
def _bring_in(joins: Joins, links: int, transfer_kw: Floats, as_units: bool) -> None:
    for link in range(links):
        one, other = joins.group[joins.ends[link, 0]], joins.group[joins.ends[link, 1]]
        if (one == FED) != (other == FED) and (transfer_kw[joins.tie[link]] < math.inf) == as_units:
            joins.tie_kw[max(one, other)] += joins.limit_kw[link]


@kernel(inner=True)
def _pass_on(joins: Joins, parts: int, links: int, transfer_kw: Floats) -> None:
    """Move spare `tie_kw` to groups that lack it: a maximum flow, by augmenting paths."""
    group, ends, via, tie_kw, peak = joins.group, joins.ends, joins.via, joins.tie_kw, joins.peak
    unreached, spare = -2, -1
    while True:
        for part in range(parts):
            plenty = part != FED and tie_kw[part] > peak[part, 0] + 2 * TRACE_KW
            via[part] = spare if plenty else unreached
        short, grew = FED, True
        while grew and short == FED:
            grew = False
            for arc in range(2 * links):
                near, far = group[ends[arc // 2, arc % 2]], group[ends[arc // 2, 1 - arc % 2]]
                if far == FED or via[near] == unreached or via[far] != unreached:
                    continue
                if transfer_kw[joins.tie[arc // 2]] == math.inf and _room(joins, arc) > TRACE_KW:
                    via[far], grew = arc, True
                    if short == FED and tie_kw[far] < peak[far, 0] - TRACE_KW:
                        short = far
        if short == FED:
            return
        kw, part = peak[short, 0] - tie_kw[short], short
        while via[part] != spare:
            kw, part = min(kw, _room(joins, via[part])), group[ends[via[part] // 2, via[part] % 2]]
        kw = min(kw, tie_kw[part] - peak[part, 0])
        # A group that the power passes through is live, even if it has no load.
        tie_kw[part] = max(tie_kw[part] - kw, TRACE_KW)
        tie_kw[short] += kw
        while via[short] != spare:
            link, side = via[short] // 2, via[short] % 2
            joins.passed_kw[link] += -kw if side else kw
            short = group[ends[link, side]]
            tie_kw[short] = max(tie_kw[short], TRACE_KW)


@kernel(inner=True)
def _room(joins: Joins, arc: int) -> float:
    """What more link `arc // 2` can pass on from its end `arc % 2`."""
    passed_kw = joins.passed_kw[arc // 2]
    return float(joins.limit_kw[arc // 2] + (passed_kw if arc % 2 else -passed_kw))
