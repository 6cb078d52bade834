"""A text file or a data frame as rows of cells, each row with its line number."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cases.errors import Fault, InputError
from cases.size_limits import check_size


@dataclass(frozen=True)
class Grid:
    """Cells as text. `lines[i]` is where `rows[i]` stands in `file`."""

    file: str
    rows: list[list[str]]
    lines: list[int]


def read_text(path: Path) -> str:
    """The text of a user's file."""
    try:
        check_size("bytes in a file", path.stat().st_size, path.name)
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(Fault(f"cannot be read: {error}", "Check the path.", str(path))) from None


def read_grid(path: Path) -> Grid:
    """The non-empty rows of a CSV file."""
    reader = csv.reader(io.StringIO(read_text(path)))
    found = [(row, reader.line_num) for row in reader if any(cell.strip() for cell in row)]
    return Grid(path.name, [row for row, _ in found], [line for _, line in found])


def frame_grid(frame: pd.DataFrame, file: str) -> Grid:
    """A data frame as the CSV file that would hold it."""
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[str(cell) for cell in row] for row in (list(frame.columns), *cells)]
    return Grid(file, rows, list(range(1, len(rows) + 1)))
