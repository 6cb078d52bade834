"""Balanced AC power flow on a case, for many plans and load states at once."""

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.cases.errors import Issue, MissingDataError
from dgsite.cases.growth import load_scale
from .._numba.lanes import LANES
from .._numba.threads import run_rows
from ..components.loads import Loads
from ..components.units import Units
from .controls import case_controls
from .solver import BUS, CONTROL, CURRENT, IMPORT, LOSS_KW, VOLTAGE, Circuit, solve

_BUS_FLOWS_A_THREAD = 50_000


def require_impedances(case: Case) -> None:
    """Refuse a case that lacks what a power flow needs."""
    if case.branches.empty:
        raise MissingDataError(Issue("a power flow needs a network", "Add it.", "branches.csv"))
    network, issues = case.network, []
    used = np.sort(network.branch[network.branch >= 0])
    for column in ("r_ohm", "x_ohm"):
        empty = case.branches.index[used[np.isnan(case.branches[column].to_numpy()[used])]]
        if len(empty) == len(used):
            fix = "Add this column."
            issues.append(
                Issue("losses and voltages need impedances", fix, "branches.csv", None, column)
            )
        else:
            fix = "Give it, or write 0."
            issues += [
                Issue("the impedance is missing", fix, "branches.csv", r, column) for r in empty
            ]
    if np.isnan(bus_values(case, "kv", case.settings.kv or np.nan)).any():
        fix = "Add the line-to-line voltage, such as kv = 20."
        issues.append(
            Issue("losses and voltages need a voltage level", fix, "case.toml", None, "kv")
        )
    if issues:
        raise MissingDataError(*issues)


def has_impedances(case: Case) -> bool:
    """Whether a power flow can be run."""
    try:
        require_impedances(case)
    except MissingDataError:
        return False
    return True


def bus_values(case: Case, column: str, default: float) -> Floats:
    """A column of buses.csv for every bus of the network."""
    if case.buses.empty:
        return np.full(len(case.network.buses), default)
    given = case.buses.set_index("bus")[column].reindex(list(case.network.buses))
    return np.array(given.fillna(default), dtype=float)


class PowerFlow:
    """One year's network. Loads draw constant power; units hold their power factor.

    Args:
        peak: Whether every load is at its `peak_kw` when its series is 1. Otherwise a load with
            no profile is at its average.
        source: If given, only that source's tree carries load.
    """

    def __init__(
        self,
        case: Case,
        loads: Loads,
        units: Units,
        year: int = 1,
        peak: bool = False,
        source: int | None = None,
    ) -> None:
        require_impedances(case)
        network, branches = case.network, case.branches
        kv = bus_values(case, "kv", case.settings.kv or np.nan)
        tap = network.at_buses(branches["tap_pu"], 1.0)
        # Impedance and rating hold at the to_bus side of the tap: refer them across it if flipped.
        base = np.where(network.flipped, kv[network.parent] * tap, kv) ** 2 * 1000
        rating_kva = network.at_buses(branches["rating_kva"].fillna(np.inf), np.inf)
        ratio = np.where(network.flipped, 1 / tap, tap) ** 2
        ratio[network.parent < 0] = [s.voltage_pu**2 for s in case.settings.sources]
        on = np.ones(len(kv)) if source is None else (network.source == source).astype(float)

        scale, peak_kw = load_scale(case, year), case.loads["peak_kw"].to_numpy()
        share = scale if peak else np.divide(loads.kw, peak_kw, out=scale.copy(), where=peak_kw > 0)
        technologies = list(case.settings.technologies.values())
        factor = np.array([technologies[i].power_factor for i in units.technology], dtype=float)
        source_kw = np.bincount(network.source[loads.bus], peak_kw, len(case.settings.sources))
        source_kw = source_kw[network.source]
        self.controls = case_controls(
            case,
            kv,
            bus_values(case, "switched_kvar", 0.0) * on,
            bus_values(case, "switched_on_pu", 0.0) * source_kw,
        )
        self.circuit = Circuit(
            parent=network.parent,
            forks=np.bincount(network.parent + 1, minlength=len(kv) + 1)[1:] > 1,
            r=network.at_buses(branches["r_ohm"]) / base,
            x=network.at_buses(branches["x_ohm"]) / base,
            ratio=ratio,
            shunt_kw=bus_values(case, "shunt_kw", 0.0) * on,
            shunt_kvar=bus_values(case, "shunt_kvar", 0.0) * on,
            per_rating=(rating_kva * np.where(network.flipped, tap, 1)) ** -2.0,
            peak_kw=np.maximum(source_kw, 1.0),
            load_bus=loads.bus,
            load_series=loads.kind_series[loads.kind],
            load_kw=peak_kw * share * on[loads.bus],
            load_kvar=case.loads["peak_kvar"].to_numpy() * share * on[loads.bus],
            unit_bus=units.bus,
            unit_series=units.series,
            unit_kw=units.kw,
            unit_scale=units.in_service(year),
            unit_kvar_per_kw=np.tan(np.arccos(factor)),
        )
        self.work_us = len(kv) / 150
        """Roughly what one flow costs."""
        self._no_limits = np.tile([[0.0], [np.inf], [np.inf]], len(kv))

    def losses_kw(self, kw: Floats, values: Floats, jobs: int | None = 1) -> Floats:
        """States × plans, for plans × chosen units and states × series. NaN: no convergence."""
        return np.asarray(self._solve(kw, values, self._no_limits, 1, jobs)[LOSS_KW])

    def results(
        self, kw: Floats, values: Floats, limits: Floats | None = None, jobs: int | None = 1
    ) -> Floats:
        """5 × states × plans: the rows that `solver` names.

        `limits` is 3 × buses: the least and most squared voltage and the most squared loading.
        A fourth row is, at each source, the most kW that may flow back; what is over that counts
        towards the excess per unit of the source's peak load.
        """
        return self._solve(kw, values, self._no_limits if limits is None else limits, 5, jobs)

    def profile(self, plan_kw: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Each bus's voltage and its branch's loading, per unit, for one plan in one state."""
        by_bus = self._by_bus(plan_kw, values)
        return np.sqrt(by_bus[:, VOLTAGE]), np.sqrt(by_bus[:, CURRENT] * self.circuit.per_rating)

    def export_kw(self, plan_kw: Floats, values: Floats) -> Floats:
        """What flows back through each source, for one plan in one state. Import is negative."""
        return np.asarray(0.0 - self._by_bus(plan_kw, values)[self.circuit.parent < 0, IMPORT])

    def _by_bus(self, plan_kw: Floats, values: Floats) -> Floats:
        """The solver's fields for one flow, or NaN if it does not converge."""
        work, inputs = self._workspace(len(values) + len(plan_kw))
        out = np.full((1, 1), np.nan)
        kw, state = np.array([plan_kw], dtype=float), np.array([values], dtype=float)
        solve(self.circuit, self.controls, kw, state, self._no_limits, 0, 1, work, inputs, out)
        by_bus = work[: len(self.circuit.parent) * BUS].reshape(-1, BUS)
        return by_bus if np.isfinite(out[0, 0]) else np.full(by_bus.shape, np.nan)

    def _workspace(self, inputs: int) -> tuple[Floats, Floats]:
        size = (len(self.circuit.parent) + 1) * BUS
        size += len(self.controls.table) * CONTROL if self.controls else 0
        block = np.empty(size + inputs * LANES + 8)
        aligned = block[-block.ctypes.data % 64 // 8 :]  # vector loads want whole cache lines
        return aligned[:size], aligned[size : size + inputs * LANES].reshape(inputs, LANES)

    def _solve(
        self, kw: Floats, values: Floats, limits: Floats, rows: int, jobs: int | None
    ) -> Floats:
        kw, values = np.ascontiguousarray(kw, float), np.ascontiguousarray(values, float)
        out = np.full((rows, len(values) * len(kw)), np.nan)

        def work(start: int, stop: int) -> None:
            scratch, inputs = self._workspace(values.shape[1] + kw.shape[1])
            solve(
                self.circuit, self.controls, kw, values, limits, start, stop, scratch, inputs, out
            )

        grain = LANES * (1 + _BUS_FLOWS_A_THREAD // (LANES * len(self.circuit.parent)))
        run_rows(work, out.shape[1], jobs, grain)
        return out.reshape(rows, len(values), len(kw))
