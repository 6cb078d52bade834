"""Commands register here, and get the same handling of errors."""

import functools
import json
from collections.abc import Callable
from dataclasses import asdict

import typer

from cases.errors import DgsiteError, InfeasibleError, InputError
from dgsite.cli.terminal import warn

Command = Callable[..., None]
BAD_INPUT, INFEASIBLE, INTERRUPTED = 2, 3, 130
HELP_ORDER = (
    *("optimize", "evaluate", "sweep", "compare", "simulate"),
    *("adequacy", "replace-wind", "fit-wind", "load-states", "report"),
    *("cases", "init", "check", "import", "import-profiles", "export"),
)
_commands: dict[str, Command] = {}


def command(name: str) -> Callable[[Command], Command]:
    """Register a command. Our errors become a message and an exit code, with no traceback."""

    def register(function: Command) -> Command:
        @functools.wraps(function)
        def guarded(**arguments: object) -> None:
            try:
                function(**arguments)
            except DgsiteError as error:
                warn(str(error), "error")
                if arguments.get("as_json"):
                    faults = error.faults if isinstance(error, InputError) else ()
                    print(json.dumps({"error": str(error), "faults": [asdict(f) for f in faults]}))
                code = INFEASIBLE if isinstance(error, InfeasibleError) else BAD_INPUT
                raise typer.Exit(code) from None
            except KeyboardInterrupt as stop:
                warn(" ".join(["stopped.", *getattr(stop, "__notes__", ())]), "interrupted")
                raise typer.Exit(INTERRUPTED) from None

        _commands[name] = guarded
        return function

    return register


def registered() -> list[tuple[str, Command]]:
    """Every command, in the order of `--help`."""
    rank = {name: position for position, name in enumerate(HELP_ORDER)}
    return sorted(_commands.items(), key=lambda item: rank.get(item[0], len(rank)))
