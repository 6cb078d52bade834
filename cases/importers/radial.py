"""From a network as it was drawn to one tree under each source."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from ..errors import InputError
from ..network import Network, build_network
from .feeder import Branch, Feeder
from .loops import SAME_TAP_PU, is_false, is_ring, loop_issues, move_alongside


def tree(feeder: Feeder) -> Network:
    """The walk of the closed branches from the sources."""
    ends = [(b.from_bus, b.to_bus, b.normally_open) for b in feeder.branches]
    table = pd.DataFrame(ends, columns=["from_bus", "to_bus", "normally_open"])
    return build_network(table.astype({"normally_open": bool}), list(feeder.sources))


def make_radial(feeder: Feeder) -> None:
    """Merge parallel branches, refuse loops, and drop what no source reaches."""
    if not feeder.sources:
        raise feeder.refuse("the network has no source in service", "Add a slack bus.")
    removed = {
        "Branches from a bus to itself": [b for b in feeder.branches if b.from_bus == b.to_bus]
    }
    feeder.branches = [b for b in feeder.branches if b.from_bus != b.to_bus]
    idle, merged = _merge_parallel(feeder)
    network, cut = _without_false_loops(feeder, merged)
    feeder.note("Banks and parallel branches become one branch, which fails as one", merged)
    removed["Open branches beside a closed one"] = idle
    removed["Second paths of a busbar ring or of separate phases"] = cut
    if network.loops:
        raise InputError(*loop_issues(feeder, network))
    unreached = _drop_unreached(feeder, set(network.buses))
    removed["Branches to buses that no source reaches"] = unreached
    for what, branches in removed.items():
        live = {b.id: None for b in branches if any(bus in feeder.buses for bus, _ in b.charged)}
        feeder.note(f"{what} are dropped", (b.id for b in branches if b.id not in live))
        feeder.note(f"{what} are energised, so their charging or core loss stays as a shunt", live)
    feeder.note(
        "Branches that are open or out of service become ties",
        (b.id for b in feeder.branches if b.normally_open),
    )


def _merge_parallel(feeder: Feeder) -> tuple[list[Branch], list[str]]:
    """Returns the open branches that it removed, and the groups that it merged."""
    groups: dict[frozenset[str], list[Branch]] = defaultdict(list)
    for branch in feeder.branches:
        groups[frozenset((branch.from_bus, branch.to_bus))].append(branch)
    feeder.branches, merged, idle = [], [], []
    for group in groups.values():
        closed = [b for b in group if not b.normally_open]
        idle += [b for b in group if b.normally_open and closed]
        first, *others = group = closed or group
        group = [first, *(_facing(feeder, b, first.from_bus) for b in others)]
        # Unequal taps on the same phases drive a current round: that is a loop.
        circulates = any(
            abs(b.tap_pu - first.tap_pu) > SAME_TAP_PU and b.phases == first.phases for b in group
        )
        if not others or circulates:
            feeder.branches += group
        else:
            feeder.branches.append(_merged(group))
            merged.append("+".join(b.id for b in group))
    return idle, merged


def _facing(feeder: Feeder, branch: Branch, from_bus: str) -> Branch:
    if branch.from_bus == from_bus:
        return branch
    turns = branch.tap_pu * feeder.buses[branch.to_bus].kv / feeder.buses[branch.from_bus].kv
    return replace(
        branch,
        from_bus=branch.to_bus,
        to_bus=branch.from_bus,
        device_from=branch.device_to,
        device_to=branch.device_from,
        z_ohm=branch.z_ohm / turns**2,
        tap_pu=1 / branch.tap_pu,
    )


def _merged(group: list[Branch]) -> Branch:
    # An open-delta regulator carries its third phase on a jumper, which has no ratio.
    main = [b for b in group if b.tap_pu != 1 or b.kind == "transformer"] or group
    if not any(b.is_line for b in group):
        main = group
    admittance = sum(1 / b.z_ohm for b in main if b.z_ohm)
    ratings = [b.rating_kva or 0.0 for b in group]
    rates = [b.failure_rate_per_yr for b in group if b.failure_rate_per_yr is not None]
    whole = replace(
        main[0],
        z_ohm=1 / admittance if admittance and all(b.z_ohm for b in main) else 0j,
        tap_pu=sum(b.tap_pu for b in main) / len(main),
        rating_kva=sum(ratings) if all(ratings) else None,
        failure_rate_per_yr=max(rates, default=None),
        phases=frozenset().union(*(b.phases for b in group)),
        charged=tuple(shunt for b in group for shunt in b.charged),
        controls=tuple(control for b in group for control in b.controls),
    )
    for branch in group:
        for device, bus in ((branch.device_from, whole.from_bus), (branch.device_to, whole.to_bus)):
            if device:
                whole.fit(device, bus)
    return whole


def _without_false_loops(feeder: Feeder, merged: list[str]) -> tuple[Network, list[Branch]]:
    """Cut the rings that are no loops, and join transformers on coupled busbars to `merged`."""
    cut: list[Branch] = []
    while True:
        network, spent, dropped = tree(feeder), set[int](), set[int]()
        for loop in network.loops:
            ring = [feeder.branches[row] for row in loop]
            if not is_ring(ring) or not spent.isdisjoint(loop):
                continue
            if is_false(feeder, ring):
                spent.update(loop)
                dropped.add(min(loop, key=lambda row: len(feeder.branches[row].phases)))
                for branch in ring:
                    branch.rating_kva = None
            elif move_alongside(feeder, ring):
                spent.update(loop)
        if not spent:
            return network, cut
        cut += [feeder.branches[row] for row in sorted(dropped)]
        feeder.branches = [b for row, b in enumerate(feeder.branches) if row not in dropped]
        merged += _merge_parallel(feeder)[1]


def _drop_unreached(feeder: Feeder, reached: set[str]) -> list[Branch]:
    """Returns the branches that it removed."""

    def live(branch: Branch) -> bool:
        return branch.from_bus in reached and branch.to_bus in reached

    lost = [load for load in feeder.loads if load.bus not in reached]
    lost_kw = sum(load.peak_kw for load in lost)
    feeder.note(
        f"Loads that no source reaches ({lost_kw:,.1f} kW) are dropped", (x.id for x in lost)
    )
    feeder.note(
        "Units that no source reaches are dropped",
        (unit.id for unit in feeder.units if unit.bus not in reached),
    )
    removed = [b for b in feeder.branches if not live(b)]
    feeder.branches = list(filter(live, feeder.branches))
    ends = {bus for b in feeder.branches for bus in (b.from_bus, b.to_bus)}
    if not ends:
        raise feeder.refuse("no branch leaves a source", "Connect the source to the network.")
    feeder.note(
        "Sources with no branch are dropped, with their loads and units",
        (bus for bus in feeder.sources if bus not in ends),
    )
    feeder.sources = {bus: pu for bus, pu in feeder.sources.items() if bus in ends}
    feeder.loads = [load for load in feeder.loads if load.bus in ends]
    feeder.units = [unit for unit in feeder.units if unit.bus in ends]
    feeder.buses = {name: bus for name, bus in feeder.buses.items() if name in ends}
    return removed
