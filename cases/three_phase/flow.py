"""OpenDSS's solution of a case's circuit, in the case's own buses, branches and ratings."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..case import Case
from ..circuit import CIRCUIT_FILE, mismatch, stored_delta_kv
from ..errors import InputError, Issue, first_few
from ..importers.opendss.balanced import PHASES, ROOT3, kva_per_amp
from ..importers.opendss.child import is_installed
from .engine import Engine
from .wiring import connections, gauges


def why_unsolvable(case: Case) -> Issue | None:
    """What keeps OpenDSS from solving this case, if anything."""
    if not case.circuit:
        problem = f"the case holds no OpenDSS circuit ({CIRCUIT_FILE})"
        return Issue(problem, "`dgsite import` makes a case that does from an OpenDSS model.")
    if problem := mismatch(case):
        return Issue(problem, "Make such changes in the OpenDSS model, and import it again.")
    if not is_installed():
        fix = 'In the dgsite source folder, run: pip install ".[opendss]"'
        return Issue("the extra dgsite[opendss] is not installed", fix)
    return None


@dataclass(frozen=True)
class Solution:
    """NaN throughout where the flow does not converge."""

    voltage_pu: Floats
    """By gauge: a phase to neutral, or on a three-wire bus a pair of phases."""
    loading: Floats
    """By series element: its worst phase over its share of the branch's rating."""
    export_kw: Floats
    """By source."""
    loss_kw: float
    settled: bool = True
    """Whether the controls came to rest."""


class ThreePhaseFlow:
    """Set a `condition`, then `solve` it with any units."""

    def __init__(self, case: Case) -> None:
        if issue := why_unsolvable(case):
            raise InputError(issue)
        self._case, self._engine = case, Engine(case.circuit)
        self.close = self._engine.close
        layout, index = self._engine("layout"), case.network.index
        self._kv = case.buses.set_index("bus")["kv"].fillna(case.settings.kv).to_dict()
        self._nodes, self._delta_kv = layout["nodes"], stored_delta_kv(case)
        self.buses = self._nodes.keys() & index.keys()
        """Those that take a unit. A transformer's star point, for one, does not."""
        self.tap_step_pu: float = layout["tap_step_pu"]
        kept = [
            (bus, *pair)
            for bus, nodes in self._nodes.items()
            if bus in index
            for pair in gauges(nodes, bus in self._delta_kv)
        ]
        self._engine("measure", kept)
        self._base_v = 1000 * np.array(
            [self._delta_kv[bus] if b in PHASES else self._kv[bus] / ROOT3 for bus, _, b in kept]
        )
        self.gauge_names = [f"{bus} phase {a}" + f"-{b}" * (b in PHASES) for bus, a, b in kept]
        self.gauge_bus: Ints = case.network.positions([bus for bus, *_ in kept])
        self._rate(layout["series"])
        at = [source.bus for source in case.settings.sources]
        self._by_source = np.array([[bus == own for bus in layout["sources"]] for own in at], float)

    def _rate(self, series: dict[str, tuple[list[str], int, float]]) -> None:
        """A branch's rating is shared by its elements as their own ratings are."""
        case, between = self._case, defaultdict(list)
        for number, (name, (buses, wires, rating)) in enumerate(series.items()):
            kv = self._kv.get(buses[0], 0.0)
            delta = math.isclose(self._delta_kv.get(buses[0], 0.0), kv, rel_tol=1e-6)
            kva = rating * kva_per_amp(wires, kv, delta) if wires else rating
            between[frozenset(buses)].append((number, name, kva))
        rows = []
        fed = np.flatnonzero(case.network.parent >= 0)
        branches = case.branches.iloc[case.network.branch[fed]]
        for bus, name, rating_kva in zip(fed, branches["id"], branches["rating_kva"], strict=True):
            if rating_kva > 0 and name in series:
                group = between[frozenset(series[name][0])]
                share = sum(kva for *_, kva in group) / rating_kva
                rows += [(number, own, bus, share) for number, own, _ in group]
        self._elements = np.array([row[0] for row in rows], dtype=np.int64)
        self.element_names: list[str] = [row[1] for row in rows]
        self.element_bus: Ints = np.array([row[2] for row in rows], dtype=np.int64)
        self._share = np.array([row[3] for row in rows], dtype=float)

    def condition(self, load_kw: Floats, load_kvar: Floats, off: dict[str, bool]) -> None:
        """Each load's demand, and the buses at which installed units are off: all of them if
        true, or else the PV, wind and batteries."""
        demand = np.column_stack([load_kw, load_kvar]).tolist()
        self._engine("condition", dict(zip(self._case.loads["id"], demand, strict=True)), off)

    def solve(self, units: dict[str, complex]) -> Solution:
        """With a unit of this kW + j kvar at each of some buses."""
        if strange := sorted(units.keys() - self.buses):
            problem = f"it has no bus {first_few(strange)}"
            raise InputError(Issue(problem, "Put the unit on a real bus.", CIRCUIT_FILE))
        sent = {}
        for bus, kva in units.items():
            kv = self._delta_kv.get(bus, self._kv[bus])
            sent[bus] = kva.real, kva.imag, connections(self._nodes[bus], bus in self._delta_kv, kv)
        found = self._engine("solve", sent)
        if not found["converged"]:
            sizes = len(self._base_v), len(self._elements), len(self._by_source)
            voltage, loading, export = (np.full(size, np.nan) for size in sizes)
            return Solution(voltage, loading, export, math.nan)
        return Solution(
            np.array(found["volts"]) / self._base_v,
            np.array(found["loading"])[self._elements] * self._share,
            self._by_source @ found["export_kw"],
            found["loss_kw"],
            found["settled"],
        )
