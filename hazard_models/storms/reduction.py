"""From the storms of a record to a few events that do the same damage."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from dgsite.cases.arrays import Floats
from . import wind_field
from .passages import Exposure, Passage

GALE_M_S, HURRICANE_M_S = 17.5, 33.0
_HARMLESS_SECTIONS, _NEGLIGIBLE_SHARE = 0.01, 0.001
_SCALES, _PLACES_TO_CUT, _SPREAD_WEIGHT = (0.25, 4.0), 400, 8
_AFTERMATH = np.array(
    [
        # Sustained wind over water at the foot of each Saffir-Simpson category; hours; chance.
        (GALE_M_S, 24, 0.0),
        (HURRICANE_M_S, 48, 0.0),
        (43.0, 72, 0.15),
        (50.0, 120, 0.3),
        (58.0, 168, 0.5),
        (70.0, 240, 0.75),
    ]
)


@dataclass(frozen=True, eq=False)
class Group:
    """Storms that one event stands for: the `typical` one, with its wind times `scale`."""

    members: Sequence[Passage]
    typical: Passage
    scale: float

    def aftermath(self) -> tuple[float, float]:
        """How many hours the damage lasts, and the chance of losing the grid.

        No track says either, so each storm's are assumed from its wind. The group's hours are the
        mean by load lost.
        """
        wind, cut_off = np.array([(member.peak_m_s, member.cut_off) for member in self.members]).T
        hours, grid_loss = (np.interp(wind, _AFTERMATH[:, 0], y) for y in _AFTERMATH.T[1:])
        lost = grid_loss + (1 - grid_loss) * cut_off
        mean_h = np.average(hours, weights=lost if lost.any() else None)
        return float(mean_h), float(grid_loss.mean())


def harmless(passage: Passage) -> bool:
    """Whether a storm brings less than a gale, and hardly a chance that anything fails."""
    return passage.peak_m_s < GALE_M_S and passage.damage < _HARMLESS_SECTIONS


def damaging(passages: Sequence[Passage]) -> list[Passage]:
    """The storms that matter, worst first.

    Left out are the weakest, while together they do under 0.1% of the damage, and each is below
    hurricane force and breaks under 0.01 sections.
    """
    if all(map(harmless, passages)):
        return []
    ranked = sorted(passages, key=lambda passage: (passage.damage, passage.peak_m_s))
    so_far = np.cumsum([passage.damage for passage in ranked])
    return [
        passage
        for passage, matters in zip(ranked, so_far > _NEGLIGIBLE_SHARE * so_far[-1], strict=True)
        if matters or passage.damage >= _HARMLESS_SECTIONS or passage.peak_m_s >= HURRICANE_M_S
    ][::-1]


def grouped(exposure: Exposure, passages: Sequence[Passage], most: int) -> list[Group]:
    """At most so many groups of storms that come worst first. The worst stays alone.

    Each is a run of storms with like damage. Its typical storm fails the sections that the group
    does, as nearly as any, and is scaled until its damage is the group's mean.
    """
    edges = range(len(passages) + 1) if len(passages) <= most else _edges(passages, most)
    groups = []
    for start, stop in pairwise(edges):
        members = passages[start:stop]
        failures = np.array([member.failures for member in members])
        typical = members[np.square(failures - failures.mean(axis=0)).sum(axis=1).argmin()]
        groups.append(Group(members, typical, _scale(exposure, typical, members)))
    return groups


def _edges(passages: Sequence[Passage], count: int) -> list[int]:
    """Where to cut the storms into runs, by dynamic programming.

    Lost load is not in proportion to the damage D, so one storm of a run's mean damage misstates
    it. The cuts minimise that error for the load cut off, and for that load times D, since crews
    take longer the more there is to repair; plus the spread of wind within the runs, which keeps
    severe storms apart even where all of them flatten the feeder.
    """
    size = len(passages)
    if count <= 2:
        return [0, 1, size] if count == 2 else [0, size]
    spaced = np.r_[np.geomspace(1, size, _PLACES_TO_CUT), np.linspace(1, size, _PLACES_TO_CUT)]
    places = np.unique(spaced.round().astype(int))
    first, last = np.triu_indices(len(places), 1)
    members = places[last] - places[first]

    def sums(values: Floats) -> Floats:
        so_far = np.append(0, np.cumsum(values))[places]
        return np.asarray(so_far[last] - so_far[first])

    damage, cut_off, wind = np.array([(p.damage, p.cut_off, p.peak_m_s) for p in passages]).T
    error = _SPREAD_WEIGHT * (sums(wind**2) - sums(wind) ** 2 / members) / np.sum(wind**2)
    for lost in (cut_off, cut_off * damage):
        at_mean = np.interp(sums(damage) / members, damage[::-1], lost[::-1])
        error += np.abs(members * at_mean - sums(lost)) / (lost.sum() or 1)
    cost = np.full((len(places), len(places)), np.inf)
    cost[first, last] = error
    best, choices, ends = cost[0], [], [len(places) - 1]
    for _ in range(min(count, len(places)) - 2):
        choices.append((best[:, None] + cost).argmin(axis=0))
        best = (best[:, None] + cost).min(axis=0)
    for choice in reversed(choices):
        ends.append(choice[ends[-1]])
    return [0, 1, *places[ends[::-1]].tolist()]


def _scale(exposure: Exposure, typical: Passage, members: Sequence[Passage]) -> float:
    if len(members) == 1:
        return 1.0
    wanted = np.mean([member.damage for member in members])
    wind_m_s = wind_field.peak_wind_m_s(wind_field.steps_of(typical.fixes), exposure.sections)

    def excess(scale: float) -> float:
        return float(exposure.failures(scale * wind_m_s).sum() - wanted)

    if abs(excess(1)) <= 1e-4 * wanted or excess(_SCALES[0]) * excess(_SCALES[1]) > 0:
        return 1.0
    return float(brentq(excess, *_SCALES, xtol=1e-6))
