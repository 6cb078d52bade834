"""Isolation at devices, site backup, crews, the grid's return and fuel."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dgsite
from dgsite.reliability_core.assessment.storm_course import storm_courses
from dgsite.reliability_core.components.plan import Plan
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.indices.formula import Detail, Reading
from dgsite.reliability_core.metrics import formula
from dgsite.reliability_core.model import Model
from dgsite.reliability_core.topology.storm_islands import storm_islands
from tests.feeders import TECHNOLOGIES, random_plan
from tests.reference import storm_clock as reference
from tests.reference.feeder import Feeder
from tests.reference.storms import damage_states, over_events
from tests.small_cases import awkward, chain, storm, unit

KEYS = ("storm_ens_kwh", "storm_weighted_ens_kwh", "storm_saidi_h", "storm_cvar_kwh")
SWITCHES, BACKUP = {"storms.isolation": "switches"}, {"operation.site_backup": True}
ZONE = {"zone": "z"}


def crews(count, start_h=6, section_h=8):
    return {"storms.repair": {"crews": count, "start_h": start_h, "section_h": section_h}}


def close(expected):
    return approx(expected, rel=1e-9, abs=1e-9)


def on_the_clock(seed, **options):
    """A feeder that can be enumerated, with some of the keys, and a plan."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    technologies = ("gas", "diesel", "pv", "wind", *["battery"] * (seed // 2 % 2))
    options = {"buses": 4 + seed % 3, "candidates": 5, "technologies": technologies} | options
    case, plan = awkward(seed, **options)
    changes = pick(SWITCHES, SWITCHES | BACKUP, SWITCHES | BACKUP, BACKUP)
    changes = changes | pick({}, crews(1, 0, 3), crews(2, 1.5, 4.3), crews(3, 2, 5))
    changes |= pick({}, {"technologies.gas.fuel_h": 3.4, "technologies.diesel.fuel_h": pick(2, 6)})
    changes |= pick({}, {"events.0.grid_outage_h": pick(2.5, 9, 31)})
    changes |= {"events.0.start_hour": pick(3, 9.25, 22)}
    own_h = rng.choice([np.nan, np.nan, 0.7, 6], len(case.branches))
    return case.replace(changes, branches=case.branches.assign(storm_repair_h=own_h)), plan


@pytest.mark.parametrize(
    ("changes", "without", "with_plan"),
    [
        ({}, (3727.9725, 6955.8080, 8.2010), (2118.4860, 2706.8636, 6.5935)),
        (crews(1), (2531.3799, 4697.1297, 6.0600), (1359.8998, 1650.8875, 4.7711)),
        (crews(2), (2360.8076, 4288.5599, 5.8167), (1283.6271, 1511.6824, 4.5831)),
        (SWITCHES, (3727.9725, 6955.8080, 8.2010), (2891.8215, 4733.2657, 7.3956)),
        (SWITCHES | crews(1), (2531.3799, 4697.1297, 6.0600), (1931.0598, 3131.9643, 5.4104)),
        (
            SWITCHES | crews(1) | BACKUP,
            (2531.3799, 4697.1297, 6.0600),
            (1502.9468, 1847.6253, 5.2056),
        ),
    ],
)
def test_the_worked_case(changes, without, with_plan):
    result = dgsite.evaluate(dgsite.load_case("worked", changes), "plan")
    for metrics, expected in ((result.baseline, without), (result.metrics, with_plan)):
        assert [metrics[key] for key in KEYS[:3]] == approx(expected, abs=5.1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_every_figure_equals_the_reference(seed):
    case, table = on_the_clock(seed)
    model = Model(case, case_units(case, dgsite.load_plan(case, table)))
    plan, expected = Plan.of(model.units), over_events(Feeder(case, table), reference.storm_figures)
    reading, storms = Reading(plan), model.storms(1)
    for key in KEYS:
        index = formula(model, key)
        assert storms.estimate(reading.value(index))[0] == close(expected.get(key, 0)), key
        assert index.compiled(Detail()).score(plan.kw[None], 1)[0] == close(expected.get(key, 0))

    def by(name, labels):
        return np.array([expected.get((name, label), 0) for label in labels])

    ((served, ride_through),) = storm_courses(model, [plan])
    assert storms.by_load_kwh(reading) == close(by("kwh", case.loads["id"]))
    assert 1 - ride_through == close(by("let down", case.loads["id"]))
    assert 1 - served == close(by("unserved", range(len(served))))
    assert served[-1] == 1


@pytest.mark.parametrize("seed", range(8))
def test_rated_ties_reconnect_what_they_can_carry(seed):
    """Each load's expected hours until a source reaches it, with ties that often bind."""
    case, _ = on_the_clock(seed, buses=5, ties=3)
    rng, ties = np.random.default_rng(seed), case.branches["normally_open"]
    rating_kva = np.where(ties, rng.choice([90, 150, 260], len(ties)), np.nan)
    branches = case.branches.assign(rating_kva=rating_kva, transfer_kw=np.nan)
    changes = crews(1 + seed % 2) | {"operation.ties": True, "operation.islanding": False}
    case = case.replace(
        changes | {"events": [case.settings.events[0].model_dump()]}, branches=branches
    )
    feeder, (event,) = Feeder(case), case.settings.events
    model = Model(case, case_units(case))
    islands = storm_islands(case, model.damages, model.units.bus)
    weight = model.damages[0].probability @ islands.occurs
    hours = islands.shapes.spread(weight * islands.shapes.duration_h)[model.loads(1).bus]

    queue, expected = reference.repair_queue(feeder), np.zeros(len(feeder.loads))
    for chance, sound, grid_up in damage_states(feeder, event):
        damaged = [branch for branch in queue if branch.id not in {b.id for b in sound}]
        for buses, *_, end_h in reference.parts(feeder, event, damaged, grid_up):
            expected += [chance * end_h * (load.bus in buses) for load in feeder.loads]
    assert hours == close(expected)


@pytest.mark.parametrize(
    ("ratings_kva", "hours"),
    [((250, 150), [14, 14, 14]), ((250, 90), [14, 14, 30]), ((150, 150), [14, 22, 22])],
)
def test_rated_ties_pass_a_repaired_source_on(ratings_kva, hours):
    """Three damaged spurs of 100 kW, repaired in turn, and ties from each to the next."""
    case = chain(3, storm(1), ZONE | {"from_bus": "0"}, {"peak_kvar": 0})
    ties = {"id": ["t", "u"], "from_bus": ["1", "2"], "to_bus": ["2", "3"], "normally_open": True}
    branches = pd.concat([case.branches, pd.DataFrame(ties | {"rating_kva": ratings_kva})])
    points = dgsite.evaluate(case.replace(crews(1), branches=branches)).load_points
    assert (points["storm_ens_kwh"] / 100).tolist() == close(hours)


def test_a_unit_stops_with_its_fuel_and_takes_the_sun_with_it():
    """From noon for 10 h: 60 kW of diesel for 4 h, beside 30 kW of PV that forms no grid."""
    technologies = TECHNOLOGIES | {"diesel": {"kind": "dispatchable", "fuel_h": 4}}
    case = chain(1, storm(1, start_hour=12, duration_h=10) | {"technologies": technologies}, ZONE)
    result = dgsite.evaluate(case, [unit(1, "diesel", 60), unit(1, "pv", 30)])
    assert result.metrics["storm_ens_kwh"] == close(1000 - 4 * 90)
    assert result.restoration["served_share"].tolist() == close([0.9] * 4 + [0] * 6 + [1])


def test_evaluate_says_what_the_plan_would_save_with_isolation_at_devices():
    (note,) = (note for note in dgsite.evaluate("worked", "plan").notes if "at devices" in note)
    assert "22.4% of storm ENS, against 43.2% here" in note
    assert "priority, 32.0% against 61.1%" in note
    for case, plan in (("worked", None), (dgsite.load_case("worked", SWITCHES), "plan")):
        assert not any("at devices" in note for note in dgsite.evaluate(case, plan).notes)


def test_repair_times_without_crews_are_said_to_be_unused():
    case = chain(1, storm(1), ZONE | {"storm_repair_h": 50})
    assert any("storm_repair_h is not used" in note for note in dgsite.evaluate(case).notes)


def test_a_repaired_tie_ends_an_outage_before_the_main_line_does():
    case = chain(1, storm(1), ZONE | {"storm_repair_h": 50})
    tie = {"id": "t", "from_bus": "0", "to_bus": "1", "normally_open": True} | ZONE
    case = case.replace(branches=pd.concat([case.branches, pd.DataFrame([tie])]))
    hours = [dgsite.evaluate(case.replace(crews(n))).metrics["storm_saidi_h"] for n in (1, 2)]
    assert hours == close([6 + 50, 6 + 8])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (crews(0), "storms.repair.crews"),
        ({"storms.isolation": "fuses"}, "switches"),
        ({"technologies.battery.fuel_h": 3}, "storage_h"),
        (crews(1, section_h=8000), "more crews"),
    ],
)
def test_bad_settings_are_refused(changes, words):
    with pytest.raises(dgsite.InputError, match=words):
        dgsite.evaluate(chain(6, storm(1), ZONE).replace(changes))


def test_a_horizon_is_the_discounted_mean_of_its_years():
    case, table = on_the_clock(5)
    case = case.replace({"horizon": {"years": 2, "growth_per_yr": 0.3}} | crews(1))
    table = random_plan(case, 1).assign(year=[1, 2, 2, 1, 2])
    result, weights = dgsite.evaluate(case, table), Model(case, case_units(case)).weights
    years = [over_events(Feeder(case, table, year), reference.storm_figures) for year in (1, 2)]
    for key in KEYS:
        assert result.metrics[key] == close(weights @ [year[key] for year in years])
    let_down = [[year.get(("let down", name), 0) for name in case.loads["id"]] for year in years]
    assert 1 - result.load_points["storm_ride_through"].to_numpy() == close(weights @ let_down)


@pytest.mark.parametrize("objective", ["storm-saidi", "storm-ens"])
@pytest.mark.slow
def test_the_bound_of_a_programme_is_below_every_plan_and_near_the_best(objective):
    changes = SWITCHES | BACKUP | crews(1) | {"technologies.gas.fuel_h": 17.5}
    case = dgsite.load_case("worked", changes)
    # With one priority, supply saves less and less of both, so the programme has no slack.
    loads, candidates = case.loads.assign(priority=1), case.candidates.assign(step_kw=5)
    case = case.replace(loads=loads, candidates=candidates)
    result = dgsite.optimize(case, objective, budget_kw=300, certify=True, jobs=1)
    assert "mixed-integer" in result.certificate
    assert result.gap < 0.01
    shares = np.random.default_rng(0).dirichlet(np.full(len(case.candidates), 0.3), 20_000)
    kw = np.minimum(shares * 300 // 5 * 5, case.candidates["max_kw"].to_numpy())
    assert dgsite.Scorer(case, objective)(kw).min() >= result.bound * (1 - 1e-9)


def test_a_search_scores_batteries_fuel_and_money_as_evaluate_does():
    changes = SWITCHES | BACKUP | crews(1) | {"technologies.gas.fuel_h": 17.5}
    changes |= {"technologies.battery": TECHNOLOGIES["battery"]}
    changes |= {"costs": {"energy_per_kwh": 0.08, "lost_load_per_kwh": 5}}
    case = dgsite.load_case("worked", changes)
    stores = case.candidates.query("technology == 'gas'").assign(technology="battery")
    case = case.replace(candidates=pd.concat([case.candidates, stores]))
    names, keys = ["storm-saidi", "storm-cvar", "npv"], [*KEYS[2:], "npv_cost"]
    exact, quick = (dgsite.Scorer(case, names, reduced=reduced) for reduced in (False, True))
    kw = np.random.default_rng(0).choice([0, 50, 150], (3, len(case.candidates)))
    results = [dgsite.evaluate(case, exact.plan(row)) for row in kw]
    reported = [[result.metrics[key] for key in keys] for result in results]
    assert exact(kw) == approx(np.array(reported), rel=1e-9)
    assert quick(kw) == approx(np.array(reported), rel=0.03)


def test_a_sampled_course_lies_within_its_standard_errors_of_the_exact_one():
    clock = {"storms.repair": {"crews": 1, "start_h": 6, "section_h": 8}}
    exact, drawn = (
        dgsite.evaluate(dgsite.load_case("worked", clock | more), "plan")
        for more in ({}, {"storms.scenarios": 12})
    )
    assert "storm_ride_through_se" not in exact.load_points
    apart = (
        drawn.load_points["storm_ride_through"] - exact.load_points["storm_ride_through"]
    ).abs()
    assert apart.max() > 0 and (apart <= 3 * drawn.load_points["storm_ride_through_se"]).all()
    assert drawn.restoration["served_share_se"].max() > 0
