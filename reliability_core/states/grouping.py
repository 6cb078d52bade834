"""The load-state study's three ways to group a series' steps: by time, tariff and value."""

from dataclasses import replace

import numpy as np

from dgsite.cases.arrays import Floats, Ints
from dgsite.hazard_models.weather.arma import cycle_positions
from dgsite.hazard_models.weather.series import Series
from .series import step_states

TARIFF = (
    "LLLLLLLLMMMMMMMMMMPPPPMM",
    "MLLLLLLLLMMMMMMMMMPPPPMM",
    "MLLLLLLLLMMMMMMMMPPPPMMM",
    "MLLLLLLLLMMMMMMMMPPPPMMM",
    "MLLLLLLLLMMMMMMMMPPPPMMM",
    "LLLLLLLLLMMMMMMMMPPPPMMM",
    "LLLLLLLLLMMMMMMMMMMPPPPM",
    "LLLLLLLLLMMMMMPMMMMMPPPM",
    "LLLLLLLLLMMMMMPMMMMMPPPM",
    "LLLLLLLLLMMMMMPMMMMMPPPM",
    "LLLLLLLLMMMMMMMMMMMPPPPM",
    "LLLLLLLLMMMMMMMMMMMPPPPM",
)
"""The study's low, medium and peak hours from midnight, in months 1 to 12. Month 1 is taken as
January: the study does not name its calendar."""


def by_time(series: Series, count: int) -> Ints:
    """Equal stretches of the day. Counts past the steps of a day also divide the year."""
    steps, a_day = np.arange(len(series.values)), _steps_a_day(series)
    periods, seasons = min(count, a_day), max(1, count // a_day)
    day = steps // a_day
    return np.asarray(day * seasons // (day[-1] + 1) * periods + steps % a_day * periods // a_day)


def is_time_count(series: Series, count: int) -> bool:
    """Whether `by_time` gives this many groups, and not fewer."""
    return count <= _steps_a_day(series) or count % _steps_a_day(series) == 0


def _steps_a_day(series: Series) -> int:
    return max(1, min(len(series.values), round(24 / series.step_h)))


def whole_year(series: Series) -> Series:
    """A short series repeated until it has met every month."""
    repeats = max(1, round(series.year_h / (len(series.values) * series.step_h)))
    return replace(series, values=np.tile(series.values, (repeats, 1)))


def by_tariff(series: Series) -> Ints:
    """Low (0), medium (1) or peak (2), for a series that starts on 1 January."""
    hour = ((np.arange(len(series.values)) + 0.5) * series.step_h).astype(np.int64)
    period = np.array(["LMP".index(letter) for letter in "".join(TARIFF)])
    return np.asarray(period[cycle_positions(int(hour[-1]) + 1)[hour]])


def by_value(total_kw: Floats, count: int) -> Ints:
    """Equally wide bands of the total load, from its lowest to its highest."""
    share = (total_kw - total_kw.min()) / (np.ptp(total_kw) or 1.0)
    return np.asarray(np.minimum((share * count).astype(np.int64), count - 1))


def averaged(series: Series, columns: Ints, group: Ints) -> Series:
    """The series with each step's `columns` at the mean of its group. The others are kept."""
    group = np.unique(group, return_inverse=True)[1]
    values = series.values.copy()
    values[:, columns] = step_states(series).grouped(group).values[:, columns][group]
    return replace(series, values=values)


def with_variance(series: Series, columns: Ints, factor: float) -> Series:
    """The series with the variance of `columns` times `factor`, as far as they stay above 0."""
    values = series.values.copy()
    offsets = values[:, columns] - values[:, columns].mean(axis=0)
    values[:, columns] = np.maximum(0.0, values[:, columns] + offsets * (np.sqrt(factor) - 1))
    return replace(series, values=values)
