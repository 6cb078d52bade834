"""Generators, PV systems and storage."""

import math
from typing import Any

from ..feeder import Feeder, Unit, technology_named
from .elements import Element

UNITS = ("generator", "pvsystem", "storage")
_SOLVED_TO = 2e-3


def add_units(feeder: Feeder, units: list[Element], model: dict[str, Any]) -> None:
    """Each with its output in the solved circuit, and its rating."""
    feeder.units = [_unit(unit, model["generator_scale"]) for unit in units]
    feeder.note(
        "PV counts at full sun, whatever its irradiance",
        (u["id"] for u in units if u["class"] == "pvsystem" and u["irradiance"] < 1),
    )
    feeder.note(
        "Units do not follow their own shapes",
        (u["id"] for u in units if u["yearly"] or u["daily"]),
    )


def _unit(unit: Element, scale: float) -> Unit:
    name, bus = unit["id"], unit["buses"][0]
    kw, kvar = -unit["drawn"][0], -round(unit["drawn"][1], 1)
    if unit["class"] == "storage":
        rated_kw = min(unit["kwrated"] * unit["%kwrated"] / 100, unit["kva"])
        kw = _nominal(kw, rated_kw, -rated_kw, unit["kw"])
        return Unit(name, bus, "battery", kw, kvar, unit["kwhrated"], rated_kw=rated_kw)
    if unit["class"] == "pvsystem":
        rated_kw = min(unit["pmpp"] * min(1.0, unit["%pmpp"] / 100), unit["kva"])
        in_full_sun = unit["irradiance"] >= 1 and 0 < kw < rated_kw
        return Unit(name, bus, "pv", _nominal(kw, rated_kw) if in_full_sun else rated_kw, kvar)
    set_kw = unit["kw"] * (1.0 if unit["status"] == "fixed" else scale)
    # Its dispatch mode may hold it off; it then leaks a trace.
    running = abs(kw) > 0.01 * abs(set_kw)
    sized = not {"kva", "mva"}.isdisjoint(unit["stated"])
    rated_kw = unit["kw"] or unit["kva"] * abs(unit["pf"]) * sized
    technology = technology_named(unit["name"], "gas")
    return Unit(name, bus, technology, set_kw * running, kvar, rated_kw=rated_kw)


def _nominal(solved_kw: float, *set_kw: float) -> float:
    """The figure that was set, where the solved one differs only by the solver's tolerance."""
    near = (kw for kw in set_kw if math.isclose(kw, solved_kw, rel_tol=_SOLVED_TO))
    return next(near, round(solved_kw, 3))
