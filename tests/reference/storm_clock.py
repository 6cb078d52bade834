"""Storms with devices, crews and fuel: the whole graph is searched again after each repair."""

from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import ceil, hypot, isnan

from tests.reference.faults import joints
from tests.reference.feeder import ends, given, groups, reach
from tests.reference.island import outage_states, unserved_shares
from tests.reference.storms import damage_states, tail_mean


def repair_queue(feeder):
    def urgency(line):
        below = feeder.below(line)
        rows = [row for row in feeder.case.loads.itertuples() if row.bus in below]
        depth = sum(below <= feeder.below(other) for other in feeder.lines)
        return -sum(Fraction(row.peak_kw) * Fraction(row.priority) for row in rows), depth

    return sorted(feeder.lines, key=urgency) + feeder.ties


def back_hours(feeder, event, damaged):
    """When each branch is back. They come in the order of the queue."""
    repair, back_h = feeder.settings.storms.repair, {}
    if repair is None:
        return {branch.id: event.duration_h for branch in damaged}
    free_h = [repair.start_h] * repair.crews
    for branch in damaged:
        free_h.sort()
        free_h[0] = back_h[branch.id] = free_h[0] + given(branch.storm_repair_h, repair.section_h)
    return back_h


def network_state(feeder, damaged, grid_up):
    """The dead nodes, the links and ties that can carry power, and what a source reaches.

    A tie with a rating counts only where it covers the peak of all that lies beyond it.
    """
    every, dead = joints(feeder), frozenset((name,) for name in damaged)
    if feeder.settings.storms.isolation == "switches":
        dead = reach(dead, [joint.pair for joint in every if not joint.device])
    ties = [tie for tie in feeder.ties if tie.id not in damaged and not dead & set(ends(tie))]
    free = [tie for tie in ties if isnan(tie.transfer_kw)]
    links = [joint.pair for joint in every if not dead & set(joint.pair)]
    links += [ends(tie) for tie in free if isnan(tie.rating_kva)]
    fed = reach(feeder.sources - dead if grid_up else [], links)
    for tie in free * len(free):
        if len(far := set(ends(tie)) - fed) == 1:
            beyond = reach(far, links + [ends(t) for t in free if not fed & set(ends(t))])
            if _peak_kva(feeder, beyond) <= tie.rating_kva:
                fed |= reach(far, links)
    return dead, links, ties, fed


def _peak_kva(feeder, buses):
    rows = zip(feeder.loads, feeder.case.loads.itertuples(), strict=True)
    peaks = [(max(x.kw), abs(row.peak_kvar) / row.peak_kw) for x, row in rows if x.bus in buses]
    return hypot(sum(kw for kw, _ in peaks), sum(kw * ratio for kw, ratio in peaks))


def parts(feeder, event, damaged, grid_up):
    """(buses, whether units may run, feeding ties, hours) for all that is cut off at hour 0."""
    back_h = back_hours(feeder, event, damaged)
    grid_h = 0 if grid_up else given(event.grid_outage_h, event.duration_h)
    fed_at = {
        now: network_state(feeder, [b for b in back_h if back_h[b] > now], now >= grid_h)[-1]
        for now in {grid_h, *back_h.values()}
    }

    def hours(buses):
        return min(now for now, fed in fed_at.items() if buses & fed)

    dead, links, ties, fed = network_state(feeder, back_h, grid_up)
    for bus in dead & feeder.buses:
        yield frozenset([bus]), feeder.operation.site_backup, (), hours({bus})
    for nodes in groups(feeder.buses - dead - fed, links):
        feeding = [t for t in ties if nodes & set(ends(t)) and fed & set(ends(t))]
        yield nodes, True, tuple(t.id for t in feeding if t.transfer_kw > 0), hours(nodes)


def spells(feeder, event, loads, up, end_h):
    """(hour, length, step, each load's unserved share) through an island's life.

    The batteries start full, as one store.
    """
    batteries, shedding = [unit for unit in up if unit.kwh], feeder.operation.shedding
    power_kw = sum(unit.kw[0] for unit in batteries)
    stored_kwh = full_kwh = sum(unit.kwh for unit in batteries)
    for start_h, length_h, step in moments(feeder, event, end_h, [unit.fuel_h for unit in up]):
        running = [unit for unit in up if unit.fuel_h > start_h]
        if not (feeder.operation.islanding and any(unit.forming for unit in running)):
            yield start_h, length_h, step, [1.0] * len(loads)
            continue
        supply_kw = sum(unit.kw[step] for unit in running if not unit.kwh)
        lacking_kw = sum(load.kw[step] for load in loads) - supply_kw
        draw_kw, drawn_h = min(power_kw, lacking_kw), 0.0
        if lacking_kw < 0:
            for unit in batteries:
                taken_kw = min(unit.kw[0], -lacking_kw * unit.kw[0] / power_kw)
                stored_kwh = min(full_kwh, stored_kwh + taken_kw * unit.efficiency * length_h)
        elif draw_kw and (shedding == "priority" or power_kw >= lacking_kw - 1e-9):
            drawn_h = min(length_h, stored_kwh / draw_kw)
            stored_kwh -= drawn_h * draw_kw
            yield (
                start_h,
                drawn_h,
                step,
                unserved_shares(loads, step, supply_kw + draw_kw, shedding),
            )
        yield start_h, length_h - drawn_h, step, unserved_shares(loads, step, supply_kw, shedding)


def moments(feeder, event, end_h, more=()):
    """(hour, length, step) of stretches within one hour and one step, cut at `more` too."""
    edges, passed_h = {0, end_h, *range(ceil(end_h)), *(h for h in more if h < end_h)}, 0.0
    for _, hours in feeder.window(event.start_hour, end_h)[:-1]:
        edges.add(passed_h := passed_h + hours)
    for start_h, stop_h in pairwise(sorted(edges)):
        middle_h = event.start_hour + (start_h + stop_h) / 2
        yield start_h, stop_h - start_h, int(middle_h // feeder.step_h) % feeder.steps


def storm_figures(feeder, event):
    """The indices; by load ("kwh", id) and ("let down", id); by hour ("unserved", hour)."""
    ties, queue = {tie.id: tie for tie in feeder.ties}, repair_queue(feeder)
    customers = sum(load.customers for load in feeder.loads)

    @cache
    def island(buses, units_run, feeding, end_h):
        loads, lost = [load for load in feeder.loads if load.bus in buses], Counter()
        units = [unit for unit in feeder.units if unit.bus in buses and units_run]
        units += [feeder.tie_unit(ties[name]) for name in feeding]
        for chance, up in outage_states(units if loads else []):
            let_down = set()
            for start_h, hours, step, shares in spells(feeder, event, loads, up, end_h):
                for load, share in zip(loads, shares, strict=True):
                    kwh = chance * share * hours * load.kw[step]
                    for key in ("storm_ens_kwh", ("kwh", load.id), ("hour", int(start_h))):
                        lost[key] += kwh
                    lost["storm_weighted_ens_kwh"] += kwh * load.priority
                    lost["storm_saidi_h"] += chance * share * hours * load.customers / customers
                    if share > 1e-9 and hours > 1e-9:
                        let_down.add(load.id)
            lost.update({("let down", name): chance for name in let_down})
        return lost

    chances, weighted = Counter(), []
    for chance, sound, grid_up in damage_states(feeder, event):
        damaged = [branch for branch in queue if branch.id not in {b.id for b in sound}]
        found = list(parts(feeder, event, damaged, grid_up))
        chances.update(dict.fromkeys(found, chance))
        weighted.append((chance, sum(island(*part)["storm_weighted_ens_kwh"] for part in found)))
    figures, demand_kwh = Counter(), Counter()
    for part, chance in chances.items():
        figures.update({key: chance * value for key, value in island(*part).items()})
    for start_h, hours, step in moments(feeder, event, ceil(max([1, *(p[-1] for p in chances)]))):
        demand_kwh[int(start_h)] += hours * sum(load.kw[step] for load in feeder.loads)
    for hour, kwh in demand_kwh.items():
        figures["unserved", hour] = figures["hour", hour] / kwh if kwh else 0.0
    figures["storm_cvar_kwh"] = tail_mean(weighted, feeder.settings.storms.cvar_share)
    return dict(figures)
