"""How storm damage is sampled, isolated and repaired."""

from typing import Literal

from pydantic import Field

from ..size_limits import LIMITS
from .section import NotNegative, Positive, Section


class Repair(Section):
    """Crews that repair storm damage, one section each at a time."""

    crews: int = Field(ge=1, le=10_000)
    """How many work on this network."""
    start_h: NotNegative = Field(default=0.0, le=8784)
    """Hours after the event's start at which work can begin."""
    section_h: Positive = Field(le=8784)
    """A crew's time on a damaged branch that gives no `storm_repair_h`, travel included."""


class Storms(Section):
    """How storm damage is sampled, isolated and repaired."""

    scenarios: int | None = Field(default=None, ge=2, le=LIMITS["damage scenarios"])
    """Scenarios an event. Default: all where they are few, else enough for a 0.5% error."""
    cvar_share: Positive = Field(default=0.05, le=1)
    """The worst share of scenarios that `storm_cvar_kwh` averages."""
    isolation: Literal["section", "switches"] = "section"
    """Whether a damaged branch is cut out alone, or with all that it reaches between devices."""
    repair: Repair | None = None
    """Without it, all damage is repaired at the event's `duration_h`."""
