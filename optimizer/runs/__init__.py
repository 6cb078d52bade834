"""Sweeps, repeats and checkpoints, on threads or on Dask."""
