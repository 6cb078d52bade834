"""Everyday faults, one branch at a time, on a graph whose nodes are buses and branches."""

from collections import Counter
from math import inf, isnan
from statistics import fmean
from typing import NamedTuple

from tests.reference.feeder import ends, given, groups, reach
from tests.reference.island import shortfall

MOMENTARY_H = 5 / 60


class Joint(NamedTuple):
    """Where a branch, as the node (id,), meets a bus."""

    pair: tuple
    device: str
    hours: float


def switching_h(feeder, branch):
    return given(branch.switching_h, feeder.operation.switching_h)


def joints(feeder):
    return [
        Joint(((line.id,), bus), device, switching_h(feeder, line))
        for line in feeder.lines
        for bus, device in zip(ends(line), (line.device_from, line.device_to), strict=True)
    ]


def affected_by(feeder, fault):
    """What the nearest protective device towards the source cuts off."""
    pairs = [joint.pair for joint in joints(feeder)]
    whole = reach([fault], pairs)
    cut_off = [
        whole - reach(feeder.sources, [pair for pair in pairs if pair != joint.pair])
        for joint in joints(feeder)
        if joint.device in ("breaker", "recloser", "fuse")
    ]
    return min((nodes for nodes in [whole, *cut_off] if fault in nodes), key=len)


def waits(feeder, line):
    """For every affected bus: (wait before the cap at the repair time, island or None).

    An island is (its nodes, the limited ties that feed it).
    """
    every, fault = joints(feeder), (line.id,)
    affected = affected_by(feeder, fault)
    zone = reach([fault], [joint.pair for joint in every if not joint.device])
    outside = [joint.pair for joint in every if not zone & set(joint.pair)]
    parting_h = {}
    for joint in every:
        if len(away := set(joint.pair) - zone) == 1:
            parting_h |= dict.fromkeys(reach(away, outside) & affected, joint.hours)
    ties = [tie for tie in feeder.ties if not zone & set(ends(tie))]
    free = [tie for tie in ties if isnan(tie.transfer_kw)]
    moments = sorted({0, *parting_h.values(), *(switching_h(feeder, tie) for tie in ties)})

    def closed_by(now):
        return [ends(tie) for tie in free if switching_h(feeder, tie) <= now]

    # Let the clock run: a bus is back once the switches worked by then join it to a source.
    back_h = {}
    for now in moments:
        late = {node for node, hours in parting_h.items() if hours > now}
        links = [pair for pair in outside + closed_by(now) if not late & set(pair)]
        steady = reach(feeder.sources - zone, outside) - affected
        for node in reach((feeder.sources - zone - late) | steady, links):
            back_h.setdefault(node, now)

    found = {node: (back_h.get(node, inf), None) for node in affected}
    for nodes in groups(affected - zone - set(back_h), outside + closed_by(inf)):
        joined_h = next(
            now for now in moments if reach([next(iter(nodes))], outside + closed_by(now)) == nodes
        )
        feeding = [tie for tie in ties if nodes & set(ends(tie)) and back_h.keys() & ends(tie)]
        hours = [joined_h, *(parting_h.get(node, 0) for node in nodes)]
        hours += [switching_h(feeder, tie) for tie in feeding]
        hours += [back_h.get(bus, 0) for tie in feeding for bus in ends(tie)]
        wait_h = max(hours) + feeder.operation.island_start_h
        found |= dict.fromkeys(nodes, (wait_h, (nodes, feeding)))
    if feeder.operation.site_backup:
        wait_h = feeder.operation.switching_h + feeder.operation.island_start_h
        found |= {bus: (wait_h, ({bus}, [])) for bus in zone & feeder.buses}
    return found


def fault_effects(feeder, line):
    """For each affected load: (interruptions, hours, kWh) a year from faults on `line`."""
    rate, repair_h, effects = line.failure_rate_per_yr, line.repair_h, {}
    if not rate > 0 or repair_h <= MOMENTARY_H:
        return effects
    outcome, solved = waits(feeder, line), {}
    for load in feeder.loads:
        if load.bus not in outcome:
            continue
        wait_h, island = outcome[load.bus]
        wait_h = 0.0 if wait_h <= MOMENTARY_H + 1e-12 else min(wait_h, repair_h)
        share = short_kw = 0.0
        if island:
            if load.id not in solved:
                solved |= island_means(feeder, *island)
            share, short_kw = solved[load.id]
        effects[load.id] = (
            rate * (1 if wait_h else share),
            rate * (wait_h + (repair_h - wait_h) * share),
            rate * (wait_h * fmean(load.kw) + (repair_h - wait_h) * short_kw),
        )
    return effects


def island_means(feeder, nodes, feeding):
    """For each load of an island: (unserved share, unserved kW), averaged over all steps."""
    loads = [load for load in feeder.loads if load.bus in nodes]
    units = [unit for unit in feeder.units if unit.bus in nodes]
    units += [feeder.tie_unit(tie) for tie in feeding]
    window = [(step, 1 / feeder.steps) for step in range(feeder.steps)]
    return dict(zip((x.id for x in loads), shortfall(feeder, loads, units, window), strict=True))


def load_points(feeder):
    """For each load: (λ, U, kWh not served) a year."""
    totals = {load.id: (0.0, 0.0, 0.0) for load in feeder.loads}
    for line in feeder.lines:
        for name, effect in fault_effects(feeder, line).items():
            totals[name] = tuple(map(sum, zip(totals[name], effect, strict=True)))
    return totals


def customer_hours(feeder):
    """Customer-hours a year, by the branch that causes them."""
    customers, hours = {load.id: load.customers for load in feeder.loads}, Counter()
    for line in feeder.lines:
        for name, effect in fault_effects(feeder, line).items():
            hours[line.id] += customers[name] * effect[1]
    return hours


def system_indices(feeder, points):
    customers = sum(load.customers for load in feeder.loads)
    saifi, saidi_h = (
        sum(load.customers * points[load.id][i] for load in feeder.loads) / customers
        for i in (0, 1)
    )
    eens_kwh = sum(point[2] for point in points.values())
    return {"saifi": saifi, "saidi_h": saidi_h, "eens_kwh_per_yr": eens_kwh}


def mri(feeder, points, base_points):
    """Both forms. A term whose base is zero is left out."""
    now, base = system_indices(feeder, points), system_indices(feeder, base_points)
    weights = dict(zip(now, (w for _, w in feeder.settings.mri), strict=True))
    change = {key: now[key] / base[key] - 1 for key in now if base[key]}
    percent = 100 * change.get("eens_kwh_per_yr", 0) + sum(
        100 * (points[name][i] / base_points[name][i] - 1)
        for name in points
        for i in (0, 1)
        if base_points[name][i]
    )
    total = sum(weights[key] for key in change)
    return {
        "mri": sum(weights[key] * change[key] for key in change) / total if total else 0.0,
        "mri_load_point": percent / (100 * len(points)),
    }
