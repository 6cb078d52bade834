"""Figures that network files lack. Each function fills the gaps and records that it did."""

from typing import Any

from .feeder import Branch, Feeder, Kind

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
LOAD_PROFILE = "assumed-load"


def assume_lengths(feeder: Feeder) -> None:
    """Estimate from its impedance the length of each line that has none."""
    lines = [b for b in feeder.branches if b.is_line and b.length_km is None]
    for line in lines:
        one_phase_ohm = abs(line.z_ohm) * len(line.phases) / 3
        line.length_km = min(one_phase_ohm / OHM_PER_KM, LONGEST_KM)
    if lines:
        feeder.assumed.append(
            f"Lengths of {_count(lines, 'line')}: 1 km for each {OHM_PER_KM:g} ohm, "
            f"at most {LONGEST_KM:g} km."
        )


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


def exposure(branch: Branch) -> dict[str, Any]:
    """A branch's poles and hazard zone."""
    if branch.kind == "overhead":
        return {"poles": round((branch.length_km or 0.0) * 1000 / SPAN_M), "zone": "overhead"}
    return {"poles": 0, "zone": "underground" if branch.kind == "cable" else ""}


def _count(things: list[Any], noun: str) -> str:
    return f"1 {noun}" if len(things) == 1 else f"{len(things):,} {noun}s"
