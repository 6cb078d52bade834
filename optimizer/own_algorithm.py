"""A user's pymoo algorithm on our problem."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from cases.arrays import Floats
from cases.errors import Fault, InputError
from optimizer.evolution import ARCHIVE_SIZE, State, snapshot
from optimizer.front import Archive
from optimizer.judge import Judge
from optimizer.operators import LeastViolation, StepProblem
from optimizer.request import Request
from optimizer.space import Space, repaired


def require_algorithm(algorithm: object) -> None:
    """Refuse what is not a fresh pymoo algorithm. One that is set up ignores new arguments."""
    if not isinstance(algorithm, Algorithm) or algorithm.problem is not None:
        mend = "Pass a name, or a pymoo algorithm that has not been set up, such as GA()."
        raise InputError(Fault("this is not an algorithm that can be run", mend, "algorithm"))


def run_algorithm(
    algorithm: Any,
    judge: Judge,
    space: Space,
    request: Request,
    repeat: int,
    report: Callable[[State, float], None],
) -> State:
    """Run a copy of it. Its variables are rounded to steps and cut back to the limits before
    they are scored, so real-valued operators work; the best plans ever scored are kept."""
    archive = Archive(len(space.low), len(request.objectives), ARCHIVE_SIZE)
    rng = np.random.default_rng([request.seed, repeat])
    state = State(archive.plans, archive.plans)

    def score(variables: Floats) -> Floats:
        nonlocal state
        plans = repaired(space, variables, rng)
        scores = judge(plans)
        archive.add(plans, scores)
        state = replace(state, scored=state.scored + len(plans))
        return scores

    running = deepcopy(algorithm)
    selection = getattr(getattr(running, "mating", None), "selection", None)
    if getattr(getattr(selection, "func_comp", None), "__name__", "") == "comp_by_cv_then_random":
        running.mating.selection = LeastViolation()
    options = {"termination": ("n_gen", request.generations)} if request.generations else {}
    problem = StepProblem(space, len(request.objectives), judge.constrained, score)
    running.setup(problem, seed=int(rng.integers(1, 2**31)), **options)
    while running.has_next():
        running.next()
        history = [*state.history, (state.scored, snapshot(archive))]
        state = State(archive.plans, archive.plans, len(history), state.scored, history=history)
        report(state, running.termination.perc)
    return replace(state, stopped="met its own stopping rule")
