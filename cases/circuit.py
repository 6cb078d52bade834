"""The copy of its OpenDSS circuit that an imported case keeps, and whether it still matches."""

import json
import zlib
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from .case import Case
from .schema import SETTINGS_FILE

CIRCUIT_FILE, CIRCUIT_SHEET = "imported-circuit.dss", "imported-circuit"
CIRCUIT_FORMAT = 1
_HEADER, _DELTA = "! dgsite ", "! dgsite delta "
_TITLE = "! The circuit that this case was imported from. dgsite solves plans in it."
_ALIKE = 1e-7
"""A spreadsheet may round the last digits of what it saves."""
_ELECTRICAL = {
    "branches": (
        ("id", "from_bus", "to_bus", "normally_open"),
        (
            "r_ohm",
            "x_ohm",
            "tap_pu",
            "regulated_pu",
            "min_tap_pu",
            "max_tap_pu",
            "ldc_r_ohm",
            "ldc_x_ohm",
        ),
    ),
    "loads": (("id", "bus"), ("peak_kw", "peak_kvar")),
    "generators": (("bus",), ("kw", "count")),
    "buses": (("bus",), ("kv", "shunt_kvar", "shunt_kw", "switched_kvar")),
    "sources": (("bus",), ("voltage_pu",)),
}
"""By table: the columns that name a row, then those that the circuit holds too."""


def stamped(script: str, case: Case, delta_kv: Mapping[str, float]) -> str:
    """A script under a header: a checksum of each electrical column of the case, and the
    line-to-line kV of each bus on a delta winding."""
    sums = {f"{table}.{column}": total for table, column, total, _ in _sums(case)}
    header = [f"{_HEADER}{json.dumps({'format': CIRCUIT_FORMAT, 'sums': sums})}"]
    header += [f"{_DELTA}{json.dumps([bus, kv])}" for bus, kv in delta_kv.items()]
    return "\n".join([_TITLE, *header, script])


def stored_delta_kv(case: Case) -> dict[str, float]:
    """What `stamped` was given."""
    lines = (line for line in case.circuit.split("\n") if line.startswith(_DELTA))
    pairs = (json.loads(line.removeprefix(_DELTA)) for line in lines)
    return {str(bus): float(kv) for bus, kv in pairs}


def mismatch(case: Case) -> str:
    """Why the case's circuit no longer stands for it; empty if it does."""
    try:
        header = json.loads(case.circuit.split("\n", 2)[1].removeprefix(_HEADER))
        if header["format"] > CIRCUIT_FORMAT:
            return f"{CIRCUIT_FILE} is newer than this dgsite reads"
        stored = {key: float(value) for key, value in header["sums"].items()}
        stored_delta_kv(case)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return f"the comments at the top of {CIRCUIT_FILE} are damaged"
    changed: dict[str, list[str]] = {}
    for table, column, total, size in _sums(case):
        if not abs(stored.get(f"{table}.{column}", total) - total) <= _ALIKE * size:
            changed.setdefault(table, []).append(column)
    places = [
        f"{f'the sources in {SETTINGS_FILE}' if table == 'sources' else f'{table}.csv'} "
        f"({'its rows' if 'rows' in columns else ', '.join(columns)})"
        for table, columns in changed.items()
    ]
    edits = " and ".join(places)
    return edits and f"the circuit no longer matches the case, after edits to {edits}"


def _sums(case: Case) -> Iterator[tuple[str, str, float, float]]:
    """Each row is weighted by a hash of its names, so order is free but nothing else is."""
    sources = [(source.bus, source.voltage_pu) for source in case.settings.sources]
    frames = {"sources": pd.DataFrame(sources, columns=["bus", "voltage_pu"])}
    for table, (names, columns) in _ELECTRICAL.items():
        frame = frames[table] if table in frames else getattr(case, table)
        keys = zip(*(map(str, frame[name]) for name in names), strict=True)
        weight = 1 + np.array([zlib.crc32("\0".join(key).encode()) for key in keys]) / 2**32
        yield table, "rows", float(weight.sum()), 1.0
        for column in columns:
            values = frame[column].to_numpy(dtype=float, na_value=0.0)
            yield table, column, float(weight @ values), float(weight @ np.abs(values))
