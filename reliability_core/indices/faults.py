"""Everyday reliability: what faults cost each load and the system."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Floats
from ..islands.index import island_index
from ..islands.shedding import ENERGY, SHARE
from ..islands.table import Setting, Window, build_table
from ..topology.restoration import Restoration
from .formula import Formula, Reading


class LoadPoints(NamedTuple):
    """One value for each load: λ, U and energy not served."""

    rate_per_yr: Floats
    outage_h_per_yr: Floats
    ens_kwh_per_yr: Floats

    def reciprocals(self) -> tuple[Floats, Floats, Floats, float]:
        """1/λ, 1/U and 1/EENS for each load, 0 for 1/0, and how many such ratios there are."""
        total_kwh = np.full(len(self.rate_per_yr), self.ens_kwh_per_yr.sum())
        values = np.array([self.rate_per_yr, self.outage_h_per_yr, total_kwh], dtype=float)
        per_rate, per_h, per_kwh = np.divide(1, values, out=0 * values, where=values > 0)
        return per_rate, per_h, per_kwh, float(np.count_nonzero(values[:2]) + per_kwh.any())

    def mri(self, base: "LoadPoints") -> float:
        """The metric `mri_load_point`, where both are known already."""
        return float(np.sum(np.subtract(self, base) * base.reciprocals()[:3]) / len(base[0]))


class Faults:
    """One year's everyday indices, for the faults of `topology.restoration`.

    For a load, λ = Σ rate × [interrupted] in 1/yr and U = Σ rate × hours without supply in h/yr,
    over all faults. In an island both count the share of it that is unserved (the MRI study).
    """

    def __init__(self, restoration: Restoration, setting: Setting, window: Window) -> None:
        self.table = build_table(restoration.shapes, setting, [window], calibrated=True)
        self._restoration, self._loads = restoration, setting.loads
        loads, rate, network = setting.loads, restoration.rate_per_yr, restoration.shapes.network
        sure = np.column_stack([rate @ restoration.interrupted, rate @ restoration.waited_h])
        self._sure_rate, self._sure_h = _clean(network.sum_above(sure))[loads.bus].T
        self._island_rate, self._island_h = rate @ restoration.seamless, rate @ restoration.island_h
        self._mean_kw = loads.kw * window.states.mean[loads.kind_series[loads.kind]]

    def _index(self, row: int, by_island: Floats, by_load: Floats, constant: float) -> Formula:
        held = self._restoration.shapes.total(self._loads.by_bus(by_load))
        return Formula((island_index(self.table, row, by_island[:, None] * held, float(constant)),))

    def frequency(self, weight: Floats) -> Formula:
        """Σ over loads of `weight` × interruptions a year."""
        return self._index(SHARE, self._island_rate, weight, weight @ self._sure_rate)

    def duration(self, weight: Floats) -> Formula:
        """Σ over loads of `weight` × hours out a year."""
        return self._index(SHARE, self._island_h, weight, weight @ self._sure_h)

    def energy(self, weight: Floats | float = 1.0) -> Formula:
        """Σ over loads of `weight` × kWh not served a year."""
        constant = np.sum(weight * self._sure_h * self._mean_kw)
        return self._index(ENERGY, self._island_h, weight * self._loads.kw, constant)

    def load_points(self, reading: Reading) -> LoadPoints:
        """Each load's indices."""
        shortfall = reading.shortfall(self.table)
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

    def customer_h_per_fault(self, reading: Reading) -> Floats:
        """For each branch, the customer-hours lost each time that it fails."""
        shortfall = reading.shortfall(self.table)
        restoration, customers = self._restoration, self._loads.by_bus(self._loads.customers)
        below = restoration.shapes.network.sum_below(customers.sum(axis=1))
        unserved = (restoration.shapes.total(customers) * shortfall[:, SHARE]).sum(axis=1)
        by_fault = _clean(restoration.waited_h @ below + restoration.island_h @ unserved)
        return np.append(by_fault, 0.0)[restoration.of_branch]


def _clean(values: Floats) -> Floats:
    """Remove the rounding dust that subtracting subtrees leaves where the true value is 0."""
    return np.where(values > 1e-13 * values.max(initial=0.0), values, 0.0)
