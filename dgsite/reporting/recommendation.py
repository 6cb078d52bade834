"""What to build, what it costs, what it buys and how sure we are, in plain sentences."""

import math
from dataclasses import dataclass

import pandas as pd

from dgsite.cases.case import Case
from dgsite.cases.errors import MissingDataError
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.indices.costs import Costs
from dgsite.reliability_core.metrics import METRICS, OBJECTIVES
from dgsite.results.adequacy import Adequacy
from dgsite.results.base import Result
from dgsite.results.comparison import Comparison
from dgsite.results.evaluation import Evaluation
from dgsite.results.metrics import Metrics, change_text, metric_name, metric_text
from dgsite.results.optimization import Optimization
from dgsite.results.plans import listed
from dgsite.results.simulation import Simulation
from dgsite.results.sweep import Sweep, first_stage
from dgsite.results.text import count_text, number_text

_UNITS_NAMED = 10
_ALWAYS_TOLD = ("storm_ens_kwh", "saifi", "saidi_h", "eens_kwh_per_yr", "lole_h_per_yr", "loss_kw")


@dataclass(frozen=True)
class _Choice:
    """The plan that a result is about."""

    plan: pd.DataFrame
    metrics: Metrics
    baseline: Metrics
    keys: tuple[str, ...] = ()
    """Those of the objectives that it was chosen for; none if the user gave it."""


def recommendation(result: Result) -> dict[str, list[str]]:
    """Sentences by heading. A result that is about no plan has only the last heading."""
    parts, choice = {}, _choice(result)
    if choice and len(choice.plan):
        parts["What to build" if choice.keys else "What the plan builds"] = _units(choice.plan)
        parts["What it costs"] = _cost(result.case, choice)
        parts["What it buys"] = _gains(choice)
    return parts | {"How sure we are": _confidence(result)}


def _choice(result: Result) -> _Choice | None:
    if isinstance(result, Sweep):
        run = first_stage(result).iloc[-1].dropna().to_dict()
        return _Choice(result.run_plan(run["run"]), run, result.baseline, (result.key,))
    if isinstance(result, Comparison):
        name = result.objective
        keys = (OBJECTIVES[name],)
        return _Choice(result.plan(name), result.metrics[name], result.baseline, keys)
    if isinstance(result, Evaluation | Simulation | Adequacy):
        chosen_for = tuple(result.keys) if isinstance(result, Optimization) else ()
        return _Choice(result.plan, result.metrics, result.baseline, chosen_for)
    return None


def _units(plan: pd.DataFrame) -> list[str]:
    first = plan.sort_values("kw", ascending=False, kind="stable").head(_UNITS_NAMED)
    buses: dict[tuple[str, str], list[str]] = {}
    for unit in first.sort_index().to_dict("records"):
        energy = f" with {number_text(unit['kwh'])} kWh" if pd.notna(unit.get("kwh")) else ""
        year = f" in year {unit['year']:.0f}" if pd.notna(unit.get("year")) else ""
        size = f"{number_text(unit['kw'])} kW of {unit['technology']}{energy}"
        buses.setdefault((size, year), []).append(unit["bus"])
    lines = [
        f"{size} at {'each of buses' if names[1:] else 'bus'} {listed(names)}{year}."
        for (size, year), names in buses.items()
    ]
    if rest := len(plan) - len(first):
        rest_kw = number_text(plan["kw"].sum() - first["kw"].sum())
        lines.append(f"{rest_kw} kW in {count_text(rest, 'more unit')}.")
    return lines


def _cost(case: Case, choice: _Choice) -> list[str]:
    capital = choice.metrics.get("capital_cost")
    if capital is None:
        units = case_units(case, choice.plan)
        try:
            capital = Costs(case, units).capital_cost(Plan.of(units))
        except MissingDataError:
            return ["Unknown: the case gives no cost_per_kw for a technology of this plan."]
    lines = [f"The capital cost is {number_text(capital)}, in the case's currency."]
    old, new = (metrics.get("npv_cost", math.nan) for metrics in (choice.baseline, choice.metrics))
    if math.isfinite(old + new):
        verdict = "pays for itself" if new < old else "does not pay for itself"
        errors = (metrics.get("npv_cost_se", 0) for metrics in (choice.baseline, choice.metrics))
        if abs(new - old) <= 2 * math.hypot(*errors):
            verdict = "about breaks even"
        years = max(case.settings.costs.years, case.settings.horizon.years)
        lines.append(
            f"At the case's prices the plan {verdict}: over {years} years, the net present cost "
            f"is {metric_text(choice.metrics, 'npv_cost')} with it and "
            f"{metric_text(choice.baseline, 'npv_cost')} without."
        )
    return lines


def _gains(choice: _Choice) -> list[str]:
    lines, same = [], []
    for key in dict.fromkeys([*choice.keys, *_ALWAYS_TOLD]):
        old, new = (metrics.get(key, math.nan) for metrics in (choice.baseline, choice.metrics))
        if "costs" in METRICS[key].needs or not math.isfinite(new):
            continue
        if metric_text(choice.baseline, key) == metric_text(choice.metrics, key):
            same.append(metric_name(key, opening=False))
            continue
        change = change_text(choice.baseline, choice.metrics, key)
        share = (
            f", by {number_text(100 * abs(new / old - 1), 2)}%" * (key != "mri") if old > 0 else ""
        )
        lines.append(f"{METRICS[key].meaning}: {change}{share}.")
    return lines + [f"There is no change in {listed(same)}."] * bool(same)


def _confidence(result: Result) -> list[str]:
    lines = _search_confidence(result)
    shown = [*result.headline(), *(table.to_csv() for table in result.tables().values())]
    if any("±" in text for text in shown):
        lines.append(
            "A figure with ± is sampled, and what follows is its standard error. The model's exact "
            "value lies within two of those about 19 times in 20."
        )
    if isinstance(result, Evaluation | Sweep | Comparison) and "saidi_h" in result.baseline:
        lines.append("Everyday indices are analytic; dgsite simulate checks them year by year.")
    if result.case.settings.provenance.assumed:
        lines.append("Some inputs are assumed, and are listed below. No error shown covers them.")
    else:
        lines.append("The case marks no input as assumed. No error shown covers wrong inputs.")
    return lines + result.footnotes()


def _search_confidence(result: Result) -> list[str]:
    if isinstance(result, Sweep | Comparison):
        return ["The plans come from a search; dgsite optimize --certify bounds a plan's gap."]
    if not isinstance(result, Optimization):
        return []
    scored = count_text(result.search["plans_scored"], "plan")
    if result.search["method"] == "enumeration":
        return [f"The search scored {scored}, and the budgets allow no other."]
    if result.search.get("final_stage", {}).get("stopped") == "scored every plan":
        return ["The search ended by scoring every plan that the budgets allow."]
    if result.certificate:
        return [f"The search scored {scored}. {result.certificate}"]
    provable = result.front.empty and not result.record.get("settings", {}).get("replace_with")
    proof = " Run it with --certify for a bound on the gap." * provable
    return [f"The search scored {scored}, which does not prove that none is better.{proof}"]
