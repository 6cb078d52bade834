"""Ratings and fault data, where OpenDSS's defaults must not pass for the model's own."""

import math

from ..feeder import Branch, Feeder
from .balanced import PHASES, TRANSFORMERS, kva_per_amp
from .elements import Element

DEFAULT_AMPS = 400.0
HEADROOM = 1.25
MOST_FAULTS_PER_KM_YR = 5.0
_ENGINE_DEFAULTS: dict[str, dict[str, float]] = {
    "line": {"faultrate": 0.1, "pctperm": 20, "repair": 3, "normamps": DEFAULT_AMPS},
    "load": {"numcust": 1},
    **{kind: {"faultrate": 0.007, "pctperm": 0, "repair": 0} for kind in TRANSFORMERS},
    **{k: {"faultrate": 0.0005, "pctperm": 100, "repair": 3} for k in ("reactor", "capacitor")},
}

Made = list[tuple[Element, Branch]]


def is_stated(element: Element, key: str) -> bool:
    """Whether the model gives this figure, or only leaves it at OpenDSS's default."""
    default = _ENGINE_DEFAULTS[element["class"]][key]
    return key in element["stated"] or not math.isclose(element[key], default)


def add_ratings(feeder: Feeder, made: Made, delta: set[str]) -> None:
    """A closed line that states no amps gets OpenDSS's default, or room above what it carries."""
    usual, raised = list[str](), list[str]()
    for line, branch in made:
        if line["class"] != "line":
            continue
        wires = sum(node in PHASES for node in line["nodes"][0])
        bus = line["buses"][0]
        per_amp = kva_per_amp(wires, feeder.buses[bus].kv, bus in delta)
        if is_stated(line, "normamps") and line["normamps"] > 0:
            branch.rating_kva = per_amp * line["normamps"]
        elif branch.is_line and not branch.normally_open:
            amps = max(DEFAULT_AMPS, HEADROOM * line["amps"])
            branch.rating_kva = per_amp * amps
            (raised if amps > DEFAULT_AMPS else usual).append(branch.id)
    feeder.assume(f"Ratings of {DEFAULT_AMPS:g} A, OpenDSS's default", usual)
    feeder.assume(f"Ratings of {HEADROOM} times the highest phase current at the peak", raised)


def add_faults(feeder: Feeder, made: Made) -> None:
    """OpenDSS counts a line's faults for each unit of its length, temporary ones included."""
    lasting, unused, slips, high = [], [], [], []
    for element, branch in made:
        if is_stated(element, "repair"):
            branch.repair_h = element["repair"]
        if not is_stated(element, "faultrate"):
            unused += [branch.id] * is_stated(element, "pctperm")
            continue
        is_line, share = element["class"] == "line", is_stated(element, "pctperm")
        rate = element["faultrate"] * (element["length"] if is_line else 1.0)
        rate *= element["pctperm"] / 100 if share else 1.0
        if branch.length_km and rate > MOST_FAULTS_PER_KM_YR * branch.length_km:
            # Programs that write scripts spell the default out, whatever the unit of length.
            if element["faultrate"] == _ENGINE_DEFAULTS["line"]["faultrate"]:
                slips.append(branch.id)
                continue
            high.append(branch.id)
        branch.failure_rate_per_yr = rate
        lasting += [branch.id] * (is_line and not share and rate > 0)
    feeder.assume("Faults all last, not OpenDSS's default 20%, where no pctperm is given", lasting)
    feeder.note("pctperm is ignored without a faultrate; OpenDSS's default is not data", unused)
    feeder.note(
        "A faultrate of 0.1 for each foot or metre is OpenDSS's default, and ignored", slips
    )
    feeder.note(
        f"Check the unit of faultrate: over {MOST_FAULTS_PER_KM_YR:g} faults a km a year",
        high,
    )
