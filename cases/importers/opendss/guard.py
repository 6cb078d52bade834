"""Passes a script to the engine one rewritten statement at a time.

Only listed commands and options get through, always under their full names, so no abbreviation
or position reaches anything that writes a file, loads a library or starts a program. The engine
keeps the variables, and says what a value comes to before that value is checked.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ...errors import InputError, suggest
from .faulty import Faulty, is_prose
from .files import Files
from .grammar import Pairs, Vocabulary, command_text, full, named, quoted
from .script import Statement, bare, coordinates, statements
from .session import Session

MAX_STATEMENTS = 2_000_000
MAX_NESTING = 50
_COMMANDS = {
    *("allocateloads", "calcvoltagebases", "makebuslist", "reconductor", "remove"),
    *("reprocessbuses", "setkvbase", "setloadandgenkv"),
}
_SWITCHING = {"open", "close", "enable", "disable"}
_BUILDING = {*_COMMANDS, *_SWITCHING, "new", "edit", "batchedit", "redirect", "compile", "clear"}
_OPTIONS = {
    *("allocationfactors", "allowduplicates", "basefrequency", "cfactors"),
    *("controlmode", "defaultbasefrequency", "earthmodel", "genmult", "loadmult"),
    *("longlinecorrection", "numallociterations", "voltagebases"),
}
_LIBRARIES = {"usermodel", "shaftmodel", "dynadll", "userdata", "shaftdata", "dynadata"}
_USER_MODELS = {"generator": "6", "pvsystem": "3", "storage": "3"}
"""The `model` that calls a library. Without it, the unit is at constant power."""
_OUTPUTS = {"debugtrace", "memorymapping"}
_SWITCHGEAR = {"fuse", "recloser", "relay", "swtcontrol"}
_COUNTS = {"phases": 99, "nphases": 99, "nconds": 99, "windings": 99, "numsteps": 999, "npts": 1e7}
_ASKED_FOR = {
    *("faultrate", "pctperm", "repair", "normamps", "units", "linecode", "linetype", "numcust"),
    *("pf", "kvar", "kva", "mva", "yearly", "daily"),
}
"""The properties of which the import must know whether the script set them."""
_LONGEST_KEPT = 500


class Guard:
    """Follows a script, and has a session run what builds the circuit."""

    def __init__(self, words: Vocabulary, session: Session, scratch: Path) -> None:
        self.words, self.session, self.files = words, session, Files(scratch)
        self.skipped: dict[str, None] = {}
        self.faulty = Faulty()
        self.missing: list[str] = []
        self.stated: dict[str, dict[str, str]] = {}
        """What the script set on each element, in the order in which it last did so."""
        self.places: dict[str, tuple[float, float]] = {}
        self.in_degrees: set[bool] = set()
        """Whether each file of `places` held latitude and longitude."""
        self._open: list[Path] = []
        self._element, self._count = "", 0

    def follow(self, path: Path) -> None:
        """Go through one file and those that it names."""
        self._open.append(path.resolve())
        self.files.folder = path.parent
        for statement in statements(path):
            self._count += 1
            if self._count > MAX_STATEMENTS:
                problem = f"the script is past the limit of {MAX_STATEMENTS:,} statements"
                raise statement.refuse(problem, "Import one feeder at a time.")
            self._obey(statement)
        self._open.pop()

    def _obey(self, at: Statement) -> None:
        (name, word), *rest = [(n, self._resolved(at, v)) for n, v in at.parameters]
        try:
            command = "" if name else full(bare(word), self.words.commands, "command", at)
        except InputError:
            if not is_prose(at, _BUILDING, self.words.properties):
                raise
            return self.faulty.skip(at, "stray text")
        if command:
            return self._command(command, rest, at)
        element, _, key = name.rpartition(".")  # Class.name.property=value, or a property alone
        return self._edit("edit", element or self._element, [(key, word), *rest], at)

    def _command(self, command: str, rest: Pairs, at: Statement) -> None:
        first = bare(rest[0][1]) if rest else ""
        if command in ("new", "edit", "batchedit"):
            self._edit(command, first, rest[1:], at)
        elif command in ("more", "m", "~"):
            self._edit("edit", self._element, rest, at)
        elif command == "select":
            self._element = self._named(first, at).lower()
        elif command in ("redirect", "compile"):
            self._redirect(rest, at, returns=command == "redirect")
        elif command in ("buscoords", "latlongcoords"):
            self._coordinates(rest, swap=command == "latlongcoords")
        elif command == "cd":
            self.files.folder = self.files.located(rest) or self.files.folder
        elif command == "var":
            self._define(at.parameters[1:], at)
        elif command in ("set", "solve"):
            self._set(rest, at)
            if command == "solve":
                self.session.run("solve", at)
        elif command in ("clear", "clearall"):
            self.session.run("clear", at)
            self.stated.clear()
            self.faulty.elements.clear()
        elif command in ("?", "setbusxy"):
            self._aside(command, rest, at)
        elif command in _SWITCHING and first.lower() in self.faulty.elements:
            self._element = first.lower()
        elif command in _SWITCHING:
            with self._following():
                self.session.run(command_text(command, rest, at), at)
            # Going through the active class leaves `~` at its last element, unannounced.
            if first.lower() == f"{(kind := self._element.partition('.')[0])}.*":
                members = (name for name in reversed(self.stated) if name.startswith(f"{kind}."))
                self._element = next(members, self._element)
        elif command in _COMMANDS:
            self.session.run(command_text(command, rest, at), at)
        else:
            self.skipped[command] = None

    def _resolved(self, at: Statement, value: str) -> str:
        """What the engine makes of a value that is a variable, until that is none itself."""
        for _ in range(MAX_NESTING):
            if not bare(value).startswith("@"):
                return value
            answer = self.session.ask(
                command_text("var", [("", quoted(bare(value)))], at), at
            ).strip()
            if answer == bare(value):
                return value
            value = quoted(answer)
        raise at.refuse(f"the variable {value[:40]} is defined by itself", "Give it a value.")

    def _define(self, pairs: Pairs, at: Statement) -> None:
        # The engine crashes on a variable that is empty.
        if pairs := [(name, value) for name, value in pairs if name[:1] == "@" and bare(value)]:
            self.session.run(command_text("var", pairs, at), at)

    @contextmanager
    def _following(self) -> Iterator[None]:
        """Go to the element that the engine leaves active."""
        self.session.activate(self._element)
        yield
        self._element = self.session.active

    def _aside(self, command: str, pairs: Pairs, at: Statement) -> None:
        """A command whose failure leaves the network as it is."""
        try:
            if command == "?":
                with self._following():
                    answer = self.session.ask(command_text(command, pairs, at), at)
                self._define([("@result", quoted(answer[:_LONGEST_KEPT]))], at)
            else:
                self.session.run(command_text(command, pairs, at), at)
        except InputError:
            self.faulty.skip(at, command)

    def _redirect(self, pairs: Pairs, at: Statement, returns: bool) -> None:
        path, folder = self.files.located(pairs, ".dss"), self.files.folder
        if path is None:
            name = " ".join(bare(value) for _, value in pairs)
            raise at.refuse(
                f"there is no file '{name}'", "Copy it beside the script, or fix the path."
            )
        if path.resolve() in self._open or len(self._open) >= MAX_NESTING:
            raise at.refuse(f"the redirects to {path.name} never end", "Remove this one.")
        self.follow(path)
        self.files.folder = folder if returns else path.parent

    def _coordinates(self, pairs: Pairs, swap: bool) -> None:
        if path := self.files.located(pairs, ".csv"):
            self.places |= {bus: xy[::-1] if swap else xy for bus, xy in coordinates(path).items()}
            self.in_degrees.add(swap)
        else:
            self.missing += [bare(value) for _, value in pairs[:1]]

    def _set(self, pairs: Pairs, at: Statement) -> None:
        options = self.words.options
        newer = [name for name, _ in pairs if not any(o.startswith(name) for o in options)]
        self.skipped |= {f"set {name[:40]}": None for name in newer}
        for name, value in named([p for p in pairs if p[0] not in newer], options, "option", at):
            if name == "cktmodel" and bare(value)[:1].lower() == "p":
                problem = "a positive-sequence model holds a third of each load"
                raise at.refuse(problem, "Import the multiphase model that it was made from.")
            if name in _OPTIONS:
                self.session.run(command_text("set", [(name, value)], at), at)
            elif name == "datapath":
                self.files.folder = self.files.located([(name, value)]) or self.files.folder
            elif name in ("object", "element"):
                self._element = bare(value).lower()
            elif name not in ("maxiterations", "maxcontroliter"):
                self.skipped[f"set {name}"] = None

    def _named(self, element: str, at: Statement) -> str:
        """`class.name`. The name keeps its letter case, which matters in a pattern."""
        kind, dot, name = element.partition(".")
        if not dot:
            kind, name = self._element.partition(".")[0], kind
        kind = kind.lower()
        if name.startswith("@"):
            name = bare(self._resolved(at, quoted(name)))
        if (kind != "circuit" and kind not in self.words.properties) or not name or '"' in name:
            fix = suggest(kind, self.words.properties, "Write class.name, such as Line.L1.")
            raise at.refuse(f"'{element}' is not an element that OpenDSS knows", fix)
        return f"{kind}.{name}"

    def _edit(self, command: str, element: str, pairs: Pairs, at: Statement) -> None:
        target = self._named(element, at)
        if command == "batchedit":
            return self._batch(target, pairs, at)
        target = target.lower()
        self._element = element = "vsource.source" if target.startswith("circuit.") else target
        if command == "new":
            self.faulty.elements.pop(element, None)
        elif element in self.faulty.elements:
            return None
        try:
            pairs = self.faulty.usable(element, self._checked(element, pairs, at))
            if self.faulty.orphan(element, pairs, self.stated, at):
                return None
            head = f'{command} "{target if command == "new" else element}"'
            self.session.run(command_text(head, pairs, at), at)
        except InputError as error:
            return self.faulty.excuse(element, error, at, self.stated)
        return self._record(element, pairs)

    def _batch(self, pattern: str, pairs: Pairs, at: Statement) -> None:
        kind = pattern.partition(".")[0].replace("circuit", "vsource")
        pairs = self.faulty.usable(pattern, self._checked(f"{kind}.", pairs, at))
        # The engine does not say what matched, but it shows what changed.
        watched = not _ASKED_FOR.isdisjoint(dict(pairs))
        before = self.session.settings(kind) if watched else {}
        with self._following():
            self.session.run(command_text(f'batchedit "{pattern}"', pairs, at), at)
        for element, settings in self.session.settings(kind).items() if watched else ():
            if settings != before[element]:
                self._record(element, pairs)

    def _checked(self, element: str, pairs: Pairs, at: Statement) -> Pairs:
        """The properties that may pass, by their full names."""
        kind, kept = element.partition(".")[0], []
        for key, value in named(pairs, self.words.properties[kind], f"{kind} property", at):
            saves = key == "action" and kind not in _SWITCHGEAR and bare(value)[:1].lower() != "n"
            if saves or key in _LIBRARIES or key in _OUTPUTS:
                self.skipped[f"{kind} {key}"] = None
                continue
            if key == "model" and bare(value) == _USER_MODELS.get(kind):
                self.skipped[f"{kind} model={bare(value)} (the unit keeps its set power)"] = None
                kept.append((key, "1"))
                continue
            if key in _COUNTS and not _within(bare(value), _COUNTS[key]):
                problem = f"{key}={value} is not between 0 and {_COUNTS[key]:,.0f}"
                raise at.refuse(problem, "Correct it.")
            kept.append((key, self.files.copied(key, value, partial(self._resolved, at), at)))
        return kept

    def _record(self, element: str, pairs: Pairs) -> None:
        stated = self.stated.setdefault(element, {})
        for key, value in pairs:
            value = bare(value)[:_LONGEST_KEPT].lower()
            if key == "like":
                stated |= self.stated.get(f"{element.partition('.')[0]}.{value}", {})
            stated.pop(key, None)
            stated[key] = value


def _within(text: str, most: float) -> bool:
    try:
        return 0 <= float(text) <= most
    except ValueError:
        return True  # arithmetic, or a mistake that the engine will name
