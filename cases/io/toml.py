"""TOML as people type it, and the line on which each key stands."""

import re
import tomllib
from collections import Counter
from itertools import accumulate
from typing import Any

from ..errors import InputError, Issue
from ..names import ascii_digits
from ..size_limits import check_size

_REPAIR_BYTES = 2_000_000
"""Each repaired line costs one more parse; this bounds their total length."""
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u3000“”„‘’−٫＝", '   """\'\'-.=')
_PART = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_KEY = rf"{_PART}(?:[ \t]*\.[ \t]*{_PART}){{0,8}}"


def parse_toml(text: str, file: str) -> dict[str, Any]:
    """The document in `text`. A line that TOML refuses is tried again in plain characters."""
    check_size("bytes of settings", len(text), file)
    lines = text.split("\n")
    for _ in range(2 + min(500, _REPAIR_BYTES // (1 + len(text)))):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            problem, _at, place = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", place)
        row = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
        plain = plain_line(lines[row - 1])
        if plain == lines[row - 1]:
            break
        lines[row - 1] = plain
    raise InputError(Issue(f"not valid TOML: {problem[:100]}", _fix(lines[row - 1]), file, row))


def key_rows(text: str) -> dict[str, int]:
    """The line of each table and key, by dotted key; entries of a list count from 0."""
    rows: dict[str, int] = {}
    entries: Counter[str] = Counter()
    table: list[str] = []
    for row, line in enumerate(text.split("\n"), 1):
        if header := re.match(rf"\s*\[(\[?)\s*({_KEY})\s*\]\]?\s*(#|$)", line):
            table, parts = [], _parts(header[2])
            for count, part in enumerate(parts, 1):
                table.append(part)
                key = ".".join(table)
                rows.setdefault(key, row)
                entries[key] += bool(header[1]) and count == len(parts)
                if entries[key]:
                    table.append(str(entries[key] - 1))
            rows.setdefault(".".join(table), row)
        elif assignment := re.match(rf"\s*({_KEY})\s*=", line):
            for key in accumulate([*table, *_parts(assignment[1])], "{}.{}".format):
                rows.setdefault(key, row)
    return rows


def _parts(key: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(_PART, key)]


def plain_line(line: str) -> str:
    """A line in the quotes, digits and words that TOML takes."""
    if line.startswith("```"):
        return ""
    line = line.translate(_TYPOGRAPHY)
    pieces = re.split(r"""("[^"]*"|'[^']*'|#.*)""", line)
    for at in range(0, len(pieces), 2):
        piece = re.sub(r"(?i)\b(true|false)\b(?!\s*=)", lambda word: word[0].lower(), pieces[at])
        # TOML takes only ASCII in a bare key.
        pieces[at] = (
            re.sub(
                r"[\w\u200c-]+(?=\s*[=.\]])",
                lambda key: key[0] if key[0].isascii() or key[0].isdecimal() else f'"{key[0]}"',
                piece[:1000],
            )
            + piece[1000:]
        )
        pieces[at] = ascii_digits(pieces[at]) if '"' not in pieces[at] else pieces[at]
    return "".join(pieces)


def _fix(line: str) -> str:
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write the number with a decimal point and no commas."
    if re.search(r"=\s*$", line):
        return "Give the key a value, or remove the line."
    if re.search(r"=\s*-?[\d.]+\s*[^\W\d]", line):
        return "Write the number with no unit, or put text in quotes."
    if "\\" in line:
        return "Put text that holds a backslash in single quotes."
    return 'Write key = value, once for each key, with text in quotes: name = "north".'
