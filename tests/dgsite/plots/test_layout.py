"""Where buses go on the map."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgsite
from dgsite.plots.layout import given_positions, tree_positions


def tree_case(parents, sources=1):
    """Bus `sources + i` hangs from `parents[i]`."""
    below = np.arange(len(parents)) + sources
    return dgsite.build_case(
        {"name": "tree", "sources": [{"bus": str(bus)} for bus in range(sources)]},
        branches=pd.DataFrame({"id": below, "from_bus": parents, "to_bus": below}),
        loads=pd.DataFrame({"id": ["a"], "bus": below[-1:], "peak_kw": 1}),
    )


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_sections_meet_only_at_the_buses_that_they_share(seed, sources):
    rng = np.random.default_rng(seed)
    later = [rng.integers(max(0, bus - 8), bus) for bus in range(2 * sources, 40)]
    network = tree_case([*range(sources), *later], sources).network
    xy = tree_positions(network)

    def cells(bus):
        (x0, y0), (x1, y1) = (2 * xy[[network.parent[bus], bus]]).astype(int)
        upright = {(x0, y) for y in range(min(y0, y1), max(y0, y1) + 1)}
        return upright | {(x, y1) for x in range(x0, x1 + 1)}

    assert len(np.unique(xy, axis=0)) == len(xy)
    drawn = {bus: cells(bus) for bus in np.flatnonzero(network.parent >= 0)}
    for a, b in combinations(drawn, 2):
        if not {a, network.parent[a]} & {b, network.parent[b]}:
            assert not drawn[a] & drawn[b]


def test_the_longest_path_is_straight():
    network = tree_case([0, 1, 1, 3, 4, 3]).network
    xy = tree_positions(network)[network.positions("01345")]
    assert xy[:, 0].tolist() == [0, 1, 2, 3, 4] and len(set(xy[:, 1])) == 1


def test_laterals_nested_past_the_recursion_limit():
    network = tree_case(np.arange(6000) // 2 * 2).network
    assert len(np.unique(tree_positions(network), axis=0)) == 6001


def placed(**xy):
    table = pd.DataFrame([(bus, *at) for bus, at in xy.items()], columns=["bus", "x", "y"])
    case = dgsite.load_case("worked").replace(buses=table)
    found = given_positions(case)
    return None if found is None else dict(zip(case.network.buses, map(tuple, found), strict=True))


def test_a_bus_without_coordinates_lies_on_its_neighbour():
    found = placed(A=(1, 0), B=(2, 5), D=(0, 0))
    assert found == {"S": (1, 0), "A": (1, 0), "B": (2, 5), "C": (2, 5), "D": (0, 0)}


def test_zero_zero_far_from_the_rest_means_unknown():
    assert placed(S=(5e5, 4e6), A=(5e5 + 90, 4e6), B=(5e5, 4e6 + 70), C=(0, 0))["C"][0] == 5e5


@pytest.mark.parametrize("xy", [{"A": (1, 2), "B": (3, 4)}, dict.fromkeys("SABCD", (7, 7))])
def test_too_few_or_equal_coordinates_are_not_a_map(xy):
    assert placed(**xy) is None
