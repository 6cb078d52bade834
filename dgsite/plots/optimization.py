"""The pictures of a search."""

from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dgsite.plots.charts import chart, legend_below, ordinary_ticks
from dgsite.plots.evaluation import evaluation_figures
from dgsite.plots.style import BLUE, GREY, INK, NO_PLAN, RED, Figures, styled
from dgsite.results.metrics import metric_label
from dgsite.results.optimization import Optimization
from dgsite.results.text import number_text

_KNEE: dict[str, Any] = {"marker": "o", "ms": 13, "mfc": "none", "mec": RED, "mew": 2, "ls": ""}


def optimization_figures(result: Optimization) -> Figures:
    """Those that the result has the data for."""
    figures: Figures = {}
    if len(result.front):
        figures["front"] = partial(front if len(result.keys) <= 3 else parallel_front, result)
    figures |= evaluation_figures(result)
    if len(result.history.dropna()) > 1:
        figures["convergence"] = partial(convergence, result)
    return figures


def _front_title(result: Optimization) -> str:
    return f"Pareto front of {len(result.front):,} plan{'s' * (len(result.front) > 1)}"


def _knee_label(result: Optimization) -> str:
    return f"The knee, plan {result.front['plan'][result.front['knee']].iloc[0]}"


@styled
def front(result: Optimization) -> Figure:
    """Two objectives against each other, with cost along the foot; a third is the colour."""
    table = result.front
    x, y, *third = sorted(result.keys, key=lambda key: key != "capital_cost")
    figure, (axes,) = chart(_front_title(result), [3.6])
    handles: list[Artist] = []
    if third:
        dots = axes.scatter(table[x], table[y], 24, table[third[0]], cmap="viridis", zorder=3)
        figure.subplots_adjust(right=0.84)
        place = axes.inset_axes((1.03, 0, 0.025, 1))
        ordinary_ticks(figure.colorbar(dots, cax=place, label=metric_label(third[0])).ax.yaxis)
    else:
        table = table.sort_values(x)
        look: Any = {"ms": 4, "lw": 0.8, "drawstyle": "steps-post", "label": "Plans"}
        handles += axes.plot(table[x], table[y], "o-", color=BLUE, **look)
    knee, base = table[table["knee"]], result.baseline
    handles += axes.plot(knee[x], knee[y], label=_knee_label(result), zorder=4, **_KNEE)
    if np.isfinite(base.get(x, np.nan) + base.get(y, np.nan)):
        handles += axes.plot(base[x], base[y], "X", ms=9, color=GREY, label=NO_PLAN)
    axes.set(xlabel=metric_label(x), ylabel=metric_label(y))
    legend_below(figure, handles)
    return figure


@styled
def parallel_front(result: Optimization) -> Figure:
    """Four objectives or more: an upright axis for each, and a line for each plan."""
    values = result.front[result.keys].to_numpy(float)
    best, worst, places = values.min(axis=0), values.max(axis=0), np.arange(values.shape[1])
    shares = (values - best) / np.where(worst > best, worst - best, 1)
    figure, (axes,) = chart(_front_title(result), [3.6])
    lines = [np.column_stack([places, row]) for row in shares]
    plans = LineCollection(lines, colors=BLUE, linewidths=0.7, alpha=0.35, label="Plans")
    axes.add_collection(plans)
    knee = shares[result.front["knee"].argmax()]
    marked = axes.plot(places, knee, "o-", color=RED, lw=2.2, label=_knee_label(result))
    axes.vlines(places, 0, 1, color=INK, lw=0.8)
    size = 9.5 if len(places) <= 6 else 6.5
    for x, low, high in zip(places, best, worst, strict=True):
        axes.text(x, -0.03, number_text(low, 4), ha="center", va="top", size=size - 1)
        axes.text(x, 1.02, number_text(high, 4), ha="center", va="bottom", size=size - 1)
    names = [fill(metric_label(key), 12, break_long_words=False) for key in result.keys]
    axes.set_xticks(places, names, size=size)
    axes.set_yticks([0, 1], ["Best", "Worst"])
    axes.set(xlim=(-0.4, len(places) - 0.6), ylim=(-0.1, 1.08))
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    legend_below(figure, [plans, *marked])
    return figure


@styled
def convergence(result: Optimization) -> Figure:
    """The best value, or the front's hypervolume, by generation."""
    history, one = result.history, "best" in result.history
    values = history["best" if one else "hypervolume"]
    settled = history["generation"][np.isclose(values, values.dropna().iloc[-1], rtol=1e-9)].min()
    title = f"The search reached its final value in generation {settled:,} of {len(history):,}"
    figure, (axes,) = chart(title, [2.8])
    marker = "o" if len(history) <= 60 else ""
    look: Any = {"color": BLUE, "marker": marker, "ms": 3.5, "label": "Best plan so far"}
    handles = axes.plot(history["generation"], values, **look)
    if one and result.bound is not None:
        handles.append(axes.axhline(result.bound, color=RED, ls="--", lw=1, label="Proven bound"))
        legend_below(figure, handles)
    label = metric_label(result.keys[0]) if one else "Hypervolume (objectives scaled 0 to 1)"
    axes.set(xlabel="Generation", ylabel=label)
    ordinary_ticks(axes.xaxis, 8, whole=True)
    return figure
