"""Adding series to the profiles of a case, which may lack them and so not be valid yet."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..case import Case, rows_step_h
from ..errors import InputError, Issue
from ..io.atomic import new_folder
from ..io.copy import copy_case
from ..io.grid import Grid, frame_grid
from ..io.inputs import reading_to_edit
from ..io.parts import Parts, read_parts
from ..io.profiles import parse_profiles
from ..io.reader import case_from_parts, case_parts, locate_case
from ..settings.parse import overridden, sound_part
from .in_place import CaseEditor, editable_folder
from .scaling import merged

STAND_INS = {"load": "assumed-load", "pv": "assumed-sun", "wind": "assumed-wind"}
"""The models that an imported feeder has, by the name of the series that takes their place."""


def with_profiles(
    parts: Parts, new: pd.DataFrame, step_h: float, overwrite: bool, notes: list[str]
) -> tuple[Parts, pd.DataFrame]:
    """The parts of the case with the series added, and all its profiles."""
    issues = [issue for issue in parts.issues if "profiles" in parts.unread]
    old = parse_profiles(parts.grids.get("profiles", Grid("profiles.csv", [], [])), issues, notes)
    settings = sound_part(parts.document)
    for name in new:
        if name in settings.weather:
            fix = "Choose another name with --series, or remove that model."
            issues.append(Issue(f"'{name}' is a model under [weather]", fix, "case.toml"))
        elif name in old and not overwrite:
            fix = "Choose another name with --series, or pass --force (overwrite=True in Python)."
            issues.append(Issue(f"the case has a series '{name}' already", fix, "profiles.csv"))
    if issues:
        raise InputError(*issues)
    if replaced := [name for name in new if name in old]:
        notes.append(f"The case's series {', '.join(replaced)} gave way to the new.")
    kept = old.drop(columns=replaced) if len(replaced) < old.shape[1] else pd.DataFrame()
    old_step_h = settings.profile_step_h or (rows_step_h(len(kept)) if len(kept) else step_h)
    profiles = merged(kept, 1.0 if math.isnan(old_step_h) else old_step_h, new, step_h, notes)
    profiles = profiles[list(dict.fromkeys([*old, *new]))]
    grids = parts.grids | {"profiles": frame_grid(profiles, "profiles.csv")}
    return replace(parts, grids=grids), profiles


def without_stand_ins(case: Case, names: Iterable[str], notes: list[str]) -> Case:
    """The case with these series in the place of the assumed models that stood in for them."""
    moves = {STAND_INS[n]: n for n in names if STAND_INS.get(n, "") in case.settings.weather}
    if not moves:
        return case
    parts = case_parts(case, {"loads": case.loads.replace({"profile": moves})})
    for model, name in moves.items():
        del parts.document["weather"][model]
        notes.append(f"{name} takes the place of the model {model}, which is removed.")
    for technology in parts.document.get("technologies", {}).values():
        if technology.get("profile") in moves:
            technology["profile"] = moves[technology["profile"]]
    if "load" in moves.values() and (assumed := case.settings.provenance.assumed):
        kept = [line for line in assumed if not line.startswith("Profile of ")]
        parts.document["provenance"]["assumed"] = kept
    return case_from_parts(parts)


def add_in_place(
    name: str, new: pd.DataFrame, step_h: float, overwrite: bool, notes: list[str]
) -> Path:
    """Add the series to a case folder. Only the cells and keys that change are written."""
    folder = editable_folder(name)
    with reading_to_edit():
        before = read_parts(folder)
    parts, profiles = with_profiles(before, new, step_h, overwrite, notes)
    with new_folder(folder, overwrite=True) as scratch, reading_to_edit():
        editor = CaseEditor(folder, before, scratch, notes)
        editor.profiles(profiles, list(new))
        try:
            old = case_from_parts(parts)
            case = without_stand_ins(old, new, notes)
        except InputError as error:
            notes.append(f"The case is not valid yet; `dgsite check` says more. {error.issues[0]}")
        else:
            notes += _unused(case, new)
            if case is not old:
                editor.loads(old, case)
                editor.settings(old, case)
    return folder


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
    case = without_stand_ins(case, new, notes)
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
