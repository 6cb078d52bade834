"""The capacity outage table of units of constant output, laid out for looking up a demand."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dgsite.cases.arrays import Floats, Ints
from .._numba.kernels import kernel
from ..statistics.outages import CHANNELS, FLOW, PROBABILITY, outage_states

Counts = NDArray[np.uint32]
MAX_LEVELS = 1 << 18
_FEW_UNITS, _FEW_LEVELS = 12, 8192
TIE_KW = 1e-6
"""Supply within this of demand covers it, so that rounding never loses load."""


class CapacityTable(NamedTuple):
    """Row i of `below` sums over the first i levels."""

    levels_kw: Floats
    """Rising, and closed by infinity."""
    below: Floats
    """Probability, probability × kW, and flow per hour."""
    cells_per_kw: float
    first: Ints
    """The number of levels below each cell of an even grid; empty where the levels are even."""
    exact: bool
    """False where close levels were merged to stay within `MAX_LEVELS`."""


def capacity_table(kw: Floats, outage_rate: Floats, repair_h: Floats) -> CapacityTable:
    """Convolve units of any sizes."""
    if _is_long(kw):
        return _remembered(np.array([kw, outage_rate, repair_h]).tobytes())
    return _convolved(kw, outage_rate, repair_h)


@lru_cache(maxsize=4)
def _remembered(units: bytes) -> CapacityTable:
    """A long table is slow to build, and root-finding asks for the same one again and again."""
    return _convolved(*np.frombuffer(units).reshape(3, -1))


def coarsened(kw: Floats) -> Floats:
    """Sizes on a grid that gives a short table, or as they are if they give one already."""
    if not _is_long(kw):
        return kw
    step_kw = math.ceil(kw.sum() / _FEW_LEVELS * 2000) / 1000
    return np.asarray((kw / step_kw).round() * step_kw)


def _is_long(kw: Floats) -> bool:
    return len(kw) > _FEW_UNITS and bool(kw.sum() > _FEW_LEVELS * _common_step_kw(kw))


def _convolved(kw: Floats, outage_rate: Floats, repair_h: Floats) -> CapacityTable:
    order = np.argsort(kw)  # small units first keep the table short for longest
    kw, outage_rate, repair_h = kw[order], outage_rate[order], repair_h[order]
    step_kw = _common_step_kw(kw)
    if step_kw and kw.sum() / step_kw < min(MAX_LEVELS, 8 * 2 ** min(len(kw), 20)):
        levels_kw, below = _on_grid(kw, outage_rate, repair_h, step_kw)
        return CapacityTable(levels_kw, below, 1 / step_kw, np.empty(0, dtype=np.int64), True)
    units = kw, np.zeros(len(kw), np.int64), outage_rate, repair_h, kw > 0
    states, exact = outage_states(units, 1, False, 2 * MAX_LEVELS, True)
    levels_kw, below = _summed(*states.T.take([CHANNELS, PROBABILITY, FLOW], axis=0))
    cells = 2 * len(levels_kw)
    cells_per_kw = cells / (kw.sum() + 1.0)
    first = np.searchsorted(levels_kw, np.arange(cells + 1) / cells_per_kw)
    return CapacityTable(levels_kw, below, cells_per_kw, first, exact)


@kernel
def count_below(
    counts: Counts, need_kw: Floats, levels_kw: Floats, cells_per_kw: float, first: Ints
) -> None:
    """Fill `counts` with the number of a table's levels that fall short of each need."""
    if len(first) == 0:
        top = len(levels_kw) - 1.0
        for t in range(len(need_kw)):
            cell = (need_kw[t] - TIE_KW) * cells_per_kw
            cell = cell if cell > 0 else 0.0  # unlike max() and min(), these vectorise
            counts[t] = np.int32(np.ceil(cell if cell < top else top))
        return
    for t in range(len(need_kw)):
        least_kw = need_kw[t] - TIE_KW
        count = first[int(min(max(0.0, least_kw * cells_per_kw), len(first) - 1.0))]
        while levels_kw[count] < least_kw:
            count += 1
        counts[t] = count


@kernel
def _common_step_kw(kw: Floats) -> float:
    """The largest whole number of watts that divides every size, or 0."""
    step_w = 0
    for size_kw in kw:
        size_w = round(size_kw * 1000)
        if abs(size_w - size_kw * 1000) > 1e-6:
            return 0.0
        step_w = math.gcd(step_w, size_w)
    return step_w / 1000


@kernel
def _on_grid(kw: Floats, out: Floats, repair_h: Floats, step_kw: float) -> tuple[Floats, Floats]:
    """`statistics.outages.convolve` for sizes that are multiples of a step. It is kept beside that
    because an even grid is much faster to build and to look up (`benchmarks/versions.py`)."""
    size = 1
    for size_kw in kw:
        size += round(size_kw / step_kw)
    chance, flow = np.zeros(size), np.zeros(size)
    new_chance, new_flow = np.zeros(size), np.zeros(size)
    chance[0], used = 1.0, 1
    for unit in range(len(kw)):
        shift, q = round(kw[unit] / step_kw), out[unit]
        changes = q / repair_h[unit]
        for i in range(used):
            new_chance[i] = q * chance[i]
            new_flow[i] = q * flow[i] + changes * chance[i]
        # Indexing views from 0 lets the loop vectorise.
        up_chance, up_flow = new_chance[shift:], new_flow[shift:]
        for i in range(used):
            up_chance[i] += (1 - q) * chance[i]
            up_flow[i] += (1 - q) * flow[i] - changes * chance[i]
        used += shift
        chance, new_chance, flow, new_flow = new_chance, chance, new_flow, flow
    levels_kw = np.empty(size)
    for i in range(size):
        levels_kw[i] = i * step_kw
    return _summed(levels_kw, chance, flow)


@kernel
def _summed(levels_kw: Floats, chance: Floats, flow: Floats) -> tuple[Floats, Floats]:
    size = len(levels_kw)
    closed_kw, below = np.empty(size + 1), np.zeros((size + 1, 3))
    p = moment_kw = f = 0.0
    for i in range(size):
        closed_kw[i] = levels_kw[i]
        p += chance[i]
        moment_kw += chance[i] * levels_kw[i]
        f += flow[i]
        below[i + 1, 0], below[i + 1, 1], below[i + 1, 2] = p, moment_kw, f
    closed_kw[size], below[size, 2] = np.inf, 0.0
    return closed_kw, below
