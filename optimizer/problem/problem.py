"""What is asked: a case, its candidates and a request, as genes and the space that they span."""

from copy import copy
from dataclasses import replace
from typing import Any

import pandas as pd

from dgsite.cases.case import Case
from dgsite.reliability_core.metrics import METRICS
from dgsite.reliability_core.model import Model
from .chromosome import Chromosome
from .equivalence import LOLE
from .replacement import ReplacementChromosome
from .request import Request


class Problem:
    """It refuses a request that the case lacks the data for."""

    def __init__(self, case: Case, candidates: pd.DataFrame, request: Request) -> None:
        self.case, self.candidates, self.request = case, candidates, request
        years, wind = case.settings.horizon.years, request.replace_with
        lole = [] if wind is None else [LOLE]
        self.chromosome = (
            Chromosome(case, candidates, years)
            if wind is None
            else ReplacementChromosome(case, candidates, years, wind)
        )
        self.model = Model(case, self.chromosome.units, request.seed)
        for key in (*request.keys, *(limit.key for limit in request.limits), *lole):
            self.model.require(METRICS[key].needs)
        self.space = self.chromosome.space(request)

    def asking(self, **changes: Any) -> "Problem":
        """The same genes under other budgets or objectives."""
        other = copy(self)
        other.request = replace(self.request, **changes)
        other.space = self.chromosome.space(other.request)
        return other
