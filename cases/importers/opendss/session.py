"""The engine, as the guard and the import drive it."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .script import Statement

CONTROLS_OFF = -1
_DEFINED_TWICE, CONTROLS_UNSETTLED = 266, 485
_PROTECTION = ("fuse", "recloser", "relay")


class Session:
    """Passes a guard's commands to the engine. `ran` holds those that it took."""

    def __init__(self, dss: Any, trail: Any) -> None:
        self.dss, self.trail = dss, trail
        self.protection: set[str] = set()
        """What is disabled only for a solution. The next command finds it enabled."""
        self.redefined: list[str] = []
        self.unsettled = False
        """Whether the controls have hunted. A later solution may find them stuck, not at rest."""
        self.ran: list[str] = []

    def run(self, command: str, at: Statement) -> None:
        """Run one command, or refuse the statement that it came from."""
        if not self.trail.closed:
            print(json.dumps([at.path.name, at.line]), file=self.trail, flush=True)
        try:
            if command == "solve":
                self.ran.append(command)
                return self.solve()
            self._restore()
            self.unsettled &= command != "clear"
            if command.startswith("allocateloads"):
                self.prepare()
            self.dss.Text.Command(command)
            self.ran.append(command)
        except self.dss.DSSException as error:
            if error.args[0] == _DEFINED_TWICE and command.startswith("new "):
                self.redefined.append(command.split('"')[1])
                return self.run("edit" + command.removeprefix("new"), at)
            raise at.refuse(said(error), "Correct this line.") from None

    def ask(self, query: str, at: Statement) -> str:
        """The answer to a command that changes nothing."""
        try:
            self.dss.Text.Command(query)
        except self.dss.DSSException as error:
            raise at.refuse(said(error), "Correct this line.") from None
        return str(self.dss.Text.Result())

    @property
    def active(self) -> str:
        """The element that `~` would edit."""
        return str(self.dss.Element.Name()).lower()

    def activate(self, element: str) -> None:
        """Make an element the active one, if it exists."""
        self._restore()
        kind, _, name = element.partition(".")
        with suppress(self.dss.DSSException):
            self.dss.Circuit.SetActiveClass(kind)
            self.dss.ActiveClass.Name(name)

    def settings(self, kind: str) -> dict[str, str]:
        """What has been set on each element of a class, in order: any edit changes the text."""
        elements = self._each(kind) if self.dss.Basic.NumCircuits() else ()
        return {element: self.dss.Element.ToJSON() for element in elements}

    def prepare(self) -> None:
        """See that no fuse blows and no fault is on in a solution."""
        self.protection |= self.disable((*_PROTECTION, "fault"))
        self.dss.Text.Command("set maxiterations=200 maxcontroliter=200")

    def disable(self, kinds: tuple[str, ...]) -> set[str]:
        """Returns the elements of these classes that were enabled."""
        found = set()
        for kind in kinds:
            for element in enabled(self.dss, kind):
                found.add(element)
                self.dss.CktElement.Enabled(False)
        return found

    def solve(self) -> None:
        """Solve one moment. Controls that hunt are stopped where they are."""
        dss = self.dss
        self.prepare()
        try:
            dss.Solution.Solve()
        except dss.DSSException as error:
            if error.args[0] != CONTROLS_UNSETTLED:
                raise
            self.unsettled = True
            solve_without_controls(dss)

    def _restore(self) -> None:
        while self.protection:
            self.dss.Circuit.SetActiveElement(self.protection.pop())
            self.dss.CktElement.Enabled(True)

    def _each(self, kind: str) -> Iterator[str]:
        """Makes each element of the class active in turn."""
        members = self.dss.ActiveClass
        self.dss.Circuit.SetActiveClass(kind)
        for name in members.AllNames() if members.Count() else ():
            members.Name(name)
            yield f"{kind}.{name}"


def enabled(dss: Any, kind: str) -> Iterator[str]:
    """Make each enabled element of a class the active one in turn, and give its full name."""
    dss.Circuit.SetActiveClass(kind)
    for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        if dss.CktElement.Enabled():
            yield f"{kind}.{name}".lower()


def solve_without_controls(dss: Any) -> None:
    """Solve with taps and banks where they are. The controls are live again afterwards."""
    mode = dss.Solution.ControlMode()
    dss.Text.Command("set controlmode=off")  # as a command, which also lifts an aborted solution
    try:
        dss.Solution.Solve()
    finally:
        dss.Solution.ControlMode(mode)


def said(error: Exception) -> str:
    """The engine's message, on one line."""
    return "OpenDSS says: " + " ".join(str(error.args[-1]).split())[:300].rstrip(".")
