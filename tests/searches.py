"""A search put together from its parts, as the studies do it."""

from dgsite.optimizer.problem.problem import Problem
from dgsite.optimizer.problem.request import with_candidates
from dgsite.optimizer.problem.scoring import Scoring


def new_scoring(case, request, candidates=None, jobs=1):
    candidates = with_candidates(case) if candidates is None else candidates
    return Scoring(Problem(case, candidates, request), jobs)
