"""Units as OpenDSS elements."""

import math
import re
from collections.abc import Iterable, Iterator

from ..importers.opendss.balanced import ROOT3
from .units import Exported

CONSTANT_POWER = "model=1 vminpu=0.5 vmaxpu=1.5"
_DISCHARGING = "%idlingkw=0 dispmode=external state=discharging"
SOLVE = ("Set maxiterations=200 maxcontroliter=200", "Solve", "")


def safe_names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Names that OpenDSS takes as one word and tells apart, though it ignores letter case."""
    used, safe = set(taken), {}
    for number, name in enumerate(names, 1):
        word = re.sub(r"[^A-Za-z0-9_-]", "_", name)
        while word.lower() in used:
            word += f"_{number}"
        used.add(word.lower())
        safe[name] = word
    return safe


def unit_lines(unit: Exported, kv: float, phases: Iterable[int]) -> Iterator[str]:
    """One three-phase element, or an equal share on each phase that the bus has."""
    nodes = list(phases)
    places = [f"{unit.name} bus1={unit.bus} phases=3 kv={kv:.6g}"]
    if len(nodes) < 3:
        places = [
            f"{unit.name}_{n} bus1={unit.bus}.{n} phases=1 kv={kv / ROOT3:.6g}" for n in nodes
        ]
    kw, kvar, kwh, kva = (
        f"{whole / len(places):.10g}"
        for whole in (unit.kw, unit.kvar, unit.kwh, math.hypot(unit.kw, unit.kvar))
    )
    kind, size = {
        "pv": ("PVSystem", f"kva={kva} pmpp={kw} irradiance=1"),
        "battery": ("Storage", f"kwrated={kw} kva={kva} kwhrated={kwh} {_DISCHARGING}"),
    }.get(unit.kind, ("Generator", f"kw={kw} kva={kva}"))
    for place in places:
        yield f"New {kind}.{place} {size} kvar={kvar} {CONSTANT_POWER}"
