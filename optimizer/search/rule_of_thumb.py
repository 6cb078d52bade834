"""The adaptive study's rule of thumb: equal units, one a section, where loads fail most often."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.hazard_models.storms.events import has_storm_data, mean_section_probability
from dgsite.reliability_core.topology.segments import has_fault_data, require_fault_data
from ..problem.scoring import Scoring
from ..problem.space import NO_LIMIT, Space, change, new_tally, room

PEAK_SHARE = 0.3
"""The total size, as a share of peak load, where there is no budget."""
_UNITS = 4
"""As in the study."""


def rule_of_thumb(scoring: Scoring, technology: str) -> Ints:
    """The genes of the rule's plan, which spends the scoring's budget on one technology."""
    case, space, candidates = (
        scoring.problem.case,
        scoring.problem.space,
        scoring.problem.candidates,
    )
    sites = np.flatnonzero((candidates["technology"] == technology) & (space.site_steps > 0))
    buses, years = scoring.problem.chromosome.units.bus[sites], len(scoring.model.years)
    rate = _nearest_load_rate(scoring)[buses]
    order = np.lexsort((-buses, -rate.round(12)))
    # The first site of every section comes before the second of any.
    section, seen = _sections(case)[buses[order]], np.zeros(len(case.network.buses), dtype=int)
    turn = np.zeros(len(order))
    for position, own in enumerate(section):
        turn[position], seen[own] = seen[own], seen[own] + 1
    sites = sites[order[np.argsort(turn, kind="stable")]]

    tally = new_tally(space)
    if not len(sites):
        return tally.genes
    spendable_kw = partial(_spendable_kw, space, sites[0], len(candidates), years)
    count = _unit_count(space, sites, spendable_kw, years)
    total_kw = spendable_kw(count)
    for site in sites[:count]:
        steps = int(min(total_kw / count / space.step_kw[site] + 1e-9, NO_LIMIT))
        for gene in range(site, len(candidates) * years, len(candidates)):
            added = min(steps, room(space, tally, gene))
            change(space, tally, gene, added)
            steps -= added
            if added and space.max_additions < NO_LIMIT:
                break
    return tally.genes


def _unit_count(space: Space, sites: Ints, spendable_kw: Callable[[int], float], years: int) -> int:
    """The usual number of units, or the nearest to it whose equal sizes spend the budget."""
    most = min(space.max_sites, len(sites), space.max_additions * years)
    usual = _UNITS if space.max_additions == NO_LIMIT else most
    step_kw, most_kw = space.step_kw[sites], space.step_kw[sites] * space.site_steps[sites]

    def spent_kw(count: int) -> float:
        """With the kW that the sites' costs would have bought."""
        steps = np.floor((total_kw := spendable_kw(count)) / count / step_kw[:count] + 1e-9)
        built_kw = np.minimum(steps * step_kw[:count], most_kw[:count])
        sites_kw = (spendable_kw(0) - total_kw) * (built_kw > 0).all() if space.fee.any() else 0
        return float(built_kw.sum() + sites_kw)

    spent = {count: spent_kw(count) for count in range(1, most + 1)}
    enough = [count for count, kw in spent.items() if kw >= 0.98 * max(spent.values())]
    return min(enough, key=lambda count: (abs(count - usual), -count), default=0)


def _spendable_kw(space: Space, site: int, sites: int, years: int, count: int) -> float:
    """The most kW that the budgets buy at a site's prices, once `count` sites are paid for."""
    left, total_kw = space.cap.copy(), 0.0
    for gene in range(site, sites * years, sites):
        fee = space.fee[gene]
        paid = min(count, space.max_additions, *(left[fee > 0] / fee[fee > 0] + 1e-9).astype(int))
        left, count = np.maximum(left - paid * fee, 0), count - paid
        use = space.use[gene] / space.step_kw[gene]
        kw = (left[use > 0] / use[use > 0]).min(initial=NO_LIMIT)
        left, total_kw = np.maximum(left - kw * use, 0), total_kw + kw
    return total_kw * (not count or not space.fee.any())


def _nearest_load_rate(scoring: Scoring) -> Floats:
    """For each bus, how often the nearest load is interrupted; the worst of equally near ones."""
    case, network = scoring.problem.case, scoring.problem.case.network
    at = network.positions(case.loads["bus"])
    if has_storm_data(case) and not has_fault_data(case):
        rate = network.sum_above(network.at_buses(mean_section_probability(case)))[at]
    else:
        require_fault_data(case)
        rate = scoring.model.load_points(1, scoring.model.base).rate_per_yr
    nearest = [(math.inf, 0.0)] * len(network.buses)
    for bus, own in zip(at.tolist(), rate.tolist(), strict=True):
        nearest[bus] = min(nearest[bus], (0, -own))
    links = [(bus, above) for bus, above in enumerate(network.parent.tolist()) if above >= 0]
    for start, end in (*links[::-1], *(link[::-1] for link in links)):
        nearest[end] = min(nearest[end], (nearest[start][0] + 1, nearest[start][1]))
    return -np.array(nearest)[:, 1]


def _sections(case: Case) -> Ints:
    """The first bus of each bus's section. A fused lateral belongs to the one that it hangs on."""
    devices = case.branches[["device_from", "device_to"]]
    parted = case.network.at_buses((~devices.isin(["", "fuse"])).any(axis=1), 1.0)
    section = np.arange(len(parted))
    for bus in np.flatnonzero(parted == 0):
        section[bus] = section[case.network.parent[bus]]
    return section
