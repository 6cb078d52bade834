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


def shortfall(feeder, loads, units, window):
    """For each load, the expected (hours, kWh) unserved over a window of (step, hours)."""
    hours, kwh = [0.0] * len(loads), [0.0] * len(loads)
    for chance, up in outage_states(units):
        live = feeder.operation.islanding and any(unit.forming for unit in up)
        for step, length_h in window:
            supply_kw = sum(unit.kw[step] for unit in up)
            shares = unserved_shares(loads, step, supply_kw, feeder.operation.shedding)
            for i, share in enumerate(shares if live else [1.0] * len(loads)):
                hours[i] += chance * share * length_h
                kwh[i] += chance * share * length_h * loads[i].kw[step]
    return list(zip(hours, kwh, strict=True))
