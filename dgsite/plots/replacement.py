"""Pictures of wind replacing firm capacity."""

from functools import partial

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dgsite.plots.charts import plain_ticks, wide_y
from dgsite.plots.style import BLUE, GREEN, GREY, INK, RED, Figures, new_figure, short, styled
from dgsite.results.metrics import metric_label
from dgsite.results.replacement import Replacement
from dgsite.results.text import number_text

_RATIO = "Ratio (kW of wind per kW retired)"
_YEARS_SHOWN = 6


def _shades(count: int) -> list[tuple[float, ...]]:
    return [tuple(colour) for colour in mpl.colormaps["viridis"](np.linspace(0, 0.85, count))]


def replacement_figures(result: Replacement) -> Figures:
    """Those that the result has the data for."""
    figures: Figures = {}
    if len(result.front):
        figures["front"] = partial(front, result.front, result.by_site_kw)
    if len(result.rows):
        figures["ratios"] = partial(ratios, result.rows)
        figures["lole"] = partial(lole_curves, result.curves, result.reference_h)
    if len(result.growth):
        figures["growth"] = partial(load_growth, result.growth)
    return figures


@styled
def ratios(rows: pd.DataFrame) -> Figure:
    """The replacement ratio against unit size, by year. Crosses above mark where none will do."""
    figure = new_figure(height_in=4.8)
    rooms = (5,) if rows["replaceable"].all() else (1, 5)
    panels = figure.subplots(len(rooms), sharex=True, squeeze=False, height_ratios=rooms)
    top, axes = panels[0, 0], panels[-1, 0]
    years = rows["year"].unique()
    years = np.unique(years[np.linspace(0, len(years) - 1, _YEARS_SHOWN).round().astype(int)])
    for place, (year, colour) in enumerate(zip(years, _shades(len(years)), strict=True)):
        own = rows[rows["year"] == year]
        can, cannot_kw = own[own["replaceable"]], own["retired_kw"][~own["replaceable"]]
        kw, ratio, error = can[["retired_kw", "ratio", "ratio_se"]].fillna(0).to_numpy().T
        bars = np.minimum(2 * error, ratio - 0.9 * rows["ratio"].min()), 2 * error
        axes.errorbar(kw, ratio, bars, fmt="o-", ms=4, color=colour, label=f"Year {year}")
        top.plot(cannot_kw, np.full(len(cannot_kw), place), "x", ms=5, color=colour)
    top.set_title("Wind that replaces one unit at equal LOLE")
    if top is not axes:
        top.set(yticks=[], ylim=(-1, len(years)), ylabel="Cannot be\nreplaced")
        top.spines[["left", "bottom"]].set_visible(False)
        top.tick_params(bottom=False)
    axes.set(xlabel="Unit retired (kW)", ylabel=_RATIO)
    axes.set_xlim(0, 1.05 * rows["retired_kw"].max())
    wide_y(axes, rows["ratio"])
    plain_ticks(axes.xaxis)
    title = "Bars: two standard errors" if rows["ratio_se"].max() > 0 else None
    figure.legend(loc="outside lower center", ncols=_YEARS_SHOWN, title=title)
    return figure


@styled
def lole_curves(curves: pd.DataFrame, reference_h: float) -> Figure:
    """LOLE against wind built. Each line levels off at the floor that calm hours set."""
    figure = new_figure()
    axes = figure.subplots()
    kinds = curves.groupby("kind")
    for (_, own), colour in zip(kinds, _shades(len(kinds)), strict=True):
        label = f"{number_text(own['retired_kw'].iloc[0])} kW"
        axes.plot(own["ratio"], own["lole_h_per_yr"], color=colour, label=label)
    axes.axhline(reference_h, color=INK, ls="--", lw=1, label="LOLE to hold")
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set(xlim=(0, curves["ratio"].max()), xlabel=_RATIO, ylabel=metric_label("lole_h_per_yr"))
    axes.set_title("Calm hours put a floor under LOLE")
    wide_y(axes, curves["lole_h_per_yr"])
    plain_ticks(axes.xaxis)
    figure.legend(loc="outside right center", title="Unit retired")
    return figure


@styled
def front(points: pd.DataFrame, by_site_kw: pd.DataFrame) -> Figure:
    """The Pareto front, and below it how the wind is split."""
    figure = new_figure(height_in=5.4)
    axes, split = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    error_kw = 2 * points["wind_kw_se"].fillna(0)
    low_kw = (points["wind_kw"] - error_kw).clip(lower=0.9 * points["wind_kw"].min())
    high_kw, label = points["wind_kw"] + error_kw, "Two standard errors"
    band = axes.fill_between(points["retired_kw"], low_kw, high_kw, color=INK, alpha=0.15, lw=0)
    axes.plot(points["retired_kw"], points["wind_kw"], "o-", ms=3, color=INK)
    axes.set(ylabel="Wind built (kW)", title="Firm capacity retired against wind built")
    wide_y(axes, points["wind_kw"])
    percent = 100 * by_site_kw.div(points["wind_kw"], axis=0).fillna(0)
    areas = split.stackplot(points["retired_kw"], percent.to_numpy().T, alpha=0.85)
    split.set(xlabel="Firm capacity retired (kW)", ylabel="Split by site (%)", ylim=(0, 100))
    plain_ticks(split.xaxis)
    figure.legend(
        [band, *areas], [label, *map(short, percent.columns)], loc="outside lower center", ncols=4
    )
    return figure


@styled
def load_growth(growth: pd.DataFrame) -> Figure:
    """The wind that holds LOLE in each year, and below it the floor that ends this."""
    figure = new_figure(height_in=5.6)
    axes, risk = figure.subplots(2, sharex=True)
    can, cannot = growth[growth["holdable"]], growth["year"][~growth["holdable"]]
    error_kw = 2 * can["wind_kw_se"].fillna(0)
    label = "Wind, with two standard errors" if error_kw.any() else "Wind"
    bars = np.minimum(error_kw, can["wind_kw"]), error_kw
    axes.errorbar(can["year"], can["wind_kw"], bars, fmt="o-", ms=4, color=GREEN, label=label)
    for number, year in enumerate(cannot):
        label = "" if number else "No amount of wind will do"
        axes.axvspan(year - 0.5, year + 0.5, color=RED, alpha=0.15, lw=0, label=label)
    axes.set(title="Wind that holds LOLE as load grows, nothing retired", ylabel="Wind built (kW)")
    axes.set_ylim(0, 1.25 * (can["wind_kw"] + error_kw).to_numpy().max(initial=1.0))
    plain_ticks(axes.yaxis)
    lole_h = growth[[f"lole_{key}_h_per_yr" for key in ("without_wind", "floor", "to_hold")]]
    without_h, floor_h, hold_h = lole_h.to_numpy().T
    risk.plot(growth["year"], without_h, "o-", ms=4, color=GREY, label="LOLE without wind")
    risk.plot(growth["year"], floor_h, "o-", ms=4, color=BLUE, label="Floor, with endless wind")
    risk.plot(growth["year"], hold_h, "--", lw=1, color=INK, label="LOLE to hold")
    risk.set(xlabel="Year", ylabel=metric_label("lole_h_per_yr"))
    risk.xaxis.set_major_locator(MaxNLocator(integer=True))
    wide_y(risk, pd.Series(lole_h.to_numpy().ravel()))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
