"""One case and one request: the models that score plans, and a search of any of its spaces."""

from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cases.arrays import Floats, Ints
from cases.case import Case
from cases.progress import Progress, silent
from optimizer.appraisal import appraise
from optimizer.checkpoints import Checkpoints, pack, unpack
from optimizer.chromosome import Chromosome
from optimizer.equivalence import LOLE, Equivalence
from optimizer.evolution import ARCHIVE_SIZE, Evolution, State, snapshot
from optimizer.final_stage import EVERY_PLAN, FinalStage
from optimizer.formula import Term
from optimizer.front import FRONT_SIZE, Archive
from optimizer.indices import index_formula, require_data
from optimizer.judge import Judge
from optimizer.replacement import ReplacementChromosome
from optimizer.request import Request
from optimizer.space import Space, every_plan
from reliability_core.assessment import Assessment, Assessor, Metrics
from reliability_core.islands.curves import MAX_BREAKPOINTS
from reliability_core.model import QUICK, Detail, Model
from reliability_core.network_limits import NetworkLimits, has_network_limits
from reliability_core.storm_sample import FITTING, REPORTING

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
    final_from: int = 0
    """The generations before the final stage, if there was one."""
    final_stopped: str = ""

    @property
    def exhaustive(self) -> bool:
        """Whether every plan was scored at full detail."""
        return self.method == "enumeration" or self.final_stopped == EVERY_PLAN

    def stored(self) -> dict[str, Any]:
        """As JSON holds it."""
        return asdict(self) | {"plans": pack(self.plans)}

    @classmethod
    def restored(cls, document: dict[str, Any], high: Ints) -> "Outcome":
        """The reverse of `stored`."""
        return replace(cls(**document), plans=unpack(document["plans"], high))


class Planner:
    """The memetic search starts on a quick model and ends at full detail; others run there.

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
        self.equivalence = Equivalence(self.model) if request.replace_with else None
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
        return dict(self._once(genes.tobytes(), lambda: self.appraise(plan_kw).metrics))

    def appraise(self, plan_kw: Floats) -> Assessment:
        """As `evaluate` does, but under equivalence with LOLE on fresh years of wind."""
        found = appraise(self.assessor, plan_kw)
        if self.equivalence and self.equivalence.wind.years:
            fresh = self.equivalence.reported(plan_kw, self.jobs)
            for metrics, (lole_h, error_h) in zip(
                (*found.years, found.metrics), fresh, strict=True
            ):
                metrics |= {LOLE: lole_h, f"{LOLE}_se": error_h or 0.0}
        return found

    def model_at(self, exact: bool, stream: int = FITTING) -> Model:
        """The exact or the quick model, on one stream of storm scenarios."""
        quick = replace(QUICK, reduced=False, groups=None) if self.request.full_states else QUICK
        detail = replace(Detail() if exact else quick, storm_stream=stream)
        model: Model = self._once(detail, lambda: self.model.at_detail(detail))
        return model

    def judge(self, exact: bool, year: int | None = None, stream: int = FITTING) -> Judge:
        """Scores the request over the horizon, or in one year."""
        request, network, excess, shifter = self.request, None, None, None
        bounded = list(request.limits)
        if self.equivalence and isinstance(self.chromosome, ReplacementChromosome):
            terms = self.equivalence.terms(self.model_at(exact, REPORTING).detail)
            excess = self.chromosome.excess(terms, request)
            shifter = self.chromosome.shifter(terms, request)
            # Equivalence holds the plan before replacement to these, and so the plan too.
            bounded = [it for it in bounded if it.key != LOLE or it.at_least]
        if has_network_limits(self.case):
            limits = self._once("network", lambda: NetworkLimits(self.model))
            network = Term(lambda kw, jobs: limits.excess(kw, jobs, year), limits.work_us(year))
        return Judge(
            self.chromosome,
            [self._term(key, exact, stream, year) for key in request.keys],
            [(limit, self._limit_term(limit.key, exact, year)) for limit in bounded],
            network,
            excess,
            self.jobs,
            shifter,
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
        outcome = self._enumerated(self.judge(True, year), space) or self._evolved(
            name, year, space, seeds, stored, repeat
        )
        self.checkpoints.keep(name, lambda: {"outcome": outcome.stored()})
        return outcome

    def ranked(self, plans: Ints) -> Archive:
        """The best of some plans, or their front, at full detail."""
        archive = Archive(plans.shape[1], len(self.request.objectives), ARCHIVE_SIZE)
        archive.add(plans, self.judge(True)(plans))
        return archive

    def walked(self, plans: Ints) -> Archive:
        """The same, walked downhill."""
        return FinalStage(self.judge(True), self.space, self.request).walked(plans)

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
        year: int | None,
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
            step = f"Generation {state.generation}{' at full detail' * bool(state.final_from)}"
            self.progress(f"{step}, {found if best else 'none feasible'}", min(share, 1.0))

        if state is None:
            self.progress("Scoring the first generation", None)
        method = self.request.algorithm if self.algorithm is None else type(self.algorithm).__name__
        exact = self.judge(True, year)
        if self.algorithm is not None:
            from optimizer.own_algorithm import run_algorithm

            state = run_algorithm(self.algorithm, exact, space, self.request, repeat, report)
        elif method != "memetic":
            state = Evolution(exact, space, self.request, repeat).run(seeds, state, report)
        else:
            quick = self.judge(False, year)
            if not (state and state.final_from):
                state = Evolution(quick, space, self.request, repeat).run(seeds, state, report)
                self.progress("Scoring the best plans at full detail", None)
            state = FinalStage(exact, space, self.request, repeat).run(quick, seeds, state, report)
        plans = np.vstack([state.archive, seeds])
        archive = Archive(plans.shape[1], len(self.request.objectives), len(plans))
        archive.add(plans, exact(plans))
        return Outcome(
            archive.best(max(FRONT_SIZE, self.request.population or 0)),
            archive.feasible,
            method,
            state.scored,
            state.quick_stopped or state.stopped,
            state.history,
            state.final_from,
            state.stopped if state.final_from else "",
        )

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
