"""Excel workbooks as grids, and data frames as sheets."""

import io
import math
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, Issue
from ..size_limits import LIMITS, check_size
from .grid import HEAD_ROWS, Cell, Grid, as_cell
from .text import OLD_EXCEL_MARK, ZIP_MARK

EXCEL_ROWS, EXCEL_CELL_LENGTH = 1_048_576, 32_767
_RESAVE = "Open it in a spreadsheet and save it as .xlsx, with no password."


def is_workbook(data: bytes) -> bool:
    """Whether a file's contents are those of a workbook, whatever its name."""
    return data.startswith((ZIP_MARK, OLD_EXCEL_MARK))


def is_workbook_name(path: Path) -> bool:
    """Whether a path asks for a workbook to be written."""
    return path.suffix.lower() == ".xlsx"


class Workbook:
    """The sheets of an .xlsx file. Formulas give their stored values and are never run."""

    def __init__(self, data: bytes, file: str, limit: str) -> None:
        """`limit` is the size limit on the rows of any sheet."""
        self.file, self._data = file, data
        self._has_formulas = self._has_merges = False
        if data.startswith(OLD_EXCEL_MARK):
            raise InputError(Issue("this is an old .xls file, or has a password", _RESAVE, file))
        with _damage(file):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_size("bytes in a file", sum(i.file_size for i in archive.infolist()), file)
                for name in archive.namelist():
                    if "worksheets/" in name:
                        self._scan(archive.read(name), limit)
            self._book = self._open(values=True)
            self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]

    def grid(self, sheet: str, limit: str) -> Grid:
        """One sheet, whose rows count against `limit`."""
        file = f"{self.file}, sheet {sheet}"
        rows: list[list[Cell]] = []
        lines, cells = [], 0
        with _damage(file):
            merges = self._merges(sheet)
            spanning: dict[int, tuple[int, Cell]] = {}
            for line, values in enumerate(self._rows(sheet), 1):
                cells += len(values)
                check_size("cells in a table", cells, file)
                if line > EXCEL_ROWS:
                    raise ValueError("a row is past the end of a sheet")
                row = [v if type(v) is str else "" if v is None else as_cell(v) for v in values]
                for at, last in merges.get(line, ()):
                    spanning[at] = last, row[at] if at < len(row) else ""
                if any(not isinstance(cell, str) or cell.strip() for cell in row):
                    for at, (last, cell) in spanning.items():
                        if line <= last:
                            row += [""] * (at + 1 - len(row))
                            row[at] = cell
                    rows.append(row)
                    lines.append(line)
                    if len(rows) > LIMITS[limit] + HEAD_ROWS:
                        check_size(limit, len(rows), file)
        return Grid(file, rows, lines)

    def _scan(self, xml: bytes, limit: str) -> None:
        # Counting in the raw sheet refuses a huge one long before openpyxl would have read it.
        filled = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
        if filled > LIMITS[limit] + HEAD_ROWS:
            check_size(limit, filled, self.file)
        self._has_formulas |= b"</f>" in xml
        self._has_merges |= b"mergeCell" in xml

    def _merges(self, name: str) -> dict[int, list[tuple[int, int]]]:
        """Cells merged downwards: by their first row, the column from 0 and the last row."""
        from openpyxl.utils import range_boundaries

        merges = defaultdict(list)
        if self._has_merges:
            # openpyxl gives merged cells only in its slow mode, which holds every cell.
            with self._book[name]._get_source() as xml:
                ranges = re.findall(rb'mergeCell ref="(\w+:\w+)"', xml.read())
            for left, top, _, bottom in (range_boundaries(text.decode()) for text in ranges):
                merges[top].append((left - 1, bottom))
        return merges

    def _open(self, values: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=values, keep_links=False
        )

    def _rows(self, name: str) -> Iterator[Any]:
        sheet = self._book[name]
        sheet.reset_dimensions()  # some programs state them wrongly
        if not self._has_formulas:
            yield from sheet.iter_rows(values_only=True)
            return
        # A formula that was never calculated must not pass for an empty cell.
        typed = self._open(values=False)[name]
        typed.reset_dimensions()
        for cells, texts in zip(sheet.iter_rows(), typed.iter_rows(values_only=True), strict=True):
            yield [
                getattr(text, "text", text) if c.value is None and c.data_type == "n" else c.value
                for c, text in zip(cells, texts, strict=True)
            ]


@contextmanager
def _damage(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds on a damaged file
        problem = f"this is not a sound .xlsx workbook ({str(error)[:80] or type(error).__name__})"
        raise InputError(Issue(problem, _RESAVE, file)) from error


def write_sheets(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write one sheet for each table. Text stays text, and numbers keep every digit."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, str) and value:
            made = WriteOnlyCell(sheet, re.sub(r"[\0-\x08\x0b-\x1f]", " ", value))
            # The text format keeps 007 or =A1 as typed when the user edits the cell.
            made.data_type, made.number_format = "s", "@"
            return made
        if isinstance(value, float) and math.isfinite(value) and float(f"{value:.16g}") != value:
            made = WriteOnlyCell(sheet, repr(value))  # openpyxl itself writes 16 digits
            made.data_type = "n"
            return made
        return None if pd.isna(value) or value == "" else value

    tables = {
        name: [list(map(str, frame.columns)), *frame.astype(object).to_numpy().tolist()]
        for name, frame in sheets.items()
    }
    for name, rows in tables.items():
        if any(isinstance(v, str) and len(v) > EXCEL_CELL_LENGTH for row in rows for v in row):
            problem = f"a cell of {name} is too long for a workbook"
            raise InputError(Issue(problem, "Shorten it, or write a folder."))
    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        # Without a stated extent, openpyxl reads a sheet twice.
        extent = f"A1:{get_column_letter(max(1, len(rows[0])))}{len(rows)}"
        sheet.calculate_dimension = lambda extent=extent: extent
        for number, column in enumerate(zip(*rows[:100], strict=True), 1):
            width = min(60, 3 + max(len(str(value)) for value in column))
            sheet.column_dimensions[get_column_letter(number)].width = width
        header = [cell(sheet, title or " ") for title in rows[0]]
        for title in header:
            title.font = bold
        sheet.append(header)
        for row in rows[1:]:
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)
