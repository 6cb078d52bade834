"""Regulator and capacitor controls."""

from typing import Any

from ..feeder import Feeder


def describe_controls(dss: Any) -> dict[str, Any]:
    """The controls of a solved circuit as plain data. It leaves the solution as it found it."""
    return {"count": dss.RegControls.Count() + dss.CapControls.Count()}


def add_controls(feeder: Feeder, model: dict[str, Any]) -> None:
    """Put the controls on the feeder's branches and buses."""
    if model["controls"]["count"]:
        feeder.simplified.append(
            "Taps and capacitors stay where their controls "
            f"{'stopped, unsettled,' if model['unsettled'] else 'put them'} at this load."
        )
