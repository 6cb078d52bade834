"""pymoo's algorithms and operators, set up for whole-number genes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.pntx import TwoPointCrossover

from dgsite.cases.arrays import Floats, Ints
from ..problem.judge import VALUES, VIOLATION
from ..problem.space import Space

_RESET_CHANCE = 0.3


class StepProblem(Problem):  # type: ignore[misc]
    """Genes within their bounds. `score` takes a whole population."""

    def __init__(
        self, space: Space, objectives: int, constrained: bool, score: Callable[[Any], Floats]
    ) -> None:
        self.space, self._score = space, score
        bounds = {"xl": space.low.astype(float), "xu": space.high.astype(float)}
        super().__init__(len(space.low), objectives, int(constrained), vtype=int, **bounds)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        scores = self._score(x)
        # Algorithms that take no constraints must still shun a failed power flow.
        out["F"] = scores[:, VALUES] + (0 if self.n_ieq_constr else 1e12) * scores[:, [VIOLATION]]
        if self.n_ieq_constr:
            out["G"] = scores[:, [VIOLATION]]


class SiteCrossover(Crossover):  # type: ignore[misc]
    """Each gene comes from either parent, or a run of neighbouring genes from one."""

    def __init__(self) -> None:
        super().__init__(2, 2, prob=0.9)

    def _do(self, problem: Any, x: Ints, *_: Any, random_state: Any, **__: Any) -> Ints:
        _count, matings, genes = x.shape
        cuts = np.sort(random_state.integers(genes + 1, size=(2, matings, 1)), axis=0)
        run = (cuts[0] <= np.arange(genes)) & (np.arange(genes) < cuts[1])
        scattered = random_state.random((matings, genes)) < 0.5
        swapped = np.where(random_state.random((matings, 1)) < 0.5, run, scattered)
        return np.where(swapped, x[::-1], x)


class SiteMutation(Mutation):  # type: ignore[misc]
    """Moves a unit anywhere, or builds one anew; now and then two or three."""

    def _do(self, problem: Any, x: Ints, *_: Any, random_state: Any, **__: Any) -> Ints:
        space, plans, rng = problem.space, x.copy(), random_state
        free = np.flatnonzero(space.high > space.low)
        rows = np.arange(len(plans))
        while len(rows) and len(free):
            spare = plans[rows] - space.low
            giver = np.argmax(rng.random(spare.shape) * (spare > 0), axis=1)
            taker, steps = rng.choice(free, len(rows)), spare[np.arange(len(rows)), giver]
            moves = (rng.random(len(rows)) < 0.7) & (steps > 0) & (space.step_kw[taker] > 0)
            same_kw = steps * space.step_kw[giver] / np.maximum(space.step_kw[taker], 1e-9)
            fresh = space.low[taker] + rng.random(len(rows)) ** 2 * (space.high - space.low)[taker]
            plans[rows, giver] -= steps * moves
            plans[rows, taker] = np.ceil(np.where(moves, plans[rows, taker] + same_kw, fresh))
            rows = rows[rng.random(len(rows)) < 0.45]
        return plans


class ResetMutation(Mutation):  # type: ignore[misc]
    """The storm study's: each gene takes a random value with the chance `_RESET_CHANCE`."""

    def _do(self, problem: Any, x: Ints, *_: Any, random_state: Any, **__: Any) -> Ints:
        fresh = random_state.integers(problem.space.low, problem.space.high + 1, x.shape)
        return np.where(random_state.random(x.shape) < _RESET_CHANCE, fresh, x)


class LeastViolation(Selection):  # type: ignore[misc]
    """NSGA-III's tournament. pymoo's own ignores the seed where violations tie."""

    def _do(
        self, _: Any, pop: Any, count: int, parents: int, *, random_state: Any, **__: Any
    ) -> Ints:
        one, two = random_state.integers(len(pop), size=(2, count, parents))
        violation = pop.get("CV")[:, 0]
        return np.asarray(np.where(violation[two] < violation[one], two, one))


def new_algorithm(problem: StepProblem, size: int, plain: bool, seed: int) -> Any:
    """A GA for one objective, NSGA-II for two or three, NSGA-III beyond."""
    common = {
        "pop_size": size,
        "crossover": TwoPointCrossover() if plain and problem.n_var > 2 else SiteCrossover(),
        "mutation": ResetMutation(prob=1.0) if plain else SiteMutation(prob=0.8),
        "eliminate_duplicates": False,  # done after local search, which makes them
    }
    if problem.n_obj == 1:
        algorithm = GA(**common)
    elif problem.n_obj <= 3:
        from pymoo.algorithms.moo.nsga2 import NSGA2

        algorithm = NSGA2(**common)
    else:
        from pymoo.algorithms.moo.nsga3 import NSGA3

        algorithm = NSGA3(_directions(problem.n_obj, size), selection=LeastViolation(), **common)
    return algorithm.setup(problem, termination=NoTermination(), seed=seed)


def _directions(objectives: int, most: int) -> Floats:
    from pymoo.util.reference_direction import das_dennis

    partitions = 1
    while len(das_dennis(partitions + 1, objectives)) <= most:
        partitions += 1
    return np.asarray(das_dennis(partitions, objectives)[:most])


def population(plans: Ints, scores: Floats) -> Any:
    """Scored plans as pymoo holds them."""
    return Population.new(X=plans, F=scores[:, VALUES], G=scores[:, [VIOLATION]], scores=scores)
