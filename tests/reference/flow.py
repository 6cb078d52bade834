"""AC power flow on the complex admittance matrix, which shares nothing with a sweep."""

from math import acos, tan

import numpy as np

from tests.reference.feeder import given, growth


def solve(feeder, demand_kva):
    """(loss in kW, {bus: voltage}, {branch: loading}) for a complex demand at each bus."""
    case, names = feeder.case, sorted(feeder.buses)
    at, rows = {name: i for i, name in enumerate(names)}, case.buses.set_index("bus")
    admittance, series = np.zeros((len(names), len(names)), complex), {}
    for line in feeder.lines:
        kv = given(rows["kv"].get(line.to_bus), case.settings.kv)
        y = series[line.id] = 1000 * kv**2 / complex(line.r_ohm, line.x_ohm)
        pair, tap = [at[line.from_bus], at[line.to_bus]], line.tap_pu
        admittance[np.ix_(pair, pair)] += y * np.array([[tap * tap, -tap], [-tap, 1]])
    for row in case.buses.itertuples():
        admittance[at[row.bus], at[row.bus]] += complex(row.shunt_kw, row.shunt_kvar)

    voltage, held = np.ones(len(names), complex), [at[s.bus] for s in case.settings.sources]
    voltage[held] = [source.voltage_pu for source in case.settings.sources]
    free = [i for i in range(len(names)) if i not in held]
    demand = np.array([demand_kva.get(name, 0) for name in names], complex)
    impedance = np.linalg.inv(admittance[np.ix_(free, free)])
    fixed = admittance[np.ix_(free, held)] @ voltage[held]
    for _ in range(2000):
        before = voltage[free]
        voltage[free] = impedance @ (-np.conj(demand[free] / before) - fixed)
        if abs(voltage[free] - before).max() < 1e-12:
            break
    else:
        raise ArithmeticError("no convergence")

    loss_kw = sum(row.shunt_kw * abs(voltage[at[row.bus]]) ** 2 for row in case.buses.itertuples())
    loading = {}
    for line in feeder.lines:
        drop = line.tap_pu * voltage[at[line.from_bus]] - voltage[at[line.to_bus]]
        loss_kw += abs(drop) ** 2 * series[line.id].real
        loading[line.id] = abs(drop * series[line.id]) / line.rating_kva
    return loss_kw, dict(zip(names, abs(voltage), strict=True)), loading


def demand_kva(feeder, step=None, buses=None, with_units=True):
    """Net demand by bus at one step or, with no step, at peak load and rated output."""
    total = dict.fromkeys(feeder.buses, 0j)
    for row, load in zip(feeder.case.loads.itertuples(), feeder.loads, strict=True):
        peak = step is None
        share = growth(feeder.case, row, feeder.year) if peak else load.kw[step] / row.peak_kw
        total[row.bus] += complex(row.peak_kw, row.peak_kvar) * share
    for unit in feeder.units if with_units else ():
        kw = unit.rated_kw if step is None else 0.0 if unit.kwh else unit.kw[step]
        total[unit.bus] -= kw * complex(1, tan(acos(unit.power_factor)))
    return {bus: kva for bus, kva in total.items() if buses is None or bus in buses}


def energy_loss_kwh(feeder):
    losses_kw = [solve(feeder, demand_kva(feeder, step))[0] for step in range(feeder.steps)]
    return 8760 * float(np.mean(losses_kw))
