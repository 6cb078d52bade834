"""How batteries run while the grid is up, as series that a power flow can follow."""

from dataclasses import replace

import numpy as np

from dgsite.cases.case import Case
from dgsite.hazard_models.weather.series import Series
from ..components.battery import scheduled_output_pu
from ..components.units import Units
from .series import with_daily


def grid_connected(case: Case, units: Units, series: Series) -> tuple[Units, Series]:
    """Give each scheduled battery its daily cycle as a series. One in reserve sends nothing."""
    technologies = list(case.settings.technologies.values())
    column, derating = units.series.copy(), units.derating.copy()
    cycles: dict[tuple[int, float], int] = {}
    for unit in np.flatnonzero(units.battery):
        if technologies[units.technology[unit]].schedule:
            kind = int(units.technology[unit]), float(units.storage_h[unit])
            column[unit] = cycles.setdefault(kind, len(series.names) + len(cycles))
        else:
            derating[unit] = 0.0
    outputs = [scheduled_output_pu(technologies[i], storage_h) for i, storage_h in cycles]
    names = [f"cycle {kind}" for kind in cycles]
    return replace(units, series=column, derating=derating), with_daily(series, names, outputs)
