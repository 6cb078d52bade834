"""Passes a script to the engine one rewritten statement at a time.

Only listed commands and options get through, always under their full names, so no abbreviation
or position reaches anything that writes a file, loads a library or starts a program.
"""

import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import suggest
from ...io.inputs import record_read
from ...io.text import read_text
from ...size_limits import check_size
from .script import Statement, bare, coordinates, find, parameters, statements

MAX_STATEMENTS = 2_000_000
MAX_NESTING = 50
_COMMANDS = {
    *("allocateloads", "calcvoltagebases", "clear", "close", "disable", "enable", "makebuslist"),
    *("open", "reconductor", "remove", "reprocessbuses", "setbusxy", "setkvbase"),
    "setloadandgenkv",
}
_OPTIONS = {
    *("allocationfactors", "allowduplicates", "basefrequency", "cfactors"),
    *("controlmode", "defaultbasefrequency", "earthmodel", "genmult", "loadmult"),
    *("longlinecorrection", "numallociterations", "voltagebases"),
}
_LIBRARIES = {"usermodel", "shaftmodel", "dynadll", "userdata", "shaftdata", "dynadata"}
_OUTPUTS = {"debugtrace", "memorymapping"}
_SWITCHGEAR = {"fuse", "recloser", "relay", "swtcontrol"}
_FILES = {"csvfile", "sngfile", "dblfile", "pqcsvfile", "file"}
_COUNTS = {"phases": 99, "nphases": 99, "nconds": 99, "windings": 99, "numsteps": 999, "npts": 1e7}

Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Vocabulary:
    """The engine's names in lower case and in its own order, which decides abbreviations."""

    commands: Sequence[str]
    options: Sequence[str]
    properties: dict[str, Sequence[str]]


class Guard:
    """Follows a script, and calls `run(command, statement)` for what builds the circuit."""

    def __init__(
        self, words: Vocabulary, run: Callable[[str, Statement], None], scratch: Path
    ) -> None:
        self.words, self.run, self.scratch = words, run, scratch
        self.skipped: dict[str, None] = {}
        self.missing: list[str] = []
        self.stated: dict[str, set[str]] = defaultdict(set)
        """The properties that the script set, by element; `class.*` for a whole class."""
        self.places: dict[str, tuple[float, float]] = {}
        self._variables: dict[str, str] = {}
        self._open: list[Path] = []
        self._folder, self._element = Path(), ""
        self._count = 0

    def follow(self, path: Path) -> None:
        """Go through one file and those that it names."""
        self._open.append(path.resolve())
        self._folder = path.parent
        for statement in statements(path):
            self._count += 1
            if self._count > MAX_STATEMENTS:
                problem = f"the script is past the limit of {MAX_STATEMENTS:,} statements"
                raise statement.refuse(problem, "Import one feeder at a time.")
            self._obey(statement)
        self._open.pop()

    def _obey(self, at: Statement) -> None:
        (name, word), *rest = pairs = [(n, self._expanded(v)) for n, v in at.parameters]
        if name:  # Class.name.property=value, or a property of the last element
            element, _, key = name.rpartition(".")
            return self._edit("edit", element or self._element, [(key, word), *rest], at)
        command = _full(bare(word), self.words.commands, "command", at)
        first = bare(rest[0][1]) if rest else ""
        if command in ("new", "edit", "batchedit", "select"):
            self._edit(command, first, [] if command == "select" else rest[1:], at)
        elif command in ("more", "m", "~"):
            self._edit("edit", self._element, pairs[1:], at)
        elif command in ("redirect", "compile"):
            self._redirect(rest, at, returns=command == "redirect")
        elif command in ("buscoords", "latlongcoords"):
            self._coordinates(rest, swap=command == "latlongcoords")
        elif command == "cd":
            self._folder = self._located(rest) or self._folder
        elif command == "var":
            self._variables |= {name: value for name, value in rest if name.startswith("@")}
        elif command in ("set", "solve"):
            self._set(rest, at)
            if command == "solve":
                self.run("solve", at)
        elif command in _COMMANDS or command == "clearall":
            self.run(_text(command.removesuffix("all"), rest, at), at)
            if command.startswith("clear"):
                self.stated.clear()
            elif command in ("open", "close", "enable", "disable"):
                self._element = first.lower()
        else:
            self.skipped[command] = None
        return None

    def _expanded(self, value: str) -> str:
        name, dot, nodes = bare(value).partition(".")
        known = self._variables.get(name.lower())
        return value if known is None else bare(known) + dot + nodes if dot else known

    def _located(self, pairs: Pairs, suffix: str = "") -> Path | None:
        """OpenDSS wants quotes round a name with spaces; people forget them."""
        words = [bare(value) for _, value in pairs]
        names = [" ".join(words), *words[:1]]
        tried = (find(self._folder, name + end) for name in names if name for end in ("", suffix))
        return next((path for path in tried if path and not (suffix and path.is_dir())), None)

    def _redirect(self, pairs: Pairs, at: Statement, returns: bool) -> None:
        path, folder = self._located(pairs, ".dss"), self._folder
        if path is None:
            name = " ".join(bare(value) for _, value in pairs)
            raise at.refuse(
                f"there is no file '{name}'", "Copy it beside the script, or fix the path."
            )
        if path.resolve() in self._open or len(self._open) >= MAX_NESTING:
            raise at.refuse(f"the redirects to {path.name} never end", "Remove this one.")
        self.follow(path)
        self._folder = folder if returns else path.parent

    def _coordinates(self, pairs: Pairs, swap: bool) -> None:
        if path := self._located(pairs, ".csv"):
            self.places |= {bus: xy[::-1] if swap else xy for bus, xy in coordinates(path).items()}
        else:
            self.missing += [bare(value) for _, value in pairs[:1]]

    def _set(self, pairs: Pairs, at: Statement) -> None:
        options = self.words.options
        newer = [name for name, _ in pairs if not any(o.startswith(name) for o in options)]
        self.skipped |= {f"set {name[:40]}": None for name in newer}
        for name, value in _named([p for p in pairs if p[0] not in newer], options, "option", at):
            if name == "cktmodel" and bare(value)[:1].lower() == "p":
                problem = "a positive-sequence model holds a third of each load"
                raise at.refuse(problem, "Import the multiphase model that it was made from.")
            if name in _OPTIONS:
                self.run(_text("set", [(name, value)], at), at)
            elif name == "datapath":
                self._folder = self._located([(name, value)]) or self._folder
            elif name in ("object", "element"):
                self._element = bare(value).lower()
            elif name not in ("maxiterations", "maxcontroliter"):
                self.skipped[f"set {name}"] = None

    def _edit(self, command: str, element: str, pairs: Pairs, at: Statement) -> None:
        kind, dot, name = element.lower().partition(".")
        if not dot:
            kind, name = self._element.partition(".")[0], kind
        target = f"{kind}.{name}"
        if kind == "circuit":
            kind, name = "vsource", "source"
        if kind not in self.words.properties or not name or '"' in name:
            fix = suggest(kind, self.words.properties, "Write class.name, such as Line.L1.")
            raise at.refuse(f"'{element}' is not an element that OpenDSS knows", fix)
        self._element = f"{kind}.{name}"
        whole_class = command == "batchedit" and not name.strip(".*")
        stated, kept = self.stated[f"{kind}.*" if whole_class else self._element], []
        for key, value in _named(pairs, self.words.properties[kind], f"{kind} property", at):
            saves = key == "action" and kind not in _SWITCHGEAR and bare(value)[:1].lower() != "n"
            if saves or key in _LIBRARIES or key in _OUTPUTS:
                self.skipped[f"{kind} {key}"] = None
                continue
            if key in _COUNTS and not _within(bare(value), _COUNTS[key]):
                problem = f"{key}={value} is not between 0 and {_COUNTS[key]:,.0f}"
                raise at.refuse(problem, "Correct it.")
            stated |= self.stated[f"{kind}.{bare(value).lower()}"] if key == "like" else {key}
            kept.append((key, self._with_copied_file(key, value, at)))
        if command != "select":
            self.run(
                _text(f'{command} "{target if command == "new" else self._element}"', kept, at), at
            )

    def _with_copied_file(self, key: str, value: str, at: Statement) -> str:
        if key in _FILES:
            return self._copy(key, value, at)
        if "=" not in value:
            return value
        (source, name), *options = parameters(bare(value)) or [("", "")]
        if source not in _FILES:
            return value
        options = [(k, v) for k, v in options if re.fullmatch(r"\w*", k) and v.isalnum()]
        return f"({_text(f'{source}={self._copy(source, name, at)}', options, at)})"

    def _copy(self, key: str, name: str, at: Statement) -> str:
        path = self._located([(key, name)])
        if path is None or not path.is_file():
            raise at.refuse(f"there is no file '{bare(name)}'", "Copy it beside the script.")
        copy = self.scratch / f"data{len(list(self.scratch.iterdir()))}"
        check_size("bytes in a file", path.stat().st_size, path.name)
        if key in ("sngfile", "dblfile"):
            record_read(path)
            try:
                shutil.copyfile(path, copy)
            except OSError as error:
                raise at.refuse(f"{path.name} cannot be read: {error}", "Check it.") from None
        else:
            copy.write_text(read_text(path), encoding="utf-8")
        return copy.name


def _within(text: str, most: float) -> bool:
    try:
        return 0 <= float(text) <= most
    except ValueError:
        return True  # arithmetic, or a mistake that the engine will name


def _full(word: str, known: Sequence[str], what: str, at: Statement) -> str:
    word = word.lower()
    if word in known:
        return word
    for name in known:
        if word and name.startswith(word):
            return name
    fix = suggest(word[:40], known, "Correct it, or start the line with ! to make it a comment.")
    raise at.refuse(f"'{word[:40]}' is no OpenDSS {what}", fix)


def _named(pairs: Pairs, known: Sequence[str], what: str, at: Statement) -> Pairs:
    """A value with no name belongs to the name after the one before it."""
    named, position = [], -1
    for name, value in pairs:
        position = known.index(_full(name, known, what, at)) if name else position + 1
        if bare(value):
            if position >= len(known):
                raise at.refuse(f"'{value[:40]}' belongs to no {what}", "Name it or remove it.")
            named.append((known[position], value))
    return named


def _text(head: str, pairs: Pairs, at: Statement) -> str:
    """The command, if it splits again into the very same parts."""
    tail = " ".join(f"{name}={value}" if name else value for name, value in pairs if value)
    if parameters(tail) != [pair for pair in pairs if pair[1]]:
        raise at.refuse("this line's quotes do not pair up", "Correct them.")
    return f"{head} {tail}".strip()
