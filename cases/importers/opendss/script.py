"""OpenDSS scripts as statements, and the files that they name."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, Issue
from ...io.text import read_text

_QUOTED = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^]]*]?|\{[^}]*}?"""
_VALUE = rf"(?>{_QUOTED}|(?:[^\s,=!/]|/(?!/))+)"
_PARAMETER = re.compile(rf"\s*(?:({_VALUE})\s*=\s*)?({_VALUE}|)\s*,?")
_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@dataclass(frozen=True)
class Statement:
    """One line: pairs of a name, empty for a positional one, and a value with its quotes."""

    path: Path
    line: int
    parameters: list[tuple[str, str]]

    def refuse(self, problem: str, fix: str) -> InputError:
        """An error that points at this line."""
        return InputError(Issue(problem, fix, self.path.name, self.line))


def statements(path: Path) -> Iterator[Statement]:
    """The lines of one file that say something."""
    commented = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        commented = commented or line.lstrip().startswith("/*")
        if commented:
            commented = "*/" not in line
        elif found := parameters(re.sub(r"^\s*~", "~ ", line)):
            yield Statement(path, number, found)


def parameters(text: str) -> list[tuple[str, str]]:
    """Split a line as OpenDSS does. A quote left open is closed at the end of the line."""
    text, found, at = _CONTROL.sub(" ", text).rstrip(), [], 0
    while (match := _PARAMETER.match(text, at)) and match.end() > at and match[0].strip():
        name, value, at = match[1] or "", match[2], match.end()
        closer = _CLOSERS.get(value[:1], "")
        if closer and (len(value) == 1 or not value.endswith(closer)):
            value += closer
        found.append((bare(name).lower(), value))
    return found


def bare(value: str) -> str:
    """A value without its quotes."""
    return value[1:-1].strip() if value[:1] in _CLOSERS else value


def find(folder: Path, name: str) -> Path | None:
    """The file or folder that a script names, in any letter case and with either slash."""
    given = Path(name.replace("\\", "/"))
    path = Path(given.anchor) if given.is_absolute() else folder
    try:
        for part in given.parts[bool(given.is_absolute()) :]:
            if not (path / part).exists():
                alike = sorted(
                    p.name for p in path.iterdir() if p.name.casefold() == part.casefold()
                )
                if not alike:
                    return None
                part = alike[0]
            path /= part
    except (OSError, ValueError):
        return None
    return path


def coordinates(path: Path) -> dict[str, tuple[float, float]]:
    """The two numbers after each bus name. Other lines are titles or comments."""
    found = {}
    for line in read_text(path).split("\n"):
        if ";" in line:  # saved by a spreadsheet that writes decimal commas
            line = line.replace(",", ".").replace(";", " ")
        try:
            name, x, y = [bare(value) for _, value in parameters(line)][:3]
            if abs(float(x)) < 1e12 and abs(float(y)) < 1e12:
                found[name.lower()] = float(x), float(y)
        except ValueError:
            continue
    return found
