"""Numbers as people read them."""

import math
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

_FIGURE = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?( ± .*)?|-|")


def number_text(value: float, digits: int = 5) -> str:
    """`digits` significant digits, with thousands separators and no needless exponent."""
    if not math.isfinite(value):
        return "-"
    if value == 0 or abs(value) < 1e-5:
        return f"{value + 0.0:.3g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def estimate_text(value: float, standard_error: float | None) -> str:
    """A figure with its standard error, both to the error's second digit."""
    if not standard_error or not abs(value) * 1e-9 < standard_error < math.inf:
        return number_text(value)
    decimals = min(8, max(0, 1 - math.floor(math.log10(standard_error))))
    return f"{value:,.{decimals}f} ± {standard_error:,.{decimals}f}"


def count_text(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 load" or "2,400 loads"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def cell_text(value: object) -> str:
    """Any cell of a table."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return number_text(float(value))
    return "-" if value is None or value is pd.NA else str(value)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column holds figures, which are set flush right. Ids are not figures."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    is_id = str(column.name).lower() in ("id", "bus", "branch", "load")
    return not is_id and all(_FIGURE.fullmatch(cell_text(value)) for value in column.head(30))


def row_estimate(row: Any, key: str) -> str:
    """A row's figure with its standard error, which is under `<key>_se`."""
    return estimate_text(row[key], row[f"{key}_se"])
