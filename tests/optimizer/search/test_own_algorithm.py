"""A user's pymoo algorithm repeats at one seed, and its failures are explained."""

import random

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.unsga3 import UNSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.ga_niching import NicheGA
from pymoo.algorithms.soo.nonconvex.pattern import PatternSearch
from pymoo.core.mutation import Mutation
from pymoo.termination.max_time import TimeBasedTermination

import dgsite

DIRECTIONS = np.linspace([0, 1], [1, 0], 12)


class Careless(Mutation):
    def _do(self, problem, x, **_):
        noise = np.random.normal(size=x.shape) + np.random.default_rng().normal(size=x.shape)  # noqa: NPY002
        return x + noise + random.random()


class Broken(Mutation):
    def __init__(self, factor):
        super().__init__()
        self.factor = factor

    def _do(self, problem, x, **_):
        return x * self.factor


@pytest.mark.parametrize(
    ("algorithm", "objective"),
    [
        (NSGA3(DIRECTIONS), "dri,cost"),
        (UNSGA3(DIRECTIONS), "dri,cost"),
        (PatternSearch(), "dri"),
        (NicheGA(20), "dri"),
        (GA(10, mutation=Careless()), "dri"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_one_seed_gives_one_history(algorithm, objective):
    asked = {"limits": {"installed_kw": 200}, "budget_kw": 300, "generations": 6, "jobs": 1}
    runs = [
        dgsite.optimize("worked", objective, algorithm=algorithm, seed=seed, **asked).history
        for seed in (1, 1, 1)
    ]
    assert runs[0].equals(runs[1]) and runs[0].equals(runs[2])


def test_the_users_own_random_numbers_are_left_as_they_were():
    before = random.getstate(), np.random.get_state()[1].tolist(), np.random.default_rng  # noqa: NPY002
    dgsite.optimize("worked", "dri", algorithm=GA(10, mutation=Careless()), generations=2)
    assert before == (random.getstate(), np.random.get_state()[1].tolist(), np.random.default_rng)  # noqa: NPY002


def test_stopping_by_the_clock_is_said_not_to_repeat():
    algorithm = GA(10)
    algorithm.termination = TimeBasedTermination(0.01)
    assert "by the clock" in " ".join(dgsite.optimize("worked", "dri", algorithm=algorithm).notes)


@pytest.mark.parametrize(
    ("algorithm", "objective", "message"),
    [
        (GA(10, mutation=Broken(None)), "dri", r"GA failed in generation 2 \(TypeError"),
        (GA(10, mutation=Broken(np.nan)), "dri", "not a number"),
        (NSGA3(DIRECTIONS), "dri,eens,cost", "NSGA3 failed while it was set up.*objectives 3"),
    ],
)
def test_a_failure_is_explained(algorithm, objective, message):
    with pytest.raises(dgsite.InputError, match=message):
        dgsite.optimize("worked", objective, algorithm=algorithm, generations=3)
