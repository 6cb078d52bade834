"""`dgsite report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dgsite.cli.options import AsJson
from dgsite.cli.registry import command
from dgsite.cli.run import print_json
from dgsite.cli.terminal import say


@command("report")
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that --out wrote.")],
    force: Annotated[
        bool, Option("--force", help="Replace a report.html that is yours, or that you edited.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write a saved result as one page, report.html.

    \b
    Example:
      dgsite report results/marmar-dri
    """
    from dgsite.studies import report as study

    path = study.report(folder, overwrite=force)
    if as_json:
        print_json({"report": path})
    else:
        say(f"Wrote {path}")
