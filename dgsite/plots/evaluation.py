"""The pictures of one plan."""

from dgsite.results.base import Figures
from dgsite.results.evaluation import Evaluation


def evaluation_figures(result: Evaluation) -> Figures:
    """Those that the result has the data for."""
    return {}
