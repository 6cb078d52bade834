"""Seeded random feeders for property tests and benchmarks."""

import numpy as np
import pandas as pd

from dgsite import build_case

TECHNOLOGIES = {
    "gas": {"kind": "dispatchable", "forced_outage_rate": 0.08, "cost_per_kw": 900},
    "diesel": {"kind": "dispatchable", "cost_per_kw": 500},
    "pv": {"kind": "pv", "profile": "sun", "cost_per_kw": 1100},
    "wind": {"kind": "wind", "profile": "breeze", "forced_outage_rate": 0.1, "cost_per_kw": 1400},
    "battery": {"kind": "battery", "storage_h": 2, "forced_outage_rate": 0.05, "cost_per_kw": 700},
}
FRAGILITY = {
    "pole_wind": {"median": 55.0, "beta": 0.2},
    "conductor_wind": {"median": 50.0, "beta": 0.25},
    "pole_flood": {"median": 4.0, "beta": 0.4},
}


def random_feeder(
    seed, buses=8, ties=2, candidates=4, technologies=("gas", "diesel", "pv", "wind")
):
    """A feeder with everything awkward in it: reversed and shuffled branches, devices at both
    ends, limited ties, several sources, priorities, profiles and either shedding rule."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    sources = pick(1, 1, 2)
    pairs = [
        (bus - sources if bus < 2 * sources else max(0, bus - rng.integers(1, 5)), bus)
        for bus in range(sources, buses)
    ]
    pairs += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(ties)]
    branches = []
    for number, pair in enumerate(pairs):
        tie = number >= buses - sources
        start, end = pair[:: pick(1, -1)]
        branches.append(
            {
                "id": f"b{number}",
                "from_bus": f"n{start}",
                "to_bus": f"n{end}",
                "r_ohm": rng.uniform(0.1, 1) * min(1, (20 / buses) ** 2),
                "x_ohm": rng.uniform(0.1, 1) * min(1, (20 / buses) ** 2),
                "failure_rate_per_yr": pick(0, 0.1, 0.25, 0.4),
                "repair_h": pick(0.7, 3, 4, 8),
                "device_from": pick("", "", "switch", "switch", "fuse", "breaker"),
                "device_to": pick("", "", "", "switch", "recloser"),
                "switching_h": pick(None, None, None, 0, 0.05, 2),
                "normally_open": tie,
                "transfer_kw": pick(None, None, 120) if tie else None,
                "poles": rng.integers(0, 15),
                "flood_poles": pick(0, 0, 3),
                "zone": pick("hill", "hill", "river", ""),
            }
        )
    loads = [
        {
            "id": f"l{number}",
            "bus": f"n{rng.integers(buses)}",
            "peak_kw": (peak := round(rng.uniform(20, 150), 3)),
            "peak_kvar": peak * 0.4,
            "average_kw": pick(None, peak * 0.6),
            "customers": rng.integers(1, 60),
            "priority": pick(1, 1, 2, 3.5),
            "profile": pick("", "home", "shop"),
            "sector": pick("homes", "shops"),
        }
        for number in range(buses)
    ]
    sites = [(f"n{bus}", name) for bus in range(buses) for name in technologies]
    chosen = [sites[i] for i in rng.choice(len(sites), candidates, replace=False)]
    hours = np.arange(24)
    event = {
        "rate_per_yr": 0.3,
        "start_hour": int(rng.integers(24)),
        "duration_h": pick(6, 24, 30),
        "grid_loss_probability": pick(0, 0.15),
        "zones": {"hill": {"wind_m_s": 34}, "river": {"wind_m_s": 30, "flood_m_s": 2}},
    }
    second = event | {"rate_per_yr": 0.1, "start_hour": 20, "zones": {"hill": {"wind_m_s": 40}}}
    document = {
        "name": f"random-{seed}",
        "kv": 11.0,
        "sources": [{"bus": f"n{bus}"} for bus in range(sources)],
        "operation": {
            "switching_h": pick(0, 0.5, 1),
            "island_start_h": pick(0, 0, 0.25),
            "ties": pick(True, True, False),
            "islanding": pick(*[True] * 7, False),
            "shedding": pick("priority", "priority", "all-or-nothing"),
        },
        "technologies": TECHNOLOGIES,
        "fragility": FRAGILITY,
        "events": pick([event], [event, second]),
    }
    return build_case(
        document,
        branches=pd.DataFrame(branches).sample(frac=1, random_state=seed),
        loads=pd.DataFrame(loads),
        candidates=pd.DataFrame(chosen, columns=["bus", "technology"]).assign(
            step_kw=50, max_kw=200
        ),
        profiles=pd.DataFrame(
            {
                "home": rng.uniform(0.3, 1, 24).round(2),
                "shop": np.where(hours < 5, 0, rng.uniform(0.5, 1, 24).round(1)),
                "sun": np.maximum(0, 1 - ((hours - 12) / 6) ** 2),
                "breeze": rng.uniform(0, 1, 24).round(1),
            }
        ),
    )


def random_plan(case, seed):
    """A size for every candidate, some of them 0, as a plan table."""
    rng = np.random.default_rng(seed)
    kw = rng.choice([0, 40, 100, 100, 173.3, 400], len(case.candidates))
    return case.candidates[["bus", "technology"]].assign(kw=kw).reset_index(drop=True)
