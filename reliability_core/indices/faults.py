"""Everyday reliability: what faults cost each load and the system."""

from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats

from ..islands.index import IslandIndex, island_index
from ..islands.shedding import ENERGY, SHARE
from ..islands.supply import shortfalls
from ..islands.table import Setting, Window, build_table
from ..topology.restoration import Restoration


@dataclass(frozen=True)
class LoadPoints:
    """One value for each load."""

    rate_per_yr: Floats
    outage_h_per_yr: Floats
    ens_kwh_per_yr: Floats


class Faults:
    """One year's everyday indices."""

    def __init__(self, restoration: Restoration, setting: Setting, window: Window) -> None:
        self.table = build_table(restoration.shapes, setting, [window], calibrated=True)
        self._restoration, self._loads = restoration, setting.loads
        loads, rate, network = setting.loads, restoration.rate_per_yr, restoration.shapes.network
        sure = np.column_stack([rate @ restoration.interrupted, rate @ restoration.waited_h])
        self._sure_rate, self._sure_h = _clean(network.sum_above(sure))[loads.bus].T
        self._island_rate, self._island_h = rate @ restoration.seamless, rate @ restoration.island_h
        self._mean_kw = loads.kw * window.states.mean[loads.kind_series[loads.kind]]

    def _index(self, row: int, by_island: Floats, by_load: Floats, constant: float) -> IslandIndex:
        held = self._restoration.shapes.total(self._loads.by_bus(by_load))
        return island_index(self.table, row, by_island[:, None] * held, float(constant))

    def frequency(self, weight: Floats) -> IslandIndex:
        """Σ over loads of `weight` × interruptions a year."""
        return self._index(SHARE, self._island_rate, weight, weight @ self._sure_rate)

    def duration(self, weight: Floats) -> IslandIndex:
        """Σ over loads of `weight` × hours out a year."""
        return self._index(SHARE, self._island_h, weight, weight @ self._sure_h)

    def energy(self, weight: Floats) -> IslandIndex:
        """Σ over loads of `weight` × kWh not served a year."""
        constant = weight @ (self._sure_h * self._mean_kw)
        return self._index(ENERGY, self._island_h, weight * self._loads.kw, constant)

    def shortfall(self, plan_kw: Floats, jobs: int | None = 1) -> Floats:
        """Every island's shortfall under one plan."""
        return shortfalls(self.table, plan_kw, jobs)

    def load_points(self, shortfall: Floats) -> LoadPoints:
        """Each load's indices."""
        loads, shapes = self._loads, self._restoration.shapes

        def at_loads(by_island: Floats, row: int) -> Floats:
            return np.asarray(
                shapes.spread(by_island[:, None] * shortfall[:, row])[loads.bus, loads.kind]
            )

        return LoadPoints(
            self._sure_rate + at_loads(self._island_rate, SHARE),
            self._sure_h + at_loads(self._island_h, SHARE),
            self._sure_h * self._mean_kw + at_loads(self._island_h, ENERGY) * loads.kw,
        )

    def customer_h_per_fault(self, shortfall: Floats) -> Floats:
        """For each branch, the customer-hours lost each time that it fails."""
        restoration, customers = self._restoration, self._loads.by_bus(self._loads.customers)
        below = restoration.shapes.network.sum_below(customers.sum(axis=1))
        unserved = (restoration.shapes.total(customers) * shortfall[:, SHARE]).sum(axis=1)
        by_fault = _clean(restoration.waited_h @ below + restoration.island_h @ unserved)
        return np.append(by_fault, 0.0)[restoration.of_branch]


def _clean(values: Floats) -> Floats:
    """Remove the rounding dust that subtracting subtrees leaves where the true value is 0."""
    return np.where(values > 1e-13 * values.max(initial=0.0), values, 0.0)
