"""Figures that network files lack. Each function fills the gaps and records that it did."""

import math
from typing import Any

from .cables import note_cables
from .feeder import Branch, Feeder, Kind, Load
from .radial import tree

OHM_PER_KM = 0.5
LONGEST_KM = 20.0
FAULTS: dict[Kind, tuple[float, float]] = {
    "overhead": (0.065, 5.0),
    "cable": (0.04, 30.0),
    "transformer": (0.015, 10.0),
    "link": (0.0, 5.0),
}
"""Faults a year (a km, for lines) and repair hours; those of RBTS Bus 2."""
KW_PER_CUSTOMER = 5.0
SPAN_M = 50.0
BUSBAR_KM = 0.002
LOAD_PROFILE = "assumed-load"


def assume_lengths(feeder: Feeder) -> None:
    """Estimate each missing length from the line's impedance, and set poles along the lines."""
    lines = [b for b in feeder.branches if b.is_line and b.length_km is None]
    for line in lines:
        one_phase_ohm = abs(line.z_ohm) * len(line.phases) / 3
        line.length_km = min(one_phase_ohm / OHM_PER_KM, LONGEST_KM)
    if lines:
        feeder.assumed.append(
            f"Lengths of {_count(lines, 'line')}: 1 km for each {OHM_PER_KM:g} ohm, "
            f"at most {LONGEST_KM:g} km."
        )
    note_cables(feeder)
    # What is left of a span carries over, so short sections add up to what a long one has.
    network, spans, poles = tree(feeder), 0.0, 0
    for row in (*network.branch[network.parent >= 0], *network.ties):
        if (line := feeder.branches[row]).kind == "overhead":
            spans += (line.length_km or 0.0) * 1000 / SPAN_M
            line.poles = math.ceil(spans - 1e-6) - poles
            poles += line.poles


def assume_faults(feeder: Feeder) -> None:
    """Give each closed branch a fault rate and a repair time."""
    for kind, (rate, repair_h) in FAULTS.items():
        branches = [b for b in feeder.branches if b.kind == kind and not b.normally_open]
        no_rate = [b for b in branches if b.failure_rate_per_yr is None]
        for branch in no_rate:
            branch.failure_rate_per_yr = rate * ((branch.length_km or 0.0) if branch.is_line else 1)
        no_time = [b for b in branches if b.repair_h is None and b.failure_rate_per_yr]
        for branch in no_time:
            branch.repair_h = repair_h
        noun = {"overhead": "overhead line", "link": "switch or regulator"}.get(kind, kind)
        unit = "a km a year" if kind in ("overhead", "cable") else "a year"
        parts = [
            *([f"{rate:g} faults {unit} on {_count(no_rate, noun)}"] if no_rate and rate else []),
            *([f"{repair_h:g} h to repair {_count(no_time, noun)}"] if no_time else []),
        ]
        if parts:
            feeder.assumed.append(f"Fault data: {'; '.join(parts)}.")


def assume_customers(feeder: Feeder) -> None:
    """Give each load customers and a profile."""
    for load in (neighbours := _above_feeders(feeder)):
        load.customers = load.customers or 0
    feeder.assume(
        "No customers for loads at the substation, which stand for other feeders",
        (load.id for load in neighbours if not load.customers),
    )
    feeder.note(
        "Customers above the first line never lose supply to it, which lowers SAIFI and SAIDI",
        (load.id for load in neighbours if load.customers),
    )
    uncounted = [load for load in feeder.loads if load.customers is None]
    for load in uncounted:
        load.customers = max(1, round(load.peak_kw / KW_PER_CUSTOMER)) if load.peak_kw else 0
    if uncounted:
        feeder.assumed.append(
            f"Customers of {_count(uncounted, 'load')}: one for each {KW_PER_CUSTOMER:g} kW, "
            "at least one."
        )
    shapeless = [load for load in feeder.loads if load.profile is None]
    for load in shapeless:
        load.profile = LOAD_PROFILE
    if shapeless:
        feeder.assumed.append(
            f"Profile of {_count(shapeless, 'load')}: monthly and hourly weights after the "
            "IEEE RTS-79 load, with the file's kW as the peak."
        )


def _above_feeders(feeder: Feeder) -> list[Load]:
    """The loads with no line between them and their source, if there are others."""
    network = tree(feeder)
    km = network.sum_above(network.at_buses([b.length_km or 0.0 for b in feeder.branches]))
    served = [load for load in feeder.loads if load.peak_kw and load.customers != 0]
    above = [load for load in served if km[network.index[load.bus]] < BUSBAR_KM]
    return above if len(above) < len(served) else []


def exposure(branch: Branch) -> dict[str, Any]:
    """A branch's hazard zone."""
    return {"zone": {"overhead": "overhead", "cable": "underground"}.get(branch.kind, "")}


def _count(things: list[Any], noun: str) -> str:
    return f"1 {noun}" if len(things) == 1 else f"{len(things):,} {noun}s"
