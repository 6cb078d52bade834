"""Supplying an island, by enumerating every combination of unit outages."""

from itertools import product
from math import prod


def outage_states(units):
    """(probability, the units that are up) for every combination that can occur."""
    for up in product((True, False), repeat=len(units)):
        pairs = list(zip(units, up, strict=True))
        if chance := prod(1 - unit.outage if is_up else unit.outage for unit, is_up in pairs):
            yield chance, [unit for unit, is_up in pairs if is_up]


def unserved_shares(loads, step, supply_kw, shedding):
    """The share of each load that a live island with this supply leaves unserved."""
    if shedding == "all-or-nothing":
        covered = supply_kw >= sum(load.kw[step] for load in loads) - 1e-9
        return [0.0 if covered else 1.0] * len(loads)
    shares = []
    for load in loads:
        ahead = sum(other.kw[step] for other in loads if other.priority > load.priority)
        level = sum(other.kw[step] for other in loads if other.priority == load.priority)
        served = min(1.0, max(0.0, supply_kw - ahead) / level) if load.kw[step] else 1.0
        shares.append(1 - served)
    return shares


def supply_spells(loads, up, window, shedding):
    """(step, hours, kW on offer) through a window. The batteries start full, as one store."""
    batteries = [unit for unit in up if unit.kwh]
    power_kw = sum(unit.kw[0] for unit in batteries)
    stored_kwh = full_kwh = sum(unit.kwh for unit in batteries)
    for step, hours in window:
        supply_kw = sum(unit.kw[step] for unit in up if not unit.kwh)
        lacking_kw = sum(load.kw[step] for load in loads) - supply_kw
        draw_kw, drawn_h = min(power_kw, lacking_kw), 0.0
        if lacking_kw < 0:
            for unit in batteries:
                taken_kw = min(unit.kw[0], -lacking_kw * unit.kw[0] / power_kw)
                stored_kwh = min(full_kwh, stored_kwh + taken_kw * unit.efficiency * hours)
        elif draw_kw and (shedding == "priority" or power_kw >= lacking_kw - 1e-9):
            drawn_h = min(hours, stored_kwh / draw_kw)
            stored_kwh -= drawn_h * draw_kw
            yield step, drawn_h, supply_kw + draw_kw
        yield step, hours - drawn_h, supply_kw


def shortfall(feeder, loads, units, window):
    """For each load, the expected (hours, kWh) unserved over a window of (step, hours)."""
    hours, kwh, shedding = [0.0] * len(loads), [0.0] * len(loads), feeder.operation.shedding
    for chance, up in outage_states(units):
        live = feeder.operation.islanding and any(unit.forming for unit in up)
        for step, length_h, supply_kw in supply_spells(loads, up, window, shedding):
            shares = unserved_shares(loads, step, supply_kw, shedding) if live else [1] * len(loads)
            for i, share in enumerate(shares):
                hours[i] += chance * share * length_h
                kwh[i] += chance * share * length_h * loads[i].kw[step]
    return list(zip(hours, kwh, strict=True))
