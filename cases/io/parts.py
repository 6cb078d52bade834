"""The unchecked contents of a case, from a folder or a workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..circuit import CIRCUIT_FILE, CIRCUIT_SHEET
from ..errors import InputError, Issue
from ..schema import CASE_TABLES, PROFILES, SETTINGS_FILE
from .files import TABLE_SUFFIXES, find_files, find_sheet, folder_files, table_grid
from .grid import Grid
from .inputs import Inputs, guarding, real_path, record_read
from .scratch import clear_dead
from .settings_sheet import SETTINGS_SHEET, sheet_document
from .sheets import Workbook
from .tables import best_sheet
from .text import decode, read_bytes, read_text, shared_code_page
from .toml import key_rows, parse_toml

TABLES = {table.name: table for table in (*CASE_TABLES, PROFILES)}


@dataclass
class Parts:
    """Settings and cells. A part that could not be read is in `unread`, and `issues` says why."""

    document: dict[str, Any] = field(default_factory=dict)
    grids: dict[str, Grid] = field(default_factory=dict)
    circuit: str = ""
    path: Path | None = None
    inputs: Inputs = frozenset()
    code_page: str | None = None
    files: dict[str, str] = field(default_factory=dict)
    """What the user calls each part, by its usual file name."""
    key_rows: dict[str, int] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)
    issues: list[Issue] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Keep the issues of one part, and go on to the next."""
        try:
            yield
        except InputError as error:
            self.issues += error.issues
            self.unread.add(name)


def settings_file(folder: Path) -> Path | None:
    """The case.toml of a folder, if it is a case."""
    return next(iter(find_files(folder, "case", [".toml"])), None)


def read_parts(path: Path) -> Parts:
    """Read a case folder or a workbook."""
    for home in (real_path(path).parent, path):  # a result's folder holds its case
        clear_dead(home)
    settings = settings_file(path)
    with guarding() as read:
        record_read(path)
        parts = _folder(path, settings) if settings else _workbook(path)
    parts.inputs = frozenset(read)
    parts.files |= {f"{name}.csv": grid.file for name, grid in parts.grids.items()}
    return parts


def open_workbook(path: Path) -> Workbook:
    """A workbook that may hold a case."""
    return Workbook(read_bytes(path), path.name, "buses")


def _folder(folder: Path, settings: Path) -> Parts:
    parts = Parts(path=folder, files={SETTINGS_FILE: settings.name})
    files = {SETTINGS_FILE: settings}
    for name in TABLES:
        if found := find_files(folder, name):
            files[name] = found[0]
            parts.notes += [f"{f.name} is not used, since {found[0].name} is." for f in found[1:]]
    others = [file for file in folder_files(folder) if file.suffix.lower() in TABLE_SUFFIXES]
    parts.notes += _misnamed({file.stem: file.name for file in others}, set(files), ".csv")
    contents = {}
    for name, file in files.items():
        with parts.reading(name):
            contents[name] = read_bytes(file)
    parts.code_page = page = shared_code_page(contents.values())
    for name, data in contents.items():
        file_name = files[name].name
        with parts.reading(name):
            if name == SETTINGS_FILE:
                text = decode(data, file_name, parts.notes, page)
                parts.document, parts.key_rows = parse_toml(text, file_name), key_rows(text)
                continue
            table = TABLES[name]
            parts.grids[name] = table_grid(
                data,
                file_name,
                table.limit,
                parts.notes,
                expected=[column.name for column in table.columns],
                page=page,
                merit=best_sheet(table),
            )
    for file in find_files(folder, CIRCUIT_FILE, [""])[:1]:
        with parts.reading(CIRCUIT_FILE):
            parts.circuit = read_text(file)
    return parts


def _workbook(path: Path) -> Parts:
    book = open_workbook(path)
    settings = find_sheet(book, SETTINGS_SHEET)
    if settings is None:
        problem = f"this workbook is not a case: it has no sheet '{SETTINGS_SHEET}'"
        fix = "`dgsite init worked example.xlsx` writes one to start from."
        raise InputError(Issue(problem, fix, path.name))
    parts = Parts(path=path, files={f"{n}.csv": f"{path.name}, sheet {n}" for n in TABLES})
    parts.files[SETTINGS_FILE] = f"{path.name}, sheet {settings}"
    with parts.reading(SETTINGS_FILE):
        parts.document, parts.key_rows = sheet_document(book.grid(settings, "buses"))
    sheets = {name: sheet for name in TABLES if (sheet := find_sheet(book, name))}
    for name, sheet in sheets.items():
        with parts.reading(name):
            parts.grids[name] = book.grid(sheet, TABLES[name].limit)
    if sheet := find_sheet(book, CIRCUIT_SHEET):
        with parts.reading(CIRCUIT_FILE):
            rows = book.grid(sheet, "rows of readings").rows[1:]
            parts.circuit = "".join(f"{row[0]}\n" for row in rows)
    parts.notes += _misnamed({sheet: f"Sheet {sheet}" for sheet in book.sheets}, set(sheets), "")
    return parts


def _misnamed(labels: dict[str, str], found: set[str], suffix: str) -> list[str]:
    """Notes on the files or sheets whose names are close to that of an absent table."""
    absent = [name for name in TABLES if name not in found]
    return [
        f"{label} is not used. Did you mean {near}{suffix}?"
        for stem, label in labels.items()
        for near in get_close_matches(stem.lower().removesuffix(".csv"), absent, n=1, cutoff=0.8)
    ]
