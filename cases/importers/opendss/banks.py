"""Capacitors with controls, as banks that switch by the load."""

from collections import defaultdict
from typing import Any

import numpy as np

from ...errors import first_few
from ...schema import SWITCHED_ON_PU
from ..feeder import Feeder
from .control_settings import MOST_LOAD
from .elements import Element


def add_banks(feeder: Feeder, banks: list[dict[str, Any]], elements: dict[str, Element]) -> None:
    """The banks of a bus become a fixed one, and one that switches at their mean load."""
    total_kw = sum(load.peak_kw for load in feeder.loads)
    fixed = sum(load.peak_kw for load in feeder.loads if load.profile == "") / (total_kw or 1)
    notes = defaultdict(list)
    for bank in banks:
        name, *others = set(elements[bank["id"]]["buses"])
        if others:
            notes["series"].append(bank["id"])
            continue
        bus = feeder.buses[name]
        kvar = bank["kvar_per_kv2"] * bus.kv**2
        elements[bank["id"]]["open"] = [False, False]  # its control opened it: it is not dropped
        least, most, on_pu = 0.0, 1.0, SWITCHED_ON_PU
        if "shares" in bank:
            least, most, on_pu = _one_step(bank["shares"])
            on_pu = fixed + (1 - fixed) * on_pu
        kind = "switched" if most > least else "on" if least else "off"
        notes[kind if "shares" in bank else "assumed"].append(bank["id"])
        bus.shunt_kvar = round(bus.shunt_kvar + kvar * (least - bank["share"]), 3)
        if (step_kvar := round(kvar * (most - least), 3)) > 0:
            before = bus.switched_kvar * (bus.switched_on_pu or 0.0)
            bus.switched_kvar += step_kvar
            bus.switched_on_pu = (before + step_kvar * on_pu) / bus.switched_kvar
    feeder.note(
        "Capacitors switch by load alone, where their controls switch them with no new generation",
        notes["switched"],
    )
    feeder.note("Capacitors that their controls leave on at light load stay on", notes["on"])
    feeder.note("Capacitors that their controls never switch on are dropped", notes["off"])
    feeder.note("Series capacitors stay as they are at this load", notes["series"])
    if notes["assumed"]:
        feeder.assumed.append(
            "Capacitors whose controls follow a clock or a signal, or hunt, are on from "
            f"{SWITCHED_ON_PU:.0%} of the peak load: {first_few(notes['assumed'])}."
        )


def _one_step(shares: list[float]) -> tuple[float, float, float]:
    """A bank's least and most share, and the load at which one step between them is as much."""
    step = MOST_LOAD / len(shares)
    peak = round(1 / step) - 1
    falling = np.minimum.accumulate(shares[peak::-1])[::-1]
    curve = np.append(falling[:-1], np.maximum.accumulate(shares[peak:]))
    least, most = float(curve[0]), float(curve[-1])
    return least, most, step * (1 + float((most - curve).sum()) / (most - least or 1))
