"""A system as arrays: areas that each meet their own demand, and years of weather."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dgsite.cases.arrays import Bools, Floats, Ints
from ..statistics.stopping import mean_and_error

KEYS = ("lole_h_per_yr", "lole_d_per_yr", "loee_kwh_per_yr", "lolf_per_yr")
LOLE_H, LOLE_D, LOEE, LOLF = range(len(KEYS))
"""The columns of every table of indices in this package."""
DARK_KW = 1.0
"""A dark feeder is short by this much more, so that it counts even while it draws nothing."""


@dataclass(frozen=True)
class Fleet:
    """Two-state units. Substation transformers are units too."""

    kw: Floats
    """Output at 1 per unit, after derating."""
    series: Ints
    """The series that the output follows; 0 is flat. A battery's is the power it can keep up,
    which only state sampling reads."""
    outage_rate: Floats
    repair_h: Floats
    holds: Bools
    """Whether it keeps a feeder live."""
    store: Ints
    """A battery's place in `System.stores`; -1 for other units."""
    efficiency: Floats
    area: Ints
    """-1 where it has no bearing on any area."""

    def __len__(self) -> int:
        return len(self.kw)

    def take(self, which: Bools | Ints) -> "Fleet":
        """Some of the units."""
        return Fleet(*[array[which] for array in vars(self).values()])

    def join(self, other: "Fleet") -> "Fleet":
        """These units, then the others."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Fleet(*map(np.concatenate, pairs))


@dataclass(frozen=True)
class WeatherYears:
    """In year y, series s takes the values `pu[row[y, s]]`. Years share what is not sampled."""

    pu: Floats
    """Rows × steps."""
    row: Ints

    def __len__(self) -> int:
        return len(self.row)

    def first(self, years: int) -> "WeatherYears":
        """The first few years."""
        return WeatherYears(self.pu, self.row[:years])


class Store(NamedTuple):
    """One kind of battery, in kWh per kW."""

    full_h: float
    day_h: Floats
    """What it holds at each minute of the day and at midnight, when nothing is short."""


@dataclass(frozen=True)
class System:
    """A generation-only case is one area. A feeder has one for each source of limited size."""

    demand_kw: Floats
    """Areas × steps, with losses."""
    loss_kw: Floats
    """The losses in it. They are supplied first, and are never energy not served."""
    fleet: Fleet
    step_h: float
    year_h: float
    needs_holding: bool = False
    """Whether an area is dark while no unit that `holds` is up."""
    stores: list[Store] = field(default_factory=list)
    outage_h: Floats | None = None
    """On a feeder, each area's `transformer_repair_h`."""
    walks: int = 96
    """Outage states in which batteries are followed, in all years of weather together."""

    @cached_property
    def day_starts(self) -> Ints:
        """The first step of each day, then the number of steps."""
        steps = self.demand_kw.shape[1]
        days = max(1, int(np.ceil((steps - 1) * self.step_h / 24 + 1e-9)))
        starts = np.ceil(np.arange(days + 1) * (24 / self.step_h) - 1e-9).astype(np.int64)
        starts[-1] = steps
        return starts

    @cached_property
    def peak_h(self) -> float:
        """The least that a day of lost load counts for in hours: the shortest time for which
        demand holds a value, or one hour. The way in which rows divide that time has no bearing."""
        changes = np.flatnonzero(np.diff(self.demand_kw, axis=1).any(axis=0)) + 1
        steps = np.diff(changes, prepend=0, append=self.demand_kw.shape[1]).min()
        return min(1.0, float(steps) * self.step_h)

    @property
    def to_yearly(self) -> Floats:
        """What turns sums over the steps (hours, days, kWh, events) into yearly indices."""
        spans = self.year_h / (self.demand_kw.shape[1] * self.step_h)
        return np.array([spans, self.year_h / 24 / (len(self.day_starts) - 1), spans, spans])

    def serves(self, area: int) -> Bools:
        """Which units can serve an area."""
        fleet = self.fleet
        return np.asarray((fleet.area == area) & (fleet.kw > 0) & (fleet.outage_rate < 1))

    def units_of(self, area: int) -> Fleet:
        """Those units."""
        return self.fleet.take(self.serves(area))

    def sized(self, kw: Floats) -> "System":
        """The same system with other unit sizes."""
        return replace(self, fleet=replace(self.fleet, kw=kw))


def as_metrics(samples: Floats) -> dict[str, float]:
    """Indices by key from samples × `KEYS`, with standard errors if there are several."""
    mean, error = mean_and_error(samples)
    metrics = dict(zip(KEYS, mean.tolist(), strict=True))
    if len(samples) > 1:
        metrics |= {f"{key}_se": value for key, value in zip(KEYS, error.tolist(), strict=True)}
    return metrics
