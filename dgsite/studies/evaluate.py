"""Every index that a case has the data for, with and without a plan."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dgsite.api.case import Case, load_case
from dgsite.api.results import Evaluation
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.cases.io.plans import PlanLike, load_plan, tidy_plan
from dgsite.hazard_models.storms.events import has_storm_data, mean_section_probability
from dgsite.reliability_core.assessment.assessor import Assessment, Assessor
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.results.base import make_record
from dgsite.results.plans import before_and_after
from dgsite.studies.limit_notes import limit_notes, limit_warnings
from dgsite.studies.rating_notes import rating_notes


def evaluate(
    case: Case | str | Path, plan: PlanLike = None, *, seed: int = 0, jobs: int | None = None
) -> Evaluation:
    """Score one plan, or the case as it stands.

    Args:
        case: A case, a built-in name, a folder or a workbook.
        plan: A plan file, a table of bus, technology and kw, or None for no plan.
        seed: Chooses what is sampled: damage scenarios, well-being states and years of weather.
        jobs: Threads; None uses every core. Results do not depend on it.
    """
    case = load_case(case)
    notes: list[str] = []
    table = load_plan(case, plan, notes)
    model, record = (
        Model(case, case_units(case, table), seed),
        make_record(case, "evaluate", seed=seed),
    )
    fields = evaluation_fields(model, Assessor(model, jobs), table, Plan.of(model.units))
    fields["notes"] = (*notes, *fields["notes"])
    warnings = limit_warnings(model, {"the plan": Plan.of(model.units)})
    return Evaluation(record=record, warnings=warnings, **fields)


def evaluation_fields(
    model: Model, assess: Callable[[Plan], Assessment], table: pd.DataFrame, plan: Plan
) -> dict[str, Any]:
    """What an `Evaluation` holds, apart from its record. `table` lists the plan's units."""
    case, found = model.case, assess(plan)
    if not found.metrics.keys() - {"installed_kw", "capital_cost"}:
        wanted = [why for what, why in found.missing.items() if what != "costs"]
        fix = "\n".join(["Fix any one of these:", *wanted])
        raise MissingDataError(Issue("the case has the data for no index", fix))
    base = found if plan.changes_nothing else assess(Plan.none(plan.units))

    branches = case.branches[["id", "from_bus", "to_bus"]].assign(**found.by_branch)
    if has_storm_data(case):
        branches["storm_failure_probability"] = mean_section_probability(case)
    if "customer_h_per_yr" in branches:
        branches = branches.sort_values("customer_h_per_yr", ascending=False, kind="stable")
    loads = case.loads[["id", "bus", "customers"]].astype({"customers": "int64"})
    buses = pd.DataFrame({"bus": case.network.buses})
    converged = all(
        np.isfinite(found.metrics.get(key, 0)) for key in ("loss_kw", "loss_kwh_per_yr")
    )
    outcome = "converged" if converged else "did not converge"
    return {
        "case": case,
        "plan": tidy_plan(table).reset_index(drop=True),
        "metrics": found.metrics,
        "baseline": base.metrics,
        "load_points": before_and_after(loads, base.by_load, found.by_load),
        "branches": branches.reset_index(drop=True),
        "buses": before_and_after(buses, base.by_bus, found.by_bus),
        "by_year": _by_year(base, found),
        "power_flow": "no data" if "power flow" in found.missing else outcome,
        "missing": found.missing,
        "notes": (*found.notes, *rating_notes(model, plan), *limit_notes(model, plan)),
    }


def _by_year(base: Assessment, found: Assessment) -> pd.DataFrame:
    if len(found.years) == 1:
        return pd.DataFrame()
    years = pd.DataFrame({"year": range(1, len(found.years) + 1)})
    return before_and_after(years, dict(pd.DataFrame(base.years)), dict(pd.DataFrame(found.years)))
