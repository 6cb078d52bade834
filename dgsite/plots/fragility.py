"""Fragility curves, over the speeds that each zone meets."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from dgsite.cases.case import Case
from dgsite.hazard_models.storms.fragility import gust_failure_probability, gust_ratio
from dgsite.plots.charts import chart, legend_below, ordinary_ticks, stack
from dgsite.plots.style import BLUE, GREEN, GREY, INK, ORANGE, short, styled

_ZONES_SHOWN = 12
_EVENT_MARKERS = "osD^v"
_SPEEDS = {"wind": "Gust over land (m/s)", "flood": "Flood speed (m/s)"}
_CURVES = {
    "wind": {"pole_wind": ("Pole in wind", BLUE), "conductor_wind": ("Conductors in wind", ORANGE)},
    "flood": {"pole_flood": ("Pole in flood", GREEN)},
}


def hazards(case: Case) -> list[str]:
    """Wind, flood or both: those with a curve. One that no event brings yields to the other."""
    fragility = case.settings.fragility
    curved = [name for name, keys in _CURVES.items() if any(getattr(fragility, k) for k in keys)]
    struck = [zone for event in case.settings.events for zone in event.zones.values()]
    return [name for name in curved if any(getattr(z, f"{name}_m_s") for z in struck)] or curved


@styled
def fragility_curves(case: Case) -> Figure:
    """Each part's chance of failing against speed, and below it each zone's speed in each event."""
    events, fragility, shown = case.settings.events, case.settings.fragility, hazards(case)
    worst: dict[str, float] = {}
    for event in events:
        for name, zone in event.zones.items():
            worst[name] = max(worst.get(name, 0), zone.wind_m_s, zone.flood_m_s)
    kept = set(sorted(worst, key=lambda name: -worst[name])[:_ZONES_SHOWN])
    zones = [name for name in worst if name in kept]
    some = f" (the worst {len(zones)} of {len(worst):,})" * (len(zones) < len(worst))
    names = [f"Zone {name}" if len(name) < 5 else short(name, 12) for name in zones]
    heights_in = (2.4, 0.25 + 0.18 * len(zones))
    figure, panels = chart(f"Fragility, and what each zone meets{some}", heights_in, len(shown))
    keys: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    for column, hazard in enumerate(shown):
        top, bottom = panels[column :: len(shown)]
        met = np.array(
            [[getattr(event.zones.get(z), f"{hazard}_m_s", 0.0) for z in zones] for event in events]
        ).reshape(len(events), len(zones))
        if hazard == "wind":  # events and curves may each measure it in their own way
            met = met * np.array([gust_ratio(fragility, event) for event in events])[:, None]
        speeds, reach = np.linspace(0, max(120, 1.2 * met.max(initial=0)), 481), 0.0
        for key, (label, colour) in _CURVES[hazard].items():
            if curve := getattr(fragility, key):
                percent = 100 * gust_failure_probability(fragility, curve, speeds)
                keys[label] = top.plot(speeds, percent, color=colour)[0]
                reach = max(reach, speeds[np.argmax(percent >= 0.97 * percent[-1])])
        top.vlines(np.unique(met[met > 0]), 0, 100, color=GREY, lw=0.7, ls=":")
        apart = len(events) <= len(_EVENT_MARKERS)
        for number, rows in enumerate(met[:, None] if apart else [met]):
            struck, marker = np.nonzero(rows), _EVENT_MARKERS[number]
            dots = bottom.plot(rows[struck], struck[1], marker, color=INK, mfc="none", ms=5)
            marks[short(events[number].name) if apart else f"{len(events):,} events"] = dots[0]
        ordinary_ticks(bottom.xaxis, 10 // len(shown))
        stack([top, bottom], _SPEEDS[hazard])
        top.set(ylabel="Failure probability (%)", ylim=(-2, 102))
        bottom.set_yticks(range(len(zones)), names, size=8)
        bottom.set(xlim=(0, max(reach, 1.1 * met.max(initial=1))))
        bottom.set_ylim(max(len(zones), 1) - 0.4, -0.6)
    legend_below(figure, [*keys.values(), *marks.values()], [*keys, *marks])
    return figure
