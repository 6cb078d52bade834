"""Units on the feeder map. A marker's area shows its kW."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dgsite.cases.arrays import Floats
from dgsite.cases.case import Case
from dgsite.plots.labels import Labeller
from dgsite.plots.style import INK, KIND_COLOURS, KIND_MARKERS, short
from dgsite.results.text import number_text

_LABELLED = 40
_KIND_NAMES = {"dispatchable": "Dispatchable", "pv": "PV", "wind": "Wind", "battery": "Battery"}


def _units(case: Case, plan: pd.DataFrame) -> pd.DataFrame:
    """A row for each bus and technology, new or existing, the largest new one first."""
    old = case.generators
    parts = [plan.assign(new=True), old.assign(kw=old["kw"] * old["count"], new=False)]
    units = pd.concat([p[["bus", "technology", "new", "kw"]] for p in parts if len(p)] or parts[:1])
    units = units.groupby(["bus", "technology", "new"], sort=False, as_index=False)["kw"].sum()
    kinds = [case.settings.technologies[name].kind for name in units["technology"]]
    units = units.assign(kind=kinds)[units["kw"] > 0]
    return units.sort_values(["new", "kw"], ascending=False, kind="stable")


def _look(kind: str, new: bool) -> dict[str, Any]:
    colour = KIND_COLOURS[kind]
    return {
        "marker": KIND_MARKERS[kind],
        "mfc": colour if new else "white",
        "mec": INK if new else colour,
    }


def site_keys(case: Case, plan: pd.DataFrame) -> list[Artist]:
    """The legend's entries, with each kind's total."""
    keys: list[Artist] = []
    for (new, kind), own in _units(case, plan).groupby(["new", "kind"], sort=False):
        names = own["technology"].unique()
        name = short(names[0], 16) if len(names) == 1 else _KIND_NAMES[kind]
        label = f"{'New' if new else 'Existing'} {name}, {number_text(own['kw'].sum())} kW"
        keys.append(Line2D([], [], ls="", ms=9, mew=0.8, label=label, **_look(kind, new)))
    return keys


def draw_sites(
    axes: Axes, labeller: Labeller, case: Case, plan: pd.DataFrame, xy: Floats
) -> set[int]:
    """Draw every unit, label the plan's largest sites, and return the buses labelled."""
    units = _units(case, plan)
    if units.empty:
        return set()
    widest_pt = np.clip(15 * (12 / len(units)) ** 0.25, 6, 15)
    width_pt = np.maximum(widest_pt * np.sqrt(units["kw"] / units["kw"].max()), widest_pt / 3)
    units = units.assign(width_pt=width_pt, at=case.network.positions(units["bus"]))
    # Units that share a bus stand side by side.
    widths = units.groupby("at")["width_pt"]
    shift_pt = 0.85 * (widths.cumsum() - width_pt / 2 - widths.transform("sum") / 2)
    points = labeller.points(xy[units["at"]]) + np.outer(shift_pt, [1, 0])
    units[["x", "y"]] = labeller.data(points)
    for (new, kind), own in units.groupby(["new", "kind"]):
        look = _look(kind, new)
        colours = {"facecolors": look["mfc"], "edgecolors": look["mec"], "lw": 0.7 if new else 1.4}
        area = own["width_pt"] ** 2
        axes.scatter(own["x"], own["y"], area, marker=look["marker"], zorder=5 + new, **colours)
    for unit in units.head(10 * _LABELLED).itertuples():
        labeller.keep_clear(np.array([unit.x, unit.y]), unit.width_pt / 2)

    new, labelled = units[units["new"]], set()
    mixed, size = new["technology"].nunique() > 1, 8.0 if len(new) <= 20 else 7.0
    for bus in new["at"].unique()[:_LABELLED]:
        own = new[new["at"] == bus]
        sizes = [
            f"{number_text(kw, 4)} kW" + f" {short(name, 12)}" * mixed
            for name, kw in zip(own["technology"], own["kw"], strict=True)
        ]
        text = "\n".join([short(own["bus"].iloc[0], 16), *sizes[:4]])
        if labeller.label(xy[bus], text, own["width_pt"].max() / 2, size):
            labelled.add(int(bus))
    if len(labelled) < (count := new["at"].nunique()):
        note = f"{len(labelled)} of {count:,} sites are labelled; a marker's area shows its kW."
        axes.text(0.015, 0.005, note, size=8, color="#666666", transform=axes.transAxes)
    return labelled
