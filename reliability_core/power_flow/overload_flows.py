"""The kernel that finds overloaded branches, one scenario of damage at a time.

A *zone* is a live island or, as `FED`, all that the sources reach through lines and ties.
Branches that cannot be overloaded in it are contracted, so few nodes are left to route between.
"""

import math
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from .._numba.kernels import kernel
from ..components.shedding import COVERED, NO_LOAD_KW, unserved_share
from ..topology.parts import DEAD, SOUND, Parts, split
from ..topology.routing import Graph, new_graph, route, spanning_tree
from ..topology.ties import FED, join

MARGIN = 1 + 1e-6
OUTAGES = 4
"""How many of a zone's units are taken out in turn, the largest first."""
_KW, _KVAR, _SHUNT, _OFFER, _TIED = range(5)
_GRID_KW = 1e9


class Core(NamedTuple):
    """The buses with a unit, a tie or a branch that normal load overloads at or below them.

    No other branch can be overloaded, so its load counts at the core bus above it.
    """

    bus: Ints
    """By core bus, like the next two."""
    parent: Ints
    rating_kva: Floats
    load: Floats
    """Core buses × (kW of each kind, peak kW, peak kvar, capacitors' kvar)."""
    anchor: Ints
    """By bus, like the next: the nearest core bus towards the source, itself included."""
    below: Floats
    tag_before: Ints
    """Running sums of a random tag for each bus with load or a unit."""
    kind_series: Ints
    class_kinds: Ints
    all_or_nothing: bool
    unit_bus: Ints
    """By unit, like the next five, largest first."""
    unit_kw: Floats
    unit_peak_kw: Floats
    unit_series: Ints
    unit_fails: Bools
    unit_forming: Bools
    islanding: bool


class Scenarios(NamedTuple):
    """Row r owns the items and the marks from its start up to that of row r + 1."""

    starts: Ints
    items: Ints
    """What has failed, as `split` takes it."""
    mark_starts: Ints
    marks: Ints
    """Rows of a bus and its `Parts.state`."""
    window: Ints
    rows: Ints
    """Window w owns the states from `rows[w]` up to `rows[w + 1]`."""
    values: Floats
    stressed: Bools
    """Whether no other state of its window has more of every load and less of every output."""


class Worst(NamedTuple):
    """By core bus: the highest overload of the branch into it."""

    kw: Floats
    scenario: Ints
    island: Bools
    unit_out: Bools


class _Zone(NamedTuple):
    graph: Graph
    most_kw: Floats
    branch: Ints
    """By edge: the core bus that it feeds, or -1 for a tie."""
    load_kw: Floats
    """Nodes × kinds."""
    group: Ints
    units: Ints
    unit_node: Ints


@kernel
def scan(parts: Parts, core: Core, scenarios: Scenarios, budget: float, worst: Worst) -> int:
    """Raise `worst` by each scenario, until about `budget` nodes have been visited.

    Returns how many scenarios were finished.
    """
    seen, work = {0}, 0
    part_of, load = np.zeros(len(core.bus), np.int64), np.zeros(core.load.shape)
    zone_of, tag = np.zeros(len(parts.top), np.int64), np.zeros(len(parts.top), np.int64)
    inside, tied = np.zeros(len(core.bus), np.bool_), np.zeros(len(parts.top), np.bool_)
    for row in range(len(scenarios.window)):
        if work > budget:
            return row
        marks = scenarios.marks[scenarios.mark_starts[row] : scenarios.mark_starts[row + 1]]
        for mark in range(len(marks)):
            parts.state[marks[mark, 0]] = marks[mark, 1]
        items = scenarios.items[scenarios.starts[row] : scenarios.starts[row + 1]]
        count, links = split(parts, items)
        _divide(parts, count, core, part_of, load)
        _find_zones(parts, count, core, part_of, zone_of)
        _tag_zones(parts, count, links, core, zone_of, tag, tied)
        work += count + len(core.bus) // 8
        for zone in range(count):
            key = _mixed(tag[zone], scenarios.window[row])
            if zone_of[zone] == zone and key not in seen:
                seen.add(key)
                for bus in range(len(inside)):
                    inside[bus] = zone_of[part_of[bus]] == zone
                    work += inside[bus]
                found = _contracted(parts, links, core, part_of, load, inside, zone == FED)
                if len(found.branch):
                    work += _flows(found, core, parts.joins.tie_kw, scenarios, row, worst)
        for mark in range(len(marks)):
            parts.state[marks[mark, 0]] = SOUND
    return len(scenarios.window)


@kernel(inner=True)
def _divide(parts: Parts, count: int, core: Core, part_of: Ints, load: Floats) -> None:
    """Fill in each core bus's part, and the load that still hangs from it."""
    for bus in range(len(core.bus)):
        part_of[bus] = 0
        for column in range(load.shape[1]):
            load[bus, column] = core.load[bus, column]
    for part in range(1, count):
        top, outer = parts.top[part], parts.top[parts.above[part]]
        if core.bus[core.anchor[top]] == top:
            part_of[core.anchor[top]] = part
        elif core.bus[core.anchor[outer]] == outer:
            for column in range(load.shape[1]):
                load[core.anchor[top], column] -= core.below[top, column]
    for bus in range(len(core.bus)):
        if not part_of[bus]:
            part_of[bus] = part_of[core.parent[bus]]


@kernel(inner=True)
def _find_zones(parts: Parts, count: int, core: Core, part_of: Ints, zone_of: Ints) -> None:
    """Fill in each part's zone: -1 if it is dead, or fed while nothing is transferred."""
    group = parts.joins.group
    for part in range(count):
        zone_of[part] = -1
    for unit in range(len(core.unit_bus)):
        part = part_of[core.unit_bus[unit]]
        if core.unit_forming[unit] and group[part] != FED and parts.state[parts.top[part]] != DEAD:
            zone_of[group[part]] = group[part]
    for part in range(1, count):
        if parts.joins.tie_kw[part] > 0 or (group[part] == FED and not _own(parts, part)):
            zone_of[group[part]] = zone_of[FED] = FED
    for part in range(1, count):
        zone_of[part] = zone_of[group[part]]


@kernel(inner=True)
def _tag_zones(
    parts: Parts, count: int, links: int, core: Core, zone_of: Ints, tag: Ints, tied: Bools
) -> None:
    """Zones share a tag if they hold the same loads and units and, with ties, are cut alike."""
    for part in range(count):
        tag[part], tied[part] = 0, False
    for part in range(1, count):
        top, outer = parts.top[part], parts.above[part]
        below = core.tag_before[parts.end[top]] - core.tag_before[top]
        if zone_of[part] >= 0:
            tag[zone_of[part]] += below
        if outer and zone_of[outer] >= 0:
            tag[zone_of[outer]] -= below
    for link in range(links):
        zone = zone_of[parts.joins.ends[link, 0]]
        if zone >= 0 and parts.joins.limit_kw[link] > 0:
            tag[zone], tied[zone] = _mixed(tag[zone], parts.joins.tie[link]), True
    for part in range(1, count):
        zone = zone_of[part]
        if zone >= 0 and tied[zone]:
            tag[zone] = _mixed(tag[zone], 2 * parts.top[part] + _own(parts, part))


@kernel(inner=True)
def _mixed(tag: int, number: int) -> int:
    return int((tag ^ (tag >> 29) ^ number) * 6364136223846793005 + 1)


@kernel(inner=True)
def _own(parts: Parts, part: int) -> bool:
    """Whether a part still hangs from a live source."""
    return bool(not (parts.above[part] or parts.broken[-1] or parts.state[parts.top[part]]))


@kernel
def _contracted(
    parts: Parts, links: int, core: Core, part_of: Ints, load: Floats, inside: Bools, fed: bool
) -> _Zone:
    """A zone, with only the edges that could limit a flow. Node 0 of a fed one is the grid."""
    joins, kinds, room = parts.joins, len(core.kind_series), len(inside) + links
    buses, node = np.flatnonzero(inside), np.zeros(len(inside), np.int64)
    head, branch = np.zeros(2 * room, np.int64), np.zeros(room, np.int64)
    most_kw, side = np.zeros(2 * room), np.zeros((len(buses) + 1, 5))
    nodes, edges = int(fed), 0
    for bus in buses:
        own, up = _own(parts, part_of[bus]), core.parent[bus]
        if up >= 0 or not own:
            node[bus], nodes = nodes, nodes + 1
        for column in (_KW, _KVAR, _SHUNT):
            side[node[bus], column] += load[bus, kinds + column]
        side[node[bus], _TIED] = not own
        if up >= 0 and part_of[up] == part_of[bus]:
            head[2 * edges], head[2 * edges + 1] = node[bus], node[up]
            most_kw[2 * edges] = most_kw[2 * edges + 1] = core.rating_kva[bus]
            branch[edges], edges = bus, edges + 1
    for link in range(links):
        one = core.anchor[parts.tie_ends[joins.tie[link], 0]]
        other = core.anchor[parts.tie_ends[joins.tie[link], 1]]
        if joins.limit_kw[link] > 0 and inside[one]:
            head[2 * edges], head[2 * edges + 1] = node[one], node[other]
            most_kw[2 * edges] = most_kw[2 * edges + 1] = joins.limit_kw[link]
            branch[edges], edges = -1, edges + 1
            side[node[one], _TIED] = side[node[other], _TIED] = 1.0
    units, held = np.zeros(len(core.unit_bus), np.int64), 0
    for unit in range(len(units)):
        if inside[core.unit_bus[unit]]:
            side[node[core.unit_bus[unit]], _OFFER] += core.unit_peak_kw[unit]
            units[held], held = unit, held + 1
    side[0, _OFFER] += _GRID_KW * fed

    order, via, looped = spanning_tree(new_graph(head[: 2 * edges], nodes))
    kept = np.zeros(edges, np.bool_)
    _keep_edges(order, via, looped, head, branch, side, most_kw, kept)
    merged, count = np.zeros(nodes, np.int64), 0
    for old in range(nodes):
        merged[old] = old
    for edge in range(edges):
        if not kept[edge]:
            join(merged, head[2 * edge], head[2 * edge + 1])
    for old in range(nodes):
        if merged[old] == old:
            merged[old], count = count, count + 1
        else:
            merged[old] = merged[merged[old]]
    load_kw, group = np.zeros((count, kinds)), np.zeros(count, np.int64)
    for bus in buses:
        group[merged[node[bus]]] = joins.group[part_of[bus]]
        for kind in range(kinds):
            load_kw[merged[node[bus]], kind] += load[bus, kind]
    unit_node, arcs = np.zeros(held, np.int64), 0
    for place in range(held):
        unit_node[place] = merged[node[core.unit_bus[units[place]]]]
    for arc in range(2 * edges):
        if kept[arc // 2]:
            head[arcs], most_kw[arcs] = merged[head[arc]], most_kw[arc]
            branch[arcs // 2], arcs = branch[arc // 2], arcs + 1
    graph = new_graph(head[:arcs], count)
    return _Zone(graph, most_kw, branch[: arcs // 2], load_kw, group, units[:held], unit_node)


@kernel(inner=True)
def _keep_edges(
    order: Ints,
    via: Ints,
    looped: Bools,
    head: Ints,
    branch: Ints,
    side: Floats,
    most_kw: Floats,
    kept: Bools,
) -> None:
    """Mark the edges that could limit a flow: none, if a spanning tree carries any flow.

    Towards load that has no other way in and no unit, `most_kw` takes that load's power factor.
    """
    for place in range(len(order) - 1, 0, -1):
        for column in range(5):
            side[head[via[order[place]] ^ 1], column] += side[order[place], column]
    strained = rated = False
    for far in order[1:]:
        arc, edge = via[far], via[far] // 2
        if not side[far, _TIED] and not looped[edge]:
            continue  # no transfer changes its flow
        for back in range(2):
            kw, kvar, shunt, offer = _beyond(side, far, back)
            if branch[edge] >= 0 and not looped[edge] and offer <= 1e-6 < kw:
                kvar -= min(max(kvar, 0.0), shunt)
                most_kw[arc ^ back] *= kw / math.hypot(kw, kvar)
            if min(kw, side[0, _OFFER] - offer) > most_kw[arc ^ back] * MARGIN:
                kept[edge] = strained = True
    for edge in range(len(kept)):
        kept[edge] |= strained and looped[edge] and most_kw[2 * edge] < side[0, _KW]
        rated |= kept[edge] and branch[edge] >= 0
    for edge in range(len(kept)):
        kept[edge] = rated and (kept[edge] or (branch[edge] < 0 and most_kw[2 * edge] < math.inf))


@kernel(inner=True)
def _beyond(side: Floats, node: int, back: int) -> tuple[float, float, float, float]:
    """The sums at and past a node of the spanning tree or, with `back`, over the rest."""
    sign = 1 - 2 * back
    return (
        back * side[0, _KW] + sign * side[node, _KW],
        back * side[0, _KVAR] + sign * side[node, _KVAR],
        back * side[0, _SHUNT] + sign * side[node, _SHUNT],
        back * side[0, _OFFER] + sign * side[node, _OFFER],
    )


@kernel
def _flows(
    zone: _Zone, core: Core, tie_kw: Floats, scenarios: Scenarios, row: int, worst: Worst
) -> int:
    """Route what the indices count as served, in each state. Returns the work that it took."""
    nodes, kinds = zone.load_kw.shape
    window, fed, last = scenarios.window[row], zone.group[0] == FED, 0
    for group in zone.group:
        last = max(last, group)
    group_kw, served = np.zeros((last + 1, kinds)), np.zeros((last + 1, kinds))
    held, supply_kw = np.zeros(last + 1, np.bool_), np.zeros(last + 1)
    for node in range(nodes):
        held[zone.group[node]] = True
        for kind in range(kinds):
            group_kw[zone.group[node], kind] += zone.load_kw[node, kind]
    groups, need_kw, offer_kw = np.flatnonzero(held), np.zeros(nodes), np.zeros(nodes)
    work = turns = 0
    for out in range(-1, len(zone.units)):
        if out >= 0 and (turns > OUTAGES or not core.unit_fails[zone.units[out]]):
            continue
        turns += 1
        for state in range(scenarios.rows[window], scenarios.rows[window + 1]):
            if last == FED and not scenarios.stressed[state]:
                continue
            values, live = scenarios.values[state], fed
            for node in range(nodes):
                need_kw[node] = offer_kw[node] = 0.0
            for group in groups:
                supply_kw[group] = tie_kw[group]
            supply_kw[FED] = offer_kw[0] = _GRID_KW * fed
            for place in range(len(zone.units)):
                unit, at = zone.units[place], zone.unit_node[place]
                if place != out:
                    kw = core.unit_kw[unit] * values[core.unit_series[unit]]
                    offer_kw[at] += kw
                    supply_kw[zone.group[at]] += kw * core.islanding
                    live |= core.unit_forming[unit]
            if not live:
                break
            for group in groups:
                _serve(core, group_kw[group], values, supply_kw[group], served[group])
            for node in range(nodes):
                for kind in range(kinds):
                    need_kw[node] += zone.load_kw[node, kind] * served[zone.group[node], kind]
            flow_kw, rounds = route(zone.graph, zone.most_kw, zone.branch, need_kw, offer_kw)
            work += nodes * (1 + rounds) + len(zone.units)
            for arc in range(len(flow_kw)):
                bus = zone.branch[arc // 2]
                if bus >= 0 and flow_kw[arc] > max(zone.most_kw[arc], worst.kw[bus]) * MARGIN:
                    worst.kw[bus], worst.scenario[bus] = flow_kw[arc], row
                    worst.island[bus], worst.unit_out[bus] = not fed, out >= 0
    return work


@kernel(inner=True)
def _serve(core: Core, load_kw: Floats, values: Floats, supply_kw: float, served: Floats) -> None:
    """Fill `served` with each kind's profile times the share of it that the supply covers."""
    total_kw = 0.0
    for kind in range(len(served)):
        served[kind] = values[core.kind_series[kind]]
        total_kw += load_kw[kind] * served[kind]
    if supply_kw + NO_LOAD_KW >= total_kw * COVERED:
        return
    for rank in range(len(core.class_kinds) - 1):
        first, last, kw = core.class_kinds[rank], core.class_kinds[rank + 1], 0.0
        for kind in range(first, last):
            kw += load_kw[kind] * served[kind]
        for kind in range(first, last):
            served[kind] *= 1 - unserved_share(supply_kw, kw, core.all_or_nothing)
        supply_kw -= kw
