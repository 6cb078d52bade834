"""case.toml as a sheet: one dotted key and its value on each row."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..errors import InputError, Issue
from ..names import keyword
from .grid import HEAD_ROWS, Grid

SETTINGS_SHEET = "case"
_PART = r'"(?:[^"\\]|\\["\\])*"|[^."]+'
_DEEPEST = 12
_NO_TEXT = '""'
"""Stands for empty text, since an empty cell leaves its key unset."""


def settings_frame(document: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that `sheet_document` reads back."""
    return pd.DataFrame(list(_flattened(document, "")), columns=["key", "value"], dtype=object)


def sheet_document(grid: Grid) -> tuple[dict[str, Any], dict[str, int]]:
    """The document, with lists still as numbered entries, and the row of each dotted key."""
    heads = ([keyword(grid.text(cell)) for cell in row] for row in grid.rows[:HEAD_ROWS])
    at, names = next(((i, n) for i, n in enumerate(heads) if {"key", "value"} <= set(n)), (0, []))
    if not names:
        raise InputError(Issue("there is no header", "Name two columns key and value.", grid.file))
    document: dict[str, Any] = {}
    rows: dict[str, int] = {}
    issues = []
    cells = zip(grid.column(names.index("key")), grid.column(names.index("value")), strict=True)
    for line, (cell, value) in list(zip(grid.lines, cells, strict=True))[at + 1 :]:
        key = grid.text(cell)
        if key.startswith("#") or not grid.text(value):
            continue
        parts = [_unquoted(part.strip()) for part in re.findall(_PART, key)]
        if not 0 < len(parts) <= _DEEPEST:
            fix = "Write a dotted key, such as operation.ties."
            issues.append(Issue("this value has no usable key", fix, grid.file, line))
            continue
        node: Any = document
        for depth, part in enumerate(parts[:-1], 1):
            node = node.setdefault(part, {}) if isinstance(node, dict) else None
            rows.setdefault(".".join(parts[:depth]), line)
        if not isinstance(node, dict) or parts[-1] in node:
            issues.append(Issue("this key is set twice", "Remove one row.", grid.file, line, key))
        else:
            node[parts[-1]] = "" if value == _NO_TEXT else value
            rows[".".join(parts)] = line
    if issues:
        raise InputError(*issues)
    return document, rows


def _unquoted(part: str) -> str:
    return re.sub(r"\\(.)", r"\1", part[1:-1]) if part.startswith('"') else part


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(item, dict | str) for item in value):
        value = {str(number): item for number, item in enumerate(value)}
    if isinstance(value, Mapping) and value:
        for name, item in value.items():
            part = name if re.fullmatch(r"[\w-]+", name) else json.dumps(name, ensure_ascii=False)
            yield from _flattened(item, f"{key}.{part}" if key else part)
    elif value == "":
        yield key, _NO_TEXT
    else:
        yield key, json.dumps(value) if isinstance(value, list | Mapping) else value
