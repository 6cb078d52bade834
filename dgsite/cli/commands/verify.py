"""`dgsite verify` and `hosting`."""

from typing import Annotated

from typer import Option

from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Sets
from dgsite.cli.registry import command
from dgsite.cli.run import run_study
from dgsite.cli.search_options import Verify


@command("verify")
def verify(
    case: CaseName,
    plan: PlanFile = None,
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
    sets: Sets = None,
) -> None:
    """Solve a plan phase by phase in OpenDSS.

    The case must have been imported from OpenDSS. A plan that fails is a result, with exit code 0.

    \b
    Example:
      dgsite verify my-feeder --plan plan.csv
    """
    run_study("verify", locals())


@command("hosting")
def hosting(
    case: CaseName,
    technology: Annotated[
        str | None, Option(metavar="NAME", help="Default: any unit at unity power factor.")
    ] = None,
    buses: Annotated[
        list[str] | None, Option("--bus", metavar="NAME", help="Only this bus; may repeat.")
    ] = None,
    verify: Verify = True,
    jobs: Jobs = None,
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
    sets: Sets = None,
) -> None:
    """Find the most kW that each bus takes, and what stops it.

    \b
    Example:
      dgsite hosting ieee33
    """
    run_study("hosting", locals())
