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
from dgsite.hazard_models.storms.repair import repaired_h
from ..states.series import distinct_rows
from .cuts import Cuts, cut
from .isolation import Isolation, at_devices, at_sections
from .reconnection import reached_h
from .shapes import Shapes, tag_words
from .tree import tie_transfer_kw


@dataclass(frozen=True)
class StormIslands:
    """Distinct islands with load, and the scenarios of every event, one after another."""

    shapes: Shapes
    occurs: sparse.csr_array
    """Scenarios × islands."""


def item_chances(case: Case, event: Event) -> Floats:
    """The chance of failure of the branch into each bus, then of each tie, then of the grid."""
    network, chance = case.network, section_probability(case, event)
    # A tie that cannot be used matters only in that it keeps a crew from the next one.
    queued = case.settings.operation.ties and case.settings.storms.repair is not None
    ties = chance[network.ties] * ((tie_transfer_kw(case) > 0) | queued)
    return np.concatenate([network.at_buses(chance), ties, [event.grid_loss_probability]])


def item_keys(case: Case) -> Keys:
    """What the draws of those items are keyed by: a hash of each branch's id."""
    ids = np.append(case.branches["id"].to_numpy(dtype=object), "")
    return np.asarray(
        hash_array(ids)[np.concatenate([case.network.branch, case.network.ties, [-1]])]
    )


def storm_islands(
    case: Case, damages: list[Damage], unit_buses: Ints, switches: bool | None = None
) -> StormIslands:
    """Isolate what failed, close sound ties, and list what no source reaches, and for how long.

    A part stays as it is at hour 0 until a source first reaches it (docs/storms.md). Islands with
    the same loads, units and duration are one.

    Args:
        switches: Whether damage is isolated only at devices. None: as the case says.
    """
    network, events = case.network, case.settings.events
    switches = case.settings.storms.isolation == "switches" if switches is None else switches
    isolation = at_devices(case, unit_buses) if switches else at_sections(case)
    failed = sparse.vstack([damage.failed for damage in damages], format="csr")
    cuts = cut(isolation.tree, isolation.failures(failed))
    scenario, sides = cuts.islands[:, 0], cuts.parts[:, 1:].ravel()
    # A part adds its subtree to its own island, and takes it from the island above.
    side = np.flatnonzero(sides >= 0)
    entries = 1.0 - 2 * (side & 1), (sides[side], cuts.parts[side >> 1, 0])
    signs = isolation.as_buses(sparse.csr_array(entries, (len(scenario), len(isolation.tree.end))))
    event = np.repeat(np.arange(len(damages)), [len(d.probability) for d in damages])[scenario]
    timed, dead = ends_vary(case), cuts.islands[:, 2] > 0
    if timed:
        back_h = [repaired_h(case, e, d.failed) for e, d in zip(events, damages, strict=True)]
        duration_h = _durations_h(isolation, cuts, failed, np.concatenate(back_h))
    else:
        duration_h = np.array([e.duration_h for e in events])[event]
    found = Shapes(network, signs, cuts.tie_kw, event, duration_h, dead=dead)
    load_tags = found.tags(network.positions(case.loads["bus"]), 0)
    loaded = np.flatnonzero((load_tags != 0) & (duration_h > 0))
    tags = tag_words(load_tags + found.tags(unit_buses, 1) * ~dead)
    keys = np.column_stack([event, found.tie_kw, tags, *[duration_h] * timed])
    first, distinct = distinct_rows(keys[loaded])
    shape = (failed.shape[0], len(first))
    occurs = sparse.csr_array((np.ones(len(loaded)), (scenario[loaded], distinct)), shape)
    return StormIslands(found.take(loaded[first]), occurs)


def ends_vary(case: Case) -> bool:
    """Whether an island may end at another hour than its event's `duration_h`."""
    return case.settings.storms.repair is not None or any(
        event.grid_loss_probability and event.grid_outage_h not in (None, event.duration_h)
        for event in case.settings.events
    )


def _durations_h(
    isolation: Isolation, cuts: Cuts, failed: sparse.csr_array, back_h: Floats
) -> Floats:
    """By island: the first hour at which a source reaches any of its parts."""
    tops, island = cuts.parts[:, 0].astype(np.int64), cuts.parts[:, 1]
    repairs = failed.indptr.astype(np.int64), isolation.node[failed.indices], back_h
    part_h = reached_h(isolation.tree, isolation.zones, cuts.starts, tops, repairs)
    duration_h = np.full(len(cuts.islands) + 1, np.inf)
    np.minimum.at(duration_h, island, part_h)
    return duration_h[:-1].round(9)  # equal hours, however they were summed
