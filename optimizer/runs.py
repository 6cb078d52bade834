"""Whole searches side by side: on joblib's threads, or on a Dask cluster.

A run is a function of a planner and its arguments alone, so it gives the same wherever it runs.
Threads share the compiled tables, and each run then scores on its own thread only.
"""

import threading
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any

import joblib
import pandas as pd

from cases.case import Case
from cases.errors import Fault, InputError, import_extra
from optimizer.planner import Outcome, Planner
from optimizer.request import Request
from reliability_core.threads import thread_count

_CONNECT_S = 10
_on_worker: dict[str, Planner] = {}


@dataclass(frozen=True)
class Run:
    """`work(planner, name, *arguments)` gives one or more outcomes. It must be importable."""

    name: str
    work: Callable[..., list[Outcome]]
    arguments: tuple[Any, ...] = ()

    def __call__(self, planner: Planner) -> tuple[str, list[Outcome]]:
        return self.name, self.work(planner, self.name, *self.arguments)


def run_all(planner: Planner, runs: list[Run], scheduler: str | None) -> dict[str, list[Outcome]]:
    """The outcomes of each run, by name. Those that a checkpoint holds are not run again."""
    high = planner.space.high

    def restored(document: dict[str, Any]) -> list[Outcome]:
        return [Outcome.restored(outcome, high) for outcome in document["outcomes"]]

    def keep(name: str, outcomes: list[Outcome]) -> None:
        planner.checkpoints.keep(
            f"{name}-done", lambda: {"outcomes": [o.stored() for o in outcomes]}
        )

    done = {r.name: o for r in runs if (o := planner.checkpoints.load(f"{r.name}-done", restored))}
    left = [run for run in runs if run.name not in done]
    for name, outcomes in _on_dask(planner, left, scheduler) if scheduler else _here(planner, left):
        done[name] = outcomes
        keep(name, outcomes)
        planner.progress(f"{len(done)} of {len(runs)} searches done", len(done) / len(runs))
    return {run.name: done[run.name] for run in runs}


def _here(planner: Planner, runs: list[Run]) -> Iterator[tuple[str, list[Outcome]]]:
    threads = min(thread_count(planner.jobs), len(runs))
    if threads <= 1:
        yield from (run(planner) for run in runs)
        return
    for exact in (False, True):
        planner.judge(exact)  # build the tables once, not once a thread
    abandoned = threading.Event()

    def stop_if_abandoned(*_: object) -> None:
        if abandoned.is_set():
            raise InterruptedError

    shared = copy(planner)
    shared.jobs, shared.progress = thread_count(planner.jobs) // threads, stop_if_abandoned
    planner.progress(f"Running {len(runs)} searches", 0.0)
    parallel = joblib.Parallel(threads, require="sharedmem", return_as="generator_unordered")
    try:
        yield from parallel(joblib.delayed(run)(shared) for run in runs)
    finally:
        abandoned.set()


def _on_dask(
    planner: Planner, runs: list[Run], address: str
) -> Iterator[tuple[str, list[Outcome]]]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Start `dask scheduler` and its workers, and give the address that it prints."
        raise InputError(
            Fault(f"no scheduler answers at {address}", mend, "--scheduler")
        ) from error
    # The case travels with each task: scattered data would be lost with a worker that dies.
    brief = _Brief(planner.case, planner.candidates, planner.request, planner.algorithm)
    with client:
        planner.progress(f"Running {len(runs)} searches on the cluster", 0.0)
        futures = [client.submit(brief.run, run, pure=False, key=None) for run in runs]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


@dataclass(frozen=True)
class _Brief:
    case: Case
    candidates: pd.DataFrame
    request: Request
    algorithm: Any

    def run(self, run: Run) -> tuple[str, list[Outcome]]:
        key = f"{self.case.digest}{self.request}{self.candidates.to_csv()}"
        if (planner := _on_worker.get(key)) is None:
            _on_worker.clear()
            planner = _on_worker[key] = Planner(self.case, self.candidates, self.request, 1)
        planner = copy(planner)
        planner.algorithm = self.algorithm
        return run(planner)
