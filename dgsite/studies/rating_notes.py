"""What a result says of branch ratings in islands and transfers."""

from collections.abc import Mapping

from dgsite.cases.case import Case
from dgsite.reliability_core.assessment.overloads import Overload, Overloads, overloads
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.model import Model
from dgsite.results.plans import listed

_NAMED = 3


def rating_notes(model: Model, plan: Plan, simulated: bool = False) -> list[str]:
    """For one plan. With `simulated`, for the simulation's events."""
    found = overloads(model, plan, simulated)
    return [*_tie_notes(model.case, [found]), *_overload_notes(model, found, "These figures")]


def rating_notes_by_plan(model: Model, plans: Mapping[str, Plan]) -> list[str]:
    """For several plans, by their names in the result, such as "run 2"."""
    checks = {name: overloads(model, plan) for name, plan in plans.items()}
    broken = [name for name, check in checks.items() if check.found]
    shown = broken[:_NAMED] or [name for name, check in checks.items() if check.unchecked][:1]
    notes = _tie_notes(model.case, list(checks.values()))
    notes += [
        note
        for name in shown
        for note in _overload_notes(model, checks[name], f"The figures of {name}")
    ]
    if rest := [f"{name} ({_flow(checks[name].found[0])})" for name in broken[_NAMED:]]:
        notes.append(f"Branches are also overloaded in {_some(rest)}.")
    return notes


def _some(names: list[str]) -> str:
    return listed(names[:_NAMED] + [f"{len(names) - _NAMED} more"] * (len(names) > _NAMED))


def _tie_notes(case: Case, checks: list[Overloads]) -> list[str]:
    operation, notes = case.settings.operation, []
    if not operation.islanding and operation.ties and case.branches["transfer_kw"].notna().any():
        notes.append(
            "A tie with transfer_kw counts as a unit, so with islanding off it supplies nothing."
        )
    if names := list(dict.fromkeys(name for check in checks for name in check.held_ties)):
        notes.append(
            f"Transfers are held to a tie's rating_kva ({_some(names)}), taken as kW at the "
            "power factor of the load beyond it."
        )
    if names := list(dict.fromkeys(name for check in checks for name in check.open_ties)):
        notes.append(
            f"Between two islands a tie stays open if their load could overload it "
            f"({_some(names)}), which may understate what units supply."
        )
    return notes


def _overload_notes(model: Model, check: Overloads, figures: str) -> list[str]:
    notes = [
        f"Branch ratings were checked in only {done:,} of the {count:,} {what}."
        for what, (done, count) in check.unchecked.items()
    ]
    if check.found:
        worst = [_sentence(each, len(model.years) > 1) for each in check.found[:_NAMED]]
        if (count := len(check.found)) > _NAMED:
            worst.append(f"{count:,} branches are overloaded in all")
        text = "; ".join(worst)
        notes.insert(0, f"{figures} count load as served that overloads a branch: {text}.")
    return notes


def _flow(overload: Overload) -> str:
    kw, kva = (f"{x:,.1f}".removesuffix(".0") for x in (overload.kw, overload.rating_kva))
    # Only reactive power can overload a branch with fewer kW than its rating.
    reactive = " and their kvar" if overload.kw <= overload.rating_kva else ""
    return f"{overload.branch}, rated {kva} kVA, carries {kw} kW{reactive}"


def _sentence(overload: Overload, horizon: bool) -> str:
    how = "in an island" if overload.island else "in a transfer"
    year = f" in year {overload.year}" if horizon else ""
    return f"{_flow(overload)} {how} {overload.when}{year}{' with a unit out' * overload.unit_out}"
