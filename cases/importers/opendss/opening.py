"""Opens the branches that the user names, in the engine."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError, Issue, suggest
from .elements import terminal_nodes
from .script import Statement
from .session import Session

_SERIES = ("line", "transformer", "autotrans", "reactor", "capacitor")


def open_branches(session: Session, names: Sequence[str], script: Path) -> list[str]:
    """Open each at all its ends, with the other phases of its bank. Returns what was opened."""
    wiring = _wiring(session.dss) if names else {}
    legs = {
        f"{element}:{bus}": (element, [terminal])
        for element, ends in wiring.items()
        if len(ends) > 2
        for terminal, (bus, _) in enumerate(ends, 1)
    }
    known = {name: (name, [*range(1, len(ends) + 1)]) for name, ends in wiring.items()} | legs
    opened = []
    for given in names:
        name = given.strip().lower()
        meant = [name] if name in known else [k for k in known if k.partition(".")[2] == name]
        if len(meant) != 1:
            fix = suggest(name, meant or known, "Write class.name, such as line.l1.")
            raise InputError(Issue(f"'{given}' names no one branch to open", fix, script.name))
        bank = [k for k in wiring if meant[0] in wiring and _same_bank(wiring[meant[0]], wiring[k])]
        for branch in dict.fromkeys(meant + bank):
            element, terminals = known[branch]
            for terminal in terminals:
                session.run(f'open "{element}" {terminal}', Statement(script, 0, []))
            opened.append(branch)
    return opened


Ends = list[tuple[str, frozenset[int]]]


def _wiring(dss: Any) -> dict[str, Ends]:
    """The bus and the nodes at each terminal of each branch."""
    found = {}
    for name in map(str.lower, dss.Circuit.AllElementNames()):
        if name.partition(".")[0] in _SERIES:
            dss.Circuit.SetActiveElement(name)
            ends = [(bus, frozenset(nodes) - {0}) for bus, nodes in terminal_nodes(dss.CktElement)]
            if len(dict(ends)) > 1:
                found[name] = ends
    return found


def _same_bank(one: Ends, other: Ends) -> bool:
    """Between the same buses, on other phases."""
    a, b = dict(one), dict(other)
    return a.keys() == b.keys() and a[one[0][0]] != b[one[0][0]]
