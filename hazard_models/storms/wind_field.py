"""The wind around a hurricane's track: the one-minute mean at 10 m over water.

Fixes are rows of hours from 1970 (UTC), latitude, longitude, highest wind (m/s), central pressure
(hPa) and the radius of that wind (km). Places are rows of latitude and longitude.
"""

from functools import lru_cache

import numpy as np

from dgsite.cases.arrays import Bools, Floats
from dgsite.cases.settings.hazards import Track, parse_fix
from .places import KM_PER_DEGREE, east_of

REACH_KM = 300.0
STEP_H = 0.25
_AMBIENT_HPA, _AIR_KG_M3, _EARTH_RAD_S = 1010.0, 1.15, 7.29e-5
_SURFACE_PER_GRADIENT, _USUAL_B = 0.9, 1.5
_FASTEST_M_S = 30 * 1852 / 3600
_RADIUS_NMI = ((872, 940, 980, 1021), (14.907, 15.727, 25.742, 56.857))
_BLOCK = 50_000


def filled(fixes: Floats) -> Floats:
    """The fixes that have a wind, with pressure and radius wherever those are NaN.

    A missing pressure is the one that gives B = 1.5 in a storm at rest (assumed). A missing radius
    follows the pressure, by CLIMADA's fit to IBTrACS.
    """
    fixes = fixes[fixes[:, 3] > 0]
    wind_m_s, hpa, radius_km = fixes[:, 3:].T
    drop_pa = _AIR_KG_M3 * np.e * (wind_m_s / _SURFACE_PER_GRADIENT) ** 2 / _USUAL_B
    fixes[:, 4] = np.where(hpa < _AMBIENT_HPA, hpa, _AMBIENT_HPA - drop_pa / 100)
    fixes[:, 5] = np.where(radius_km > 0, radius_km, 1.852 * np.interp(fixes[:, 4], *_RADIUS_NMI))
    return fixes


def steps_of(fixes: Floats) -> Floats:
    """Fixes at each quarter of an hour, with two more columns: m/s northward and eastward."""
    hours = np.arange(np.ceil(fixes[0, 0] / STEP_H), np.floor(fixes[-1, 0] / STEP_H) + 1) * STEP_H
    hours = hours if len(hours) else fixes[:1, 0]
    columns = [fixes[:, 1], np.unwrap(fixes[:, 2], period=360), *fixes[:, 3:].T]
    north, east, *rest = (np.interp(hours, fixes[:, 0], column) for column in columns)
    velocity = np.zeros((2, len(hours)))
    velocity[:, 1:] = np.diff(north), np.diff(east) * np.cos(np.radians(north[:-1]))
    velocity *= KM_PER_DEGREE / STEP_H / 3.6
    velocity /= np.maximum(1, np.hypot(*velocity) / _FASTEST_M_S)
    return np.column_stack([hours, north, east, *rest, *velocity])


def offsets_km(steps: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Steps × places: how far north and east of the eye each place lies."""
    north, first = steps[:, 1:2], places[0, 1]
    east = east_of(first, steps[:, 2:3]) + east_of(places[:, 1], first)
    return (places[:, 0] - north) * KM_PER_DEGREE, east * (
        np.cos(np.radians(north)) * KM_PER_DEGREE
    )


def distance_km(steps: Floats, place: Floats) -> Floats:
    """From the eye at each step to one place."""
    return np.asarray(np.hypot(*offsets_km(steps, place[None]))[:, 0])


def within_reach(steps: Floats, places: Floats) -> Bools:
    """Which steps may bring wind to any of the places."""
    low, high = places.min(axis=0), places.max(axis=0)
    margin_km = KM_PER_DEGREE * np.hypot(*(high - low)) / 2
    return np.asarray(distance_km(steps, (low + high) / 2) <= REACH_KM + margin_km)


def wind_m_s(steps: Floats, places: Floats) -> Floats:
    """Steps × places: the wind at a distance r from the eye, and 0 beyond 300 km.

        B = clip(ρ e ((Vmax − |vt|) / 0.9)² / Δp, 1, 2.5)        z = (Rm / r)^B
        G = √(B Δp / ρ × z e^−z + (r f / 2)²) − r f / 2
        wind = |0.9 G around the eye + vt × min(1, Rm / r)|

    Δp is 1010 hPa less the central pressure, ρ is 1.15 kg/m³, f the Coriolis parameter, Rm the
    radius of the highest wind Vmax, and vt the storm's velocity. The wind turns anticlockwise in
    the north. Source: Holland (1980), doi:10.1175/1520-0493(1980)108<1212:AAMOTW>2.0.CO;2, in the
    form that CLIMADA 6.1 computes.
    """
    _, latitude, _, highest, hpa, radius_km, northward, eastward = steps.T[:, :, None]
    north, east = offsets_km(steps, places)
    km = np.maximum(np.sqrt(north**2 + east**2), 1e-6)
    drop = np.maximum(100 * (_AMBIENT_HPA - hpa), 1e-9) / _AIR_KG_M3
    turning = np.maximum(highest - np.hypot(northward, eastward), 0) / _SURFACE_PER_GRADIENT
    b = np.clip(np.e * turning**2 / drop, 1, 2.5)
    nearness = radius_km / km
    z = nearness**b
    coriolis = km * (1000 * _EARTH_RAD_S * np.sin(np.radians(np.abs(latitude))))
    gradient = np.sqrt(b * drop * z * np.exp(-z) + coriolis**2) - coriolis
    spin = gradient / km * np.where(latitude < 0, -_SURFACE_PER_GRADIENT, _SURFACE_PER_GRADIENT)
    carried = np.minimum(1, nearness)
    squared = (spin * east + northward * carried) ** 2 + (eastward * carried - spin * north) ** 2
    return np.where(km <= REACH_KM, np.sqrt(squared), 0.0)


def peak_wind_m_s(steps: Floats, places: Floats) -> Floats:
    """The highest wind that each place meets."""
    steps = steps[within_reach(steps, places)]
    blocks = np.array_split(places, min(len(places), 1 + len(steps) * len(places) // _BLOCK))
    return np.concatenate([wind_m_s(steps, block).max(axis=0, initial=0) for block in blocks])


def relative_wind(track: Track, places: Floats) -> Floats:
    """Each place's peak wind, per unit of that at the track's own place; 1 if that has none."""
    return _relative_wind(track, places.tobytes())


@lru_cache(32)
def _relative_wind(track: Track, places: bytes) -> Floats:
    steps = steps_of(np.array([parse_fix(text) for text in track.fixes]))
    own = peak_wind_m_s(steps, np.array([track.at]))[0]
    peaks = peak_wind_m_s(steps, np.frombuffer(places).reshape(-1, 2))
    return peaks / own if own else np.ones_like(peaks)
