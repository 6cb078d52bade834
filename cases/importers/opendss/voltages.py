"""Each bus's voltage level, whether it has a ground reference, and the worst solved phases."""

import math
from collections import defaultdict, deque
from itertools import combinations
from typing import Any

from ..feeder import Bus, Feeder
from .balanced import (
    NEUTRAL,
    ROOT3,
    TRANSFORMERS,
    across_phases,
    closed_ends,
    phase_volts,
    winding_kv,
)
from .elements import Element

_SAME_LEVEL = 0.12
_LIVE_PU = 0.1


def add_buses(
    feeder: Feeder, model: dict[str, Any], series: list[Element], sources: list[Element]
) -> dict[str, float | None]:
    """Carry each source's voltage through the turns ratios; scripts need not set voltage bases.

    Returns each bus that a source reaches: with the line-to-line kV of the delta winding that
    feeds it, or with None where its phases are referred to ground.
    """
    solved = model["buses"]

    def level(bus: str, kv: float) -> float:
        base = solved[bus]["kv"] * ROOT3 if bus in solved else 0.0
        return float(f"{base if abs(base - kv) < _SAME_LEVEL * kv else kv:.6g}")

    at_bus = defaultdict(list)
    for element in series:
        for bus in element["buses"]:
            at_bus[bus].append(element)
    kv = {
        s["buses"][0]: level(s["buses"][0], s["basekv"] * (ROOT3 if s["phases"] == 1 else 1))
        for s in sources
    }
    delta_kv: dict[str, float | None] = dict.fromkeys(kv)
    queue = deque(kv)
    while queue:
        near = queue.popleft()
        for element in at_bus[near]:
            for end, far in enumerate(element["buses"]):
                if far in kv or not {near, far} <= {*closed_ends(element)}:
                    continue
                kv[far], delta_kv[far] = kv[near], delta_kv[near]
                if element["class"] in TRANSFORMERS:
                    rated_kv = winding_kv(element, end)
                    near_kv = winding_kv(element, element["buses"].index(near))
                    if steps := abs(rated_kv - near_kv) > 0.02 * rated_kv:
                        kv[far] = level(far, rated_kv)
                    # A regulator or autotransformer passes the ground reference on.
                    isolates = element["phases"] > 1 and "delta" in element["conns"]
                    if element["class"] == "transformer" and (steps or isolates):
                        delta_kv[far] = _delta_kv(at_bus[far], near, far, kv[far])
                queue.append(far)
    for bus in dict.fromkeys(bus for e in model["elements"] for bus in e.get("buses", ())):
        if not 1e-6 < kv.get(bus, 1.0) < 1e6:
            raise feeder.refuse(f"bus {bus} is at {kv[bus]:g} kV", "Correct the kV that feeds it.")
        feeder.buses[bus] = Bus(kv.get(bus, 1.0), *solved.get(bus, {}).get("xy", ()))
    return delta_kv


def _delta_kv(elements: list[Element], near: str, far: str, level_kv: float) -> float | None:
    """One winding across phases makes a bank delta, even if another's centre tap is grounded."""
    for unit in elements:
        if unit["class"] in TRANSFORMERS and near in unit["buses"]:
            winding = unit["buses"].index(far)
            if across_phases(unit, winding):
                rated_kv = winding_kv(unit, winding)
                return level_kv if math.isclose(rated_kv, level_kv, rel_tol=0.1) else rated_kv
    return None


def note_worst_phases(
    feeder: Feeder, model: dict[str, Any], delta_kv: dict[str, float | None]
) -> None:
    """Say what the balanced model misses: OpenDSS's own loss, and its lowest and highest phase."""
    found = []
    for name, line_kv in delta_kv.items():
        bus = model["buses"].get(name)
        base_v = (line_kv or feeder.buses[name].kv / ROOT3) * 1000
        volts = {n: v for n in (1, 2, 3) for v in phase_volts(bus, [n])}
        if line_kv:
            pairs = combinations([n for n, v in volts.items() if v], 2)
            across = {f"between phases {a} and {b}": volts[a] - volts[b] for a, b in pairs}
        else:
            at = 2 * bus["nodes"].index(NEUTRAL) if bus and NEUTRAL in bus["nodes"] else -1
            neutral = complex(*bus["volts"][at : at + 2]) if at >= 0 else 0j
            across = {f"on phase {n}": v - neutral for n, v in volts.items() if v}
        found += [(abs(v) / base_v, f"{where} of bus {name}") for where, v in across.items()]
    text = (
        "The phases become one balanced phase, which misses the losses and voltages of unbalance. "
        f"OpenDSS finds {model['loss_kw']:,.1f} kW of losses in the full model"
    )
    if live := [(pu, where) for pu, where in found if pu > _LIVE_PU]:
        (low_pu, low), (high_pu, high) = min(live), max(live)
        text += (
            f", a lowest voltage of {low_pu:.3f} pu {low}, and a highest of {high_pu:.3f} pu {high}"
        )
    feeder.simplified.append(f"{text}.")
