"""The Distribution Risk Index (DRI): load at risk, less a credit for generation."""

from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.hazard_models.storms.events import (
    event_weights,
    require_storm_data,
    section_probability,
)
from .._numba.kernels import kernel
from ..islands.index import island_index
from ..islands.shedding import ENERGY
from ..islands.table import Setting, build_table
from ..topology.shapes import subtrees
from .formula import Formula
from .storm_windows import event_windows


class Dri:
    """One year's DRI. Each section fails alone, and all that is below it is an island.

    A section adds its chance of failure × the kW below it that cannot be served, times its
    `dri_weight` as in the storm study or, if it has none, times each load's priority. The credit is
    Σ over units of mean kW × the mean over loaded buses of max(0, 1 − Σ chances on the path).

    Units offer their expected output, whether or not they can form a grid. A battery offers
    its energy spread over the mean event, up to its rating.
    """

    def __init__(self, case: Case, setting: Setting) -> None:
        require_storm_data(case)
        network, events = case.network, case.settings.events
        units, loads = setting.units, setting.loads
        weights, windows = event_weights(case), event_windows(case, setting.series)
        chance = np.array([network.at_buses(section_probability(case, e)) for e in events])
        lasts = np.minimum(1, units.storage_h / (weights @ [event.duration_h for event in events]))
        steady = replace(
            units,
            derating=units.derating * (1 - units.outage_rate) * np.where(units.battery, lasts, 1),
            outage_rate=np.zeros(len(units)),
            forming=np.ones(len(units), dtype=bool),
            battery=np.zeros(len(units), dtype=bool),
        )
        event, top = np.nonzero(chance)
        rules = replace(setting, units=steady, islanding=True, all_or_nothing=False)
        table = build_table(subtrees(network, top, event.copy()), rules, windows)
        risk = (weights[event] * chance[event, top])[:, None]
        own = network.at_buses(case.branches["dri_weight"])[top, None]
        per_kw = np.where(np.isnan(own), loads.kind_priority, own)
        self.load_at_risk = Formula((island_index(table, ENERGY, risk * table.load_kw * per_kw),))

        loaded = np.zeros(len(network.buses))
        loaded[loads.bus[case.loads["peak_kw"] > 0]] = 1
        sites, site = np.unique(units.bus, return_inverse=True)
        credit = np.zeros(len(units))
        for weight, window, by_bus in zip(weights, windows, chance, strict=True):
            reach = np.zeros(len(sites))
            _reach(network.parent, network.end, by_bus, loaded, sites, np.empty(len(loaded)), reach)
            credit += weight * window.states.mean[units.series] * reach[site] / max(loaded.sum(), 1)
        credit *= table.fleet.scale
        installed_kw = float(credit[units.chosen :] @ units.kw[units.chosen :])
        self.credit = Formula(per_kw=credit[: units.chosen], constant=installed_kw)


@kernel(lean=True)
def _reach(
    parent: Ints, end: Ints, chance: Floats, loaded: Floats, sites: Ints, path: Floats, out: Floats
) -> None:
    """For each site, Σ over loaded buses of `max(0, 1 − Σ chance on the path between them)`."""
    for number in range(len(sites)):
        site = root = sites[number]
        path[site] = 0.0
        while parent[root] >= 0:
            path[parent[root]] = path[root] + chance[root]
            root = parent[root]
        for bus in range(root, end[root]):
            if not bus <= site < end[bus]:
                path[bus] = path[parent[bus]] + chance[bus]
            out[number] += loaded[bus] * max(0.0, 1 - path[bus])
