"""pandapower's lines, transformers, impedances and switches as branches."""

import cmath
import math
from collections import defaultdict

from ..cables import mark_cable
from ..feeder import Branch, Bus, Feeder
from .tables import Net, Row

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SIDES = ("hv", "mv", "lv")


def add_branches(feeder: Feeder, net: Net, dead: set[str]) -> None:
    """Branches out of service or behind an open switch become ties. `dead` buses are cut off."""
    switches: dict[str, list[Row]] = defaultdict(list)
    for switch in net.tables.get("switch", []):
        if switch.text("et") == "b":
            _bus_switch(feeder, switch)
        else:
            switches[f"{_SWITCHED.get(switch.text('et'))} {switch.key('element')}"].append(switch)
    for table, make in MAKERS.items():
        for row in net.tables.get(table, []):
            opened = {s.key("bus") for s in switches[row.id] if not s.flag("closed")} | dead
            for branch, shunt_kva in make(feeder, net, row):
                ends = [branch.from_bus, branch.to_bus]
                fed = [bus for bus in ends if bus not in opened and row.flag("in_service")]
                branch.normally_open = len(fed) < 2
                # pandapower keeps a line to a dead bus charged, but leaves any other branch out.
                if not branch.is_line and not dead.isdisjoint(ends):
                    fed = []
                # A cable that is open at one end still charges from the other.
                if len(fed) == 1 and branch.is_line:
                    far_half_a = abs(shunt_kva) / 2 / feeder.buses[fed[0]].kv
                    shunt_kva += branch.z_ohm.real * far_half_a**2 / 1e3
                for bus in fed:
                    turns = branch.tap_pu if bus == branch.from_bus else 1.0
                    feeder.charge(branch, bus, shunt_kva * turns**2 / len(fed))
                for switch in switches[row.id]:
                    if switch.key("bus") in ends:
                        branch.fit(_device(switch), switch.key("bus"))
                feeder.branches.append(branch)
    for branch in feeder.branches:
        branch.normally_open |= branch.from_bus in dead or branch.to_bus in dead


Made = list[tuple[Branch, complex]]
"""Branches, each with what its shunt draws at 1 pu."""


def _device(switch: Row) -> str:
    return {"cb": "breaker", "fuse": "fuse"}.get(switch.text("type"), "switch")


def _bus(feeder: Feeder, row: Row, column: str) -> tuple[str, float]:
    if (name := row.key(column)) not in feeder.buses:
        raise feeder.refuse(f"{row.id} is on bus {name}, which is not defined", "Add it.")
    return name, feeder.buses[name].kv


def _bus_switch(feeder: Feeder, switch: Row) -> None:
    (a, _), (b, _) = _bus(feeder, switch, "bus"), _bus(feeder, switch, "element")
    # pandapower splits a switch's impedance with r = 2x.
    z_ohm = switch.number("z_ohm", 0.0) * (2 + 1j) / math.sqrt(5)
    branch = Branch(switch.id, a, b, "link", z_ohm, device_from=_device(switch))
    branch.normally_open = not switch.flag("closed")
    feeder.branches.append(branch)


def _line(feeder: Feeder, net: Net, row: Row) -> Made:
    (a, kv), (b, _) = _bus(feeder, row, "from_bus"), _bus(feeder, row, "to_bus")
    km, count = row.number("length_km"), row.positive("parallel", 1.0)
    z_ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / count
    omega = 2 * math.pi * net.values.number("f_hz", 50.0)
    micro_s = complex(row.number("g_us_per_km", 0.0), -omega * row.number("c_nf_per_km", 0.0) / 1e3)
    rating_kva = (
        math.sqrt(3) * kv * row.number("max_i_ka", 0.0) * row.number("df", 1.0) * count * 1e3
    )
    branch = Branch(row.id, a, b, "cable" if row.text("type") == "cs" else "overhead", z_ohm)
    # Converted cases say 99,999 kA for no rating.
    branch.length_km, branch.rating_kva = km, rating_kva if 0 < rating_kva < 1e8 else None
    if row.text("type") != "ol" and omega > 0:
        b_s = -micro_s.imag * km / 1e6
        mark_cable(branch, z_ohm.imag, b_s, omega / 2 / math.pi, row.text("std_type"))
    return [(branch, micro_s * km * count * kv**2 / 1e3)]


def _impedance(feeder: Feeder, net: Net, row: Row) -> Made:
    (a, _), (b, kv) = _bus(feeder, row, "from_bus"), _bus(feeder, row, "to_bus")
    mva = row.positive("sn_mva")
    z_ohm = complex(row.number("rft_pu"), row.number("xft_pu")) * kv**2 / mva
    shunt_pu = sum(complex(row.number(f"g{e}_pu", 0.0), -row.number(f"b{e}_pu", 0.0)) for e in "ft")
    return [(Branch(row.id, a, b, "link", z_ohm), shunt_pu * mva * 1e3)]


def _tap(row: Row, side: str) -> float:
    """The factor on one winding's voltage. An ideal phase shifter does nothing on a tree."""
    factor = 1.0
    for tap in ("tap", "tap2"):
        if f"{tap}_changer_type" in row.cells:
            acts = row.text(f"{tap}_changer_type") in ("ratio", "symmetrical")
        else:
            acts = not row.flag(f"{tap}_phase_shifter", False)
        if acts and row.text(f"{tap}_side") == side:
            steps = row.number(f"{tap}_pos", math.nan) - row.number(f"{tap}_neutral", math.nan)
            change = steps * row.number(f"{tap}_step_percent", 0.0) / 100
            angle = math.radians(row.number(f"{tap}_step_degree", 0.0))
            factor *= 1.0 if math.isnan(change) else abs(1 + cmath.rect(change, angle))
    return max(factor, 1e-9)


def _short_circuit_pu(row: Row, side: str = "") -> complex:
    size, r = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent")
    return complex(r, math.copysign(math.sqrt(max(0.0, size**2 - r**2)), size)) / 100


def _core_kva(row: Row, mva: float) -> complex:
    iron_kw, idle_kva = row.number("pfe_kw", 0.0), row.number("i0_percent", 0.0) * mva * 10
    return complex(iron_kw, math.sqrt(max(0.0, idle_kva**2 - iron_kw**2)))


def _transformer(feeder: Feeder, net: Net, row: Row) -> Made:
    (a, from_kv), (b, to_kv) = _bus(feeder, row, "hv_bus"), _bus(feeder, row, "lv_bus")
    high_kv, low_kv = (row.positive(f"vn_{side}_kv") * _tap(row, side) for side in ("hv", "lv"))
    mva, count = row.positive("sn_mva"), row.positive("parallel", 1.0)
    z_ohm = _short_circuit_pu(row) * low_kv**2 / mva / count
    branch = Branch(row.id, a, b, "transformer", z_ohm, low_kv / to_kv * from_kv / high_kv)
    branch.rating_kva = mva * count * row.positive("df", 1.0) * 1e3
    return [(branch, _core_kva(row, mva) * count * (to_kv / low_kv) ** 2)]


def _three_windings(feeder: Feeder, net: Net, row: Row) -> Made:
    """Three legs to a star point. Each vk is between a winding and the next, on the smaller."""
    ends = [_bus(feeder, row, f"{side}_bus") for side in _SIDES]
    mva = [row.positive(f"sn_{side}_mva") for side in _SIDES]
    kv = [row.positive(f"vn_{side}_kv") * _tap(row, side) for side in _SIDES]
    pairs = [
        _short_circuit_pu(row, f"_{s}") / min(mva[i], mva[i - 2]) for i, s in enumerate(_SIDES)
    ]
    legs = [sum(pairs) / 2 - pairs[i - 2] for i in range(3)]
    core_kva = _core_kva(row, mva[0])
    if row.flag("tap_at_star_point", False):
        # The winding's impedance, and the core, are then outside the tap and keep their ohms.
        core_kva *= _tap(row, "hv") ** 2
        legs = [leg / _tap(row, side) ** 2 for leg, side in zip(legs, _SIDES, strict=True)]
    star, (top, top_kv) = f"{row.id} star", ends[0]
    feeder.buses[star] = Bus(top_kv)
    first = Branch(row.id, top, star, "transformer", legs[0] * top_kv**2, top_kv / kv[0])
    made = [(first, core_kva)]
    for i in (1, 2):
        (bus, bus_kv), name = ends[i], f"{row.id} {_SIDES[i]}"
        made.append((Branch(name, star, bus, "link", legs[i] * kv[i] ** 2, kv[i] / bus_kv), 0j))
    for (branch, _), rating_mva in zip(made, mva, strict=True):
        branch.rating_kva = rating_mva * 1e3
    return made


MAKERS = {"line": _line, "trafo": _transformer, "trafo3w": _three_windings, "impedance": _impedance}
