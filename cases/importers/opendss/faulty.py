"""Faulty statements that the network does not depend on. They are skipped and listed."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from ...errors import InputError
from .grammar import Pairs
from .script import Statement, bare

_OBSERVERS = {"monitor", "energymeter", "sensor"}
_LIBRARY = {
    *("linecode", "loadshape", "tshape", "priceshape", "xycurve", "growthshape", "tcc_curve"),
    *("spectrum", "wiredata", "cndata", "tsdata", "linespacing", "linegeometry", "xfmrcode"),
}
_WATCHED = {"element", "monitoredobj", "switchedobj"}
_UNREAD = {"duty", "tduty", "tdaily", "tyearly", "spectrum", "growth"}
"""Properties whose object changes nothing in a case."""
_REFERENCE = re.compile(
    r"like|.*code|geometry|spacing|wires?|.*cables?|yearly|daily|.*curve.*|.*fast|.*delayed"
)


class Faulty:
    """Keeps the rows that were skipped, and refuses as soon as one turns out to matter."""

    def __init__(self) -> None:
        self.rows: list[str] = []
        self.elements: dict[str, InputError] = {}

    def skip(self, at: Statement, what: str) -> None:
        """List a row."""
        self.rows.append(f"{at.path.name} row {at.line} ({what})")

    def excuse(
        self,
        element: str,
        error: InputError,
        at: Statement,
        stated: Mapping[str, Mapping[str, str]],
    ) -> None:
        """Skip a statement on an element that nothing has used; else raise its error."""
        if element.partition(".")[0] not in _OBSERVERS | _LIBRARY:
            raise error
        self.elements[element] = error
        for other, values in stated.items():
            if other not in self.elements:
                self.usable(other, list(values.items()))
        self.skip(at, element)

    def usable(self, element: str, pairs: Pairs) -> Pairs:
        """The properties without those that name a faulty object to no effect."""
        for broken, error in self.elements.items():
            kind, _, name = broken.partition(".")
            if kind in _LIBRARY:
                naming = {k for k, v in pairs if name in re.split(r"[\s,]+", bare(v).lower())}
                if not element.startswith(f"{kind}."):
                    naming.discard("like")
                if any(map(_REFERENCE.fullmatch, naming)):
                    raise error
                pairs = [pair for pair in pairs if pair[0] not in naming & _UNREAD]
        return pairs

    def orphan(self, element: str, pairs: Pairs, known: Collection[str], at: Statement) -> bool:
        """Skip a meter or device on an element that does not exist, which can crash the engine."""
        watched = [bare(value).lower() for key, value in pairs if key in _WATCHED]
        gone = [name for name in watched if "." in name and name not in known]
        if gone:
            self.elements[element] = at.refuse(f"there is no {gone[0]}", "Correct this line.")
            self.skip(at, f"{element}, on the missing {gone[0]}")
        return bool(gone)


def is_prose(at: Statement, commands: Collection[str], kinds: Collection[str]) -> bool:
    """Whether a line that starts with no command is a remark, not a damaged statement."""
    word = bare(at.parameters[0][1])
    if not word or re.match(r"[#%*;_]|--", word):
        return True
    for name, value in at.parameters:
        kind, dot, _ = bare(value).lower().partition(".")
        if name or (dot and kind in kinds) or value.lower().endswith(".dss"):
            return False
    return word[0].isalpha() and not get_close_matches(word.lower(), commands, 1, 0.75)
