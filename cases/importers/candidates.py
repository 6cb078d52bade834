"""Assumed candidate sites, spread over the feeder by load."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..network import Network
from .feeder import Feeder

TECHNOLOGIES: tuple[str, ...] = ("gas", "diesel", "pv", "wind", "battery")
MAX_SITES = 50
SMALL_TECHNOLOGIES, SMALL_SITES, SMALL_KW = ("diesel", "pv", "battery"), 10, 100.0
"""For buses of one or two phases, where a larger unit would unbalance the feeder."""
STEPS_IN_PEAK = 100
LEAST_STEPS = 5
TIMES_LOAD_BELOW = 3


def main_kv(feeder: Feeder, network: Network, below_kw: Floats) -> float:
    """The voltage level that carries the most kW × km."""
    carried: dict[float, float] = defaultdict(float)
    for bus in np.flatnonzero(network.parent >= 0).tolist():
        km = feeder.branches[network.branch[bus]].length_km or 1e-9
        carried[feeder.buses[network.buses[bus]].kv] += km * below_kw[bus]
    return max(carried, key=carried.__getitem__, default=feeder.buses[network.buses[0]].kv)


def assume_candidates(
    feeder: Feeder, network: Network, own_kw: Floats, below_kw: Floats, kv: float
) -> list[dict[str, Any]]:
    """Up to `MAX_SITES` primary buses: every technology on three phases, small units on fewer."""
    level = np.array([feeder.buses[bus].kv for bus in network.buses])
    primary = (network.parent >= 0) & (below_kw > 0) & (level < 1.2 * kv) & (level > kv / 1.2)
    if not primary.any():
        primary = below_kw > 0
    phases = network.at_buses([len(branch.phases) for branch in feeder.branches], 3)
    whole, partial = primary & (phases >= 3), primary & (phases < 3)
    small = _spread(network, own_kw, partial, max(SMALL_SITES, MAX_SITES * (not whole.any())))
    large = _spread(network, own_kw, whole, MAX_SITES - len(small))
    peak_kw = float(own_kw.sum())
    usual_kw = _round_figure(peak_kw / STEPS_IN_PEAK)
    rows = []
    for site in sorted([*large, *small]):
        names, step_kw, top_kw = TECHNOLOGIES, usual_kw, peak_kw
        if site in small:
            names, top_kw = SMALL_TECHNOLOGIES, min(peak_kw, SMALL_KW)
            step_kw = min(usual_kw, SMALL_KW / LEAST_STEPS)
        most_kw = min(top_kw, max(LEAST_STEPS * step_kw, TIMES_LOAD_BELOW * below_kw[site]))
        sizes = {"step_kw": step_kw, "max_kw": math.ceil(most_kw / step_kw) * step_kw}
        rows += [{"bus": network.buses[site], "technology": name, **sizes} for name in names]
    parts = [
        f"every technology at {len(large)} three-phase primary buses, in steps of {usual_kw:g} kW, "
        f"up to {TIMES_LOAD_BELOW} times the load below the bus",
        f"diesel, PV and batteries of up to {SMALL_KW:g} kW at {len(small)} with fewer phases",
    ]
    used = [part for part, sites in zip(parts, (large, small), strict=True) if sites]
    feeder.assumed.append(f"Candidates: {'; '.join(used)}.")
    return rows


def _spread(network: Network, own_kw: Floats, allowed: Bools, most: int) -> list[int]:
    """Cut the trees into parts of about equal load, and take the top bus of each."""
    if allowed.sum() <= most:
        return [int(bus) for bus in np.flatnonzero(allowed)]
    parent, usable = network.parent.tolist(), allowed.tolist()

    def tops(part_kw: float) -> list[int]:
        gathered, found = [*own_kw.tolist(), 0.0], []
        for bus in reversed(range(len(parent))):
            if usable[bus] and gathered[bus] >= part_kw:
                found.append(bus)
            else:
                gathered[parent[bus]] += gathered[bus]
        return found[::-1]

    low, high = 0.0, float(own_kw.sum())
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if len(tops(middle)) > most else (low, middle)
    # Equal loads make the count jump, so thin out the denser choice instead.
    sparse, dense = tops(high), tops(low)
    if len(sparse) >= 0.8 * most or len(dense) <= most or (not low and sparse):
        return sparse
    return [dense[i] for i in np.linspace(0, len(dense) - 1, most).round().astype(int)]


def _round_figure(value: float) -> float:
    """The nearest of 1, 2, 5, 10, 20, ... on a logarithmic scale."""
    decade = 10.0 ** math.floor(math.log10(value))
    return min((m * decade for m in (1, 2, 5, 10)), key=lambda x: abs(math.log(x / value)))
