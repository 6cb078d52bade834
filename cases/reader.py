"""Reading a case: all faults are gathered and reported at once."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cases.builtin import builtin_folders
from cases.case import Case
from cases.errors import Fault, InputError, suggest
from cases.io.grid import Grid, frame_grid, read_grid, read_text
from cases.io.tables import parse_profiles, parse_table
from cases.schema import CASE_TABLES
from cases.settings import CASE_FORMAT, Settings
from cases.settings.parse import overridden, parse_settings, parse_toml, settings_document
from cases.validation import SETTINGS_FILE, check_references, check_tables, unreached_note

TABLE_NAMES = (*(table.name for table in CASE_TABLES), "profiles")


def load_case(case: str | Path | Case, overrides: Mapping[str, Any] | None = None) -> Case:
    """Read and validate a case.

    Args:
        case: A built-in name, a case folder or a workbook. A case on disk wins over a
            built-in of the same name.
        overrides: Dotted keys of case.toml with new values: `{"operation.ties": False}`.

    Raises:
        InputError: With every fault found, each with its file, row and mend.
    """
    if isinstance(case, Case):
        return case.replace(overrides) if overrides else case
    folder = _locate(Path(case))
    document = parse_toml(read_text(folder / SETTINGS_FILE), SETTINGS_FILE)
    files = {name: folder / f"{name}.csv" for name in TABLE_NAMES}
    grids = {name: read_grid(file) for name, file in files.items() if file.exists()}
    return case_from_grids(overridden(document, overrides or {}), grids, folder)


def build_case(document: Mapping[str, Any], **tables: pd.DataFrame) -> Case:
    """A validated case from the contents of case.toml and data frames named as its tables."""
    for name in tables:
        if name not in TABLE_NAMES:
            raise InputError(Fault(f"there is no table '{name}'", suggest(name, TABLE_NAMES)))
    grids = {name: frame_grid(frame, f"{name}.csv") for name, frame in tables.items()}
    return case_from_grids({"format": CASE_FORMAT, **document}, grids)


def changed_case(
    case: Case, overrides: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Case:
    """See `Case.replace`."""
    document = overridden(settings_document(case.settings), overrides)
    kept = {name: getattr(case, name) for name in TABLE_NAMES}
    return replace(build_case(document, **{**kept, **tables}), notes=case.notes, path=case.path)


def case_from_grids(
    document: Mapping[str, Any], grids: Mapping[str, Grid], path: Path | None = None
) -> Case:
    """Parse and check the cells of a case, whatever held them."""
    faults: list[Fault] = []
    notes: list[str] = []
    settings = None
    try:
        settings = parse_settings(document, SETTINGS_FILE)
    except InputError as error:
        faults += error.faults
    grids = {name: grids.get(name, Grid(f"{name}.csv", [], [])) for name in TABLE_NAMES}
    tables = {t.name: parse_table(t, grids[t.name], faults, notes) for t in CASE_TABLES}
    tables["profiles"] = parse_profiles(grids["profiles"], faults, notes)
    case = Case(settings or Settings(format=CASE_FORMAT, name="unread"), **tables, path=path)
    unread = {(fault.file, fault.row, fault.column) for fault in faults}
    across = [*check_tables(case), *(check_references(case) if settings else ())]
    faults += [fault for fault in across if (fault.file, fault.row, fault.column) not in unread]
    if faults:
        raise InputError(*faults)
    return replace(case, notes=(*notes, *unreached_note(case)))


def _locate(path: Path) -> Path:
    folder = path.parent if path.name == SETTINGS_FILE else path
    builtins = builtin_folders()
    if (folder / SETTINGS_FILE).is_file():
        return folder
    if str(path) in builtins:
        return builtins[str(path)]
    if path.exists():
        mend = "Give a folder that holds case.toml; `dgsite import` makes one from other formats."
        raise InputError(Fault("this is not a case", mend, str(path)))
    mend = suggest(str(path), builtins, "`dgsite cases` lists the built-in ones.")
    raise InputError(Fault("there is no such case", mend, str(path)))
