"""A pandapower network as a feeder. Buses keep their index as their name."""

import json
from contextlib import suppress
from pathlib import Path

from ...errors import InputError
from ..feeder import NO_LIMIT_MW, Bus, Feeder, Load, Unit, technology_named
from .branches import add_branches
from .controllers import add_controllers
from .profiles import follow_profiles
from .tables import Net, Row, net_from_document, read_document

_INJECTIONS = (
    *("ext_grid", "gen", "sgen", "storage", "load", "motor", "shunt", "ward", "xward"),
    *("asymmetric_load", "asymmetric_sgen"),
)
_BRANCHES = ("line", "trafo", "trafo3w", "impedance", "switch")


def read_pandapower(path: Path) -> Feeder:
    """Read a file that `pandapower.to_json` wrote."""
    return feeder_of(net_from_document(read_document(path), path.name), path.stem)


def feeder_of(net: Net, name: str) -> Feeder:
    """The network at its present operating point; `name` serves if it has none."""
    own_name = net.values.cells.get("name")
    feeder = Feeder(
        own_name if own_name and isinstance(own_name, str) else name, net.file, "pandapower"
    )
    places = {row.index: row for row in net.tables.get("bus_geodata", [])}
    for row in net.tables.get("bus", []):
        if row.index in feeder.buses:
            raise feeder.refuse(f"{row.id} is defined twice", "Renumber or remove one.")
        feeder.buses[row.index] = Bus(row.positive("vn_kv"), *_place(row, places.get(row.index)))
    dead = feeder.buses.keys() - {row.index for row in net.rows("bus")}
    add_branches(feeder, net, dead)
    for table in _INJECTIONS:
        for row in net.rows(table):
            if row.key("bus") not in feeder.buses:
                problem = f"{row.id} is on bus {row.key('bus')}, which is not defined"
                raise feeder.refuse(problem, "Add it.")
            _inject(feeder, row, row.key("bus"))
    feeder.sources = {bus: pu for bus, pu in feeder.sources.items() if bus not in dead}
    add_controllers(feeder, net)
    follow_profiles(feeder, net)
    _account(feeder, net)
    return feeder


def _place(bus: Row, geodata: Row | None) -> tuple[float, ...]:
    with suppress(ValueError, TypeError, LookupError, RecursionError, OverflowError):
        if geodata:
            return geodata.number("x"), geodata.number("y")
        geo = bus.cells["geo"]
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
        return (x, y) if abs(x) < 1e12 and abs(y) < 1e12 else ()
    return ()


def _kva(row: Row) -> complex:
    parts = ("_a", "_b", "_c") if row.table.startswith("asymmetric") else ("",)
    mva = sum(complex(row.number(f"p{p}_mw"), row.number(f"q{p}_mvar", 0.0)) for p in parts)
    return mva * row.number("scaling", 1.0) * 1e3


def _inject(feeder: Feeder, row: Row, bus: str) -> None:
    table = row.table
    if table == "ext_grid" or (table == "gen" and row.flag("slack", False)):
        feeder.sources[bus] = row.positive("vm_pu")
    elif table in ("gen", "storage") or table.endswith("sgen"):
        feeder.units.append(_unit(row, bus))
    elif table == "shunt":
        kv = feeder.buses[bus].kv
        feeder.add_shunt(
            bus, _kva(row) * row.number("step", 1.0) * (kv / row.positive("vn_kv", kv)) ** 2
        )
    else:
        kva = _drawn_kva(feeder, row, bus)
        feeder.loads.append(Load(row.id, bus, kva.real, kva.imag))


def _unit(row: Row, bus: str) -> Unit:
    kva, label = _kva(row), f"{row.text('type')} {row.text('name')}"
    set_mw = abs(row.number("p_mw", 0.0))
    if row.table == "storage":  # counted as a load: a positive p_mw charges it
        limit_mw = abs(_limit(row, "min_p_mw")) or _limit(row, "max_p_mw") or _limit(row, "sn_mva")
        kwh = row.number("max_e_mwh", 0.0) * 1e3 or None
        rated_kw = max(set_mw, limit_mw) * 1e3
        return Unit(row.id, bus, "battery", -kva.real, -kva.imag, kwh, rated_kw=rated_kw)
    technology = technology_named(label, "gas" if row.table == "gen" else "pv")
    unit = Unit(row.id, bus, technology, kva.real, kva.imag)
    unit.rated_kw = (_limit(row, "max_p_mw") or _limit(row, "sn_mva") or set_mw) * 1e3
    unit.voltage_pu = row.positive("vm_pu") if row.table == "gen" else None
    return unit


def _limit(row: Row, column: str) -> float:
    """0 if there is none, which a huge figure also says."""
    with suppress(InputError):
        if abs(value := row.number(column, 0.0)) < NO_LIMIT_MW:
            return value
    return 0.0


def _drawn_kva(feeder: Feeder, row: Row, bus: str) -> complex:
    if row.table.endswith("ward"):
        feeder.add_shunt(bus, complex(row.number("pz_mw"), row.number("qz_mvar")) * 1e3)
        return complex(row.number("ps_mw"), row.number("qs_mvar")) * 1e3
    if row.table == "motor":
        share = row.number("loading_percent", 100.0) / row.positive("efficiency_percent", 100.0)
        kw = row.number("pn_mech_mw") * share * row.number("scaling", 1.0) * 1e3
        return complex(kw, kw * max(0.0, row.positive("cos_phi") ** -2 - 1) ** 0.5)
    return _kva(row)


def _account(feeder: Feeder, net: Net) -> None:
    rows = [row for table in (*_INJECTIONS, *_BRANCHES) for row in net.tables.get(table, [])]
    live = [row for row in rows if row.flag("in_service")]
    feeder.note(
        "Loads and units are taken times their scaling",
        (row.id for row in live if row.number("scaling", 1.0) != 1),
    )
    feeder.note(
        "Loads that vary with voltage draw constant power",
        (
            r.id
            for r in live
            if any(r.number(c, 0.0) for c in r.cells if str(c).startswith("const_"))
        ),
    )
    feeder.note(
        "Unbalance, the source inside an xward and tables by tap or step are ignored",
        (
            row.id
            for row in live
            if row.table.startswith(("asymmetric", "xward"))
            or any(row.flag(f"{by}_dependency_table", False) for by in ("tap", "step"))
        ),
    )
    feeder.note(
        "Elements out of service are dropped",
        (row.id for row in rows if row.table in _INJECTIONS and not row.flag("in_service")),
    )
    read = ("bus", "bus_geodata", "controller", *_INJECTIONS, *_BRANCHES)
    feeder.note(
        "Tables that are not read", (k for k, v in net.tables.items() if v and k not in read)
    )
