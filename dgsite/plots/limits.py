"""The pictures of a verification and of hosting capacity."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from dgsite.plots.charts import heading
from dgsite.plots.feeder import Shading, feeder_map
from dgsite.plots.style import BLUE, GREY, ORANGE, RED, Figures, new_figure, short, styled
from dgsite.results.hosting import Hosting
from dgsite.results.verification import Verification

_MODELS = {
    "baseline_": ("OpenDSS, no plan", GREY),
    "": ("OpenDSS, with the plan", BLUE),
    "balanced_": ("Balanced model, with the plan", ORANGE),
}


def verification_figures(result: Verification) -> Figures:
    """The span of voltages in each condition."""
    return {"voltages": partial(voltage_spans, result)}


def hosting_figures(result: Hosting) -> Figures:
    """The map."""
    return {"map": partial(hosting_map, result)}


@styled
def voltage_spans(result: Verification) -> Figure:
    """From the lowest phase to the highest, over all years, beside the limits."""
    groups, limits = result.rows.groupby("condition", sort=False), result.case.settings.limits
    figure = new_figure(7.5, 1.6 + 0.7 * len(groups))
    axes = figure.subplots()
    for place, (prefix, (label, colour)) in enumerate(_MODELS.items()):
        low = groups[f"{prefix}min_voltage_pu"].min()
        high = groups[f"{prefix}max_voltage_pu"].max()
        at = np.arange(len(groups)) + 0.25 * (place - 1)
        axes.barh(at, high - low, 0.2, left=low, color=colour, label=label)
    for limit in filter(None, (limits.min_voltage_pu, limits.max_voltage_pu)):
        axes.axvline(limit, color=RED, linestyle="--", linewidth=1)
    axes.set_yticks(range(len(groups)), [str(name).capitalize() for name, _ in groups])
    axes.use_sticky_edges = False
    axes.invert_yaxis()
    verdict = "passes" if result.passed else "fails"
    axes.set(xlabel="Voltage (pu); dashes mark the limits")
    axes.set_title(f"{short(result.case.name, 30)}: the plan {verdict} in OpenDSS")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def hosting_map(result: Hosting) -> Figure:
    """Each section has the colour of the bus that it feeds."""
    case, network = result.case, result.case.network
    rows = result.rows[network.parent[network.positions(result.rows["bus"])] >= 0]
    by_branch = np.full(len(case.branches), np.nan)
    by_branch[network.branch[network.positions(rows["bus"])]] = rows["kw"]
    shading = Shading("Hosting capacity (kW)", by_branch, low_is_bad=True) if len(rows) else None
    figure = feeder_map(case, pd.DataFrame(columns=["bus", "technology", "kw"]), shading)
    heading(figure, f"{short(case.name, 40)}: the most kW that each bus takes")
    return figure
