"""Settings of the simulation. The analytic model reads `fault_times` too, for batteries."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .section import Name, NotNegative, Section, Share
from .weather import ByPeriod


class Simulation(Section):
    """How `simulate` runs the network."""

    stand_alone: bool = False
    """Run the whole network without its sources."""
    fault_times: Literal["exponential", "fixed-switching", "fixed"] = "exponential"
    """Whether one exponential draw scales all of a fault's times, only its repair, or none.
    `evaluate` and `optimize` run batteries through the same repair times."""
    count_repeats: bool = False
    """Count each time that an island sheds load as an interruption. Always so stand-alone."""


class DemandResponse(Section):
    """Loads that are paid to curtail in stand-alone operation."""

    loads: tuple[Name, ...] = ()
    """Ids from loads.csv."""
    share: Share = 0.0
    """The most of each load's demand that is curtailed."""
    always: bool = False
    """Curtail the whole share at all times, not just what a shortfall calls for."""
    price_per_kwh: ByPeriod = (0.0,)
    """The market price: one figure, or 24 by hour from midnight."""
    price_spread: NotNegative = Field(default=0.2, le=2)
    """Standard deviation, over the market price, of the Weibull price paid in each hour."""
    coverage: Share = 0.999
    """A share suffices if generation then covers load for this part of the time."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.price_per_kwh) not in (1, 24):
            raise ValueError("price_per_kwh needs 1 or 24 figures")
        if self.share and not self.loads:
            raise ValueError("name the loads that are curtailed")
        return self
