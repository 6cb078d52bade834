"""The hour at which a source first reaches each part of a damaged tree, as repairs are made."""

import math

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from .ties import FED, TRACE_KW, join, leader
from .tree import Tree


@kernel
def reached_h(
    tree: Tree, zones: bool, starts: Ints, tops: Ints, failed: tuple[Ints, Ints, Floats]
) -> Floats:
    """By part. Links between parts close in the order of their hours, as in Kruskal's method.

    A tie with a `transfer_kw` reconnects nothing. One with a rating does so while that covers
    all the load that could lie beyond it, as in `close_ties`.

    Args:
        zones: Whether a damaged node is dead until its repair. Otherwise only the branch into
            it is open.
        starts, tops: Scenario s has parts at the cut points `tops[starts[s]:starts[s + 1]]`.
        failed: Starts by scenario, then items as `split` takes them, and when each is back.
    """
    nodes, ties = len(tree.end), len(tree.transfer_kw)
    first, items, back_h = failed
    hour, out = np.zeros(nodes + ties + 1), np.zeros(len(tops))
    for row in range(len(starts) - 1):
        for entry in range(first[row], first[row + 1]):
            hour[items[entry]] = max(hour[items[entry]], back_h[entry])
        top = tops[starts[row] : starts[row + 1]]
        _reconnect(tree, zones, top, hour, out[starts[row] : starts[row + 1]])
        for entry in range(first[row], first[row + 1]):
            hour[items[entry]] = 0.0
    return out


@kernel
def _reconnect(tree: Tree, zones: bool, top: Ints, hour: Floats, out: Floats) -> None:
    """One scenario. Part p has its cut point at `top[p - 1]`."""
    count, ties = len(top) + 1, len(tree.transfer_kw)
    above, dead_h, peak = np.zeros(count, np.int64), np.zeros(count), np.zeros((2 * count, 2))
    ends, link_h = np.zeros((count + ties, 2), np.int64), np.zeros(count + ties)
    for part in range(1, count):
        node = top[part - 1]
        over = above[part] = _holder(tree.end, top, above, part - 1, node)
        ends[part, 0], ends[part, 1], dead_h[part] = part, over, hour[node] * zones
        link_h[part] = max(hour[node], hour[-1] if tree.parent[node] < 0 else dead_h[over])
        for column in range(2):
            peak[part, column] += tree.peak[node, column]
            peak[over, column] -= tree.peak[node, column]
    for tie in range(ties):
        link_h[count + tie] = hour[len(tree.end) + tie]
        for side in range(2 * (tree.transfer_kw[tie] == math.inf)):
            node = tree.tie_ends[tie, side]
            part = ends[count + tie, side] = _holder(tree.end, top, above, _up_to(top, node), node)
            link_h[count + tie] = max(link_h[count + tie], dead_h[part])

    # Each join makes a new cluster of two. A part is back when any cluster that holds it is.
    group, cluster = np.zeros(2 * count, np.int64), np.zeros(count, np.int64)
    within, when_h = np.zeros(2 * count, np.int64), np.zeros(2 * count)
    for part in range(count):
        group[part] = cluster[part] = within[part] = part
        when_h[part] = math.inf if part else 0.0
    rated, fed = np.zeros(ties, np.bool_), np.zeros(count, np.bool_)
    order, newest, any_rated = _rising(link_h), count - 1, False
    for place in range(len(order)):
        link, now_h = order[place], link_h[order[place]]
        one, other = leader(group, ends[link, 0]), leader(group, ends[link, 1])
        if one != other and link >= count and tree.rating_kva[link - count] < math.inf:
            rated[link - count] = any_rated = True
        elif one != other:
            low, high, newest = min(one, other), max(one, other), newest + 1
            within[cluster[low]] = within[cluster[high]] = within[newest] = newest
            group[high], cluster[low], when_h[newest] = low, newest, math.inf if low else now_h
            for column in range(2):
                peak[low, column] += peak[high, column]
        if any_rated and (place + 1 == len(order) or link_h[order[place + 1]] > now_h):
            _feed(tree.rating_kva, ends[count:], rated, group, peak, fed)
            for end in range(2 * ties):
                part = leader(group, ends[count + end // 2, end % 2])
                if rated[end // 2] and fed[part]:
                    when_h[cluster[part]] = min(when_h[cluster[part]], now_h)
    for each in range(newest, 0, -1):
        when_h[each] = min(when_h[each], when_h[within[each]])
        if each < count:
            out[each - 1] = when_h[each]


@kernel(inner=True)
def _feed(
    rating_kva: Floats, ends: Ints, rated: Bools, group: Ints, peak: Floats, fed: Bools
) -> None:
    """Set `fed` for the groups at the ends of the `rated` ties.

    The second halves of `group` and `peak` are room for the areas that these ties could join.
    """
    area, whole = group[len(fed) :], peak[len(fed) :]
    for end in range(2 * len(rated)):
        part = ends[end // 2, end % 2] = leader(group, ends[end // 2, end % 2])
        fed[part] = part == FED
    changed = True
    while changed:
        changed = False
        for end in range(2 * len(rated)):
            part = ends[end // 2, end % 2]
            area[part], whole[part, 0], whole[part, 1] = part, peak[part, 0], peak[part, 1]
        for tie in range(len(rated)):
            one, other = leader(area, ends[tie, 0]), leader(area, ends[tie, 1])
            if rated[tie] and one != other and not (fed[one] or fed[other]):
                join(area, one, other)
                for column in range(2):
                    whole[min(one, other), column] += whole[max(one, other), column]
        for tie in range(len(rated)):
            if rated[tie] and fed[ends[tie, 0]] != fed[ends[tie, 1]]:
                part = ends[tie, 1] if fed[ends[tie, 0]] else ends[tie, 0]
                own = leader(area, part)
                if math.hypot(whole[own, 0], whole[own, 1]) <= rating_kva[tie] + TRACE_KW:
                    fed[part] = changed = True


@kernel(inner=True)
def _holder(end: Ints, top: Ints, above: Ints, part: int, node: int) -> int:
    """The part that holds a node, from the last one that starts at or before it."""
    while part != FED and end[top[part - 1]] <= node:
        part = above[part]
    return part


@kernel(inner=True)
def _up_to(top: Ints, node: int) -> int:
    """How many cut points are at or before a node."""
    low, high = 0, len(top)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if top[middle] <= node else (low, middle)
    return low


@kernel
def _rising(values: Floats) -> Ints:
    """An argsort by Shell's method, which compiles far sooner than NumPy's."""
    order, gap = np.zeros(len(values), np.int64), len(values)
    for place in range(len(values)):
        order[place] = place
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for start in range(gap, len(values)):
            moved, place = order[start], start
            while place >= gap and values[order[place - gap]] > values[moved]:
                order[place], place = order[place - gap], place - gap
            order[place] = moved
    return order
