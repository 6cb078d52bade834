"""What a script's node numbers mean: star points, spare nodes, open points and dead phases."""

from collections import Counter, defaultdict
from typing import Any

from ..feeder import Feeder
from .balanced import NEUTRAL, PHASES, is_open, phase_volts
from .elements import Element

Node = tuple[str, int]


def rewire(feeder: Feeder, model: dict[str, Any]) -> None:
    """Rewrite the elements so that a bus's name alone says what is joined to what."""
    wired = [e for e in model["elements"] if "buses" in e]
    lines = [e for e in wired if e["class"] == "line"]
    _star_points([e for e in wired if e["class"] in ("capacitor", "reactor")])
    feeder.note("Lines that end on nodes which nothing else uses are open", _loose(lines, wired))
    feeder.note(
        "Phases on nodes above 3 count as phases 1 to 3 of their bus",
        _spare_nodes(lines, wired, model["buses"]),
    )


def _nodes(element: Element, terminal: int) -> list[Node]:
    return [(element["buses"][terminal], node) for node in element["nodes"][terminal]]


def _star_points(banks: list[Element]) -> None:
    """A bank that ends on a neutral, or where unlike phases meet, is a shunt at its other end."""
    ends = [(e, near, 1 - near) for e in banks if len(set(e["buses"])) == 2 for near in (0, 1)]
    arriving: dict[Node, set[int]] = defaultdict(set)
    for bank, near, far in ends:
        for phase, node in zip(bank["nodes"][near], _nodes(bank, far), strict=True):
            arriving[node].add(phase)
    for bank, near, far in ends:
        star = all(node[1] in (0, NEUTRAL) or len(arriving[node]) > 1 for node in _nodes(bank, far))
        if star and len(set(bank["buses"])) == 2 and set(bank["nodes"][near]) <= set(PHASES):
            bank["buses"], bank["nodes"] = [bank["buses"][near]] * 2, [bank["nodes"][near]] * 2


def _loose(lines: list[Element], wired: list[Element]) -> list[str]:
    """Open each line that only passes by a bus: none of its conductors meets anything there."""
    users: Counter[Node] = Counter()
    for element in wired:
        for terminal in range(len(element["buses"])):
            if not is_open(element):
                users.update(set(_nodes(element, terminal)))
    at_bus = Counter(bus for bus, node in users if node)
    loose = []
    for line in lines:
        for terminal in () if is_open(line) else (0, 1):
            own = {node for node in _nodes(line, terminal) if node[1]}
            if all(users[node] == 1 for node in own) and 0 < len(own) < at_bus[min(own)[0]]:
                line["open"][terminal] = True
                loose.append(line["id"])
    return loose


def _spare_nodes(lines: list[Element], wired: list[Element], solved: dict[str, Any]) -> list[str]:
    """Give each node that a line joins to a phase that phase's number. Returns those in use."""
    joined: dict[Node, list[Node]] = defaultdict(list)
    for line in lines:
        # Node 4 is the neutral, unless it starts a second circuit.
        neutrals = {(line["buses"][t], NEUTRAL) for t in (0, 1) if 5 not in line["nodes"][t]}
        for a, b in zip(_nodes(line, 0), _nodes(line, 1), strict=True):
            if neutrals.isdisjoint((a, b)):
                joined[a].append(b)
                joined[b].append(a)
    phase = {node: node[1] for node in joined if node[1] in PHASES}
    queue, spare = list(phase), {}
    for node in queue:
        for other in joined[node]:
            if other[1] and other not in phase:
                phase[other] = spare[other] = phase[node]
                queue.append(other)
    used = []
    for element in wired if spare else ():
        for terminal, bus in enumerate(element["buses"]):
            nodes = _nodes(element, terminal)
            element["nodes"][terminal] = [spare.get(node, node[1]) for node in nodes]
            used += [bus] * (not is_open(element) and not spare.keys().isdisjoint(nodes))
    for (bus, was), number in spare.items():
        if was in (numbers := solved.get(bus, {}).get("nodes", [])) and number not in numbers:
            numbers[numbers.index(was)] = number
    return used


def on_dead_phase(element: Element, solved: dict[str, Any]) -> bool:
    """Whether its bus is live, but none of the phases that it is on."""
    bus = solved.get(element["buses"][0])
    own = phase_volts(bus, element["nodes"][0])
    return bool(own) and max(map(abs, own)) < 1e-3 * max(map(abs, phase_volts(bus)))
