"""Loads as arrays, grouped into kinds that an island treats alike."""

from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.growth import load_scale
from dgsite.hazard_models.weather.series import series_names

MAX_BUS_KINDS = 50_000_000


@dataclass(frozen=True)
class Loads:
    """At step t, load i draws `kw[i] × series[t, kind_series[kind[i]]]`.

    A kind is a priority with a profile. Kinds are sorted by falling priority.
    """

    bus: Ints
    kw: Floats
    """The peak, or the average for a load with no profile, grown to the year."""
    customers: Floats
    kind: Ints
    kind_priority: Floats
    kind_series: Ints
    bus_count: int

    @property
    def priority(self) -> Floats:
        """Each load's priority."""
        return np.asarray(self.kind_priority[self.kind])

    @property
    def share(self) -> Floats:
        """Each load's share of the customers."""
        return np.asarray(self.customers / self.customers.sum())

    def by_bus(self, by_load: Floats) -> Floats:
        """Sum a value of each load into buses × kinds."""
        total = np.zeros((self.bus_count, len(self.kind_series)))
        np.add.at(total, (self.bus, self.kind), by_load)
        return total


def case_loads(case: Case, year: int = 1) -> Loads:
    """The loads in a year of the horizon."""
    table = case.loads
    column = {name: i for i, name in enumerate(series_names(case))}
    series = np.array([column[name] for name in table["profile"]])
    flat_kw = table["average_kw"].fillna(table["peak_kw"])
    kw = np.where(series > 0, table["peak_kw"], flat_kw)
    # Loads of 0 kW are never shed, so they are a kind apart.
    keys = np.column_stack([-table["priority"].to_numpy(), series, kw == 0])
    kinds, kind = np.unique(keys, axis=0, return_inverse=True)
    if len(kinds) * len(case.network.buses) > MAX_BUS_KINDS:
        problem = f"buses × pairs of priority and profile is past the limit of {MAX_BUS_KINDS:,}"
        raise InputError(Issue(problem, "Use fewer priorities or profiles.", "loads.csv"))
    return Loads(
        bus=case.network.positions(table["bus"]),
        kw=kw * load_scale(case, year),
        customers=table["customers"].to_numpy(dtype=float),
        kind=kind.reshape(-1).astype(np.int64),
        kind_priority=-kinds[:, 0],
        kind_series=kinds[:, 1].astype(np.int64),
        bus_count=len(case.network.buses),
    )
