"""Loops: those that the user opens, those that are none, and the error for the rest."""

import shlex
from collections import Counter
from collections.abc import Sequence

from ..errors import Issue, first_few, suggest
from ..network import LOOPS_LISTED, Network
from .feeder import Branch, Feeder

BRANCHES_OF_A_LOOP = 500
SAME_TAP_PU = 1e-3
BUSBAR_SHARE = 0.05
"""The most impedance in the busbars between two transformers, over that of the lesser."""
_SWITCH_OHM = 2e-3


def open_branches(feeder: Feeder, names: Sequence[str]) -> None:
    """Take these branches out of service, so that they become ties."""
    known = {branch.id.lower(): branch for branch in feeder.branches}
    opened = []
    for given in names:
        name = " ".join(given.lower().split())
        branch = known.get(name) or known.get("-".join(name.split("-")[::-1]))
        if branch is None:
            raise feeder.refuse(f"there is no branch '{given}' to open", suggest(name, known))
        for bus, drawn_kva in branch.charged:
            feeder.add_shunt(bus, -drawn_kva)
        branch.normally_open, branch.charged = True, ()
        opened.append(branch.id)
    note_opened(feeder, opened)


def note_opened(feeder: Feeder, names: Sequence[str]) -> None:
    """Record what was opened on request."""
    if names:
        feeder.simplified.append(f"Opened as asked: {', '.join(dict.fromkeys(names))}.")


def is_ring(loop: list[Branch]) -> bool:
    """Otherwise it is a path between two sources."""
    return len({bus for b in loop for bus in (b.from_bus, b.to_bus)}) == len(loop)


def is_false(feeder: Feeder, ring: list[Branch]) -> bool:
    """Whether it is a ring of busbar switches, or a loop that no single phase goes round."""
    busbar = all(b.kind == "link" and abs(b.z_ohm) < _SWITCH_OHM and _is_plain(b) for b in ring)
    one_level = len({feeder.buses[b.to_bus].kv for b in ring}) == 1
    return busbar or (one_level and not frozenset.intersection(*(b.phases for b in ring)))


def _is_plain(branch: Branch) -> bool:
    return branch.tap_pu == 1 and not branch.controls


def move_alongside(feeder: Feeder, ring: list[Branch]) -> bool:
    """If the ring is two transformers on coupled busbars, put one between the other's buses."""

    def kv(bus: str) -> float:
        return feeder.buses[bus].kv

    def z_pu(branch: Branch) -> float:
        return abs(branch.z_ohm) / kv(branch.to_bus) ** 2

    pair = [b for b in ring if kv(b.from_bus) != kv(b.to_bus)]
    busbars = [b for b in ring if kv(b.from_bus) == kv(b.to_bus)]
    if len(pair) != 2 or not busbars or not all(map(_is_plain, busbars)):
        return False
    kept, moved = sorted(pair, key=lambda b: (not b.controls, b.id))
    same_way = kv(kept.from_bus) == kv(moved.from_bus)
    tap_pu = moved.tap_pu if same_way else 1 / moved.tap_pu
    far_apart = sum(map(z_pu, busbars)) > BUSBAR_SHARE * min(map(z_pu, pair))
    if far_apart or abs(tap_pu - kept.tap_pu) > SAME_TAP_PU:
        return False
    ends = (kept.from_bus, kept.to_bus)[:: 1 if same_way else -1]
    moved.from_bus, moved.to_bus = ends
    moved.controls = ()
    for branch in busbars:  # they no longer carry what they really do
        branch.rating_kva = None
    return True


def loop_issues(feeder: Feeder, network: Network) -> list[Issue]:
    """Each loop, with a branch that is in no other: opening all of those leaves trees."""
    issues, uses = [], Counter(row for loop in network.loops for row in loop)
    count = f"{len(network.loops)}{' or more' * (len(network.loops) == LOOPS_LISTED)}"
    for number, loop in enumerate(network.loops, 1):
        ring = [feeder.branches[row] for row in sorted(loop)]
        problem = (
            f"the network is meshed; loop {number} of {count}"
            f"{'' if is_ring(ring) else ', between two sources,'} runs through "
            f"{first_few([b.id for b in ring], BRANCHES_OF_A_LOOP)}"
        )
        own = [feeder.branches[row] for row in loop if uses[row] == 1]
        choice = min(
            own, key=lambda b: ("switch" not in (b.device_from, b.device_to), not b.is_line)
        )
        fix = f"Open one of these branches, such as with --open {shlex.quote(choice.id)}"
        issues.append(Issue(problem, f"{fix} (in Python, open=[...]).", feeder.file))
    return issues
