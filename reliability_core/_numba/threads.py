"""Kernels on plain threads.

numba's own threading layer aborts when two Python threads enter it, compiles slowly, and has
one thread count for a whole process.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import pairwise

import joblib

from dgsite.cases.errors import InputError, Issue

_SLICES_A_THREAD = 6


@cache
def _cores() -> int:
    return int(joblib.cpu_count())


def thread_count(jobs: int | None) -> int:
    """The threads that `jobs` asks for. None or -1 means every core."""
    if jobs is None or jobs == -1:
        return _cores()
    if jobs < 1:
        raise InputError(Issue(f"jobs is {jobs}", "Give 1 or more, or -1 for every core."))
    return jobs


class _Pool:
    def __init__(self) -> None:
        self._ids: list[int] = []
        self._avoided = (-1, 0)
        self.executor = ThreadPoolExecutor(max(32, _cores()), "dgsite", self._register)

    def _register(self) -> None:
        self._ids.append(threading.get_native_id())

    def avoid_this_core(self) -> None:
        """Linux often wakes a thread on its waker's core, and takes longer to move it than a
        batch lasts. Elsewhere there is no such call, and this does nothing."""
        with suppress(AttributeError, OSError, TypeError):
            now = _c_library().sched_getcpu(), len(self._ids)
            if now != self._avoided:
                self._avoided, allowed = now, os.sched_getaffinity(0)
                for thread in self._ids:
                    os.sched_setaffinity(thread, allowed - {now[0]} or allowed)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


@cache
def _pool(process: int) -> _Pool:
    # Keyed by process, since threads do not survive a fork.
    return _Pool()


def run_rows(
    work: Callable[[int, int], object], rows: int, jobs: int | None, grain: int = 1
) -> None:
    """Call `work(start, stop)` on slices that cover `rows`. Each thread takes the next one left.

    Slices start at multiples of `grain`, which should be enough rows to outweigh waking a
    thread. Each row's result must not depend on its slice.
    """
    grains = -(-rows // grain)
    threads = min(thread_count(jobs), grains)
    if threads <= 1:
        work(0, rows)
        return
    count = threads * max(1, min(_SLICES_A_THREAD, grains // (4 * threads)))
    left = list(pairwise(min(rows, grains * i // count * grain) for i in range(count + 1)))[::-1]

    def drain() -> None:
        while True:
            try:
                cut = left.pop()
            except IndexError:
                return
            work(*cut)

    pool = _pool(os.getpid())
    pool.avoid_this_core()
    others = [pool.executor.submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        left.clear()
    for other in others:
        if not other.cancel():
            other.result()
