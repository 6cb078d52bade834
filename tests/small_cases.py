"""Cases small enough to work out on paper, and variations on random feeders."""

import numpy as np
import pandas as pd

from dgsite import build_case
from dgsite.reliability_core.components.units import case_units
from dgsite.reliability_core.model import Model
from tests.feeders import TECHNOLOGIES, random_feeder, random_plan


def chain(count=2, settings=(), branches=(), loads=(), **tables):
    """Buses 1 to `count` in a line from the source, bus 0. Each draws a flat 100 kW, and each
    branch starts with a switch, fails 0.1 times a year and takes 4 h to repair."""
    names = [str(bus) for bus in range(count + 1)]
    lines = {"id": names[1:], "from_bus": names[:-1], "to_bus": names[1:]}
    lines |= {"failure_rate_per_yr": 0.1, "repair_h": 4, "device_from": "switch"}
    points = {"id": names[1:], "bus": names[1:], "peak_kw": 100.0}
    document = {"name": "chain", "sources": [{"bus": "0"}], "technologies": TECHNOLOGIES}
    profiles = pd.DataFrame({"sun": [0.0] * 12 + [1.0] * 12, "breeze": 0.5})
    return build_case(
        document | dict(settings),
        branches=pd.DataFrame(lines | dict(branches)),
        loads=pd.DataFrame(points | dict(loads)),
        **{"profiles": profiles} | tables,
    )


def storm(chance, **event):
    """Settings under which every branch in the zone "z" fails with this chance."""
    return {
        "fragility": {"conductor_wind": {"points": [[0, 0], [30, chance]]}},
        "events": [{"zones": {"z": {"wind_m_s": 30}}, **event}],
    }


def unit(bus, technology, kw, **more):
    return {"bus": str(bus), "technology": technology, "kw": kw, **more}


def candidates_model(case, **options):
    """A model whose chosen units are the case's candidates."""
    return Model(case, case_units(case, case.candidates.assign(kw=0.0)), **options)


def awkward(seed, **options):
    """A random feeder that can be enumerated and a plan; every third has generators already."""
    case = random_feeder(seed, **{"buses": 4 + seed % 5, "ties": seed % 4} | options)
    branches = case.branches.copy()
    first = branches["id"] == "b0"
    branches.loc[first, ["zone", "failure_rate_per_yr"]] = "hill", 0.2
    tables = {"branches": branches}
    if seed % 3 == 0:
        rows = [unit("n2", "gas", 60, count=2), unit("n3", "wind", 90, forced_outage_rate=0.3)]
        tables["generators"] = pd.DataFrame(rows)
    return case.replace(**tables), random_plan(case, seed)


def electrical(seed, buses=14):
    """A loaded feeder and a plan, with taps, shunts, ratings, voltage levels and power factors."""
    rng, case = np.random.default_rng(seed), random_feeder(seed, buses=buses, candidates=5)
    names, count = list(case.network.buses), len(case.branches)
    kv = dict(zip(names, rng.choice([6.6, 11, 11, 20], len(names)), strict=True))
    table = pd.DataFrame({"bus": names, "kv": list(kv.values())})
    sources = [
        {"bus": s.bus, "voltage_pu": rng.choice([1.0, 1.04, 0.98])} for s in case.settings.sources
    ]
    loads = case.loads.copy()
    loads[["peak_kw", "average_kw"]] *= 3
    loads["peak_kvar"] = loads["peak_kw"] * rng.uniform(-0.2, 0.8, len(loads))
    case = case.replace(
        {"sources": sources, "technologies.gas.power_factor": 0.85},
        branches=case.branches.assign(
            tap_pu=rng.choice([1, 1, 0.975, 1.03], count), rating_kva=rng.uniform(900, 4000, count)
        ),
        buses=table.assign(
            shunt_kvar=rng.choice([0, 0, 150, -40], len(names)),
            shunt_kw=rng.choice([0, 0, 1.5], len(names)),
        ),
        loads=loads,
    )
    plan = random_plan(case, seed)
    return case, plan.assign(kw=plan["kw"] * 4)
