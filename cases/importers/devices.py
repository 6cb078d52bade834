"""Assumed protection and switches, for models that have none."""

from collections import Counter

import numpy as np

from ..arrays import Floats
from ..network import Network
from ..schema import PROTECTIVE_DEVICES
from .feeder import Feeder

FUSED_SHARE = 0.25
SECTION_SHARE = 0.2


def assume_devices(feeder: Feeder, network: Network, below_kw: Floats) -> None:
    """Add head breakers, and fuses or switches if the file has none of that kind."""
    closed = [b for b in feeder.branches if not b.normally_open]
    stated = {device for b in closed for device in (b.device_from, b.device_to)}
    fuses, switches = stated.isdisjoint(("fuse", "recloser")), "switch" not in stated
    count = len(network.buses)
    feeder_kw = np.zeros(count)  # 0 above the feeders' heads
    section_kw = np.zeros(count)  # the load below the nearest device above
    heaviest: dict[int, int] = {}
    for child in np.argsort(below_kw, kind="stable").tolist():
        heaviest[int(network.parent[child])] = child
    added: Counter[str] = Counter()
    for bus in np.flatnonzero(network.parent >= 0).tolist():
        above, branch, kw = network.parent[bus], feeder.branches[network.branch[bus]], below_kw[bus]
        own = {branch.device_from, branch.device_to} - {""}
        protected = not own.isdisjoint(PROTECTIVE_DEVICES)
        whole_kw, device = feeder_kw[above], ""
        if not whole_kw:
            if branch.is_line or protected:
                whole_kw = kw or 1.0
                device = "" if protected else "breaker"
        elif heaviest[above] != bus and fuses and kw <= FUSED_SHARE * whole_kw:
            device = "" if own else "fuse"
        elif switches and kw and section_kw[above] - kw >= SECTION_SHARE * whole_kw:
            device = "" if own else "switch"
        if device:
            branch.fit(device, network.buses[above])
            added[device] += 1
        feeder_kw[bus], section_kw[bus] = whole_kw, kw if device or own else section_kw[above]
    rules = {
        "breaker": "a breaker at the head of each feeder",
        "fuse": f"a fuse on each lateral with up to {FUSED_SHARE:.0%} of its feeder's load",
        "switch": f"a switch after each {SECTION_SHARE:.0%} of a feeder's load",
    }
    if added:
        parts = [f"{rule} ({added[name]:,})" for name, rule in rules.items() if added[name]]
        feeder.assumed.append(f"Devices: {'; '.join(parts)}.")
