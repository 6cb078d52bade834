"""Pictures of a system's adequacy."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from dgsite.plots.style import BLUE, GREY, NO_PLAN, WITH_PLAN, new_figure, styled
from dgsite.results.metrics import metric_label
from dgsite.results.text import number_text


def plain_ticks(axis: Axis) -> None:
    """Label an axis with ordinary numbers; a short logarithmic one also at 2 and 5."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: number_text(value)))
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 1000 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def wide_y(axes: Axes, values: pd.Series) -> None:
    """A logarithmic y axis, if all values are above 0 and far apart."""
    if values.max() > 8 * values.min() > 0:
        axes.set_yscale("log")
    plain_ticks(axes.yaxis)


@styled
def risk_curve(curve: pd.DataFrame, metrics: Mapping[str, float]) -> Figure:
    """LOLE against added load. The gap between the two lines is the capacity credit."""
    figure = new_figure()
    axes = figure.subplots()
    axes.plot(curve["added_kw"], curve["lole_h_per_yr"], "o-", color=BLUE, ms=4, label=WITH_PLAN)
    if "baseline_lole_h_per_yr" in curve:
        base_h = curve["baseline_lole_h_per_yr"]
        axes.plot(curve["added_kw"], base_h, "o-", color=GREY, ms=4, label=NO_PLAN)
        if math.isfinite(credit_kw := metrics["elcc_kw"]):
            today_h = base_h.iloc[len(base_h) // 2]
            label = f"Capacity credit, {number_text(credit_kw, 3)} kW"
            axes.plot([0, credit_kw], [today_h, today_h], "|-", color="black", label=label)
        figure.legend(loc="outside lower center", ncols=3)
    wide_y(axes, curve.iloc[:, 1:].stack())
    plain_ticks(axes.xaxis)
    axes.set(xlabel="Constant load added (kW)", ylabel=metric_label("lole_h_per_yr"))
    axes.set_title("Risk as load grows")
    return figure


@styled
def convergence(table: pd.DataFrame) -> Figure:
    """LOEE as the simulation went on."""
    figure = new_figure()
    axes = figure.subplots()
    years, loee_kwh, band = (
        table["years"],
        table["loee_kwh_per_yr"],
        2 * table["loee_kwh_per_yr_se"],
    )
    low_kwh, label = (loee_kwh - band).clip(lower=0), "Two standard errors"
    axes.fill_between(years, low_kwh, loee_kwh + band, color=BLUE, alpha=0.2, lw=0, label=label)
    axes.plot(years, loee_kwh, ".-", color=BLUE, label="Estimate")
    axes.set(xscale="log", xlabel="Years simulated", ylabel=metric_label("loee_kwh_per_yr"))
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    axes.set_title("Convergence")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
