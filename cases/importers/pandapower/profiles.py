"""Load profiles in `net.profiles`, as SimBench keeps them."""

from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats
from ..feeder import Feeder
from ..hourly import hourly_means
from ..profiles import add_profiles
from .tables import Net


def follow_profiles(feeder: Feeder, net: Net) -> None:
    """Give each load the column `NAME_pload` that its cell `profile` names."""
    table = net.profiles.get("load", pd.DataFrame())
    named = {row.id: row.cells.get("profile") for row in net.rows("load")}
    step_h, shapes, lost = _step_h(table), {}, []
    series: dict[str, Floats | None] = {}
    for load in feeder.loads:
        if not isinstance(name := named.get(load.id), str) or not name:
            continue
        for column in {f"{name}_pload", f"{name}_qload"} - series.keys():
            series[column] = hourly_means(_numbers(table.get(column, ())), step_h)
        p, q = series[f"{name}_pload"], series[f"{name}_qload"]
        if p is None or p.min() < 0 or not 0 < p.max() < 1e9:
            lost.append(name)
            continue
        if (top := float(p.max())) > 1:
            load.peak_kw *= top
            load.peak_kvar *= top if q is None else float(q[p.argmax()])
        load.profile, shapes[name] = name, (p / max(1.0, top)).round(6)
    add_profiles(feeder, shapes)
    feeder.note("Load profiles are dropped if missing, negative or not of whole days", lost)
    feeder.note(
        "Reactive load follows the profile of the active load",
        (
            name
            for name in shapes
            if (q := series[f"{name}_qload"]) is not None
            and not np.array_equal(q, np.asarray(series[f"{name}_pload"]))
        ),
    )
    unread = (name for name in net.profiles if name != "load" or not shapes)
    feeder.note("Profiles that are not read", unread)


def _numbers(cells: Any) -> Floats:
    return np.asarray(pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce"), dtype=float)


def _step_h(table: pd.DataFrame) -> float:
    """From the first two times; failing that, the rows span a day or a year."""
    times = pd.Series(table.get("time", ()), dtype=object).iloc[:2].astype(str)
    first = pd.to_datetime(times, errors="coerce", format="mixed", dayfirst=True, utc=True).dropna()
    if (
        len(first) == 2
        and 0 < (hours := (first.iloc[1] - first.iloc[0]).total_seconds() / 3600) <= 24
    ):
        return float(hours)
    rows = max(1, len(table))
    return next((span for span in (8760, 8784) if not rows % span), 24) / rows
