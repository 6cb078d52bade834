"""Fragility curves and storm events."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from .section import Name, NotNegative, Number, Positive, Section, Share

Wind = Literal["gust", "sustained"]
Terrain = Literal["land", "water"]
LONGEST_TRACK_H = 120 * 24
_EPOCH, _HOUR = datetime(1970, 1, 1), timedelta(hours=1)
_FIX_RANGES = ((-90, 90), (-360, 360), (0.01, 150), (500, 1010), (1, 2000))


def _require_convertible(wind: str, terrain: str) -> None:
    if (wind, terrain) == ("gust", "water"):
        raise ValueError('gust_factor holds over land, so over water give wind = "sustained"')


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
    wind: Wind = "gust"
    """Whether a wind curve takes the three-second gust or the one-minute mean, at 10 m."""
    terrain: Terrain = "land"
    """Whether that is over open land or over open water."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        _require_convertible(self.wind, self.terrain)
        given = {name for name, value in self if value is not None} - {"wind", "terrain"}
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
    land_factor: Positive = Field(default=0.8, le=2)
    """Sustained wind over land, per unit of that over water. The default is assumed."""
    gust_factor: Positive = Field(default=1.49, ge=1, le=3)
    """A gust over land, per unit of the sustained wind there. The default is assumed."""

    @field_validator("pole_flood")
    @classmethod
    def _no_wind(cls, curve: Curve | None) -> Curve | None:
        if curve and (curve.wind, curve.terrain) != ("gust", "land"):
            raise ValueError("a flood's speed is that of water, so leave wind and terrain out")
        return curve

    def unstated(self) -> list[str]:
        """A note on the user's own wind curves, if any does not say which wind it takes."""
        curves = {"pole_wind": self.pole_wind, "conductor_wind": self.conductor_wind}
        own = {key: curve for key, curve in curves.items() if curve and not curve.library}
        keys = " and ".join(key for key, one in own.items() if "wind" not in one.model_fields_set)
        fix = 'a curve says which it takes with wind = "gust" or "sustained"'
        return [f"case.toml: the speeds of {keys} are taken as gusts over land; {fix}."] * bool(
            keys
        )


class Intensity(Section):
    """What an event does to one zone."""

    wind_m_s: NotNegative = 0.0
    """Wind speed."""
    flood_m_s: NotNegative = 0.0
    """Flood speed."""


class Track(Section):
    """A hurricane's path, which gives each section its own wind. `import-storms` writes it."""

    at: tuple[Number, Number]
    """Latitude and longitude where the zones' `wind_m_s` holds; elsewhere it is in proportion."""
    fixes: tuple[str, ...] = Field(min_length=1)
    """Each is "time (UTC), latitude, longitude, highest wind (m/s), central pressure (hPa), radius
    of that wind (km)"."""

    @field_validator("at")
    @classmethod
    def _on_earth(cls, at: tuple[float, float]) -> tuple[float, float]:
        if abs(at[0]) > 90 or abs(at[1]) > 360:
            raise ValueError("give degrees north, then degrees east")
        return at

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        hours = [parse_fix(text)[0] for text in self.fixes]
        if any(a >= b for a, b in pairwise(hours)) or hours[-1] - hours[0] > LONGEST_TRACK_H:
            raise ValueError(f"the fixes' times must rise, within {LONGEST_TRACK_H // 24} days")
        return self


def fix_text(fix: list[float]) -> str:
    """A fix as a track holds it. Its time is in hours from 1970."""
    time = _EPOCH + timedelta(minutes=round(60 * fix[0]))
    return ", ".join([time.isoformat(" ", "minutes"), *(f"{round(x, 3):.7g}" for x in fix[1:])])


def parse_fix(text: str) -> list[float]:
    """The inverse of `fix_text`."""
    time, *cells = text.split(",")
    try:
        hours, values = (datetime.fromisoformat(time) - _EPOCH) / _HOUR, [*map(float, cells)]
        if all(low <= x <= high for x, (low, high) in zip(values, _FIX_RANGES, strict=True)):
            return [hours, *values]
    except (ValueError, TypeError):
        pass
    raise ValueError(f"'{text:.80}' is no fix, such as '2018-10-10 17:30, 30, -85.5, 72, 919, 18'")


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
    wind: Wind = "gust"
    """Whether its `wind_m_s` is the three-second gust or the one-minute mean, at 10 m."""
    terrain: Terrain = "land"
    """Whether that is over open land or over open water."""
    zones: dict[str, Intensity] = Field(default_factory=dict)
    """Intensity by zone. A zone left out is spared by this event."""
    track: Track | None = None
    """How the wind varies along the feeder, where buses have latitude and longitude."""
    storm_ids: tuple[str, ...] = ()
    """The recorded storms that it stands for. Importing them again replaces it."""

    @model_validator(mode="after")
    def _convertible(self) -> Self:
        _require_convertible(self.wind, self.terrain)
        return self
