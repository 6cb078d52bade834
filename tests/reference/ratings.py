"""What ratings let through, by maximum flow and linear programming on the whole network."""

from collections import Counter
from functools import cache
from math import inf, isnan

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import maximum_flow

from tests.reference.faults import MOMENTARY_H, joints, waits
from tests.reference.feeder import ends, given, groups, reach
from tests.reference.island import unserved_shares
from tests.reference.storms import damage_states


def sound_after(feeder, line, dead=()):
    """The branches and the sources that are left once a fault is isolated."""
    zone = reach([(line.id,)], [joint.pair for joint in joints(feeder) if not joint.device])
    zone |= set(dead)
    branches = feeder.lines + feeder.ties
    return [b for b in branches if not zone & {(b.id,), *ends(b)}], feeder.sources - zone, zone


def unserved_kw(feeder, sound, sources):
    """Of flat loads in whole kW, with no units, when only ties have limits."""
    at, plenty = {bus: i for i, bus in enumerate(feeder.buses, 2)}, 10**6
    most = np.zeros((len(at) + 2,) * 2, np.int32)
    most[0, [at[bus] for bus in sources]] = plenty
    for load in feeder.loads:
        most[at[load.bus], 1] += round(load.kw[0])
    for branch in sound:
        one, other = (at[bus] for bus in ends(branch))
        most[[one, other], [other, one]] += int(given(branch.rating_kva, plenty))
    return most[:, 1].sum() - maximum_flow(sparse.csr_array(most), 0, 1).flow_value


def situations(feeder):
    """(sound branches, live sources, dead buses, steps) after each fault and in each storm."""
    for line in feeder.lines:
        if line.failure_rate_per_yr > 0 and line.repair_h > MOMENTARY_H:
            zone = sound_after(feeder, line)[2]
            above = reach(
                feeder.sources - zone, [j.pair for j in joints(feeder) if not zone & {*j.pair}]
            )
            late = [n for n, (h, _) in waits(feeder, line).items() if h >= line.repair_h]
            yield *sound_after(feeder, line, set(late) - above), tuple(range(feeder.steps))
    for event in feeder.settings.events:
        steps = tuple({step for step, _ in feeder.window(event.start_hour, event.duration_h)})
        for _, sound, grid_up in damage_states(feeder, event):
            yield sound, feeder.sources if grid_up else set(), set(), steps


def overload_ranges(feeder):
    """For each branch, its highest overload in kW over the dispatches that overload least: at
    the least, and at the most. Loads have no kvar, and ties no rating."""
    least, most = Counter(), Counter()
    outages = [None, *(i for i, unit in enumerate(feeder.units) if unit.outage)]
    for sound, sources, dead, steps in situations(feeder):
        lines = [ends(b) for b in sound if not b.normally_open]
        free = lines + [ends(b) for b in sound if b.normally_open and isnan(b.transfer_kw)]
        own, fed = reach(sources, lines), reach(sources, free)
        ties = [
            tie
            for tie in sound
            if tie.normally_open
            and not any(set(ends(tie)) <= part for part in [own, *groups(feeder.buses, lines)])
            and (isnan(tie.transfer_kw) or len(fed & set(ends(tie))) == 1)
            and (isnan(tie.transfer_kw) or feeder.operation.islanding)
        ]
        used = [b for b in sound if not b.normally_open] + ties
        tie_ends = {bus for tie in ties for bus in ends(tie)}
        edges = [
            (b.id, *ends(b), given(b.transfer_kw, inf), given(b.rating_kva, inf))
            if b.normally_open or b.from_bus not in own or feeder.below(b) & own & tie_ends
            else (b.id, *ends(b), inf, inf)
            for b in used
        ]
        joined = groups(feeder.buses, [edge[1:3] for edge in edges])
        for step in steps:
            for out in outages:
                up = [unit for i, unit in enumerate(feeder.units) if i != out]
                need, offer = Counter(), Counter(dict.fromkeys(sources, 1e6))
                for buses in groups(feeder.buses - fed - dead, free) | {fed}:
                    units = [unit for unit in up if unit.bus in buses]
                    for unit in units:
                        offer[unit.bus] += unit.kw[step]
                    limited = [t for t in ties if t.transfer_kw > 0 and buses & set(ends(t))]
                    units += [feeder.tie_unit(tie) for tie in limited]
                    live = feeder.operation.islanding and any(unit.forming for unit in units)
                    supply_kw = inf if buses == fed else sum(u.kw[step] for u in units) * live
                    loads = [load for load in feeder.loads if load.bus in buses]
                    shares = unserved_shares(loads, step, supply_kw, feeder.operation.shedding)
                    for load, share in zip(loads, shares, strict=True):
                        need[load.bus] += load.kw[step] * (1 - share)
                for buses in joined:
                    nodes = tuple((bus, need[bus], offer[bus]) for bus in sorted(buses))
                    inside = tuple(edge for edge in edges if edge[1] in buses)
                    for name, (low, high) in _ranges(nodes, inside).items():
                        least[name], most[name] = max(least[name], low), max(most[name], high)
    return least, most


@cache
def _ranges(nodes, edges):
    """The variables are each edge's flow, each rated edge's overload, and each bus's supply."""
    names, need, offer = zip(*nodes, strict=True)
    rated = [i for i, edge in enumerate(edges) if edge[4] < sum(need)]
    if not rated:
        return {}
    over = np.eye(len(edges) + len(rated) + len(nodes))[len(edges) :][: len(rated)]
    flow = np.eye(over.shape[1])[rated]
    balance = [[(e[2] == bus) - (e[1] == bus) for e in edges] + [0] * len(rated) for bus in names]
    bounds = [(-e[3], e[3]) for e in edges] + [(0, inf)] * len(rated) + [(0, kw) for kw in offer]
    rows, limits = np.vstack([flow - over, -flow - over]), [edges[i][4] for i in rated] * 2

    def lowest(cost, rows, limits):
        return linprog(
            cost, rows, limits, np.hstack([balance, np.eye(len(nodes))]), need, bounds
        ).fun

    total = lowest(over.sum(axis=0), rows, limits)
    if total < 1e-6:
        return {}
    rows, limits = np.vstack([rows, over.sum(axis=0)]), [*limits, total + 1e-5]
    return {
        edges[i][0]: (lowest(own, rows, limits), -lowest(-own, rows, limits))
        for i, own in zip(rated, over, strict=True)
    }
