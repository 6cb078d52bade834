"""When damaged sections, and a lost grid, are back."""

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue
from dgsite.cases.settings.hazards import Event

MAX_REPAIR_H = 5 * 8760


def repair_order(case: Case) -> Ints:
    """The rank of the branch into each bus, then of each tie. It is the same for all plans.

    The most priority-weighted peak load below comes first, then the fewest branches from the
    source, then the table's order. Ties come last.
    """
    network, loads = case.network, case.loads
    weighted_kw = loads["peak_kw"] * loads["priority"]
    at_bus = np.bincount(network.positions(loads["bus"]), weighted_kw, len(network.buses))
    below = network.sum_below(at_bus.astype(float))
    below = (below / (below.max() or 1)).round(12)  # equal loads, however they were summed
    order = np.lexsort((network.branch, network.sum_above(np.ones(len(below))), -below))
    return np.append(np.argsort(order), len(order) + np.arange(len(network.ties)))


def repaired_h(case: Case, event: Event, failed: sparse.csr_array) -> Floats:
    """The hour at which each stored entry of `failed` is back.

    The crew that is free first takes the next damaged section of `repair_order`, and none
    starts before `start_h`. Without crews, all are back at the event's `duration_h`.

    Args:
        failed: Scenarios × items: the branch into each bus, then each tie, then the grid.
    """
    repair, network, items = case.settings.storms.repair, case.network, failed.indices
    is_grid = items == failed.shape[1] - 1
    back_h = np.where(is_grid, event.grid_outage_h or event.duration_h, float(event.duration_h))
    if repair is None or is_grid.all():
        return back_h
    by_branch = case.branches["storm_repair_h"].fillna(repair.section_h).to_numpy(float)
    work_h = np.append(network.at_buses(by_branch), by_branch[network.ties])
    jobs = np.flatnonzero(~is_grid)
    scenario = np.repeat(np.arange(failed.shape[0]), np.diff(failed.indptr))[jobs]
    jobs = jobs[np.argsort(scenario * failed.shape[1] + repair_order(case)[items[jobs]])]
    counts = np.bincount(scenario)
    first = np.cumsum(counts) - counts
    free_h = np.full((len(counts), min(repair.crews, counts.max())), float(repair.start_h))
    for turn in range(counts.max()):  # all scenarios side by side
        busy = np.flatnonzero(counts > turn)
        job = jobs[first[busy] + turn]
        crew = turn if turn < repair.crews else free_h[busy].argmin(axis=1)
        free_h[busy, crew] = back_h[job] = free_h[busy, crew] + work_h[items[job]]
    if back_h.max() > MAX_REPAIR_H:
        problem = (
            f"repairs after '{event.name}' could take {back_h.max():,.0f} h, past the limit of "
            f"{MAX_REPAIR_H:,}"
        )
        fix = "Give more crews, and check section_h and storm_repair_h, which are in hours."
        raise InputError(Issue(problem, fix, "case.toml", None, "storms.repair"))
    return back_h
