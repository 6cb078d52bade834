"""How far from the optimum a plan can be: a bound that no plan passes."""

import time
from dataclasses import dataclass

import numpy as np

from cases.arrays import Ints
from optimizer.chromosome import Chromosome
from optimizer.descent import Descent
from optimizer.formula import Formula
from optimizer.indices import index_formula
from optimizer.judge import VIOLATION, Judge, ranking
from optimizer.planner import Outcome, Planner
from optimizer.programme import Programme
from optimizer.space import every_plan, repaired
from reliability_core.storm_sample import FITTING, REPORTING

CLOSE_ENOUGH = 1e-4
"""The gap at which the solver stops."""
_ENUMERATED_GENES = 20_000_000
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Certificate:
    """The best plan known, and what is proven of it."""

    plan: Ints
    feasible: bool
    statement: str
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class _Proof:
    plan: Ints
    bound: float | None
    basis: str


def certify(planner: Planner, outcome: Outcome, time_limit_s: float) -> Certificate:
    """Bound the reported objective, and take any better plan that turns up on the way.

    Where storms are sampled, a better plan is sought on the scenarios that the search saw. The
    bound is then proven on the fresh ones, so that it bounds the figure that is reported.
    """
    key, plan = planner.request.keys[0], outcome.plans[0]
    sampled = key.startswith(("storm", "npv")) and planner.model.sampled_storms
    deadline_s = time.monotonic() + time_limit_s
    if sampled:
        plan = _prove(planner, plan, FITTING, deadline_s - 0.7 * time_limit_s).plan
    proof = _prove(planner, plan, REPORTING, deadline_s)
    plan = plan if sampled else proof.plan
    feasible = bool(planner.judge(True)(plan[None])[0, VIOLATION] == 0)
    if proof.bound is None or not feasible:
        return Certificate(plan, feasible, f"There is no proven bound: {proof.basis}.", proof.bound)
    value = planner.metrics(plan)[key]
    bound = min(proof.bound, value)
    size = abs(value) or abs(bound)
    gap = (value - bound) / size if value - bound > 1e-9 * size else 0.0
    verdict = f"It is within {gap:.3%} of the optimum" if gap else "It is optimal"
    statement = f"{verdict}: no plan is below {bound:,.6g}, {proof.basis}."
    if sampled:
        draws = sum(damage.draws for damage in planner.model.damages)
        statement += f" The bound holds for this sample of {draws:,} storm scenarios."
    return Certificate(plan, True, statement, bound, gap)


def _prove(planner: Planner, plan: Ints, stream: int, deadline_s: float) -> _Proof:
    judge, left_us = planner.judge(True, stream=stream), (deadline_s - time.monotonic()) * 1e6
    objective, limits, obstacle = _formulas(planner, stream)
    # A programme is quicker than a long enumeration, where there can be one.
    most = min(
        left_us / 2 if obstacle else min(left_us, 2e6),
        _ENUMERATED_GENES / len(plan) * judge.work_us,
    )
    plans = every_plan(planner.space, max(200, int(most / judge.work_us)))
    if plans is not None:
        plans = np.vstack([plan, plans])
        scores = judge(plans)
        best = plans[ranking(scores)[0]]
        least = judge.values(planner.chromosome.kw(best[None]))[0, 0]
        basis = f"as scoring all {len(plans) - 1:,} plans shows"
        return _Proof(best, float(least) if scores[:, VIOLATION].min() == 0 else np.inf, basis)
    if not obstacle:
        programme = Programme(planner.space, objective, limits)
        if programme.complete:
            return _cut_and_solve(planner, judge, programme, plan, deadline_s)
        obstacle = "the island table is too large for a programme"
    return _Proof(plan, None, f"{obstacle}, and there are too many plans to score them all")


def _formulas(planner: Planner, stream: int) -> tuple[Formula, list[tuple[Formula, float]], str]:
    """The objective, the limits that a programme can hold, and what rules a programme out."""
    request, units = planner.request, planner.chromosome.units
    objective = index_formula(planner.model_at(True, stream), request.keys[0])
    if type(planner.chromosome) is not Chromosome:
        return objective, [], "replacement genes are not linear"
    if objective.others:
        return objective, [], f"{request.objectives[0]} is not a sum over islands"
    stores = any(index.table.fleet.channel_battery.any() for index in objective.islands)
    if stores:
        return objective, [], "what a battery saves depends on the clock"
    limits = []
    for limit in (limit for limit in request.limits if not limit.at_least):
        formula = index_formula(planner.model, limit.key)
        if not formula.others and not (formula.islands and units.battery.any()):
            limits.append((formula, limit.bound))
    return objective, limits, ""


def _cut_and_solve(
    planner: Planner, judge: Judge, programme: Programme, plan: Ints, deadline_s: float
) -> _Proof:
    """Kelley's cutting planes: first on fractional plans, which is cheap, then on whole ones."""
    space, rng, started_s = planner.space, np.random.default_rng(0), time.monotonic()
    score, bound, whole, rounds = judge(plan[None]), -np.inf, False, 0
    for genes in (space.low, plan):
        programme.cut(genes.astype(float))
    while True:
        value = score[0, 2] if score[0, VIOLATION] == 0 else np.inf
        wanted = CLOSE_ENOUGH * abs(score[0, 2])
        left_s = deadline_s - time.monotonic()
        if value - bound <= wanted or bound == np.inf or (left_s <= 0 and rounds):
            break
        planner.progress(
            f"Proving a bound: {bound:,.6g} so far", 1 - left_s / max(deadline_s - started_s, 1e-3)
        )
        found, before = programme.solve(whole, max(left_s / 2, min(left_s, 2)), wanted / 4), bound
        bound, rounds = max(bound, found.bound), rounds + 1
        if found.variables is None:
            continue
        added = programme.cut(found.variables)
        if whole:
            rival = repaired(space, found.variables[None, : len(plan)], rng)
            own = judge(rival)
            if ranking(np.vstack([score, own]))[0]:
                Descent(judge, space, rival, own, rng).run(min(left_s, 5) * 2e5 / judge.work_us)
                plan, score = rival[0], own
                programme.cut(plan.astype(float))
            elif not added and bound <= before:
                break
            continue
        programme.cut((found.variables[: len(plan)] + plan) / 2)
        slow = bound - before < 0.03 * min(value - bound, abs(bound))
        if not added or (slow and rounds > 3) or left_s < 0.6 * (deadline_s - started_s):
            whole = True
            programme.prune(found.variables)
    if bound == -np.inf:
        return _Proof(plan, None, "the solver found none within the time limit")
    late = ", when the time limit came" if left_s <= 0 and value - bound > wanted else ""
    margin = _ROUNDING * abs(score[0, 2]) if value - bound > _ROUNDING * abs(score[0, 2]) else 0
    return _Proof(plan, bound - margin, f"by a mixed-integer relaxation{late}")
