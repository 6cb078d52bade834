"""Load and weather at any step of any year, drawn only when they are asked for."""

import numpy as np

from dgsite.cases.arrays import Ints
from dgsite.cases.case import Case
from dgsite.cases.settings.arma import ArmaWind
from dgsite.hazard_models.weather.series import Series, state_tables
from .._numba.kernels import kernel
from ..islands.table import offsets
from ..statistics.streams import STRIDE, opened, uniform
from .tables import WEATHER_STREAM, Clock, Year


def build_clock(case: Case, series: Series, columns: Ints) -> tuple[Clock, list[str]]:
    """The clock of these columns, the flat one first, and the ARMA models among them."""
    names, steps = [series.names[column] for column in columns], len(series.values)
    tables = {name: table for name, table in state_tables(case).items() if name in names}
    sites = [name for name in names if isinstance(case.settings.weather.get(name), ArmaWind)]
    first = offsets([len(table.output_pu) for table in tables.values()])
    states = max((table.output_pu.shape[1] for table in tables.values()), default=1)
    reached, output_pu = np.ones((first[-1], states)), np.zeros((first[-1], states))
    period = np.zeros((len(tables), steps), dtype=np.int64)
    for number, table in enumerate(tables.values()):
        block = slice(first[number], first[number + 1]), slice(table.output_pu.shape[1])
        running = np.cumsum(table.probability, axis=1)
        reached[block], output_pu[block] = running / running[:, -1:], table.output_pu
        period[number] = first[number] + table.period
    values = np.ascontiguousarray(series.values[:, columns].T)

    def places(among: list[str]) -> Ints:
        return np.array([among.index(name) if name in among else -1 for name in names], np.int64)

    clock = Clock(
        step_h=float(series.step_h),
        year_h=float(series.year_h),
        values=values,
        so_far=np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0))),
        table=places(list(tables)),
        stream=WEATHER_STREAM + columns,
        period=period,
        reached=reached,
        output_pu=output_pu,
        site=places(sites),
        wind_pu=np.zeros((1, len(sites), steps)),
    )
    return clock, sites


@kernel(inner=True, inline=True)
def value_at(clock: Clock, year: Year, series: int, step: int, row: int) -> float:
    """A series' value in a step, whose row of the series is `row`."""
    if clock.site[series] >= 0:
        return float(clock.wind_pu[year.wind, clock.site[series], row])
    if clock.table[series] < 0:
        return float(clock.values[series, row])
    period, state = clock.period[clock.table[series], row], 0
    if clock.reached[period, 0] < 1:
        start = opened(year.key, year.number, clock.stream[series])
        chance = uniform(start + np.uint64(step + 1) * STRIDE)
        while clock.reached[period, state] < chance:
            state += 1
    return float(clock.output_pu[period, state])


@kernel(inner=True, inline=True)
def integral_h(clock: Clock, year: Year, series: int, start_h: float, end_h: float) -> float:
    """A series integrated over a stretch of time."""
    steps, start, end = clock.values.shape[1], start_h / clock.step_h, end_h / clock.step_h
    first, last, total = int(start), int(end), 0.0
    if clock.site[series] >= 0 or clock.table[series] >= 0:
        for step in range(first, last + 1):
            covered = min(end, step + 1.0) - max(start, float(step))
            total += covered * value_at(clock, year, series, step, step % steps)
        return total * clock.step_h
    low, high = first % steps, last % steps
    total = (last // steps - first // steps) * clock.so_far[series, steps]
    total += clock.so_far[series, high] - clock.so_far[series, low]
    total += (end - last) * clock.values[series, high] - (start - first) * clock.values[series, low]
    return float(total * clock.step_h)
