"""Other ways to the same answers: power-grid-model, and NumPy."""

from itertools import product

import numpy as np
import power_grid_model as pgm
from scipy import sparse

from dgsite.hazard_models.weather.series import case_series
from dgsite.reliability_core.components.loads import case_loads
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.topology.restoration import restoration

PGM_METHODS = ("iterative_current", "newton_raphson")
_PGM_TOLERANCE = 1e-6
"""The loosest power of ten that keeps its losses within 0.002 kW."""


def pgm_losses(case, method, threads=1):
    """A function from plans × candidates to loss in kW, by one columnar batch call."""
    network, closed = case.network, case.branches[~case.branches["normally_open"]]
    ids = iter(range(10**6))

    def table(name, count, **columns):
        rows = pgm.initialize_array("input", name, count)
        for column, values in {"id": [next(ids) for _ in rows], **columns}.items():
            rows[column] = values
        return rows

    data = {"node": table("node", len(network.buses), u_rated=case.settings.kv * 1e3)}
    ends = {f"{end}_node": network.positions(closed[f"{end}_bus"]) for end in ("from", "to")}
    impedance = {"r1": closed["r_ohm"], "x1": closed["x_ohm"], "c1": 0, "tan1": 0}
    data["line"] = table("line", len(closed), from_status=1, to_status=1, **ends, **impedance)
    data["source"] = table("source", 1, node=0, status=1, u_ref=1, sk=1e18)
    for name, rows, kw, kvar in (
        ("sym_load", case.loads, case.loads["peak_kw"], case.loads["peak_kvar"]),
        ("sym_gen", case.candidates, 0, 0),
    ):
        power = {"p_specified": kw * 1e3, "q_specified": kvar * 1e3}
        at = network.positions(rows["bus"])
        data[name] = table(name, len(rows), node=at, status=1, type=0, **power)
    model = pgm.PowerGridModel(data)

    def losses_kw(kw):
        found = model.calculate_power_flow(
            update_data={"sym_gen": {"p_specified": np.ascontiguousarray(kw * 1e3)}},
            calculation_method=pgm.CalculationMethod[method],
            error_tolerance=_PGM_TOLERANCE,
            threading=threads if threads > 1 else -1,
            output_component_types={"line": ["p_from", "p_to"]},
        )["line"]
        return (found["p_from"].sum(axis=1) + found["p_to"].sum(axis=1)) / 1e3

    return losses_kw


class NumpyWalk:
    """Energy not served, from every island of every scenario or fault, for one plan at a time.

    Which buses form each island, and its load, are worked out beforehand and not timed.
    """

    def __init__(self, case, buses, hours, values, by_priority):
        loads, self.units = case_loads(case), case_units(case, case.candidates.assign(kw=0.0))
        self.holds, self.hours = buses[:, self.units.bus].toarray(), hours
        self.output = values[:, self.units.series].T
        by_kind = buses @ loads.by_bus(loads.kw)
        priorities = np.unique(loads.kind_priority)[::-1]
        self.weights = priorities if by_priority else np.ones(len(priorities))
        self.demand = [
            by_kind[:, loads.kind_priority == p]
            @ values[:, loads.kind_series[loads.kind_priority == p]].T
            for p in priorities
        ]
        self.unsupplied = hours @ sum(
            w * kw.mean(axis=1) for w, kw in zip(self.weights, self.demand, strict=True)
        )

    def __call__(self, kw):
        rate, total = self.units.outage_rate, self.unsupplied
        uncertain = np.flatnonzero((kw > 0) & (rate > 0))
        for down in map(np.array, product([False, True], repeat=len(uncertain))):
            up_kw = kw.copy()
            up_kw[uncertain[down.astype(bool)]] = 0
            chance = np.where(down, rate[uncertain], 1 - rate[uncertain]).prod()
            live = self.holds @ (up_kw * self.units.forming) > 0
            left = (self.holds[live] * up_kw) @ self.output
            for weight, demand in zip(self.weights, self.demand, strict=True):
                served = np.minimum(left, demand[live])
                left -= served
                total -= chance * weight * self.hours[live] @ served.mean(axis=1)
        return total


def numpy_storm_ens(case, damage):
    """Weighted storm ENS on the given scenarios, for one event on a feeder with no ties."""
    network, (event,) = case.network, case.settings.events
    failed = damage.failed.toarray()
    top = np.zeros((len(failed), len(network.buses)), dtype=int)
    for bus, above in list(enumerate(network.parent))[1:]:
        top[:, bus] = np.where(failed[:, bus], bus, top[:, above])
    scenario, bus = np.nonzero(top)
    keys, island = np.unique(scenario * top.shape[1] + top[scenario, bus], return_inverse=True)
    buses = sparse.csr_array((np.ones(len(bus)), (island, bus)))
    hours = damage.probability[keys // top.shape[1]] * event.duration_h
    values = case_series(case).values[int(event.start_hour) :][: int(event.duration_h)]
    return NumpyWalk(case, buses, hours, values, by_priority=True)


def numpy_eens_saved(case):
    """What a plan takes off EENS, from the islands that each branch's fault leaves."""
    found, rates = restoration(case, timed=False), case.branches["failure_rate_per_yr"].to_numpy()
    stays = found.island_h[found.of_branch].tocoo()
    buses = found.shapes.members(np.arange(len(case.network.buses)))[stays.col]
    walk = NumpyWalk(case, buses, rates[stays.row] * stays.data, case_series(case).values, False)
    return lambda kw: walk.unsupplied - walk(kw)
