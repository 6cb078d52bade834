"""How storm damage is sampled, isolated and repaired."""

from pydantic import Field

from ..size_limits import LIMITS
from .section import Positive, Section


class Storms(Section):
    """How storm damage is sampled."""

    scenarios: int | None = Field(default=None, ge=2, le=LIMITS["damage scenarios"])
    """Scenarios an event. Default: all where they are few, else enough for a 0.5% error."""
    cvar_share: Positive = Field(default=0.05, le=1)
    """The worst share of scenarios that `storm_cvar_kwh` averages."""
