"""Changing a case folder, with the user's comments and other columns left in its files."""

import codecs
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import pandas as pd

from ..builtin import builtin_folders
from ..case import Case, written_tables
from ..errors import InputError, Issue
from ..io.atomic import new_folder
from ..io.edit import edited_toml, set_cell, typed_rows
from ..io.files import find_files
from ..io.grid import Grid, text_grid
from ..io.inputs import reading_to_edit
from ..io.layout import below, free_header, without_remarks
from ..io.parts import TABLES, Parts, read_parts
from ..io.profiles import parse_profiles
from ..io.reader import locate_case
from ..io.tables import header_row, parse_table
from ..io.text import decode, read_bytes
from ..io.toml import parse_toml
from ..io.write import write_csv, write_settings
from ..names import guarded
from ..schema import SETTINGS_FILE
from ..settings.parse import parse_settings, settings_document

_FEWEST_DAYS = 364
"""Fewer repeats than a year has days mean another step, at which old rows no longer line up."""


@dataclass(frozen=True)
class CaseEditor:
    """Writes the changed files of the case in `folder` to `scratch`.

    Each edit is read back. Where it does not give what was meant, the file is written afresh, and
    the old one is kept beside it.
    """

    folder: Path
    parts: Parts
    """As they were read."""
    scratch: Path
    notes: list[str]

    def profiles(self, profiles: pd.DataFrame, changed: list[str]) -> None:
        """Set the columns `changed`, of all the `profiles` that the case is to have."""

        def edit(text: str) -> str | None:
            text = _with_series(text, self.parts.grids["profiles"], profiles, changed)
            found = _read_back(text, "profiles", parse_profiles)
            return text if found.sort_index(axis=1).equals(profiles.sort_index(axis=1)) else None

        self._table("profiles", edit, profiles)

    def loads(self, old: Case, new: Case) -> None:
        """Set the profile that each load follows."""
        grid, names = self.parts.grids["loads"], new.loads["profile"].tolist()

        def edit(text: str) -> str | None:
            rows, at = typed_rows(text, grid.separator), header_row(TABLES["loads"], grid)[1]
            for line, was, now in zip(old.loads.index, old.loads["profile"], names, strict=True):
                if was != now:
                    set_cell(rows[line], at["profile"], now, grid.separator)
            text = "".join(f"{grid.separator.join(row)}\n" for row in rows.values())
            found = _read_back(text, "loads", partial(parse_table, TABLES["loads"]))
            return text if found["profile"].tolist() == names else None

        if old.loads["profile"].tolist() != names:
            self._table("loads", edit, written_tables(new)["loads"])

    def settings(self, old: Case, new: Case) -> None:
        """Change, add and remove keys of case.toml."""

        def edit(text: str) -> str | None:
            text = edited_toml(text, *map(settings_document, (old.settings, new.settings)))
            document = parse_toml(text, SETTINGS_FILE)
            return text if parse_settings(document, SETTINGS_FILE) == new.settings else None

        file = self.folder / self.parts.files[SETTINGS_FILE]
        if not self._edited(file, edit):
            write_settings(new.settings, self.scratch / file.name)
            self._keep(file)

    def _table(self, name: str, edit: Callable[[str], str | None], whole: pd.DataFrame) -> None:
        file, grid = next(iter(find_files(self.folder, name)), None), self.parts.grids.get(name)
        filled = grid is not None and bool(grid.rows)
        if file and grid and filled and grid.separator and self._edited(file, edit):
            return
        written = file.name if file and file.suffix.lower() == ".csv" else f"{name}.csv"
        write_csv(whole, self.scratch / written)
        if file and file.name != written:
            self.notes.append(f"{file.name} is unchanged; the case now reads {written} instead.")
        elif file and filled:
            self._keep(file)

    def _edited(self, file: Path, edit: Callable[[str], str | None]) -> bool:
        data, text = read_bytes(file), None
        with suppress(InputError):
            text = edit(decode(data, file.name, [], self.parts.code_page))
        if text is None:
            return False
        text = text.replace("\n", "\r\n") if b"\r\n" in data else text
        # Excel takes a file for UTF-8 only if it starts with the mark.
        marked = data.startswith(codecs.BOM_UTF8) or (file.suffix != ".toml" and not text.isascii())
        (self.scratch / file.name).write_bytes(text.encode("utf-8-sig" if marked else "utf-8"))
        shutil.copymode(file, self.scratch / file.name)
        return True

    def _keep(self, file: Path) -> None:
        names = (f"{file.name}.old{n if n > 1 else ''}" for n in count(1))
        name = next(name for name in names if not (self.folder / name).exists())
        shutil.copy2(file, self.scratch / name)
        self.notes.append(f"{file.name} had to be written afresh; the old one is kept as {name}.")


def editable_folder(name: str) -> Path:
    """The folder of a case that may be changed in place."""
    folder = locate_case(name)
    if folder.is_file() or folder in builtin_folders().values():
        what = "a workbook" if folder.is_file() else "a built-in case"
        raise InputError(Issue(f"{what} is not changed in place", "Name a copy with --out.", name))
    return folder


def rewrite_settings(folder: Path, old: Case, new: Case, notes: list[str]) -> None:
    """Change the case.toml of the case `old` in `folder`, whole or not at all."""
    with new_folder(folder, overwrite=True) as scratch, reading_to_edit():
        CaseEditor(folder, read_parts(folder), scratch, notes).settings(old, new)


def _read_back(
    text: str, table: str, parse: Callable[[Grid, list[Issue], list[str]], pd.DataFrame]
) -> pd.DataFrame:
    expected, issues = [column.name for column in TABLES[table].columns], list[Issue]()
    frame = parse(text_grid(text, table, TABLES[table].limit, expected), issues, [])
    if issues:
        raise InputError(*issues)
    return frame


def _with_series(text: str, grid: Grid, profiles: pd.DataFrame, changed: list[str]) -> str:
    """A day's rows are repeated, whole, where the profiles have become a year."""
    header, start = free_header(grid)
    body = without_remarks(below(grid, start, [], header), (), [])
    names = [grid.text(cell) for cell in grid.rows[header]]
    cells = (cell for row in body.rows for cell in row)
    commas = grid.separator != "," and any(
        "," in str(cell) and str(cell).replace(",", "").strip().isdigit() for cell in cells
    )
    separator, rows = grid.separator, typed_rows(text, grid.separator)
    if len(names) == 1 and separator == "\t":  # what one column of decimal commas is read with
        separator = ";"
    data = [rows[line] for line in body.lines]
    repeats = len(profiles) // max(1, len(data))
    if repeats * len(data) != len(profiles) or 1 < repeats < _FEWEST_DAYS:
        return text
    more = [[*row] for _ in range(repeats - 1) for row in data]
    width = max(len(row) for row in (rows[grid.lines[header]], *data))
    for name in changed:
        if name in names:
            at = names.index(name)
        else:
            at, width = width, width + 1
            set_cell(rows[grid.lines[header]], at, guarded(name), separator)
        for row, value in zip((*data, *more), profiles[name].tolist(), strict=True):
            set_cell(row, at, repr(value).replace(".", "," if commas else "."), separator)
    lines = []
    for line, row in rows.items():
        lines += [row, *more] if line == body.lines[-1] else [row]
    return "".join(f"{separator.join(row)}\n" for row in lines)
