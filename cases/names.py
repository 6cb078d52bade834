"""Users' names and keywords: one spelling for each, and no formulas in what we write."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_CONTROLS = re.compile(r"[\s\0-\x1f\x7f-\x9f]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\u061c\ufeff\ufffe\uffff]")
_SURROGATES = re.compile("[\ud800-\udfff]")
_FORMULA = re.compile(r"'*\s*(?:[=+\-@]|sep=|```)", re.IGNORECASE)
"""Starts of a formula, and of the lines that a reader takes for something other than data."""
_LIKE_LETTERS = str.maketrans("يىك’‘–—", "ییک''--")


def clean_name(text: str) -> str:
    """A name as it is kept: composed, trimmed, with plain spaces and nothing invisible.

    Digits of other scripts become 0 to 9, except in a name that has letters outside ASCII.
    """
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _SURROGATES.sub("\ufffd", _INVISIBLE.sub("", _CONTROLS.sub(" ", text)))
    text = unicodedata.normalize("NFC", text).strip()
    plain = ascii_digits(text)
    return plain if plain.isascii() else text


def ascii_digits(text: str) -> str:
    """Persian, Arabic, full-width and all other decimal digits as 0 to 9."""
    return text if text.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def folded(text: str) -> str:
    """What two spellings of one name share: `Gas`, `ＧＡＳ` and `gas`; `12.0` and `12`."""
    text = ascii_digits(unicodedata.normalize("NFKC", clean_name(text))).translate(_LIKE_LETTERS)
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(text.casefold().split()).rstrip("."))


@lru_cache(4096)
def keyword(text: str) -> str:
    """A column, key or choice without case or punctuation: `Peak (kW)` gives `peakkw`."""
    return re.sub(r"[\W_]+", "", folded(text))


def by_spelling(known: Iterable[str]) -> dict[str, str]:
    """Each name under its `folded` form, leaving out forms that two names share."""
    found: dict[str, str] = {}
    for name in known:
        key = folded(name)
        found[key] = name if found.get(key, name) == name else ""
    return {key: name for key, name in found.items() if name}


def guarded(text: str) -> str:
    """Text for a CSV cell. An apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """The inverse of `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def file_safe(name: str) -> str:
    """A name as one part of a path, on any system: no separators, dots at the ends or devices."""
    safe = re.sub(r"[^\w.-]+", "-", name)[:48].strip(".-") or "case"
    return f"_{safe}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", safe) else safe
