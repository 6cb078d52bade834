"""The full names behind a script's abbreviations and positions, and commands made from them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...errors import suggest
from .script import Statement, bare, parameters

Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Vocabulary:
    """The engine's names in lower case and in its own order, which decides abbreviations."""

    commands: Sequence[str]
    options: Sequence[str]
    properties: dict[str, Sequence[str]]


def vocabulary(dss: Any) -> Vocabulary:
    """Ask the engine for its commands, options and properties."""
    executive, properties = dss.Executive, {}
    dss.Text.Command("new circuit.probe")
    for kind in map(str.lower, dss.Basic.Classes()):
        with suppress(dss.DSSException):  # a control with nothing to control still has properties
            dss.Text.Command(f"new {kind}.{kind}")
        if dss.Element.Name().lower() == f"{kind}.{kind}":
            properties[kind] = [name.lower() for name in dss.Element.AllPropertyNames()]
    dss.Text.Command("clear")
    return Vocabulary(
        [executive.Command(i + 1).lower() for i in range(executive.NumCommands())],
        [executive.Option(i + 1).lower() for i in range(executive.NumOptions())],
        dict(properties),
    )


def full(word: str, known: Sequence[str], what: str, at: Statement) -> str:
    """The name that a word abbreviates."""
    word = word.lower()
    if word in known:
        return word
    for name in known:
        if word and name.startswith(word):
            return name
    fix = suggest(word[:40], known, "Correct it, or start the line with ! to make it a comment.")
    raise at.refuse(f"'{word[:40]}' is no OpenDSS {what}", fix)


def named(pairs: Pairs, known: Sequence[str], what: str, at: Statement) -> Pairs:
    """A value with no name belongs to the name after the one before it."""
    found, position = [], -1
    for name, value in pairs:
        position = known.index(full(name, known, what, at)) if name else position + 1
        if bare(value):
            if position >= len(known):
                raise at.refuse(f"'{value[:40]}' belongs to no {what}", "Name it or remove it.")
            found.append((known[position], value))
    return found


def quoted(text: str) -> str:
    """Text as one value."""
    if re.fullmatch(r"[\w.^@+-]+", text):
        return text
    pair = next((p for p in ("[]", "()", "''", "{}") if p[1] not in text), '""')
    return pair[0] + text + pair[1]


def command_text(head: str, pairs: Pairs, at: Statement) -> str:
    """The command, if it splits again into the very same parts."""
    tail = " ".join(f"{name}={value}" if name else value for name, value in pairs if value)
    if parameters(tail) != [pair for pair in pairs if pair[1]]:
        raise at.refuse("this line's quotes do not pair up", "Correct them.")
    return f"{head} {tail}".strip()
