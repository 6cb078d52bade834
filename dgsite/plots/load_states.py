"""The pictures of a load-state study."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from dgsite.plots.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Figures, new_figure, styled
from dgsite.results.load_states import LoadStateStudy

_LOOKS: dict[str, Any] = {
    "time": {"color": BLUE, "marker": "o"},
    "tariff": {"color": ORANGE, "marker": "s"},
    "value": {"color": GREEN, "marker": "^"},
    "joint": {"color": RED, "marker": "v"},
    "search": {"color": PURPLE, "marker": "D"},
}


def load_state_figures(result: LoadStateStudy) -> Figures:
    """Error against the count of states, and against the load's variance."""
    return {"error-and-time": lambda: error_and_time(result), "variance": lambda: variance(result)}


@styled
def error_and_time(result: LoadStateStudy) -> Figure:
    """The size of the error, and the time taken, against the count."""
    figure = new_figure(9, 4)
    error, time = figure.subplots(1, 2, sharex=True)
    for method, rows in result.rows.groupby("method", sort=False):
        look, size = _LOOKS[method] | {"markersize": 4}, 100 * rows["error"].abs()
        error.plot(rows["count"], size, label=method.capitalize(), **look)
        time.plot(rows["count"], 1000 * rows["time_s"], **look)
        ring: Any = {"s": 110, "facecolors": "none", "edgecolors": look["color"]}
        error.scatter(rows["count"][rows["chosen"]], size[rows["chosen"]], **ring)
    error.axhline(100 * result.tolerance, color=GREY, linestyle="--", label="Tolerance")
    time.axhline(1000 * result.full["time_s"], color=GREY, linestyle=":", label="All states")
    error.set_yscale("symlog", linthresh=10 * result.tolerance)
    error.set(ylabel="Error in EENS (%)", title="Error; a ring marks the fewest chosen")
    error.set_ylim(0, 1.5 * error.get_ylim()[1])
    time.set(ylabel="Time for one EENS (ms)", title="Time", yscale="log")
    for axes in (error, time):
        axes.set(xscale="log", xlabel="Count (load states; all states for joint and search)")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside lower center", ncols=7)
    return figure


@styled
def variance(result: LoadStateStudy) -> Figure:
    """Each method's error as the variance of the load is scaled."""
    figure = new_figure()
    axes, limit = figure.subplots(), 100 * result.tolerance
    axes.axhspan(-limit, limit, color=GREY, alpha=0.15, linewidth=0, label="Tolerance")
    for method, rows in result.sensitivity.groupby("method", sort=False):
        count = rows["count"][rows["variance_factor"] == 1].iloc[0]
        label = f"{method.capitalize()} ({count:,})"
        axes.plot(rows["variance_factor"], 100 * rows["error"], label=label, **_LOOKS[method])
    axes.set(
        xlabel="Variance of the load (times the case's)",
        ylabel="Error in EENS (%)",
        title="Error against the variance of the load, by method and count",
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
