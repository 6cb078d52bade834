"""Adequacy by listing every state of every unit, and small systems to try it on."""

from itertools import product

import numpy as np
import pandas as pd

from dgsite import build_case
from dgsite.reliability_core.adequacy.build import CaseSystems
from dgsite.reliability_core.adequacy.system import Fleet, System, WeatherYears
from dgsite.reliability_core.components.units import case_units


def enumerated(system, weather):
    """LOLE in hours and days, LOEE and frequency, in the first year of weather."""
    total = np.zeros(4)
    for area, (demand, loss) in enumerate(zip(system.demand_kw, system.loss_kw, strict=True)):
        units = system.units_of(area)
        output = units.kw[:, None] * weather.pu[weather.row[0, units.series]]
        day = (np.arange(len(demand)) * system.step_h / 24 + 1e-9).astype(int)
        peaks = pd.Series(demand - output.sum(axis=0)).groupby(day).idxmax().to_numpy()

        def missing(up, units=units, output=output, demand=demand):
            dark = system.needs_holding and not (up & units.holds).any()
            return demand + np.inf if dark else demand - output[up].sum(axis=0)

        for up in map(np.array, product([False, True], repeat=len(units))):
            up = up.astype(bool)
            chance = np.where(up, 1 - units.outage_rate, units.outage_rate).prod()
            short = missing(up) > 1e-6
            events = np.sum(short & ~np.roll(short, 1))
            for unit in np.flatnonzero(up):
                q = units.outage_rate[unit]
                then = missing(up & (np.arange(len(up)) != unit)) > 1e-6
                events += q / (1 - q) / units.repair_h[unit] * system.step_h * np.sum(then & ~short)
            lost = np.minimum(missing(up), demand - loss)[short].sum()
            spans = system.year_h / (len(demand) * system.step_h)
            total += chance * np.array(
                [
                    short.sum() * system.step_h * spans,
                    short[peaks].mean() * system.year_h / 24,
                    lost * system.step_h * spans,
                    events * spans,
                ]
            )
    return total


def random_system(seed, days=2):
    """Up to seven units of awkward sizes, some following series, in one or two areas."""
    rng = np.random.default_rng(seed)
    count, areas = rng.integers(1, 8), rng.integers(1, 3)
    step_h = rng.choice([0.5, 1.0, 3.0])
    steps = round(days * 24 / step_h)
    sizes = [[10, 20, 50], [12.5, 0.3, 77.25], rng.uniform(1, 80, 7)][rng.integers(3)]
    fleet = Fleet(
        kw=rng.choice(sizes, count).astype(float),
        series=rng.choice([0, 0, 0, 1, 2], count),
        outage_rate=rng.choice([0, 0.02, 0.1, 0.3, 0.3, 1], count),
        repair_h=rng.choice([0.8, 6.0, 40.0], count),
        holds=rng.random(count) < 0.6,
        store=np.full(count, -1),
        efficiency=np.ones(count),
        area=rng.integers(0, areas, count),
    )
    # Round figures make supply equal demand, which is no loss of load.
    demand = (rng.uniform(0, fleet.kw.sum() / areas, (areas, steps)) / 10).round() * 10
    loss = demand * rng.choice([0, 0.2])
    pu = np.vstack([np.ones(steps), rng.uniform(0, 1, (2, steps)).round(1)])
    system = System(demand, loss, fleet, float(step_h), days * 24.0, bool(rng.integers(2)))
    return system, WeatherYears(pu, np.arange(3)[None])


def small_case(units, peak_kw=100.0, profiles=None, **settings):
    """A generation-only case from (technology, kw, count, outage rate) and one load."""
    profiles = pd.DataFrame(profiles or {"load": np.ones(24)})
    technologies = {"gas": {"kind": "dispatchable"}} | settings.pop("technologies", {})
    columns = ["technology", "kw", "count", "forced_outage_rate"]
    return build_case(
        {"name": "small", "technologies": technologies, **settings},
        loads=pd.DataFrame([{"id": "all", "bus": "a", "peak_kw": peak_kw, "profile": "load"}]),
        generators=pd.DataFrame(units, columns=columns).assign(bus="a"),
        profiles=profiles,
    )


def system_of(case, plan=None, **options):
    """A case's system in year 1, and its weather."""
    systems = CaseSystems(case, case_units(case, plan), **options)
    return systems.system(), systems.weather()
