"""How kernels are compiled and spread over threads.

Kernels release the GIL and run on plain threads, not on numba's own layer. That layer aborts
when two Python threads enter it, compiles slowly, and has one thread count for a whole process.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar, cast

import joblib
import numba
from numba.extending import register_jitable

from cases.errors import Fault, InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_LEAN: dict[str, Any] = {"_nrt": False, "fastmath": {"contract"}}


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the home folder can hold a cache
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    The cache watches only the kernel's own file: after editing a kernel that another file
    calls, delete `__pycache__`.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so it can drop numba's atomic reference counting.

    It may fuse multiplications with additions.
    """
    return _compile(function, **_LEAN)


def inner_kernel(function: Function) -> Function:
    """A lean kernel for other kernels to call. It compiles much sooner, having no entry from
    Python and no version for each constant argument. Called from Python, it runs as Python."""
    return cast(Function, register_jitable(**_LEAN, error_model="numpy")(function))


def leaf_kernel(function: Function) -> Function:
    """A short inner kernel in a hot loop, which LLVM must copy into its callers."""
    options = _LEAN | {"error_model": "numpy", "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


def inline_kernel(function: Function) -> Function:
    """A small kernel that is copied into its callers, which spares counting its arrays."""
    return _compile(function, inline="always")


@cache
def _cores() -> int:
    return int(joblib.cpu_count())


def thread_count(jobs: int | None) -> int:
    """The threads that `jobs` asks for. None or -1 means every core."""
    if jobs is None or jobs == -1:
        return _cores()
    if jobs < 1:
        raise InputError(Fault(f"jobs is {jobs}", "Give 1 or more, or -1 for every core."))
    return jobs


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    # Keyed by process, since threads do not survive a fork.
    return ThreadPoolExecutor(max(32, _cores()), thread_name_prefix="dgsite")


def run_rows(
    work: Callable[[int, int], object], rows: int, jobs: int | None, grain: int = 1
) -> None:
    """Call `work(start, stop)` on slices that cover `rows`, a slice a thread.

    Slices start at multiples of `grain`, which should be enough rows to outweigh waking a
    thread. Each row's result must not depend on its slice.
    """
    grains = -(-rows // grain)
    threads = max(1, min(thread_count(jobs), grains))
    cuts = [min(rows, grains * i // threads * grain) for i in range(threads + 1)]
    others = [_pool(os.getpid()).submit(work, *cut) for cut in pairwise(cuts[1:])]
    work(cuts[0], cuts[1])
    for other in others:
        other.result()
