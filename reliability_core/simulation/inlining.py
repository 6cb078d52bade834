"""How the simulation's small kernels are compiled."""

from reliability_core.kernels import kernel

# A call would pass every array of every table on the stack, which costs more than the work.
inlined = kernel(inner=True, inline=True)
