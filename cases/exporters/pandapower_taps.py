"""Regulators in a pandapower network, whose own controllers know no line-drop compensation."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..case import Case

_STEP = 0.00625
_ROUNDS, _TOLERANCE_PU = 50, 1e-7


def start_at_no_load(pp: Any, net: Any, case: Case, branches: pd.DataFrame) -> None:
    """From a flat start, Newton's method fails on a regulator of almost no impedance."""
    network, tap_pu = case.network, branches["tap_pu"].reindex(case.branches.index)
    steps = np.log(network.at_buses(tap_pu, 1.0)) * (1 - 2 * network.flipped)
    source_pu = np.array([source.voltage_pu for source in case.settings.sources])
    vm_pu = source_pu[network.source] * np.exp(network.sum_above(steps))
    start = {"vm_pu": vm_pu, "va_degree": 0.0, "p_mw": math.nan, "q_mvar": math.nan}
    net["res_bus"] = pd.DataFrame(start, index=net.bus.index)
    pp.set_user_pf_options(net, init="results")


def add_regulators(pp: Any, net: Any, case: Case, branches: pd.DataFrame) -> None:
    """Give each a tap changer, at the position that it takes in this load, and a controller.

    Where it compensates a drop or senses another bus, the controller holds its output of this load.
    """
    network, units = case.network, branches[branches["transforms"]]
    units = units.assign(trafo=net.trafo.index, at=units["far"].map(network.index))
    units = units[units["regulates"]].sort_values("at")
    # The tap is on the `from_bus` side, so that the impedance stays as it is on the other.
    ends = {"tap_min": "max_tap_pu", "tap_max": "min_tap_pu"}
    cells = {key: (units["tap_pu"] / units[end] - 1) / _STEP for key, end in ends.items()}
    cells |= {"tap_pos": 0.0, "tap_neutral": 0.0, "tap_step_percent": 100 * _STEP}
    cells |= {"tap_side": "hv", "tap_changer_type": "Ratio"}
    for key, values in cells.items():
        net.trafo[key] = pd.Series(values, units.index).set_axis(units["trafo"])
    try:
        _settle(pp, net, case, units)
        solved = True
    except pp.LoadflowNotConverged:
        net.trafo.loc[units["trafo"], "tap_pos"], solved = 0.0, False
        start_at_no_load(pp, net, case, branches)
    for row in units.itertuples():
        plain = row.sensed == row.far and not (row.ldc_r_ohm or row.ldc_x_ohm)
        set_pu = net.res_bus["vm_pu"].iloc[row.at] if solved and not plain else row.regulated_pu
        side = "lv" if row.far == row.to_bus else "hv"
        pp.control.ContinuousTapControl(net, row.trafo, float(set_pu), tol=1e-4, side=side)


def _settle(pp: Any, net: Any, case: Case, units: pd.DataFrame) -> None:
    """Solve, and move each tap by what those nearer the source leave it to do, until none moves."""
    network, trafo = case.network, net.trafo
    for _ in range(_ROUNDS):
        pp.runpp(net, numba=False)
        vm_pu, moved = net.res_bus["vm_pu"].to_numpy(), np.ones(len(net.bus))
        for row in units.itertuples():
            side, power = ("lv", -1) if row.far == row.to_bus else ("hv", 1)
            drawn_mva = complex(*net.res_trafo.loc[row.trafo, [f"p_{side}_mw", f"q_{side}_mvar"]])
            z_pu = complex(row.ldc_r_ohm, row.ldc_x_ohm) / net.bus["vn_kv"].iloc[row.at] ** 2
            drop_pu = -z_pu * drawn_mva.conjugate() / vm_pu[row.at]
            sensed_pu = abs(vm_pu[network.index[row.sensed]] - drop_pu) * moved[row.at]
            before = 1 + _STEP * trafo.at[row.trafo, "tap_pos"]
            wanted = (before * (row.regulated_pu / sensed_pu) ** power - 1) / _STEP
            position = np.clip(wanted, *trafo.loc[row.trafo, ["tap_min", "tap_max"]])
            trafo.at[row.trafo, "tap_pos"] = position
            moved[row.at : network.end[row.at]] *= ((1 + _STEP * position) / before) ** power
        net.res_bus["vm_pu"] = vm_pu * moved
        if abs(moved - 1).max() < _TOLERANCE_PU:
            break
