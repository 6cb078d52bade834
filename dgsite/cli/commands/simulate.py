"""`dgsite simulate`."""

from typing import Annotated

from typer import Exit, Option

from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Seed, Sets
from dgsite.cli.registry import INTERRUPTED, command
from dgsite.cli.run import run_study

Years = Annotated[int | None, Option(help="Simulate this many years, with no stopping rule.")]
Digits = Annotated[
    int | None, Option(help="Stop when stable to this many digits of the deviation (JCGM 101).")
]
Tolerance = Annotated[
    float | None, Option(help="Stop when standard errors are this fraction of the means.")
]
MaxYears = Annotated[
    int | None, Option(help="Give up on the rule here (default: up to 10 million).")
]


@command("simulate")
def simulate(
    case: CaseName,
    plan: PlanFile = None,
    years: Years = None,
    digits: Digits = None,
    tolerance: Tolerance = None,
    max_years: MaxYears = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
    sets: Sets = None,
) -> None:
    """Simulate year after year: the spread as well as the mean.

    By default it runs to --digits 1 --tolerance 0.005. Ctrl-C keeps the years that are done.

    \b
    Example:
      dgsite simulate worked --plan plan
    """
    if run_study("simulate", locals()).outcome == "interrupted":
        raise Exit(INTERRUPTED)
