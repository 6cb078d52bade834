"""One module for each command. They import the heavy packages only when they run."""

import pkgutil
from importlib import import_module

from typer import Typer

from dgsite.cli.registry import registered


def with_commands(app: Typer) -> Typer:
    """The application with every registered command, those of this folder included."""
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    for name, function in registered():
        app.command(name, short_help=(function.__doc__ or "").splitlines()[0])(function)
    return app
