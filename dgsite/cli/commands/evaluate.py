"""`dgsite evaluate`."""

from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Seed, Sets
from dgsite.cli.registry import command
from dgsite.cli.run import run_study


@command("evaluate")
def evaluate(
    case: CaseName,
    plan: PlanFile = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = None,
    force: Force = False,
    as_json: AsJson = False,
    sets: Sets = None,
) -> None:
    """Compute every index that the case has data for.

    \b
    Example:
      dgsite evaluate worked --plan plan
    """
    run_study("evaluate", locals())
