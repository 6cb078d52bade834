"""OpenDSS load shapes, read in the engine's process."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ..hourly import hourly_means

_VARIABLE, _FIXED = 0, 1


def raise_to_peaks(dss: Any, stated: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """Set each load whose shape passes 1, or is in kW, to its highest hour.

    Returns the hourly `shapes` per unit of the loads as they now are, None for one that cannot be
    used; the shape that each load `follows`; and the loads that were `raised`.
    """
    loads, shapes, follows, raised = dss.Loads, {}, {}, []
    for load in loads:
        name = load.Name()
        named = [shape.lower() for shape in (load.Yearly(), load.Daily()) if shape]
        if load.Status() == _FIXED or not named:
            continue
        for shape in named:
            if shape not in shapes:
                shapes[shape] = _shape(dss, shape)
        follows[name] = next((n for n in named if shapes[n]["hourly"] is not None), named[0])
        found = shapes[follows[name]]
        kw, kvar, (p, q) = load.kW(), load.kvar(), found["peak"]
        if found["actual"]:
            # The engine takes such a shape as it is, and a power factor only if one was given.
            given = [key for key in stated.get(f"load.{name}", ()) if key in ("pf", "kvar")]
            q = q or (p * kvar / kw if kw and given[-1:] == ["pf"] else 0.0)
            scale = (load.Status() == _VARIABLE and dss.Solution.LoadMult()) or 1.0
            peak = p / scale, q / scale
        else:
            peak = (kw * p, kvar * (q or p)) if p > 1 + 1e-6 else (kw, kvar)
        if not np.allclose(peak, (kw, kvar), rtol=1e-9):
            load.kW(peak[0])
            load.kvar(peak[1])
            raised.append(name)
    used = {name: shapes[name]["hourly"] for name in follows.values()}
    return {"shapes": used, "follows": follows, "raised": raised}


def _shape(dss: Any, name: str) -> dict[str, Any]:
    shape = dss.LoadShape
    shape.Name(name)
    p, q, actual = np.array(shape.PMult()), np.array(shape.QMult()), shape.UseActual()
    q = q if len(q) == len(p) else np.zeros(len(p))
    hourly = _hourly(shape, p)
    if hourly is not None and hourly.min() >= 0 and 0 < hourly.max() < 1e9:
        p, q = hourly, np.asarray(_hourly(shape, q))
        per_unit = (p / (p.max() if actual else max(1.0, p.max()))).round(6).tolist()
    else:
        per_unit = None
        if not actual:
            p, q = np.ones(1), np.ones(1)
    top = int(p.argmax())
    return {"hourly": per_unit, "actual": actual, "peak": (float(p[top]), float(q[top]))}


def _hourly(shape: Any, values: Floats) -> Floats | None:
    if shape.HrInterval() > 0:
        return hourly_means(values, shape.HrInterval())
    hours = np.array(shape.TimeArray())
    if len(hours) != len(values) or not (np.diff(hours) > 0).all() or not 0 < hours[-1] < 9000:
        return None
    # Between points at uneven hours, the engine draws straight lines.
    return hourly_means(np.interp(np.arange(1, round(hours[-1]) + 1), hours, values), 1.0)
