"""A plan in the feeder's own OpenDSS circuit, phase by phase."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from dgsite.api.case import Case, load_case
from dgsite.api.results import Verification
from dgsite.cases.arrays import Floats
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.io.plans import PlanLike, load_plan, tidy_plan
from dgsite.cases.three_phase.flow import why_unsolvable
from dgsite.reliability_core.assessment.network_limits import NetworkLimits
from dgsite.reliability_core.assessment.verification import Verifier
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.results.base import make_record
from dgsite.results.plans import listed
from dgsite.results.verification import past_limits


def verify(case: Case | str | Path, plan: PlanLike = None) -> Verification:
    """Solve a plan in OpenDSS, with live controls, in each stress condition and year.

    It passes if no phase, line or source is past the case's limit, unless it was so, or nearly,
    without the plan, and is within one tap step of that.

    Args:
        case: A case that was imported from OpenDSS: a `Case`, a folder or a workbook.
        plan: A plan file, a table of bus, technology and kw, or None for no plan.

    Raises:
        InputError: If the case has no circuit, or was edited so that the two differ, or if the
            extra `opendss` is not installed.
    """
    case, notes = load_case(case), list[str]()
    table = load_plan(case, plan, notes)
    if issue := why_unsolvable(case):
        problem = f"the plan was not verified: {issue.problem}"
        raise InputError(Issue(problem, issue.fix, str(case.path or "")))
    model = Model(case, case_units(case, table))
    verifier, built = Verifier(NetworkLimits(model)), Plan.of(model.units)
    if idle := model.costs.priced_out(built):
        notes.append(
            f"Units of {listed(idle)} are off only as energy is worth no more than their fuel. To "
            "run them, raise costs.energy_per_kwh with --set."
        )
    try:
        rows, breaches = pd.DataFrame(verifier.rows(built.kw)), verifier.breaches(built.kw)
        notes += verifier_notes(verifier, rows, [built.kw])
    finally:
        verifier.flow.close()
    return Verification(
        case=case,
        record=make_record(case, "verify"),
        plan=tidy_plan(table).reset_index(drop=True),
        rows=rows,
        breaches=tuple(breaches),
        notes=tuple(notes),
    )


def verifier_notes(verifier: Verifier, rows: Any, plans: Iterable[Floats]) -> list[str]:
    """What a pass does not cover."""
    model, notes = verifier.limits.model, []
    if past := past_limits(rows, verifier.limits.limits, "baseline_"):
        notes.append(
            f"With no plan OpenDSS already has {listed(past)}. A plan passes if it makes that no "
            "worse, to within one tap step."
        )
    if not rows["controls_settled"].all():
        notes.append("OpenDSS's controls did not come to rest, and are taken where they stopped.")
    names, output_pu = (
        list(model.case.settings.technologies),
        verifier.limits.conditions[-1].output_pu,
    )
    idle = {
        names[model.units.technology[unit]]: None
        for plan_kw in plans
        for unit in plan_kw.nonzero()[0]
        if not output_pu[unit]
    }
    if idle:
        notes.append(
            f"Units of {listed(list(idle))} stand by, so they are off in every power flow. Their "
            "islands are checked for power and energy, not for voltage or protection."
        )
    return notes
