"""An OpenDSS model as a balanced feeder."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import first_few
from ..feeder import Branch, Feeder, Load
from ..loops import note_opened
from ..profiles import add_profiles
from . import balanced
from .balanced import ROOT3, TRANSFORMERS, is_open, phase_volts
from .child import solved_model
from .controls import add_controls
from .elements import Element
from .figures import add_faults, add_ratings, is_stated
from .units import UNITS, add_units
from .voltages import add_buses, note_worst_phases
from .wiring import on_dead_phase, rewire

_DEVICES = {"swtcontrol": "switch", "fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
_PASSIVE = ("line", "reactor", "capacitor")
_READ = {"vsource", "load", *_PASSIVE, *TRANSFORMERS, *UNITS, *_DEVICES}
_SILENT = {"monitor", "energymeter", "sensor", "regcontrol", "capcontrol"}
_UNIT_CONTROLS = {"invcontrol", "expcontrol", "gendispatcher", "storagecontroller"}
_ROWS_LISTED = 20
_SAME_LOAD = 0.03


def read_opendss(path: Path, to_open: Sequence[str] = ()) -> Feeder:
    """Read a master script and the files that it names."""
    return feeder_of(solved_model(path, to_open), path.name)


def feeder_of(model: dict[str, Any], file: str) -> Feeder:
    """Reduce what the engine found."""
    feeder = Feeder(model["name"], file, "OpenDSS")
    elements, solved = model["elements"], model["buses"]
    note_opened(feeder, model["opened"])
    rewire(feeder, model)
    series = [
        e for e in elements if e["class"] in (*_PASSIVE, *TRANSFORMERS) and len(set(e["buses"])) > 1
    ]
    active: dict[str, list[Element]] = defaultdict(list)
    for element in elements:
        if element["enabled"] and not any(element.get("open", ())):
            active[element["class"]].append(element)
    delta_kv = add_buses(feeder, model, series, active["vsource"])
    note_worst_phases(feeder, model, delta_kv)
    feeder.delta_kv = {bus: kv for bus, kv in delta_kv.items() if kv}
    # A delta with a grounded centre tap has a neutral, and a level named for that.
    delta = {bus for bus, kv in delta_kv.items() if kv == feeder.buses[bus].kv}
    made = {
        e["id"]: balanced.add_line(feeder, e, model, e["buses"][0] in delta)
        if e["class"] in _PASSIVE
        else balanced.add_transformer(feeder, e)
        for e in series
    }
    feeder.branches = [branch for branches in made.values() for branch in branches]
    _sources(feeder, active["vsource"], solved)
    _shunts(feeder, [*active["capacitor"], *active["reactor"]], solved)
    _loads(feeder, active["load"], model, delta_kv.keys())
    add_units(feeder, [e for kind in UNITS for e in active[kind]], model)
    _devices(feeder, [e for kind in _DEVICES for e in active[kind]], made)
    add_controls(feeder, model)
    feeder.circuit = model["circuit"]
    _join_dangling_ties(feeder)
    firsts = [(e, branch) for e in series for branch in made[e["id"]][:1]]
    add_ratings(feeder, firsts, delta)
    add_faults(feeder, firsts)
    _account(feeder, model)
    return feeder


def _squared_pu(feeder: Feeder, element: Element, solved: dict[str, Any]) -> float:
    bus = element["buses"][0]
    volts = phase_volts(solved.get(bus), element["nodes"][0])
    base_v = feeder.buses[bus].kv * 1000 / ROOT3
    return sum(abs(v / base_v) ** 2 for v in volts) / max(1, len(volts))


def _sources(feeder: Feeder, sources: list[Element], solved: dict[str, Any]) -> None:
    for source in sources:
        feeder.sources[source["buses"][0]] = _squared_pu(feeder, source, solved) ** 0.5
    feeder.simplified.append("Each source holds the voltage that OpenDSS solves for its bus.")


def _shunts(feeder: Feeder, elements: list[Element], solved: dict[str, Any]) -> None:
    for shunt in elements:
        if len(set(shunt["buses"])) == 1 and (squared := _squared_pu(feeder, shunt, solved)) > 0.01:
            feeder.add_shunt(shunt["buses"][0], complex(*shunt["drawn"]) / squared)


def _loads(
    feeder: Feeder, loads: list[Element], model: dict[str, Any], reached: Collection[str]
) -> None:
    shapes = {name: np.array(hours) for name, hours in model["shapes"].items() if hours}
    dead = {load["name"]: None for load in loads if on_dead_phase(load, model["buses"])}
    for load in (load for load in loads if load["name"] not in dead):
        scale = model["load_scale"] if load["status"] == "variable" else 1.0
        customers = round(load["numcust"]) if is_stated(load, "numcust") else None
        shape = model["follows"].get(load["name"])
        power = load["kw"] * scale, load["kvar"] * scale
        profile = "" if load["status"] == "fixed" else shape if shape in shapes else None
        feeder.loads.append(Load(load["name"], load["buses"][0], *power, customers, profile))
    add_profiles(feeder, shapes)
    fed = [load for load in feeder.loads if load.bus in reached]
    nominal_kw = sum(load.peak_kw for load in fed)
    drawn_kw = sum(load["drawn"][0] for load in loads)
    if not math.isclose(drawn_kw, nominal_kw, rel_tol=_SAME_LOAD, abs_tol=0.1):
        feeder.simplified.append(
            f"Loads count at their nominal {nominal_kw:,.0f} kW, but draw {drawn_kw:,.0f} kW at "
            "the voltages that OpenDSS solves. Check their kV and vminpu."
        )
    feeder.note("Loads on a phase that nothing feeds are dropped", dead)
    feeder.note(
        "Load shapes are dropped if negative, or not of whole days",
        (name for name in model["shapes"] if name not in shapes),
    )
    feeder.note("Loads whose shape passes 1, or is in kW, count at its peak hour", model["raised"])
    feeder.note(
        "Loads that vary with voltage draw constant power",
        (load["name"] for load in loads if load["model"] != 1),
    )


def _devices(feeder: Feeder, devices: list[Element], made: dict[str, list[Branch]]) -> None:
    for device in devices:
        for branch in made.get(device["switchedobj"], [])[:1]:
            bus = branch.from_bus if device["switchedterm"] == "1" else branch.to_bus
            branch.fit(_DEVICES[device["class"]], bus)
    feeder.note(
        "Devices that are not on a branch are dropped",
        (device["id"] for device in devices if not made.get(device["switchedobj"])),
    )


def _join_dangling_ties(feeder: Feeder) -> None:
    """Models often draw an open tie to bus `x` as a closed line to a bus `x_open`."""
    uses: dict[str, int] = defaultdict(int)
    for branch in feeder.branches:
        uses[branch.from_bus] += 1
        uses[branch.to_bus] += 1
    in_use = {*(x.bus for x in feeder.loads), *(x.bus for x in feeder.units), *feeder.sources}
    joined = []
    for branch in feeder.branches:
        for end in ("from_bus", "to_bus"):
            bus = getattr(branch, end)
            meant = re.sub(r"[-_]?open$|^open[-_]?", "", bus)
            if meant != bus and meant in feeder.buses and uses[bus] == 1 and bus not in in_use:
                setattr(branch, end, meant)
                branch.normally_open = True
                joined.append(f"{branch.id} to {meant}")
    feeder.note("Lines to a dangling bus named for an open point become ties", joined)


def _account(feeder: Feeder, model: dict[str, Any]) -> None:
    elements = model["elements"]
    off = [
        e
        for e in elements
        if e["class"] in _READ and (not e["enabled"] or is_open({"open": (), **e}))
    ]
    branches = {b.id for b in feeder.branches}
    feeder.note("Disabled elements are dropped", (e["id"] for e in off if e["id"] not in branches))
    feeder.note(
        "Units keep the output that these controls gave them at this load",
        (e["id"] for e in elements if e["class"] in _UNIT_CONTROLS and e["enabled"]),
    )
    feeder.note(
        "Elements of other kinds are dropped",
        (e["id"] for e in elements if e["class"] not in _READ | _SILENT | _UNIT_CONTROLS),
    )
    feeder.note(
        "Fault rates on line codes are ignored, as OpenDSS ignores them", model["coded_faults"]
    )
    feeder.note("Elements defined twice take their later figures", model["redefined"])
    feeder.in_degrees = model["in_degrees"]
    feeder.note("Coordinate files that are missing", model["missing"])
    if model["faulty"]:
        rows = first_few(model["faulty"], _ROWS_LISTED)
        feeder.simplified.append(f"Faulty rows that change no network are skipped: {rows}.")
    if model["skipped"]:
        feeder.simplified.append(f"Commands that were not run: {', '.join(model['skipped'])}.")
