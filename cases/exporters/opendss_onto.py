"""A plan as a script on top of the user's own OpenDSS model."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..case import Case
from ..importers.opendss.balanced import PHASES
from ..importers.opendss.child import solved_model
from ..importers.opendss.reader import feeder_of
from .opendss_units import SOLVE, safe_names, unit_lines
from .units import exported, require_buses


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
    names = safe_names([unit.name for unit in units], taken)
    for unit in units:
        lines += unit_lines(
            replace(unit, name=names[unit.name]), levels[unit.bus].kv, phases[unit.bus]
        )
    return "\n".join([*lines, *SOLVE])
