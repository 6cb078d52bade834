"""Reading a case: all issues are gathered and reported at once."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..builtin import builtin_folders
from ..case import Case, Seal, fingerprint, held_tables, remade, stored_digest, written_tables
from ..circuit import stamped
from ..errors import InputError, Issue, suggest
from ..matching import matched_case
from ..schema import CASE_TABLES, SETTINGS_FILE
from ..settings import CASE_FORMAT, Settings
from ..settings.parse import check_format, overridden, parse_settings, settings_document, sound_part
from ..settings.section import Section
from ..validation import case_issues, case_notes
from .grid import Grid, frame_grid
from .parts import TABLES, Parts, settings_file
from .profiles import parse_profiles
from .tables import MISSING_COLUMN, parse_table

TABLE_NAMES = tuple(TABLES)


def validated(case: Case) -> Case:
    """The case itself, or if it was edited in place, the case that its contents now make."""
    now, kept = fingerprint(case), vars(case)
    if now == case.seal.fingerprint:
        return case
    if kept.get("_edit", ("",))[0] != now:
        kept["_edit"] = now, changed_case(case, {}, {})
    return kept["_edit"][1]  # type: ignore[no-any-return]


def case_digest(case: Case) -> str:
    """A hash of the present contents, valid or not."""
    with suppress(InputError):
        case = validated(case)
        case.seal.digest = case.seal.digest or stored_digest(case)
        return case.seal.digest
    return fingerprint(case)


def case_from_frames(document: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Case:
    """A case from the contents of case.toml and data frames named as its tables."""
    return case_from_parts(_frame_parts({"format": CASE_FORMAT, **document}, tables))


def with_circuit(case: Case, script: str, delta_kv: Mapping[str, float]) -> Case:
    """A valid case with a copy of the circuit that it was made from."""
    made = remade(Case, case, circuit=stamped(script, case, delta_kv))
    return remade(Case, made, replace(case.seal, fingerprint=fingerprint(made), digest=""))


def changed_case(
    case: Case, overrides: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Case:
    """A validated copy with other settings or tables."""
    changed = case_from_parts(case_parts(case, tables), overrides)
    changed.study_inputs.update(case.study_inputs)
    return changed


def case_parts(case: Case, tables: Mapping[str, pd.DataFrame] | None = None) -> Parts:
    """A case taken apart again, with other tables in the place of its own."""
    if case.edited:
        document, kept = _held_settings(case.settings), held_tables(case)
    else:
        document, kept = settings_document(case.settings), written_tables(case)
    parts = _frame_parts(document, kept | dict(tables or {}))
    notes = [note for note in case.notes if note not in case.seal.notes]
    return replace(parts, circuit=case.circuit, path=case.path, inputs=case.inputs, notes=notes)


def case_from_parts(parts: Parts, overrides: Mapping[str, Any] | None = None) -> Case:
    """Parse and check the settings and cells of a case, whatever held them."""
    parts = replace(parts, issues=[*parts.issues], notes=[*parts.notes], unread={*parts.unread})
    settings = _settings(parts, overrides or {})
    case = Case(settings, **_tables(parts), path=parts.path, circuit=parts.circuit)
    case = matched_case(case, parts.notes)
    known = {(issue.file, issue.row, issue.column) for issue in parts.issues}
    for issue in case_issues(case, parts.unread):
        # A cell that could not be read counts as empty, which is no second issue.
        if (parts.files.get(issue.file, issue.file), issue.row, issue.column) not in known:
            parts.issues.append(issue)
    if parts.issues:
        raise InputError(*(_placed(issue, parts, overrides or ()) for issue in parts.issues))
    seal = Seal(fingerprint(case), tuple(case_notes(case)), case.network)
    notes = [note for note in parts.notes if note not in seal.notes]
    return remade(Case, case, seal, notes=(*notes, *seal.notes), inputs=parts.inputs)


def locate_case(name: str | Path) -> Path:
    """The folder or workbook that a name stands for."""
    path, builtins = Path(name), builtin_folders()
    folder = path.parent if path.name.lower() == SETTINGS_FILE else path
    if settings_file(folder):
        return folder
    # os.path, because Path raises on a name that is too long or may not be looked at.
    is_file, exists = os.path.isfile(path), os.path.exists(path)  # noqa: PTH110, PTH113
    if is_file and path.suffix.lower() in (".xlsx", ".xlsm", ".xls"):
        return path
    if str(name) in builtins:
        return builtins[str(name)]
    if exists:
        fix = (
            "Give a folder that holds case.toml, or an .xlsx workbook; "
            "`dgsite import` makes a case from other formats."
        )
        if settings_file(path / "case"):
            fix = f"The case of this result is {path / 'case'}."
        raise InputError(Issue("this is not a case", fix, str(name)))
    fix = suggest(str(name), builtins, "`dgsite cases` lists the built-in ones.")
    raise InputError(Issue("there is no such case", fix, str(name)))


def _held_settings(value: Any) -> Any:
    """Settings as a document, with whatever was put into their dicts, given or default."""
    if isinstance(value, Section):
        held = {key: _held_settings(item) for key, item in value if item is not None}
        given = value.model_fields_set
        return {k: v for k, v in held.items() if k in given or (v and isinstance(v, dict))}
    if isinstance(value, Mapping):
        return {key: _held_settings(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_held_settings(item) for item in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _frame_parts(document: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> Parts:
    for name in tables:
        if name not in TABLE_NAMES:
            raise InputError(Issue(f"there is no table '{name}'", suggest(name, TABLE_NAMES)))
    return Parts(document, {name: frame_grid(t, f"{name}.csv") for name, t in tables.items()})


def _settings(parts: Parts, overrides: Mapping[str, Any]) -> Settings:
    """The settings, or as much of them as is sound."""
    if SETTINGS_FILE in parts.unread:
        return sound_part({})
    document = overridden(parts.document, overrides)
    check_format(document, parts.files.get(SETTINGS_FILE, SETTINGS_FILE))
    try:
        return parse_settings(document, SETTINGS_FILE)
    except InputError as error:
        parts.issues += error.issues
    sound = sound_part(document)
    lost = {issue.column.partition(".")[0] for issue in parts.issues if issue.file == SETTINGS_FILE}
    parts.unread |= lost - sound.model_fields_set if document else {SETTINGS_FILE}
    return sound


def _tables(parts: Parts) -> dict[str, Any]:
    parsers = {table.name: partial(parse_table, table) for table in CASE_TABLES}
    tables = {}
    for name, parse in {**parsers, "profiles": partial(parse_profiles)}.items():
        empty, before = Grid(f"{name}.csv", [], []), len(parts.issues)
        with parts.reading(name):
            tables[name] = parse(parts.grids.get(name, empty), parts.issues, parts.notes)
        if name not in tables:
            tables[name] = parse(empty, [], [])
        if any(issue.problem == MISSING_COLUMN for issue in parts.issues[before:]):
            parts.unread.add(name)
    return tables


def _placed(issue: Issue, parts: Parts, overrides: Collection[str]) -> Issue:
    """An issue under the name that the user knows its file by, with the row of a key."""
    if issue.file != SETTINGS_FILE or issue.row:
        return replace(issue, file=parts.files.get(issue.file, issue.file))
    key = issue.column
    if any(f"{key}.".startswith(f"{o}.") or o.startswith(f"{key}.") for o in overrides):
        return replace(issue, file="--set")
    while key and key not in parts.key_rows:
        key = key.rpartition(".")[0]
    return replace(issue, file=parts.files.get(issue.file, issue.file), row=parts.key_rows.get(key))
