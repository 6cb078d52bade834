"""Plans made in stages, where what is built stays: year by year, or budget by budget."""

from dataclasses import replace

import numpy as np

from optimizer.front import FRONT_SIZE
from optimizer.planner import Outcome, Planner

STAGES = ("single", "multi")


def year_by_year(planner: Planner, name: str, repeat: int = 0) -> Outcome:
    """Each year adds what is best for that year, blind to those after it."""
    space, stages = planner.space, []
    built = space.low
    for year in planner.model.years:
        stage = space._replace(low=built, high=np.where(space.year == year - 1, space.high, built))
        stages.append(planner.search(f"{name}-year-{year}", stage, year=year, repeat=repeat))
        built = stages[-1].plans[0]
    feasible = bool(planner.judge(True)(built[None])[0, 0] == 0)
    return Outcome(built[None], feasible, "year by year", sum(stage.scored for stage in stages))


def jointly(planner: Planner, name: str, repeat: int = 0) -> Outcome:
    """All years at once. It starts from the year-by-year plan, and so is never worse."""
    ours = planner.algorithm is None and planner.request.algorithm == "memetic"
    if len(planner.model.years) == 1 or len(planner.request.objectives) > 1 or not ours:
        return planner.search(name, repeat=repeat)
    staged = year_by_year(planner, name, repeat)
    outcome = planner.search(name, seeds=staged.plans, repeat=repeat)
    history = [(count + staged.scored, best) for count, best in outcome.history]
    return replace(outcome, scored=outcome.scored + staged.scored, history=history)


def search_in_stages(planner: Planner, name: str, stages: str, repeat: int) -> list[Outcome]:
    """One search, as a run."""
    staged = stages == "multi" and len(planner.model.years) > 1
    return [(year_by_year if staged else jointly)(planner, name, repeat)]


def best_of(planner: Planner, outcomes: list[Outcome]) -> Outcome:
    """The best plan of several searches, or their joint front."""
    if len(outcomes) == 1:
        return outcomes[0]
    plans = np.vstack([outcome.plans for outcome in outcomes])
    archive = planner.ranked(plans)
    winner = next(o for o in outcomes if (o.plans == archive.plans[0]).all(axis=1).any())
    return replace(winner, plans=archive.best(FRONT_SIZE), feasible=archive.feasible)
