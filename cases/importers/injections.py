"""Negative loads, reactive output and voltage control, in the terms that a case has."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats
from .feeder import Feeder, Load, Unit

MAX_HOLDING = 200
_LEAST_OHM = 1e-6
_ITERATIONS = 200
_TOLERANCE_PU = 1e-8


def settle_injections(feeder: Feeder) -> None:
    """Leave loads that draw and units that supply, each unit at unity power factor."""
    held = [u for u in feeder.units if u.voltage_pu and u.bus not in feeder.sources]
    held = list({unit.bus: unit for unit in held}.values())
    if held:
        for unit, kvar in zip(held, _holding_kvar(feeder, held), strict=True):
            unit.kvar += float(kvar)
        feeder.note(
            "Units that hold a voltage keep the reactive output that does so at the peak",
            (unit.id for unit in held),
        )
    exporting = [load for load in feeder.loads if load.peak_kw < 0]
    for load in exporting:
        feeder.units.append(Unit(load.id, load.bus, "pv", -load.peak_kw))
        load.peak_kw = 0.0
    feeder.note("Negative loads become PV", (load.id for load in exporting))
    for unit in feeder.units:
        if unit.kw < 0 or abs(unit.kvar) > 1e-3:
            drawn_kw = max(0.0, -unit.kw)
            feeder.loads.append(Load(f"unit {unit.id}", unit.bus, drawn_kw, -unit.kvar, 0, ""))
    feeder.note(
        "Units' reactive output, and what they draw, becomes a steady load with no customers",
        (unit.id for unit in feeder.units if unit.kw < 0 or abs(unit.kvar) > 1e-3),
    )
    installed = [part for unit in feeder.units for part in _installed(unit) if part.kw > 0]
    kept = {unit.id for unit in installed}
    idle = (u.id for u in feeder.units if u.id not in kept and not u.kw and abs(u.kvar) <= 1e-3)
    feeder.note("Units with no output are dropped", idle)
    feeder.units = installed
    feeder.assume(
        "Idle machines stand by, as diesel", (u.id for u in installed if u.technology == "diesel")
    )
    feeder.loads = [load for load in feeder.loads if load.peak_kw or load.peak_kvar]


def _installed(unit: Unit) -> list[Unit]:
    """What runs keeps running; an idle machine, and the rest of a battery, stand by."""
    if unit.technology == "gas" and unit.kw:
        return [replace(unit, technology="running-gas")]
    if unit.technology == "gas":
        return [replace(unit, technology="diesel", kw=unit.rated_kw)]
    if unit.technology != "battery":
        return [unit]
    running_kw = max(0.0, unit.kw)
    whole_kw = max(running_kw, unit.rated_kw)
    return [
        replace(unit, technology=name, kw=kw, kwh=unit.kwh and unit.kwh * kw / whole_kw)
        for name, kw in (("running-battery", running_kw), ("battery", whole_kw - running_kw))
        if kw > 0
    ]


def _holding_kvar(feeder: Feeder, held: list[Unit]) -> Floats:
    """Solve the peak by current injection, moving each unit's kvar towards its voltage."""
    index = {name: i for i, name in enumerate(feeder.buses)}
    if len(held) > MAX_HOLDING:
        problem = f"{len(held):,} units hold a voltage, past the limit of {MAX_HOLDING}"
        raise feeder.refuse(problem, "Give them a fixed reactive output.")
    power = np.zeros(len(index), dtype=complex)
    for load in feeder.loads:
        power[index[load.bus]] -= complex(load.peak_kw, load.peak_kvar)
    for unit in feeder.units:
        power[index[unit.bus]] += complex(unit.kw, unit.kvar)
    fixed, at = [index[bus] for bus in feeder.sources], [index[unit.bus] for unit in held]
    wanted, kvar = np.array([unit.voltage_pu for unit in held]), np.zeros(len(held))
    try:
        solve = splu(_admittance(feeder, index)).solve
        probes = np.zeros((len(index), len(at)), dtype=complex)
        probes[at, range(len(at))] = 1
        kvar_per_pu = np.linalg.inv(solve(probes)[at].imag)
    except (RuntimeError, np.linalg.LinAlgError):
        kvar_per_pu = None
    voltage = np.ones(len(index), dtype=complex)
    with np.errstate(all="ignore"):
        for _ in range(0 if kvar_per_pu is None else _ITERATIONS):
            total = power.copy()
            total[at] += 1j * kvar
            current = np.conj(total / voltage)
            current[fixed] = list(feeder.sources.values())
            voltage, before = solve(current), voltage
            short = wanted - np.abs(voltage[at])
            if np.abs([*short, *(voltage - before)]).max() < _TOLERANCE_PU:
                return kvar
            kvar = kvar + 0.7 * (kvar_per_pu @ short)
    problem = f"no power flow holds the voltage that {held[0].id} and its like are set to"
    raise feeder.refuse(problem, "Give those units a fixed reactive output.")


def _admittance(feeder: Feeder, index: dict[str, int]) -> sparse.csc_array:
    """In kVA at 1 pu. A source's row only pins its voltage."""
    cells = [(bus, bus, complex(b.shunt_kw, b.shunt_kvar)) for bus, b in feeder.buses.items()]
    for branch in feeder.branches:
        if not branch.normally_open:
            a, b, tap = branch.from_bus, branch.to_bus, branch.tap_pu
            z_ohm = branch.z_ohm if abs(branch.z_ohm) > _LEAST_OHM else _LEAST_OHM * 1j
            y = feeder.buses[b].kv ** 2 * 1000 / z_ohm
            cells += [(a, a, y * tap**2), (a, b, -y * tap), (b, a, -y * tap), (b, b, y)]
    cells = [cell for cell in cells if cell[0] not in feeder.sources]
    cells += [(bus, bus, 1 + 0j) for bus in feeder.sources]
    rows, columns, values = zip(*cells, strict=True)
    places = [index[bus] for bus in rows], [index[bus] for bus in columns]
    return sparse.csc_array((values, places), shape=(len(index), len(index)))
