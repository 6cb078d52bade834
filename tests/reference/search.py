"""Every plan of a small case, listed with itertools and checked against the limits one by one."""

from itertools import product

import numpy as np


def spent_by_year(case, kw):
    """The capital of each year, from years × candidates in kW."""
    spent = np.zeros(len(kw))
    for name, sizes in zip(case.candidates["technology"], np.transpose(kw), strict=True):
        technology, paid = case.settings.technologies[name], False
        for year, size in enumerate(sizes):
            if size > 0:
                spent[year] += technology.cost_per_kw * size + technology.cost_per_site * (not paid)
                paid = True
    return spent


def all_plans(case, budget_kw=np.inf, budget_cost=np.inf, max_sites=np.inf):
    """Plans × candidates, in kW."""
    rows = case.candidates
    technologies = [case.settings.technologies[name] for name in rows["technology"]]
    price, per_site = np.array([(t.cost_per_kw, t.cost_per_site) for t in technologies]).T
    sizes = [np.arange(0, row.max_kw + 1e-9, row.step_kw) for row in rows.itertuples()]
    return np.array(
        [
            kw
            for kw in product(*sizes)
            if sum(kw) <= budget_kw
            and price @ kw + per_site @ np.sign(kw) <= budget_cost
            and np.count_nonzero(kw) <= max_sites
        ]
    )


def all_staged_plans(case, budget_cost=np.inf):
    """Plans × years × candidates, in kW, within the yearly cost budgets."""
    rows, horizon = case.candidates, case.settings.horizon
    sites = []
    for row in rows.itertuples():
        sizes = product(np.arange(0, row.max_kw + 1e-9, row.step_kw), repeat=horizon.years)
        sites.append([kw for kw in sizes if sum(kw) <= row.max_kw])
    plans = [np.transpose(kw) for kw in product(*sites)]
    spent = np.array([spent_by_year(case, kw) for kw in plans])
    yearly = (spent <= np.array(horizon.budget_cost_per_yr or np.inf)).all(axis=1)
    return np.array(plans)[yearly & (spent.sum(axis=1) <= budget_cost)]


def undominated(values, digits=7):
    """The distinct rows that no other row beats, sorted."""
    scale = np.maximum(np.abs(values).max(axis=0), 1e-300)
    rounded, first = np.unique((values / scale).round(digits), axis=0, return_index=True)
    keep = [(rounded <= row).all(axis=1).sum() == 1 for row in rounded]
    return values[first[keep]]
