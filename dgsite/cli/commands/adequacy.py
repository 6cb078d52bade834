"""`dgsite adequacy` and `replace-wind`."""

from typing import Annotated

from typer import Option

from dgsite.cli.options import AsJson, CaseName, Force, Jobs, Out, PlanFile, Seed, Sets
from dgsite.cli.registry import command
from dgsite.cli.run import run_study


@command("adequacy")
def adequacy(
    case: CaseName,
    plan: PlanFile = None,
    method: Annotated[
        str, Option(metavar="NAME", help="exact, sampling (of states) or sequential.")
    ] = "exact",
    years: Annotated[
        int | None, Option(help="Years to simulate (default: until LOEE converges).")
    ] = None,
    tolerance: Annotated[
        float, Option(help="Stop when LOEE's standard error is this share of it.")
    ] = 0.01,
    load_year: Annotated[int, Option(help="The year of load growth, from 1.")] = 1,
    weather_years: Annotated[
        int | None, Option(help="Years of modelled weather to convolve (default: 100).")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: AsJson = False,
    sets: Sets = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """LOLE and its kin, and a plan's capacity credit.

    \b
    Example:
      dgsite adequacy rts79 --method sequential
    """
    run_study("adequacy", locals())


@command("replace-wind")
def replace_wind(
    case: CaseName,
    plan: PlanFile = None,
    sites: Annotated[
        list[str] | None,
        Option(
            "--site",
            metavar="NAME",
            help="A wind technology; may repeat (default: the first; with --front, all).",
        ),
    ] = None,
    years: Annotated[
        int | None, Option(help="Years of load growth (default: the horizon, or 5 if load grows).")
    ] = None,
    front: Annotated[
        bool, Option("--front", help="Trace firm kW retired against wind kW over the sites.")
    ] = False,
    lole_h_per_yr: Annotated[
        float | None, Option(help="The LOLE to hold (default: each year's own).")
    ] = None,
    weather_years: Annotated[int, Option(help="Years of wind to draw.")] = 100,
    seed: Seed = 0,
    jobs: Jobs = None,
    as_json: AsJson = False,
    sets: Sets = None,
    out: Out = None,
    force: Force = False,
) -> None:
    """The least wind that replaces firm units at equal LOLE.

    \b
    Example:
      dgsite replace-wind rts79 --site wind --site wind-far
    """
    run_study("replace_wind", locals(), sites=sites or ())
