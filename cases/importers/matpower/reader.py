"""A MATPOWER case as a feeder."""

from collections import Counter
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...io.text import read_text
from ..cables import mark_cable
from ..feeder import NO_LIMIT_MW, Branch, Bus, Feeder, Kind, Load, Unit
from .statements import read_matrices

ASSUMED_KV = 12.47
HOLDS_VOLTAGE, SLACK, ISOLATED = 2, 3, 4
_PMAX = 8
# The columns that are read, counted from 0.
_COLUMNS = {
    "bus": (0, 1, 2, 3, 4, 5, 7, 9),
    "gen": (0, 1, 2, 5, 7),
    "branch": (0, 1, 2, 3, 4, 5, 8, 10),
}


def read_matpower(path: Path) -> Feeder:
    """Read a `.m` case file."""
    feeder = Feeder(path.stem, path.name, "MATPOWER")
    data, others = read_matrices(read_text(path), path.name)
    data.setdefault("gen", np.empty((0, 0)))
    for name in ("baseMVA", "bus", "branch"):
        if name not in data or not data[name].size:
            raise feeder.refuse(f"it does not set mpc.{name}", "Give a MATPOWER case file.")
    if data["baseMVA"].size != 1 or not 1e-9 < data["baseMVA"].item() < 1e9:
        raise feeder.refuse("mpc.baseMVA is not one positive number", "Correct it.")
    types = _buses(feeder, _rows(feeder, "bus", data["bus"]))
    _generators(feeder, _rows(feeder, "gen", data["gen"]), types, data["gen"])
    _branches(feeder, _rows(feeder, "branch", data["branch"]), types, data["baseMVA"].item())
    feeder.note("Fields that are not read", (name for name in others if name != "version"))
    feeder.simplified.append("The file's voltage limits are not read; see [limits].")
    return feeder


def _rows(feeder: Feeder, name: str, matrix: Floats) -> list[list[float]]:
    columns = _COLUMNS[name]
    if not len(matrix):
        return []
    if matrix.shape[1] <= max(columns):
        problem = f"mpc.{name} has {matrix.shape[1]} columns and needs {max(columns) + 1}"
        raise feeder.refuse(problem, "See MATPOWER's caseformat.")
    used = matrix[:, columns]
    if name == "branch":
        used[np.isposinf(used[:, 5]), 5] = 0  # no rating
    for row, column in np.argwhere(~(np.abs(used) < 1e12))[:1]:
        problem = f"mpc.{name}({row + 1}, {columns[column] + 1}) is {used[row, column]:g}"
        raise feeder.refuse(problem, "Write a finite number of a usual size.")
    return list(used.tolist())


def _name(number: float) -> str:
    return f"{number:.15g}"


def _buses(feeder: Feeder, rows: list[list[float]]) -> dict[str, float]:
    types = {}
    for number, kind, pd_mw, qd_mvar, gs_mw, bs_mvar, vm_pu, kv in rows:
        name = _name(number)
        if name in types:
            raise feeder.refuse(f"bus {name} is defined twice", "Renumber or remove one.")
        types[name] = kind
        feeder.buses[name] = Bus(kv or ASSUMED_KV, shunt_kvar=bs_mvar * 1e3, shunt_kw=gs_mw * 1e3)
        if pd_mw or qd_mvar:
            feeder.loads.append(Load(name, name, pd_mw * 1e3, qd_mvar * 1e3))
        if kind == SLACK:
            feeder.sources[name] = vm_pu
    if not all(row[-1] for row in rows):
        feeder.assumed.append(f"{ASSUMED_KV} kV at buses whose baseKV is 0; losses do not change.")
    feeder.note("Shunt conductance counts as loss", (_name(row[0]) for row in rows if row[4]))
    return types


def _generators(
    feeder: Feeder, rows: list[list[float]], types: dict[str, float], matrix: Floats
) -> None:
    _retire_slacks(feeder, rows, types)
    for row, (number, pg_mw, qg_mvar, vg_pu, status) in enumerate(rows, 1):
        bus = _name(number)
        if status > 0 and bus in feeder.sources:
            feeder.sources[bus] = vg_pu
        elif status > 0:
            held_pu = vg_pu if types.get(bus) == HOLDS_VOLTAGE else None
            kvar = 0.0 if held_pu else qg_mvar * 1e3
            most_mw = float(matrix[row - 1, _PMAX]) if matrix.shape[1] > _PMAX else 0.0
            rated_kw = most_mw * 1e3 if 0 < most_mw < NO_LIMIT_MW else 0.0
            unit = Unit(f"gen {row}", bus, "gas", pg_mw * 1e3, kvar, None, held_pu, rated_kw)
            feeder.units.append(unit)
    feeder.note(
        "Generators out of service are dropped",
        (f"gen {row}" for row, values in enumerate(rows, 1) if values[-1] <= 0),
    )


def _retire_slacks(feeder: Feeder, rows: list[list[float]], types: dict[str, float]) -> None:
    """As MATPOWER's `bustypes`: a slack goes with its generators, and a PV bus may take over."""
    running = {_name(row[0]) for row in rows if row[-1] > 0}
    off = {_name(row[0]) for row in rows} - running
    retired = [bus for bus in feeder.sources if bus in off]
    feeder.note("Slack buses with no generator in service become load buses", retired)
    for bus in retired:
        del feeder.sources[bus]
    if retired and not feeder.sources:
        heirs = [bus for bus, kind in types.items() if kind == HOLDS_VOLTAGE and bus in running]
        feeder.sources = dict.fromkeys(heirs[:1], 1.0)
        feeder.note("The first bus that holds a voltage becomes the source", heirs[:1])


def _branches(
    feeder: Feeder, rows: list[list[float]], types: dict[str, float], base_mva: float
) -> None:
    seen: Counter[str] = Counter()
    for start, end, r_pu, x_pu, b_pu, rating_mva, ratio, status in rows:
        a, b = _name(start), _name(end)
        for bus in (a, b):
            if bus not in types:
                raise feeder.refuse(f"branch {a}-{b} ends on an unknown bus, {bus}", "Add the bus.")
        name = f"{a}-{b}"
        seen[name] += 1
        kv, tap_pu = feeder.buses[b].kv, 1 / (ratio or 1.0)
        kind: Kind = "transformer" if ratio or feeder.buses[a].kv != kv else "overhead"
        is_open = status <= 0 or ISOLATED in (types[a], types[b])
        feeder.branches.append(
            Branch(
                name if seen[name] == 1 else f"{name} ({seen[name]})",
                a,
                b,
                kind,
                complex(r_pu, x_pu) * kv**2 / base_mva,
                tap_pu,
                rating_kva=rating_mva * 1e3 if rating_mva > 0 else None,
                normally_open=is_open,
            )
        )
        mark_cable(feeder.branches[-1], x_pu * kv**2 / base_mva, b_pu * base_mva / kv**2)
        if not is_open:
            half_kva = -0.5j * b_pu * base_mva * 1e3
            feeder.charge(feeder.branches[-1], a, half_kva * tap_pu * tap_pu)
            feeder.charge(feeder.branches[-1], b, half_kva)
