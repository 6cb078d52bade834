"""Losses, voltages and loading as formulas."""

from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats
from ..power_flow.equivalent import equivalent
from ..power_flow.network import PowerFlow
from ..power_flow.solver import MAX_LOADING, MAX_VOLTAGE, MIN_VOLTAGE
from ..states.series import States
from .formula import Detail, Formula, Reading, Term

_FLOWS_AT_ONCE, _STATE_US = 2**20, 0.1


class Peak:
    """The network at peak load, with every running unit at its rating."""

    def __init__(self, flow: PowerFlow) -> None:
        circuit = flow.circuit
        self.flow = flow
        self.state = state = np.ones((1, 1 + max([*circuit.load_series, *circuit.unit_series])))
        self.loss = Formula.of(Term(lambda kw, j: flow.losses_kw(kw, state, j)[0], flow.work_us))
        self.min_voltage, self.max_voltage, self.max_loading = map(
            self._row, (MIN_VOLTAGE, MAX_VOLTAGE, MAX_LOADING)
        )

    def _row(self, row: int) -> Formula:
        flow, state = self.flow, self.state
        return Formula.of(
            Term(lambda kw, j: flow.results(kw, state, None, j)[row, 0], flow.work_us)
        )


def energy_loss(flow: PowerFlow, states: States, year_h: float) -> Formula:
    """kWh a year = hours × Σ over states of probability × the loss in kW."""
    return Formula.of(_MeanLoss(flow, states)) * year_h


@dataclass(frozen=True)
class _MeanLoss:
    flow: PowerFlow
    states: States

    def read(self, reading: Reading) -> float:
        return self._term(self.flow).read(reading)

    def compiled(self, detail: Detail) -> Term:
        """The quick model of a large feeder is a small equivalent, set right with no plan."""
        flow, none = self.flow, self.flow.circuit.unit_kw[None, :0]
        typical = np.sqrt(self.states.weight @ self.states.values**2)
        term = self._term(flow)
        if detail.reduced and (small := equivalent(flow, typical)):
            apart_kw = float((term.score(none, 1) - self._term(small).score(none, 1))[0])
            term = self._term(small, apart_kw) if np.isfinite(apart_kw) else term
        return term.blind_to(flow.circuit.unit_scale == 0)

    def _term(self, flow: PowerFlow, more_kw: float = 0.0) -> Term:
        states = self.states

        def score(kw: Floats, jobs: int | None) -> Floats:
            mean_kw, rows = np.empty(len(kw)), 1 + _FLOWS_AT_ONCE // len(states)
            for start in range(0, len(kw), rows):
                losses_kw = flow.losses_kw(kw[start : start + rows], states.values, jobs).T.copy()
                mean_kw[start : start + rows] = np.einsum("ij,j->i", losses_kw, states.weight)
            return mean_kw + more_kw

        return Term(score, (flow.work_us + _STATE_US) * len(states))
