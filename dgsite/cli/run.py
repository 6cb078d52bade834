"""What every study command does before and after its study."""

import json
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dgsite.cli.terminal import progress_bar, say, show_table, warn

if TYPE_CHECKING:
    from dgsite.api.case import Case
    from dgsite.api.results import Result


def open_case(
    name: str, sets: list[str] | None, out: Path | None = None, force: bool = False
) -> "Case":
    """Read the case, and refuse an unusable `--out` before any long work."""
    from dgsite.api.case import load_case
    from dgsite.cases.settings.parse import parse_assignment
    from dgsite.results.store import require_result_folder

    case = load_case(name, dict(map(parse_assignment, sets or ())))
    if out:
        require_result_folder(case, out, force)
    for note in case.notes:
        warn(note)
    return case


def print_json(document: object) -> None:
    """Print one JSON object. What is not a finite number becomes null."""
    from dgsite.results.base import plain

    print(json.dumps(plain(document), indent=2, allow_nan=False))


@contextmanager
def command_line() -> Iterator[None]:
    """Put the command as typed in the record of a study that runs within it."""
    from dgsite.results.base import COMMAND

    token = COMMAND.set(shlex.join(["dgsite", *sys.argv[1:]]))
    try:
        yield
    finally:
        COMMAND.reset(token)


def run_study(name: str, options: Mapping[str, Any], **converted: Any) -> Any:
    """Run a command's study and show, save and return its result.

    `options` are the command's `locals()`. The study takes those that are its own by name.
    """
    own = {**options, **converted}
    case, sets, out, force, as_json = map(own.pop, ("case", "sets", "out", "force", "as_json"))
    opened = open_case(case, sets, out, force)
    with progress_bar() as progress, command_line():
        study = study_named(name)
        if "progress" in signature(study).parameters:
            own["progress"] = progress
        result = study(opened, **own)
    if out:
        result.save(out, overwrite=force)
    show(result, as_json, out)
    return result


def study_named(name: str) -> Any:
    """A study's function. It is imported only now, as the kernels are slow to load."""
    return getattr(import_module(f"dgsite.studies.{name}"), name)


def show(result: "Result", as_json: bool, out: Path | None) -> None:
    """Print a result and its notes, and where it was saved."""
    if as_json:
        print_json(result.to_json() | ({"out": out} if out else {}))
    else:
        for warning in result.warnings:
            say(f"Warning: {warning}")
        if result.warnings:
            say()
        say(" ".join(result.headline()))
        for title, frame in result.tables().items():
            show_table(title, frame)
        say()
    sys.stdout.flush()
    for note in (*(result.notes if as_json else result.footnotes()), *result.assumptions_note()):
        warn(note)
    if out:
        warn(str(out), "saved")
