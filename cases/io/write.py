"""Cases and tables to files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from ..case import Case, written_tables
from ..circuit import CIRCUIT_FILE, CIRCUIT_SHEET
from ..names import guarded
from ..schema import SETTINGS_FILE
from ..settings import Settings
from ..settings.parse import settings_document
from .atomic import new_file, new_folder
from .files import find_files
from .inputs import real_path
from .settings_sheet import SETTINGS_SHEET, settings_frame
from .sheets import is_workbook_name, write_sheets


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index. Text that looks like a formula gets an apostrophe."""

    def safe(value: Any) -> Any:
        return guarded(value) if isinstance(value, str) else value

    frame = frame.copy()
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            frame.isetitem(at, pd.array([*map(safe, frame.iloc[:, at])], dtype=object))
    text = frame.rename(columns=safe).to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it starts with the mark.
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def write_table(frame: pd.DataFrame, path: Path, sheet: str) -> None:
    """Write a table as CSV, or as a workbook of one sheet if `path` ends in .xlsx."""
    if is_workbook_name(path):
        write_sheets({sheet: frame}, path)
    else:
        write_csv(frame, path)


def write_settings(settings: Settings, path: Path) -> None:
    """Write a case.toml."""
    path.write_bytes(tomli_w.dumps(settings_document(settings)).encode())


def write_case(
    case: Case, path: Path, overwrite: bool = False, plans: Mapping[str, pd.DataFrame] | None = None
) -> None:
    """Write a case, and any plans beside it, as a folder, or as a workbook if it ends in .xlsx."""
    tables = written_tables(case) | dict(plans or {})
    if is_workbook_name(path):
        # Empty tables too: their headers show what may be filled in.
        with new_file(path, overwrite) as file:
            settings = settings_frame(settings_document(case.settings))
            if case.circuit:
                tables[CIRCUIT_SHEET] = pd.DataFrame({"script": case.circuit.split("\n")[:-1]})
            write_sheets({SETTINGS_SHEET: settings, **tables}, file)
        return
    with new_folder(path, overwrite, stale=[CIRCUIT_FILE]) as folder:
        if case.circuit:
            (folder / CIRCUIT_FILE).write_bytes(case.circuit.encode())
        write_settings(case.settings, folder / SETTINGS_FILE)
        for name, frame in tables.items():
            # An empty table is written only to displace one that is being overwritten.
            if len(frame) or find_files(real_path(path), name):
                write_csv(frame, folder / f"{name}.csv")
