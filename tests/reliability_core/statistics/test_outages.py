from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom

from dgsite.reliability_core.statistics.outages import (
    CHANNELS,
    FLOW,
    PROBABILITY,
    binomial,
    every_outage,
    outage_states,
)


@given(st.integers(0, 10**6), st.booleans())
def test_convolution_equals_listing_every_state(seed, may_die):
    rng = np.random.default_rng(seed)
    kw, channel = rng.choice([10.0, 20.0, 33.25], 6), rng.integers(0, 2, 6)
    rate, repair_h = rng.choice([0, 0.05, 0.3], 6), rng.choice([2.0, 40.0], 6)
    forming = (rng.random(6) < 0.5) & (rate > 0)
    expected = defaultdict(lambda: np.zeros(2))
    for up in map(np.array, product([False, True], repeat=6)):
        chance = np.where(up, 1 - rate, rate).prod()
        if chance and not (may_die and not (up & forming).any()):
            per_h = (np.where(up, -rate / (1 - rate), 1) / repair_h).sum()
            expected[tuple(np.bincount(channel, kw * up, 2))] += chance, chance * per_h

    states, exact = outage_states((kw, channel, rate, repair_h, forming), 2, may_die, 64, False)
    found = {tuple(s[CHANNELS:]): s[[PROBABILITY, FLOW]] for s in states if s[PROBABILITY]}
    assert exact and found.keys() == expected.keys()
    for level, figures in expected.items():
        assert found[level] == approx(figures, abs=1e-14)


@pytest.mark.parametrize("evenly", [False, True])
def test_merging_keeps_the_total_and_the_mean(evenly):
    kw, rate = np.random.default_rng(0).uniform(5, 90, 14), np.full(14, 0.1)
    units = kw, np.zeros(14, np.int64), rate, np.ones(14), kw > 0
    states, exact = outage_states(units, 1, False, 100, evenly)
    assert not exact and len(states) <= 100
    assert states[:, PROBABILITY].sum() == approx(1)
    assert states[:, PROBABILITY] @ states[:, CHANNELS] == approx(0.9 * kw.sum())
    assert (np.diff(states[:, CHANNELS]) > 0).all()


def test_listed_outages_leave_out_units_that_never_fail():
    up, chance = every_outage(np.array([0.1, 0.0, 0.3]))
    assert up.tolist() == [[0, 1, 0], [1, 1, 0], [0, 1, 1], [1, 1, 1]]
    assert chance == approx([0.03, 0.27, 0.07, 0.63])
    assert [part.tolist() for part in every_outage(np.zeros(1))] == [[[True]], [1.0]]


@pytest.mark.parametrize("rate", [0, 0.02, 1])
def test_equal_units_are_binomial(rate):
    assert binomial(4, rate) == approx(binom.pmf(range(5), 4, 1 - rate))
