import numpy as np
import pytest
from pytest import approx
from scipy import stats

from dgsite.reliability_core.statistics.stopping import (
    Batches,
    Watch,
    numerical_tolerance,
    relative_excess,
    shortest_interval,
)


@pytest.mark.parametrize(
    ("deviation", "digits", "tolerance"),
    [(0.00035, 2, 5e-6), (0.00035, 1, 5e-5), (2, 1, 0.5), (9.96, 2, 0.5), (79_000, 2, 500)],
)
def test_the_tolerance_is_half_a_unit_in_the_last_digit(deviation, digits, tolerance):
    assert numerical_tolerance(deviation, digits) == approx(tolerance)


def test_the_shortest_interval_follows_the_skew():
    chance = (np.arange(100_000) + 0.5) / 100_000
    assert shortest_interval(stats.norm.ppf(chance)) == approx((-1.96, 1.96), abs=1e-3)
    assert shortest_interval(stats.expon.ppf(chance)) == approx((0, np.log(20)), abs=1e-3)
    assert shortest_interval(np.array([1.0, 4.0])) == (1, 4)


def test_both_rules_measure_what_they_state():
    samples, batches = np.random.default_rng(0).gamma(2, 30, (6, 2000)), Batches()
    for batch in samples:
        batches.add(batch[None])
    figures = [(x.mean(), x.std(ddof=1), *shortest_interval(np.sort(x))) for x in samples]
    assert batches.digits_excess(2) == approx([2 * stats.sem(figures).max() / 0.5])
    assert batches.relative_excess(0.01) == approx(
        [stats.sem(samples, None) / samples.mean() / 0.01]
    )


def test_the_digits_rule_delivers_its_tolerance():
    """An exponential of mean 3 has the deviation 3.0, so two digits are good to 0.05."""
    errors = []
    for seed in range(30):
        rng, watch, seen = np.random.default_rng(seed), Watch(2, None, 1, 1, False), []
        while watch.excess.max() > 1:
            seen.append(rng.exponential(3, (1, watch.wanted(sum(x.size for x in seen), 5000))))
            watch.add(seen[-1])
        errors.append(shortest_interval(np.sort(np.hstack(seen)[0]))[1] - 3 * np.log(20))
    assert np.mean(np.abs(errors) < 0.05) >= 0.8


def test_a_few_equal_losses_or_none_settle_nothing():
    watch = Watch(None, 0.5, 1, 1, False)
    watch.add(np.zeros((1, 5000)))
    assert watch.excess.max() == np.inf
    watch.add(np.resize([1.0] + [0.0] * 99, (1, 5000)))
    assert 1 < watch.excess.max() < np.inf


def test_the_relative_rule_asks_for_a_small_error_and_enough_losses():
    assert relative_excess(200, 4, 0.01) == approx(2)
    assert relative_excess(200, 1, 0.01, losses=25) == approx(2)
    assert relative_excess(0, 0, 0.01) == 0
