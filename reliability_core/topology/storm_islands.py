"""The islands that damage scenarios leave."""

from dataclasses import dataclass

import numpy as np
from pandas.util import hash_array
from scipy import sparse

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.settings.hazards import Event
from dgsite.hazard_models.storms.damage import Damage, Keys
from dgsite.hazard_models.storms.events import section_probability
from .._numba.kernels import kernel
from ..states.series import distinct_rows
from .parts import Parts, new_parts, split
from .shapes import Shapes, tag_words
from .ties import FED, tie_transfer_kw


@dataclass(frozen=True)
class StormIslands:
    """Distinct islands with load, and the scenarios of every event, one after another."""

    shapes: Shapes
    occurs: sparse.csr_array
    """Scenarios × islands."""


def item_chances(case: Case, event: Event) -> Floats:
    """The chance of failure of the branch into each bus, then of each tie, then of the grid."""
    network, chance = case.network, section_probability(case, event)
    ties = chance[network.ties] * (tie_transfer_kw(case) > 0)
    return np.concatenate([network.at_buses(chance), ties, [event.grid_loss_probability]])


def item_keys(case: Case) -> Keys:
    """What the draws of those items are keyed by: a hash of each branch's id."""
    ids = np.append(case.branches["id"].to_numpy(dtype=object), "")
    return np.asarray(
        hash_array(ids)[np.concatenate([case.network.branch, case.network.ties, [-1]])]
    )


def storm_islands(case: Case, damages: list[Damage], unit_buses: Ints) -> StormIslands:
    """Cut out what failed, close sound ties, and list what no source reaches.

    Islands with the same loads and units are one, wherever exactly they were cut.
    """
    network, parts = case.network, new_parts(case)
    failed = sparse.vstack([damage.failed for damage in damages], format="csr")
    most = failed.nnz + failed.shape[0] * len(parts.sources)
    entries, scenario, tie_kw = (
        np.empty((3, 2 * most), np.int32),
        np.empty(most, np.int64),
        np.zeros(most),
    )
    island_of = np.empty(len(parts.top), np.int64)
    starts, items = failed.indptr.astype(np.int64), failed.indices.astype(np.int64)
    count, size = _cut(parts, starts, items, island_of, entries, scenario, tie_kw)

    island, bus, sign = entries[:, :size]
    signs = sparse.csr_array((sign.astype(float), (island, bus)), (count, len(network.buses)))
    event = np.repeat(np.arange(len(damages)), [len(d.probability) for d in damages])[
        scenario[:count]
    ]
    duration_h = np.array([e.duration_h for e in case.settings.events])[event]
    found = Shapes(network, signs, tie_kw[:count], event, duration_h)
    load_tags = found.tags(network.positions(case.loads["bus"]), 0)
    loaded = np.flatnonzero(load_tags)
    keys = np.column_stack([event, found.tie_kw, tag_words(load_tags + found.tags(unit_buses, 1))])
    first, distinct = distinct_rows(keys[loaded])
    shape = (failed.shape[0], len(first))
    occurs = sparse.csr_array((np.ones(len(loaded)), (scenario[loaded], distinct)), shape)
    return StormIslands(found.take(loaded[first]), occurs)


@kernel(lean=True)
def _cut(
    parts: Parts,
    starts: Ints,
    items: Ints,
    island_of: Ints,
    entries: Ints,
    scenario: Ints,
    tie_kw: Floats,
) -> tuple[int, int]:
    """Write (island, bus, sign) entries for every scenario; return the counts of both."""
    group = parts.joins.group
    islands = size = 0
    for row in range(len(starts) - 1):
        count = split(parts, items[starts[row] : starts[row + 1]])[0]
        for part in range(1, count):
            if group[part] == part:
                island_of[part], scenario[islands] = islands, row
                tie_kw[islands] = parts.joins.tie_kw[part]
                islands += 1
            for owner, sign in ((part, 1), (parts.above[part], -1)):
                if group[owner] != FED:
                    entries[0, size] = island_of[group[owner]]
                    entries[1, size], entries[2, size] = parts.top[part], sign
                    size += 1
    return islands, size
