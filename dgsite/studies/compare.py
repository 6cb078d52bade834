"""One objective's plan beside the loss-minimising plan and the rule of thumb."""

from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from dgsite.api.case import Case
from dgsite.api.results import Comparison
from dgsite.cases.arrays import Ints
from dgsite.cases.errors import MissingDataError
from dgsite.optimizer.problem.judge import VIOLATION
from dgsite.optimizer.search.rule_of_thumb import PEAK_SHARE, rule_of_thumb
from dgsite.optimizer.search.search import Search
from dgsite.optimizer.search.staging import jointly
from dgsite.results.text import number_text
from dgsite.studies import searching
from dgsite.studies.last_word import checked_fields
from dgsite.studies.no_gain import nothing_built
from dgsite.studies.searching import SearchOptions

RULE = "rule-of-thumb"


def compare(
    case: Case | str | Path, objective: str | Iterable[str], **options: Unpack[SearchOptions]
) -> Comparison:
    """Spend one budget in three ways, and score each plan on every index.

    The rule of thumb builds equal units of the technology that the objective's plan uses most,
    one a section, where loads fail most often. With no budget, all get 30% of peak load.

    Args:
        case: A case, a built-in name, a folder or a workbook.
        objective: One of the objectives of `optimize`.
        options: The keyword arguments of `optimize`.
    """
    search, notes = searching.new_search(case, objective, **options), []
    searching.require_one_objective(search, "a comparison")
    horizon, request = search.problem.case.settings.horizon, search.problem.request
    yearly = horizon.budget_kw_per_yr, horizon.budget_cost_per_yr
    if all(budget is None for budget in (request.budget_kw, request.budget_cost, *yearly)):
        budget_kw = round(PEAK_SHARE * float(search.problem.case.loads["peak_kw"].sum()), 6)
        search = search.asking(budget_kw=budget_kw)
        notes.append(
            f"The budget is assumed: {number_text(budget_kw)} kW, {PEAK_SHARE:.0%} of peak load."
        )
    record, name = searching.search_record(search, "compare", options), request.objectives[0]
    with searching.checkpointed(search, record, options):
        own = jointly(search, name)
        if not own.feasible:
            raise searching.infeasible(search, own.plans[0], own.exhaustive)
        plans = {name: own.plans[0]} | _rivals(search, own.plans[0], notes)
        if own.method == "memetic":
            rivals = np.array(list(plans.values()))
            plans[name] = search.walked(rivals).plans[0]
        if not plans[name].any():
            notes.append(nothing_built(search.scoring, own.exhaustive)[0])
        search.progress("Computing every index", None)
        rows = [{"plan": label, **search.scoring.metrics(genes)} for label, genes in plans.items()]
    notes += searching.site_notes(search, [plans[name]])
    named = {f"the {label} plan": genes for label, genes in plans.items()}
    notes += searching.overload_notes(search, named)
    checked = checked_fields(search.scoring, named, own.refused, notes)
    result = Comparison(
        case=search.problem.case,
        record=record,
        **checked,
        notes=(*notes, *searching.search_notes(search)),
        objective=name,
        baseline=search.scoring.metrics(search.problem.space.low),
        plans=pd.DataFrame(rows),
        units=searching.stacked_plans(search, "plan", plans),
    )
    searching.save_if_asked(result, search, options)
    return result


def _rivals(search: Search, own: Ints, notes: list[str]) -> dict[str, Ints]:
    if search.problem.case.generation_only:
        notes.append("With no network there is no loss-minimising plan and no rule of thumb.")
        return {}
    plans = {}
    if search.problem.request.objectives != ("loss",):
        try:
            least_loss = jointly(search.asking(objectives=("loss",)), "loss")
        except MissingDataError as error:
            notes.append(f"There is no loss-minimising plan: {error.issues[0]}")
        else:
            if least_loss.feasible:
                plans["loss"] = least_loss.plans[0]
            else:
                notes.append("No feasible loss-minimising plan was found.")
    built = searching.stacked_plans(search, "plan", {1: own}).groupby("technology")["kw"].sum()
    offered = search.problem.candidates["technology"]
    try:
        plans[RULE] = rule_of_thumb(
            search.scoring, built.reindex(offered.unique()).fillna(0).idxmax()
        )
    except MissingDataError as error:
        notes.append(f"There is no rule-of-thumb plan: {error.issues[0]}")
    else:
        if search.scoring.judge(True)(plans[RULE][None])[0, VIOLATION] > 0:
            notes.append("The rule of thumb breaks a limit that the other plans keep.")
    return plans
