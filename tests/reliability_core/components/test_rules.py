"""The shedding rule and the battery dispatch, on paper."""

import numpy as np
import pytest
from pytest import approx

from dgsite.reliability_core.components.battery import Batteries, dispatch, ready_kw, run_batteries
from dgsite.reliability_core.components.shedding import priority_classes, unserved_share


@pytest.mark.parametrize(
    ("left_kw", "class_kw", "collapsed", "share"),
    [
        (30, 40, False, 0.25),
        (-5, 40, False, 1),
        (50, 40, False, 0),
        (-5, 0, False, 0),
        (50, 40, True, 1),
    ],
)
def test_a_class_is_shed_pro_rata(left_kw, class_kw, collapsed, share):
    assert unserved_share(left_kw, class_kw, collapsed) == share


def test_kinds_of_one_priority_are_a_class():
    assert priority_classes(np.array([3.0, 3.0, 1.0, 0.0])).tolist() == [0, 2, 3, 4]
    assert priority_classes(np.zeros(0)).tolist() == [0]


@pytest.mark.parametrize(
    ("kwh", "surplus_kw", "then_kwh", "ran_h"),
    [
        (60, -10, 40, 2),
        (60, -500, 0, 1.2),
        (0, -10, 0, 0),
        (60, 10, 76, 2),
        (60, 500, 100, 1),
        (100, 10, 100, 0),
    ],
)
def test_a_battery_runs_within_its_power_and_its_store(kwh, surplus_kw, then_kwh, ran_h):
    assert dispatch(kwh, 100, 50, 0.8, surplus_kw, 2) == approx((then_kwh, ran_h))


def test_batteries_share_by_rating_until_one_is_empty():
    kw, down, stored_h = np.array([100.0, 300, 50]), np.arange(3) == 2, np.array([1.0, 3, 3])
    batteries = Batteries(np.arange(3), kw, np.ones(3), down, np.full(3, 3.0), stored_h)
    assert (ready_kw(batteries, False), ready_kw(batteries, True)) == (400, 100)
    assert run_batteries(batteries, -0.5, 10) == 2
    assert stored_h.tolist() == [0, 2, 3] and ready_kw(batteries, False) == 300
