"""A case and its units, with each table compiled when it is first needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from cases.arrays import Floats, Ints
from cases.case import Case
from cases.growth import load_scale
from hazard_models.damage import Damage
from hazard_models.events import has_storm_data
from hazard_models.series import Series, case_series
from reliability_core.dispatch import grid_connected
from reliability_core.dri import Dri
from reliability_core.faults import Faults
from reliability_core.islands.table import EXACT_OUTAGE_STATES, Setting, Window
from reliability_core.loads import Loads, case_loads
from reliability_core.power_flow import PowerFlow
from reliability_core.reduction import flow_states, search_states
from reliability_core.restoration import Restoration, restoration
from reliability_core.states import States, full_states
from reliability_core.storm_islands import StormIslands, storm_islands
from reliability_core.storm_sample import REPORTING, damage_scenarios
from reliability_core.storms import Storms
from reliability_core.supply import Supply
from reliability_core.units import Units, case_units, require_profiles

if TYPE_CHECKING:
    from reliability_core.adequacy.scoring import SystemRisk

Part = TypeVar("Part")


@dataclass(frozen=True)
class Detail:
    """How closely the model follows the case. The defaults give the reported figures."""

    storm_stream: int = REPORTING
    outage_states: int = EXACT_OUTAGE_STATES
    battery_starts: int = 720
    """Start times from which batteries are dispatched through an everyday fault."""
    reduced: bool = False
    """Whether load and weather are clustered into a few states."""
    groups: int | None = None
    """The most groups of islands that are scored; of more, a sample is."""


QUICK = Detail(outage_states=64, battery_starts=48, reduced=True, groups=500)
"""What a search runs on."""


class Model:
    """Tables for any sizes of the chosen units. Years count from 1."""

    def __init__(
        self, case: Case, units: Units, seed: int = 0, detail: Detail | None = None
    ) -> None:
        self.case, self.units, self.seed, self.detail = case, units, seed, detail or Detail()
        self.years = range(1, case.settings.horizon.years + 1)
        self.reduced_states: tuple[int, int] | None = None
        """The count before and after, once clustering has made any fewer."""
        self._parts: dict[tuple[object, ...], Any] = {}

    def at_detail(self, detail: Detail) -> "Model":
        """The same case and units, sharing every table that does not depend on what differs."""
        other = Model(self.case, self.units, self.seed, detail)
        other._parts = self._parts
        return other

    @property
    def series(self) -> Series:
        """Load and weather in time order."""
        return self._part("series", 1, lambda: case_series(self.case))

    def loads(self, year: int) -> Loads:
        """The loads of a year."""
        return self._part("loads", year, lambda: case_loads(self.case, year))

    def setting(self, year: int) -> Setting:
        """What island tables are built from."""
        require_profiles(self.case, self.units)
        settings = self.case.settings
        return Setting(
            self.loads(year),
            self.units,
            list(settings.technologies.values()),
            self.series,
            year,
            settings.operation.islanding,
            settings.operation.shedding == "all-or-nothing",
        )

    @cached_property
    def window(self) -> Window:
        """The whole year, as everyday faults and supply shortfalls meet it."""
        states, columns = self._states(self.series, self.units)
        if self.detail.reduced:
            states = self._counted(states, search_states(states, columns, self.units.series))
        return Window(states, spread_starts_h(self.series, self.detail.battery_starts))

    def faults(self, year: int) -> Faults:
        """Everyday faults."""
        window = self.window
        return self._part(
            ("faults", self._clock),
            year,
            lambda: Faults(self._restoration, self.setting(year), window),
        )

    def supply(self, year: int) -> Supply:
        """Shortfalls at the substations."""
        window = self.window
        return self._part(
            ("supply", self._clock), year, lambda: Supply(self.case, self.setting(year), window)
        )

    def system(self, year: int) -> "SystemRisk":
        """Shortfalls of generation, with all units and loads at one point."""
        from reliability_core.adequacy.scoring import SystemRisk  # few studies need its imports

        quick = self.detail.battery_starts < Detail.battery_starts and bool(
            self.units.battery.any()
        )
        return self._part(
            ("system", quick),
            year,
            lambda: SystemRisk(self.case, self.units, year, self.seed, quick),
        )

    def dri(self, year: int) -> Dri:
        """The distribution risk index."""
        return self._part("dri", year, lambda: Dri(self.case, self.setting(year)))

    def storms(self, year: int) -> Storms:
        """Storms. Every year meets the same damage scenarios."""
        name = "storms", self.detail.storm_stream
        return self._part(
            name, year, lambda: Storms(self.case, self.damages, self._cut, self.setting(year))
        )

    @property
    def sampled_storms(self) -> bool:
        """Whether there are storms, with too many scenarios to list."""
        return has_storm_data(self.case) and any(damage.draws for damage in self.damages)

    @cached_property
    def damages(self) -> list[Damage]:
        """The damage scenarios of each event."""
        bare = replace(self.case, generators=self.case.generators.iloc[:0])
        no_units = replace(self.setting(1), units=case_units(bare))
        return damage_scenarios(self.case, no_units, self.seed, self.detail.storm_stream)

    def peak_flow(self, year: int) -> tuple[PowerFlow, Floats]:
        """The network at peak load with every running unit at its rating, and that one state."""
        running = replace(self.units, derating=self.units.derating * self._running)
        flow = self._part(
            "peak", year, lambda: PowerFlow(self.case, self.loads(year), running, year, peak=True)
        )
        return flow, np.ones((1, 1 + max([*flow.circuit.load_series, *self.units.series])))

    def year_flow(self, year: int) -> tuple[PowerFlow, States]:
        """The network as it follows the profiles, and the states of a year."""
        units, states = self.dispatched
        flow = self._part("flow", year, lambda: PowerFlow(self.case, self.loads(year), units, year))
        return flow, states

    @cached_property
    def dispatched(self) -> tuple[Units, States]:
        """The units as they run while the grid is up, and the states that they follow."""
        require_profiles(self.case, self.units)
        running = replace(self.units, derating=self.units.derating * self._running)
        units, series = grid_connected(self.case, running, self.series)
        states, columns = self._states(series, units)
        if self.detail.reduced:
            states = self._counted(states, flow_states(states, columns))
        return units, states

    @cached_property
    def _running(self) -> Floats:
        technologies = self.case.settings.technologies.values()
        return np.array([not t.standby for t in technologies], dtype=float)[self.units.technology]

    @property
    def _clock(self) -> tuple[int, int]:
        """What tells one detail's window from another's."""
        return len(self.window.states), self.detail.battery_starts * bool(self.units.battery.any())

    @property
    def _restoration(self) -> Restoration:
        timed = bool(self.units.battery.any())
        return self._part("restoration", 1, lambda: restoration(self.case, timed))

    @property
    def _cut(self) -> StormIslands:
        name = "cut", self.detail.storm_stream
        return self._part(name, 1, lambda: storm_islands(self.case, self.damages, self.units.bus))

    def _states(self, series: Series, units: Units) -> tuple[States, Ints]:
        columns = np.union1d(self.loads(1).kind_series, units.series)
        name = "states", series.names
        return self._part(
            name, 1, lambda: full_states(self.case, series, columns.tolist())
        ), columns

    def _counted(self, states: States, fewer: States) -> States:
        if len(fewer) < len(states):
            self.reduced_states = len(states), len(fewer)
        return fewer

    @cached_property
    def _first_like(self) -> dict[int, int]:
        """For each year, the first one with the same loads and the same units in service."""
        first: dict[bytes, int] = {}
        return {
            year: first.setdefault(
                load_scale(self.case, year).tobytes() + self.units.in_service(year).tobytes(), year
            )
            for year in self.years
        }

    def _part(self, name: object, year: int, build: Callable[[], Part]) -> Part:
        key = (name, self._first_like[year])
        if key not in self._parts:
            self._parts[key] = build()
        return cast(Part, self._parts[key])


def spread_starts_h(series: Series, count: int) -> Floats:
    """Times that cover the days of the series and the hours of the day, both evenly."""
    span_h, number = len(series.values) * series.step_h, np.arange(count)
    # A stride near the golden section keeps the hour unrelated to the season.
    stride = next(s for s in range(int(count * 0.618), 2 * count + 1) if math.gcd(s, count) == 1)
    day = np.floor((number + 0.5) / count * math.ceil(span_h / 24))
    return np.asarray((day + (number * stride % count + 0.5) / count) * 24 % span_h)
