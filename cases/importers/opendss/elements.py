"""A solved OpenDSS circuit as plain data."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...size_limits import check_size

Element = dict[str, Any]

_RELIABILITY = ("faultrate", "pctperm", "repair")
_WINDINGS = ("kvs", "kvas", "taps", "%rs", "xscarray", "%noloadloss", "%imag", "normhkva")
_NUMBERS = {
    "vsource": ("basekv",),
    "line": ("length", "normamps", *_RELIABILITY),
    "transformer": (*_WINDINGS, *_RELIABILITY),
    "autotrans": (*_WINDINGS, *_RELIABILITY),
    "reactor": _RELIABILITY,
    "capacitor": _RELIABILITY,
    "load": ("kw", "kvar", "numcust", "model"),
    "generator": ("kw",),
    "pvsystem": ("pmpp", "kva"),
    "storage": ("kwrated", "kwhrated"),
}
_TEXTS = {
    "line": ("switch", "units", "linecode", "linetype", "cncables", "tscables", "geometry"),
    "load": ("status", "yearly", "daily"),
    **dict.fromkeys(("fuse", "recloser", "relay", "swtcontrol"), ("switchedobj", "switchedterm")),
}
_LISTS = ("kvs", "kvas", "taps", "%rs", "xscarray")


def describe(dss: Any, stated: Mapping[str, set[str]], protection: set[str]) -> dict[str, Any]:
    """Buses, elements and load shapes. `protection` was disabled only for the solution."""
    check_size("buses", dss.Circuit.NumBuses())
    model = {
        "name": dss.Circuit.Name(),
        "load_scale": dss.Solution.LoadMult(),
        "generator_scale": dss.Solution.GenMult(),
        "buses": dict(_buses(dss)),
        "elements": [_element(dss, name) for name in dss.Circuit.AllElementNames()],
    }
    elements = model["elements"]
    for element in elements:
        element["enabled"] |= element["id"] in protection
        own, shared = (stated.get(key, set()) for key in (element["id"], f"{element['class']}.*"))
        element["stated"] = sorted(own | shared)
    names = {e[key] for e in elements if e["class"] == "load" for key in ("yearly", "daily")}
    model["shapes"] = {name: _shape(dss, name) for name in sorted(names - {""})}
    model["coded_faults"] = [
        name
        for name, keys in stated.items()
        if name.startswith("linecode.") and "faultrate" in keys
    ]
    _add_line_details(dss, [e for e in elements if e["class"] == "line"])
    _add_admittances(dss, [e for e in elements if e["class"] in ("line", "reactor", "capacitor")])
    return model


def _buses(dss: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    for position, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(position)
        bus = dss.Bus
        place = {"xy": (bus.X(), bus.Y())} if bus.Coorddefined() else {}
        yield name, {"kv": bus.kVBase(), "nodes": bus.Nodes(), "volts": bus.Voltages(), **place}


def _element(dss: Any, name: str) -> Element:
    dss.Circuit.SetActiveElement(name)
    own, (kind, _, short) = dss.CktElement, name.lower().partition(".")
    element = {"id": name.lower(), "class": kind, "name": short, "enabled": own.Enabled()}
    if kind in _NUMBERS:
        terminals = [bus.lower().split(".") for bus in own.BusNames()]
        count, phases = own.NumConductors(), own.NumPhases()
        element |= {
            "buses": [bus for bus, *_ in terminals],
            "nodes": [_nodes(nodes, phases, count) for _, *nodes in terminals],
            "phases": phases,
            "open": [
                all(own.IsOpen(terminal + 1, phase + 1) for phase in range(phases))
                for terminal in range(len(terminals))
            ],
        }
        if own.Enabled() and kind in ("reactor", "capacitor", "generator", "pvsystem"):
            powers = own.Powers()
            element["drawn"] = round(sum(powers[::2]), 6), round(sum(powers[1::2]), 6)
    for key in _NUMBERS.get(kind, ()):
        values = [
            float(x) for x in re.findall(r"[^][\s,()]+", dss.Properties.Value(key)) if x != "----"
        ]
        element[key] = values if key in _LISTS else values[0] if values else 0.0
    return element | {key: dss.Properties.Value(key).lower() for key in _TEXTS.get(kind, ())}


def _nodes(given: list[str], phases: int, conductors: int) -> list[int]:
    """Conductors that a bus name leaves out take phases 1, 2, 3 and then the ground."""
    usual = [n + 1 if n < phases else 0 for n in range(conductors)]
    return ([int(node) if node.isdecimal() else 0 for node in given] + usual[len(given) :])[
        :conductors
    ]


def _shape(dss: Any, name: str) -> dict[str, Any]:
    shape = dss.LoadShape
    shape.Name(name)
    return {"values": shape.PMult(), "step_h": shape.HrInterval(), "actual": shape.UseActual()}


def _add_line_details(dss: Any, lines: list[Element]) -> None:
    def asked(kind: str, name: str, key: str) -> str:
        dss.Text.Command(f'? "{kind}.{name}.{key}"')
        return str(dss.Text.Result()).lower()

    cables = set()
    for kind in ("cndata", "tsdata"):
        dss.Circuit.SetActiveClass(kind)
        cables |= set(dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ())
    for line in lines:
        if line["units"] == "none" and line["linecode"]:
            line["units"] = asked("linecode", line["linecode"], "units")
        wires = asked("linegeometry", line["geometry"], "wires") if line["geometry"] else ""
        names = re.findall(r"[^][\s,]+", f"{wires} {line['cncables']} {line['tscables']}")
        line["cable"] = line["linetype"].startswith("ug") or not cables.isdisjoint(names)


def _add_admittances(dss: Any, elements: list[Element]) -> None:
    """Close everything first: an open or disabled element has no admittance matrix."""
    series = [e for e in elements if len(set(e["buses"])) == 2]
    for element in series:
        dss.Circuit.SetActiveElement(element["id"])
        if not element["enabled"]:
            dss.CktElement.Enabled(True)
        for terminal in (1, 2):
            dss.CktElement.Close(terminal, 0)
    dss.Solution.BuildYMatrix(2, True)
    for element in series:
        dss.Circuit.SetActiveElement(element["id"])
        element["y"] = dss.CktElement.YPrim()
