"""OpenDSS load shapes as hourly profiles of a year."""

from typing import Any

import numpy as np

from ...arrays import Floats

HOURS = 8760
MAX_SHAPES = 20
"""Every profile slows every study, and some models give each load its own."""
_SPANS_H = (24, 168, 8736, 8760, 8784)


def hourly_year(shape: dict[str, Any]) -> Floats | None:
    """Hourly means, per unit of the load's kW; None unless it spans a day, a week or a year."""
    values, step_h = np.array(shape["values"], dtype=float), shape["step_h"]
    span_h = len(values) * step_h
    usable = len(values) > 1 and np.all((values >= 0) & (values < 1e9)) and values.any()
    if not usable or not any(abs(span_h - whole) < 0.01 for whole in _SPANS_H):
        return None
    so_far = np.append(0, np.cumsum(values)) * step_h
    hourly = np.diff(np.interp(range(round(span_h) + 1), np.arange(len(so_far)) * step_h, so_far))
    return np.asarray(np.resize(hourly / (values.max() if shape["actual"] else 1), HOURS).round(6))
