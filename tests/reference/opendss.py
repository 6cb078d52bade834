"""Plans in OpenDSS the plain way: compile the user's own script afresh for every solution."""

import math

import numpy as np
from opendssdirect import dss

TAP_STEP_PU = 0.00625


def solved(master, units=(), load=1.0):
    """Each phase's voltage to neutral, the kW exported and the loss. Units are (bus, kW)."""
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command("clear")
    dss.Text.Command(f'redirect "{master}"')
    for number, (bus, kw) in enumerate(units):
        dss.Circuit.SetActiveBus(bus)
        nodes, kv = [n for n in dss.Bus.Nodes() if n < 4], dss.Bus.kVBase()
        places = [f"{bus}.{node} phases=1 kv={kv}" for node in nodes]
        places = [f"{bus} phases=3 kv={kv * math.sqrt(3)}"] if len(nodes) == 3 else places
        for part, place in enumerate(places):
            size = f"kw={kw / len(places)} pf=1 vminpu=0.5 vmaxpu=1.5"
            dss.Text.Command(f"new generator.g{number}_{part} bus1={place} {size}")
    dss.Text.Command(f"set loadmult={load} maxiterations=200 maxcontroliter=200 tolerance=1e-6")
    dss.Solution.Solve()
    return (
        np.array(dss.Circuit.AllBusMagPu()),
        dss.Circuit.TotalPower()[0],
        dss.Circuit.Losses()[0] / 1e3,
    )


def hosting_kw(master, bus, loads, most_kw, export_kw=math.inf, step_pu=TAP_STEP_PU):
    """By bisection, within 0.95 to 1.05 pu or one step from the voltage with no unit."""
    bases = [solved(master, (), load)[0] for load in loads]

    def fits(kw):
        for load, base in zip(loads, bases, strict=True):
            voltage, sent_kw, _ = solved(master, [(bus, kw)], load)
            low, high = np.minimum(0.95, base - step_pu), np.maximum(1.05, base + step_pu)
            if sent_kw > export_kw or not ((low <= voltage) & (voltage <= high)).all():
                return False
        return True

    low, high = 0.0, most_kw
    while high - low > max(0.02 * high, 1):
        low, high = ((low + high) / 2, high) if fits((low + high) / 2) else (low, (low + high) / 2)
    return low
