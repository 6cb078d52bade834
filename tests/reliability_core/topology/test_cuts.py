"""The cutting kernel beside a search of the whole graph, on buses and on segments."""

from math import isnan

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

from dgsite.reliability_core.topology import cuts as module
from dgsite.reliability_core.topology.cuts import cut, failures
from dgsite.reliability_core.topology.segments import case_segments
from dgsite.reliability_core.topology.tree import bus_tree
from tests.feeders import random_feeder
from tests.reference.faults import joints
from tests.reference.feeder import Feeder, ends, groups, reach

SCENARIOS = 25


def feeder_of(seed):
    case = random_feeder(seed, buses=14, ties=seed % 6)
    case = case.replace({"operation.ties": True, "operation.islanding": True})
    return case, Feeder(case), np.random.default_rng(seed)


def islands_of(case, tree, node_of_bus, cuts):
    """For each scenario: its live islands as {buses: tie kW}, and its dead buses."""
    inside = np.zeros((len(cuts.islands) + 1, len(tree.end)))
    for top, own, above in cuts.parts:
        inside[own, top : tree.end[top]] += 1
        inside[above, top : tree.end[top]] -= 1
    found = [({}, set()) for _ in range(SCENARIOS)]
    for (row, _, dead), nodes, kw in zip(cuts.islands, inside[:-1], cuts.tie_kw, strict=True):
        buses = frozenset(np.array(case.network.buses)[nodes[node_of_bus] == 1].tolist())
        if dead:
            found[row][1].update(buses)
        elif buses:
            found[row][0][buses] = kw
    return found


def searched(feeder, sound, sources, dead):
    free = [ends(b) for b in sound if not b.normally_open or isnan(b.transfer_kw)]
    limited = [b for b in sound if b.normally_open and not isnan(b.transfer_kw)]
    fed = reach(sources, free)
    return {
        frozenset(buses): sum(
            b.transfer_kw for b in limited if buses & {*ends(b)} and fed & {*ends(b)}
        )
        for buses in groups(feeder.buses - fed - dead, free)
    }


@pytest.mark.parametrize("seed", range(12))
def test_failed_branches_ties_and_grid_leave_the_same_islands(seed):
    case, feeder, rng = feeder_of(seed)
    network, tree = case.network, bus_tree(case)
    rows = np.append(network.branch, network.ties)
    chance = np.append(0.25 * (rows >= 0), 0.3 * (seed % 2))
    failed = rng.random((SCENARIOS, len(chance))) < chance
    cuts = cut(tree, failures(sparse.csr_array(failed)))
    found = islands_of(case, tree, np.arange(len(tree.end)), cuts)
    for items, (islands, dead) in zip(failed, found, strict=True):
        out = set(case.branches["id"].to_numpy()[rows[items[:-1]]])
        sound = [b for b in feeder.lines + feeder.ties if b.id not in out]
        assert islands == approx(
            searched(feeder, sound, set() if items[-1] else feeder.sources, set())
        )
        assert not dead


@pytest.mark.parametrize("seed", range(12))
def test_several_faults_isolated_at_devices_leave_the_same_dead_zones_and_islands(seed):
    case, feeder, rng = feeder_of(seed)
    segments, names = case_segments(case), case.branches["id"].to_numpy()
    damaged = (rng.random((SCENARIOS, len(names))) < 0.15) & (segments.of_branch >= 0)
    faulted = damaged @ np.eye(len(segments.tripped))[segments.of_branch] > 0
    cuts = cut(segments.tree, segments.isolated(sparse.csr_array(faulted)))
    found = islands_of(case, segments.tree, segments.of_bus, cuts)
    undivided = [joint.pair for joint in joints(feeder) if not joint.device]
    for rows, (islands, dead) in zip(damaged, found, strict=True):
        zone = reach([(name,) for name in names[rows]], undivided)
        sound = [b for b in feeder.lines + feeder.ties if not zone & {(b.id,), *ends(b)}]
        assert dead == feeder.buses & zone
        assert islands == approx(searched(feeder, sound, feeder.sources - zone, zone))
    assert len(module._cut.signatures) == 1  # buses and segments share one compiled kernel
