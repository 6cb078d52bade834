"""Measured wind beside its model."""

from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from dgsite.plots.style import PALETTE, new_figure, short, styled


@styled
def fit_curves(curves: pd.DataFrame) -> Figure:
    """Autocorrelation and duration curves: dots are measured and lines are modelled."""
    figure = new_figure(8.5, 4.2)
    memory, duration = figure.subplots(1, 2)
    for (site, own), colour in zip(curves.groupby("site", sort=False), cycle(PALETTE)):
        for (curve, kind), points in own.groupby(["curve", "kind"]):
            axes, style = duration if curve == "duration" else memory, ".-"[kind == "modelled"]
            label = f"{short(str(site))}, {kind}"
            axes.plot(points["x"], points["y"], style, color=colour, ms=4, label=label)
    memory.set(title="How long wind lasts", xlabel="Lag (h)", ylabel="Autocorrelation of speed")
    duration.set(title="How often it blows", xlabel="Time above (%)", ylabel="Speed at hub (m/s)")
    duration.set_ylim(bottom=0)
    lines = memory.get_lines()
    figure.legend(lines, [line.get_label() for line in lines], loc="outside lower center", ncols=4)
    return figure
