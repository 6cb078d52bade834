"""Finding users' files, and reading one table from text or from a workbook."""

from collections.abc import Callable, Collection
from pathlib import Path

from ..errors import InputError, Issue, suggest
from ..names import keyword
from .grid import Grid, text_grid
from .sheets import Workbook, is_workbook
from .text import decode, shared_code_page

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".txt")


def folder_files(folder: Path) -> list[Path]:
    """What a folder holds; nothing if it is no folder that can be listed."""
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def find_files(folder: Path, stem: str, suffixes: Collection[str] = TABLE_SUFFIXES) -> list[Path]:
    """The files of this name in any letter case, in the order of `suffixes`."""
    files = folder_files(folder)
    files.sort(key=lambda file: not file.name.islower())
    return [f for end in suffixes for f in files if f.name.lower() == f"{stem}{end}".lower()]


def table_grid(
    data: bytes,
    file: str,
    limit: str,
    notes: list[str],
    *,
    expected: Collection[str] = (),
    page: str | None = None,
    sheet: str | None = None,
    merit: Callable[[Grid], float] = lambda grid: len(grid.rows),
) -> Grid:
    """The table in a file's contents.

    Of a workbook it is `sheet`, else the first sheet of the highest `merit`.
    """
    if not is_workbook(data):
        text = decode(data, file, notes, page or shared_code_page([data]))
        return text_grid(text, file, limit, expected)
    book = Workbook(data, file, limit)
    if sheet is not None:
        return book.grid(find_sheet(book, sheet) or _no_sheet(book, sheet), limit)
    grids = [grid for name in book.sheets if (grid := book.grid(name, limit)).rows]
    best = max(grids, key=merit, default=Grid(file, [], []))
    if len(grids) > 1:
        notes.append(f"{best.file}: this sheet is read, and the others are not.")
    return best


def find_sheet(book: Workbook, name: str) -> str | None:
    """The sheet of this name in any letter case, with or without a file's suffix."""
    spellings = [keyword(name) + suffix for suffix in ("", "csv", "toml")]
    found = (sheet for key in spellings for sheet in book.sheets if keyword(sheet) == key)
    return name if name in book.sheets else next(found, None)


def _no_sheet(book: Workbook, name: str) -> str:
    raise InputError(Issue(f"there is no sheet '{name}'", suggest(name, book.sheets), book.file))
