"""Lines and transformers of any number of phases as their balanced three-phase equivalents.

The equivalent loses as much as the real element when that element's own phases share its flow
equally. So a single-phase lateral has three times its impedance.
"""

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from ..cables import mark_cable
from ..feeder import Branch, Bus, Feeder, Kind
from .elements import Element

ROOT3 = math.sqrt(3)
PHASES, NEUTRAL = (1, 2, 3), 4
TRANSFORMERS = ("transformer", "autotrans")
KM = {
    "mi": 1.609344,
    "kf": 0.3048,
    "km": 1,
    "m": 1e-3,
    "me": 1e-3,
    "ft": 3.048e-4,
    "in": 2.54e-5,
    "cm": 1e-5,
    "mm": 1e-6,
}
"""By the first two letters of a unit, which are all that OpenDSS reads."""


def is_open(element: Element) -> bool:
    """Whether it is disabled, or open at a terminal."""
    return not element["enabled"] or any(element["open"])


def closed_ends(element: Element) -> list[str]:
    """The buses that it is connected to."""
    ends = zip(element["buses"], element["open"], strict=True)
    return [bus for bus, opened in ends if element["enabled"] and not opened]


def phase_volts(bus: dict[str, Any] | None, nodes: Any = PHASES) -> list[complex]:
    """The solved voltages of those of `nodes` that are phases of the bus."""
    if bus is None:
        return []
    volts = dict(
        zip(bus["nodes"], map(complex, bus["volts"][::2], bus["volts"][1::2]), strict=False)
    )
    return [volts[node] for node in nodes if node in PHASES and node in volts]


def across_phases(transformer: Element, winding: int) -> bool:
    """Whether a winding lies between phases, and not between a phase and a neutral."""
    if transformer["phases"] > 1:
        return bool(re.findall(r"\w+", transformer["conns"])[winding] == "delta")
    return all(node in PHASES for node in transformer["nodes"][winding])


def winding_kv(transformer: Element, winding: int) -> float:
    """The line-to-line voltage of the system that a winding is made for."""
    to_neutral = transformer["phases"] == 1 and not across_phases(transformer, winding)
    return float(transformer["kvs"][winding] * (ROOT3 if to_neutral else 1))


def auto_turns(unit: Element, series_tap: float, common_tap: float) -> float:
    """V1 / V2 of an autotransformer, whose first bus is across both tapped windings."""
    return float(1 + (unit["kvs"][0] / unit["kvs"][1] - 1) * series_tap / common_tap)


def kva_per_amp(wires: int, kv: float, delta: bool) -> float:
    """Of a line's phase wires. Two on a delta carry one current, at the line-to-line `kv`."""
    return kv if delta and wires == 2 else wires * kv / ROOT3


def add_line(feeder: Feeder, line: Element, model: dict[str, Any], delta: bool) -> list[Branch]:
    """A line, switch, series reactor or series capacitor; on a `delta` system, with no neutral."""
    (a, b), nodes = line["buses"], np.array(line["nodes"][0])
    live, wired = np.isin(nodes, PHASES), nodes != 0
    count = int(live.sum())
    if not count:
        return []
    volts = phase_volts(model["buses"].get(a), nodes)
    split = len(volts) == 2 and (volts[0] * volts[1].conjugate()).real < -0.9 * abs(
        volts[0] * volts[1]
    )
    # Two wires with no neutral carry one current out and back, at the line-to-line voltage.
    two_wire = delta and count == 2
    pattern = np.zeros(len(nodes), dtype=complex)
    pattern[live] = np.exp(-2j * np.pi / (2 if split or two_wire else 3) * np.arange(count))
    size = len(nodes)
    y = np.array(line["y"]).view(complex).reshape(2 * size, 2 * size)
    charging = pattern.conj() @ (y[:size, :size] + y[:size, size:]) @ pattern
    if (neutral := wired & ~live).any():
        pattern[neutral] = -pattern.sum() / neutral.sum()
    try:
        drop = np.linalg.solve(-y[:size, size:][np.ix_(wired, wired)], pattern[wired])
    except np.linalg.LinAlgError:
        raise feeder.refuse(f"{line['id']} has no impedance", "Give it one.") from None
    wires_ohm = complex(pattern[wired].conj() @ drop)
    z_ohm = wires_ohm * (1 if two_wire else 3 / count**2)
    kv, is_line = feeder.buses[a].kv, line["class"] == "line"
    switch = is_line and (line["switch"][:1] in ("y", "t") or line["linetype"] == "swt")
    kind: Kind = "link" if switch or not is_line else "cable" if line["cable"] else "overhead"
    branch = Branch(line["id"], a, b, kind, z_ohm, phases=frozenset(nodes[live].tolist()))
    branch.normally_open, branch.device_from = is_open(line), "switch" * switch
    if branch.is_line:
        if line["units"][:2] in KM:
            branch.length_km = line["length"] * KM[line["units"][:2]]
        names = f"{line['name']} {line['linecode']} {line['geometry']}"
        if "linetype" not in line["stated"]:
            b_s = 2 * float(charging.imag) / count
            mark_cable(branch, wires_ohm.imag / count, b_s, model["hz"], names)
        # A line that is open at one end still charges from the other.
        fed = closed_ends(line)
        for bus in fed:
            whole_kva = -2j * float(charging.imag) * kv * kv / (4 if two_wire else 3) * 1000
            feeder.charge(branch, bus, whole_kva / len(fed))
    return [branch]


def _rated_kv(feeder: Feeder, unit: Element, windings: list[int]) -> float:
    """Of the windings on one bus. In a high-leg delta, a centre-tapped one spans two phases, and
    the bus's level may be named for its halves or for the whole."""
    bus, kv = unit["buses"][windings[0]], winding_kv(unit, windings[0])
    if bus not in feeder.delta_kv:
        return kv
    if not across_phases(unit, windings[0]):
        if len(windings) != 2 or unit["phases"] > 1:
            return kv
        kv = sum(unit["kvs"][winding] for winding in windings)
    return kv * feeder.buses[bus].kv / feeder.delta_kv[bus]


def add_transformer(feeder: Feeder, unit: Element) -> list[Branch]:
    """One branch, or three to a star point where three windings are on three buses."""
    buses, kva = unit["buses"], unit["kvas"][0]
    if len(buses) > 3 or not all(1e-9 < x < 1e12 for x in (*unit["kvs"], *unit["taps"], kva)):
        problem = f"{unit['id']} has over three windings, or a kV, kVA or tap that is out of range"
        raise feeder.refuse(problem, "Correct it, or replace it with smaller transformers.")
    x = unit["xscarray"]
    legs = [x[0] / 2] * 2 if len(buses) == 2 else [sum(x) / 2 - far for far in x[::-1]]
    sides: dict[str, list[int]] = defaultdict(list)
    for winding, bus in enumerate(buses):
        sides[bus].append(winding)
    if len(sides) == 1:
        return []
    # Windings on one bus, such as the halves of a centre tap, share the current equally.
    z_pu = {
        bus: sum(complex(unit["%rs"][w], legs[w]) for w in windings) / len(windings) ** 2 / 100
        for bus, windings in sides.items()
    }
    rated = {bus: _rated_kv(feeder, unit, windings) for bus, windings in sides.items()}
    taps = unit["taps"]
    if unit["class"] == "autotrans":
        # A tertiary shares the common winding's volts a turn.
        common = taps[0] * unit["kvs"][0] / unit["kvs"][1] / auto_turns(unit, *taps[:2])
        taps = [taps[0], *(tap * common / taps[1] for tap in taps[1:])]
    tapped = {bus: rated[bus] * taps[windings[0]] for bus, windings in sides.items()}
    first, *others = sides
    spans = [(first, others[0], sum(z_pu.values()), unit["id"])]
    if len(others) == 2:
        star = f"{unit['name']}:star"
        feeder.buses[star], tapped[star] = Bus(feeder.buses[first].kv), feeder.buses[first].kv
        spans = [(first, star, z_pu[first], unit["id"])]
        spans += [(star, bus, z_pu[bus], f"{unit['id']}:{bus}") for bus in others]
    regulates = len(others) == 1 and math.isclose(rated[first], rated[others[0]], rel_tol=0.02)
    fed = closed_ends(unit)
    branches = [
        Branch(
            name,
            a,
            b,
            "transformer" if a == first and not regulates else "link",
            z * tapped[b] ** 2 * 1000 / kva,
            tapped[b] / feeder.buses[b].kv / (tapped[a] / feeder.buses[a].kv),
            normally_open=any(bus in buses and bus not in fed for bus in (a, b)),
            phases=frozenset(node for node in unit["nodes"][0] if node in PHASES),
        )
        for a, b, z, name in spans
    ]
    # A regulator's kVA is often that of its winding, not of what passes through.
    if not regulates and unit["normhkva"] > 0:
        branches[0].rating_kva = unit["normhkva"]
    if fed:
        # OpenDSS puts the core on the second winding, which any closed one energises.
        bus = others[0] if others[0] in fed else first if len(others) == 1 else star
        core_kva = complex(unit["%noloadloss"], unit["%imag"]) / 100 * kva
        feeder.charge(branches[0], bus, core_kva * (feeder.buses[bus].kv / tapped[bus]) ** 2)
    return branches
