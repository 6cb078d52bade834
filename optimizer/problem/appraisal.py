"""The reported figures of a plan: every index, and what it costs."""

from dgsite.cases.arrays import Floats
from dgsite.cases.errors import MissingDataError
from dgsite.reliability_core.assessment.assessor import Assessment, Assessor
from dgsite.reliability_core.indices.costs import (
    burning_free_fuel,
    capital_per_kw,
    net_present_cost,
)
from dgsite.reliability_core.indices.supply import has_supply_limit


def appraise(assessor: Assessor, plan_kw: Floats) -> Assessment:
    """Assess a plan, and add its size and its costs."""
    model, found = assessor.model, assessor(plan_kw)
    built = model.units.year[: model.units.chosen]
    sums = {"installed_kw": plan_kw * ~model.units.installed[: len(plan_kw)]}
    try:
        sums["capital_cost"] = capital_per_kw(model.case, model.units) * plan_kw
        found.metrics |= net_present_cost(model, plan_kw, found)
    except MissingDataError as error:
        found.missing["costs"] = str(error.issues[0])
    else:
        counted = {"losses": "loss_kwh_per_yr", "everyday faults": "eens_kwh_per_yr"}
        if has_supply_limit(model.case):
            counted["supply shortfalls"] = "eens_kwh_per_yr"
        if lacking := [what for what, key in counted.items() if key not in found.metrics]:
            found.notes.append(
                f"The net present cost leaves out {' and '.join(lacking)}, for lack of data."
            )
        if free := burning_free_fuel(model, plan_kw):
            found.notes.append(
                f"The net present cost counts the energy of {' and '.join(free)} as free, for "
                "lack of fuel_per_kwh under [technologies]."
            )
    for key, values in sums.items():
        found.metrics[key] = float(values.sum())
        for year, metrics in enumerate(found.years, 1):
            metrics[key] = float(values[built <= year].sum())
    return found
