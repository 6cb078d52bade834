"""Every index that a case has the data for, with and without a plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dgsite.api.case import Case, load_case
from dgsite.api.results import Evaluation
from dgsite.cases.arrays import Floats
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.cases.io.plans import PlanLike, load_plan, tidy_plan
from dgsite.hazard_models.storms.events import has_storm_data, mean_section_probability
from dgsite.optimizer.problem.appraisal import appraise
from dgsite.reliability_core.assessment.assessor import Assessment, Assessor
from dgsite.reliability_core.assessment.network_limits import NetworkLimits, has_network_limits
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.results.base import make_record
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
    units = case_units(case, table)
    assessor = Assessor(Model(case, units, seed), jobs)
    record = make_record(case, "evaluate", seed=seed)
    fields = evaluation_fields(assessor.model, partial(appraise, assessor), table, units.plan_kw[0])
    fields["notes"] = (*notes, *fields["notes"])
    return Evaluation(record=record, **fields)


def evaluation_fields(
    model: Model, assess: Callable[[Floats], Assessment], plan: pd.DataFrame, plan_kw: Floats
) -> dict[str, Any]:
    """What an `Evaluation` holds, apart from its record."""
    case, standing_kw, found = model.case, model.units.standing_kw, assess(plan_kw)
    if not found.metrics.keys() - {"installed_kw", "capital_cost"}:
        wanted = [why for what, why in found.missing.items() if what != "costs"]
        fix = "\n".join(["Mend any one of these:", *wanted])
        raise MissingDataError(Issue("the case has the data for no index", fix))
    base = assess(standing_kw) if (plan_kw != standing_kw).any() else found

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
        "plan": tidy_plan(plan).reset_index(drop=True),
        "metrics": found.metrics,
        "baseline": base.metrics,
        "load_points": _before_and_after(loads, base.by_load, found.by_load),
        "branches": branches.reset_index(drop=True),
        "buses": _before_and_after(buses, base.by_bus, found.by_bus),
        "by_year": _by_year(base, found),
        "power_flow": "no data" if "power flow" in found.missing else outcome,
        "missing": found.missing,
        "notes": (
            *found.notes,
            *rating_notes(model, plan_kw),
            *_limit_notes(model, plan_kw, found),
        ),
    }


def _before_and_after(
    rows: pd.DataFrame, base: dict[str, Any], now: dict[str, Any]
) -> pd.DataFrame:
    before = {f"baseline_{key}": values for key, values in base.items()}
    return rows.reset_index(drop=True).assign(**now, **before)


def _by_year(base: Assessment, found: Assessment) -> pd.DataFrame:
    if len(found.years) == 1:
        return pd.DataFrame()
    years = pd.DataFrame({"year": range(1, len(found.years) + 1)})
    return _before_and_after(years, dict(pd.DataFrame(base.years)), dict(pd.DataFrame(found.years)))


def _limit_notes(model: Model, plan_kw: Floats, found: Assessment) -> list[str]:
    if "power flow" in found.missing or not has_network_limits(model.case):
        return []
    limits, notes = NetworkLimits(model), []
    if before := limits.violations(model.units.standing_kw):
        notes.append(f"Without a plan, {'; '.join(before)}.")
    if plan_kw.any() and (after := limits.violations(plan_kw)):
        worse = limits.excess(plan_kw[None])[0] > 0
        verdict = "The plan breaks the limits" if worse else "With the plan, and no worse"
        notes.append(f"{verdict}: {'; '.join(after)}.")
    return notes
