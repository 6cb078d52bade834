"""A text file or a data frame as rows of cells, each row with its line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral, Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..errors import InputError, Issue
from ..names import clean_name, keyword, unguarded
from ..size_limits import LIMITS, check_size

Cell: TypeAlias = str | float
"""Text, or a number that a workbook or a data frame held as one."""

HEAD_ROWS = 40
"""A header stands within this many rows of the top."""
_SEPARATORS = ("\t", ";", "|", ",")
_WORD = re.compile(r"\W*[^\W\d]")
_END = "\0"  # never in decoded text


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything. `lines[i]` is where `rows[i]` stands in `file`."""

    file: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""
    """Between the cells of a text file; empty for a sheet or a data frame."""
    exact: bool = False
    """From a data frame: the first row is the header, and all others are data."""

    def column(self, at: int) -> list[Cell]:
        """One cell of every row."""
        try:
            return [row[at] for row in self.rows]
        except IndexError:
            return [row[at] if at < len(row) else "" for row in self.rows]

    def text(self, cell: Cell) -> str:
        """A cell as a name."""
        if not isinstance(cell, str):
            return repr(cell).removesuffix(".0")
        return unguarded(clean_name(cell)) if self.separator else clean_name(cell)


def text_grid(text: str, file: str, limit: str, expected: Collection[str] = ()) -> Grid:
    """The rows of CSV text with any usual separator.

    Args:
        limit: The size limit that the rows count against.
        expected: Names of columns, which help to tell the separator.
    """
    head = text[:200_000].split("\n", 4 * HEAD_ROWS)[:-1] or [text[:200_000]]
    stated = re.fullmatch(r'"?sep=([^"\w])"?\s*', head[0], re.IGNORECASE)
    separator = stated[1] if stated else _separator(head, set(map(keyword, expected)))
    if text.count("\n") > LIMITS[limit] + HEAD_ROWS:
        # Counting is far quicker than parsing, so a file past the limit is refused at once.
        filled = re.finditer(r'\n[ \t,;|"]*[^\s,;|"]', text)
        if next(islice(filled, LIMITS[limit] + HEAD_ROWS, None), None):
            check_size(limit, text.rstrip().count("\n"), file)
    check_size("cells in a table", text.count(separator), file)
    rows: list[list[Cell]] = []
    lines = []
    for line, row in _rows(text, file, separator):
        if "".join(row).strip() and not (stated and line == 1) and not row[0].startswith("```"):
            rows.append(row)  # type: ignore[arg-type]
            lines.append(line)
    return Grid(file, rows, lines, separator)


def frame_grid(frame: pd.DataFrame, file: str) -> Grid:
    """A data frame as the table that would hold it."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(Issue("this is not a table", "Give a pandas DataFrame.", file))
    if not frame.shape[1]:
        return Grid(file, [], [], exact=True)
    columns = [[str(name), *_cells(column)] for name, column in frame.items()]
    rows = list(map(list, zip(*columns, strict=True)))
    return Grid(file, rows, list(range(1, len(rows) + 1)), exact=True)


def as_cell(value: object) -> Cell:
    """A value of any type. Whole numbers become text, which keeps all the digits of an id."""
    if isinstance(value, str | bool | np.bool_ | Integral) or not isinstance(value, Real):
        return "" if value is None or value is pd.NA or value is pd.NaT else str(value)
    return "" if value != value else float(value)


def _cells(column: pd.Series) -> Iterable[Cell]:
    values = column.tolist()
    if column.dtype == float:
        return [value if value == value else "" for value in values]
    return [value if type(value) is str else as_cell(value) for value in values]


def _rows(text: str, file: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        chain(io.StringIO(text), [_END]), delimiter=separator, skipinitialspace=separator != " "
    )
    line = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        if '"' not in text:
            fix = "Give a table of short cells."
            raise InputError(Issue("this line is too long", fix, file, line)) from None
    fix = "Close or remove it."
    raise InputError(Issue("a quotation mark opens here and never closes", fix, file, line))


def _separator(lines: list[str], expected: set[str]) -> str:
    """The separator that gives a header of the expected names, or of words above equal rows."""

    def merit(separator: str) -> tuple[int, int]:
        if not any(separator in line for line in lines):
            return 0, 0
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        rows = [row for row in rows if "".join(row).strip()]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        count, width = max((count, width) for width, count in widths.items())
        wide = [row for row in rows[:HEAD_ROWS] if len(row) > 1]
        named = max((len(expected & set(map(keyword, row))) for row in wide if expected), default=0)
        words = max((sum(bool(_WORD.match(cell)) for cell in row) for row in wide), default=0)
        # One column of decimal commas has neither a wide first row nor a row of words.
        plausible = (words > 1 or len(rows[0]) == width) and 2 * count >= len(rows) - 3
        return named, plausible * count * max(1, min(words, width))

    if lines[0] in expected:
        return ","  # a table of one column
    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if any(merits[best]):
        return best
    return "\t" if any("," in line for line in lines) else ","
