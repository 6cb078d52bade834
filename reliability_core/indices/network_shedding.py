"""The load that must be shed to keep voltage and line limits, as the load-state study counts it."""

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from dgsite.cases.case import Case
from .._numba.kernels import kernel
from ..components.shedding import COVERED, unserved_share
from ..islands.table import Setting
from ..power_flow.network import PowerFlow, bus_values
from ..power_flow.solver import EXCESS
from ..power_flow.trees import squared_limits, transformers_up, tree_flow
from ..states.series import States, distinct_rows
from ..statistics.outages import every_outage
from .supply import source_losses_kw

ENUMERATED_UNITS = 6
_HALVINGS = 20
"""These find the load to a millionth."""
_CHUNK = 100_000


class NetworkShedding:
    """One source's tree in one year, with no branch out.

    In a state, N is the most kW that can be served, highest priority first and pro rata within
    a priority, while the AC power flow converges with no bus below its voltage limit and no
    branch over its rating. With k transformers up the supply serves S_k, as in `Supply`, so

        kWh a year = hours × Σ over states and k of probability × max(0, S_k − N)

    Units send all that they can; batteries are idle. Shedding relieves neither a high voltage
    nor a branch that exports, so those are not checked.
    """

    def __init__(self, case: Case, setting: Setting, source: int, jobs: int | None = 1) -> None:
        self._case, self._setting, self._source, self._jobs = case, setting, source, jobs
        loads, units, inside = setting.loads, setting.units, case.network.source == source
        kw = units.kw * units.in_service(setting.year) * inside[units.bus] * ~units.battery
        rate = units.outage_rate
        used = np.argsort(-rate * (1 - rate) * kw**2, kind="stable")
        self._used = used = used[(kw * (1 - rate) > 0)[used]]
        self._unit_kw, self._rate = kw[used], rate[used]
        self.averaged = max(0, int(np.count_nonzero(self._rate)) - ENUMERATED_UNITS)
        """How many of the units that can fail, those that vary least, send their mean output."""
        self.incurable = False
        """Whether some state broke a limit even with no load. Such a state sheds nothing."""

        flow, kinds = PowerFlow(case, loads, units, setting.year), len(loads.kind_series)
        flow.circuit = flow.circuit._replace(load_series=loads.kind)
        kvar_per_kw = flow.circuit.unit_kvar_per_kw[used]
        self._flow = tree_flow(flow, inside, np.arange(kinds), units.bus[used], kvar_per_kw)
        self._kind_kw = np.bincount(loads.kind, loads.kw * inside[loads.bus], kinds)
        self._limits = squared_limits(case, int(inside.sum()))
        self._limits[1] = np.inf
        controls = self._flow.controls
        self._bank_on_kw = controls.thresholds_kw().tolist() if controls else []

        # The branches that export might overload, and what each input adds to their export.
        at_bus = np.zeros((loads.bus_count, len(used)))
        at_bus[units.bus[used], np.arange(len(used))] = 1
        kvar = np.bincount(loads.bus, np.abs(flow.circuit.load_kvar), loads.bus_count)
        kvar *= setting.series.values[:, loads.kind_series].max()
        shunt_kvar = abs(flow.circuit.shunt_kvar) + bus_values(case, "switched_kvar", 0.0)
        own = np.column_stack([-loads.by_bus(loads.kw), at_bus, kvar + shunt_kvar])
        below = case.network.sum_below(own)[inside]
        highest = setting.series.values.max(axis=0)[units.series[used]].clip(min=1)
        sent_kva = below[:, kinds:-1] @ (self._unit_kw * highest * np.hypot(1, kvar_per_kw))
        loading = (sent_kva + below[:, -1]) ** 2 * self._flow.circuit.per_rating
        near = loading > self._limits[2] * min(self._limits[0, 0], 1.0) / 1.5
        self._exporters = np.flatnonzero((sent_kva > 0) & near)
        self._export = below[self._exporters, :-1].T

    def kwh_per_yr(self, states: States) -> float:
        """The energy shed beyond what the supply shortfall sheds."""
        setting, stated = self._setting, self._case.settings.sources[self._source]
        loads, units = setting.loads, setting.units
        states = states.merged(np.union1d(loads.kind_series, units.series[self._used]).tolist())
        profile = states.values[:, loads.kind_series]
        demand_kw, total_kw = profile @ self._kind_kw, 0.0
        losses_kw = np.zeros(len(states))
        if stated.transformer_kw is not None:
            found_kw = source_losses_kw(
                self._case, loads, states.values, self._source, setting.year
            )
            losses_kw = np.nan_to_num(found_kw)
        listed = np.arange(len(self._rate)) < ENUMERATED_UNITS
        up, chances = every_outage(self._rate * listed)
        for chance, share in zip(
            chances.tolist(), np.where(listed, up, 1 - self._rate), strict=True
        ):
            sent_kw = states.values[:, units.series[self._used]] * self._unit_kw * share
            first, row = distinct_rows(np.hstack([profile, sent_kw]))
            chunks = np.array_split(first, 1 + len(first) // _CHUNK)
            served_kw = np.concatenate([self._most_kw(profile[i], sent_kw[i]) for i in chunks])[row]
            holds = setting.islanding and share[units.forming[self._used]].any()
            for count, chance_up in enumerate(transformers_up(stated)):
                firm_kw = np.inf if stated.transformer_kw is None else count * stated.transformer_kw
                if chance_up and (firm_kw or holds):
                    supplied_kw = np.minimum(demand_kw, firm_kw + sent_kw.sum(axis=1) - losses_kw)
                    shed_kw = (supplied_kw - served_kw) * (served_kw < supplied_kw * COVERED)
                    total_kw += chance * chance_up * float(states.weight @ shed_kw)
        return total_kw * setting.series.year_h

    def _most_kw(self, profile: Floats, sent_kw: Floats) -> Floats:
        """N for each state, by bisection."""
        priority, kind_kw = self._setting.loads.kind_priority, profile * self._kind_kw
        ahead_kw = kind_kw @ (priority[:, None] > priority)
        class_kw = kind_kw @ (priority[:, None] == priority)

        def keeps(rows: Ints, kw: Floats) -> Bools:
            served = profile[rows]
            _shed(served, kw[:, None] - ahead_kw[rows], class_kw[rows])
            return self._keeps(np.hstack([served, sent_kw[rows]]))

        most_kw = profile @ self._kind_kw
        rows = np.flatnonzero(~self._keeps(np.hstack([profile, sent_kw])))
        low, high = np.zeros(len(rows)), most_kw[rows]
        # A bank that comes on can restore the limits, so start from the last one that does.
        for on_kw in self._bank_on_kw if len(rows) else ():
            low[keeps(rows, np.minimum(on_kw, high)) & (on_kw < high)] = on_kw
        for _ in range(_HALVINGS if len(rows) else 0):
            middle = (low + high) / 2
            kept = keeps(rows, middle)
            low, high = np.where(kept, middle, low), np.where(kept, high, middle)
        cured = low > 0
        if not cured.all():
            cured[~cured] = keeps(rows[~cured], low[~cured])
        self.incurable |= not cured.all()
        most_kw[rows[cured]] = ((low + high) / 2)[cured]
        return np.asarray(most_kw)

    def _keeps(self, inputs: Floats) -> Bools:
        """Whether the limits hold, for rows of each kind's share and then each unit's kW."""
        every, kept = np.ones((1, len(self._used))), np.zeros(len(inputs), dtype=bool)
        exports = inputs @ self._export > 0
        first, pattern = distinct_rows(np.packbits(exports, axis=1).astype(float))
        for number, row in enumerate(first):
            limits, rows = self._limits.copy(), pattern == number
            limits[2, self._exporters[exports[row]]] = np.inf
            found = self._flow.results(every, inputs[rows], limits, self._jobs)
            kept[rows] = found[EXCESS, :, 0] == 0
        return kept


@kernel(lean=True)
def _shed(profile: Floats, left_kw: Floats, class_kw: Floats) -> None:
    """Cut states × kinds of profile down to what is served."""
    for row in range(len(profile)):
        for kind in range(profile.shape[1]):
            profile[row, kind] *= 1 - unserved_share(left_kw[row, kind], class_kw[row, kind], False)
