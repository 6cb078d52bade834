"""DRI from sets of buses, and storm ENS by enumerating every combination of damage."""

from collections import Counter
from functools import cache
from itertools import product
from math import erfc, isnan, log, prod, sqrt

import numpy as np

from tests.reference.feeder import ends, given, groups, reach
from tests.reference.island import shortfall, unserved_shares


def fragility(curve, speed):
    if curve is None or speed == 0:
        return 0.0
    if curve.median:
        return erfc(-log(speed / curve.median) / curve.beta / sqrt(2)) / 2
    if curve.points:
        return float(np.interp(speed, *zip((0, 0), *curve.points, strict=True)))
    return min(1.0, curve.coefficient * speed**curve.exponent)


def section_probability(feeder, event, branch):
    if branch.zone not in event.zones:
        return 0.0
    curves, zone = feeder.settings.fragility, event.zones[branch.zone]
    return 1 - (
        (1 - fragility(curves.pole_wind, zone.wind_m_s)) ** branch.poles
        * (1 - fragility(curves.conductor_wind, zone.wind_m_s))
        * (1 - fragility(curves.pole_flood, zone.flood_m_s)) ** branch.flood_poles
    )


def over_events(feeder, figures):
    """The mean, by rate, of the dicts that `figures(feeder, event)` gives."""
    total, mean = sum(event.rate_per_yr for event in feeder.settings.events), Counter()
    for event in feeder.settings.events:
        mean.update({k: v * event.rate_per_yr / total for k, v in figures(feeder, event).items()})
    return dict(mean)


def dri(feeder, event):
    window = feeder.window(event.start_hour, event.duration_h)
    cuts = [(section_probability(feeder, event, line), feeder.below(line)) for line in feeder.lines]
    load_kw = 0.0
    for line, (chance, below) in zip(feeder.lines, cuts, strict=True):
        loads = [load for load in feeder.loads if load.bus in below]
        for step, hours in window:
            supply_kw = sum(u.kw[step] * (1 - u.outage) for u in feeder.units if u.bus in below)
            shares = unserved_shares(loads, step, supply_kw, "priority")
            lost_kw = sum(
                share * given(line.dri_weight, x.priority) * x.kw[step]
                for share, x in zip(shares, loads, strict=True)
            )
            load_kw += chance * lost_kw * hours / event.duration_h
    loaded, gri_kw = {row.bus for row in feeder.case.loads.itertuples() if row.peak_kw}, 0.0
    for unit in feeder.units:
        mean_kw = sum(unit.kw[step] * hours for step, hours in window) / event.duration_h
        for bus in loaded & reach([unit.bus], [ends(line) for line in feeder.lines]):
            path = sum(chance for chance, below in cuts if (bus in below) != (unit.bus in below))
            gri_kw += mean_kw * (1 - unit.outage) * max(0.0, 1 - path) / len(loaded)
    return {"dri_kw": load_kw - gri_kw, "dri_load_kw": load_kw, "gri_kw": gri_kw}


def damage_states(feeder, event):
    """(probability, sound branches, whether the grid is up) for all that can occur."""
    branches = feeder.lines + feeder.ties
    chances = [section_probability(feeder, event, branch) for branch in branches]
    options = [
        [(sound, p) for sound, p in ((True, 1 - chance), (False, chance)) if p]
        for chance in [*chances, event.grid_loss_probability]
    ]
    for state in product(*options):
        sound = [branch for branch, (is_sound, _) in zip(branches, state, strict=False) if is_sound]
        yield prod(p for _, p in state), sound, state[-1][0]


def scenarios(feeder, event):
    """(probability, {load: expected kWh unserved}) for every state of damage."""
    window = feeder.window(event.start_hour, event.duration_h)
    ties = {tie.id: tie for tie in feeder.ties if not isnan(tie.transfer_kw)}

    @cache
    def island(buses, feeding):
        loads = [load for load in feeder.loads if load.bus in buses]
        units = [unit for unit in feeder.units if unit.bus in buses]
        units += [feeder.tie_unit(ties[name]) for name in feeding]
        lost = shortfall(feeder, loads, units, window)
        return {load.id: kwh for load, (_, kwh) in zip(loads, lost, strict=True)}

    for chance, sound, grid_up in damage_states(feeder, event):
        links = [ends(branch) for branch in sound if branch.id not in ties]
        sourced, lost = reach(feeder.sources if grid_up else [], links), {}
        for buses in groups(feeder.buses - sourced, links):
            feeding = [
                tie.id
                for tie in sound
                if tie.id in ties and buses & set(ends(tie)) and sourced & set(ends(tie))
            ]
            lost |= island(buses, tuple(feeding))
        yield chance, lost


def tail_mean(outcomes, share):
    """The mean of the worst `share` of (probability, value) pairs."""
    total, left = 0.0, share
    for chance, value in sorted(outcomes, key=lambda pair: -pair[1]):
        total, left = total + min(chance, left) * value, max(0.0, left - chance)
    return total / share


def storm_ens(feeder, event):
    """The three storm indices and, under ("load", id), each load's unserved kWh."""
    priority, figures, weighted = {x.id: x.priority for x in feeder.loads}, Counter(), []
    for chance, lost in scenarios(feeder, event):
        figures.update({("load", name): chance * kwh for name, kwh in lost.items()})
        weighted.append((chance, sum(priority[name] * kwh for name, kwh in lost.items())))
    return {
        "storm_ens_kwh": sum(figures.values()),
        "storm_weighted_ens_kwh": sum(chance * value for chance, value in weighted),
        "storm_cvar_kwh": tail_mean(weighted, feeder.settings.storms.cvar_share),
        **figures,
    }


def closed_form_ens(feeder, event):
    """With no units and no ties, a load is served only if the grid and its whole path stand."""
    window, total = feeder.window(event.start_hour, event.duration_h), 0.0
    cuts = [(section_probability(feeder, event, line), feeder.below(line)) for line in feeder.lines]
    for load in feeder.loads:
        stands = prod(1 - chance for chance, below in cuts if load.bus in below)
        energy_kwh = sum(load.kw[step] * hours for step, hours in window)
        total += energy_kwh * (1 - stands * (1 - event.grid_loss_probability))
    return {"storm_ens_kwh": total}
