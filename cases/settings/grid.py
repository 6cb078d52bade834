"""Sources, operating rules and network limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .section import Name, NotNegative, Positive, Section, Share


class Source(Section):
    """A substation bus."""

    bus: Name
    """The bus that it feeds."""
    voltage_pu: Positive = Field(default=1.0, le=2)
    """The voltage that it holds."""
    transformer_kw: NotNegative | None = None
    """What one transformer delivers. Without it the supply has no limit and there is no LOLE."""
    transformers: int = Field(default=1, ge=1, le=100)
    """Equal transformers in parallel."""
    transformer_outage_rate: Share = 0.0
    """Share of the time that each is out."""
    transformer_repair_h: Positive = 24.0
    """Mean length of such an outage; used in simulation and for batteries."""


class Operation(Section):
    """How the network is run after a fault."""

    switching_h: NotNegative = 1.0
    """Time to work a device whose branch gives none."""
    island_start_h: NotNegative = 0.0
    """Further time to start an island."""
    islanding: bool = True
    """Whether units may supply an island."""
    site_backup: bool = False
    """Whether units in a dead zone serve their own bus's loads, as behind a transfer switch."""
    ties: bool = True
    """Whether ties may be closed."""
    shedding: Literal["priority", "all-or-nothing"] = "priority"
    """What an island does when supply falls short."""


class Limits(Section):
    """Limits that a search must keep. One that is broken without the plan may not get worse."""

    min_voltage_pu: Positive | None = None
    """Lowest voltage at any bus."""
    max_voltage_pu: Positive | None = None
    """Highest voltage at any bus."""
    max_loading: Positive = 1.0
    """Highest flow over `rating_kva`, on branches that have a rating."""
    max_penetration: NotNegative | None = None
    """Highest installed kW over peak load."""
    max_sites: int | None = Field(default=None, ge=0)
    """The most candidates that a plan builds on, unless `--max-sites` is given."""
    max_export_kw: NotNegative | None = None
    """The most that flows back through each source."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (self.min_voltage_pu or 0) >= (self.max_voltage_pu or float("inf")):
            raise ValueError("min_voltage_pu must be below max_voltage_pu")
        return self
