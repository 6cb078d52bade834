"""The islands that damage scenarios leave."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cases.arrays import Floats, Ints
from cases.case import Case
from cases.settings.hazards import Event
from hazard_models.damage import Damage
from hazard_models.events import section_probability
from reliability_core.islands.shapes import Shapes, tag_words
from reliability_core.kernels import inner_kernel, lean_kernel
from reliability_core.segments import tie_transfer_kw
from reliability_core.states import distinct_rows


@dataclass(frozen=True)
class StormIslands:
    """Distinct islands with load, and the scenarios of every event, one after another."""

    shapes: Shapes
    occurs: sparse.csr_array
    """Scenarios × islands."""


class _Feeder(NamedTuple):
    end: Ints
    sources: Ints
    tie_ends: Ints
    tie_kw: Floats


def item_chances(case: Case, event: Event) -> Floats:
    """The chance of failure of the branch into each bus, then of each tie, then of the grid."""
    network, chance = case.network, section_probability(case, event)
    ties = chance[network.ties] * (tie_transfer_kw(case) > 0)
    return np.concatenate([network.at_buses(chance), ties, [event.grid_loss_probability]])


def storm_islands(case: Case, damages: list[Damage], unit_buses: Ints) -> StormIslands:
    """Cut out what failed, close sound ties, and list what no source reaches.

    Islands with the same loads and units are one, wherever exactly they were cut.
    """
    network = case.network
    sources = np.flatnonzero(network.parent < 0)
    feeder = _Feeder(network.end, sources, network.tie_ends, tie_transfer_kw(case))
    failed = sparse.vstack([damage.failed for damage in damages], format="csr")
    most = failed.nnz + failed.shape[0] * len(sources)
    entries, scenario, tie_kw = (
        np.empty((3, 2 * most), np.int32),
        np.empty(most, np.int64),
        np.zeros(most),
    )
    scratch = np.empty((5, len(network.buses) + len(network.ties) + 1), np.int64)
    starts, items = failed.indptr.astype(np.int64), failed.indices.astype(np.int64)
    count, size = _cut(feeder, starts, items, scratch, entries, scenario, tie_kw)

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


@lean_kernel
def _cut(
    feeder: _Feeder,
    starts: Ints,
    items: Ints,
    scratch: Ints,
    entries: Ints,
    scenario: Ints,
    tie_kw: Floats,
) -> tuple[int, int]:
    """Write (island, bus, sign) entries for every scenario; return the counts of both.

    A *part* is what hangs below a source or a failed branch, down to the next failed branches.
    """
    top, above, leader, island_of, broken = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    buses, ties = len(feeder.end), len(feeder.tie_kw)
    fed, unnumbered = -2, -1
    islands = size = 0
    for row in range(len(starts) - 1):
        position, stop = starts[row], starts[row + 1]
        parts = 0
        for source in feeder.sources:
            bus = source
            while True:
                outer = parts - 1
                while outer >= 0 and feeder.end[top[outer]] <= bus:
                    outer = above[outer]
                top[parts], above[parts], leader[parts], island_of[parts] = (
                    bus,
                    outer,
                    parts,
                    unnumbered,
                )
                parts += 1
                if position == stop or items[position] >= feeder.end[source]:
                    break
                bus = items[position]
                position += 1
        for tie in range(ties + 1):
            broken[tie] = 0
        for rest in range(position, stop):
            broken[items[rest] - buses] = 1

        for tie in range(ties):
            if feeder.tie_kw[tie] == np.inf and not broken[tie]:
                one = _leader_at(feeder.tie_ends[tie, 0], feeder.end, scratch, parts)
                leader[one] = _leader_at(feeder.tie_ends[tie, 1], feeder.end, scratch, parts)
        for part in range(parts):
            if above[part] < 0 and not broken[ties]:
                island_of[_leader(leader, part)] = fed
        for part in range(parts):
            if leader[part] == part and island_of[part] == unnumbered:
                island_of[part], scenario[islands] = islands, row
                islands += 1
        for part in range(parts):
            for owner, sign in ((part, 1), (above[part], -1)):
                if owner >= 0 and island_of[_leader(leader, owner)] != fed:
                    entries[0, size] = island_of[_leader(leader, owner)]
                    entries[1, size], entries[2, size] = top[part], sign
                    size += 1
        for tie in range(ties):
            if 0 < feeder.tie_kw[tie] < np.inf and not broken[tie]:
                one = island_of[_leader_at(feeder.tie_ends[tie, 0], feeder.end, scratch, parts)]
                other = island_of[_leader_at(feeder.tie_ends[tie, 1], feeder.end, scratch, parts)]
                if (one == fed) != (other == fed):
                    tie_kw[max(one, other)] += feeder.tie_kw[tie]
    return islands, size


@inner_kernel
def _leader(leader: Ints, part: int) -> int:
    while leader[part] != part:
        leader[part] = leader[leader[part]]
        part = leader[part]
    return part


@inner_kernel
def _leader_at(bus: int, end: Ints, scratch: Ints, parts: int) -> int:
    """The leader of the joined parts that hold a bus."""
    top, above, part, last = scratch[0], scratch[1], 0, parts - 1
    while part < last:
        middle = (part + last + 1) >> 1
        if top[middle] <= bus:
            part = middle
        else:
            last = middle - 1
    while end[top[part]] <= bus:
        part = above[part]
    return _leader(scratch[2], part)
