"""One made-up clear year, written in each weather format."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

LATITUDE, LONGITUDE, UTC_H = 35.0, 45.0, 3


@cache
def clear_year():
    """By the middle of each hour of local standard time."""
    pvlib = pytest.importorskip("pvlib")
    times = pd.date_range("2019-01-01 00:30", periods=8760, freq="h")
    utc = (times - pd.Timedelta(hours=UTC_H)).tz_localize("UTC")
    zenith = pvlib.solarposition.ephemeris(utc, LATITUDE, LONGITUDE)["apparent_zenith"].to_numpy()
    height = np.maximum(0, np.cos(np.radians(zenith)))
    dni, dhi = 850 * height**0.3, 100 * height
    columns = {"ghi": dni * height + dhi, "dni": dni, "dhi": dhi, "air": 25.0}
    return pd.DataFrame(columns | {"wind": times.hour / 2}, index=times).round(1)


def lines(head, weather, row):
    return "\n".join([*head, *(row(w.Index, w) for w in weather.itertuples())]) + "\n"


def epw(weather, zone=UTC_H):
    head = [f"LOCATION,Town,-,XXX,made up,0,{LATITUDE},{LONGITUDE},{zone},0"]
    head += [*["COMMENTS 1,none"] * 6, "DATA PERIODS,1,1,Data,Tuesday, 1/ 1,12/31"]
    return lines(
        head,
        weather,
        lambda t, w: (
            f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},60,?,{w.air},0,0,0,0,0,0,"
            f"{w.ghi},{w.dni},{w.dhi},0,0,0,0,0,{w.wind}" + ",0" * 13
        ),
    )


def tmy3(weather):
    head = [
        f'1,"TOWN, AIRPORT",XX,{UTC_H},{LATITUDE},{LONGITUDE},0',
        "Date (MM/DD/YYYY),Time (HH:MM),"
        "GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)",
    ]
    # February comes from a leap year.
    return lines(
        head,
        weather,
        lambda t, w: (
            f"{t.month:02}/{t.day:02}/{1990 + t.month},{t.hour + 1:02}:00,"
            f"{w.ghi},{w.dni},{w.dhi},{w.air},{w.wind}"
        ),
    )


def nsrdb(weather):
    head = [
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        f"NSRDB,{LATITUDE},{LONGITUDE},{UTC_H},0,{UTC_H}",
        "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed",
    ]
    return lines(
        head,
        weather,
        lambda t, w: f"2019,{t.month},{t.day},{t.hour},30,{w.ghi},{w.dni},{w.dhi},{w.air},{w.wind}",
    )


def in_utc(weather):
    return pd.DataFrame(np.roll(weather, -UTC_H, axis=0), weather.index, weather.columns)


PLACE = [
    f"Latitude (decimal degrees):\t{LATITUDE}",
    f"Longitude (decimal degrees):\t{LONGITUDE}",
    "Elevation (m):\t0",
]


def pvgis(weather):
    head = [*PLACE, "Irradiance Time Offset (h): 0.5", "month,year"]
    head += [*(f"{month},2019" for month in range(1, 13)), "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m"]
    text = lines(
        head,
        in_utc(weather),
        lambda t, w: f"{t:%Y%m%d:%H}00,{w.air},{w.ghi},{w.dni},{w.dhi},{w.wind}",
    )
    return text + "\nT2m: air temperature\n"


def pvgis_hourly(weather):
    """For horizontal panels."""
    head = [*PLACE, "Radiation database:\tany", "", "Slope: 0 deg."]
    return lines(
        [*head, "time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int"],
        in_utc(weather),
        lambda t, w: f"{t:%Y%m%d:%H%M},{w.ghi - w.dhi:.1f},{w.dhi},0,0,{w.air},{w.wind},0.0",
    )


def pvgis_json(weather):
    names = {"air": "T2m", "ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "wind": "WS10m"}
    table = in_utc(weather).rename(columns=names)
    table["time(UTC)"] = weather.index.strftime("%Y%m%d:%H00")
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": table.to_dict("records")}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})


FORMATS = {
    "EPW": epw,
    "TMY3": tmy3,
    "NSRDB": nsrdb,
    "PVGIS": pvgis,
    "PVGIS hourly": pvgis_hourly,
    "PVGIS.json": pvgis_json,
}
