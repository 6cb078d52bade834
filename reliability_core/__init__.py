"""Indices of a plan: island tables, power flow and simulation, on compiled kernels."""
