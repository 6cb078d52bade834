"""What the engine knows of a circuit's regulator and capacitor controls, as plain data."""

import re
from typing import Any

import numpy as np

from .session import CONTROLS_OFF, enabled, solve_without_controls

MOST_LOAD = 1.5
"""Banks are watched in equal steps of the model's load, from one step up to this."""
_STEPS, _STEPS_IF_LARGE, _LARGE_NODES = 100, 20, 2000
_FOLLOW_LOAD = ("kvar", "current", "voltage", "pf", "powerfactor")
_NUMBERS = "vreg ptratio remoteptratio ctprim r x ldc_z vlimit winding tapwinding maxtapchange"


def describe_controls(dss: Any, settled: bool = True) -> dict[str, Any]:
    """The controls of a solved circuit. It leaves the solution as it found it."""
    regulators = [_regulator(dss, name) for name in enabled(dss, "regcontrol")]
    banks = {}
    for name in enabled(dss, "capcontrol"):
        bank = _asked(dss, name, "capacitor").removeprefix("capacitor.")
        dss.Circuit.SetActiveElement(f"capacitor.{bank}")
        if dss.CktElement.Enabled():
            banks[bank] = {
                "id": f"capacitor.{bank}",
                "type": _asked(dss, name, "type"),
                "steps_kvar": _numbers(_asked(dss, f"capacitor.{bank}", "kvar")),
            }
    live = dss.Solution.ControlMode() != CONTROLS_OFF
    if banks and live and settled:
        _watch_banks(dss, banks, regulators)
    return {"live": live, "regulators": regulators, "banks": list(banks.values())}


def _asked(dss: Any, element: str, key: str) -> str:
    dss.Circuit.SetActiveElement(element)
    return str(dss.Properties.Value(key)).lower()


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(r"[^][\s,()]+", text)]


def _regulator(dss: Any, name: str) -> dict[str, Any]:
    found: dict[str, Any] = {key: float(_asked(dss, name, key)) for key in _NUMBERS.split()}
    found |= {key: _asked(dss, name, key) for key in ("bus", "ptphase")}
    found["reverses"] = any(_asked(dss, name, key)[:1] in "yt" for key in ("reversible", "cogen"))
    unit = _asked(dss, name, "transformer").removeprefix("transformer.").removeprefix("autotrans.")
    kind = "transformer" if unit in dss.Transformers.AllNames() else "autotrans"
    unit, winding = f"{kind}.{unit}", int(found["winding"])
    dss.Text.Command(f'edit "{unit}" wdg={found["tapwinding"]:.0f}')
    found |= {key: float(_asked(dss, unit, key)) for key in ("tap", "mintap", "maxtap")}
    found["delta"] = re.findall(r"\w+", _asked(dss, unit, "conns"))[winding - 1] in ("delta", "ll")
    own = dss.CktElement
    if own.Enabled():
        first = 2 * own.NumConductors() * (winding - 1)
        phases = slice(first, first + 2 * own.NumPhases())
        found |= {"volts": own.Voltages()[phases], "amps": own.Currents()[phases]}
        found["winding_volts"] = found["volts"]
        if kind == "transformer":
            dss.Transformers.Name(unit.partition(".")[2])
            dss.Transformers.Wdg(winding)
            found["winding_volts"] = dss.Transformers.WdgVoltages()
    return found | {"id": name, "unit": unit}


def _watch_banks(dss: Any, banks: dict[str, Any], regulators: list[dict[str, Any]]) -> None:
    """Add each bank's size, and the share of it that is on as the load falls and as it rises."""
    solution, capacitors = dss.Solution, dss.Capacitors
    scale = solution.LoadMult()

    def states(name: str) -> list[int]:
        capacitors.Name(name)
        return [state * (not dss.CktElement.IsOpen(1, 0)) for state in capacitors.States()]

    def share(name: str) -> float:
        steps_kvar = np.array(banks[name]["steps_kvar"])
        return float(steps_kvar @ states(name) / (steps_kvar.sum() or 1))

    def settle(wanted: dict[str, list[int]]) -> None:
        for name, steps in wanted.items():
            capacitors.Name(name)
            (capacitors.Close if any(steps) else capacitors.Open)()
            capacitors.States(steps)
        for regulator in regulators:
            winding, tap = regulator["tapwinding"], regulator["tap"]
            dss.Text.Command(f'edit "{regulator["unit"]}" wdg={winding:.0f} tap={tap!r}')
        solution.LoadMult(scale)
        solve_without_controls(dss)

    def measure(names: list[str]) -> None:
        for name in names:
            on, own = share(name), dss.CktElement
            volts = np.array(own.Voltages()).view(complex).reshape(-1, own.NumConductors())
            squared_kv = 3 * float((abs(volts[:, : own.NumPhases()]) ** 2).mean(1).max()) / 1e6
            banks[name]["kvar_per_kv2"] = -sum(own.Powers()[1::2]) / (on * squared_kv or np.inf)

    def follow(steps: range) -> bool:
        """Whether every load had a solution."""
        for step in steps:
            solution.LoadMult(scale * step / whole)
            try:
                solution.Solve()
            except dss.DSSException:  # the controls hunt
                return False
            if not solution.Converged():
                return False
            for name in watched:
                banks[name]["shares"][step - 1] = share(name)
        return True

    found = {name: states(name) for name in banks}
    whole = _STEPS if dss.Circuit.NumNodes() < _LARGE_NODES else _STEPS_IF_LARGE
    watched = [name for name, bank in banks.items() if bank["type"] in _FOLLOW_LOAD]
    for name, bank in banks.items():
        bank["share"] = share(name)
        if name in watched:
            bank["shares"] = [bank["share"]] * round(MOST_LOAD * whole)
    measure([name for name in banks if any(found[name])])
    if off := [name for name in banks if not any(found[name])]:
        settle({name: [1] * len(found[name]) for name in off})
        measure(off)
        settle(found)
    if watched:
        if not follow(range(whole - 1, 0, -1)):
            for name in [name for name in watched if min(banks[name]["shares"]) > 0]:
                del banks[name]["shares"]  # where it goes off is not known
                watched.remove(name)
        settle(found)
    if any(banks[name]["share"] < 1 for name in watched):
        follow(range(whole + 1, round(MOST_LOAD * whole) + 1))
        settle(found)
