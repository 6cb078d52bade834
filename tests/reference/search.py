"""Every plan of a small case, listed with itertools and checked against the limits one by one."""

from itertools import product

import numpy as np


def all_plans(case, budget_kw=np.inf, budget_cost=np.inf, max_sites=np.inf):
    """Plans × candidates, in kW."""
    rows = case.candidates
    price = np.array([case.settings.technologies[name].cost_per_kw for name in rows["technology"]])
    sizes = [np.arange(0, row.max_kw + 1e-9, row.step_kw) for row in rows.itertuples()]
    return np.array(
        [
            kw
            for kw in product(*sizes)
            if sum(kw) <= budget_kw
            and price @ kw <= budget_cost
            and np.count_nonzero(kw) <= max_sites
        ]
    )


def undominated(values, digits=7):
    """The distinct rows that no other row beats, sorted."""
    scale = np.maximum(np.abs(values).max(axis=0), 1e-300)
    rounded, first = np.unique((values / scale).round(digits), axis=0, return_index=True)
    keep = [(rounded <= row).all(axis=1).sum() == 1 for row in rounded]
    return values[first[keep]]
