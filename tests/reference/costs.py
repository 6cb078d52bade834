"""Net present cost as a cash flow, year by year."""

from statistics import fmean

from tests.reference import faults, flow, storms
from tests.reference.feeder import Feeder


def running_cost(feeder):
    """A year's losses and lost load."""
    costs = feeder.settings.costs
    points, storm = faults.load_points(feeder), storms.over_events(feeder, storms.storm_ens)
    storms_per_yr = sum(event.rate_per_yr for event in feeder.settings.events)
    return costs.energy_per_kwh * flow.energy_loss_kwh(feeder) + sum(
        costs.sector_lost_load_per_kwh.get(load.sector, costs.lost_load_per_kwh)
        * (points[load.id][2] + storms_per_yr * storm.get(("load", load.id), 0))
        for load in feeder.loads
    )


def net_present_cost(case, plan):
    """`plan` is a list of dicts with years, and without batteries."""
    costs, horizon = case.settings.costs, case.settings.horizon.years
    running = [running_cost(Feeder(case, plan, year)) for year in range(1, horizon + 1)]
    units = Feeder(case, plan, horizon).units[-len(plan) :]
    total, opened = 0.0, set()
    for year in range(1, max(costs.years, horizon) + 1):
        cash = running[min(year, horizon) - 1]
        for row, unit in zip(plan, units, strict=True):
            technology = case.settings.technologies[row["technology"]]
            if row["year"] == year:
                cash += technology.cost_per_kw * row["kw"]
                if (row["bus"], row["technology"]) not in opened:
                    opened.add((row["bus"], row["technology"]))
                    cash += technology.cost_per_site
            if row["year"] <= year:
                kwh = 8760 * fmean(unit.kw) * (1 - unit.outage)
                cash += technology.upkeep_per_kw_yr * row["kw"]
                cash += (technology.fuel_per_kwh - costs.energy_per_kwh) * kwh
        total += cash / (1 + costs.discount_rate) ** (year - 1)
    return total
