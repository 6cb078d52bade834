"""One case and one request: the models that score plans, and a search of any of its spaces."""

from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays import Ints
from cases.case import Case
from cases.progress import Progress, silent
from optimizer.appraisal import appraise
from optimizer.checkpoints import Checkpoints, pack, unpack
from optimizer.chromosome import Chromosome
from optimizer.descent import Descent
from optimizer.evolution import ARCHIVE_SIZE, Evolution, State, snapshot
from optimizer.formula import Term
from optimizer.front import Archive, spread
from optimizer.indices import index_formula, require_data
from optimizer.judge import VALUES, Judge
from optimizer.replacement import ReplacementChromosome
from optimizer.request import Request
from optimizer.space import Space, every_plan
from reliability_core.assessment import Assessor, Metrics
from reliability_core.islands.curves import MAX_BREAKPOINTS
from reliability_core.model import QUICK, Detail, Model
from reliability_core.network_limits import NetworkLimits, has_network_limits
from reliability_core.storm_sample import FITTING, REPORTING

FRONT_SIZE = 100
POLISH_US = 20e6
_TRUSTED, _SECOND_SEARCH = 0.002, 0.5
_ENUMERATED_US, _ENUMERATED_GENES, _ENUMERATED_FRONT = 1e6, 4_000_000, 2000
_FEW_PLANS, _CHEAP_US = 200, 1000
_EXACT_BREAKPOINTS = 1_500_000


@dataclass(frozen=True)
class Outcome:
    """The best plan of a search, or its front."""

    plans: Ints
    feasible: bool
    method: str
    scored: int
    stopped: str = ""
    history: list[tuple[int, list[list[float]]]] = field(default_factory=list)

    def stored(self) -> dict[str, Any]:
        """As JSON holds it."""
        return asdict(self) | {"plans": pack(self.plans)}

    @classmethod
    def restored(cls, document: dict[str, Any], high: Ints) -> "Outcome":
        """The reverse of `stored`."""
        return replace(cls(**document), plans=unpack(document["plans"], high))


class Planner:
    """A search runs on a quick model, and its finalists are re-scored and polished exactly.

    Both fit storm objectives to their own scenarios; figures are reported on fresh ones. A limit
    is checked on the reporting scenarios, so that the reported figure keeps it.
    """

    def __init__(
        self, case: Case, candidates: pd.DataFrame, request: Request, jobs: int | None
    ) -> None:
        self.case, self.candidates, self.request, self.jobs = case, candidates, request, jobs
        self.chromosome = _chromosome(case, candidates, request)
        for key in (*request.keys, *(limit.key for limit in request.limits)):
            require_data(case, self.chromosome.units, key)
        self.model = Model(case, self.chromosome.units, request.seed)
        self.assessor = Assessor(self.model, jobs)
        self.checkpoints = Checkpoints()
        self.progress: Progress = silent
        self.algorithm: Any = None
        """A user's pymoo algorithm, which then takes the place of ours."""
        self._cache: dict[object, Any] = {}

    def asking(self, **changes: Any) -> "Planner":
        """A planner for a changed request, which shares this one's tables."""
        other = copy(self)
        other.request = replace(self.request, **changes)
        return other

    @property
    def space(self) -> Space:
        """The plans that the request allows."""
        return self.chromosome.space(self.request)

    def metrics(self, genes: Ints) -> Metrics:
        """The reported figures of one plan."""
        plan_kw = self.chromosome.kw(genes[None])[0]
        return dict(self._once(genes.tobytes(), lambda: appraise(self.assessor, plan_kw).metrics))

    def model_at(self, exact: bool, stream: int = FITTING) -> Model:
        """The exact or the quick model, on one stream of storm scenarios."""
        quick = replace(QUICK, reduced=False, groups=None) if self.request.full_states else QUICK
        detail = replace(Detail() if exact else quick, storm_stream=stream)
        model: Model = self._once(detail, lambda: self.model.at_detail(detail))
        return model

    def judge(self, exact: bool, year: int | None = None, stream: int = FITTING) -> Judge:
        """Scores the request over the horizon, or in one year."""
        request, network = self.request, None
        if has_network_limits(self.case):
            limits = self._once("network", lambda: NetworkLimits(self.model))
            network = Term(lambda kw, jobs: limits.excess(kw, jobs, year), limits.work_us(year))
        return Judge(
            self.chromosome,
            [self._term(key, exact, stream, year) for key in request.keys],
            [(limit, self._limit_term(limit.key, exact, year)) for limit in request.limits],
            network,
            self.chromosome.excess(self.model_at(exact, REPORTING), request),
            self.jobs,
        )

    def search(
        self,
        name: str,
        space: Space | None = None,
        seeds: Ints | None = None,
        year: int | None = None,
        repeat: int = 0,
    ) -> Outcome:
        """The best that can be found, never worse than `seeds`. `name` names its checkpoint."""
        space = self.space if space is None else space
        seeds = space.low[None] if seeds is None else seeds
        stored = self.checkpoints.load(name, lambda document: _restored(document, space))
        if isinstance(stored, Outcome):
            return stored
        exact = self.judge(True, year)
        outcome = self._enumerated(exact, space) or self._evolved(
            name, self.judge(False, year), exact, space, seeds, stored, repeat
        )
        self.checkpoints.keep(name, lambda: {"outcome": outcome.stored()})
        return outcome

    def finalists(self, exact: Judge, space: Space, plans: Ints, polish: bool = True) -> Archive:
        """Score plans exactly, and walk the best downhill as far as a little effort allows."""
        count = len(self.request.objectives)
        archive = Archive(plans.shape[1], count, ARCHIVE_SIZE)
        archive.add(plans, exact(plans))
        budget = POLISH_US * self.request.effort / exact.work_us
        if polish and ((count == 1 and budget > 50) or not archive.feasible):
            rng = np.random.default_rng(self.request.seed)
            best, score = archive.plans[:1].copy(), archive.scores[:1].copy()
            Descent(exact, space, best, score, rng).run(
                max(budget, 300 * (not archive.feasible)), True
            )
            archive.add(best, score)
        return archive

    def _enumerated(self, exact: Judge, space: Space) -> Outcome | None:
        if self.algorithm is not None or self.request.algorithm != "memetic":
            return None
        most = min(
            max(_ENUMERATED_US / exact.work_us, _FEW_PLANS), _ENUMERATED_GENES / len(space.low)
        )
        plans = every_plan(space, int(most * min(1.0, self.request.effort)) + 1)
        if plans is None:
            return None
        self.progress("Scoring every plan", None)
        archive = Archive(plans.shape[1], len(self.request.objectives), len(plans))
        archive.add(plans, exact(plans))
        best, history = archive.best(_ENUMERATED_FRONT), [(len(plans), snapshot(archive))]
        return Outcome(best, archive.feasible, "enumeration", len(plans), "", history)

    def _evolved(
        self,
        name: str,
        quick: Judge,
        exact: Judge,
        space: Space,
        seeds: Ints,
        state: State | None,
        repeat: int,
    ) -> Outcome:
        def report(state: State, share: float) -> None:
            self.checkpoints.keep(name, lambda: {"state": _stored(state)})
            best = state.history[-1][1]
            found = f"{len(best)} on the front"
            if len(best) == 1:
                found = f"best {best[0][0]:,.{0 if abs(best[0][0]) >= 1e5 else 4}f}"
            self.progress(
                f"Generation {state.generation}, {found if best else 'none feasible'}", share
            )

        if state is None:
            self.progress("Scoring the first generation", None)
        method = self.request.algorithm
        if self.algorithm is None:
            state = Evolution(quick, space, self.request, repeat).run(seeds, state, report)
        else:
            from optimizer.own_algorithm import run_algorithm

            method = type(self.algorithm).__name__
            state = run_algorithm(self.algorithm, quick, space, self.request, repeat, report)
        self.progress("Re-scoring the best plans exactly", None)
        plans, single = state.archive, len(self.request.objectives) == 1
        if method == "memetic" and single and self._misjudged(quick, exact, plans):
            # A second, short search at full detail starts from the first one's population.
            effort = self.request.effort * _SECOND_SEARCH
            again = Evolution(
                exact, space, replace(self.request, effort=effort, generations=None), repeat
            )
            starts = np.vstack([plans, state.population])
            plans = again.run(
                starts, None, lambda _, share: self.progress("Refining", share)
            ).archive
        if not single and len(plans) > 1.5 * FRONT_SIZE:
            plans = plans[spread(quick(plans)[:, VALUES], int(1.5 * FRONT_SIZE))]
        archive = self.finalists(exact, space, np.vstack([plans, seeds]), method == "memetic")
        best = archive.best(max(FRONT_SIZE, self.request.population or 0))
        return Outcome(best, archive.feasible, method, state.scored, state.stopped, state.history)

    def _misjudged(self, quick: Judge, exact: Judge, plans: Ints) -> bool:
        """Whether the quick model is far enough out to favour the wrong sites."""
        rough, true = (judge(plans[:1])[0, 2] for judge in (quick, exact))
        return bool(abs(rough - true) > _TRUSTED * abs(true)) and not self.request.generations

    def _limit_term(self, key: str, exact: bool, year: int | None) -> Term:
        """A plan at a limit is rejected by the least error, so it is exact where that is cheap."""
        term = self._term(key, True, REPORTING, year)
        return (
            term if exact or term.work_us < _CHEAP_US else self._term(key, False, REPORTING, year)
        )

    def _term(self, key: str, exact: bool, stream: int, year: int | None) -> Term:
        def build() -> Term:
            model = self.model_at(exact, stream)
            breakpoints = _EXACT_BREAKPOINTS if exact else MAX_BREAKPOINTS
            return index_formula(model, key, year).compiled(model.detail, breakpoints)

        term: Term = self._once((key, exact, stream, year), build)
        return term

    def _once(self, key: object, build: Callable[[], Any]) -> Any:
        if key not in self._cache:
            self._cache[key] = build()
        return self._cache[key]


def _chromosome(case: Case, candidates: pd.DataFrame, request: Request) -> Chromosome:
    years = case.settings.horizon.years
    if request.replace_with is None:
        return Chromosome(case, candidates, years)
    return ReplacementChromosome(case, candidates, years, request.replace_with)


def _stored(state: State) -> dict[str, Any]:
    return vars(state) | {"population": pack(state.population), "archive": pack(state.archive)}


def _restored(document: dict[str, Any], space: Space) -> Outcome | State:
    if "outcome" in document:
        return Outcome.restored(document["outcome"], space.high)
    state = document["state"]
    return State(
        **state | {key: unpack(state[key], space.high) for key in ("population", "archive")}
    )
