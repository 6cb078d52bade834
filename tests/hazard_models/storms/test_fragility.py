import pytest
from pytest import approx

from dgsite.cases.settings.hazards import Curve
from dgsite.hazard_models.storms.events import section_probability
from dgsite.hazard_models.storms.fragility import failure_probability
from dgsite.hazard_models.weather.availability import gas_derating, pv_availability
from tests.small_cases import chain

ONE_SIGMA = 0.8413447460685429


@pytest.mark.parametrize(
    ("name", "median", "beta"),
    [("wood-pole-20", 65.2, 0.115), ("wood-pole-40", 63.0, 0.14), ("wood-pole-60", 57.2, 0.195)],
)
def test_wood_poles_are_lognormal(name, median, beta):
    speeds = [0, median, median * 2.718281828459045**beta]
    for curve in (Curve(library=name), Curve(median=median, beta=beta)):
        assert failure_probability(curve, speeds) == approx([0, 0.5, ONE_SIGMA])


def test_the_conductor_curve_takes_metres_a_second():
    chance = failure_probability(Curve(library="conductor"), [44.704, 200])  # 100 mph, and more
    assert chance == approx([8e-12 * 100**5.1731, 1])


def test_a_table_rises_from_the_origin_and_is_level_after_its_last_point():
    curve = Curve(points=((20, 0.1), (40, 0.5)))
    assert failure_probability(curve, [0, 10, 30, 90]) == approx([0, 0.05, 0.3, 0.5])


def test_a_missing_curve_never_fails():
    assert failure_probability(None, 500) == 0


@pytest.mark.parametrize(("pole", "expected"), [(1e-18, [0, 5e-18, 0]), (1, [0, 1, 0])])
def test_sections_keep_tiny_and_certain_chances(pole, expected):
    settings = {
        "fragility": {"pole_wind": {"points": [[0, 0], [30, pole]]}},
        "events": [{"zones": {"z": {"wind_m_s": 30}}}],
    }
    case = chain(3, settings, {"zone": ["z", "z", ""], "poles": [0, 5, 5]})
    assert section_probability(case, case.settings.events[0]) == approx(expected, rel=1e-9, abs=0)


def test_pv_loses_with_heat():
    assert pv_availability([1000, 800, 0], [25, 50, 25]) == approx([1, 0.8 * 0.9, 0])


def test_gas_loses_with_height_and_heat_and_gains_nothing():
    assert gas_derating(altitude_m=304.8) == approx(1 - 0.038)
    assert gas_derating(ambient_c=15 + 10 / 1.8) == approx(0.99)
    assert gas_derating(-100, -20) == 1
