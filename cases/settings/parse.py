"""From a TOML document and `key=value` overrides to Settings, with issues that users can fix."""

import copy
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, Issue, suggest
from . import CASE_FORMAT, Settings
from .section import Section
from .spelling import is_section, respelled

_WRONG_SHAPE = ("tuple_type", "float_type", "too_short")
_PLAIN_WORDS = {
    "dict_type": "it should be a table",
    "model_type": "it should be a table",
    "tuple_type": "it should be a list",
    "float_parsing": "it should be a number, with a decimal point and no unit",
    "int_parsing": "it should be a whole number",
    "int_from_float": "it should be a whole number",
    "bool_parsing": "it should be true or false",
    "bool_type": "it should be true or false",
    "string_type": "it should be text, in quotes",
    "string_too_short": "it should not be empty",
}


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value` as typed after `--set`. A value that is not TOML is text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        fix = "Write key=value, such as operation.ties=false."
        raise InputError(Issue(f"'{text}' is not an assignment", fix, "--set"))
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. A number picks from a list: `events.0.duration_h`."""
    result: dict[str, Any] = respelled(document, Settings)  # which copies all that it knows
    for key, value in overrides.items():
        *path, last = key.split(".")
        node: Any = result
        try:
            for part in path:
                node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
            node[int(last) if isinstance(node, list) else last] = copy.deepcopy(value)
        except (ValueError, IndexError, TypeError, AttributeError):
            fix = "Follow the tables of case.toml; count list entries from 0: events.0.duration_h."
            raise InputError(Issue("there is no such key", fix, "--set", column=key)) from None
    return result


def parse_settings(document: Mapping[str, Any], file: str) -> Settings:
    """Validate a document, reporting every issue."""
    document = respelled(document, Settings)
    check_format(document, file)
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(*_issues(error.errors(), document, file)) from None


def check_format(document: Mapping[str, Any], file: str) -> None:
    """Refuse a case from a later release, whose other issues would mislead."""
    version = str(document.get("format"))[:9]
    if version.isdecimal() and int(version) > CASE_FORMAT:
        problem = f"case format {version} is newer than this dgsite reads ({CASE_FORMAT})"
        raise InputError(Issue(problem, "Upgrade dgsite.", file, column="format"))


def sound_part(document: Mapping[str, Any]) -> Settings:
    """What can be trusted of a bad document, so that the tables can still be checked.

    A bad source, technology, weather model or event keeps only the names that it defines.
    """
    kept: dict[str, Any] = {"format": CASE_FORMAT, "name": "unread"}

    def valid(key: str, value: Any) -> bool:
        try:
            Settings.model_validate({"format": CASE_FORMAT, "name": "unread", key: value})
        except ValidationError:
            return False
        return True

    # A battery takes any column of a table of units, so it causes no further issues.
    stand_ins = {"technologies": {"kind": "battery"}, "weather": {"model": "weights"}}
    for typed, value in respelled(document, Settings).items():
        key = next(iter(get_close_matches(typed, list(Settings.model_fields), n=1)), "")
        if key != typed and key in document:
            continue
        if key in stand_ins and isinstance(value, dict):
            value = {n: v if valid(key, {n: v}) else stand_ins[key] for n, v in value.items()}
        elif key in ("sources", "events") and isinstance(value, list) and not valid(key, value):
            value = [_names_only(key, entry) for entry in value]
        if valid(key, value):
            kept[key] = value
    return Settings.model_validate(kept)


def _names_only(key: str, entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    if key == "sources":
        return {"bus": entry.get("bus")}
    zones = entry.get("zones")
    return {"zones": {zone: {} for zone in zones} if isinstance(zones, dict) else zones}


def settings_document(settings: Settings) -> dict[str, Any]:
    """The keys that were given, as plain data."""
    return settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    """The section types that a field's annotation holds, at any depth."""
    if is_section(annotation):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_beside(path: list[str], document: Any) -> list[str]:
    sections: list[type[Section]] = [Settings]
    for part in path[:-1]:
        fields = [s.model_fields[part] for s in sections if part in s.model_fields]
        sections = [s for field in fields for s in sections_in(field.annotation)] or sections
        document = document[int(part) if isinstance(document, list) else part]
    if len(sections) > 1:
        model = document.get("model")
        sections = [s for s in sections if model in get_args(s.model_fields["model"].annotation)]
    return [name for section in sections for name in section.model_fields]


def _typed_path(detail: ErrorDetails, node: Any) -> list[str]:
    """The keys that lead to an error. Pydantic adds the names of a union's members to them."""
    path = []
    for part in detail["loc"]:
        in_list = isinstance(node, list) and isinstance(part, int) and part < len(node)
        if in_list or (isinstance(node, dict) and part in node):
            path.append(str(part))
            node = node[part]
    return [*path, str(detail["loc"][-1])] if detail["type"] == "missing" else path


def _issues(details: list[ErrorDetails], document: Mapping[str, Any], file: str) -> list[Issue]:
    """One issue for each key. Of a union's members, the one that the value's shape fits speaks."""
    found: dict[tuple[str, ...], ErrorDetails] = {}
    for detail in details:
        path = tuple(_typed_path(detail, document))
        if path not in found or found[path]["type"] in _WRONG_SHAPE:
            found[path] = detail
    holders = {path[:-1] for path in found}
    issues, meant = {}, set()
    for path, detail in found.items():
        if detail["type"] == "extra_forbidden":
            known = _keys_beside(list(path), document)
            meant |= {(*path[:-1], near) for near in get_close_matches(path[-1], known, n=1)}
            issues[path] = "unknown key", suggest(path[-1], known)
        elif not (detail["type"] in _WRONG_SHAPE and path in holders):
            issues[path] = _explained(detail, path)
    return [
        Issue(*issue, file, None, ".".join(path))
        for path, issue in issues.items()
        if not (path in meant and found[path]["type"] == "missing")
    ]


def _explained(detail: ErrorDetails, path: tuple[str, ...]) -> tuple[str, str]:
    kind, value = detail["type"], detail["input"]
    if kind == "missing":
        fix = f"Add format = {CASE_FORMAT}." if path == ("format",) else "Add it."
        return "this key is missing", fix
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = _PLAIN_WORDS.get(kind, message.replace("Tuple should", "the list should"))
    if isinstance(value, dict):
        return message, "Correct that table."
    return f"{value!r:.60} is refused: {message}", "Correct it."
