"""AC power flow on the complex admittance matrix, which shares nothing with a sweep."""

from math import acos, isnan, tan

import numpy as np

from tests.reference.feeder import ends, given, growth, reach


def solve(feeder, demand_kva, load_kw=None):
    """(loss in kW, {bus: voltage}, {branch: loading}) for a complex demand at each bus.

    Switched banks go by `load_kw` at each bus, or else by the demand. Regulators take turns: one
    tap moves by its relay's error, and the whole network is solved again.
    """
    case, kv = feeder.case, feeder.case.buses.set_index("bus")["kv"]
    taps = {line.id: line.tap_pu for line in feeder.lines}
    banks = banks_on(feeder, load_kw or demand_kva)
    regulators = [line for line in feeder.lines if not isnan(line.regulated_pu)]
    loss_kw, voltage, current = _with_taps(feeder, demand_kva, taps, banks)
    for _ in range(500):
        before = dict(taps)
        for line in regulators:
            ahead = line.to_bus in feeder.below(line)
            far = line.to_bus if ahead else line.from_bus
            sent = current[line.id] * (1 if ahead else -taps[line.id])
            base = 1000 * given(kv.get(far), case.settings.kv) ** 2
            drop = complex(line.ldc_r_ohm, line.ldc_x_ohm) / base * sent
            error = line.regulated_pu / abs(voltage[line.regulated_bus or far] - drop)
            wanted = taps[line.id] * (error if ahead else 1 / error)
            taps[line.id] = min(max(wanted, line.min_tap_pu), line.max_tap_pu)
            loss_kw, voltage, current = _with_taps(feeder, demand_kva, taps, banks)
        if all(abs(taps[name] - before[name]) < 1e-10 for name in taps):
            loading = {line.id: abs(current[line.id]) / line.rating_kva for line in feeder.lines}
            return loss_kw, {bus: abs(v) for bus, v in voltage.items()}, loading
    raise ArithmeticError("the taps do not settle")


def banks_on(feeder, load_kw):
    """The kvar of each switched bank that is on."""
    case, on = feeder.case, {}
    for row in case.buses[case.buses["switched_kvar"] > 0].itertuples():
        tree = reach([row.bus], [ends(line) for line in feeder.lines])
        peak_kw = case.loads["peak_kw"][case.loads["bus"].isin(tree)].sum()
        if sum(load_kw.get(bus, 0).real for bus in tree) >= row.switched_on_pu * peak_kw - 1e-9:
            on[row.bus] = row.switched_kvar
    return on


def _with_taps(feeder, demand_kva, taps, banks):
    """The loss, and the phasors of each bus's voltage and each branch's current."""
    case, names = feeder.case, sorted(feeder.buses)
    at, rows = {name: i for i, name in enumerate(names)}, case.buses.set_index("bus")
    admittance, series = np.zeros((len(names), len(names)), complex), {}
    for line in feeder.lines:
        kv = given(rows["kv"].get(line.to_bus), case.settings.kv)
        y = series[line.id] = 1000 * kv**2 / complex(line.r_ohm, line.x_ohm)
        pair, tap = [at[line.from_bus], at[line.to_bus]], taps[line.id]
        admittance[np.ix_(pair, pair)] += y * np.array([[tap * tap, -tap], [-tap, 1]])
    for row in case.buses.itertuples():
        kvar = row.shunt_kvar + banks.get(row.bus, 0)
        admittance[at[row.bus], at[row.bus]] += complex(row.shunt_kw, kvar)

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
    current = {}
    for line in feeder.lines:
        drop = taps[line.id] * voltage[at[line.from_bus]] - voltage[at[line.to_bus]]
        loss_kw += abs(drop) ** 2 * series[line.id].real
        current[line.id] = drop * series[line.id]
    return loss_kw, dict(zip(names, voltage, strict=True)), current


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


def at_step(feeder, step=None, buses=None):
    return solve(feeder, demand_kva(feeder, step, buses), demand_kva(feeder, step, buses, False))


def energy_loss_kwh(feeder):
    losses_kw = [at_step(feeder, step)[0] for step in range(feeder.steps)]
    return 8760 * float(np.mean(losses_kw))
