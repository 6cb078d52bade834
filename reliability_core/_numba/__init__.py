"""How kernels are compiled, cached and run: all that leans on numba's internals."""
