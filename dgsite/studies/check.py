"""What a case holds and what it can be used for."""

from typing import Any

from dgsite.cases.case import Case
from dgsite.cases.errors import MissingDataError
from dgsite.hazard_models.weather.arma import WindSites
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.metrics import METRICS, OBJECTIVES
from dgsite.reliability_core.model import Model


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
    WindSites(case.settings.weather)  # refuses correlations that no sites can have
    model, lacking = Model(case, case_units(case, case.candidates.assign(kw=0.0))), {}
    for name, key in OBJECTIVES.items():
        try:
            model.require(METRICS[key].needs)
            lacking[name] = ""
        except MissingDataError as error:
            lacking[name] = str(error.issues[0])
    return lacking
