"""A feeder's LOLE and LOEE, by enumerating the outages of its transformers and units."""

from tests.reference import flow
from tests.reference.feeder import Unit, ends, reach
from tests.reference.island import outage_states, unserved_shares


def supply_shortfall(feeder):
    """(LOLE in hours a year, {load: kWh a year not served})."""
    lole_h, lost_kwh = 0.0, dict.fromkeys((load.id for load in feeder.loads), 0.0)
    for source in feeder.settings.sources:
        if source.transformer_kw is None:
            continue
        buses = reach([source.bus], [ends(line) for line in feeder.lines])
        loads = [load for load in feeder.loads if load.bus in buses]
        bank = Unit("bank", (source.transformer_kw,) * feeder.steps, source.transformer_outage_rate)
        units = [bank] * source.transformers + [u for u in feeder.units if u.bus in buses]
        for step in range(feeder.steps):
            loss_kw = 0.0
            if feeder.settings.kv:
                loss_kw = flow.solve(feeder, flow.demand_kva(feeder, step, buses, False))[0]
            for chance, up in outage_states(units):
                hours = chance * 8760 / feeder.steps
                live = bank in up or (feeder.operation.islanding and any(u.forming for u in up))
                supply_kw = sum(unit.kw[step] for unit in up) - loss_kw
                lole_h += hours * (not live or supply_kw < sum(x.kw[step] for x in loads) - 1e-9)
                shares = unserved_shares(loads, step, supply_kw, "priority")
                for load, share in zip(loads, shares, strict=True):
                    lost_kwh[load.id] += hours * load.kw[step] * (share if live else 1)
    return lole_h, lost_kwh
