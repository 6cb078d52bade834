"""Who is dark, fed or islanded while any number of faults are open.

Each fault marks a few segments. The marks cut the tree into pieces, so the work grows with the
open faults and not with the network.
"""

from .._numba.kernels import kernel
from ..topology.ties import FED, Joins, close_ties
from .tables import Layout
from .workspace import Faults, Pieces


@kernel(inner=True, inline=True)
def mark(pieces: Pieces, count: int, segment: int, darker: int) -> int:
    """Start a piece at a segment, and darken all below it. Returns the count of pieces."""
    pieces.darker[segment] += darker
    if pieces.marked[segment]:
        return count
    pieces.marked[segment], place = True, count
    while place > 1 and pieces.top[place - 1] > segment:
        pieces.top[place] = pieces.top[place - 1]
        place -= 1
    pieces.top[place] = segment
    return count + 1


@kernel(inner=True, inline=True)
def wait_end_h(faults: Faults, fault: int, wait_h: float) -> float:
    """When a wait that the fault causes is over. None outlasts the repair."""
    return float(min(faults.start_h[fault] + wait_h * faults.pace[fault], faults.end_h[fault]))


@kernel(inner=True)
def mark_fault(
    layout: Layout, faults: Faults, pieces: Pieces, count: int, fault: int, zone: int, now_h: float
) -> tuple[int, float]:
    """Mark what a fault keeps waiting. Returns the count of pieces and its next change."""
    next_h, until_h = faults.end_h[fault], wait_end_h(faults, fault, layout.upstream_h[zone])
    if now_h < until_h:
        count, next_h = mark(pieces, count, layout.tripped[zone], 1), until_h
    count = mark(pieces, count, zone, 0 if now_h < until_h else 1)
    child = zone + 1
    while child < layout.end[zone]:
        until_h = wait_end_h(faults, fault, layout.wait_h[child])
        count = mark(pieces, count, child, 0 if now_h < until_h else -1)
        if now_h < until_h:
            next_h = min(next_h, until_h)
        if layout.wait_h[child] == 0:
            pieces.heavier[child] += 1 / (faults.end_h[fault] - faults.start_h[fault])
        child = layout.end[child]
    return count, next_h


@kernel(inner=True)
def cut(layout: Layout, pieces: Pieces, count: int, stand_alone: bool) -> int:
    """Turn the marks into pieces, groups and runs, and clear them. Returns the count of runs."""
    runs, segment, inside = 0, 0, FED
    for piece in range(1, count + 1):
        top = pieces.top[piece] if piece < count else len(layout.end)
        while inside != FED:
            end = layout.end[pieces.top[inside]]
            if segment < min(end, top):
                pieces.runs[runs, 0], pieces.runs[runs, 2] = segment, inside
                pieces.runs[runs, 1] = segment = min(end, top)
                runs += 1
            if top < end:
                break
            inside = pieces.above[inside]
        if piece == count:
            break
        pieces.above[piece] = inside
        pieces.dark[piece] = pieces.dark[inside] + pieces.darker[top]
        pieces.weight[piece] = pieces.weight[inside] + pieces.heavier[top]
        parted = pieces.dark[piece] or pieces.dark[inside] or (stand_alone and inside == FED)
        pieces.group[piece] = piece if parted else pieces.group[inside]
        pieces.marked[top], pieces.darker[top], pieces.heavier[top] = False, 0, 0.0
        segment, inside = top, piece
    return runs


@kernel(inner=True, inline=True)
def piece_at(pieces: Pieces, runs: int, segment: int) -> int:
    """The piece that holds a segment."""
    low, high = 0, runs
    while low < high:
        middle = (low + high) // 2
        if pieces.runs[middle, 1] <= segment:
            low = middle + 1
        else:
            high = middle
    return int(pieces.runs[low, 2]) if low < runs and pieces.runs[low, 0] <= segment else FED


@kernel(inner=True, inline=True)
def join_pieces(layout: Layout, pieces: Pieces, joins: Joins, count: int, runs: int) -> None:
    """Close the ties between the groups that are not dark."""
    links = 0
    for run in range(runs):
        low, high, piece = pieces.runs[run, 0], pieces.runs[run, 1], pieces.runs[run, 2]
        if pieces.dark[piece] or pieces.group[piece] == FED:
            continue
        for end in range(layout.first_tie[low], layout.first_tie[high]):
            other = piece_at(pieces, runs, layout.tie_far[end])
            if pieces.group[other] < pieces.group[piece] and not pieces.dark[other]:
                place = links  # in the order of the ties, as `evaluate` has them
                while place and joins.tie[place - 1] > layout.tie[end]:
                    joins.tie[place] = joins.tie[place - 1]
                    for side in range(2):
                        joins.ends[place, side] = joins.ends[place - 1, side]
                    place -= 1
                joins.ends[place, 0], joins.ends[place, 1] = piece, other
                joins.tie[place], links = layout.tie[end], links + 1
    for piece in range(1, count):
        joins.tie_kw[piece] = 0.0
        for column in range(2 if links else 0):
            below = joins.peak[piece, column] = layout.peak[pieces.top[piece], column]
            joins.peak[pieces.above[piece], column] -= below
    if links:
        close_ties(joins, count, links, layout.rating_kva, layout.transfer_kw)
