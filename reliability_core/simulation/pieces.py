"""Who is dark, fed or islanded while any number of faults are open.

Each fault marks a few segments as cut points. A part is dead while any fault keeps it waiting.
"""

from dgsite.cases.arrays import Ints
from .._numba.kernels import kernel
from ..topology.parts import DEAD, UNFED, Parts, cut_at, find_parts, join_parts
from .tables import Layout
from .workspace import Faults, Outages


@kernel(inner=True, inline=True)
def wait_end_h(faults: Faults, fault: int, wait_h: float) -> float:
    """When a wait that the fault causes is over. None outlasts the repair."""
    return float(min(faults.start_h[fault] + wait_h * faults.pace[fault], faults.end_h[fault]))


@kernel(inner=True, inline=True)
def mark_fault(
    layout: Layout,
    faults: Faults,
    outages: Outages,
    top: Ints,
    count: int,
    fault: int,
    zone: int,
    now_h: float,
) -> tuple[int, float]:
    """Mark what a fault keeps waiting. Returns the count of parts and its next change."""
    next_h, until_h = faults.end_h[fault], wait_end_h(faults, fault, layout.upstream_h[zone])
    highest = zone
    if now_h < until_h:
        highest, next_h = layout.tripped[zone], until_h
    outages.darker[highest] += 1
    count, child = cut_at(top, cut_at(top, count, highest), zone), zone + 1
    while child < layout.end[zone]:
        count, until_h = cut_at(top, count, child), wait_end_h(faults, fault, layout.wait_h[child])
        if now_h < until_h:
            next_h = min(next_h, until_h)
        else:
            outages.darker[child] -= 1
        if layout.wait_h[child] == 0:
            outages.heavier[child] += 1 / (faults.end_h[fault] - faults.start_h[fault])
        child = layout.end[child]
    return count, next_h


@kernel(inner=True, inline=True)
def cut_marked(parts: Parts, outages: Outages, count: int) -> int:
    """Cut the tree at the marks, and clear them. Returns the count of runs."""
    runs = find_parts(parts, count)
    for part in range(1, count):
        top, above = parts.top[part], parts.above[part]
        outages.dark[part] = outages.dark[above] + outages.darker[top]
        outages.weight[part] = outages.weight[above] + outages.heavier[top]
        outages.darker[top], outages.heavier[top] = 0, 0.0
        # A source that is marked and not dark stands alone.
        parts.state[top] = DEAD if outages.dark[part] else UNFED
    join_parts(parts, count, runs)
    return runs
