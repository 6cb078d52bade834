"""Pictures of a system's adequacy."""

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from dgsite.plots.charts import plain_ticks, wide_y
from dgsite.plots.style import BLUE, GREY, NO_PLAN, WITH_PLAN, Figures, new_figure, styled
from dgsite.results.adequacy import Adequacy
from dgsite.results.metrics import metric_label
from dgsite.results.text import number_text


def adequacy_figures(result: Adequacy) -> Figures:
    """Those that the result has the data for."""
    figures: Figures = {"risk": partial(risk_curve, result.risk_curve, result.metrics)}
    if len(result.convergence) > 1:
        figures["convergence"] = partial(convergence, result.convergence)
    return figures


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
    years, loee_kwh = table["years"], table["loee_kwh_per_yr"]
    band = 2 * table["loee_kwh_per_yr_se"]
    low_kwh, label = (loee_kwh - band).clip(lower=0), "Two standard errors"
    axes.fill_between(years, low_kwh, loee_kwh + band, color=BLUE, alpha=0.2, lw=0, label=label)
    axes.plot(years, loee_kwh, ".-", color=BLUE, label="Estimate")
    axes.set(xscale="log", xlabel="Years simulated", ylabel=metric_label("loee_kwh_per_yr"))
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    axes.set_title("Convergence")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
