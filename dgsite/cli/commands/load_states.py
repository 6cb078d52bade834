"""`dgsite load-states`."""

import re
from typing import Annotated

from typer import Option

from dgsite.cases.errors import InputError, Issue
from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Seed, Sets
from dgsite.cli.registry import command
from dgsite.cli.run import run_study

_METHOD_HELP = "time, tariff, value, joint or search; may repeat (default: all)."
_COUNTS_HELP = "Counts to try, such as 2,4,8 (default: as many as it takes)."
_LIMITS_HELP = "Count the load shed to keep voltage and line limits in EENS."


@command("load-states")
def load_states(
    case: CaseName,
    plan: PlanFile = None,
    methods: Annotated[
        list[str] | None, Option("--method", metavar="NAME", help=_METHOD_HELP)
    ] = None,
    counts: Annotated[str | None, Option(metavar="N,N", help=_COUNTS_HELP)] = None,
    tolerance: Annotated[float, Option(help="The largest error in EENS, as a fraction.")] = 0.01,
    network_limits: Annotated[bool, Option("--network-limits", help=_LIMITS_HELP)] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
    sets: Sets = None,
) -> None:
    """Show error and time against the number of load states.

    \b
    Example:
      dgsite load-states ieee33 --plan wind
    """
    run_study("load_states", locals(), methods=_names(methods), counts=_numbers(counts))


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for names in given or () for name in names.split(",")]


def _numbers(counts: str | None) -> list[int] | None:
    if counts is not None and not re.fullmatch(r" *\d{1,9}([, ]+\d{1,9})*[, ]*", counts):
        raise InputError(Issue(f"--counts is '{counts}'", "Give whole numbers, such as 2,4,8."))
    return None if counts is None else [int(number) for number in re.findall(r"\d+", counts)]
