"""How long work tells its caller where it stands."""

from collections.abc import Callable

Progress = Callable[[str, float | None], None]
"""Called with a short description and the share done, or None where that is unknown."""


def silent(description: str, share: float | None) -> None:
    """The default: tell nobody."""
