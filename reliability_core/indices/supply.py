"""Supply shortfall on a feeder: when its substation transformers and its units fall short."""

from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.cases.errors import Issue, MissingDataError
from ..components.loads import Loads
from ..components.units import Units, case_units
from ..islands.index import island_index
from ..islands.shedding import ENERGY, SHARE
from ..islands.table import Setting, Window, build_table
from ..power_flow.network import PowerFlow, has_impedances
from ..states.series import States, distinct_rows
from ..topology.shapes import BY_TIME, subtrees
from .formula import Formula, Reading


def has_supply_limit(case: Case) -> bool:
    """Whether any source states its transformers."""
    return any(source.transformer_kw is not None for source in case.settings.sources)


def require_supply_limit(case: Case) -> None:
    """Refuse a feeder whose supply can never fall short."""
    if not has_supply_limit(case):
        fix = (
            "Give the kW of one transformer, as in --set sources.0.transformer_kw=5000. The "
            "source's keys transformers and transformer_outage_rate add their number and outages."
        )
        problem = "LOLE needs the substation's capacity"
        raise MissingDataError(Issue(problem, fix, "case.toml", None, "sources.0.transformer_kw"))


def source_losses_kw(
    case: Case, loads: Loads, values: Floats, source: int, year: int = 1
) -> Floats:
    """The losses below one source without DG, for each row of states × series.

    They are 0 in a case with no impedances, and NaN where the power flow does not converge.
    """
    if not has_impedances(case):
        return np.zeros(len(values))
    no_units = case_units(replace(case, generators=case.generators.iloc[:0]))
    flow = PowerFlow(case, loads, no_units, year, source=source)
    first, row = distinct_rows(values[:, np.unique(loads.kind_series)])
    return np.asarray(flow.losses_kw(np.zeros((1, 0)), values[first])[row, 0])


class Supply:
    """One year's LOLE and LOEE. Each limited source's whole tree is one island.

    Demand is the load plus the losses of the feeder without DG. That keeps the table free of
    the plan, and errs on the safe side wherever DG cuts losses. Losses are supplied first, and
    never count as energy not served.
    """

    def __init__(self, case: Case, setting: Setting, window: Window) -> None:
        require_supply_limit(case)
        sources = case.settings.sources
        limited = [i for i, source in enumerate(sources) if source.transformer_kw is not None]
        roots = np.flatnonzero(case.network.parent < 0)[limited]
        self._shapes = replace(
            subtrees(case.network, roots, np.zeros(len(roots), dtype=np.int64)),
            duration_h=np.array([sources[i].transformer_repair_h for i in limited], dtype=float),
            lifetime=np.full(len(roots), BY_TIME),
        )
        self._year_h, self._count = setting.series.year_h, len(setting.loads.kw)
        self.converged = True
        """Whether every state has its losses; those whose power flow fails have none."""

        def with_losses(values: Floats) -> Floats:
            losses = [
                source_losses_kw(case, setting.loads, values, i, setting.year) for i in limited
            ]
            self.converged &= bool(np.isfinite(losses).all())
            return np.column_stack([values, *np.nan_to_num(losses)])

        own = setting.loads
        first_series = len(setting.series.names)
        self._loads = Loads(
            bus=np.append(own.bus, roots),
            kw=np.append(own.kw, np.ones(len(roots))),
            customers=np.append(own.customers, np.zeros(len(roots))),
            kind=np.append(own.kind + len(roots), np.arange(len(roots))),
            kind_priority=np.append(np.full(len(roots), np.inf), own.kind_priority),
            kind_series=np.append(first_series + np.arange(len(roots)), own.kind_series),
            bus_count=own.bus_count,
        )
        units = replace(setting.units, forming=setting.units.forming & setting.islanding)
        clock = with_losses(setting.series.values) if units.battery.any() else np.zeros((1, 1))
        rules = replace(
            setting,
            loads=self._loads,
            units=_with_transformers(case, units, limited),
            series=replace(setting.series, values=clock),
            islanding=True,
            all_or_nothing=False,
        )
        states = States(with_losses(window.states.values), window.states.weight)
        table = build_table(self._shapes, rules, [replace(window, states=states)], calibrated=True)
        self.table = table._replace(until_repair=True)

    @cached_property
    def lole(self) -> Formula:
        """LOLE = hours a year × P(supply < demand), added up over the sources."""
        weight = np.zeros(self.table.load_kw.shape)
        weight[:, 0] = self._year_h
        return Formula((island_index(self.table._replace(all_or_nothing=True), SHARE, weight),))

    @cached_property
    def loee(self) -> Formula:
        """LOEE = hours a year × E[max(0, demand − supply)], in kWh."""
        return self.energy()

    def energy(self, weight: Floats | float = 1.0) -> Formula:
        """Σ over loads of `weight` × kWh not served a year."""
        by_load = np.pad(self._loads.kw[: self._count] * weight, (0, len(self._shapes)))
        lost_kwh = self._shapes.total(self._loads.by_bus(by_load * self._year_h))
        return Formula((island_index(self.table, ENERGY, lost_kwh),))

    def by_load_kwh(self, reading: Reading) -> Floats:
        """Each load's part of LOEE."""
        loads, share = self._loads, self._shapes.spread(reading.shortfall(self.table)[:, ENERGY])
        return np.asarray(share[loads.bus, loads.kind] * loads.kw * self._year_h)[: self._count]


def _with_transformers(case: Case, units: Units, limited: list[int]) -> Units:
    banks = [case.settings.sources[i] for i in limited]
    each = [source for source in banks for _ in range(source.transformers)]
    added = {
        "bus": case.network.positions(source.bus for source in each),
        "kw": [source.transformer_kw for source in each],
        "outage_rate": [source.transformer_outage_rate for source in each],
        "repair_h": [source.transformer_repair_h for source in each],
        "forming": True,
        "derating": 1,
    }
    arrays = {}
    for field in fields(Units)[:-1]:
        own = getattr(units, field.name)
        arrays[field.name] = np.append(own, np.full(len(each), added.get(field.name, 0), own.dtype))
    return Units(**arrays, chosen=units.chosen)
