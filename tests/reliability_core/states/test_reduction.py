import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dgsite
from benchmarks import load_states as benchmark
from dgsite.hazard_models.weather.series import Series
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from dgsite.reliability_core.states import grouping
from dgsite.reliability_core.states.clustering import clusters
from dgsite.reliability_core.states.reduction import (
    FEW_STATES,
    OUTPUT_CELLS,
    flow_states,
    joint_states,
    search_states,
)
from dgsite.reliability_core.states.series import States


def random_states(seed, count, width):
    """Column 0 is flat. The others have ties, zeros and very unequal weights."""
    rng = np.random.default_rng(seed)
    values = rng.random((count, width)).round(rng.integers(1, 4)) * (
        rng.random((count, width)) > 0.3
    )
    weight = rng.random(count) ** 8 + 1e-15
    return States(np.column_stack([np.ones(count), values]), weight / weight.sum())


@given(st.integers(0, 999), st.sampled_from([1, 129, 3000, 25_000]), st.integers(1, 9))
def test_every_reduction_keeps_the_means_and_is_repeatable(seed, count, width):
    states, columns = random_states(seed, count, width), np.arange(width + 1)
    outputs, kw = columns[: seed % (width + 2)], np.arange(width + 1.0)
    for reduce in (
        lambda: search_states(states, columns),
        lambda: search_states(states, columns, outputs),
        lambda: joint_states(states, kw, kw[::-1], 7),
        lambda: flow_states(states, columns),
    ):
        fewer = reduce()
        assert fewer.weight.sum() == pytest.approx(1)
        assert fewer.weight.min() > 0
        assert fewer.mean == pytest.approx(states.mean, abs=1e-7)
        assert (fewer.values[:, 0] == 1).all()
        assert np.array_equal(fewer.values, reduce().values)


def test_few_states_are_left_as_they_are():
    states = random_states(0, FEW_STATES, 3)
    assert search_states(states, np.arange(4), np.array([2])) is states


def test_search_states_have_few_combinations_of_outputs():
    fewer = search_states(random_states(1, 9000, 3), np.arange(4), np.array([2, 3, 3, 0]))
    assert len(np.unique(fewer.values[:, 2:], axis=0)) == OUTPUT_CELLS < len(fewer)
    assert 0 <= fewer.values.min() <= fewer.values.max() <= 1 + 1e-12


def test_search_states_resolve_the_rare_peak():
    load = np.random.default_rng(0).normal(0.6, 0.1, 100_000)
    states = States(load[:, None], np.full(len(load), 1 / len(load)))
    fewer = search_states(states, np.array([0]), np.array([], dtype=int))
    for level in (0.7, 0.85, 0.95):
        above = fewer.weight @ np.maximum(fewer.values[:, 0] - level, 0)
        assert above == pytest.approx(np.maximum(load - level, 0).mean(), rel=0.01)


@pytest.mark.parametrize("count", [400, 40_000])
def test_clusters_find_groups_that_lie_apart(count):
    rng = np.random.default_rng(2)
    truth = rng.integers(4, size=count)
    points = np.array([[0, 0], [9, 1], [1, 6], [8, 8]])[truth] + rng.normal(0, 0.2, (count, 2))
    group = clusters(points, np.ones(count), 4)
    assert len(set(zip(truth, group, strict=True))) == len(set(group)) == 4


def test_flow_states_give_the_energy_loss():
    case = dgsite.load_case("ieee33")
    units = case_units(case, dgsite.load_plan(case, "pv-and-wind"))
    flow, states = Model(case, units).year_flow(1)
    fewer = flow_states(states, np.arange(4))
    full, reduced = (
        s.weight @ flow.losses_kw(Plan.of(units).kw[None], s.values) for s in (states, fewer)
    )
    assert len(fewer) == 32
    assert reduced == pytest.approx(full, rel=1e-3)


def test_a_search_scores_random_plans_within_half_a_percent():
    kw, (full, reduced) = benchmark.random_plans(30), benchmark.scorers()
    assert reduced(kw) == pytest.approx(full(kw), rel=0.005)


def hourly(values, step_h=1.0):
    return Series(("load",), np.array(values, dtype=float)[:, None], step_h)


def test_time_groups_are_stretches_of_the_day_and_then_of_the_year():
    series = hourly(np.zeros(96))
    assert grouping.by_time(series, 3).tolist() == ([0] * 8 + [1] * 8 + [2] * 8) * 4
    assert grouping.by_time(series, 48).tolist() == [*range(24)] * 2 + [*range(24, 48)] * 2


@pytest.mark.parametrize("step_h", [1.0, 0.25])
def test_tariff_groups_follow_the_month_and_the_hour(step_h):
    year = grouping.whole_year(hourly(np.zeros(round(24 / step_h)), step_h))
    period = grouping.by_tariff(year)[:: round(1 / step_h)].reshape(365, 24)
    assert period[0, [0, 7, 8, 17, 18, 21, 22]].tolist() == [0, 0, 1, 1, 2, 2, 1]
    assert period[[30, 31], 0].tolist() == [0, 1]
    assert period[[211, 212], 14].tolist() == [1, 2]
    assert ((period == 2).sum(axis=1) == 4).all()


def test_value_bands_are_equally_wide_and_take_their_means():
    series = hourly([0.2, 1.0, 0.3, 0.5, 0.7])
    group = grouping.by_value(series.values[:, 0], 2)
    means = grouping.averaged(series, np.array([0]), group).values[:, 0]
    assert means == pytest.approx([1 / 3, 0.85, 1 / 3, 1 / 3, 0.85])


def test_scaling_the_variance_keeps_the_mean():
    series = hourly([0.5, 0.6, 0.9])
    wider = grouping.with_variance(series, np.array([0]), 2.0).values
    assert (wider.mean(), wider.var()) == pytest.approx((2 / 3, 2 * series.values.var()))
