"""What a result says of the way that storms are modelled."""

from dgsite.cases.case import Case
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.metrics import Metrics
from dgsite.reliability_core.model import Model

_KEY = "storm_ens_kwh"


def isolation_notes(model: Model, plan: Plan, metrics: Metrics, baseline: Metrics) -> list[str]:
    """Where damage is cut out with or without a switch: what the plan saves if it cannot be."""
    by_section = model.case.settings.storms.isolation == "section"
    if not (by_section and baseline.get(_KEY) and metrics[_KEY] < baseline[_KEY] * (1 - 1e-9)):
        return []
    before_kwh = after_kwh = 0.0
    for year, weight in zip(model.years, model.weights, strict=True):
        storms = model.storms(year, switches=True)
        before_kwh += weight * storms.mean_kwh(Plan.none(plan.units))
        after_kwh += weight * storms.mean_kwh(plan)
    return [
        f"The plan saves {_percent(metrics[_KEY], baseline[_KEY])} of storm ENS with damage cut "
        f"out at any section, and {_percent(after_kwh, before_kwh)} if only devices can isolate "
        "it (storms.isolation = switches)."
    ]


def repair_notes(case: Case) -> list[str]:
    """Repair times that count for nothing."""
    if case.settings.storms.repair or case.branches["storm_repair_h"].isna().all():
        return []
    return ["storm_repair_h is not used, since case.toml has no [storms.repair]."]


def _percent(after_kwh: float, before_kwh: float) -> str:
    return f"{round(1 - after_kwh / before_kwh, 3) + 0.0:.1%}"
