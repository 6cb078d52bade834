"""Pictures of wind replacing firm capacity."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dgsite.plots.adequacy import plain_ticks, wide_y
from dgsite.plots.style import GREEN, INK, new_figure, styled
from dgsite.results.metrics import metric_label
from dgsite.results.text import number_text

_RATIO = "Replacement ratio (kW of wind per kW retired)"
_YEARS_SHOWN = 6


def _shades(count: int) -> list[tuple[float, ...]]:
    return [tuple(colour) for colour in mpl.colormaps["viridis"](np.linspace(0, 0.85, count))]


@styled
def ratios(rows: pd.DataFrame) -> Figure:
    """The replacement ratio against unit size, by year. Crosses above mark where none will do."""
    figure = new_figure(height_in=4.8)
    top, axes = figure.subplots(2, sharex=True, height_ratios=(1, 5))
    years = rows["year"].unique()
    years = np.unique(years[np.linspace(0, len(years) - 1, _YEARS_SHOWN).round().astype(int)])
    for place, (year, colour) in enumerate(zip(years, _shades(len(years)), strict=True)):
        own = rows[rows["year"] == year]
        can, cannot_kw = own[own["replaceable"]], own["retired_kw"][~own["replaceable"]]
        error = 2 * can["ratio_se"].fillna(0)
        label = f"Year {year}"
        axes.errorbar(can["retired_kw"], can["ratio"], error, fmt="o-", ms=4, c=colour, label=label)
        top.plot(cannot_kw, np.full(len(cannot_kw), place), "x", ms=5, color=colour)
    top.set(yticks=[], ylim=(-1, len(years)), title="Wind that replaces one unit at equal LOLE")
    top.set_ylabel("Cannot be\nreplaced")
    top.spines[["left", "bottom"]].set_visible(False)
    top.tick_params(bottom=False)
    axes.set(xlabel="Unit retired (kW)", ylabel=_RATIO)
    axes.set_xlim(0, 1.05 * rows["retired_kw"].max())
    wide_y(axes, rows["ratio"])
    plain_ticks(axes.xaxis)
    axes.legend(title="Bars: two standard errors" if rows["ratio_se"].max() > 0 else None)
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
    axes.errorbar(points["retired_kw"], points["wind_kw"], error_kw, fmt="o-", ms=3, color=GREEN)
    axes.set(ylabel="Wind built (kW)", title="Firm capacity retired against wind built")
    wide_y(axes, points["wind_kw"])
    percent = 100 * by_site_kw.div(points["wind_kw"], axis=0).fillna(0)
    areas = split.stackplot(points["retired_kw"], percent.to_numpy().T, alpha=0.85)
    split.set(xlabel="Firm capacity retired (kW)", ylabel="Split by site (%)", ylim=(0, 100))
    plain_ticks(split.xaxis)
    figure.legend(areas, list(percent.columns), loc="outside lower center", ncols=4)
    return figure
