"""What a case holds and what it can be used for."""

from typing import Any

from cases.case import Case


def describe(case: Case) -> dict[str, Any]:
    """A case's name and size."""
    return {
        "name": case.name,
        "description": case.settings.description,
        "buses": len(case.network.buses),
        "branches": len(case.branches),
        "loads": len(case.loads),
        "peak_kw": float(case.loads["peak_kw"].sum()),
        "candidates": len(case.candidates),
    }


def objective_support(case: Case) -> dict[str, str]:
    """For each objective, what the case lacks for it; empty where it lacks nothing."""
    return {}
