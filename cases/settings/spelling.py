"""A document as people type it, brought to the spelling and shapes that Settings expects."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from ..names import ascii_digits, clean_name, keyword
from .section import Section


def alternatives(annotation: Any) -> Iterator[Any]:
    """The types that an annotation allows, without their constraints."""
    if get_origin(annotation) is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for argument in get_args(annotation):
            yield from alternatives(argument)
    else:
        yield annotation


def is_section(kind: Any) -> bool:
    """Whether a type is a table of case.toml."""
    return isinstance(kind, type) and issubclass(kind, Section)


def respelled(value: Any, *annotations: Any) -> Any:
    """`value` with known keys and choices in their own case, and names as tables keep them.

    Also turns what a sheet cannot hold into lists: numbered entries and `[1, 2]` as text.
    Whatever does not fit is left for validation to report.
    """
    kinds = [kind for annotation in annotations for kind in alternatives(annotation)]
    items = [get_args(kind)[0] for kind in kinds if get_origin(kind) is tuple]
    if isinstance(value, Mapping):
        value = {clean_name(str(key)): item for key, item in value.items()}
        if not items:
            return _table(value, kinds)
        if value and all(key.isdecimal() and len(key) < 9 for key in value):
            value = [value[key] for key in sorted(value, key=int)]
        elif any(map(is_section, items)):
            value = [value]  # [sources] for [[sources]]
    if isinstance(value, list | tuple):
        return [respelled(item, *items) for item in value] if items else value
    if isinstance(value, bool):
        # As text it is refused, where pydantic would take true for the whole number 1.
        return str(value).lower() if int in kinds else value
    return _text(clean_name(value), kinds, items) if isinstance(value, str) else value


def _table(table: dict[str, Any], kinds: list[Any]) -> dict[str, Any]:
    if named := [get_args(kind)[1] for kind in kinds if get_origin(kind) is dict]:
        return {name: respelled(item, *named) for name, item in table.items()}
    fields: dict[str, list[Any]] = {}
    for section in filter(is_section, kinds):
        for name, field in section.model_fields.items():
            fields.setdefault(name, []).append(field.annotation)
    result: dict[str, Any] = {}
    for key, item in table.items():
        name = key if key in fields else _known(key, fields)
        name = key if name in table or name in result else name
        result[name] = respelled(item, *fields[name]) if name in fields else item
    return result


def _text(text: str, kinds: list[Any], items: list[Any]) -> Any:
    if choices := [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]:
        return _known(text, choices)
    if str in kinds:
        return text
    if text.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return respelled(tomllib.loads(f"value = {text}")["value"], *kinds)
    if any(str in alternatives(item) for item in items):
        return [text]
    return ascii_digits(text)


def _known(word: str, known: Iterable[str]) -> str:
    wanted = keyword(word)
    return next((name for name in known if keyword(name) == wanted), word)
