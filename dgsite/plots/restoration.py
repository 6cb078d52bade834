"""A storm's course: the load that is served hour by hour, and who rides through."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from dgsite.cases.case import Case
from dgsite.plots.charts import chart, legend_below
from dgsite.plots.feeder import LoadShading, feeder_map
from dgsite.plots.style import BLUE, GREY, NO_PLAN, WITH_PLAN, styled

_UNSEEN = 0.002
"""The curve is drawn until less than this share of its deepest dip is left."""


@styled
def restoration_curve(table: pd.DataFrame, planned: bool, events: int) -> Figure:
    """The mean share of load served in each hour, without the plan and, if `planned`, with it."""
    which = "a storm" if events == 1 else f"the mean of {events} storms, by their rates"
    figure, (axes,) = chart(f"Restoration after {which}")
    lines = [(NO_PLAN, GREY, table["baseline_served_share"].to_numpy())]
    lines += [(WITH_PLAN, BLUE, table["served_share"].to_numpy())] * planned
    unserved = 1 - np.min([share for *_, share in lines], axis=0)
    last_h = np.flatnonzero(unserved >= _UNSEEN * unserved.max())[-1] + 1
    hours, handles = np.arange(len(table) + 1), list[Artist]()
    steps = [100 * np.append(share, share[-1]) for *_, share in lines]
    for (label, colour, _), percent in zip(lines, steps, strict=True):
        handles += axes.step(hours, percent, where="post", color=colour, label=label)
    axes.fill_between(hours, steps[0], steps[-1], step="post", color=BLUE, alpha=0.15, lw=0)
    axes.set(xlabel="Hours from the start of the storm", ylabel="Mean load served (%)")
    dip = max(100 * unserved.max(), 0.1)
    axes.set(
        xlim=(0, min(1.1 * last_h, len(table))), ylim=(max(0, 100 - 1.3 * dip), 100 + dip / 30)
    )
    legend_below(figure, handles)
    return figure


def ride_through_map(case: Case, plan: pd.DataFrame, load_points: pd.DataFrame) -> Figure:
    """Each bus with load, coloured by the least chance that one of its loads rides through."""
    least = load_points.groupby("bus", sort=False)["storm_ride_through"].min()
    label = "Chance of full supply throughout a storm (%)"
    shading = LoadShading(label, case.network.positions(least.index), 100 * least.to_numpy())
    return feeder_map(case, plan, shading, "ride-through")
