"""A model's load shapes as the few profiles that a case can carry."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints
from .feeder import Feeder
from .hourly import HOURS

MAX_PROFILES = 20
"""Every profile slows every study, and some models give each load its own."""
_LEAST_COINCIDENCE = 0.9


def add_profiles(feeder: Feeder, shapes: Mapping[str, Floats]) -> None:
    """Keep the hourly shapes that the loads name, or group them if there are too many.

    A group's profile is the mean of its shapes, weighted by kW, so the total load of every hour
    stays as it was.
    """
    kw: dict[str, float] = defaultdict(float)
    for load in feeder.loads:
        if load.profile:
            kw[load.profile] += max(load.peak_kw, 1e-9)
    if not kw:
        return
    names, weights = list(kw), np.array(list(kw.values()))
    years = np.array([np.resize(shapes[name], HOURS) for name in names])
    if (together := (weights @ years).max() / weights.sum()) < _LEAST_COINCIDENCE:
        feeder.simplified.append(
            f"Loads with a shape reach {together:.0%} of their summed peaks in any one hour. "
            "loss_kw has every load at its peak."
        )
    if len(names) <= MAX_PROFILES:
        feeder.profiles = dict(zip(names, years, strict=True))
        return
    group_of: dict[str, str] = {}
    for number, rows in enumerate(_groups(years, weights), 1):
        group = names[rows[0]] if len(rows) == 1 else f"shape group {number}"
        feeder.profiles[group] = np.average(years[rows], axis=0, weights=weights[rows]).round(6)
        group_of |= {names[row]: group for row in rows}
    for load in feeder.loads:
        load.profile = load.profile and group_of[load.profile]
    feeder.simplified.append(
        f"{len(names):,} load shapes are grouped by likeness into {len(feeder.profiles)} profiles, "
        "which keep the total load of every hour."
    )


def _groups(years: Floats, weights: Floats) -> list[Ints]:
    """Halve the most varied group along its principal axis, by the mean day of each 73 days."""
    days = years.reshape(len(years), 5, -1, 24).mean(axis=2).reshape(len(years), -1)

    def offsets(rows: Ints) -> Floats:
        return np.asarray(days[rows] - np.average(days[rows], axis=0, weights=weights[rows]))

    groups = [np.arange(len(years))]
    while len(groups) < MAX_PROFILES:
        spread = [weights[rows] @ (offsets(rows) ** 2).sum(axis=1) for rows in groups]
        rows = groups[widest := int(np.argmax(spread))]
        axis = np.linalg.svd(offsets(rows), full_matrices=False)[2][0]
        side = offsets(rows) @ axis > 1e-9
        if side.all() or not side.any():
            break
        groups[widest : widest + 1] = [rows[side], rows[~side]]
    return sorted(groups, key=min)
