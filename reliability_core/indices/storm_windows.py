"""The load and weather that a storm's islands meet, and the hours at which fuel runs out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.hazard_models.weather.series import Series
from ..islands.table import Setting, Window
from ..states.series import States, window_states
from ..topology.shapes import Shapes
from ..topology.storm_islands import StormIslands


def event_windows(case: Case, series: Series, hours: Floats | None = None) -> list[Window]:
    """The load and weather that each event meets, in its `duration_h` or in these hours."""
    events = case.settings.events
    spans_h = [event.duration_h for event in events] if hours is None else hours.tolist()
    every = range(len(series.names))
    return [
        Window(
            window_states(series, e.start_hour, span_h).merged(every),
            np.array([e.start_hour]),
        )
        for e, span_h in zip(events, spans_h, strict=True)
    ]


def fuel_stages_h(shapes: Shapes, setting: Setting) -> Floats:
    """Hour 0, and each hour at which some units stop while an island still stands."""
    fuel_h = setting.fuel_h
    return np.unique(np.append(0.0, fuel_h[fuel_h < shapes.duration_h.max(initial=0.0)]))


def longest_h(case: Case, shapes: Shapes) -> Floats:
    """By event: when its last load is back, in its worst scenario."""
    hours = np.zeros(len(case.settings.events))
    np.maximum.at(hours, shapes.window, shapes.duration_h)
    return hours


def timed_windows(case: Case, series: Series, shapes: Shapes, stages_h: Floats) -> list[Window]:
    """A window for each event and stage, in time order, until after the last island ends."""
    windows = []
    for event, last_h in zip(case.settings.events, longest_h(case, shapes), strict=True):
        edges_h = np.append(stages_h, np.ceil(max(last_h, stages_h[-1])) + 1)
        for from_h, to_h in pairwise(edges_h):
            first, last = (event.start_hour + np.array([from_h, to_h])) / series.step_h
            steps = np.arange(int(first), int(last) + 1)
            until_h = np.clip((steps + 1) * series.step_h - event.start_hour, from_h, to_h)
            until_h[-1] = to_h
            lasts = np.diff(until_h, prepend=from_h) > 0
            values, until_h = series.values[steps[lasts] % len(series.values)], until_h[lasts]
            changes = np.append((values[1:] != values[:-1]).any(axis=1), True)
            share = np.diff(until_h[changes], prepend=from_h) / (to_h - from_h)
            states = States(values[changes], share)
            windows.append(Window(states, np.array([event.start_hour]), until_h[changes], from_h))
    return windows


def in_stages(islands: StormIslands, stages_h: Floats) -> StormIslands:
    """Each island as one for each stage that it lives to see, in the windows of `timed_windows`.

    Within a stage the same units run, so it is scored, and bounded, as any other island is.
    """
    if len(stages_h) == 1:
        return islands
    shapes = islands.shapes
    island, stage = np.nonzero(shapes.duration_h[:, None] > stages_h)
    end_h = np.minimum(shapes.duration_h[island], np.append(stages_h[1:], np.inf)[stage])
    window = shapes.window[island] * len(stages_h) + stage
    pieces = replace(shapes.take(island), window=window, duration_h=end_h - stages_h[stage])
    entries = np.ones(len(island)), (island, np.arange(len(island)))
    owns = sparse.csr_array(entries, (len(shapes), len(island)))
    return StormIslands(pieces, islands.occurs @ owns)
