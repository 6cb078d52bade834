"""Plans: the units that are added to a case."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cases.case import Case
from cases.errors import Fault, InputError
from cases.io.grid import Grid, frame_grid, read_grid
from cases.io.tables import parse_table
from cases.io.write import trimmed, write_csv
from cases.schema import PLAN, Column, Table
from cases.validation import check_units

PLAN_FORMAT = 1
_STORED = Table(
    PLAN.name,
    PLAN.meaning,
    (*PLAN.columns, Column("format", "whole", "Version of the plan format. Empty: 1.", default=1)),
    PLAN.limit,
)

PlanLike: TypeAlias = str | Path | pd.DataFrame | Sequence[Mapping[str, Any]] | None


def load_plan(case: Case, plan: PlanLike) -> pd.DataFrame:
    """A validated plan with every column of the schema and no rows of 0 kW.

    `plan` is a file, the name of a plan beside the case's tables, a data frame, a list of
    dicts, or None for no plan.
    """
    faults: list[Fault] = []
    grid = _grid(case, plan)
    frame = parse_table(_STORED, grid, faults, [])
    for row in frame.index[frame["format"] > PLAN_FORMAT][:1]:
        problem = f"this plan format is newer than this dgsite reads ({PLAN_FORMAT})"
        raise InputError(Fault(problem, "Upgrade dgsite.", grid.file, row, "format"))
    faults += check_units(case, frame, grid.file)
    years = case.settings.horizon.years
    for row in frame.index[(frame["year"] > years) & (years > 1)]:
        mend = f"Count years from 1 to {years}, or raise horizon.years."
        faults.append(Fault("this year is past the horizon", mend, grid.file, row, "year"))
    if faults:
        raise InputError(*faults)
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
    write_csv(tidy_plan(plan).assign(format=PLAN_FORMAT), path)


def _grid(case: Case, plan: PlanLike) -> Grid:
    if plan is None:
        return Grid("plan", [], [])
    if not isinstance(plan, str | Path):
        return frame_grid(pd.DataFrame(plan), "plan")
    path = Path(plan)
    if not path.is_file() and case.path and (case.path / f"{path}.csv").is_file():
        path = case.path / f"{path}.csv"
    grid = read_grid(path)
    if not grid.rows:
        raise InputError(Fault("the file is empty", "Add the header bus,technology,kw.", grid.file))
    return grid
