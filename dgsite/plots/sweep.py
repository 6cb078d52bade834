"""The pictures of a sweep."""

from dgsite.results.base import Figures
from dgsite.results.sweep import Sweep


def sweep_figures(result: Sweep) -> Figures:
    """Those that the result has the data for."""
    return {}
