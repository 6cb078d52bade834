"""The tables of a pandapower network as rows.

JSON is parsed here because `pandapower.from_json` imports and builds the classes that a file names.
"""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, Issue
from ...io.text import read_text
from ...size_limits import check_size

_SAVE = "Save the network with pandapower.to_json, version 2 or later."


@dataclass(frozen=True)
class Row:
    """One element. Its accessors refuse a cell of the wrong kind."""

    file: str
    table: str
    index: str
    cells: Mapping[str, Any]

    @property
    def id(self) -> str:
        """Such as `line 7`."""
        return f"{self.table} {self.index}"

    def number(self, column: str, default: float | None = None) -> float:
        """A finite number; an empty cell is `default`, if there is one."""
        value: Any = self.cells.get(column)
        if isinstance(value, str):  # as pandapower writes numpy's scalars
            with suppress(ValueError):
                value = float(value)
        if default is not None and _is_empty(value):
            return default
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, int | float) or not abs(value) < 1e12:
            shown = "missing" if _is_empty(value) else f"{value!r:.40}"
            problem = f"{column} of {self.id} is {shown}"
            raise InputError(Issue(problem, "Give it a finite number.", self.file))
        return float(value)

    def positive(self, column: str, default: float | None = None) -> float:
        """A number above 0."""
        if (value := self.number(column, default)) < 1e-9:
            problem = f"{column} of {self.id} is {value:g}"
            raise InputError(Issue(problem, "Give it a positive number.", self.file))
        return value

    def key(self, column: str) -> str:
        """The index of another element."""
        return f"{self.number(column):.15g}"

    def text(self, column: str) -> str:
        """In lower case; empty unless the cell holds text."""
        value = self.cells.get(column)
        return value.lower() if isinstance(value, str) else ""

    def flag(self, column: str, default: bool = True) -> bool:
        """True or false."""
        return bool(self.number(column, default))


@dataclass(frozen=True)
class Net:
    """Rows by table, and the plain values beside the tables."""

    file: str
    tables: dict[str, list[Row]]
    values: Row
    profiles: dict[str, pd.DataFrame]

    def rows(self, table: str) -> list[Row]:
        """Those that are in service."""
        return [row for row in self.tables.get(table, []) if row.flag("in_service")]


def net_from_object(net: Mapping[str, Any]) -> Net:
    """A network in memory, which is left as it is."""
    splits = {k: v.to_dict("split") for k, v in net.items() if isinstance(v, pd.DataFrame)}
    return _net("the pandapower network", splits, net, net.get("profiles"))


def read_document(path: Path) -> dict[str, Any]:
    """A JSON file as plain data; its tables are under `_object`."""
    document = parsed(read_text(path), path.name)
    if isinstance(document, dict) and "_object" not in document:
        document = {
            "_module": "pandapower.auxiliary",
            "_class": "pandapowerNet",
            "_object": document,
        }
    fields = parsed(document["_object"], path.name) if isinstance(document, dict) else None
    if not isinstance(fields, dict) or not _is_table(fields.get("bus")):
        raise InputError(Issue("this is not a pandapower network", _SAVE, path.name))
    return {**document, "_object": fields}


def net_from_document(document: dict[str, Any], file: str) -> Net:
    """A network from what `read_document` gives."""
    fields = document["_object"]
    # Tables with a nested index, such as characteristics, are stored in another way.
    flat = {k: v for k, v in fields.items() if _is_table(v) and v.get("orient") != "columns"}
    splits = {name: parsed(field.get("_object"), file) for name, field in flat.items()}
    plain = {k: v.get("_object") if isinstance(v, dict) else v for k, v in fields.items()}
    return _net(file, splits, plain, fields.get("profiles"))


def parsed(value: Any, file: str) -> Any:
    """pandapower nests JSON in strings; anything else is data already."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError) as error:
        raise InputError(Issue(f"not valid JSON: {error}", _SAVE, file)) from None


def _is_table(field: Any) -> bool:
    return isinstance(field, dict) and field.get("_class") == "DataFrame"


def _is_empty(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def _net(file: str, splits: dict[str, Any], values: Mapping[str, Any], profiles: Any) -> Net:
    tables = {}
    for name, split in splits.items():
        if name.startswith(("res_", "_")):
            continue
        try:
            check_size("buses", len(split["data"]), file)
            tables[name] = [
                Row(file, name, str(index), dict(zip(split["columns"], cells, strict=True)))
                for index, cells in zip(split["index"], split["data"], strict=True)
            ]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise InputError(Issue(f"the table {name} is damaged", _SAVE, file)) from None
    series = profiles.items() if isinstance(profiles, Mapping) and not _is_table(profiles) else ()
    frames = {str(name): _frame(table, file) for name, table in series}
    return Net(file, tables, Row(file, "the", "network", values), frames)


def _frame(table: Any, file: str) -> pd.DataFrame:
    """A table of profiles; an empty one if it is anything else."""
    if _is_table(table):
        split = parsed(table.get("_object"), file)
        with suppress(KeyError, TypeError, ValueError):
            table = pd.DataFrame(split["data"], columns=list(map(str, split["columns"])))
    if not isinstance(table, pd.DataFrame):
        return pd.DataFrame()
    return table.loc[:, ~table.columns.duplicated()]
