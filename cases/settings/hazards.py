"""Fragility curves and storm events."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from .section import Name, NotNegative, Positive, Section, Share


class Curve(Section):
    """Failure probability against speed in m/s. Give exactly one of the four forms."""

    median: Positive | None = None
    """Lognormal: the speed at which half fail."""
    beta: Positive | None = None
    """Lognormal: the standard deviation of the logarithm."""
    points: tuple[tuple[NotNegative, Share], ...] | None = None
    """Table: `[speed, probability]` pairs, joined by straight lines."""
    coefficient: Positive | None = None
    """Power law: `coefficient × speed^exponent`."""
    exponent: Positive | None = Field(default=None, le=50)
    """Power law: the exponent."""
    library: Literal["wood-pole-20", "wood-pole-40", "wood-pole-60", "conductor"] | None = None
    """A published curve."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"median", "beta"}, {"points"}, {"coefficient", "exponent"}, {"library"}):
            raise ValueError("give median and beta, points, coefficient and exponent, or library")
        if self.points is not None:
            rising = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(self.points))
            if len(self.points) < 2 or not rising:
                raise ValueError(
                    "give two or more points; speeds rise and probabilities never fall"
                )
        return self


class Fragility(Section):
    """One curve for each way that a section fails. A missing curve never fails."""

    pole_wind: Curve | None = None
    """One pole in wind."""
    conductor_wind: Curve | None = None
    """A section's conductors in wind."""
    pole_flood: Curve | None = None
    """One pole in flowing water."""


class Intensity(Section):
    """What an event does to one zone."""

    wind_m_s: NotNegative = 0.0
    """Wind speed."""
    flood_m_s: NotNegative = 0.0
    """Flood speed."""


class Event(Section):
    """A storm or flood."""

    name: Name = "event"
    """Shown in results."""
    rate_per_yr: Positive = 1.0
    """How often it occurs."""
    start_hour: NotNegative = 0.0
    """Where it starts in the profiles, from 0; it wraps at their end."""
    duration_h: Positive = Field(default=24.0, le=8784)
    """How long the damage lasts."""
    grid_loss_probability: Share = 0.0
    """Chance that all sources are lost as well."""
    grid_outage_h: Positive | None = Field(default=None, le=8784)
    """When a lost grid returns. Default: `duration_h`."""
    zones: dict[str, Intensity] = Field(default_factory=dict)
    """Intensity by zone. A zone left out is spared by this event."""
