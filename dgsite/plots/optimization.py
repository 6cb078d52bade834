"""The pictures of a optimization."""

from dgsite.results.base import Figures
from dgsite.results.optimization import Optimization


def optimization_figures(result: Optimization) -> Figures:
    """Those that the result has the data for."""
    return {}
