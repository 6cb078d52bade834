"""Rows of cells to typed data frames, by the schema."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import Issue, suggest
from ..names import folded, keyword
from ..schema import Column, Table
from ..size_limits import check_size
from .grid import HEAD_ROWS, Cell, Grid
from .layout import below, is_units_row, spilled, unit_keyword, without_remarks
from .numbers import NumberReader, Problem

ISSUES_A_COLUMN = 200
MISSING_COLUMN = "this column is missing"
_YES = "true yes y t on 1 wahr ja vrai oui verdadero verdadeiro vero sí истина да بله"
_NO = "false no n f off 0 falsch nein faux non falso ложь нет خیر"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_OTHER_SPELLINGS = {
    "h": ("hr", "hrs", "hour", "hours"),
    "ohm": ("ohms", "ω"),
    "yr": ("1yr", "peryr"),
}
_UNITS = ("kw", "kwh", "kva", "kvar", "kv", "km", "ohm", "h", "pu", "yr")
_EMPTY: Problem = ("the cell is empty", "Fill it in.")


def parse_table(table: Table, grid: Grid, issues: list[Issue], notes: list[str]) -> pd.DataFrame:
    """Every column of the schema, with defaults filled in, indexed by line of the file.

    A bad cell is added to `issues` and read as empty, so that checking can go on.
    """
    places, body = _locate(table, grid, issues, notes) if grid.rows else ({}, grid)
    check_size(table.limit, len(body.rows), grid.file)
    cells = {name: body.column(at) for name, at in places.items()}
    numeric = [c.name for c in table.columns if c.kind in ("number", "whole") and c.name in cells]
    numbers = NumberReader(body, (cells[name] for name in numeric), notes)
    index = pd.Index(np.array(body.lines, dtype=np.int64), name="row")
    data = {}
    for column in table.columns:
        dtype = {"text": object, "flag": bool}.get(column.kind, float)
        if column.name in cells:
            values = parse_column(column, cells[column.name], body, numbers, issues)
        else:
            values = np.full(len(index), _empty(column), dtype=dtype)
        # An explicit dtype, or pandas 3 would give text one type and an empty table another.
        data[column.name] = pd.Series(values, index=index, dtype=dtype)
    return pd.DataFrame(data, index=index)


def parse_column(
    column: Column, cells: Sequence[Cell], body: Grid, numbers: NumberReader, issues: list[Issue]
) -> NDArray[Any]:
    """The values of one column, with its default in empty and bad cells."""
    values: NDArray[Any]
    if column.kind in ("number", "whole"):
        values, problems = numbers.column(cells, _units(column), column.kind == "whole")
        for broken, problem, fix in _rules(column, values):
            for at in np.flatnonzero(broken).tolist():
                if at not in problems:
                    problems[at] = problem.format(body.text(cells[at])), fix
        values[list(problems)] = math.nan
        values = np.where(np.isnan(values), _empty(column), values + 0.0)  # -0 becomes 0
    else:
        read: dict[Cell, Any] = {cell: _word(column, cell, body) for cell in dict.fromkeys(cells)}
        bad = {cell: found for cell, found in read.items() if isinstance(found, tuple)}
        problems = {at: bad[cell] for at, cell in enumerate(cells) if cell in bad} if bad else {}
        read |= dict.fromkeys(bad, _empty(column))
        values = np.array([read[cell] for cell in cells], dtype=object)
    for at in sorted(problems)[:ISSUES_A_COLUMN]:
        issues.append(Issue(*problems[at], body.file, body.lines[at], column.name))
    if (more := len(problems) - ISSUES_A_COLUMN) > 0:
        issues.append(Issue(f"{more:,} more bad cells", "Fix them.", body.file, None, column.name))
    return values


def header_row(table: Table, grid: Grid) -> tuple[int, dict[str, int]]:
    """The position of the row that names most of a table's columns, and where each stands."""
    spellings = {
        keyword(column.name) + unit: column.name
        for column in table.columns
        for unit in ("", *_units(column))
    } | {keyword(column.name): column.name for column in table.columns}
    found = []
    for row in grid.rows[: 1 if grid.exact else HEAD_ROWS]:
        names = [spellings.get(keyword(grid.text(cell))) for cell in row]
        found.append({name: names.index(name) for name in names if name})
    at = max(range(len(found)), key=lambda i: len(found[i]), default=0)
    return at, found[at] if found else {}


def best_sheet(table: Table) -> Callable[[Grid], float]:
    """A merit by which the sheet named as the table wins, then the one with most of its columns."""

    def merit(grid: Grid) -> float:
        if keyword(grid.file.rpartition(", sheet ")[2]) == table.name:
            return math.inf
        return len(header_row(table, grid)[1]) if table.columns else len(grid.rows)

    return merit


def _locate(
    table: Table, grid: Grid, issues: list[Issue], notes: list[str]
) -> tuple[dict[str, int], Grid]:
    """Where each column stands, and the rows of data."""
    at, places = header_row(table, grid)
    names, line = [grid.text(cell) for cell in grid.rows[at]], grid.lines[at]
    required = [column.name for column in table.columns if column.required]
    fix = f"Add it. The header must name {', '.join(required)}."
    if not places:
        issues += [Issue(MISSING_COLUMN, fix, grid.file, line, name) for name in required]
        return {}, Grid(grid.file, [], [])
    for problem, advice, name in _other_columns(table, names, places, grid.file, notes):
        issues.append(Issue(problem, advice, grid.file, line, name))
    issues += [Issue(MISSING_COLUMN, fix, grid.file, line, n) for n in required if n not in places]
    start = at + 1
    numeric = {c: places[c.name] for c in table.columns if _units(c) and c.name in places}
    if not grid.exact and start < len(grid.rows) and is_units_row(grid, grid.rows[start]):
        row = grid.rows[start]
        stated = {c: grid.text(row[i]) for c, i in numeric.items() if i < len(row)}
        stated = {column: text for column, text in stated.items() if unit_keyword(text)}
        for column, text in stated.items():
            if unit_keyword(text) not in _units(column) or "%" in text:
                problem = f"the unit '{text}' is not that of the column"
                advice = "Convert the values to the unit in the column's name."
                issues.append(Issue(problem, advice, grid.file, grid.lines[start], column.name))
        dashes = any(grid.text(row[i]) for i in numeric.values() if i < len(row))
        start += bool(stated) or (dashes and not any(keyword(grid.text(cell)) for cell in row))
    needed = [places[name] for name in required if name in places]
    body = without_remarks(below(grid, start, notes, at), needed, notes)
    issues += spilled(body, names, notes)
    return places, body


def _other_columns(
    table: Table, names: list[str], places: dict[str, int], file: str, notes: list[str]
) -> Iterator[tuple[str, str, str]]:
    """Issues in the names that are not the schema's. A misspelt column is still checked."""
    present = {keyword(name) for name in places}
    for at, name in enumerate(names):
        if not name or at in places.values():
            continue
        absent = [column.name for column in table.columns if column.name not in places]
        if keyword(name) in present:
            yield "this column stands twice", "Remove or rename one.", name
        elif near := get_close_matches(re.sub(r"\W+", "_", folded(name)), absent, n=1, cutoff=0.7):
            places[near[0]] = at
            unit = near[0].rpartition("_")[2]
            converted = unit in _UNITS and not keyword(name).endswith(unit)
            yield (
                "unknown column",
                f"Did you mean '{near[0]}'?" + " Mind its unit." * converted,
                name,
            )
        else:
            notes.append(f"{file}: column '{name}' is not used.")


def _units(column: Column) -> tuple[str, ...]:
    """What may follow a number in this column."""
    if column.kind != "number":
        return ()
    unit = column.name.rpartition("_")[2]
    if column.maximum == 1 or unit == "pu" or column.per_unit:
        return ("%", "pu")
    return (unit, *_OTHER_SPELLINGS.get(unit, ())) if unit in _UNITS else ()


def _empty(column: Column) -> str | float | bool:
    if column.default is not None:
        return column.default
    return "" if column.kind == "text" else math.nan


def _rules(column: Column, values: NDArray[Any]) -> Iterator[tuple[NDArray[np.bool_], str, str]]:
    if column.required:
        yield np.isnan(values), *_EMPTY
    if column.sign != "any":
        yield values < 0, "{} is negative", "Write a number that is not negative."
    if column.sign == "positive":
        yield values == 0, "0 is not allowed", "Write a number above 0."
    yield np.abs(values) > column.maximum, "{} is too large", f"Write at most {column.maximum:g}."
    if column.kind == "whole":
        yield values % 1 > 0, "{} is not a whole number", "Round it."


def _word(column: Column, cell: Cell, body: Grid) -> str | bool | Problem:
    """A name, a choice or a flag."""
    text = body.text(cell)
    if not text:
        return _EMPTY if column.required else bool(column.default) if column.kind == "flag" else ""
    if column.kind == "flag":
        wrong = f"'{text}' is not true or false", "Write true or false."
        return _FLAGS.get(folded(text), wrong)
    if column.choices:
        if keyword(text) in ("none", ""):
            return ""
        wrong = f"unknown value '{text}'", suggest(text, column.choices)
        return keyword(text) if keyword(text) in column.choices else wrong
    if body.separator and "\n" in str(cell) and body.separator in str(cell):
        return "a quotation mark joins this row to the next", "Close or remove it."
    return text
