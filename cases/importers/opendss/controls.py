"""Regulator and capacitor controls as their balanced equivalents."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...network import Network
from ..feeder import Branch, Feeder
from ..radial import tree
from ..regulators import Regulator
from .balanced import PHASES, ROOT3, TRANSFORMERS, auto_turns
from .banks import add_banks
from .elements import Element

_NO_AMPS = 0.01
_Ends = frozenset[str]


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
    regulators, banks = found["regulators"], [bank["id"] for bank in found["banks"]]
    if not found["live"]:
        names = [control["unit"] for control in regulators] + banks
        return feeder.note("Controls are off in the model, so these stay as they are", names)
    if regulators:
        _add_regulators(feeder, regulators, elements)
    if not model["unsettled"]:
        return add_banks(feeder, found["banks"], elements)
    feeder.simplified.append("The model's controls hunt in OpenDSS, so its figures are unsettled.")
    return feeder.note("Switched capacitors stay where they stopped", banks)


def _add_regulators(
    feeder: Feeder, controls: list[dict[str, Any]], elements: dict[str, Element]
) -> None:
    network, beside = tree(feeder), defaultdict(list)
    made: dict[str, list[Branch]] = defaultdict(list)
    for branch in feeder.branches:
        if not branch.normally_open and branch.to_bus in network.index:
            beside[frozenset((branch.from_bus, branch.to_bus))].append(branch)
            made[branch.id if branch.id in elements else branch.id.rpartition(":")[0]] += [branch]
    transformers = {name for name, e in elements.items() if e["class"] in TRANSFORMERS}
    units = {frozenset((b.from_bus, b.to_bus)) for name in transformers for b in made[name]}
    sharing = _sharing(feeder, network, units)
    banks: dict[_Ends, list[_Control]] = defaultdict(list)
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
                notes[what] += [stated["id"]] * (len(sharing[ends]) == 1)  # or its twin regulates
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
            group = [branch for other in sharing[ends] for branch in beside[other]]
            windings = sum(elements[b.id]["phases"] for b in group if b.id in transformers)
            wires = len(frozenset[int]().union(*(branch.phases for branch in group)))
            for control in bank:
                ldc_ohm = _compensator_ohm(control, bank, windings, wires)
                control.branch.controls += (_regulator(feeder, control, ldc_ohm),)
                for what in _simplified(control, moved < phases):
                    notes[what].append(control.stated["id"])
    feeder.note(
        "Regulators hold the middle of their band, in the mean of their phases, with no steps",
        (branch.id for branch in feeder.branches if branch.controls),
    )
    for what, names in notes.items():
        feeder.note(what, names)


def _sharing(feeder: Feeder, network: Network, units: set[_Ends]) -> dict[_Ends, set[_Ends]]:
    """For each transformer, those that share its load by a ring of busbars or of jumpers."""
    groups = {ends: {ends} for ends in units}
    for loop in network.loops:
        ring = (feeder.branches[row] for row in loop)
        if len(pair := {frozenset((b.from_bus, b.to_bus)) for b in ring} & units) == 2:
            group = set().union(*(groups[ends] for ends in pair))
            groups |= dict.fromkeys(group, group)
    return groups


def _feeds(network: Network, upper: str, bus: str) -> bool:
    top = network.index[upper]
    return bool(top <= network.index.get(bus, -1) < network.end[top])


def _regulator(feeder: Feeder, control: _Control, ldc_ohm: complex) -> Regulator:
    """The control holds |V / ptratio − (R + jX) I / ctprim| at vreg, in volts."""
    stated, far, sensed = control.stated, control.far, control.sensed
    base_v = feeder.buses[sensed].kv * 1000 / (1 if control.spans_phases else ROOT3)
    set_pu = stated["vreg"] * stated["remoteptratio" if stated["bus"] else "ptratio"] / base_v
    if not 0.5 < set_pu < 1.5:
        problem = f"{stated['id']} is set to {set_pu:.3g} pu"
        raise feeder.refuse(problem, "Correct its vreg or ptratio, or disable it.")
    if min(stated["mintap"], stated["maxtap"], stated["ctprim"]) <= 0:
        problem = f"{stated['id']} has a ctprim, mintap or maxtap that is not positive"
        raise feeder.refuse(problem, "Correct it, or disable the control.")
    low, high = sorted(_boost_pu(feeder, control, stated[key]) for key in ("mintap", "maxtap"))
    return Regulator(far, set_pu, (low, high), ldc_ohm, sensed if sensed != far else "")


def _boost_pu(feeder: Feeder, control: _Control, tap: float) -> float:
    """The far end's per-unit voltage over the near end's, at no load with this tap."""
    stated, unit, branch, far, _ = control
    tapped = int(stated["tapwinding"]) - 1
    if unit["class"] == "autotrans" and len(unit["buses"]) == 2:
        turns = auto_turns(unit, *(tap if w == tapped else unit["taps"][w] for w in (0, 1)))
        first_kv, second_kv = (feeder.buses[bus].kv for bus in unit["buses"])
        return float((first_kv / second_kv / turns) ** (1 if far == unit["buses"][1] else -1))
    now = branch.tap_pu if far == branch.to_bus else 1 / branch.tap_pu
    return float(now * (tap / stated["tap"]) ** (1 if unit["buses"][tapped] == far else -1))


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
    ohm = drop_v * stated["ptratio"] / (stated["ctprim"] or math.inf)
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
