"""Voltage and rating limits, checked in the conditions that stress a feeder most."""

from dataclasses import dataclass, replace

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from ..components.plan import Plan
from ..model import Model
from ..power_flow.network import PowerFlow, has_impedances
from ..power_flow.solver import EXCESS

_SLACK = 1e-6
"""In squared per-unit terms: a little more than the power flow's own tolerance."""


def has_network_limits(case: Case) -> bool:
    """Whether the case states a voltage limit, or a rating that a power flow can check."""
    limits = case.settings.limits
    rated = case.branches["rating_kva"].notna().any()
    return bool(limits.min_voltage_pu or limits.max_voltage_pu or (rated and has_impedances(case)))


@dataclass(frozen=True)
class _Condition:
    name: str
    year: int
    flow: PowerFlow
    values: Floats
    allowed: Floats


class NetworkLimits:
    """Where a limit is broken without the plan, the value without the plan is the limit."""

    def __init__(self, model: Model) -> None:
        limits, self._model = model.case.settings.limits, model
        low, high = limits.min_voltage_pu or 0.0, limits.max_voltage_pu or np.inf
        self._stated = low, high, limits.max_loading
        self._conditions = []
        for year in model.years:
            for name, flow, values in _conditions(model, year):
                voltage, loading = flow.profile(Plan.none(model.units).kw, values[0])
                allowed = np.array(
                    [
                        np.fmin(low, voltage) ** 2 - _SLACK,
                        np.fmax(high, voltage) ** 2 + _SLACK,
                        np.fmax(limits.max_loading, loading) ** 2 + _SLACK,
                    ]
                )
                when = f"{name} in year {year}" if len(model.years) > 1 else name
                self._conditions.append(_Condition(when, year, flow, values, allowed))

    def work_us(self, year: int | None = None) -> float:
        """Roughly what `excess` costs for one plan."""
        return sum(c.flow.work_us for c in self._conditions if year in (None, c.year))

    def excess(self, kw: Floats, jobs: int | None = 1, year: int | None = None) -> Floats:
        """For each plan, 0 if it keeps the limits. A flow that does not converge counts as 1."""
        total = np.zeros(len(kw))
        for condition in (c for c in self._conditions if year in (None, c.year)):
            found = condition.flow.results(kw, condition.values, condition.allowed, jobs)
            total += np.nan_to_num(found[EXCESS, 0], nan=1.0)
        return total

    def violations(self, plan: Plan) -> list[str]:
        """The worst breach of each stated limit under one plan, in words."""
        case, (low, high, most) = self._model.case, self._stated
        worst: dict[int, tuple[float, str]] = {}
        for condition in self._conditions:
            voltage, loading = condition.flow.profile(plan.kw, condition.values[0])
            for kind, excess in enumerate((low - voltage, voltage - high, loading - most)):
                bus = int(excess.argmax())
                if not excess[bus] > worst.get(kind, (_SLACK, ""))[0]:
                    continue
                if kind < 2:
                    place, value = f"bus {case.network.buses[bus]} is at", f"{voltage[bus]:.4f} pu"
                else:
                    place = f"branch {case.branches['id'].iloc[case.network.branch[bus]]} carries"
                    value = f"{loading[bus]:.3f} of its rating"
                text = f"{place} {value} {condition.name} (limit {self._stated[kind]:g})"
                worst[kind] = excess[bus], text
        return [text for _, text in worst.values()]


def _conditions(model: Model, year: int) -> list[tuple[str, PowerFlow, Floats]]:
    case, units, loads = model.case, model.units, model.loads(year)
    peak, ones = model.peak(year).flow, model.peak(year).state
    found = [("at peak load", peak, ones)]
    rated = replace(units, derating=peak.circuit.unit_scale, series=np.zeros_like(units.series))
    variable = (units.series > 0) | units.battery
    if variable.any():
        firm = replace(rated, derating=rated.derating * ~variable)
        flow = PowerFlow(case, loads, firm, year, peak=True)
        found.append(("at peak load with no sun or wind", flow, ones))
    light = PowerFlow(case, loads, rated, year)
    if loads.kind_series.any() or (light.circuit.load_kw != peak.circuit.load_kw).any():
        found.append(("at the lightest load", light, model.series.values.min(axis=0)[None]))
    return found
