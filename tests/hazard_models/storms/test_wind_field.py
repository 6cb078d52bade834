from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dgsite
from dgsite.cases.io.tracks.reader import read_storms
from dgsite.hazard_models.storms.events import section_probability
from dgsite.hazard_models.storms.places import merged_places
from dgsite.hazard_models.storms.track_events import hour_of_year
from dgsite.hazard_models.storms.wind_field import filled, peak_wind_m_s, steps_of
from tests.reference.holland import KNOT, peak_wind
from tests.small_cases import chain
from tests.storm_tracks import straight


def hours(time):
    return (time - datetime(1970, 1, 1)) / timedelta(hours=1)


def peak(fixes, place):
    rows = [
        (hours(time), north, (east + 180) % 360 - 180, *(x or np.nan for x in rest))
        for time, north, east, *rest in fixes
    ]
    table = np.array(rows) * [1, 1, 1, KNOT, 1, 1.852]
    return peak_wind_m_s(steps_of(filled(table)), np.array([place]))[0]


@pytest.mark.parametrize(
    ("storm", "place", "climada_m_s"),
    [
        ("AL142018", (30.16, -85.66), 56.654),
        ("AL142018", (30.44, -84.28), 40.094),
        ("AL092022", (26.64, -81.87), 63.780),
    ],
)
def test_real_hurricanes_peak_as_in_climada(samples, storm, place, climada_m_s):
    (read,) = read_storms(samples / "tracks" / f"{storm}.txt", [])
    found = peak_wind_m_s(steps_of(filled(read.fixes)), np.array([place]))
    assert found == approx([climada_m_s], abs=5e-4)


@given(st.integers(0, 10**6), st.sampled_from([-179.9, -80.0, 0.1, 179.9, 300.0]))
def test_any_track_agrees_with_the_plain_version(seed, east):
    random = np.random.default_rng(seed)
    place, time, fixes = (random.uniform(-45, 45), east), datetime(1999, 12, 31, 12), []
    for number in range(random.integers(1, 6)):
        time += timedelta(minutes=15 * int(random.integers(1, 30)))
        knots = int(random.integers(15, 160)) * (number != 2)
        hpa, nmi = random.choice([0, 905, 960, 1002, 1014]), random.choice([0, 8, 60])
        fixes.append((time, *(place + random.normal(0, 1.5, 2)), knots, hpa, nmi))
    assert peak(fixes, place) == approx(peak_wind(fixes, place), rel=1e-9)


def test_the_worst_side_is_the_right_in_the_north_and_the_left_in_the_south():
    north = straight()
    south = [(time, -lat, *rest) for time, lat, *rest in north]
    right, left = peak(north, (25.3, -79.6)), peak(north, (24.7, -80.4))
    assert right > left + 3
    assert [peak(south, (-25.3, -79.6)), peak(south, (-24.7, -80.4))] == approx([right, left])


@pytest.mark.parametrize(
    ("time", "east", "leap", "hour"),
    [
        (datetime(2018, 10, 10, 17, 30), -85.66, False, 282 * 24 + 11),
        (datetime(2020, 10, 10, 17, 30), 274.34, False, 282 * 24 + 11),
        (datetime(2018, 10, 10, 17, 30), -85.66, True, 283 * 24 + 11),
        (datetime(1899, 12, 31, 20), 150, False, 6),
        (datetime(2020, 2, 29, 3), 0, False, 59 * 24 + 3),
    ],
)
def test_a_storm_starts_at_its_local_date(time, east, leap, hour):
    assert hour_of_year(hours(time), east, leap) == hour


def test_many_places_merge_into_few_that_lie_near_them():
    places = np.random.default_rng(0).uniform(0, 0.1, (5000, 2))
    few, which = merged_places(places, 100)
    assert 30 < len(few) <= 100
    assert np.abs(few[which] - places).max() < 0.015


def exposed(curve, event, **factors):
    fragility = {"pole_wind": {"points": [[0, 0], [100, 1]], **curve}, **factors}
    settings = {"fragility": fragility, "events": [{"zones": {"z": {"wind_m_s": 50}}, **event}]}
    case = chain(1, settings, {"zone": ["z"], "poles": [1]})
    return 100 * section_probability(case, case.settings.events[0])[0]


def test_an_event_is_converted_to_the_wind_that_its_curve_takes():
    land, water = {"wind": "sustained"}, {"wind": "sustained", "terrain": "water"}
    assert [exposed({}, {}), exposed(land, land), exposed(water, water)] == approx([50] * 3)
    assert [exposed({}, water), exposed(land, water)] == approx([50 * 0.8 * 1.49, 40])
    assert exposed(land, {}) == approx(50 / 1.49)
    assert exposed({}, water, land_factor=0.7, gust_factor=1.6) == approx(56)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"terrain": "water"}, "over water give wind"),
        ({"track": {"at": [25, -80], "fixes": ["2020-09-10 00:00, 25, -80"]}}, "is no fix"),
        ({"track": {"at": [25, -80], "fixes": ["2020-09-10, 25, -80, 50, 950, 20"] * 2}}, "rise"),
    ],
)
def test_an_event_that_cannot_be_read_is_refused(event, message):
    with pytest.raises(dgsite.InputError, match=message):
        exposed({}, event)
