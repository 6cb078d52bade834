"""The `dgsite` command."""

from typing import Annotated

import typer

from dgsite._version import __version__
from dgsite.cli import report  # noqa: F401  registers its command
from dgsite.cli.commands import with_commands


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"dgsite {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Where to put PV, gas, wind and batteries, how large, and in which year.

    \b
    Example:
      dgsite optimize marmar --objective dri --budget-kw 500
    """


def build_app() -> typer.Typer:
    """The application, with every command."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    return with_commands(app)


def main() -> None:
    """Run the command line."""
    build_app()(prog_name="dgsite")
