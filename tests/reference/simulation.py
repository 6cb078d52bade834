"""An event-driven simulation in plain Python, which searches the whole graph after each event."""

import heapq
from collections import Counter, defaultdict
from copy import copy
from dataclasses import replace
from math import floor, inf, isnan
from typing import NamedTuple

from tests.reference.faults import MOMENTARY_H, joints, waits
from tests.reference.feeder import ends

YEAR_H = 8760
TINY = 1e-9


class Outage(NamedTuple):
    line: str
    start_h: float
    end_h: float
    pace: float


def spread(start, neighbours, barred):
    found, stack = set(start), list(start)
    while stack:
        for other in neighbours[stack.pop()]:
            if other not in found and other not in barred:
                found.add(other)
                stack.append(other)
    return found


def adjacency(pairs):
    neighbours = defaultdict(list)
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return neighbours


def history(rng, up_h, down_h, down):
    """The (start, end) of each outage that starts before the year is out."""
    now_h = 0.0 if down else rng.expovariate(1 / up_h)
    while now_h < YEAR_H:
        end_h = now_h + rng.expovariate(1 / down_h)
        yield now_h, end_h
        now_h = end_h + rng.expovariate(1 / up_h)


class Simulation:
    """Batteries are held in reserve, and every unit takes `unit_repair_h` to repair."""

    def __init__(self, feeder, unit_repair_h=20):
        self.feeder, self.unit_repair_h = copy(feeder), unit_repair_h
        self.alone = feeder.settings.simulation.stand_alone
        self.repeats = self.alone or feeder.settings.simulation.count_repeats
        self.lines = [
            x for x in feeder.lines if x.failure_rate_per_yr > 0 and x.repair_h > MOMENTARY_H
        ]
        pairs = [joint.pair for joint in joints(feeder)]
        # With site backup, a bus's loads and units stand on a node of their own, behind a switch.
        sites = {x.bus for x in feeder.loads}
        site = {bus: ("site", bus) for bus in sites if feeder.operation.site_backup}
        self.feeder.loads = [replace(x, bus=site.get(x.bus, x.bus)) for x in feeder.loads]
        self.feeder.units = [replace(x, bus=site.get(x.bus, x.bus)) for x in feeder.units]
        pairs += site.items()
        self.nodes = {node for pair in pairs for node in pair}
        self.links = adjacency(pairs + [ends(x) for x in feeder.ties if isnan(x.transfer_kw)])
        self.limited = [x for x in feeder.ties if x.transfer_kw > 0 and feeder.operation.islanding]
        tree, undivided = (
            adjacency(pairs),
            adjacency(j.pair for j in joints(feeder) if not j.device),
        )
        self.waits, self.seamless = {}, {}
        for line in self.lines:
            found = {node: wait_h for node, (wait_h, _) in waits(feeder, line).items()}
            zone = spread([(line.id,)], undivided, ())
            found |= {site[bus]: found[bus] for bus in site if bus in found}
            found |= dict.fromkeys(zone, inf)
            self.waits[line.id] = {n: h for n, h in found.items() if h > MOMENTARY_H + 1e-12}
            above = spread(feeder.sources - zone, tree, zone)
            self.seamless[line.id] = set(found) - set(self.waits[line.id]) - above

    def year(self, rng):
        """Draw a year and play it."""
        faults = [
            Outage(line.id, start_h, end_h, (end_h - start_h) / line.repair_h)
            for line in self.lines
            for start_h, end_h in history(rng, YEAR_H / line.failure_rate_per_yr, line.repair_h, 0)
        ]
        repair_h, outages = self.unit_repair_h, {}
        for i, unit in enumerate(self.feeder.units):
            if q := unit.outage:
                outages[i] = list(history(rng, repair_h * (1 - q) / q, repair_h, rng.random() < q))
        return self.play(faults, outages)

    def play(self, faults, outages=()):
        """By (load, what): its count, hours, kwh, curtailed and payment."""
        self.lost, self.outages = Counter(), dict(outages)
        self.stored = {i: unit.kwh for i, unit in enumerate(self.feeder.units) if unit.kwh}
        self.share, self.was_dark = {}, set()
        coming = sorted(faults, key=lambda fault: fault.start_h, reverse=True)
        events = [fault.start_h for fault in faults] + [0.0, YEAR_H] * self.alone
        heapq.heapify(events)
        active, now_h = [], 0.0
        while events:
            next_h = heapq.heappop(events)
            if next_h > now_h >= 0 and not (self.alone and next_h > YEAR_H):
                self._between(active, now_h, next_h)
            now_h = next_h
            active = [fault for fault in active if fault.end_h > now_h]
            while coming and coming[-1].start_h <= now_h:
                fault = coming.pop()
                if all(other.line != fault.line for other in active):
                    active.append(fault)
                    for wait_h in {inf, *self.waits[fault.line].values()}:
                        heapq.heappush(
                            events, min(fault.start_h + wait_h * fault.pace, fault.end_h)
                        )
        return self.lost

    def _between(self, active, now_h, end_h):
        feeder = self.feeder
        dark = {
            node
            for fault in active
            for node, wait_h in self.waits[fault.line].items()
            if now_h < fault.start_h + wait_h * fault.pace
        }
        fed = set() if self.alone else spread(feeder.sources - dark, self.links, dark)
        for i in self.stored:
            if (unit := feeder.units[i]).bus in fed:
                gain_kwh = unit.rated_kw * unit.efficiency * (end_h - now_h)
                self.stored[i] = min(unit.kwh, self.stored[i] + gain_kwh)
        rest = self.nodes - dark - fed
        while rest:
            nodes = spread([next(iter(rest))], self.links, dark)
            rest -= nodes
            tie_kw = sum(
                x.transfer_kw for x in self.limited if nodes & {*ends(x)} and fed & {*ends(x)}
            )
            units = [i for i, unit in enumerate(feeder.units) if unit.bus in nodes]
            if tie_kw or (
                feeder.operation.islanding and any(feeder.units[i].forming for i in units)
            ):
                loads = [load for load in feeder.loads if load.bus in nodes]
                self._island(loads, units, tie_kw, active, now_h, end_h)
            else:
                dark |= nodes
        for load in feeder.loads:
            if load.bus in fed:
                self.share[load.id] = 0.0
            elif load.bus in dark:
                window = feeder.window(now_h, end_h - now_h) if len(load.kw) > 1 else None
                kwh = sum(load.kw[s] * h for s, h in window or [(0, end_h - now_h)])
                self._lose(load, 1.0, now_h, end_h - now_h, kwh)
                self.lost[load.id, "count"] += not self.repeats and load.bus not in self.was_dark
        self.was_dark = dark

    def _lose(self, load, share, now_h, span_h, kwh):
        self.lost[load.id, "hours"] += share * span_h
        self.lost[load.id, "kwh"] += share * kwh
        if self.repeats and span_h > 1e-6:
            rise = max(0.0, share - self.share.get(load.id, 0.0))
            self.lost[load.id, "count"] += rise * (now_h > 0)
            self.share[load.id] = share

    def _island(self, loads, members, tie_kw, active, now_h, end_h):
        feeder, units = self.feeder, self.feeder.units
        response = feeder.settings.demand_response
        most = {x.id: response.share * (self.alone and x.id in response.loads) for x in loads}
        while now_h < end_h:
            step = floor(now_h / feeder.step_h + TINY)
            changes = [t for i in members for o in self.outages.get(i, ()) for t in o if t > now_h]
            span_h = min(end_h, (step + 1) * feeder.step_h, *changes) - now_h
            step %= feeder.steps
            up = [i for i in members if not any(a <= now_h < b for a, b in self.outages.get(i, ()))]
            live = tie_kw or any(units[i].forming for i in up)
            supply_kw = tie_kw + sum(units[i].kw[step] for i in up if i not in self.stored)
            relief_kw = sum(x.kw[step] * most[x.id] for x in loads)
            used = float(bool(response.always and live))
            need_kw = sum(x.kw[step] for x in loads) - used * relief_kw - supply_kw
            able = [
                i
                for i in up
                if i in self.stored
                and (self.stored[i] if need_kw > TINY else units[i].kwh - self.stored[i]) > 1e-7
            ]
            power_kw = sum(units[i].rated_kw for i in able)
            given_kw = max(-power_kw, min(power_kw, need_kw))
            short_kw = need_kw - given_kw
            if short_kw > TINY and relief_kw and not response.always:
                used = min(1.0, short_kw / relief_kw)
                short_kw -= used * relief_kw
            down = not live or (short_kw > TINY and feeder.operation.shedding == "all-or-nothing")
            if down and not response.always:
                used = 0.0
            if given_kw and not down:
                span_h = self._run_batteries(able, given_kw / power_kw, span_h)

            asks = {x.id: x.kw[step] * (1 - used * most[x.id]) for x in loads}
            for load in loads:
                ahead = sum(asks[x.id] for x in loads if x.priority > load.priority)
                level = sum(asks[x.id] for x in loads if x.priority == load.priority)
                share = float(down)
                if short_kw > TINY and not down and asks[load.id] > TINY:
                    share = 1 - min(1.0, max(0.0, supply_kw + given_kw - ahead) / level)
                self._lose(load, share, now_h, span_h, asks[load.id] * span_h)
                curtailed_kwh = (load.kw[step] - asks[load.id]) * span_h
                price = response.price_per_kwh[int(now_h) % len(response.price_per_kwh)]
                self.lost[load.id, "curtailed"] += curtailed_kwh
                self.lost[load.id, "payment"] += curtailed_kwh * price
                for fault in active:
                    if load.bus in self.seamless[fault.line] and not self.repeats:
                        self.lost[load.id, "count"] += (
                            share * span_h / (fault.end_h - fault.start_h)
                        )
            now_h += span_h

    def _run_batteries(self, able, output_pu, span_h):
        units = self.feeder.units
        gain_kw = {
            i: -output_pu * units[i].rated_kw * (units[i].efficiency if output_pu < 0 else 1)
            for i in able
        }
        for i, kw in gain_kw.items():
            span_h = min(span_h, ((units[i].kwh if kw > 0 else 0) - self.stored[i]) / kw)
        for i, kw in gain_kw.items():
            self.stored[i] += kw * span_h
        return span_h

    def indices(self, lost):
        """A year's SAIFI, SAIDI and energy not served."""
        loads = self.feeder.loads
        customers = sum(load.customers for load in loads)
        return (
            sum(lost[x.id, "count"] * x.customers for x in loads) / customers,
            sum(lost[x.id, "hours"] * x.customers for x in loads) / customers,
            sum(lost[x.id, "kwh"] for x in loads),
        )
