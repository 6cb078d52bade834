"""The pictures of a simulation."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from dgsite.plots.style import BLUE, GREY, INK, ORANGE, new_figure, styled
from dgsite.results.base import Figures
from dgsite.results.metrics import metric_label
from dgsite.results.simulation import Simulation

_BINS = 40


def simulation_figures(result: Simulation) -> Figures:
    """Those that the result has the data for."""
    drawers = {"distribution": distribution, "convergence": convergence}
    drawers |= {"by-year": by_year} if len(result.by_year) else {}
    drawers |= {"demand-response": demand_response} if len(result.coverage) else {}
    return {name: partial(draw, result) for name, draw in drawers.items()}


def _panels(keys: list[str], title: str) -> tuple[Figure, dict[str, Axes]]:
    columns = len(keys) if len(keys) < 4 else (len(keys) + 1) // 2
    rows = -(-len(keys) // columns)
    figure = new_figure(max(7.5, 3.1 * columns), 0.9 + 2.6 * rows)
    figure.suptitle(title, x=0.01, ha="left")
    return figure, {key: figure.add_subplot(rows, columns, i) for i, key in enumerate(keys, 1)}


def _legend(figure: Figure) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3)


def _thousands(values: object) -> bool:
    return bool(np.max(np.abs(np.asarray(values))) >= 1e4)


@styled
def distribution(result: Simulation) -> Figure:
    """A histogram of each index, with its mean and its shortest 95% interval."""
    sample = "horizons" if len(result.by_year) else "years"
    keys = [key for key in result.sample_keys if key in (*result.main_keys, "lole_h_per_yr", "mri")]
    figure, panels = _panels(keys, f"{result.case.name}: the spread between {sample}")
    samples, spread = result.samples, result.spread.set_index("index")
    for key, axes in panels.items():
        values = samples[key].to_numpy(dtype=float)
        low, high = np.quantile(values, [0.001, 0.999])
        pad = 0.0 if high - low > 1e-6 * abs(high) else max(1.0, abs(high)) / 100
        counts, edges = np.histogram(values, _BINS, (low - pad, high + pad))
        axes.axvspan(*spread.loc[key, ["low_95", "high_95"]], color=ORANGE, alpha=0.2, lw=0)
        axes.patches[-1].set_label("shortest 95% interval")
        axes.stairs(counts / len(values), edges, fill=True, color=BLUE)
        axes.axvline(result.metrics[key], color=INK, lw=1.2, label="mean")
        # Where most years are quiet, only a log scale shows the bad ones.
        axes.set_yscale("log" if counts.max() > 0.3 * len(values) else "linear")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        axes.yaxis.set_minor_formatter("")
        axes.xaxis.set_major_locator(MaxNLocator(4))
        if _thousands(edges):
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel=metric_label(key), ylabel=f"Share of {sample}")
    _legend(figure)
    return figure


@styled
def convergence(result: Simulation) -> Figure:
    """Each mean as the years accumulate, with its 95% confidence band."""
    table = result.convergence
    figure, panels = _panels(result.main_keys, f"{result.case.name}: how the means settle")
    for key, axes in panels.items():
        mean, reach = table[key], 1.96 * table[f"{key}_se"]
        axes.fill_between(
            table["years"], mean - reach, mean + reach, alpha=0.25, lw=0, label="95% confidence"
        )
        axes.plot(table["years"], mean, color=BLUE, marker=".", ms=2, label="mean so far")
        axes.axhline(result.metrics[key], color=GREY, lw=0.8, label="final mean")
        axes.set(xscale="log", xlabel="Years simulated", ylabel=metric_label(key))
        axes.set_ylim(bottom=max(0.0, axes.get_ylim()[0]))
        if _thousands(mean):
            axes.yaxis.set_major_formatter("{x:,.0f}")
    _legend(figure)
    return figure


@styled
def by_year(result: Simulation) -> Figure:
    """Each year of the horizon, with the plan and without."""
    table = result.by_year
    title = f"{result.case.name}: each year's mean, with 95% confidence"
    figure, panels = _panels(result.main_keys, title)
    lines = [("baseline_", GREY, "no plan"), ("", BLUE, "with the plan")][
        : 1 + bool(len(result.plan))
    ]
    for key, axes in panels.items():
        for prefix, colour, label in lines:
            mean, reach = table[prefix + key], 1.96 * table[f"{prefix}{key}_se"]
            axes.errorbar(table["year"], mean, reach, color=colour, marker="o", ms=3, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="Year", ylabel=metric_label(key))
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        if _thousands(table[key]):
            axes.yaxis.set_major_formatter("{x:,.0f}")
    _legend(figure)
    return figure


@styled
def demand_response(result: Simulation) -> Figure:
    """How much of the time generation covers load, against the share that may be curtailed."""
    response, figure = result.case.settings.demand_response, new_figure()
    axes = figure.add_subplot()
    axes.plot(result.coverage["share"], result.coverage["coverage"], label="simulated")
    axes.axhline(response.coverage, color=ORANGE, ls="--", label="wanted")
    axes.axvline(response.share, color=GREY, ls=":", label="the case's share")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(
        title=f"{result.case.name}: what demand response can do",
        xlabel="Share of the chosen loads that may be curtailed",
        ylabel="Time in which generation covers load",
    )
    _legend(figure)
    return figure
