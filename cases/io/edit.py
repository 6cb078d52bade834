"""Changes to the text of a user's file that leave the rest of it as it was typed."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ..names import keyword
from .toml import plain_line

_STRING = r'''"""(?s:\\.|[^\\])*?"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
_TOKEN = re.compile(rf"{_STRING}|#.*|[][{{}}=\n]")


def typed_rows(text: str, separator: str) -> dict[int, list[str]]:
    """Each row of CSV text by its first line, with the cells' quotes and spaces."""
    mark = re.escape(separator)
    cell = re.compile(rf'((?: *"(?:[^"]|"")*")?[^{mark}\n]*)({mark}|\n|\Z)')
    rows: dict[int, list[str]] = {}
    row: list[str] = []
    line = 1
    for typed, end in cell.findall(text.removesuffix("\n") + "\n")[:-1]:
        row.append(typed)
        if end != separator:
            rows[line] = row
            line, row = line + 1 + "".join(row).count("\n"), []
    return rows


def set_cell(row: list[str], at: int, text: str, separator: str) -> None:
    """Put text in one cell of a typed row."""
    row += [""] * (at + 1 - len(row))
    quoted = separator in text or '"' in text or "\n" in text
    row[at] = '"{}"'.format(text.replace('"', '""')) if quoted else text


def edited_toml(text: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """`text`, which holds the document `old`, with the keys that `new` changes or lacks.

    Every comment stays. No key is added, and lists of tables are not looked into.
    """
    pieces, table = [], list[str]()
    for statement, equals, comments in _statements(text):
        if equals is not None:
            path = table + _key(statement[:equals] + "= 0")
        elif statement.lstrip().startswith("["):
            path = table = _key(statement)
        else:
            path = []
        was, now = _lookup(old, path), _lookup(new, path)
        if was is None or was == now or (equals is None and now is not None):
            pieces.append(statement)
            continue
        pieces += [f"{comment}\n" for comment in comments]
        if now is not None:
            pieces.append(f"{statement[:equals]}= {_value(now, tall=True)}\n")
    return "".join(pieces)


def _statements(text: str) -> Iterator[tuple[str, int | None, list[str]]]:
    """The lines of each header or assignment, where its `=` stands, and its comments."""
    text = text.removesuffix("\n") + "\n"
    start, depth, equals, comments = 0, 0, None, []
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if token[0].startswith("#"):
            comments.append(token[0])
        elif token[0] == "=" and equals is None:
            equals = token.start() - start
        elif token[0] == "\n" and not depth:
            yield text[start : token.end()], equals, comments
            start, equals, comments = token.end(), None, []
    yield text[start:], None, []


def _key(line: str) -> list[str]:
    path, node = [], None
    with suppress(ValueError):
        node = tomllib.loads(plain_line(line.strip()))
    while isinstance(node, dict) and node:
        ((name, node),) = node.items()
        path.append(name)
    return path


def _lookup(node: Any, path: list[str]) -> Any:
    for part in path:
        if not isinstance(node, Mapping):
            return None
        alike = (item for key, item in node.items() if keyword(key) == keyword(part))
        node = node[part] if part in node else next(alike, None)
    return node


def _value(value: Any, tall: bool = False) -> str:
    if isinstance(value, Mapping):
        return "{{ {} }}".format(", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()))
    if isinstance(value, list) and tall and value:
        return "[\n{}]".format("".join(f"    {_value(item)},\n" for item in value))
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
