import numpy as np
import pytest
from pytest import approx

from dgsite.cases.errors import InputError
from dgsite.hazard_models.storms.damage import enumerate_damage, failures
from dgsite.hazard_models.storms.damage import sample_damage as keyed_sample


def sample_damage(chance, draws, seed):
    return keyed_sample(chance, keys(len(chance)), draws, seed)


def keys(count):
    return np.random.default_rng(5).integers(2**64, size=count, dtype=np.uint64)


CHANCE = np.array([0.3, 0, 0.02, 1, 0.9, 0.5])


def joint_chances(damage):
    """Items × items: the chance that both fail."""
    failed = damage.failed.toarray().astype(float)
    return failed.T @ (failed * damage.probability[:, None])


INDEPENDENT = np.outer(CHANCE, CHANCE) + np.diag(CHANCE * (1 - CHANCE))


def test_listed_scenarios_have_exact_probabilities():
    damage = enumerate_damage(CHANCE)
    assert len(damage.probability) == 2**4
    assert joint_chances(damage) == approx(INDEPENDENT)


def test_drawn_items_fail_independently_at_their_chances():
    draws = 40_500
    damage = sample_damage(CHANCE, draws, (1,))
    error = np.sqrt(INDEPENDENT * (1 - INDEPENDENT) / draws)
    assert damage.probability.sum() == approx(1)
    assert (abs(joint_chances(damage) - INDEPENDENT) <= 4 * error + 1e-12).all()


def test_rare_damage_is_sampled_as_well_as_common_damage():
    damage = sample_damage(np.full(100, 1e-9), 1000, (0,))
    assert damage.probability @ damage.failed.sum(axis=1) == approx(1e-7, rel=1e-6, abs=0)


def test_draws_are_keyed_by_scenario_and_item():
    """Items are dropped, reordered and hardened; the rest fail in the very same scenarios."""
    chance, key = np.array([0.3, 0.02, 0.9, 0.5, 0.001, 0.2]), keys(6)

    def hit(chance, order):
        scenario, item = failures(chance[order], key[order], 9000, (3,))
        return {i: set(scenario[(order[item] == i) & (scenario < 9000)]) for i in order}

    before, after = (
        hit(chance, np.arange(6)),
        hit(chance * [1, 1, 1, 0.25, 1, 1], np.r_[5, 3, 1, 0]),
    )
    assert all(after[i] == before[i] for i in (0, 1, 5))
    assert after[3] < before[3]
    assert len(after[3]) == approx(9000 / 8, rel=0.1)


def test_a_sample_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match=r"storms\.scenarios"):
        sample_damage(np.full(1000, 0.5), 2_000_000, (0,))
