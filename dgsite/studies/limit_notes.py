"""What a result says of voltages, ratings and export in the balanced model."""

from collections.abc import Mapping

import numpy as np

from dgsite.reliability_core.assessment.network_limits import NetworkLimits, has_network_limits
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.model import Model

USUAL_MAX_PU = 1.05
_WORSE_BY = np.array([[np.inf], [5e-5], [5e-4], [0.5]])
"""Less would not show in the figures. A low voltage gets a note, and no warning."""
_WARNINGS_SHOWN = 3


def limit_warnings(model: Model, plans: Mapping[str, Plan]) -> tuple[str, ...]:
    """For each plan, by its name, that goes past 1.05 pu, a rating or the export limit."""
    plans = {name: plan for name, plan in plans.items() if not plan.changes_nothing}
    if not (plans and model.has("impedances")):
        return ()
    stated = model.case.settings.limits
    usual = {
        "max_voltage_pu": min(stated.max_voltage_pu or USUAL_MAX_PU, USUAL_MAX_PU),
        "max_loading": min(stated.max_loading, 1.0),
    }
    limits = NetworkLimits(model, limits=stated.model_copy(update=usual))
    found = {name: limits.violations(plan, _WORSE_BY) for name, plan in plans.items()}
    names = [name for name in found if found[name]]
    lines = [f"With {name}, {'; '.join(found[name])}." for name in names[:_WARNINGS_SHOWN]]
    if rest := len(names[_WARNINGS_SHOWN:]):
        lines.append(f"Limits are passed in {rest:,} more of the plans too.")
    return tuple(lines)


def limit_notes(model: Model, plan: Plan) -> list[str]:
    """The breaches of the case's own limits, with and without a plan."""
    if not (model.has("impedances") and has_network_limits(model.case)):
        return []
    limits, notes = NetworkLimits(model), []
    if before := limits.violations(Plan.none(plan.units)):
        notes.append(f"Without a plan, {'; '.join(before)}.")
    if not plan.changes_nothing and (after := limits.violations(plan)):
        worse = limits.excess(plan.kw[None])[0] > 0
        near = " to within one tap step" * bool(model.case.branches["regulated_pu"].notna().any())
        verdict = "The plan breaks the limits" if worse else f"With the plan, and no worse{near}"
        notes.append(f"{verdict}: {'; '.join(after)}.")
    return notes
