"""The pictures of a comparison."""

from dgsite.results.base import Figures
from dgsite.results.comparison import Comparison


def comparison_figures(result: Comparison) -> Figures:
    """Those that the result has the data for."""
    return {}
