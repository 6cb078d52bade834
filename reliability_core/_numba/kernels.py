"""How kernels are compiled. They release the GIL, so `threads` can run them side by side."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, overload

import numba
from numba.extending import register_jitable

from .cache import KernelCache
from .sources import note_sources

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, lean: bool = False, inner: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, lean: bool = False, inner: bool = False, inline: bool = False
) -> Any:
    """Compile on first use, and cache on disk until anything that it is compiled from changes.

    Args:
        lean: It allocates nothing, so it drops numba's atomic reference counting. It may fuse
            multiplications with additions.
        inner: It is lean, and for other kernels to call. It compiles much sooner, having no entry
            from Python and no version for each constant argument. From Python it runs as Python.
        inline: It is copied into its callers, which spares passing and counting its arrays.
    """
    if function is None:
        return partial(kernel, lean=lean, inner=inner, inline=inline)
    note_sources(function.__module__)
    options: dict[str, Any] = {"error_model": "numpy"}
    if lean or inner:
        options |= {"_nrt": False, "fastmath": {"contract"}}
    if inner:
        return register_jitable(**options, **({"forceinline": True} if inline else {}))(function)
    compiled = numba.njit(**options, nogil=True, inline="always" if inline else "never")(function)
    with suppress(RuntimeError, OSError):  # neither the package nor the home folder takes a cache
        compiled._cache = KernelCache(function, kernel)
    return compiled
