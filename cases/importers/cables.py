"""Tells a cable from an overhead line, where the model does not say."""

import math
import re

from .feeder import Branch, Feeder

CABLE_NF_PER_KM = (50.0, 1500.0)
"""Overhead lines have about 10. More than a cable's is a default figure in the wrong unit."""
CABLE_SURGE_OHM = (20.0, 120.0)
"""√(X/B), which needs no length. Overhead lines have 300 to 500."""
_WORDS = re.compile(r"(?<![a-z])(ug|xlpe|epr|pilc)(?![a-z])|underground")


def mark_cable(line: Branch, x_ohm: float, b_s: float, hz: float = 50.0, name: str = "") -> None:
    """Make an overhead line a cable if its charging, or its type's name, is that of one."""
    if line.length_km:
        (low, high), value = CABLE_NF_PER_KM, b_s / (2 * math.pi * hz) * 1e9 / line.length_km
    else:
        (low, high), value = CABLE_SURGE_OHM, math.sqrt(abs(x_ohm) / b_s) if b_s > 0 else 0.0
    if line.kind == "overhead" and (low <= value <= high or _WORDS.search(name.lower())):
        line.kind, line.guessed_cable = "cable", True


def note_cables(feeder: Feeder) -> None:
    """Record the lines that were taken for cables."""
    feeder.assume(
        "Cables, going by their capacitance or their name",
        (b.id for b in feeder.branches if b.guessed_cable),
    )
