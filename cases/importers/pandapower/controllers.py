"""pandapower's tap controllers as regulators. Their attributes are read, and nothing is loaded."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...network import Network
from ..feeder import Feeder
from ..radial import tree
from ..regulators import Regulator
from .branches import MAKERS
from .tables import Net, Row, parsed

_TAP_CONTROLS = ("DiscreteTapControl", "ContinuousTapControl")


def add_controllers(feeder: Feeder, net: Net) -> None:
    """Each holds its set point, or the middle of its band, at the bus on its `side`."""
    rows, others, idle = net.rows("controller"), [], []
    if not (rows and feeder.sources):
        return
    network = tree(feeder)
    units = {row.id: row for table in ("trafo", "trafo3w") for row in net.rows(table)}
    for row in rows:
        if not (controls := _controls(row)):
            others.append(row.id)
        for name, control in controls:
            if name not in units or not _attach(feeder, net, network, units[name], control):
                idle.append(row.id)
    feeder.note(
        "Tap controllers hold their set point or the middle of their band, with no steps",
        (branch.id for branch in feeder.branches if branch.controls),
    )
    feeder.note("Tap controllers with no tap to move, or on the source side, are dropped", idle)
    feeder.note("Other controllers are not read", others)


def _controls(row: Row) -> list[tuple[str, Row]]:
    """A tap controller's attributes, for each transformer that it names."""
    stored: Any = row.cells.get("object")
    if isinstance(stored, dict):
        kind, fields = stored.get("_class"), {}
        with suppress(InputError):
            fields = parsed(stored.get("_object"), row.file)
    else:
        kind, fields = type(stored).__name__, getattr(stored, "__dict__", {})
    if kind not in _TAP_CONTROLS or not isinstance(fields, dict):
        return []
    # Before version 3, these were `tid` and `trafotable`.
    table = fields.get("element", fields.get("trafotable", "trafo"))
    lists = {key: _listed(value) for key, value in fields.items()}
    lists["element_index"] = lists.get("element_index", lists.get("tid", []))
    controls = [
        replace(row, cells={key: own[min(at, len(own) - 1)] for key, own in lists.items() if own})
        for at in range(len(lists["element_index"]))
    ]
    return [(f"{table} {control.key('element_index')}", control) for control in controls]


def _listed(value: Any) -> list[Any]:
    """One value or an array, out of the wrappers in which numpy's types are stored."""
    value = _bare(value)
    many = isinstance(value, list | tuple) or np.ndim(value) == 1
    return [_bare(item) for item in value] if many else [value]


def _bare(value: Any) -> Any:
    return value.get("_object") if isinstance(value, dict) else value


def _attach(feeder: Feeder, net: Net, network: Network, unit: Row, control: Row) -> bool:
    """Whether the tap is on a branch that feeds the controlled bus."""
    if f"{control.text('side')}_bus" not in unit.cells:
        return False
    sensed = unit.key(f"{control.text('side')}_bus")
    lowest, highest = (
        MAKERS[unit.table](
            feeder, net, replace(unit, cells={**unit.cells, "tap_pos": unit.cells.get(end)})
        )
        for end in ("tap_min", "tap_max")
    )
    for (one, _), (other, _) in zip(lowest, highest, strict=True):
        ends = [network.index.get(bus, -1) for bus in (one.from_bus, one.to_bus)]
        far = max(ends)
        feeds = min(ends) >= 0 and far <= network.index.get(sensed, -1) < network.end[far]
        branch = next(branch for branch in feeder.branches if branch.id == one.id)
        if feeds and one.tap_pu != other.tap_pu and not branch.normally_open:
            low, high = sorted(b.tap_pu ** (1 if far == ends[1] else -1) for b in (one, other))
            bus = network.buses[far]
            remote = sensed if sensed != bus else ""
            branch.controls += (Regulator(bus, _set_pu(control), (low, high), 0j, remote),)
            return True
    return False


def _set_pu(control: Row) -> float:
    if control.number("vm_set_pu", 0.0):
        return control.positive("vm_set_pu")
    return (control.positive("vm_lower_pu") + control.positive("vm_upper_pu")) / 2
