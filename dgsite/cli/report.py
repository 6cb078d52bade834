"""`dgsite report` and `dgsite.report`. A report quotes a study's command, so it sits above them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from dgsite.cli.commands import with_commands
from dgsite.cli.options import AsJson
from dgsite.cli.registry import command
from dgsite.cli.run import print_json
from dgsite.cli.terminal import say


def report(folder: str | Path, *, overwrite: bool = False) -> Path:
    """Write report.html, one self-contained page, into a result's folder, and return its path.

    Args:
        folder: What `--out` or `Result.save` wrote.
        overwrite: Replace a report.html that is not dgsite's own, or that has been edited.
    """
    from dgsite.reporting.write import write_report

    return write_report(folder, overwrite, with_commands(Typer()))


@command("report")
def report_command(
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
    path = report(folder, overwrite=force)
    if as_json:
        print_json({"report": path})
    else:
        say(f"Wrote {path}")
