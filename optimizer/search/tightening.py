"""OpenDSS has the last word: a search goes on under tighter limits until its plans pass there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Ints
from ..problem.judge import VIOLATION, Judge, ranking
from ..problem.scoring import Scoring
from .front import ranked
from .state import Outcome

MAX_SEARCHES = 4
_NEAR_ENOUGH = 0.005
"""The share of a refused plan's gain that may be given up without a further search."""
_SHARES = np.array([0.98, 0.95, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.0])
_SINGLE_CUTS, _FRONT_CUTS = 12, 0


def until_verified(
    scoring: Scoring,
    floor: Ints,
    seeds: Ints,
    year: int | None,
    search: Callable[[Scoring, int, Ints], Outcome],
) -> Outcome:
    """The best plans that pass, of those found and of the refused ones cut back until they do.

    Args:
        floor: The genes that must stay.
        search: From a scoring, the number of the attempt and seeds, to an outcome.
    """
    outcome = search(scoring, 0, seeds)
    if not outcome.feasible or (verifier := scoring.verifier) is None:
        return outcome
    judge = scoring.judge(True, year)
    passed: list[Ints] = []
    asked, latest, scored = scoring, outcome, outcome.scored
    for attempt in range(1, MAX_SEARCHES + 1):
        if not latest.feasible:
            break
        refused = [genes for genes in latest.plans if not scoring.passes(genes)]
        if not refused and attempt == 1:
            return outcome
        cuts = _SINGLE_CUTS if len(latest.plans) == 1 else _FRONT_CUTS
        passed += filter(scoring.passes, (*latest.plans, *seeds))
        passed += [cut for genes in refused for cut in _cut(scoring, judge, genes, floor, cuts)]
        if not refused or attempt == MAX_SEARCHES or _near(judge, floor, refused, passed):
            break
        margins = asked.problem.request.margins
        for genes in refused:
            margins = verifier.tightened(margins, judge.chromosome.plan(genes).kw)
        asked = scoring.asking(margins=margins)
        if not asked.judge(True, year)(np.array(refused))[:, VIOLATION].any():
            break  # the balanced model does not see the cause, such as a tap that moved
        latest = search(asked, attempt, np.array(passed or seeds))
        scored += latest.scored
    archive = ranked(judge, np.array(passed or floor[None]))
    most = max(len(outcome.plans), len(latest.plans))
    if not (passed and archive.feasible):
        return replace(outcome, feasible=False, scored=scored, refused=True)
    return replace(outcome, plans=archive.best(most), scored=scored, refused=True)


def _cut(scoring: Scoring, judge: Judge, genes: Ints, floor: Ints, singles: int) -> list[Ints]:
    """The best smaller plan that passes: with all that runs scaled down, or with one unit less."""
    sized = np.flatnonzero((genes > floor) & (scoring.problem.space.step_kw > 0))
    without = np.tile(genes, (len(sized), 1))
    without[np.arange(len(sized)), sized] = floor[sized]
    runs = scoring.model.peak(scoring.model.years[-1]).flow.circuit.unit_scale > 0
    less_kw = judge.chromosome.kw(without) != judge.chromosome.kw(genes[None])
    running = sized[(less_kw & runs[: less_kw.shape[1]]).any(axis=1)]
    spare = genes[running] - floor[running]
    together = np.tile(genes, (len(_SHARES), 1))
    together[:, running] = floor[running] + np.floor(_SHARES[:, None] * spare)
    alone = np.tile(genes, (len(running), len(_SHARES), 1))
    alone[np.arange(len(running)), :, running] = together[:, running].T
    single = np.unique(alone.reshape(-1, len(genes)), axis=0)
    single = single[ranking(judge(single))[:singles]] if singles and len(single) else single[:0]
    plans = np.unique(np.vstack([together, single]), axis=0)
    scores = judge(plans)
    # On a front, the plan that is nearest to the refused one keeps its place.
    order = ranking(scores) if singles else np.argsort(-plans.sum(axis=1), kind="stable")
    tried = (plans[row] for row in order if scores[row, VIOLATION] == 0)
    return [plan for plan in [next(filter(scoring.passes, tried), None)] if plan is not None]


def _near(judge: Judge, floor: Ints, refused: list[Ints], passed: list[Ints]) -> bool:
    if len(judge.objectives) > 1 or not passed:
        return False
    before, wanted, *kept = judge(np.array([floor, refused[0], *passed]))
    values = [score[2] for score in kept if score[VIOLATION] == 0]
    return bool(values and min(values) - wanted[2] <= _NEAR_ENOUGH * abs(before[2] - wanted[2]))
