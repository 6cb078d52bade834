"""Adding series to the profiles of a case, which may lack them and so not be valid yet."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from cases.builtin import builtin_folders
from cases.case import Case, rows_step_h
from cases.errors import Fault, InputError
from cases.io.atomic import new_file
from cases.io.copy import copy_case
from cases.io.files import find_files
from cases.io.grid import Grid, frame_grid
from cases.io.parts import Parts, read_parts
from cases.io.profiles import parse_profiles
from cases.io.write import write_csv
from cases.profile_import.scaling import merged
from cases.reader import case_from_parts, locate_case
from cases.settings.parse import overridden, sound_part


def with_profiles(
    parts: Parts, new: pd.DataFrame, step_h: float, overwrite: bool, notes: list[str]
) -> tuple[Parts, pd.DataFrame]:
    """The parts of the case with the series added, and all its profiles."""
    faults = [fault for fault in parts.faults if "profiles" in parts.unread]
    old = parse_profiles(parts.grids.get("profiles", Grid("profiles.csv", [], [])), faults, notes)
    settings = sound_part(parts.document)
    for name in new:
        if name in settings.weather:
            mend = "Choose another name with --series, or remove that model."
            faults.append(Fault(f"'{name}' is a model under [weather]", mend, "case.toml"))
        elif name in old and not overwrite:
            mend = "Choose another name with --series, or pass --force (overwrite=True in Python)."
            faults.append(Fault(f"the case has a series '{name}' already", mend, "profiles.csv"))
    if faults:
        raise InputError(*faults)
    if replaced := [name for name in new if name in old]:
        notes.append(f"The case's series {', '.join(replaced)} gave way to the new.")
    kept = old.drop(columns=replaced) if len(replaced) < old.shape[1] else pd.DataFrame()
    old_step_h = settings.profile_step_h or (rows_step_h(len(kept)) if len(kept) else step_h)
    profiles = merged(kept, 1.0 if math.isnan(old_step_h) else old_step_h, new, step_h, notes)
    profiles = profiles[list(dict.fromkeys([*old, *new]))]
    grids = parts.grids | {"profiles": frame_grid(profiles, "profiles.csv")}
    return replace(parts, grids=grids), profiles


def add_in_place(
    name: str, new: pd.DataFrame, step_h: float, overwrite: bool, notes: list[str]
) -> Path:
    """Write a case folder's profiles.csv again, with the series added. Nothing else changes."""
    folder = locate_case(name)
    if folder.is_file() or folder in builtin_folders().values():
        what = "a workbook" if folder.is_file() else "a built-in case"
        raise InputError(Fault(f"{what} is not changed in place", "Name a copy with --out.", name))
    parts = read_parts(folder)
    ignored: list[str] = []
    if "profiles" in parts.grids and not overwrite:
        parse_profiles(parts.grids["profiles"], [], ignored)
    if ignored:
        problem = f"writing it again would lose what is not a series ({ignored[0].rstrip('.')})"
        raise InputError(Fault(problem, "Pass --force, or name a copy with --out.", "profiles.csv"))
    parts, profiles = with_profiles(parts, new, step_h, overwrite, notes)
    path = next(iter(find_files(folder, "profiles", [".csv"])), folder / "profiles.csv")
    with new_file(path, overwrite=True) as file:
        write_csv(profiles, file)
    try:
        notes += _unused(case_from_parts(parts), new)
    except InputError as error:
        notes.append(f"The case is not valid yet; `dgsite check` says more. {error.faults[0]}")
    return path


def add_in_copy(
    name: str,
    overrides: Mapping[str, Any],
    out: Path,
    new: pd.DataFrame,
    step_h: float,
    overwrite: bool,
    notes: list[str],
) -> Path:
    """Write a copy of a case, with its plans, that has the series."""
    parts = read_parts(locate_case(name))
    parts = replace(parts, document=overridden(parts.document, overrides))
    case = case_from_parts(with_profiles(parts, new, step_h, overwrite, notes)[0], overrides)
    copy_case(case, out, overwrite, changed=True)
    notes += _unused(case, new)
    return out


def _unused(case: Case, new: pd.DataFrame) -> Iterator[str]:
    used = {*case.loads["profile"], *(t.profile for t in case.settings.technologies.values())}
    if idle := [name for name in new if name not in used]:
        yield (
            f"Nothing uses {', '.join(idle)} yet: put the name in the column profile of "
            "loads.csv, or in a technology's profile."
        )
