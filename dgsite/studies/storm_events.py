"""Putting imported events into a case, beside or in the place of those that it has."""

from collections.abc import Collection
from typing import Any

from dgsite.api.case import Case
from dgsite.cases.errors import first_few
from dgsite.cases.settings.hazards import Event
from dgsite.cases.settings.parse import settings_document

_EXAMPLE_NAME, _EXAMPLE_LINE = "example storm", "An example storm"
_WIND_LINE = (
    "Storms from tracks: the wind of Holland's profile, brought to land and to gusts by "
    "fragility.land_factor and gust_factor."
)
_AFTERMATH_LINE = "Storms from tracks: {}, which rise with the wind."
_RATE_LINE = "The rate of {}."


def with_events(
    case: Case,
    added: list[dict[str, Any]],
    read: Collection[str],
    assumed_keys: Collection[str],
    notes: list[str],
) -> Case:
    """The case with these events last, less an import's example and earlier copies of the storms.

    Args:
        read: The ids of the lone storm, or of all the record's.
        assumed_keys: Those of the new events whose values the user did not give.
    """
    assumed, events = list(case.settings.provenance.assumed), case.settings.events
    again = [event for event in events if _is_read_again(event, read)]
    examples = {line: e for e in events for line in assumed if _is_example(e, line)}
    kept = [event for event in events if event not in (*again, *examples.values())]
    if again:
        notes.append(f"These replace an earlier import: {first_few([e.name for e in again])}.")
    if examples:
        notes.append("They take the place of the assumed example storm, which is removed.")
    for event in added:
        while any(event["name"] == other.name for other in kept):
            event["name"] += f" ({event['storm_ids'][0]})"
    notes += [
        f"This storm now counts twice: the event {event.name} stands for it too."
        for event in kept
        if any(name in read for name in event.storm_ids)
    ]
    if kept:
        old, new = sum(e.rate_per_yr for e in kept), sum(e["rate_per_yr"] for e in added)
        notes.append(
            f"The case keeps its other events ({first_few([e.name for e in kept])}). Storm indices "
            f"are means by rate, in which those weigh {old / (old + new):.0%}."
        )
    stale = {*examples, *(_RATE_LINE.format(event.name) for event in again)}
    if not any(event.storm_ids for event in kept):
        stale |= {line for line in assumed if line.startswith(_AFTERMATH_LINE.partition("{")[0])}
    lines = [line for line in assumed if line not in stale] + [_WIND_LINE]
    if aftermath := [key for key in assumed_keys if key != "rate_per_yr"]:
        lines.append(_AFTERMATH_LINE.format(" and ".join(aftermath)))
    if "rate_per_yr" in assumed_keys:
        lines.append(_RATE_LINE.format(added[0]["name"]))
    typed = zip(events, settings_document(case.settings).get("events", ()), strict=True)
    tables = [table for event, table in typed if event in kept] + added
    return case.replace({"events": tables, "provenance.assumed": list(dict.fromkeys(lines))})


def _is_read_again(event: Event, read: Collection[str]) -> bool:
    """A lone storm leaves alone a group that stands for others too."""
    return any(name in read for name in event.storm_ids) and (
        len(read) > 1 or len(event.storm_ids) == 1
    )


def _is_example(event: Event, line: str) -> bool:
    """Whether it is the storm that `dgsite import` assumed, with its wind and rate unedited."""
    winds = {f" {zone.wind_m_s:g} m/s" for zone in event.zones.values() if zone.wind_m_s}
    named = event.name == _EXAMPLE_NAME and line.startswith(_EXAMPLE_LINE)
    return named and all(text in line for text in (*winds, f" {event.rate_per_yr:g} times"))
