"""Feeders with regulators and switched capacitors, and their flows at any share of the peak."""

import numpy as np

from dgsite.cases.io.plans import load_plan
from dgsite.reliability_core.components.loads import case_loads
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.power_flow.network import PowerFlow
from tests.small_cases import electrical


def with_controls(case, seed):
    """Regulators on a third of the branches, some with few taps, and banks on some buses."""
    rng, network, count = np.random.default_rng(seed), case.network, len(case.branches)
    regulates = rng.random(count) < 0.35
    sensed, reach = np.full(count, "", dtype=object), rng.choice([0.01, 0.1, 0.1], (2, count))
    for bus in np.flatnonzero(network.parent >= 0):
        own, above = network.branch[bus], network.branch[network.parent[bus]]
        if above >= 0 and regulates[above] and not regulates[own] and rng.random() < 0.3:
            sensed[above] = network.buses[bus]
    ldc_ohm = rng.uniform(-0.2, 1, (2, count)) * (sensed == "") * (rng.random(count) < 0.7)
    branches = case.branches.assign(
        regulated_pu=np.where(regulates, rng.uniform(0.98, 1.045, count), np.nan),
        regulated_bus=sensed,
        min_tap_pu=1 - reach[0],
        max_tap_pu=1 + reach[1],
        ldc_r_ohm=ldc_ohm[0],
        ldc_x_ohm=ldc_ohm[1],
    )
    buses = case.buses.set_index("bus").reindex(list(network.buses)).reset_index()
    buses["switched_kvar"] = rng.choice([0, 0, 200], len(buses))
    buses["switched_on_pu"] = rng.choice([0.25, 0.62, 1, 1.2], len(buses))
    return case.replace(branches=branches, buses=buses)


def controlled(seed, buses=10):
    case, plan = electrical(seed, buses)
    return with_controls(case, seed), plan


def flow_at(case, plan=None, load=1.0):
    """The loss in kW and each bus's voltage, with every unit at its rating."""
    units = case_units(case, load_plan(case, plan))
    flow = PowerFlow(case, case_loads(case), units, peak=True)
    circuit, kw, state = flow.circuit, np.zeros((1, 0)), np.ones((1, 99))
    flow.circuit = circuit._replace(
        load_kw=circuit.load_kw * load, load_kvar=circuit.load_kvar * load
    )
    voltage_pu = flow.profile(kw[0], state[0])[0]
    return flow.losses_kw(kw, state)[0, 0], dict(zip(case.network.buses, voltage_pu, strict=True))


def engine_voltages(engine, buses):
    """The mean of each bus's phases; between phases, where it has three."""
    found = {}
    for bus in buses:
        engine.Circuit.SetActiveBus(bus)
        phases = np.array(engine.Bus.PuVoltage()).view(complex)[:3]
        across = (phases - np.roll(phases, 1)) / 3**0.5 if len(phases) == 3 else phases
        found[bus] = abs(across).mean()
    return found
