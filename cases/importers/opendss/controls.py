"""Regulator and capacitor controls as their balanced equivalents."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import first_few
from ...network import Network
from ...schema import SWITCHED_ON_PU
from ..feeder import Branch, Feeder
from ..radial import tree
from ..regulators import Regulator
from .balanced import PHASES, ROOT3, TRANSFORMERS
from .control_settings import MOST_LOAD, describe_controls
from .elements import Element

__all__ = ["add_controls", "describe_controls"]

_NO_AMPS = 0.01


class _Control(NamedTuple):
    """A RegControl, with its transformer and that one's branch."""

    stated: dict[str, Any]
    unit: Element
    branch: Branch
    far: str
    """The branch's end away from the source."""
    sensed: str

    @property
    def spans_phases(self) -> bool:
        """Whether the sensed winding lies between two phases."""
        nodes = self.unit["nodes"][int(self.stated["winding"]) - 1]
        single = self.unit["phases"] == 1
        return bool(all(node in PHASES for node in nodes) if single else self.stated["delta"])

    def phasors(self, key: str) -> Any:
        """One for each phase of the sensed winding."""
        return np.array(self.stated[key]).view(complex)


def add_controls(feeder: Feeder, model: dict[str, Any]) -> None:
    """Put the controls on the feeder's branches and buses."""
    found = model["controls"]
    elements = {element["id"]: element for element in model["elements"]}
    if not found["live"]:
        feeder.note(
            "Controls do not settle, so these stay where they stopped"
            if model["unsettled"]
            else "Controls are off in the model, so these stay as they are",
            [c["unit"] for c in found["regulators"]] + [bank["id"] for bank in found["banks"]],
        )
        return
    if found["regulators"]:
        _add_regulators(feeder, found["regulators"], elements)
    _add_banks(feeder, found["banks"], elements)


def _add_regulators(
    feeder: Feeder, controls: list[dict[str, Any]], elements: dict[str, Element]
) -> None:
    network, beside, made = tree(feeder), defaultdict(list), defaultdict(list)
    for branch in feeder.branches:
        if not branch.normally_open and branch.to_bus in network.index:
            beside[frozenset((branch.from_bus, branch.to_bus))].append(branch)
            made[branch.id if branch.id in elements else branch.id.rpartition(":")[0]] += [branch]
    banks: dict[frozenset[str], list[_Control]] = defaultdict(list)
    notes = defaultdict(list)
    for stated in controls:
        unit = elements[stated["unit"]]
        sensed, tapped = (unit["buses"][int(stated[key]) - 1] for key in ("winding", "tapwinding"))
        for branch in [b for b in made[unit["id"]] if tapped in (b.from_bus, b.to_bus)][:1]:
            ends = frozenset((branch.from_bus, branch.to_bus))
            far = max(ends, key=network.index.__getitem__)
            control = _Control(stated, unit, branch, far, stated["bus"].split(".")[0] or sensed)
            if not stated["maxtapchange"]:
                notes["Regulators that may not move keep their taps"].append(stated["id"])
            elif not _feeds(network, far, control.sensed):
                what = "Regulators that sense a bus which they do not feed keep their taps"
                notes[what].append(stated["id"])
            else:
                banks[ends].append(control)
    outputs = [bank[0].far for bank in banks.values()]
    for ends, bank in banks.items():
        phases = frozenset[int]().union(*(branch.phases for branch in beside[ends]))
        moved = frozenset[int]().union(*(control.branch.phases for control in bank))
        below = [bus for bus in outputs if bus != bank[0].far and _feeds(network, bank[0].far, bus)]
        names = [control.stated["id"] for control in bank]
        if any(_feeds(network, bus, control.sensed) for bus in below for control in bank):
            notes["Regulators that sense a bus past another regulator keep their taps"] += names
        elif 2 * len(moved) < len(phases):
            notes["Regulators on one phase of three keep their taps"] += names
        else:
            windings = sum(
                elements[b.id]["phases"]
                for b in beside[ends]
                if elements.get(b.id, {}).get("class") in TRANSFORMERS
            )
            for control in bank:
                ldc_ohm = _compensator_ohm(control, bank, windings, len(phases))
                control.branch.controls += (_regulator(feeder, control, ldc_ohm),)
                for what in _simplified(control, moved < phases):
                    notes[what].append(control.stated["id"])
    feeder.note(
        "Regulators hold the middle of their band, in the mean of their phases, with no steps",
        (branch.id for branch in feeder.branches if branch.controls),
    )
    for what, names in notes.items():
        feeder.note(what, names)


def _feeds(network: Network, upper: str, bus: str) -> bool:
    top = network.index[upper]
    return bool(top <= network.index.get(bus, -1) < network.end[top])


def _regulator(feeder: Feeder, control: _Control, ldc_ohm: complex) -> Regulator:
    """The control holds |V / ptratio − (R + jX) I / ctprim| at vreg, in volts."""
    stated, unit, branch, far, sensed = control
    base_v = feeder.buses[sensed].kv * 1000 / (1 if control.spans_phases else ROOT3)
    set_pu = stated["vreg"] * stated["remoteptratio" if stated["bus"] else "ptratio"] / base_v
    if not 0.5 < set_pu < 1.5:
        problem = f"{stated['id']} is set to {set_pu:.3g} pu"
        raise feeder.refuse(problem, "Correct its vreg or ptratio, or disable it.")
    boost = branch.tap_pu if far == branch.to_bus else 1 / branch.tap_pu
    power = 1 if unit["buses"][int(stated["tapwinding"]) - 1] == far else -1
    low, high = sorted(boost * (stated[k] / stated["tap"]) ** power for k in ("mintap", "maxtap"))
    return Regulator(far, set_pu, (low, high), ldc_ohm, sensed if sensed != far else "")


def _compensator_ohm(
    control: _Control, bank: list[_Control], windings: int, phases: int
) -> complex:
    """What gives the same per-unit drop with the balanced current of the whole bank.

    The phase that a control watches keeps the share of the current that it has at this load.
    """
    stated, unit = control.stated, control.unit
    if stated["bus"] or control.sensed != control.far:
        return 0j
    watched = int(stated["ptphase"]) - 1 if stated["ptphase"].isdecimal() else 0
    watched = min(watched, unit["phases"] - 1)
    volts, winding_volts, amps = (
        complex(control.phasors(key)[watched]) for key in ("volts", "winding_volts", "amps")
    )
    drop_v = complex(stated["r"], stated["x"])
    if stated["ldc_z"]:
        drop_v = cmath.rect(stated["ldc_z"], cmath.phase(-winding_volts * amps.conjugate()))
    ohm = drop_v * stated["ptratio"] / stated["ctprim"]
    mean_amps = np.abs(np.concatenate([other.phasors("amps") for other in bank])).mean()
    if mean_amps > _NO_AMPS and stated["ptphase"].isdecimal():
        ohm *= abs(amps) / mean_amps
    if control.spans_phases and unit["phases"] == 1 and windings != 2:
        return complex(ohm / max(windings, 1))  # alone, or in a closed delta
    if control.spans_phases:
        # It sees a line's current beside a voltage that is √3 times its phase's, and 30° off.
        ahead = cmath.phase(winding_volts * volts.conjugate())
        ohm /= cmath.rect(ROOT3, math.copysign(math.pi / 6, ahead))
    return complex(ohm * 3 / max(windings, phases))


def _simplified(control: _Control, partly: bool) -> Iterator[str]:
    stated = control.stated
    if partly:
        yield "Regulators on two phases of three regulate all three"
    if stated["reverses"]:
        yield "Reversible regulators keep their forward settings in reverse flow"
    if stated["vlimit"]:
        yield "The vlimit of these regulators is ignored"
    if stated["ldc_z"] and not stated["bus"]:
        yield "Compensation by LDC_Z becomes R and X, at the power factor of this load"
    if control.sensed != control.far and not stated["bus"] and (stated["r"] or stated["x"]):
        yield "Regulators that tap the primary of three windings lose their compensation"


def _add_banks(feeder: Feeder, banks: list[dict[str, Any]], elements: dict[str, Element]) -> None:
    """The banks of a bus become a fixed one, and one that switches at their mean load."""
    total_kw = sum(load.peak_kw for load in feeder.loads)
    fixed = sum(load.peak_kw for load in feeder.loads if load.profile == "") / (total_kw or 1)
    notes = defaultdict(list)
    for bank in banks:
        bus = feeder.buses[bank["bus"]]
        kvar = bank["kvar_per_kv2"] * bus.kv**2
        elements[bank["id"]]["open"] = [False, False]  # its control opened it: it is not dropped
        least, most, on_pu = 0.0, 1.0, SWITCHED_ON_PU
        if "shares" in bank:
            least, most, on_pu = _one_step(bank["shares"])
            on_pu = fixed + (1 - fixed) * on_pu
        kind = "assumed" if "shares" not in bank else "switched" if most > least else bool(least)
        notes[kind].append(bank["id"])
        bus.shunt_kvar = round(bus.shunt_kvar + kvar * (least - bank["share"]), 3)
        if (step_kvar := round(kvar * (most - least), 3)) > 0:
            before = bus.switched_kvar * (bus.switched_on_pu or 0.0)
            bus.switched_kvar += step_kvar
            bus.switched_on_pu = (before + step_kvar * on_pu) / bus.switched_kvar
    feeder.note(
        "Capacitors switch by load alone, where their controls switch them with no new generation",
        notes["switched"],
    )
    feeder.note("Capacitors that their controls leave on at light load stay on", notes[True])
    feeder.note("Capacitors that their controls never switch on are dropped", notes[False])
    if notes["assumed"]:
        feeder.assumed.append(
            f"Capacitors switched by a clock or a signal are on from {SWITCHED_ON_PU:.0%} of the "
            f"peak load: {first_few(notes['assumed'])}."
        )


def _one_step(shares: list[float]) -> tuple[float, float, float]:
    """A bank's least and most share, and the load at which one step between them is as much."""
    step = MOST_LOAD / len(shares)
    peak = round(1 / step) - 1
    falling = np.minimum.accumulate(shares[peak::-1])[::-1]
    curve = np.append(falling[:-1], np.maximum.accumulate(shares[peak:]))
    least, most = float(curve[0]), float(curve[-1])
    return least, most, step * (1 + float((most - curve).sum()) / (most - least or 1))
