"""How buses are wired, and so how a unit is connected and a voltage is measured."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

PHASES = (1, 2, 3)


class Connection(NamedTuple):
    """One element of a unit."""

    nodes: str
    """What follows the bus's name."""
    phases: int
    delta: bool
    kv: float


def connections(nodes: Sequence[int], delta: bool, kv: float) -> list[Connection]:
    """One element across the phases, or an equal share from each phase to neutral."""
    if len(nodes) == 3:
        return [Connection("", 3, delta, kv)]
    if delta and len(nodes) == 2:
        return [Connection(f".{nodes[0]}.{nodes[1]}", 1, True, kv)]
    return [Connection(f".{node}", 1, False, kv / math.sqrt(3)) for node in nodes]


def three_wire_buses(dss: Any) -> set[str]:
    """The buses with no neutral, whose voltages mean something only between phases.

    Lines join buses into zones. A zone has a neutral if a winding on it is grounded, or if a
    source feeds it and its loads are not all across phases.
    """
    zone = {bus: [bus] for bus in dss.Circuit.AllBusNames()}
    wired, windings = set(), []
    for kind in ("line", "reactor", "capacitor"):
        for ends in _terminals(dss, kind):
            wired |= {(bus, node) for bus, nodes in ends for node in nodes}
            small, large = sorted((zone[ends[0][0]], zone[ends[-1][0]]), key=len)
            if small is not large:
                large += small
                zone |= dict.fromkeys(small, large)
    for kind in ("transformer", "autotrans"):
        for ends in _terminals(dss, kind):
            deltas = _conns(dss) if dss.CktElement.NumPhases() > 1 else [False] * len(ends)
            windings += [end for end, delta in zip(ends, deltas, strict=False) if not delta]
    grounded = {
        zone[bus][0]
        for bus, nodes in windings
        if any(n == 0 or (n not in PHASES and (bus, n) in wired) for n in nodes)
    }
    across, to_neutral = set[str](), set[str]()
    for ((bus, nodes),) in _terminals(dss, "load"):
        (across if {*nodes} <= {*PHASES} else to_neutral).add(zone[bus][0])
    fed = {zone[ends[0][0]][0] for ends in _terminals(dss, "vsource")}
    grounded |= fed - (across - to_neutral)
    return {bus for bus, members in zone.items() if members[0] not in grounded}


def enabled(dss: Any, kind: str) -> Iterator[str]:
    """Make each enabled element of a class the active one in turn, and give its full name."""
    dss.Circuit.SetActiveClass(kind)
    for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        if dss.CktElement.Enabled():
            yield f"{kind}.{name}".lower()


def end_buses(dss: Any) -> list[str]:
    """Those of the active element."""
    return [bus.lower().partition(".")[0] for bus in dss.CktElement.BusNames()]


def _terminals(dss: Any, kind: str) -> Iterator[list[tuple[str, list[int]]]]:
    for _ in enabled(dss, kind):
        nodes = np.reshape(dss.CktElement.NodeOrder(), (-1, dss.CktElement.NumConductors()))
        yield list(zip(end_buses(dss), nodes.tolist(), strict=True))


def _conns(dss: Any) -> list[bool]:
    words = dss.Properties.Value("conns").lower().strip("[] ").replace(",", " ").split()
    return [word == "delta" for word in words]
