"""The least wind that takes the place of firm units at the same LOLE."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from dgsite.cases.arrays import Floats, Ints
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue, MissingDataError, suggest
from ..components.units import case_units
from ..statistics.stopping import mean_and_error
from .build import CaseSystems
from .exact import exact_lole_h
from .system import System, WeatherYears
from .table import coarsened
from .threshold import Crossing, excess_h, least_kw

MAX_KINDS = 200
ENDLESS = 1e12
"""Wind of this many times the retired kW covers any load whenever it turns at all."""
_CHAIN_LENGTH = 200
_SHARE_STEPS = (0.16, 0.04, 0.01)

Retirement = tuple[int, ...]
"""How many units of each kind are retired."""


@dataclass(frozen=True)
class Kind:
    """Firm units that are alike in size, outages and area."""

    technology: str
    kw: float
    units: Ints


class WindReplacement:
    """A case with a wind farm, of a size yet to be found, at each site in each area."""

    def __init__(self, case: Case, plan: pd.DataFrame, sites: list[str], seed: int = 0) -> None:
        """`sites` names wind technologies. The plan's dispatchable units may be retired too."""
        sources = case.settings.sources
        buses = [s.bus for s in sources if s.transformer_kw is not None] or [case.network.buses[0]]
        farms = pd.DataFrame(
            [(bus, site, 0.0) for bus in buses for site in sites],
            columns=["bus", "technology", "kw"],
        )
        units = case_units(case, pd.concat([farms, plan]) if len(plan) else farms)
        self.sites, self.systems = sites, CaseSystems(case, units, seed)

    def in_year(
        self, year: int, weather: WeatherYears, lole_h: float | None, jobs: int | None
    ) -> "Year":
        """The question for one year of load growth. `lole_h` overrides that year's own LOLE."""
        system, units = self.systems.system(year), self.systems.units
        names = list(self.systems.case.settings.technologies.items())
        fleet, alike = system.fleet, dict[tuple[float, ...], list[int]]()
        for i in np.flatnonzero((units.kw > 0) & (fleet.area[: len(units)] >= 0)).tolist():
            if names[units.technology[i]][1].kind == "dispatchable":
                key = (units.kw[i], units.technology[i], units.outage_rate[i], fleet.area[i])
                alike.setdefault(key, []).append(i)
        if len(alike) > MAX_KINDS:
            problem = f"{len(alike):,} kinds of unit is past the limit of {MAX_KINDS}"
            raise InputError(Issue(problem, "Give like units one size.", "generators.csv"))
        kinds = [
            Kind(names[int(key[1])][0], float(key[0]), np.array(members))
            for key, members in sorted(alike.items())
        ]
        installed_kw = fleet.kw[len(units) :].sum() + units.kw[fleet.area[: len(units)] >= 0].sum()
        return Year(system, weather, kinds, len(self.sites), float(installed_kw), lole_h, jobs)


def wind_sites(case: Case, names: Sequence[str] = ()) -> list[str]:
    """The wind technologies named, or all of the case's."""
    known = [name for name, t in case.settings.technologies.items() if t.kind == "wind"]
    if not known:
        fix = 'Add one with kind = "wind" and a profile.'
        problem = "there is no wind technology"
        raise MissingDataError(Issue(problem, fix, "case.toml", None, "technologies"))
    for name in names:
        if name not in known:
            raise InputError(Issue(f"'{name}' is not a wind technology", suggest(name, known)))
    return list(dict.fromkeys(names)) or known


class Year:
    """Retirements in one year. Wind is built in the areas of the retired units, in proportion."""

    def __init__(
        self,
        system: System,
        weather: WeatherYears,
        kinds: list[Kind],
        sites: int,
        installed_kw: float,
        lole_h: float | None,
        jobs: int | None,
    ) -> None:
        self.system, self.weather, self.kinds, self.jobs = system, weather, kinds, jobs
        self.installed_kw, self.even = installed_kw, np.full(sites, 1 / sites)
        self.before_h = exact_lole_h(system, weather, jobs)
        self.reference_h = self.before_h if lole_h is None else np.full(len(weather), lole_h)

    def one_of(self, kind: int) -> Retirement:
        """The retirement of a single unit."""
        return tuple(int(i == kind) for i in range(len(self.kinds)))

    def retired_kw(self, retired: Retirement) -> float:
        """The rating of the retired units."""
        return sum(count * kind.kw for count, kind in zip(retired, self.kinds, strict=True))

    def lole_h(self, retired: Retirement, site_kw: Floats, years: int | None = None) -> Floats:
        """LOLE in each year of weather, or in the first few."""
        fleet, areas = self.system.fleet, len(self.system.demand_kw)
        kw = fleet.kw.copy()
        gone = np.concatenate([k.units[:n] for k, n in zip(self.kinds, retired, strict=True)])
        by_area = np.bincount(fleet.area[gone], kw[gone] + 1e-12, areas)
        kw[gone] = 0.0
        kw[: areas * len(site_kw)] = np.outer(by_area / by_area.sum(), site_kw).ravel()
        weather = self.weather.first(years) if years else self.weather
        return exact_lole_h(self.system.sized(kw), weather, self.jobs)

    def floor_h(self, retired: Retirement) -> Floats:
        """LOLE with endless wind at every site: the risk in the hours when all are calm."""
        return self.lole_h(retired, self.even * ENDLESS * self.retired_kw(retired))

    def is_replaceable(self, retired: Retirement, errors: float = 0.0) -> bool:
        """Whether the floor, raised by so many standard errors, is within the reference."""
        floor_h = self.floor_h(retired)
        error_h = np.nan_to_num(mean_and_error(floor_h - self.reference_h)[1])
        return excess_h(floor_h + errors * error_h, self.reference_h) <= 0

    def least_wind(
        self, retired: Retirement, shares: Floats | None = None, guess_kw: float = 0.0
    ) -> Crossing | None:
        """The least wind in all, split between the sites evenly or by `shares`."""
        split, size_kw = self.even if shares is None else shares, self.retired_kw(retired)
        if excess_h(self.lole_h(retired, split * ENDLESS * size_kw), self.reference_h) > 0:
            return None
        return least_kw(
            lambda kw: self.lole_h(retired, split * kw),
            self.reference_h,
            guess_kw or 5 * size_kw,
            ENDLESS * size_kw,
        )

    def best_split(
        self, retired: Retirement, shares: Floats, guess_kw: float = 0.0
    ) -> tuple[Floats, Crossing] | None:
        """The least wind over all splits, by moving ever smaller shares between pairs of sites."""
        found = self.least_wind(retired, shares, guess_kw)
        if found is None:  # a site that was left out may be needed now
            shares, found = self.even, self.least_wind(retired)
        if found is None or found.kw == 0 or len(shares) == 1:
            return found and (shares, found)
        for step in _SHARE_STEPS:
            start, lowest_h, moved = shares, found.lole_h.mean(), True
            while moved:
                moved = False
                for source, target in permutations(range(len(shares)), 2):
                    if not (part := min(step, shares[source])):
                        continue
                    trial = shares.copy()
                    trial[[source, target]] += -part, part
                    trial_h = self.lole_h(retired, trial * found.kw).mean()
                    if trial_h < lowest_h * (1 - 1e-9):
                        shares, lowest_h, moved = trial, trial_h, True
            if shares is not start:
                found = self.least_wind(retired, shares, found.kw) or found
        return shares, found

    def replaceable(self, errors: float = 0.0) -> list[Retirement]:
        """Retirements that wind can make up for, by rising kW. See `is_replaceable`."""
        chain = self._chain
        end = bisect_left(chain, True, key=lambda r: not self.is_replaceable(r, errors))
        return chain[:end]

    @cached_property
    def _chain(self) -> list[Retirement]:
        """Retirements by rising kW, each the mildest of its size, to past what wind replaces.

        Sets of units grow one unit at a time, and one is dropped if another retires as much
        at less risk. Risk before any wind is built ranks them, since it is quick to find.
        """
        nothing, rough = self.even * 0, copy(self)
        rough.system = self.system.sized(coarsened(self.system.fleet.kw))
        limit_h = likely_h = math.inf
        if beyond := next((r for r in self._doubling() if not self.is_replaceable(r)), None):
            limit_h = 1.5 * rough.lole_h(beyond, nothing, 1)[0]
            # The floor is close to a fixed share of the risk without wind.
            likely_h = limit_h * self.reference_h.mean() / self.floor_h(beyond).mean()
        risk_h = {(0,) * len(self.kinds): -math.inf}
        for number, kind in enumerate(self.kinds):
            newest = list(risk_h)
            for count in range(1, len(kind.units) + 1):
                grown = [(*r[:number], count, *r[number + 1 :]) for r in newest]
                risk_h |= {r: rough.lole_h(r, nothing, 1)[0] for r in grown}
                risk_h = _thinned(self._mildest(risk_h, limit_h), likely_h)
                newest = [r for r in grown if r in risk_h]
        singles = map(self.one_of, range(len(self.kinds)))  # which thinning may have dropped
        risk_h |= {r: rough.lole_h(r, nothing, 1)[0] for r in singles}
        return list(self._mildest(risk_h, limit_h))[1:]

    def _doubling(self) -> Iterator[Retirement]:
        """The 1, 2, 4, ... smallest units, and then all of them."""
        kind_of = np.repeat(np.arange(len(self.kinds)), [len(kind.units) for kind in self.kinds])
        for power in range(len(kind_of).bit_length() + 1):
            yield tuple(np.bincount(kind_of[: 2**power], minlength=len(self.kinds)).tolist())

    def _mildest(self, risk_h: dict[Retirement, float], limit_h: float) -> dict[Retirement, float]:
        """By rising kW, those within the limit that no other matches at less risk."""
        kept: list[Retirement] = []
        for retired in sorted(risk_h, key=lambda r: (-round(self.retired_kw(r), 6), risk_h[r])):
            if risk_h[retired] < (risk_h[kept[-1]] if kept else limit_h * (1 + 1e-9) + 1e-300):
                kept.append(retired)
        return {retired: risk_h[retired] for retired in reversed(kept)}


def _thinned(risk_h: dict[Retirement, float], likely_h: float) -> dict[Retirement, float]:
    """At most `_CHAIN_LENGTH`: first the unlikely go, then others at even intervals."""
    if len(risk_h) <= _CHAIN_LENGTH:
        return risk_h
    kept = [retired for retired in risk_h if risk_h[retired] <= likely_h]
    picks = np.unique(np.linspace(0, len(kept) - 1, _CHAIN_LENGTH).round().astype(int))
    return {kept[i]: risk_h[kept[i]] for i in picks.tolist()}
