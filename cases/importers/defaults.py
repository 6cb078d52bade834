"""Figures that network files lack. Each function fills the gaps and records that it did."""

import math
import tomllib
from importlib.resources import files
from typing import Any

from ..arrays import Floats
from ..network import Network
from .feeder import Branch, Feeder, Kind

OHM_PER_KM = 0.5
LONGEST_KM = 20.0
ISSUES: dict[Kind, tuple[float, float]] = {
    "overhead": (0.065, 5.0),
    "cable": (0.04, 30.0),
    "transformer": (0.015, 10.0),
    "link": (0.0, 5.0),
}
"""Faults a year (a km, for lines) and repair hours; those of RBTS Bus 2."""
KW_PER_CUSTOMER = 5.0
SPAN_M = 50.0
TRANSFORMER_SHARE = 0.8
TRANSFORMER_OUTAGE_RATE = 0.0005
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
    for kind, (rate, repair_h) in ISSUES.items():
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


def assumed_settings(feeder: Feeder, network: Network, below_kw: Floats) -> dict[str, Any]:
    """The sources, technologies, weather, prices and storm of case.toml."""
    settings = tomllib.loads((files(__package__) / "assumed.toml").read_text(encoding="utf-8"))
    settings["sources"] = [
        {
            "bus": bus,
            "voltage_pu": round(voltage_pu, 8),
            "transformers": 2,
            "transformer_kw": math.ceil(TRANSFORMER_SHARE * below_kw[network.index[bus]]),
            "transformer_outage_rate": TRANSFORMER_OUTAGE_RATE,
        }
        for bus, voltage_pu in feeder.sources.items()
    ]
    storm = settings["events"][0]
    overhead_m_s = storm["zones"]["overhead"]["wind_m_s"]
    used = {exposure(branch)["zone"] for branch in feeder.branches}
    storm["zones"] = {name: speeds for name, speeds in storm["zones"].items() if name in used}
    feeder.assumed += [
        f"Substation: two transformers at each source, each for {TRANSFORMER_SHARE:.0%} of its "
        f"peak load and out {TRANSFORMER_OUTAGE_RATE:.2%} of the time.",
        f"Poles: a 60-year-old wood pole every {SPAN_M:g} m of overhead line. A line is overhead "
        "unless the file marks it as a cable.",
        f"An example storm: {overhead_m_s} m/s on all overhead lines "
        f"for {storm['duration_h']} h, {storm['rate_per_yr']} times a year; the grid is lost in "
        f"{storm['grid_loss_probability']:.0%} of them.",
        "Technologies gas, pv, wind and battery with their costs, sun and wind"
        f"{', also for the units in the file' if feeder.units else ''}. Gas and batteries can "
        "hold an island up.",
        f"Prices: {settings['costs']['energy_per_kwh']:g} a kWh of energy and "
        f"{settings['costs']['lost_load_per_kwh']:g} a kWh of lost load.",
        f"Operation: switching takes {settings['operation']['switching_h']:g} h, ties carry any "
        "load, and all loads have the same priority.",
    ]
    return settings


def _count(things: list[Any], noun: str) -> str:
    return f"1 {noun}" if len(things) == 1 else f"{len(things):,} {noun}s"
