"""Rows of cells to typed data frames, by the schema."""

import math
from difflib import get_close_matches

import numpy as np
import pandas as pd

from cases.errors import Fault, suggest
from cases.io.grid import Grid
from cases.schema import Column, Table
from cases.size_limits import check_size

_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse_table(table: Table, grid: Grid, faults: list[Fault], notes: list[str]) -> pd.DataFrame:
    """Every column of the schema, with defaults filled in, indexed by line of the file.

    A bad cell is added to `faults` and read as empty, so that checking can go on.
    """
    header = [cell.strip().lower() for cell in grid.rows[0]] if grid.rows else []
    body, lines = grid.rows[1:], grid.lines[1:]
    check_size(table.limit, len(body), grid.file)
    known = [column.name for column in table.columns]
    absent = [name for name in known if name not in header]
    for name in header:
        if name in known:
            continue
        if get_close_matches(name, absent, n=1, cutoff=0.7):
            faults.append(
                Fault("unknown column", suggest(name, absent), grid.file, grid.lines[0], name)
            )
        else:
            notes.append(f"{grid.file}: column '{name}' is not used.")
    data = {}
    for column in table.columns:
        values = [_empty(column)] * len(body)
        if column.name in header:
            at = header.index(column.name)
            for i, row in enumerate(body):
                try:
                    values[i] = _cell(column, row[at].strip() if at < len(row) else "")
                except ValueError as error:
                    problem, mend = error.args
                    faults.append(Fault(problem, mend, grid.file, lines[i], column.name))
        elif column.required and header:
            faults.append(
                Fault("this column is missing", "Add it.", grid.file, grid.lines[0], column.name)
            )
        data[column.name] = np.array(
            values, dtype={"text": object, "flag": bool}.get(column.kind, float)
        )
    return pd.DataFrame(data, index=pd.Index(lines, name="row", dtype=int))


def parse_profiles(grid: Grid, faults: list[Fault], notes: list[str]) -> pd.DataFrame:
    """One column for each named series."""
    if not grid.rows:
        return pd.DataFrame()
    names = [cell.strip() for cell in grid.rows[0]]
    check_size("profiles", len(names), grid.file)
    columns = tuple(Column(name.lower(), "number", "", required=True) for name in names)
    frame = parse_table(Table("profiles", "", columns, "profile steps"), grid, faults, notes)
    return frame.set_axis(names, axis="columns").reset_index(drop=True)


def _empty(column: Column) -> str | float | bool:
    if column.default is not None:
        return column.default
    return "" if column.kind == "text" else math.nan


def _cell(column: Column, text: str) -> str | float | bool:
    if not text:
        if column.required:
            raise ValueError("the cell is empty", "Fill it in.")
        return _empty(column)
    if column.choices:
        if text.lower() not in column.choices:
            raise ValueError(f"unknown value '{text}'", suggest(text, column.choices))
        return text.lower()
    if column.kind == "text":
        return text
    if column.kind == "flag":
        if text.lower() not in _FLAGS:
            raise ValueError(f"'{text}' is not true or false", "Write true or false.")
        return _FLAGS[text.lower()]
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"'{text}' is not a number", "Write a number with no unit.") from None
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is not a finite number", "Write a finite number.")
    if value < 0 and column.sign != "any":
        raise ValueError(f"{text} is negative", "Write a number that is not negative.")
    if value == 0 and column.sign == "positive":
        raise ValueError("0 is not allowed", "Write a number above 0.")
    if abs(value) > column.maximum:
        raise ValueError(f"{text} is too large", f"Write at most {column.maximum:g}.")
    if column.kind == "whole" and not value.is_integer():
        raise ValueError(f"{text} is not a whole number", "Round it.")
    return value
