"""The child process: builds and solves a circuit in a scratch folder, and writes its elements."""

import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...errors import InputError, Issue
from ...io.inputs import guarding
from .control_settings import describe_controls
from .elements import describe
from .flatten import flattened
from .grammar import vocabulary
from .guard import Guard
from .opening import open_branches
from .session import Session, said
from .shapes import raise_to_peaks

ANSWER, TRAIL = "answer.json", "trail.txt"
_NOT_IMPORTED = ("isource", "indmach012", "vccs", "vsconverter")


def built(script: Path, dss: Any) -> tuple[Session, Guard]:
    """Build the script's circuit in the working directory."""
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowForms(False)
    with Path(TRAIL).open("w", encoding="utf-8") as trail:
        session = Session(dss, trail)
        guard = Guard(vocabulary(dss), session, Path.cwd())
        guard.follow(script)
        print(json.dumps([script.name, None]), file=trail)
    if not dss.Basic.NumCircuits():
        raise InputError(Issue("it defines no circuit", "Give the master file.", script.name))
    return session, guard


def model_of(script: Path, dss: Any, to_open: Sequence[str] = ()) -> dict[str, Any]:
    """Build the script's circuit, open the branches named, solve it and describe it."""
    session, guard = built(script, dss)
    fix = "Make the model solve in OpenDSS first."
    try:
        opened = open_branches(session, to_open, script)
        shapes = raise_to_peaks(dss, guard.stated)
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
        more: dict[str, Any] = {"circuit": flattened(session.ran, dss)}
        more["controls"] = describe_controls(dss, not session.unsettled)
        model = describe(dss, guard.stated, session.protection) | more | {"loss_kw": loss_kw}
    except dss.DSSException as error:
        raise InputError(Issue(said(error), fix, script.name)) from None
    for bus in model["buses"].keys() & guard.places.keys():
        model["buses"][bus]["xy"] = guard.places[bus]
    model["in_degrees"] = guard.in_degrees == {True}
    notes = {"skipped": list(guard.skipped), "missing": guard.missing, "faulty": guard.faulty.rows}
    notes |= {"redefined": session.redefined, "opened": opened}
    return model | shapes | notes | {"unsettled": session.unsettled}


def main() -> None:
    """Describe the script named on the command line; a JSON list of branches to open follows."""
    sys.modules["pandas"] = None  # type: ignore[assignment]  # optional there, and slow to load
    from opendssdirect import dss

    try:
        with guarding() as read:
            answer = model_of(Path(sys.argv[1]), dss, json.loads(sys.argv[2]))
        answer["inputs"] = list(map(str, read))
    except InputError as error:
        answer = {"issues": [asdict(issue) for issue in error.issues]}
    Path(ANSWER).write_text(json.dumps(answer), encoding="utf-8")


if __name__ == "__main__":
    main()
