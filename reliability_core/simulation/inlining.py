"""How the simulation's small kernels are compiled."""

from typing import cast

from numba.extending import register_jitable

from reliability_core.kernels import Function


def inlined(function: Function) -> Function:
    """An `inner_kernel` that LLVM copies into its callers.

    A call would pass every array of every table on the stack, which costs more than the work.
    """
    options = {"_nrt": False, "error_model": "numpy", "forceinline": True}
    return cast(Function, register_jitable(**options)(function))
