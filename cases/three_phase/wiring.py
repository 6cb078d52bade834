"""How a unit is connected to a bus, and between which nodes the bus's voltage is measured."""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from ..importers.opendss.balanced import NEUTRAL, PHASES, ROOT3


class Connection(NamedTuple):
    """One element of a unit."""

    nodes: str
    """What follows the bus's name."""
    phases: int
    delta: bool
    kv: float


def gauges(nodes: Collection[int], delta: bool) -> list[tuple[int, int]]:
    """Pairs of phases on a delta; else each phase with the neutral wire, or with the ground, 0."""
    phases = [node for node in PHASES if node in nodes]
    if delta and len(phases) > 1:
        return list(combinations(phases, 2))
    return [(phase, NEUTRAL if NEUTRAL in nodes else 0) for phase in phases]


def connections(nodes: Collection[int], delta: bool, kv: float) -> list[Connection]:
    """One three-phase element, or an equal share across each gauge. `kv` is line to line."""
    pairs = gauges(nodes, delta)
    if len(pairs) == 3:
        return [Connection(f".1.2.3.{NEUTRAL}" * (pairs[0][1] == NEUTRAL), 3, delta, kv)]
    return [
        Connection(
            f".{a}.{b}".removesuffix(".0"), 1, b in PHASES, kv if b in PHASES else kv / ROOT3
        )
        for a, b in pairs
    ]
