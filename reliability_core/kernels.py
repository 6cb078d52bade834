"""How kernels are compiled. They release the GIL, so `threads` can run them side by side."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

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
