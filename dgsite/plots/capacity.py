"""Capacity by technology: over the years, over budgets, and against peak load."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dgsite.cases.case import Case
from dgsite.plots.charts import chart, legend_below, ordinary_ticks
from dgsite.plots.style import GREY, INK, KIND_COLOURS, PALETTE, short, styled
from dgsite.results.text import number_text

_OTHERS = "\0others"


def technology_colours(case: Case, names: Iterable[str]) -> dict[str, str]:
    """A technology takes its kind's colour, or a spare one if that is taken."""
    colours, technologies = {_OTHERS: GREY}, case.settings.technologies
    names = [name for name in names if name != _OTHERS]
    for name in names:
        if (own := KIND_COLOURS[technologies[name].kind]) not in colours.values():
            colours[name] = own
    spare = (colour for colour in reversed(PALETTE) if colour not in colours.values())
    return colours | {name: next(spare) for name in names if name not in colours}


def stacked_bars(figure: Figure, axes: Axes, case: Case, kw: pd.DataFrame, *more: Any) -> None:
    """A bar at each of the rows' labels, split by the technologies in the columns."""
    kw = kw[kw.max().sort_values(ascending=False, kind="stable").index]
    if kw.shape[1] > len(PALETTE):
        kw = kw.iloc[:, : len(PALETTE)].assign(**{_OTHERS: kw.iloc[:, len(PALETTE) :].sum(axis=1)})
    colours, below = technology_colours(case, kw.columns), kw.cumsum(axis=1) - kw
    bars = [axes.bar(kw.index, kw[name], 0.7, below[name], color=colours[name]) for name in kw]
    labels = ["Others" if name == _OTHERS else short(name) for name in kw]
    axes.set_ylim(0, 1.1 * max(axes.dataLim.ymax, 1))
    axes.grid(False, axis="x")
    legend_below(figure, [*bars, *more], [*labels, *(line.get_label() for line in more)])


def by_technology(units: pd.DataFrame, column: str, rows: Iterable[int]) -> pd.DataFrame:
    """The kW of each technology, for each of `rows` in `column`."""
    table = units.groupby([column, "technology"])["kw"].sum().unstack(fill_value=0.0)
    return table.reindex(list(rows), fill_value=0.0)


@styled
def build_out(case: Case, plan: pd.DataFrame) -> Figure:
    """What the plan has in service in each year."""
    year = plan["year"].fillna(1).astype(int) if "year" in plan else pd.Series(1, plan.index)
    last = max(case.settings.horizon.years, year.max())
    # With no horizon a plan's years are free, and may be calendar years.
    years = range(1, last + 1) if last <= 100 else sorted(set(year))
    added_kw = by_technology(plan.assign(year=year), "year", years)
    figure, (axes,) = chart("Build-out by year")
    stacked_bars(figure, axes, case, added_kw.cumsum())
    if len(years) <= 12:
        totals_kw = added_kw.sum(axis=1)
        for x, step_kw, top_kw in zip(years, totals_kw, totals_kw.cumsum(), strict=True):
            if step_kw:
                axes.text(
                    x, top_kw, f"+{number_text(step_kw, 3)}", size=8, ha="center", va="bottom"
                )
    axes.set(xlabel="Year", ylabel="Added capacity in service (kW)")
    ordinary_ticks(axes.xaxis, 12, whole=True)
    axes.set_xlim(years[0] - 0.6, last + 0.6)
    return figure


@styled
def capacity(case: Case, plan: pd.DataFrame) -> Figure:
    """A generating system's units against its peak load."""
    old = case.generators.assign(kw=case.generators["kw"] * case.generators["count"], bar=0)
    parts = [part[["bar", "technology", "kw"]] for part in (old, plan.assign(bar=1))]
    names = ["Installed", "With the plan"][: 1 + bool(len(plan))]
    units = pd.concat([part for part in parts if len(part)] or parts[:1])
    figure, (axes,) = chart(f"{short(case.name, 40)}: capacity against load")
    peak_kw = case.loads["peak_kw"].sum()
    label = f"Sum of peak loads, {number_text(peak_kw)} kW"
    peak = axes.plot([-1, len(names)], [peak_kw] * 2, color=INK, ls="--", lw=1, label=label)
    stacked_bars(figure, axes, case, by_technology(units, "bar", range(len(names))).cumsum(), *peak)
    axes.set_xticks(np.arange(len(names)), names)
    axes.set(ylabel="Rated capacity (kW)", xlim=(-1, len(names)))
    return figure
