"""Numbers as people write them: either decimal mark, grouped thousands, any digits, units."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import numpy as np

from ..arrays import Floats
from ..names import ascii_digits, clean_name, keyword
from .grid import Cell, Grid

_SIGNS = str.maketrans("−–’،", "--',")
_SPACED = re.compile(r"(?<=\d)[ '٬](?=\d{3}(?!\d))")
_FIGURE = re.compile(r"([-+]?)([\d.,٫]*\d[.,]?)(e[-+]?\d+)?\s*(.*)", re.IGNORECASE | re.DOTALL)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMAL = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),  # India groups by two
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_LONGEST = 64
_MAY_MEAN = "may mean"
Problem = tuple[str, str]
"""What is wrong with a cell, and the fix."""


class NumberReader:
    """Reads the numbers of one table.

    `1.234` and `1,234` can each be read in two ways. The table's other numbers decide, then its
    separator. Where neither does, the cell is refused.
    """

    def __init__(self, grid: Grid, columns: Iterable[Sequence[Cell]], notes: list[str]) -> None:
        self._grid, self._notes, self._columns = grid, notes, list(columns)
        self._marks: set[str] | None = None
        self._plain = not any("," in _joined(column) for column in self._columns)

    def column(
        self, cells: Sequence[Cell], units: Collection[str] = (), whole: bool = False
    ) -> tuple[Floats, dict[int, Problem]]:
        """The values, NaN where a cell is empty or bad, and the problems by position.

        Args:
            units: What may follow a number, as keywords. `%` divides it by 100.
            whole: The column holds counts, so `1,200` is twelve hundred.
        """
        if self._plain and self._grid.separator != ";":
            with suppress(ValueError):
                values = np.array([cell if cell != "" else "nan" for cell in cells], dtype=float)
                if np.count_nonzero(~np.isfinite(values)) == cells.count(""):
                    return values, {}
        read = {cell: self._cell(cell, units, whole) for cell in dict.fromkeys(cells)}
        bad = {cell: found for cell, found in read.items() if isinstance(found, tuple)}
        values = np.array([math.nan if cell in bad else read[cell] for cell in cells], dtype=float)
        return values, {i: bad[cell] for i, cell in enumerate(cells) if cell in bad} if bad else {}

    def _cell(self, cell: Cell, units: Collection[str], whole: bool) -> float | Problem:
        if not isinstance(cell, str):
            return cell if math.isfinite(cell) else _not_a_number(str(cell))
        if not clean_name(cell):
            return math.nan
        if not (parts := _parts(cell)):
            return _not_a_number(clean_name(cell))
        sign, digits, exponent, unit = parts
        if unit and (keyword(unit) or unit) not in units:
            fix = "Write a plain number, in the unit of the column's name."
            return f"'{clean_name(cell)}' is not a number", fix
        marks = _possible_marks(digits, exponent)
        if not marks:
            return _not_a_number(clean_name(cell))
        mark = marks[0]
        if _EITHER.fullmatch(digits) and not exponent:
            mark = self._decide(digits, whole)
            if not mark:
                small, large = digits.replace(",", "."), re.sub("[.,]", "", digits)
                fix = f"Write {large} or {digits}0, so that the decimal mark is plain."
                return f"'{digits}' {_MAY_MEAN} {small} or {large}", fix
        plain = digits.replace("," if mark == "." else ".", "").replace(",", ".").replace("٫", ".")
        value = float(sign + plain + (exponent or ("e-2" if unit == "%" else "")))
        value /= 100 if exponent and unit == "%" else 1
        return value if math.isfinite(value) else _not_a_number(clean_name(cell))

    def _shown(self) -> set[str]:
        """The decimal marks that the table's unambiguous numbers use."""
        if self._marks is None:
            texts = {cell for column in self._columns for cell in column if isinstance(cell, str)}
            found = (
                _possible_marks(p[1], p[2]) for p in map(_parts, texts) if p and "٫" not in p[1]
            )
            self._marks = {marks for marks in found if len(marks) == 1}
        return self._marks

    def _decide(self, digits: str, whole: bool) -> str:
        """The decimal mark of a number that could have either; empty if nothing tells."""
        separator, own = self._grid.separator, "." if "." in digits else ","
        if own == "." and separator != ";" and self._plain:
            return "."
        if shown := self._shown():
            return next(iter(shown)) if len(shown) == 1 else ""
        if whole and (own == "," or not digits.endswith("000")):
            return "." if own == "," else ","
        mark = {",": ".", ";": "," if own == "," else ""}.get(separator, "")
        if mark and own == ",":
            reading = digits.replace(",", "." if mark == "," else "")
            self._notes.append(f"{self._grid.file}: '{digits}' and its like are read as {reading}.")
            self._marks = {mark}
        return mark


def is_ambiguous(problem: Problem) -> bool:
    """Whether a cell was refused because it can be read as two numbers."""
    return _MAY_MEAN in problem[0]


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number in some spelling, with no unit but `%`."""
    return unit_after(cell) in ("", "%")


def unit_after(cell: Cell) -> str | None:
    """What follows the number in a cell, as a keyword; None if the cell starts with none."""
    if not isinstance(cell, str):
        return ""
    parts = _parts(cell)
    return keyword(parts[3]) or parts[3] if parts and _possible_marks(*parts[1:3]) else None


def _joined(cells: Sequence[Cell]) -> str:
    try:
        return "".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return "".join([cell for cell in cells if isinstance(cell, str)])


def _parts(text: str) -> tuple[str, str, str, str] | None:
    """Sign, digits with their marks, exponent and whatever follows."""
    text = clean_name(text).removeprefix("'")
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = ascii_digits(text.replace("٪", "%"))
        # Not NFKC throughout, which would turn 10² into 102.
        text = re.sub("[！-～]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    text = _SPACED.sub("", text.translate(_SIGNS))
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    found = _FIGURE.fullmatch(text)
    return (found[1], found[2], found[3] or "", found[4]) if found else None


def _possible_marks(digits: str, exponent: str) -> str:
    if "٫" in digits:
        return "." if re.fullmatch(r"\d*٫\d*", digits) else ""
    marks = "".join(mark for mark, form in _WITH_DECIMAL.items() if form.fullmatch(digits))
    return "".join(mark for mark in marks if mark in digits) or marks if exponent else marks


def _not_a_number(text: str) -> Problem:
    shown = text[:40]
    if re.fullmatch(r"[-+]?(nan|inf|infinity|[\d.]+e\+?\d+)", text, re.IGNORECASE):
        return f"'{shown}' is not a finite number", "Write a finite number."
    if text.startswith("="):
        fix = "Open the file in a spreadsheet and save it, or write the number."
        return f"the formula '{shown}' has no stored value", fix
    if text.startswith("#"):
        return f"'{shown}' is a spreadsheet error", "Fix the formula, or write the number."
    return f"'{shown}' is not a number", "Write a number, or empty the cell if it has a default."
