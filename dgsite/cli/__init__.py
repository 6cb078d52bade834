"""The `dgsite` command."""

import pkgutil
from importlib import import_module
from typing import Annotated

import typer

from dgsite import __version__
from dgsite.cli import commands
from dgsite.cli.registry import registered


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
    """The application, with every command in `dgsite.cli.commands`."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
    for name, function in registered():
        app.command(name, short_help=(function.__doc__ or "").splitlines()[0])(function)
    return app


def main() -> None:
    """Run the command line."""
    build_app()(prog_name="dgsite")
