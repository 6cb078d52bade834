"""Units as OpenDSS elements."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from ..three_phase.wiring import connections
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


def unit_lines(
    unit: Exported, kv: float, nodes: Sequence[int], delta: bool = False
) -> Iterator[str]:
    """Its elements on a bus with these nodes; on a `delta` winding, across the phases."""
    ways = connections(nodes, delta, kv)
    kw, kvar, kwh, kva = (
        f"{whole / len(ways):.10g}"
        for whole in (unit.kw, unit.kvar, unit.kwh, math.hypot(unit.kw, unit.kvar))
    )
    # A fixed generator ignores the model's genmult.
    kind, size = {
        "pv": ("PVSystem", f"kva={kva} pmpp={kw} irradiance=1"),
        "battery": ("Storage", f"kwrated={kw} kva={kva} kwhrated={kwh} {_DISCHARGING}"),
    }.get(unit.kind, ("Generator", f"kw={kw} kva={kva} status=fixed"))
    for way in ways:
        name = unit.name + way.nodes.replace(".", "_") * (way.phases == 1)
        yield (
            f"New {kind}.{name} bus1={_word(unit.bus + way.nodes)} phases={way.phases}"
            f"{' conn=delta' * way.delta} kv={way.kv:.6g} {size} kvar={kvar} {CONSTANT_POWER}"
            f"{' enabled=no' * unit.standby}"
        )


def _word(text: str) -> str:
    if re.fullmatch(r"[\w.-]+", text):
        return text
    return next(f"{a}{text}{b}" for a, b in ('""', "''", "()", "[]", "{}") if b not in text)
