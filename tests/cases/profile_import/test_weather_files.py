"""The same weather gives the same output, whichever format holds it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from dgsite import import_profiles
from dgsite.cases.errors import InputError
from tests.cases.weather_samples import FORMATS, LATITUDE, LONGITUDE, UTC_H, clear_year, epw, nsrdb

pvlib = pytest.importorskip("pvlib")


@pytest.fixture
def read(tmp_path):
    def run(text, *series, name="weather.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return import_profiles(tmp_path / name, *series, **options)

    return run


@cache
def model_chain(tilt):
    """Independent: pvlib's own chain from weather to direct current."""
    rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=tilt,
        surface_azimuth=180,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.004},
        inverter_parameters={"pdc0": 2},
        temperature_model_parameters=rack,
    )
    place = pvlib.location.Location(LATITUDE, LONGITUDE, altitude=0)
    chain = pvlib.modelchain.ModelChain(
        system, place, aoi_model="no_loss", spectral_model="no_loss"
    )
    weather = clear_year().rename(columns={"air": "temp_air", "wind": "wind_speed"})
    return 0.86 * chain.run_model(weather.tz_localize(UTC_H * 3600)).results.dc.to_numpy()


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_agrees_with_pvlib_and_the_power_curve(read, form):
    mast_m = 2 if form == "NSRDB" else 10
    made = read(FORMATS[form](clear_year()), name=form, hub_height_m=mast_m)
    expected = model_chain(0 if "hourly" in form else LATITUDE)
    # A typical year's months come from other years, whose sun stands a little differently.
    assert np.abs(made.profiles["pv"] - expected).mean() < 0.001
    assert made.repairs.empty and made.step_h == 1
    # The wind at hour h is h/2 m/s; midway from cut-in to rated, output is (8/12)³.
    wind = made.profiles["wind"].to_numpy().reshape(365, 24)
    assert np.allclose(wind[:, [0, 8, 16]], [0, 0, (8 / 12) ** 3], atol=1e-6)


def test_wind_rises_with_height(read):
    made = read(epw(clear_year()[:24]), {"turbine": "wind"}, hub_height_m=10 * 2 ** (7 / 2))
    assert list(made.profiles) == ["turbine"]
    assert made.profiles["turbine"][16] < made.profiles["turbine"][17] == 1  # 8.5 × √2 > 12


def test_a_file_with_no_place_is_located_by_its_light(read):
    made = read(nsrdb(clear_year()).split("\n", 2)[2], "pv")
    assert any("fits latitude 35." in note or "fits latitude 34.9" in note for note in made.notes)
    assert made.profiles["pv"].sum() == pytest.approx(model_chain(LATITUDE).sum(), rel=0.005)


def test_a_wrong_time_zone_is_found(read):
    made = read(epw(clear_year(), zone=0), "pv")
    assert any("3.0 h later than the file's time zone" in note for note in made.notes)
    assert made.profiles["pv"].sum() == pytest.approx(model_chain(LATITUDE).sum(), rel=0.005)


def test_a_zone_of_half_an_hour(read):
    made = read(epw(clear_year()[:24]), "wind", timezone="Asia/Tehran", hub_height_m=10)
    plain = read(epw(clear_year()[:24]), "wind", hub_height_m=10).profiles["wind"]
    assert np.allclose(made.profiles["wind"], (plain + np.roll(plain, 1)) / 2, atol=1e-6)


def test_marks_for_missing_values_are_gaps(read):
    weather = clear_year()[:48].copy()
    weather.iloc[12, weather.columns.get_loc("dni")] = 9999
    weather.iloc[40, weather.columns.get_loc("wind")] = 999
    made = read(epw(weather[:24]))
    assert made.repairs[["series", "hours"]].values.tolist() == [["pv", 1]]
    assert made.profiles["pv"][12] == pytest.approx(made.profiles["pv"][[11, 13]].mean(), abs=1e-6)


@pytest.mark.parametrize("form", ["EPW", "TMY3", "NSRDB", "PVGIS hourly"])
def test_a_weather_file_that_a_spreadsheet_saved(read, form):
    text = FORMATS[form](clear_year()[:24])
    saved = "My weather\n" + text.replace("\t", " ").replace(",", ";").replace(".", ",").upper()
    pd.testing.assert_frame_equal(read(saved).profiles, read(text).profiles)


def test_what_a_weather_file_lacks(read):
    with pytest.raises(InputError, match="no readings under 'wind'"):
        read(epw(clear_year()[:24].assign(wind=999)), "wind")
    with pytest.raises(InputError, match="8,760 rows, and this has 48"):
        read(FORMATS["PVGIS"](clear_year()[:48]))


@pytest.mark.parametrize(
    ("file", "kwh_per_kw"),
    [
        ("NLD_Amsterdam062400_IWEC.epw", (850, 1050)),
        ("test_psm4_tmy-2023.csv", (1500, 1850)),
        ("tmy_45.000_8.000_2005_2023.csv", (1250, 1500)),
    ],
)
def test_providers_files(samples, file, kwh_per_kw):
    made = import_profiles(samples / "weather" / file)
    by_hour = made.profiles["pv"].to_numpy().reshape(365, 24).sum(axis=0)
    assert kwh_per_kw[0] < by_hour.sum() < kwh_per_kw[1]
    assert by_hour.argmax() in (11, 12) and made.repairs.empty
    assert not any("check the zone" in note for note in made.notes)
