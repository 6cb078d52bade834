"""`dgsite simulate`."""

from typing import Annotated

from typer import Exit, Option

from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Seed, Sets
from dgsite.cli.registry import INTERRUPTED, command
from dgsite.cli.run import deliver, open_case
from dgsite.cli.terminal import progress_bar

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
    opened = open_case(case, sets, out, force)
    with progress_bar() as progress:
        from dgsite.studies import simulate as study

        result = study.simulate(
            opened,
            plan,
            years=years,
            digits=digits,
            tolerance=tolerance,
            max_years=max_years,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    deliver(result, as_json, out, force)
    if result.outcome == "interrupted":
        raise Exit(INTERRUPTED)
