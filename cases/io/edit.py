"""Changes to the text of a user's file that leave the rest of it as it was typed."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ..names import keyword
from .toml import plain_line

_STRING = r'''"""(?s:\\.|[^\\])*?"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
_WIDTH = 80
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
    """`text`, which holds the document `old`, with the keys that `new` changes, lacks or adds.

    Every comment stays. Keys are added to top-level tables only. Of a top-level list of tables,
    the entries that `new` lacks are removed, and those that it adds go to the end of the text.
    """
    pieces, table = [], list[str]()
    kept: dict[str, list[Any]] = {keyword(name): [] for name in {**old, **new}}
    entries, headers = Counter[str](), {}
    for statement, equals, comments in _statements(text):
        if equals is not None:
            path = table + _key(statement[:equals] + "= 0")
        elif statement.lstrip().startswith("["):
            path = table = _key(statement)
        else:
            path = []
        was, now, remarks = _lookup(old, path), _lookup(new, path), [f"{c}\n" for c in comments]
        top = keyword(path[0]) if path else ""
        if path and _is_tables(listed := _lookup(old, path[:1])):
            wanted = _lookup(new, path[:1]) or []
            opens = equals is None and len(path) == 1
            entries[top] += opens
            typed = [listed[entries[top] - 1]] if table else listed  # else all, inline
            stays = typed[0] in wanted if table else listed == wanted
            kept[top] += typed if stays and (opens or not table) else []
            pieces += [statement] if stays else remarks
        elif was is None or was == now or (equals is None and now is not None):
            pieces.append(statement)
            if equals is None and len(path) == 1:
                headers[top] = len(pieces) - 1
        else:
            pieces += remarks
            if now is not None:
                pieces.append(f"{statement[:equals]}= {_value(now, tall=True)}\n")
    added = []
    for name, value in new.items():
        if _is_tables(value):
            added += [_entry(name, entry) for entry in value if entry not in kept[keyword(name)]]
        elif isinstance(value, Mapping):
            lines = _assignments({k: v for k, v in value.items() if k not in old.get(name, ())})
            if keyword(name) in headers:
                pieces[headers[keyword(name)]] += lines
            elif lines:
                added.append(f"[{_bare(name)}]\n{lines}")
    text = "".join(pieces)
    return "\n".join([text.rstrip("\n") + "\n", *added]) if added else text


def _is_tables(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, Mapping) for item in value)


def _entry(name: str, entry: Mapping[str, Any]) -> str:
    tables = {key: value for key, value in entry.items() if isinstance(value, Mapping)}
    plain = _assignments({key: value for key, value in entry.items() if key not in tables})
    inner = (f"[{name}.{_bare(key)}]\n{_assignments(value)}" for key, value in tables.items())
    return "".join([f"[[{name}]]\n{plain}", *inner])


def _assignments(table: Mapping[str, Any]) -> str:
    lines = []
    for key, value in table.items():
        text = _value(value)
        if len(text) > _WIDTH and isinstance(value, list):
            items = [f"{_value(item)}," for item in value]
            across = max(1, _WIDTH // (1 + max(map(len, items))))
            rows = (" ".join(items[at : at + across]) for at in range(0, len(items), across))
            text = "[\n{}]".format("".join(f"    {row}\n" for row in rows))
        lines.append(f"{_bare(key)} = {text}\n")
    return "".join(lines)


def _bare(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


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
        return "{{ {} }}".format(", ".join(f"{_bare(k)} = {_value(v)}" for k, v in value.items()))
    if isinstance(value, list) and tall and value:
        return "[\n{}]".format("".join(f"    {_value(item)},\n" for item in value))
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
