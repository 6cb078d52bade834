"""A plan as an OpenDSS script."""

import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..case import Case
from ..importers.opendss.balanced import PHASES, ROOT3
from ..importers.opendss.child import solved_model
from ..importers.opendss.reader import feeder_of
from .units import Exported, electrical_model, exported, require_buses

_CONSTANT_POWER = "model=1 vminpu=0.5 vmaxpu=1.5"
_DISCHARGING = "%idlingkw=0 dispmode=external state=discharging"
_LEAST_OHM = 1e-6
_SOLVE = ("Set maxiterations=200 maxcontroliter=200", "Solve", "")


def script_onto(case: Case, plan: pd.DataFrame, master: Path, out: Path) -> str:
    """A script that compiles the user's own model and adds the plan, on each bus's own phases."""
    model = solved_model(master)
    levels = feeder_of(model, master.name).buses
    units = [replace(unit, bus=unit.bus.lower()) for unit in exported(case, plan, "plan")]
    phases = {
        bus: [n for n in found["nodes"] if n in PHASES] for bus, found in model["buses"].items()
    }
    require_buses(units, [bus for bus, nodes in phases.items() if nodes], master.name)
    target = str(master.resolve())
    with suppress(ValueError):  # on another drive
        target = os.path.relpath(target, out.resolve().parent)
    lines = [
        "! The original model, with a dgsite plan at its rated output.",
        f'Redirect "{target}"',
    ]
    taken = [element["name"] for element in model["elements"]]
    names = _names([unit.name for unit in units], taken)
    for unit in units:
        lines += _unit(replace(unit, name=names[unit.name]), levels[unit.bus].kv, phases[unit.bus])
    return "\n".join([*lines, *_SOLVE])


def whole_script(case: Case, plan: pd.DataFrame) -> str:
    """The case as a balanced three-phase circuit at its peak, with the plan."""
    buses, branches = electrical_model(case)
    bus, kv = _names(buses.index), buses["kv"].to_dict()
    lines = ["! A dgsite case at peak load, with its plan at rated output.", "Clear"]
    for number, source in enumerate(case.settings.sources):
        head = f"Vsource.source{number}" if number else f"Circuit.{_names([case.name])[case.name]}"
        lines.append(
            f"New {head} bus1={bus[source.bus]} basekv={kv[source.bus]} pu={source.voltage_pu} "
            f"r1=0 r0=0 x1={_LEAST_OHM} x0={_LEAST_OHM}"
        )
    names = _names(branches["id"])
    lines += [_branch(names[row.id], row, bus) for row in branches.itertuples()]
    names = _names(case.loads["id"])
    lines += [
        f"New Load.{names[row.id]} bus1={bus[row.bus]} kv={kv[row.bus]} kw={row.peak_kw} "
        f"kvar={row.peak_kvar} numcust={row.customers:.0f} {_CONSTANT_POWER}"
        for row in case.loads.itertuples()
    ]
    for row in buses.itertuples():
        lines += _shunts(bus[row.Index], row)
    units = [*exported(case, case.generators, "installed"), *exported(case, plan, "plan")]
    names = _names([unit.name for unit in units])
    for unit in units:
        lines += _unit(
            replace(unit, name=names[unit.name], bus=bus[unit.bus]), kv[unit.bus], PHASES
        )
    lines += [
        f"Set voltagebases=[{' '.join(map(str, sorted(set(kv.values()))))}]",
        "CalcVoltageBases",
    ]
    placed = buses.dropna(subset=["x", "y"])
    lines += [f"SetBusXY bus={bus[row.Index]} x={row.x} y={row.y}" for row in placed.itertuples()]
    return "\n".join([*lines, *_SOLVE])


def _names(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Names that OpenDSS takes as one word and tells apart, though it ignores letter case."""
    used, safe = set(taken), {}
    for number, name in enumerate(names, 1):
        word = re.sub(r"[^A-Za-z0-9_-]", "_", name)
        while word.lower() in used:
            word += f"_{number}"
        used.add(word.lower())
        safe[name] = word
    return safe


def _branch(name: str, row: Any, bus: dict[str, str]) -> str:
    a, b = bus[row.from_bus], bus[row.to_bus]
    r_ohm, x_ohm = (
        row.r_ohm,
        row.x_ohm if math.hypot(row.r_ohm, row.x_ohm) > _LEAST_OHM else _LEAST_OHM,
    )
    state = " enabled=no" if row.normally_open else ""
    if row.transforms:
        kva = row.rating_kva if row.rating_kva > 0 else 1e5
        percent = kva / row.to_kv**2 / 10
        return (
            f"New Transformer.{name} buses=[{a} {b}] kvs=[{row.from_kv} {row.to_kv}] "
            f"kvas=[{kva} {kva}] normhkva={kva} taps=[{1 / row.tap_pu:.10g} 1] ppm_antifloat=0 "
            f"%loadloss={r_ohm * percent:.10g} xhl={(x_ohm or _LEAST_OHM) * percent:.10g}{state}"
        )
    km, units = (row.length_km, "km") if row.length_km > 0 else (1, "none")
    amps = f" normamps={row.rating_kva / ROOT3 / row.to_kv:.6g}" if row.rating_kva > 0 else ""
    impedance = " ".join(f"r{s}={r_ohm / km:.10g} x{s}={x_ohm / km:.10g} c{s}=0" for s in "10")
    return f"New Line.{name} bus1={a} bus2={b} {impedance} length={km} units={units}{amps}{state}"


def _shunts(bus: str, row: Any) -> Iterator[str]:
    if row.shunt_kvar:
        kind = "Capacitor" if row.shunt_kvar > 0 else "Reactor"
        yield f"New {kind}.kvar_{bus} bus1={bus} kv={row.kv} kvar={abs(row.shunt_kvar)}"
    if row.shunt_kw:
        yield f"New Reactor.kw_{bus} bus1={bus} r={row.kv**2 * 1000 / row.shunt_kw:.10g} x=0"


def _unit(unit: Exported, kv: float, phases: Iterable[int]) -> Iterator[str]:
    """One three-phase element, or an equal share on each phase that the bus has."""
    nodes = list(phases)
    places = [f"{unit.name} bus1={unit.bus} phases=3 kv={kv:.6g}"]
    if len(nodes) < 3:
        places = [
            f"{unit.name}_{n} bus1={unit.bus}.{n} phases=1 kv={kv / ROOT3:.6g}" for n in nodes
        ]
    kw, kvar, kwh, kva = (
        f"{whole / len(places):.10g}"
        for whole in (unit.kw, unit.kvar, unit.kwh, math.hypot(unit.kw, unit.kvar))
    )
    kind, size = {
        "pv": ("PVSystem", f"kva={kva} pmpp={kw} irradiance=1"),
        "battery": ("Storage", f"kwrated={kw} kva={kva} kwhrated={kwh} {_DISCHARGING}"),
    }.get(unit.kind, ("Generator", f"kw={kw} kva={kva}"))
    for place in places:
        yield f"New {kind}.{place} {size} kvar={kvar} {_CONSTANT_POWER}"
