"""An OpenDSS model as a balanced feeder."""

import re
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from ..feeder import Branch, Bus, Feeder, Load, Unit, technology_named
from . import balanced
from .balanced import ROOT3, TRANSFORMERS, closed_ends, is_open, is_stated, phase_volts
from .child import solved_model
from .controls import add_controls
from .elements import Element
from .shapes import MAX_SHAPES, hourly_year

_DEVICES = {"swtcontrol": "switch", "fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
_UNITS = ("generator", "pvsystem", "storage")
_PASSIVE = ("line", "reactor", "capacitor")
_READ = {"vsource", "load", *_PASSIVE, *TRANSFORMERS, *_UNITS, *_DEVICES}
_SILENT = {"monitor", "energymeter", "sensor", "regcontrol", "capcontrol"}
_UNIT_CONTROLS = {"invcontrol", "expcontrol", "gendispatcher"}
_SAME_LEVEL = 0.12


def read_opendss(path: Path) -> Feeder:
    """Read a master script and the files that it names."""
    return feeder_of(solved_model(path), path.name)


def feeder_of(model: dict[str, Any], file: str) -> Feeder:
    """Reduce what the engine found."""
    feeder = Feeder(model["name"], file, "OpenDSS")
    elements, solved = model["elements"], model["buses"]
    series = [
        e for e in elements if e["class"] in (*_PASSIVE, *TRANSFORMERS) and len(set(e["buses"])) > 1
    ]
    active: dict[str, list[Element]] = defaultdict(list)
    for element in elements:
        if element["enabled"] and not any(element.get("open", ())):
            active[element["class"]].append(element)
    _levels(feeder, elements, series, active["vsource"], solved)
    feeder.simplified.append(
        "The phases become one balanced phase, which misses the losses of unbalance. OpenDSS "
        f"finds {model['loss_kw']:,.1f} kW of losses in the full model."
    )
    made = {
        e["id"]: balanced.add_line(feeder, e, solved)
        if e["class"] in _PASSIVE
        else balanced.add_transformer(feeder, e)
        for e in series
    }
    feeder.branches = [branch for branches in made.values() for branch in branches]
    _sources(feeder, active["vsource"], solved)
    _shunts(feeder, [*active["capacitor"], *active["reactor"]], solved)
    _loads(feeder, active["load"], model)
    feeder.units = [_unit(e, model["generator_scale"]) for kind in _UNITS for e in active[kind]]
    _devices(feeder, [e for kind in _DEVICES for e in active[kind]], made)
    add_controls(feeder, model)
    feeder.circuit = model["circuit"]
    _join_dangling_ties(feeder)
    _account(feeder, model, active)
    return feeder


def _levels(
    feeder: Feeder,
    elements: list[Element],
    series: list[Element],
    sources: list[Element],
    solved: dict[str, Any],
) -> None:
    """Carry each source's voltage through the turns ratios; scripts need not set voltage bases."""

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
    queue = deque(kv)
    while queue:
        near = queue.popleft()
        for element in at_bus[near]:
            for end, far in enumerate(element["buses"]):
                if far in kv or not {near, far} <= {*closed_ends(element)}:
                    continue
                kv[far] = kv[near]
                if element["class"] in TRANSFORMERS:
                    rated_kv = balanced.winding_kv(element, end)
                    if (
                        abs(rated_kv - balanced.winding_kv(element, element["buses"].index(near)))
                        > 0.02 * rated_kv
                    ):
                        kv[far] = level(far, rated_kv)
                queue.append(far)
    for bus in dict.fromkeys(bus for element in elements for bus in element.get("buses", ())):
        if not 1e-6 < kv.get(bus, 1.0) < 1e6:
            raise feeder.refuse(f"bus {bus} is at {kv[bus]:g} kV", "Correct the kV that feeds it.")
        feeder.buses[bus] = Bus(kv.get(bus, 1.0), *solved.get(bus, {}).get("xy", ()))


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


def _loads(feeder: Feeder, loads: list[Element], model: dict[str, Any]) -> None:
    followed = {load[key] for load in loads for key in ("yearly", "daily")}
    shapes = {n: hourly_year(shape) for n, shape in model["shapes"].items() if n in followed}
    usable = {name: year for name, year in shapes.items() if year is not None}
    feeder.profiles = usable if len(usable) <= MAX_SHAPES else {}
    feeder.note(
        f"Load shapes are dropped if negative, not of a day, week or year, or over {MAX_SHAPES}",
        (name for name in shapes if name not in feeder.profiles),
    )
    for load in loads:
        scale = model["load_scale"] if load["status"] == "variable" else 1.0
        customers = round(load["numcust"]) if is_stated(load, "numcust") else None
        shape = next((load[k] for k in ("yearly", "daily") if load[k] in feeder.profiles), None)
        power = load["kw"] * scale, load["kvar"] * scale
        profile = "" if load["status"] == "fixed" else shape
        feeder.loads.append(Load(load["name"], load["buses"][0], *power, customers, profile))
    feeder.note(
        "Loads that vary with voltage draw constant power",
        (load["name"] for load in loads if load["model"] != 1),
    )


def _unit(unit: Element, scale: float) -> Unit:
    name, bus = unit["id"], unit["buses"][0]
    if unit["class"] == "storage":
        return Unit(name, bus, "battery", unit["kwrated"], kwh=unit["kwhrated"])
    kvar = -round(unit["drawn"][1], 1)
    if unit["class"] == "pvsystem":
        return Unit(name, bus, "pv", min(unit["pmpp"], unit["kva"]), kvar)
    return Unit(name, bus, technology_named(unit["name"], "gas"), unit["kw"] * scale, kvar)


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


def _account(feeder: Feeder, model: dict[str, Any], active: dict[str, list[Element]]) -> None:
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
    feeder.note("Coordinate files that are missing", model["missing"])
    if model["skipped"]:
        feeder.simplified.append(f"Commands that were not run: {', '.join(model['skipped'])}.")
