"""From a TOML document and `key=value` overrides to Settings, with faults that users can mend."""

import copy
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cases.errors import Fault, InputError, suggest
from cases.settings import CASE_FORMAT, Settings
from cases.settings.section import Section


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """The TOML document in `text`."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        mend = "Mend that line: text goes in straight quotes, and decimals take a point."
        raise InputError(Fault(f"not valid TOML: {error}", mend, file)) from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value` as typed after `--set`. A value that is not TOML is text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        mend = "Write key=value, such as operation.ties=false."
        raise InputError(Fault(f"'{text}' is not an assignment", mend, "--set"))
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set. A number picks from a list: `events.0.duration_h`."""
    result = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        *path, last = key.split(".")
        node: Any = result
        try:
            for part in path:
                node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
            node[int(last) if isinstance(node, list) else last] = value
        except (ValueError, IndexError, TypeError, AttributeError):
            mend = "Follow the tables of case.toml; count list entries from 0: events.0.duration_h."
            raise InputError(Fault("there is no such key", mend, "--set", column=key)) from None
    return result


def parse_settings(document: Mapping[str, Any], file: str) -> Settings:
    """Validate a document, reporting every fault."""
    version = document.get("format")
    if isinstance(version, int) and version > CASE_FORMAT:
        problem = f"case format {version} is newer than this dgsite reads ({CASE_FORMAT})"
        raise InputError(Fault(problem, "Upgrade dgsite.", file, column="format"))
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(*(_fault(detail, file) for detail in error.errors())) from None


def settings_document(settings: Settings) -> dict[str, Any]:
    """The keys that were given, as plain data."""
    return settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    """The section types that a field's annotation holds, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_beside(location: tuple[int | str, ...]) -> list[str]:
    sections: list[type[Section]] = [Settings]
    for part in location[:-1]:
        fields = [s.model_fields[str(part)] for s in sections if part in s.model_fields]
        sections = [s for field in fields for s in sections_in(field.annotation)] or sections
    return [name for section in sections for name in section.model_fields]


def _fault(detail: ErrorDetails, file: str) -> Fault:
    location = detail["loc"]
    # Pydantic adds the name of a union's member to the path; users never typed it.
    key = ".".join(str(part) for part in location if "[" not in str(part))
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if detail["type"] == "extra_forbidden":
        return Fault(
            "unknown key", suggest(str(location[-1]), _keys_beside(location)), file, None, key
        )
    if detail["type"] == "missing":
        mend = f"Add format = {CASE_FORMAT}." if key == "format" else "Add it."
        return Fault("this key is missing", mend, file, None, key)
    if isinstance(detail["input"], dict):
        return Fault(message, "Correct that table.", file, None, key)
    return Fault(f"{detail['input']!r:.60} is refused: {message}", "Correct it.", file, None, key)
