"""The AC power flow kernel: a backward and forward sweep on many flows side by side.

It solves the exact branch-flow equations of a radial network (Baran and Wu, 1989) for the squared
voltage v and the squared current ℓ. Flows are the innermost loop, so that LLVM vectorises it.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import float64
from numba.extending import intrinsic

from cases.arrays import Floats, Ints
from reliability_core.kernels import inner_kernel, lean_kernel

LANES = 32
TOLERANCE = 2e-7
"""On the change in any squared per-unit voltage in one sweep."""
TOLERANCE_LOSS_KW = 250.0
"""Above this loss the tolerance shrinks in proportion, which keeps the loss right to a watt."""
MAX_SWEEPS = 200

# Each bus has these fields, each LANES long, in one flat array. Constant offsets let the
# compiler see that they do not overlap.
LOAD_P, LOAD_Q, FLOW_P, FLOW_Q, VOLTAGE, CURRENT = (field * LANES for field in range(6))
BUS = 6 * LANES
# One more block, after the last bus, holds a value for each lane.
_LOSS, _CHANGE, _DONE, _LOWEST, _HIGHEST, _LOADING = (field * LANES for field in range(6))
LOSS_KW, MIN_VOLTAGE, MAX_VOLTAGE, MAX_LOADING, EXCESS = range(5)


class Circuit(NamedTuple):
    """By bus, in kW, kvar and per-unit voltage. Each bus holds the branch from its parent."""

    parent: Ints
    r: Floats
    x: Floats
    ratio: Floats
    """The squared tap ratio; at a source, the squared voltage."""
    shunt_kw: Floats
    shunt_kvar: Floats
    per_rating: Floats
    """1 / rating², or 0."""
    load_bus: Ints
    load_series: Ints
    load_kw: Floats
    load_kvar: Floats
    unit_bus: Ints
    unit_series: Ints
    unit_kw: Floats
    unit_scale: Floats
    unit_kvar_per_kw: Floats


@intrinsic  # type: ignore[untyped-decorator]
def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """`a × b + c`. Left to choose which of two products to fuse, LLVM chooses differently from
    lane to lane, and a plan's last digit then depends on its place in the batch."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3)
        )
        return builder.call(function, arguments)

    return float64(float64, float64, float64), emit


@lean_kernel
def solve(
    circuit: Circuit,
    kw: Floats,
    values: Floats,
    limits: Floats,
    start: int,
    stop: int,
    work: Floats,
    lane_values: Floats,
    out: Floats,
) -> None:
    """Solve flows `start` to `stop`; flow f is plan `f % plans` in state `f // plans`.

    `out` is results × flows; with one row it gets the loss alone. A flow that does not converge
    gets NaN. Each flow's result is taken when it converges, so its neighbours do not affect it.
    `limits` is 3 × buses: the least and most squared voltage and the most squared loading.
    """
    tail = len(circuit.parent) * BUS
    lanes = work[tail:]
    for first in range(start, stop, LANES):
        count = min(LANES, stop - first)
        _inject(circuit, kw, values, first, count, work, lane_values)
        for lane in range(LANES):
            lanes[_DONE + lane] = lane >= count
        left = count
        for _ in range(MAX_SWEEPS):
            _backward(circuit, work, lanes)
            _forward(circuit, work, lanes)
            measured = len(out) == 1
            for lane in range(count):
                if lanes[_DONE + lane] or TOLERANCE < lanes[_CHANGE + lane] < np.inf:
                    continue
                lanes[_DONE + lane] = 1.0
                left -= 1
                if not lanes[_CHANGE + lane] <= TOLERANCE:
                    continue
                out[LOSS_KW, first + lane] = lanes[_LOSS + lane]
                if not measured:
                    _measure(circuit, limits, work, lanes, lane_values[0])
                    measured = True
                if len(out) > 1:
                    out[MIN_VOLTAGE, first + lane] = np.sqrt(lanes[_LOWEST + lane])
                    out[MAX_VOLTAGE, first + lane] = np.sqrt(lanes[_HIGHEST + lane])
                    out[MAX_LOADING, first + lane] = np.sqrt(lanes[_LOADING + lane])
                    out[EXCESS, first + lane] = lane_values[0, lane]
            if not left:
                break


@inner_kernel
def _inject(
    circuit: Circuit,
    kw: Floats,
    values: Floats,
    first: int,
    count: int,
    work: Floats,
    lane_values: Floats,
) -> None:
    """Set each lane's net loads and a flat start. Spare lanes repeat the last flow."""
    plans = len(kw)
    for bus in range(len(circuit.parent)):
        own, above = work[bus * BUS :], circuit.parent[bus]
        voltage = circuit.ratio[bus] * (work[above * BUS + VOLTAGE] if above >= 0 else 1.0)
        for lane in range(LANES):
            own[LOAD_P + lane] = own[LOAD_Q + lane] = own[FLOW_P + lane] = own[FLOW_Q + lane] = 0.0
            own[VOLTAGE + lane] = voltage
    state, plan = divmod(first, plans)
    for lane in range(LANES):
        for series in range(values.shape[1]):
            lane_values[series, lane] = values[state, series]
        for unit in range(len(circuit.unit_bus)):
            size_kw = kw[plan, unit] if unit < kw.shape[1] else circuit.unit_kw[unit]
            if size_kw != 0:
                output_kw = (
                    size_kw * circuit.unit_scale[unit] * values[state, circuit.unit_series[unit]]
                )
                at = circuit.unit_bus[unit] * BUS + lane
                work[at + LOAD_P] -= output_kw
                work[at + LOAD_Q] -= output_kw * circuit.unit_kvar_per_kw[unit]
        if lane + 1 < count:
            plan += 1
            if plan == plans:
                state, plan = state + 1, 0
    for load in range(len(circuit.load_bus)):
        own, profile = work[circuit.load_bus[load] * BUS :], lane_values[circuit.load_series[load]]
        p, q = circuit.load_kw[load], circuit.load_kvar[load]
        for lane in range(LANES):
            own[LOAD_P + lane] += p * profile[lane]
            own[LOAD_Q + lane] += q * profile[lane]


@inner_kernel
def _backward(circuit: Circuit, work: Floats, lanes: Floats) -> None:
    """Sum power towards the sources; the flow fields end as the power into each branch."""
    for lane in range(LANES):
        lanes[_LOSS + lane] = 0.0
    for bus in range(len(circuit.parent) - 1, -1, -1):
        own, r, x = work[bus * BUS :], circuit.r[bus], circuit.x[bus]
        g, b = circuit.shunt_kw[bus], circuit.shunt_kvar[bus]
        for lane in range(LANES):
            v = own[VOLTAGE + lane]
            p = own[FLOW_P + lane] + own[LOAD_P + lane] + g * v
            q = own[FLOW_Q + lane] + own[LOAD_Q + lane] - b * v
            current = _fused(p, p, q * q) / v
            own[CURRENT + lane] = current
            own[FLOW_P + lane], own[FLOW_Q + lane] = p + r * current, q + x * current
        for lane in range(LANES):
            loss = _fused(r, own[CURRENT + lane], lanes[_LOSS + lane])
            lanes[_LOSS + lane] = _fused(g, own[VOLTAGE + lane], loss)
        if circuit.parent[bus] >= 0:
            above = work[circuit.parent[bus] * BUS :]
            for lane in range(2 * LANES):
                above[FLOW_P + lane] += own[FLOW_P + lane]


@inner_kernel
def _forward(circuit: Circuit, work: Floats, lanes: Floats) -> None:
    """Drop the voltage along each branch, and clear the flows for the next sweep."""
    for lane in range(LANES):
        lanes[_CHANGE + lane] = 0.0
    for bus in range(len(circuit.parent)):
        own = work[bus * BUS :]
        if circuit.parent[bus] >= 0:
            above, ratio = work[circuit.parent[bus] * BUS :], circuit.ratio[bus]
            r, x = circuit.r[bus], circuit.x[bus]
            z2 = r * r + x * x
            for lane in range(LANES):
                v = _fused(z2, own[CURRENT + lane], ratio * above[VOLTAGE + lane])
                v = _fused(-2 * x, own[FLOW_Q + lane], _fused(-2 * r, own[FLOW_P + lane], v))
                # Past 4 pu or at 0 the flow has collapsed; NaN lands here too.
                change = abs(v - own[VOLTAGE + lane]) if (v > 0) & (v < 16) else np.inf
                worst = lanes[_CHANGE + lane]
                lanes[_CHANGE + lane] = change if change > worst else worst
                own[VOLTAGE + lane] = v
        for lane in range(2 * LANES):
            own[FLOW_P + lane] = 0.0
    for lane in range(LANES):
        lanes[_CHANGE + lane] *= min(max(1.0, lanes[_LOSS + lane] * (1 / TOLERANCE_LOSS_KW)), 1e4)


@inner_kernel
def _measure(circuit: Circuit, limits: Floats, work: Floats, lanes: Floats, excess: Floats) -> None:
    """Each lane's extremes, and the sum of its excesses over the limits."""
    for lane in range(LANES):
        lanes[_LOWEST + lane], lanes[_HIGHEST + lane] = np.inf, 0.0
        lanes[_LOADING + lane] = excess[lane] = 0.0
    for bus in range(len(circuit.parent)):
        own, per_rating = work[bus * BUS :], circuit.per_rating[bus]
        low, high, most = limits[0, bus], limits[1, bus], limits[2, bus]
        for lane in range(LANES):
            v, loading = own[VOLTAGE + lane], own[CURRENT + lane] * per_rating
            lanes[_LOWEST + lane] = min(lanes[_LOWEST + lane], v)
            lanes[_HIGHEST + lane] = max(lanes[_HIGHEST + lane], v)
            lanes[_LOADING + lane] = max(lanes[_LOADING + lane], loading)
            excess[lane] += max(low - v, 0.0) + max(v - high, 0.0) + max(loading - most, 0.0)
