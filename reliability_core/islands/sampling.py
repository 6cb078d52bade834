"""A sample of a large table's groups, on which a search finds its way before the whole is used."""

import numpy as np

from dgsite.cases.arrays import Floats
from .index import IslandIndex
from .table import can_live, island_groups, take_groups

_TYPICAL_SUPPLY = 0.2
"""As a share of the largest island's load: more than this is seldom at stake in an island."""


def sample_factors(stake: Floats, count: int) -> Floats:
    """0 for the items left out, and for about `count` others how many each stands for.

    The chance of being kept follows the stake, and picks are evenly spaced along the list, so
    that a list with like items side by side is sampled with little noise.
    """
    if np.count_nonzero(stake) <= count:
        return (stake > 0).astype(float)
    falling = np.sort(stake)[::-1]
    # The largest are kept for certain, and the rest share the remaining picks.
    spacing = np.cumsum(falling[::-1])[::-1][:count] / (count - np.arange(count))
    chance = np.minimum(1.0, stake / spacing[np.argmax(falling[:count] <= spacing)])
    picked = np.diff(np.floor(np.cumsum(chance * (chance < 1)) + 0.5), prepend=0) > 0
    return np.asarray(np.divide(1, chance, out=np.zeros(len(stake)), where=picked | (chance == 1)))


def sampled_index(index: IslandIndex, count: int) -> IslandIndex:
    """An index on about `count` groups. It has the same value where nothing supplies them."""
    table = index.table
    live, group, unsupplied = can_live(table), island_groups(table), index.when_dead()
    if np.count_nonzero(live) <= count:
        return index
    load_kw = table.load_kw.sum(axis=1)
    reach = np.minimum(1, _TYPICAL_SUPPLY * load_kw.max() / np.maximum(load_kw, 1e-9))
    stake = np.bincount(group, unsupplied * reach, len(live)).astype(float) * live
    first_unit = np.append(table.units, -1)[table.group_units[:-1]]
    order = np.lexsort((np.diff(table.group_units), first_unit, table.group_window))
    factor = np.empty(len(live))
    factor[order] = sample_factors(stake[order], count)
    fewer, islands = take_groups(table, np.flatnonzero(factor))
    constant = index.constant + float(unsupplied @ (1 - factor[group]))
    return IslandIndex(fewer, index.weight[islands] * factor[group[islands], None, None], constant)
