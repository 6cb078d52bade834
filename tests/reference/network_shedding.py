"""Shedding for voltage and line limits, one state at a time on the admittance matrix."""

from collections import Counter
from math import acos, inf, tan

from scipy.optimize import brentq

from tests.reference import flow
from tests.reference.feeder import Feeder, Unit, ends, reach
from tests.reference.island import outage_states, unserved_shares


def most_served_kw(feeder, buses, units, step):
    """The most load under one source that keeps the limits, shed by priority."""
    limits, rows = feeder.settings.limits, {x.id: x for x in feeder.case.loads.itertuples()}
    loads = [load for load in feeder.loads if load.bus in buses]

    def margin(served_kw):
        kva = Counter()
        for x, share in zip(
            loads, unserved_shares(loads, step, served_kw, "priority"), strict=True
        ):
            kva[x.bus] += (
                (1 - share) * x.kw[step] * (1 + 1j * rows[x.id].peak_kvar / rows[x.id].peak_kw)
            )
        for unit in units:
            kva[unit.bus] -= unit.kw[step] * complex(1, tan(acos(unit.power_factor)))
        _, voltage, loading = flow.solve(feeder, kva)
        importing = [
            line.id
            for line in feeder.lines
            if line.from_bus in buses and sum(kva[bus].real for bus in feeder.below(line)) >= 0
        ]
        return min(
            [voltage[bus] - (limits.min_voltage_pu or 0.95) for bus in buses]
            + [limits.max_loading - loading[name] for name in importing if loading[name] > 0]
        )

    demand_kw = sum(load.kw[step] for load in loads)
    steps_kw = [demand_kw * i / 16 for i in range(16, -1, -1)]
    kept = next((i for i, kw in enumerate(steps_kw) if margin(kw) >= 0), 0)
    return brentq(margin, steps_kw[kept], steps_kw[kept - 1], xtol=1e-4) if kept else demand_kw


def shed_kwh(feeder):
    """The kWh a year that the network sheds beyond what the supply does."""
    total_kw = 0.0
    for source in feeder.settings.sources:
        buses = reach([source.bus], [ends(line) for line in feeder.lines])
        bank = Unit("", (source.transformer_kw or inf,), source.transformer_outage_rate)
        table = feeder.case.buses.copy()
        table.loc[~table["bus"].isin(buses), ["shunt_kw", "shunt_kvar"]] = 0.0
        alone = Feeder(feeder.case.replace(buses=table), year=feeder.year)
        for step in range(feeder.steps):
            demand_kw = sum(load.kw[step] for load in feeder.loads if load.bus in buses)
            loss_kw = flow.solve(alone, flow.demand_kva(alone, step, buses, False))[0]
            for chance, up in outage_states([u for u in feeder.units if u.bus in buses]):
                most_kw = most_served_kw(feeder, buses, up, step)
                for bank_chance, banks in outage_states([bank] * source.transformers):
                    if banks or (feeder.operation.islanding and any(u.forming for u in up)):
                        supply_kw = sum(u.kw[step] for u in up) + sum(b.kw[0] for b in banks)
                        served_kw = min(demand_kw, supply_kw - loss_kw)
                        total_kw += chance * bank_chance * max(0.0, served_kw - most_kw)
    return total_kw * 8760 / feeder.steps
