"""Plans: the units that are added to a case."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ..case import Case
from ..errors import InputError, Issue
from ..matching import matched_units, named_buses
from ..schema import PLAN, Column, Table, trimmed
from ..validation import check_units
from .files import find_files, find_sheet, folder_files
from .grid import Grid, frame_grid, text_grid
from .inputs import guarding
from .parts import TABLES, open_workbook
from .reader import validated
from .scratch import clear_dead
from .sheets import Workbook, is_workbook
from .tables import best_sheet, header_row, parse_table
from .text import decode, read_bytes, shared_code_page
from .write import write_table

PLAN_FORMAT = 1
_STORED = Table(
    PLAN.name,
    PLAN.meaning,
    (*PLAN.columns, Column("format", "whole", "Version of the plan format. Empty: 1.", default=1)),
    PLAN.limit,
)

PlanLike: TypeAlias = str | Path | pd.DataFrame | Sequence[Mapping[str, Any]] | None


def load_plan(case: Case, plan: PlanLike, notes: list[str] | None = None) -> pd.DataFrame:
    """A validated plan with every column of the schema and no rows of 0 kW.

    Args:
        plan: A CSV file, a workbook, a result folder, the name of a plan beside the case's
            tables, a data frame, a list of dicts, or None for no plan.
        notes: A list to which the reader adds what it ignored or repaired.
    """
    notes = [] if notes is None else notes
    valid = validated(case)
    with guarding() as read:
        grid = _grid(valid, plan, notes)
    case.study_inputs.update(read)
    return _checked(valid, grid, notes)


def named_plan(case: Case, name: str) -> pd.DataFrame:
    """The plan of this name in the case's own folder or workbook."""
    if (grid := _beside(case, name, [])) is None or not grid.rows:
        raise InputError(Issue("the case has no such plan", "Give a plan file.", name))
    return _checked(case, grid, [])


def _checked(case: Case, grid: Grid, notes: list[str]) -> pd.DataFrame:
    issues: list[Issue] = []
    frame = matched_units(case, parse_table(_STORED, grid, issues, notes), grid.file, notes)
    for row in frame.index[frame["format"] > PLAN_FORMAT][:1]:
        problem = f"this plan format is newer than this dgsite reads ({PLAN_FORMAT})"
        raise InputError(Issue(problem, "Upgrade dgsite.", grid.file, row, "format"))
    issues += check_units(case, frame, grid.file)
    years = case.settings.horizon.years
    for row in frame.index[(frame["year"] > years) & (years > 1)]:
        fix = f"Count years from 1 to {years}, or raise horizon.years."
        issues.append(Issue("this year is past the horizon", fix, grid.file, row, "year"))
    if issues:
        raise InputError(*issues)
    return frame[frame["kw"] > 0].drop(columns="format").reset_index(drop=True)


def tidy_plan(plan: pd.DataFrame) -> pd.DataFrame:
    """A plan as users see it: `kwh` and `year` only where they apply."""
    return trimmed(plan.reindex(columns=[column.name for column in PLAN.columns]), PLAN)


def plan_records(plan: pd.DataFrame) -> list[dict[str, Any]]:
    """A plan as JSON holds it."""
    rows = tidy_plan(plan).to_dict("records")
    return [{key: value for key, value in row.items() if pd.notna(value)} for row in rows]


def write_plan(plan: pd.DataFrame, path: Path) -> None:
    """Write a plan file, with its format version."""
    write_table(stored_plan(plan), path, PLAN.name)


def stored_plan(plan: pd.DataFrame) -> pd.DataFrame:
    """A plan as its file holds it, with the format version."""
    return tidy_plan(plan).assign(format=PLAN_FORMAT)


def _grid(case: Case, plan: PlanLike, notes: list[str]) -> Grid:
    if plan is None:
        return Grid("plan", [], [])
    if not isinstance(plan, str | Path):
        return _records_grid(plan, "plan")
    # os.path, because Path raises on a name that is too long or may not be looked at.
    if not os.path.exists(plan) and (beside := _beside(case, str(plan), notes)):  # noqa: PTH110
        return beside
    path = Path(plan)
    if path.name == "result.json":
        path = path.parent
    return _file_grid(case, _in_folder(path) if os.path.isdir(path) else path, notes)  # noqa: PTH112


def _beside(case: Case, name: str, notes: list[str]) -> Grid | None:
    """The plan of this name in the case's own folder or workbook."""
    if case.path is None or Path(name).suffix.lower() in (".csv", ".xlsx"):
        return None
    if case.path.is_file():
        book = open_workbook(case.path)
        return book.grid(sheet, PLAN.limit) if (sheet := find_sheet(book, name)) else None
    return next((_file_grid(case, file, notes) for file in find_files(case.path, name)), None)


def _in_folder(folder: Path) -> Path:
    """The plan of a result folder or a case folder."""
    clear_dead(folder)
    if found := find_files(folder, PLAN.name):
        return found[0]
    inner = [
        file for sub in folder_files(folder) if sub.name != "case" for file in folder_files(sub)
    ]
    names = [str(file) for file in inner if file.suffix == ".csv"]
    fix = f"Name one, such as {names[0]}." if names else "Give a plan file."
    raise InputError(Issue("this folder holds no single plan", fix, str(folder)))


def _file_grid(case: Case, path: Path, notes: list[str]) -> Grid:
    data = read_bytes(path)
    if is_workbook(data):
        grid = _sheet_grid(Workbook(data, path.name, "buses"))
    else:
        names = (
            "" if data.isascii() else " ".join([*named_buses(case), *case.settings.technologies])
        )
        text = decode(data, path.name, notes, shared_code_page([data], names))
        if text.lstrip().startswith(("{", "[")) and path.suffix.lower() == ".json":
            return _json_grid(text, path.name)
        grid = text_grid(text, path.name, PLAN.limit, [column.name for column in PLAN.columns])
    if not grid.rows:
        raise InputError(Issue("the file is empty", "Add the header bus,technology,kw.", grid.file))
    return grid


def _sheet_grid(book: Workbook) -> Grid:
    if sheet := find_sheet(book, PLAN.name):
        return book.grid(sheet, PLAN.limit)
    # A case's generators have a plan's columns, but they are built already.
    taken = {find_sheet(book, name) for name in TABLES} if len(book.sheets) > 1 else set()
    grids = [book.grid(sheet, PLAN.limit) for sheet in book.sheets if sheet not in taken]
    plans = [grid for grid in grids if len(header_row(PLAN, grid)[1]) >= 3]
    if len(plans) > 1 or (taken - {None} and not plans):
        problem = f"this workbook holds {len(plans) or 'no'} plans"
        raise InputError(Issue(problem, "Name the sheet to read 'plan'.", book.file))
    return max(plans or grids, key=best_sheet(PLAN), default=Grid(book.file, [], []))


def _json_grid(text: str, file: str) -> Grid:
    """A list of units, or what `--json` printed."""
    try:
        document = json.loads(text)
        return _records_grid(document["plan"] if isinstance(document, dict) else document, file)
    except (ValueError, KeyError, RecursionError):
        fix = 'Give a list of units, or an object with the key "plan".'
        raise InputError(Issue("this JSON holds no plan", fix, file)) from None


def _records_grid(plan: Any, file: str) -> Grid:
    if isinstance(plan, Sequence) and all(isinstance(unit, Mapping) for unit in plan):
        plan = pd.DataFrame(list(plan), dtype=object)
    if not isinstance(plan, pd.DataFrame):
        fix = "Give a file, a data frame, or a list of dicts with bus, technology and kw."
        if hasattr(plan, "plan"):
            fix = "Pass the result's `plan`."
        raise InputError(Issue(f"this {type(plan).__name__} is not a plan", fix, file))
    return frame_grid(plan, file)
