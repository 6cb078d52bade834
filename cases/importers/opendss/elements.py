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
    "generator": ("kw", "kva", "pf"),
    "pvsystem": ("pmpp", "%pmpp", "kva", "irradiance"),
    "storage": ("kw", "kwrated", "%kwrated", "kwhrated", "kva"),
}
_TEXTS = {
    "line": (
        *("switch", "units", "linecode", "linetype", "cncables", "tscables", "geometry", "spacing"),
    ),
    "load": ("status",),
    "generator": ("status", "yearly", "daily"),
    **dict.fromkeys(("pvsystem", "storage"), ("yearly", "daily")),
    **dict.fromkeys(("transformer", "autotrans"), ("conns",)),
    **dict.fromkeys(("fuse", "recloser", "relay", "swtcontrol"), ("switchedobj", "switchedterm")),
}
_POWERED = ("reactor", "capacitor", "load", "generator", "pvsystem", "storage")
_LISTS = ("kvs", "kvas", "taps", "%rs", "xscarray")


def describe(
    dss: Any, stated: Mapping[str, Mapping[str, str]], protection: set[str]
) -> dict[str, Any]:
    """Buses and elements. `protection` was disabled only for the solution."""
    check_size("buses", dss.Circuit.NumBuses())
    model = {
        "name": dss.Circuit.Name(),
        "hz": dss.Solution.Frequency(),
        "load_scale": dss.Solution.LoadMult(),
        "generator_scale": dss.Solution.GenMult(),
        "buses": dict(_buses(dss)),
        "elements": [_element(dss, name) for name in dss.Circuit.AllElementNames()],
    }
    elements = model["elements"]
    for element in elements:
        element["enabled"] |= element["id"] in protection
        element["stated"] = list(stated.get(element["id"], ()))
    model["coded_faults"] = [
        name
        for name, keys in stated.items()
        if name.startswith("linecode.") and "faultrate" in keys
    ]
    _add_line_details(dss, [e for e in elements if e["class"] == "line"], stated)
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
        terminals, phases = terminal_nodes(own), own.NumPhases()
        element |= {
            "buses": [bus for bus, _ in terminals],
            "nodes": [nodes for _, nodes in terminals],
            "phases": phases,
            "open": [
                all(own.IsOpen(terminal + 1, phase + 1) for phase in range(phases))
                for terminal in range(len(terminals))
            ],
        }
        if own.Enabled() and kind in _POWERED:
            powers = own.Powers()
            element["drawn"] = round(sum(powers[::2]), 6), round(sum(powers[1::2]), 6)
        if kind == "line":
            element["amps"] = max(own.CurrentsMagAng()[::2]) if own.Enabled() else 0.0
    for key in _NUMBERS.get(kind, ()):
        values = [
            float(x) for x in re.findall(r"[^][\s,()]+", dss.Properties.Value(key)) if x != "----"
        ]
        element[key] = values if key in _LISTS else values[0] if values else 0.0
    return element | {key: dss.Properties.Value(key).lower() for key in _TEXTS.get(kind, ())}


def terminal_nodes(own: Any) -> list[tuple[str, list[int]]]:
    """The bus at each terminal of the active element, and the node of each conductor."""
    count, phases = own.NumConductors(), own.NumPhases()
    names = [bus.lower().split(".") for bus in own.BusNames()]
    return [(bus, _nodes(nodes, phases, count)) for bus, *nodes in names]


def _nodes(given: list[str], phases: int, conductors: int) -> list[int]:
    """Conductors that a bus name leaves out take phases 1, 2, 3 and then the ground."""
    usual = [n + 1 if n < phases else 0 for n in range(conductors)]
    return ([int(node) if node.isdecimal() else 0 for node in given] + usual[len(given) :])[
        :conductors
    ]


def _add_line_details(
    dss: Any, lines: list[Element], stated: Mapping[str, Mapping[str, str]]
) -> None:
    def asked(kind: str, name: str, key: str) -> str:
        dss.Text.Command(f'? "{kind}.{name}.{key}"')
        return str(dss.Text.Result()).lower()

    cables = set()
    for kind in ("cndata", "tsdata"):
        dss.Circuit.SetActiveClass(kind)
        cables |= set(dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ())
    for line in lines:
        own = stated.get(line["id"], {})
        # The engine forgets a line's unit, and its code, when an impedance is set after them.
        code = line["linecode"] or own.get("linecode", "")
        if line["units"] == "none":
            line["units"] = own.get("units", "none")
        if line["units"] == "none" and code:
            line["units"] = asked("linecode", code, "units")
        if line["units"] == "none" and (line["geometry"] or line["spacing"]):
            line["units"] = "m"
        if "normamps" in stated.get(f"linecode.{code}", ()):
            line["stated"].append("normamps")
        wires = asked("linegeometry", line["geometry"], "wires") if line["geometry"] else ""
        names = re.findall(r"[^][\s,]+", f"{wires} {line['cncables']} {line['tscables']}")
        if any("normamps" in stated.get(f"wiredata.{name}", ()) for name in names):
            line["stated"].append("normamps")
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
