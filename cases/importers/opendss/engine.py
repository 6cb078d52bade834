"""The child process: builds and solves a circuit in a scratch folder, and writes its elements."""

import json
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import InputError, Issue
from ...io.inputs import guarding
from .controls import describe_controls
from .elements import describe
from .flatten import flattened
from .guard import Guard, Vocabulary
from .script import Statement

ANSWER, TRAIL = "answer.json", "trail.txt"
_DEFINED_TWICE, _CONTROLS_UNSETTLED = 266, 485
_PROTECTION = ("fuse", "recloser", "relay")
_NOT_IMPORTED = ("isource", "indmach012", "vccs", "vsconverter")


def vocabulary(dss: Any) -> Vocabulary:
    """Ask the engine for its commands, options and properties."""
    executive, properties = dss.Executive, {}
    dss.Text.Command("new circuit.probe")
    for kind in map(str.lower, dss.Basic.Classes()):
        with suppress(dss.DSSException):  # a control with nothing to control still has properties
            dss.Text.Command(f"new {kind}.{kind}")
        if dss.Element.Name().lower() == f"{kind}.{kind}":
            properties[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
    dss.Text.Command("clear")
    return Vocabulary(
        [executive.Command(i + 1).lower() for i in range(executive.NumCommands())],
        [executive.Option(i + 1).lower() for i in range(executive.NumOptions())],
        dict(properties),
    )


class Session:
    """Passes a guard's commands to the engine. `ran` holds those that it took."""

    def __init__(self, dss: Any, trail: Any) -> None:
        self.dss, self.trail = dss, trail
        self.protection: set[str] = set()
        self.redefined: list[str] = []
        self.unsettled = False
        self.ran: list[str] = []

    def run(self, command: str, at: Statement) -> None:
        print(json.dumps([at.path.name, at.line]), file=self.trail, flush=True)
        try:
            if command == "solve":
                self.ran.append(command)
                return self.solve()
            if command == "clear":
                self.protection.clear()
            if command.startswith("allocateloads"):
                self.prepare()
            self.dss.Text.Command(command)
            self.ran.append(command)
        except self.dss.DSSException as error:
            if error.args[0] == _DEFINED_TWICE and command.startswith("new "):
                self.redefined.append(command.split('"')[1])
                return self.run("edit" + command.removeprefix("new"), at)
            raise at.refuse(_said(error), "Correct this line.") from None

    def prepare(self) -> None:
        """See that no fuse blows and no fault is on in a solution."""
        self.protection |= self.disable((*_PROTECTION, "fault"))
        self.dss.Text.Command("set maxiterations=200 maxcontroliter=200")

    def disable(self, kinds: tuple[str, ...]) -> set[str]:
        """Returns the elements of these classes that were enabled."""
        dss, enabled = self.dss, set()
        for kind in kinds:
            dss.Circuit.SetActiveClass(kind)
            for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
                dss.Circuit.SetActiveElement(f"{kind}.{name}")
                if dss.CktElement.Enabled():
                    enabled.add(f"{kind}.{name}")
                    dss.CktElement.Enabled(False)
        return enabled

    def solve(self) -> None:
        dss = self.dss
        self.prepare()
        self.unsettled = False
        try:
            dss.Solution.Solve()
        except dss.DSSException as error:
            if error.args[0] != _CONTROLS_UNSETTLED:
                raise
            self.unsettled = True
            dss.Text.Command("set controlmode=off")
            dss.Solution.Solve()


def _said(error: Exception) -> str:
    return "OpenDSS says: " + " ".join(str(error.args[-1]).split())[:300].rstrip(".")


def built(script: Path, dss: Any) -> tuple[Session, Guard]:
    """Build the script's circuit in the working directory."""
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowForms(False)
    with Path(TRAIL).open("w", encoding="utf-8") as trail:
        session = Session(dss, trail)
        guard = Guard(vocabulary(dss), session.run, Path.cwd())
        guard.follow(script)
        print(json.dumps([script.name, None]), file=trail)
    if not dss.Basic.NumCircuits():
        raise InputError(Issue("it defines no circuit", "Give the master file.", script.name))
    return session, guard


def model_of(script: Path, dss: Any) -> dict[str, Any]:
    """Build the script's circuit, solve it and describe it."""
    session, guard = built(script, dss)
    fix = "Make the model solve in OpenDSS first."
    try:
        session.solve()
        if not dss.Solution.Converged():
            raise InputError(Issue("its power flow does not converge", fix, script.name))
        loss_kw = dss.Circuit.Losses()[0] / 1000
        # The case has none of these, so they must not move its taps or its source's voltage.
        if session.disable(_NOT_IMPORTED):
            session.solve()
            if not dss.Solution.Converged():
                problem = f"it does not converge without its {', '.join(_NOT_IMPORTED)} elements"
                raise InputError(Issue(problem, "Model them as loads or generators.", script.name))
        more = {"circuit": flattened(session.ran, dss), "controls": describe_controls(dss)}
        model = describe(dss, guard.stated, session.protection) | more | {"loss_kw": loss_kw}
    except dss.DSSException as error:
        raise InputError(Issue(_said(error), fix, script.name)) from None
    for bus in model["buses"].keys() & guard.places.keys():
        model["buses"][bus]["xy"] = guard.places[bus]
    notes = {"skipped": list(guard.skipped), "missing": guard.missing}
    return model | notes | {"unsettled": session.unsettled, "redefined": session.redefined}


def main() -> None:
    """Describe the script named on the command line."""
    sys.modules["pandas"] = None  # type: ignore[assignment]  # optional there, and slow to load
    from opendssdirect import dss

    try:
        with guarding() as read:
            answer = model_of(Path(sys.argv[1]), dss)
        answer["inputs"] = list(map(str, read))
    except InputError as error:
        answer = {"issues": [asdict(issue) for issue in error.issues]}
    Path(ANSWER).write_text(json.dumps(answer), encoding="utf-8")


if __name__ == "__main__":
    main()
