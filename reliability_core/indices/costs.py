"""What a plan costs: its capital, and the net present cost of running the feeder with it."""

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.hazard_models.storms.events import has_storm_data

from ..assessment.assessor import Assessment, Metrics
from ..components.units import Units
from ..model import Model
from ..topology.segments import has_fault_data


def capital_per_kw(case: Case, units: Units) -> Floats:
    """For each chosen unit, the capital cost of a kW, with a battery's energy."""
    technologies, used = list(case.settings.technologies.items()), units.technology[: units.chosen]
    new = ~units.installed[: units.chosen]
    issues = [
        Issue(
            f"'{name}' has no cost",
            "Add it.",
            "case.toml",
            None,
            f"technologies.{name}.cost_per_kw",
        )
        for name, technology in (technologies[i] for i in np.unique(used[new]))
        if technology.cost_per_kw is None
    ]
    if issues:
        raise MissingDataError(*issues)
    prices = np.array([(t.cost_per_kw or 0, t.cost_per_kwh) for _, t in technologies], dtype=float)
    per_kw, per_kwh = prices.reshape(-1, 2)[used].T
    return np.asarray(per_kw + per_kwh * units.storage_h[: units.chosen]) * new


def require_prices(case: Case) -> None:
    """Refuse a case that lacks a price which the net present cost needs."""
    costs = case.settings.costs
    if case.generation_only:
        raise MissingDataError(
            Issue("the net present cost needs a network", "Add it.", "branches.csv")
        )
    needed = {"energy_per_kwh": costs.energy_per_kwh is None}
    if has_fault_data(case) or has_storm_data(case):
        needed["lost_load_per_kwh"] = bool(np.isnan(lost_load_per_kwh(case)).any())
    issues = [
        Issue("the net present cost needs this price", "Add it.", "case.toml", None, f"costs.{key}")
        for key, lacking in needed.items()
        if lacking
    ]
    if issues:
        raise MissingDataError(*issues)


def lost_load_per_kwh(case: Case) -> Floats:
    """Each load's value of lost load; NaN where the case gives none."""
    costs = case.settings.costs
    by_sector = costs.sector_lost_load_per_kwh
    return np.array(
        [by_sector.get(s, costs.lost_load_per_kwh) for s in case.loads["sector"]], float
    )


def present_years(case: Case) -> Floats:
    """What 1 a year is worth today, for each year of the horizon.

    Year 1 is not discounted. The last year also stands for those after it, to `costs.years`.
    """
    costs, years = case.settings.costs, case.settings.horizon.years
    factor = (1 + costs.discount_rate) ** -np.arange(max(costs.years, years), dtype=float)
    return np.append(factor[: years - 1], factor[years - 1 :].sum())


def storms_per_yr(case: Case) -> float:
    """How often any event occurs."""
    return sum(event.rate_per_yr for event in case.settings.events)


def present_cost_per_kw(model: Model) -> Floats:
    """For each chosen unit: capital, upkeep and fuel, less the value of the energy produced.

    A unit that is not on standby sends all that it can whenever it is up.
    """
    case, (units, states) = model.case, model.dispatched
    costs, technologies = case.settings.costs, case.settings.technologies.values()
    running = np.array([(t.upkeep_per_kw_yr, t.fuel_per_kwh) for t in technologies], dtype=float)
    upkeep, fuel = running.reshape(-1, 2)[units.technology].T
    up_h = model.series.year_h * units.derating * (1 - units.outage_rate)
    sent_kwh = up_h * (states.weight @ np.maximum(states.values, 0))[units.series]
    net_kwh = up_h * states.mean[units.series]
    yearly = (upkeep + fuel * sent_kwh - (costs.energy_per_kwh or 0) * net_kwh)[: units.chosen]
    built = units.year[: units.chosen] - 1
    years_left = np.cumsum(present_years(case)[::-1])[::-1][built]
    capital = capital_per_kw(case, units) * (1 + costs.discount_rate) ** -built.astype(float)
    return np.asarray(capital + yearly * years_left)


def burning_free_fuel(model: Model, plan_kw: Floats) -> list[str]:
    """The plan's technologies that run all year and earn for it, with no price on their fuel."""
    settings, units = model.case.settings, model.units
    used = units.technology[: units.chosen][plan_kw != units.standing_kw]
    return [
        name
        for i, (name, t) in enumerate(settings.technologies.items())
        if i in used and t.kind == "dispatchable" and settings.costs.energy_per_kwh
        if not (t.standby or t.fuel_per_kwh)
    ]


def net_present_cost(model: Model, plan_kw: Floats, found: Assessment) -> Metrics:
    """`npv_cost` of an assessed plan. It counts the losses and lost load that there is data for."""
    case = model.case
    require_prices(case)
    years, price = present_years(case), lost_load_per_kwh(case)
    total = present_cost_per_kw(model) @ (plan_kw - model.units.standing_kw)
    if "loss_kwh_per_yr" in found.metrics:
        losses_kwh = [year["loss_kwh_per_yr"] for year in found.years]
        total += years @ losses_kwh * (case.settings.costs.energy_per_kwh or 0)
    if found.lost_kwh:
        total += years @ found.lost_kwh @ price
    if not found.storm_shortfalls:
        return {"npv_cost": float(total)}
    by_scenario = [
        model.storms(year).by_scenario(shortfall, price)
        for year, shortfall in enumerate(found.storm_shortfalls, 1)
    ]
    mean, error = model.storms(1).estimate(storms_per_yr(case) * years @ by_scenario)
    return {"npv_cost": float(total + mean), "npv_cost_se": error}
