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
from ..states.series import distinct_rows
from .cuts import cut, failures
from .shapes import Shapes, tag_words
from .tree import bus_tree, tie_transfer_kw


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

    A failed section is cut out with or without a switch, and an island lasts the event's
    `duration_h` (docs/storms.md). Islands with the same loads and units are one.
    """
    network = case.network
    failed = sparse.vstack([damage.failed for damage in damages], format="csr")
    cuts = cut(bus_tree(case), failures(failed))
    scenario, sides = cuts.islands[:, 0], cuts.parts[:, 1:].ravel()
    # A part adds its subtree to its own island, and takes it from the island above.
    side = np.flatnonzero(sides >= 0)
    entries = 1.0 - 2 * (side & 1), (sides[side], cuts.parts[side >> 1, 0])
    signs = sparse.csr_array(entries, (len(scenario), len(network.buses)))
    event = np.repeat(np.arange(len(damages)), [len(d.probability) for d in damages])[scenario]
    duration_h = np.array([e.duration_h for e in case.settings.events])[event]
    found = Shapes(network, signs, cuts.tie_kw, event, duration_h)
    load_tags = found.tags(network.positions(case.loads["bus"]), 0)
    loaded = np.flatnonzero(load_tags)
    keys = np.column_stack([event, found.tie_kw, tag_words(load_tags + found.tags(unit_buses, 1))])
    first, distinct = distinct_rows(keys[loaded])
    shape = (failed.shape[0], len(first))
    occurs = sparse.csr_array((np.ones(len(loaded)), (scenario[loaded], distinct)), shape)
    return StormIslands(found.take(loaded[first]), occurs)
