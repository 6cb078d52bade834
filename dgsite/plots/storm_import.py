"""Recorded storms at a feeder: their tracks, the wind along it, and how often such wind comes."""

from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from dgsite.cases.arrays import Floats
from dgsite.hazard_models.storms.events import section_wind
from dgsite.hazard_models.storms.places import KM_PER_DEGREE, bus_places, east_of
from dgsite.hazard_models.storms.wind_field import REACH_KM
from dgsite.plots.charts import chart, legend_below, ordinary_ticks, plain_ticks
from dgsite.plots.style import BLUE, GREY, INK, PALETTE, RED, Figures, short, styled
from dgsite.results.storm_import import StormImport

_WIND = "Sustained wind over water (m/s)"
_COLOURS = (RED, *(colour for colour in PALETTE if colour != RED), INK, GREY)
_MAP_KM = 1.6 * REACH_KM


def storm_import_figures(result: StormImport) -> Figures:
    """The pictures of imported storms."""
    drawings = {"track": track_map, "wind": wind_along, "return-period": return_periods}
    return {name: partial(draw, result) for name, draw in drawings.items()}


def _colours(result: StormImport) -> dict[str, str]:
    """Of the worst events, as many as can be told apart."""
    return dict(zip(result.events["name"], _COLOURS, strict=False))


def _legend(figure: Figure, result: StormImport, *others: Line2D) -> None:
    keys = [Line2D([], [], color=c, label=short(name, 30)) for name, c in _colours(result).items()]
    legend_below(figure, [*keys, *others])


def _as_map(axes: Axes, latitude: float) -> None:
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / max(np.cos(np.radians(latitude)), 0.05), adjustable="datalim")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{east_of(x).round(5):.7g}"))


@styled
def track_map(result: StormImport) -> Figure:
    """Each event's track past the feeder, and the wind there hour by hour."""
    figure, (chart_map, clock) = chart("The storms' tracks, and the wind at the feeder", (2.9,), 2)
    north, east = result.latitude, result.longitude
    degree = np.array([max(np.cos(np.radians(north)), 0.05), 1]) * KM_PER_DEGREE
    for name, colour in reversed(_colours(result).items()):
        own = result.tracks[result.tracks["event"] == name]
        xy = np.column_stack([east + east_of(own["longitude"], east), own["latitude"]])
        near = np.flatnonzero((np.abs(xy - [east, north]) * degree).max(axis=1) <= _MAP_KM)
        xy = xy[near[0] : near[-1] + 1] if len(near) else xy
        chart_map.plot(*xy.T, color=colour, marker="o" * (len(xy) == 1), ms=4)
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        chart_map.annotate("", tuple(xy[-1]), tuple(xy[-2:][0]), arrowprops=arrow)
        windy = own["wind_m_s"].where(own["wind_m_s"] > 0)
        clock.plot(own["hour"], windy, color=colour, marker="o" * (len(own) == 1), ms=4)
    turn = np.linspace(0, 2 * np.pi, 91)
    ring = [east, north] + REACH_KM * np.column_stack([np.cos(turn), np.sin(turn)]) / degree
    (reach,) = chart_map.plot(*ring.T, ":", color=GREY, lw=1, label=f"{REACH_KM:g} km from it")
    (feeder,) = chart_map.plot(east, north, "*", ms=13, mfc="w", mec=INK, label="Feeder")
    _as_map(chart_map, north)
    clock.set(xlabel="Hours from the peak", ylabel=_WIND, ylim=(0, None))
    ordinary_ticks(clock.xaxis, 6)
    _legend(figure, result, feeder, reach)
    return figure


@styled
def wind_along(result: StormImport) -> Figure:
    """Each exposed section's wind against its distance from the source; and the worst on a map."""
    case, network = result.case, result.case.network
    events = case.settings.events[-len(result.events) :]
    places, fed = bus_places(case) if events[0].track else None, network.parent >= 0
    title = "Peak wind along the feeder" + ", which lies at one place" * (places is None)
    figure, panels = chart(title, (2.9,), 1 + (places is not None))
    km = case.branches["length_km"].fillna(0)
    far = network.sum_above(network.at_buses(km if km.any() else km + 1))
    spans, rows = np.column_stack([far[network.parent[fed]], far[fed]]), network.branch[fed]
    for event, colour in zip(events, _colours(result).values(), strict=False):
        wind = section_wind(case, event)[rows]
        lines = np.stack([spans, np.column_stack([wind, wind])], axis=2)[wind > 0]
        panels[0].add_collection(LineCollection(list(lines), colors=colour, capstyle="round"))
    panels[0].autoscale()
    low, high = panels[0].get_ylim()
    panels[0].set(ylabel=_WIND, ylim=(0, 1.1 * high) if places is None else (low - 0.2, high + 0.2))
    panels[0].set_xlabel("From the source (km)" if km.any() else "Sections from the source")
    ordinary_ticks(panels[0].xaxis, 5, whole=not km.any())
    if places is not None:
        ends = np.stack([places[network.parent[fed]], places[fed]], axis=1)[..., ::-1]
        wind = np.ma.masked_equal(section_wind(case, events[0])[rows], 0)
        ramp = mpl.colormaps["viridis_r"].with_extremes(bad="#CCCCCC")
        sections = LineCollection(list(ends), array=wind, cmap=ramp, capstyle="round", lw=1.8)
        panels[1].add_collection(sections)
        panels[1].plot(*places[~fed].T[::-1], "H", ms=8, mfc="w", mec=INK)
        panels[1].autoscale()
        _as_map(panels[1], result.latitude)
        bar = figure.colorbar(
            sections, cax=panels[1].inset_axes((0, 1.01, 1, 0.025)), location="top"
        )
        bar.ax.tick_params(labelsize=7.5, pad=1, length=2)
        bar.ax.set_title(f"{short(events[0].name)} (m/s)", loc="center", size=8.5, y=1, pad=15)
    _legend(figure, result)
    return figure


@styled
def return_periods(result: StormImport) -> Figure:
    """Wind against the mean years between storms that bring as much, of storms and of events."""
    figure, (axes,) = chart("How often such wind comes")
    axes.plot(*_exceedance(result.storms), "o", ms=4, color=BLUE, label="Storms", zorder=3)
    years, wind = _exceedance(result.events)
    # The worst event holds for all longer periods too.
    steps = [2 * years[0], *years], [wind[0], *wind]
    axes.step(*steps, where="pre", color=RED, label="Events in the case")
    worst = result.storms.iloc[0]
    point, above = (1 / worst["rate_per_yr"], worst["peak_sustained_m_s"]), (0, 7)
    axes.annotate(short(worst["name"]), point, above, textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel="Return period (years)", ylabel=_WIND, ylim=(0, 1.15 * point[1]))
    axes.set_xlim(left=min(axes.get_xlim()[0], point[0] / 10))
    plain_ticks(axes.xaxis)
    legend_below(figure, axes.get_lines())
    return figure


def _exceedance(table: pd.DataFrame) -> tuple[Floats, Floats]:
    ranked = table.sort_values("peak_sustained_m_s", ascending=False)
    return 1 / ranked["rate_per_yr"].cumsum().to_numpy(), ranked["peak_sustained_m_s"].to_numpy()
