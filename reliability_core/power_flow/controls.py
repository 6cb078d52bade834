"""Regulators and switched capacitors as the table that the solver reads."""

from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case

SET, LEAST, MOST, FLIPPED, LDC_R, LDC_X, SENSED, BANK_KVAR, BANK_ON_KW = range(9)
"""The squared set point, or 0; the squared ratio's range, over that at `tap_pu`; whether the tap
is past the impedance; the compensator; how many buses on it senses; the bank and its threshold."""
_ROUNDING = 1e-9


class Controls(NamedTuple):
    """A row for each bus that has a bank, or a regulator on the branch that feeds it."""

    row: Ints
    """By bus, like the next: its row, or -1."""
    root: Ints
    """Its source's bus."""
    table: Floats

    def of_tree(self, inside: Bools) -> "Controls":
        """Those of one source, with its buses counted from it."""
        return Controls(self.row[inside], np.zeros_like(self.root[inside]), self.table)

    def thresholds_kw(self) -> Floats:
        """The loads at which a bank is just on, rising."""
        rows = self.table[self.row[self.row >= 0]]
        return np.asarray(np.unique(rows[rows[:, BANK_KVAR] > 0, BANK_ON_KW]) * (1 + _ROUNDING))


def case_controls(case: Case, kv: Floats, bank_kvar: Floats, on_kw: Floats) -> Controls | None:
    """None where there are none, which leaves their code out of the compiled solver."""
    network, branches = case.network, case.branches
    set_pu = network.at_buses(branches["regulated_pu"].fillna(0))
    bus = np.flatnonzero((set_pu > 0) | (bank_kvar > 0))
    if not len(bus):
        return None
    row, table = np.full(len(kv), -1), np.zeros((len(bus), BANK_ON_KW + 1))
    row[bus] = np.arange(len(bus))

    def given(column: str) -> Floats:
        return np.asarray(network.at_buses(branches[column], 1.0)[bus])

    flipped, base = network.flipped[bus], kv[bus] ** 2 * 1000
    ends = np.array([given("min_tap_pu"), given("max_tap_pu")]) / given("tap_pu")
    table[:, LEAST], table[:, MOST] = np.where(flipped, 1 / ends[::-1], ends) ** 2
    table[:, SET], table[:, FLIPPED] = set_pu[bus] ** 2, flipped
    table[:, LDC_R], table[:, LDC_X] = given("ldc_r_ohm") / base, given("ldc_x_ohm") / base
    names = branches["regulated_bus"].to_numpy()[network.branch[bus]]
    for own, (at, name) in enumerate(zip(bus, names, strict=True)):
        table[own, SENSED] = network.index[name] - at if name and set_pu[at] else 0
    table[:, BANK_KVAR], table[:, BANK_ON_KW] = bank_kvar[bus], on_kw[bus] * (1 - _ROUNDING)
    return Controls(row, np.flatnonzero(network.parent < 0)[network.source], table)
