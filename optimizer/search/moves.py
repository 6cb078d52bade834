"""The neighbours of a plan. A move is a row: its plan, then four pairs of gene and steps."""

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.reliability_core._numba.kernels import kernel
from dgsite.reliability_core._numba.references import by_reference
from ..problem.space import Space, Tally, change, draw, overspent, room, take_plan

RESIZE, NEAR, FAR, GUIDED = range(4)
"""Resize units and move steps between them; move a unit to a nearby site or year; move it
anywhere; move it where probes say that it gains most."""
Guide = tuple[Ints, Ints, Floats]
"""For each plan: genes by falling gain from more, by rising loss from less, and the kW probed."""
WIDTH = 9
_PARTNERS = 6
_GUIDED = 24


def neighbours(
    space: Space, tally: Tally, plans: Ints, kind: int, most: int, guide: Guide | None = None
) -> Ints:
    """Moves that keep every limit of the space: about `most` a plan at most, drawn at random."""
    takers, givers, probe_kw = guide or (plans[:0], plans[:0], np.zeros(0))
    out = np.empty((len(plans) * 2 * most, WIDTH), dtype=np.int64)
    return out[: _list(space, tally, plans, kind, most, takers, givers, probe_kw, out)]


def moved(plans: Ints, moves: Ints) -> Ints:
    """The plans that the moves give."""
    out = plans[moves[:, 0]]
    _apply(moves, out)
    return out


def combined(space: Space, tally: Tally, plans: Ints, moves: Ints) -> tuple[Ints, Ints]:
    """Plans that make a plan's 2, 3, 4, 6... best moves at once, and which plan each is from.

    `moves` are sorted by plan, the best first. One that touches a gene already moved is skipped.
    """
    rows = int(np.minimum(np.bincount(moves[:, 0]), 24).sum())
    out, owner = np.empty((rows, plans.shape[1]), np.int64), np.empty(rows, np.int64)
    count = _combine(space, tally, plans, moves, out, owner)
    return out[:count], owner[:count]


@kernel(lean=True)
def _apply(moves: Ints, out: Ints) -> None:
    for row in range(len(moves)):
        for slot in range(1, WIDTH, 2):
            out[row, moves[row, slot]] += moves[row, slot + 1]


@kernel(inner=True)
def _write(out: Ints, count: int, giver: int, take: int, taker: int, give: int) -> int:
    if count == len(out):
        return count
    for slot in range(WIDTH):
        out[count, slot] = 0
    out[count, 1], out[count, 2], out[count, 3], out[count, 4] = giver, -take, taker, give
    return count + 1


@kernel(inner=True)
def _transfer(
    space: Space, tally: Tally, out: Ints, count: int, giver: int, kw: float, taker: int
) -> int:
    """Move about `kw`, or all that the giver has. Also spend exactly what that frees."""
    own_kw, other_kw = space.step_kw[giver], space.step_kw[taker]
    if giver == taker or own_kw == 0 or other_kw == 0 or tally.genes[taker] == space.high[taker]:
        return count
    spare = tally.genes[giver] - space.low[giver]
    give = max(1, int(min(kw, spare * own_kw) / other_kw + 0.5))
    take = spare if kw >= spare * own_kw else min(spare, int(give * other_kw / own_kw + 1 - 1e-9))
    change(space, tally, giver, -take)
    most = room(space, tally, taker)
    change(space, tally, giver, take)
    if most:
        count = _write(out, count, giver, take, taker, min(give, most))
    if give < most <= 2 * give + 1:
        count = _write(out, count, giver, take, taker, most)
    less = int(most * other_kw / own_kw + 1 - 1e-9)
    if 0 < most < give and less < take:
        # The taker is nearly full, so the giver need not give as much.
        change(space, tally, giver, -less)
        if room(space, tally, taker) >= most:
            count = _write(out, count, giver, less, taker, most)
        change(space, tally, giver, less)
    return count


@kernel(inner=True)
def _resize(out: Ints, count: int, gene: int, most: int, sign: int, ratio: int) -> int:
    """Steps of 1, `ratio`, `ratio`², ... and `most`."""
    steps = 1
    while steps < most:
        count = _write(out, count, 0, 0, gene, sign * steps)
        steps *= ratio
    return _write(out, count, 0, 0, gene, sign * most) if most else count


@kernel(inner=True)
def _exchange(space: Space, tally: Tally, out: Ints, count: int, one: int, two: int) -> int:
    """Swap the years of two units: each with its own size, and each with the other's."""
    shift = (space.year[two] - space.year[one]) * len(space.site_steps)
    if (
        not shift
        or space.site[one] == space.site[two]
        or not space.step_kw[one] * space.step_kw[two]
    ):
        return count
    first, second = tally.genes[one] - space.low[one], tally.genes[two] - space.low[two]
    ratio = space.step_kw[one] / space.step_kw[two]
    change(space, tally, one, -first)
    change(space, tally, two, -second)
    for wanted, other in ((first, second), (int(second / ratio + 0.5), int(first * ratio + 0.5))):
        later = min(wanted, room(space, tally, one + shift))
        change(space, tally, one + shift, later)
        sooner = min(other, room(space, tally, two - shift))
        change(space, tally, one + shift, -later)
        if count < len(out):
            count = _write(out, count, one, first, two, -second)
            move = out[count - 1]
            move[5], move[6], move[7], move[8] = one + shift, later, two - shift, sooner
    change(space, tally, one, first)
    change(space, tally, two, second)
    return count


@kernel(lean=True)
def _list(
    space: Space,
    tally: Tally,
    plans: Ints,
    kind: int,
    most: int,
    takers: Ints,
    givers: Ints,
    probe_kw: Floats,
    out: Ints,
) -> int:
    space, tally, total = by_reference(space), by_reference(tally), 0
    for plan in range(len(plans)):
        take_plan(space, tally, plans[plan])
        size = 0
        for gene in range(len(space.low)):
            if tally.genes[gene] > space.low[gene] or not space.step_kw[gene]:
                tally.order[size] = gene
                size += 1
        own, built = out[total : total + 2 * most], tally.order[:size]
        if kind == RESIZE:
            count = _resizes(space, tally, own, built, most)
        elif kind == GUIDED:
            count = _guided(space, tally, own, takers[plan], givers[plan], probe_kw[plan])
        else:
            count = _relocations(space, tally, own, built, most, kind == FAR)
        if space.fees_move:
            count = _affordable(space, tally, own, count)
        for row in range(count):
            own[row, 0] = plan
        total += count
    return total


@kernel(inner=True)
def _affordable(space: Space, tally: Tally, out: Ints, count: int) -> int:
    """Drop the moves that push a site's cost into a year that cannot pay it."""
    kept = 0
    for row in range(count):
        for slot in range(1, WIDTH, 2):
            change(space, tally, out[row, slot], out[row, slot + 1])
        over = overspent(space, tally)
        for slot in range(1, WIDTH, 2):
            change(space, tally, out[row, slot], -out[row, slot + 1])
        for slot in range(WIDTH):
            out[kept, slot] = out[row, slot]
        kept += not over
    return kept


@kernel(inner=True)
def _resizes(space: Space, tally: Tally, out: Ints, built: Ints, most: int) -> int:
    count, chance = 0, most / (30.0 * len(built) + 1)
    for giver in built:
        if draw(tally) > chance:
            continue
        spare = tally.genes[giver] - space.low[giver]
        count = _resize(out, count, giver, spare, -1, 2)
        count = _resize(out, count, giver, min(room(space, tally, giver), 4 * spare + 8), 1, 2)
        for taker in built:
            if spare and draw(tally) * (len(built) - 1) < _PARTNERS:
                kw = max(space.step_kw[giver], space.step_kw[taker])
                while 0 < kw < spare * space.step_kw[giver]:
                    count = _transfer(space, tally, out, count, giver, kw, taker)
                    kw *= 3
                count = _transfer(space, tally, out, count, giver, np.inf, taker)
    return count


@kernel(inner=True)
def _relocations(space: Space, tally: Tally, out: Ints, built: Ints, most: int, far: bool) -> int:
    count, width = 0, len(space.low) if far else space.near.shape[1]
    chance = most / (3.0 * (len(built) + far) * width + 1)
    for giver in built:
        spare = tally.genes[giver] - space.low[giver]
        for part in range(min(spare, 3)):
            # One giver and one amount at a time, so that a plan differs little from the last.
            kw = space.step_kw[giver] * (spare, 1, (spare + 1) // 2)[part]
            for position in range(width):
                taker = position if far else space.near[giver, position]
                if taker >= 0 and draw(tally) < chance:
                    count = _transfer(space, tally, out, count, giver, kw, taker)
        for other in built:
            if not far and other > giver and draw(tally) * len(built) < 4 * _PARTNERS * chance:
                count = _exchange(space, tally, out, count, giver, other)
    if not far and tally.sites[0] >= space.max_sites:
        for giver in built:
            count = _splits(space, tally, out, count, built, giver)
    for taker in range(width if far else 0):
        if tally.genes[taker] == space.low[taker] and draw(tally) < chance:
            count = _resize(out, count, taker, room(space, tally, taker), 1, 8)
    return count


@kernel(inner=True)
def _splits(space: Space, tally: Tally, out: Ints, count: int, built: Ints, closed: int) -> int:
    """Close one site, and open one near another that takes a part of that one's size too.

    Where the number of sites binds, neither half of this helps without the other.
    """
    freed = tally.genes[closed] - space.low[closed]
    change(space, tally, closed, -freed)
    for other in built[: len(built) * (freed * space.step_kw[closed] > 0)]:
        part = (tally.genes[other] - space.low[other]) // 3
        for taker in space.near[other, : _PARTNERS * (part * space.step_kw[other] > 0)]:
            if taker < 0 or tally.genes[taker] or draw(tally) * len(built) > 4:
                continue
            kw = part * space.step_kw[other] + draw(tally) ** 2 * freed * space.step_kw[closed]
            change(space, tally, other, -part)
            give = min(int(kw / space.step_kw[taker] + 0.5), room(space, tally, taker))
            change(space, tally, other, part)
            if give and count < len(out):
                count = _write(out, count, closed, freed, taker, give)
                out[count - 1, 5], out[count - 1, 6] = other, -part
    change(space, tally, closed, freed)
    return count


@kernel(inner=True)
def _guided(space: Space, tally: Tally, out: Ints, takers: Ints, givers: Ints, kw: float) -> int:
    count = added = 0
    for taker in takers:
        most = room(space, tally, taker) if added < _GUIDED else 0
        if most:
            count = _resize(out, count, taker, most, 1, 4)
            added += 1
    for rank in range(min(len(givers), _GUIDED)):
        giver, found = givers[rank], 0
        spare_kw = (tally.genes[giver] - space.low[giver]) * space.step_kw[giver]
        for taker in takers[: len(takers) * (spare_kw > 0)]:
            before = count
            count = _transfer(space, tally, out, count, giver, kw, taker)
            if kw < spare_kw:
                count = _transfer(space, tally, out, count, giver, np.inf, taker)
            if count == before:
                continue
            # The best takers, and one of the giver's own rank so that moves can be combined.
            if found >= 4 and found != rank:
                count = before
            found += 1
            if found > max(rank, 3):
                break
    return count


@kernel(lean=True)
def _combine(space: Space, tally: Tally, plans: Ints, moves: Ints, out: Ints, owner: Ints) -> int:
    space, tally = by_reference(space), by_reference(tally)
    count = made = due = 0
    for row in range(len(moves)):
        move, plan = moves[row], plans[moves[row, 0]]
        if row == 0 or moves[row - 1, 0] != move[0]:
            take_plan(space, tally, plan)
            made, due = 0, 2
        fits = True
        for slot in range(1, WIDTH, 2):
            fits &= not move[slot + 1] or tally.genes[move[slot]] == plan[move[slot]]
        if fits:
            for slot in range(1, WIDTH, 2):
                gene, steps = move[slot], move[slot + 1]
                change(space, tally, gene, min(steps, room(space, tally, gene)))
            made += 1
        last = row + 1 == len(moves) or moves[row + 1, 0] != move[0]
        if overspent(space, tally):
            due += made == due
        elif (made == due or (last and made > 2)) and count < len(out):
            for gene in range(len(plan)):
                out[count, gene] = tally.genes[gene]
            owner[count], count, due = move[0], count + 1, made + max(1, made // 2)
    return count
