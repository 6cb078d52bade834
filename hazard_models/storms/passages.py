"""What each recorded storm brings to one feeder."""

from dataclasses import dataclass

import numpy as np

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.cases.io.tracks.storm import Storm
from dgsite.cases.settings.hazards import Event
from . import wind_field
from .events import failure_at
from .fragility import gust_ratio
from .places import KM_PER_DEGREE, bus_places, merged_places, section_places

OVER_WATER = Event(wind="sustained", terrain="water")
"""How a track's wind is measured."""
_PROBES = 1000
_BURIED = ("underground", "cable", "buried")


@dataclass(frozen=True, eq=False)
class Passage:
    """A storm that comes within reach of the feeder."""

    storm: Storm
    fixes: Floats
    """Those with a wind, filled in."""
    peak_m_s: float
    """The highest wind on the feeder."""
    peak_hour: float
    """When it blows, in hours from 1970 (UTC)."""
    nearest_km: float
    """From the eye to the feeder's middle."""
    failures: Floats
    """The sections that are expected to fail, by the probe that stands for them."""
    cut_off: float
    """The share of the load that is expected to lose its path to the source."""

    @property
    def damage(self) -> float:
        """How many sections are expected to fail."""
        return float(self.failures.sum())


class Exposure:
    """A feeder as storms meet it: all at one place `at`, or else on its buses' coordinates.

    A record's many storms are measured at probes: every bus and section of a small feeder, and
    the means of squares on a large one.
    """

    def __init__(self, case: Case, at: tuple[float, float] | None) -> None:
        buses, sections = bus_places(case), section_places(case)
        if at or buses is None or sections is None:
            buses = np.array([at], dtype=float)
            sections = buses.repeat(len(case.branches), axis=0)
        self.case, self.sections = case, sections
        self.places = np.unique(np.vstack([sections, buses]), axis=0)
        self.middle = (buses.min(axis=0) + buses.max(axis=0)) / 2
        self.probes, which = merged_places(np.vstack([sections, buses]), _PROBES)
        self._probe_of = which[: len(sections)]
        self._load_buses = case.network.positions(case.loads["bus"])
        self.sheltered = sheltered_zones(case)
        self._exposed = ~case.branches["zone"].isin(["", *self.sheltered]).to_numpy()
        self.gust_ratio = gust_ratio(case.settings.fragility, OVER_WATER)

    def failures(self, wind_m_s: Floats) -> Floats:
        """Each branch's chance of failing, at its sustained wind over water."""
        return failure_at(self.case, wind_m_s * self._exposed * self.gust_ratio)

    def cut_off(self, chances: Floats) -> float:
        """The expected share of peak load with a failed section between it and its source."""
        network = self.case.network
        hazard = network.at_buses(-np.log1p(-np.minimum(chances, 1 - 1e-12)))
        # In depth-first order, a section's hazard counts from its bus to the end of its subtree.
        on_path = np.cumsum(hazard - np.bincount(network.end, hazard)[:-1])[self._load_buses]
        kw = self.case.loads["peak_kw"].to_numpy()
        return float(kw @ -np.expm1(-np.maximum(on_path, 0)) / (kw.sum() or 1))

    def passage(self, storm: Storm) -> Passage | None:
        """What a storm brings; None if that is no wind at all."""
        fixes = wind_field.filled(storm.fixes)
        if not len(fixes):
            return None
        steps = wind_field.steps_of(fixes)
        steps = steps[wind_field.within_reach(steps, self.probes)]
        if not len(steps) or not (wind := wind_field.wind_m_s(steps, self.probes)).any():
            return None
        chances = self.failures(wind.max(axis=0)[self._probe_of])
        return Passage(
            storm,
            fixes,
            float(wind.max()),
            float(steps[wind.max(axis=1).argmax(), 0]),
            float(wind_field.distance_km(steps, self.middle).min()),
            np.bincount(self._probe_of, chances, len(self.probes)).astype(float),
            self.cut_off(chances),
        )

    def nearest_fix_km(self, storm: Storm) -> float:
        """On the great circle, from the feeder's middle to a storm's nearest fix, windless too."""
        (north, east), (own_north, own_east) = (
            np.radians(storm.fixes[:, 1:3].T),
            np.radians(self.middle),
        )
        across = np.cos(north) * np.cos(own_north) * np.cos(east - own_east)
        cosine = np.clip(np.sin(north) * np.sin(own_north) + across, -1, 1)
        return float(np.degrees(np.arccos(cosine.max(initial=-1))) * KM_PER_DEGREE)


def sheltered_zones(case: Case) -> list[str]:
    """Zones that wind does not reach. They have no poles, and are named as underground or are
    calm in all of the case's windy events.
    """
    events = case.settings.events
    windy = {name for event in events for name, zone in event.zones.items() if zone.wind_m_s}
    poles = case.branches.groupby("zone")[["poles", "flood_poles"]].sum().sum(axis=1)
    return [
        zone
        for zone in poles.index[poles == 0]
        if zone and zone not in windy and (windy or any(word in zone.lower() for word in _BURIED))
    ]
