"""Weather models. Each `[weather.NAME]` yields a profile called NAME."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from .arma import ArmaWind
from .section import NotNegative, Positive, Section, Share


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


ByPeriod = Annotated[
    tuple[NotNegative, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=288)
]
"""One figure for the whole day, or one for each of its equal periods, from midnight."""
Scenarios = Annotated[int, Field(ge=1, le=101)]


def by_period(*lists: ByPeriod) -> list[list[float]]:
    """For each period of the day, its figure from each list."""
    lengths = {len(values) for values in lists} - {1}
    if len(lengths) > 1:
        raise ValueError("lists by period of the day must be equally long")
    return [[values[i % len(values)] for values in lists] for i in range(max(lengths, default=1))]


def _check_weibull(unit: str, means: ByPeriod, stds: ByPeriod, loads: ByPeriod) -> None:
    for period, (mean, std, _) in enumerate(by_period(means, stds, loads)):
        if mean and std > 2 * mean:
            raise ValueError(
                f"std_{unit} is over twice mean_{unit}, where the Weibull fit fails: "
                f"{std:g} against {mean:g} in period {period + 1}"
            )


class OutputStates(Section):
    """Output as a table of states, independent from step to step."""

    model: Literal["states"]
    """Names this model."""
    output_pu: tuple[Share, ...] = Field(min_length=1, max_length=101)
    """Output in each state."""
    probability: tuple[Share, ...]
    """Probability of each state. A sum within 0.1% of 1 is scaled to 1."""

    @model_validator(mode="after")
    def _a_distribution(self) -> Self:
        if len(self.output_pu) != len(self.probability):
            raise ValueError("give one probability for each output_pu")
        if abs(sum(self.probability) - 1) > 1.000001e-3:
            raise ValueError(f"the probabilities add up to {sum(self.probability):.6g}, not 1")
        return self


class BetaSun(Section):
    """PV under Beta-distributed irradiance, fitted by moments for each period of the day."""

    model: Literal["beta"]
    """Names this model."""
    mean_w_m2: ByPeriod
    """Mean irradiance: one figure, or one for each equal period from midnight."""
    std_w_m2: ByPeriod
    """Its standard deviation, likewise. It is ignored where the mean is 0."""
    max_w_m2: Positive = 1000.0
    """The top of the distribution."""
    threshold_w_m2: NotNegative = Field(default=0.0, le=1000)
    """Below this irradiance, output falls with its square."""
    scenarios: Scenarios = 21
    """States that each period is reduced to."""

    @model_validator(mode="after")
    def _moments_fit(self) -> Self:
        for mean, std in by_period(self.mean_w_m2, self.std_w_m2):
            if mean > self.max_w_m2 or (mean and std and std**2 >= mean * (self.max_w_m2 - mean)):
                raise ValueError(
                    f"no Beta distribution up to {self.max_w_m2:g} has mean {mean:g} and "
                    f"deviation {std:g}; std² must be below mean × (max_w_m2 − mean)"
                )
        return self


class WeibullSun(Section):
    """PV under Weibull irradiance, fitted for each period of the day and capped at rated power."""

    model: Literal["weibull-sun"]
    """Names this model."""
    mean_w_m2: ByPeriod
    """Mean irradiance: one figure, or one for each equal period from midnight."""
    std_w_m2: ByPeriod
    """Its standard deviation, likewise. It is ignored where the mean is 0."""
    threshold_w_m2: NotNegative = Field(default=0.0, le=1000)
    """Below this irradiance, output falls with its square."""
    scenarios: Scenarios = 21
    """States that each period is reduced to."""
    drop_below_load_pu: ByPeriod = (0.0,)
    """Drops scenarios below this load, per unit of the PV's rating. That understates EENS."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _check_weibull("w_m2", self.mean_w_m2, self.std_w_m2, self.drop_below_load_pu)
        return self


class ClearDay(Section):
    """PV under a parabola from 06:00 to 18:00, scaled by month, with normal noise by day."""

    model: Literal["clear-day"]
    """Names this model."""
    peak_w_m2: Positive = Field(default=1000.0, le=2000)
    """Irradiance at noon in the sunniest month."""
    monthly: tuple[NotNegative, ...] = Field(default=(1.0,) * 12, min_length=12, max_length=12)
    """Relative sun of the twelve months, January first, in any unit."""
    noise_w_m2: NotNegative = 0.0
    """Standard deviation of the noise."""
    threshold_w_m2: NotNegative = Field(default=0.0, le=1000)
    """Below this irradiance, output falls with its square."""
    scenarios: Scenarios = 21
    """States that each step is reduced to."""

    @model_validator(mode="after")
    def _some_sun(self) -> Self:
        if not any(self.monthly):
            raise ValueError("at least one month must be above 0")
        return self


class WeibullWind(Section):
    """Weibull wind speeds, fitted for each period of the day, through a power curve."""

    model: Literal["weibull"]
    """Names this model."""
    mean_m_s: ByPeriod
    """Mean speed at the hub: one figure, or one for each equal period from midnight."""
    std_m_s: ByPeriod
    """Its standard deviation, likewise."""
    cut_in_m_s: NotNegative = 4.0
    """The turbine starts above this speed."""
    rated_m_s: Positive = 12.0
    """It gives rated power from this speed."""
    cut_out_m_s: Positive = 25.0
    """It stops at this speed."""
    curve: Literal["quadratic", "linear"] = "quadratic"
    """The power curve from cut-in to rated speed."""
    scenarios: Scenarios = 21
    """States that each period is reduced to."""
    drop_below_load_pu: ByPeriod = (0.0,)
    """Drops scenarios below this load, per unit of the wind's rating. That understates EENS."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.cut_in_m_s < self.rated_m_s < self.cut_out_m_s:
            raise ValueError("cut_in_m_s, rated_m_s and cut_out_m_s must rise in that order")
        _check_weibull("m_s", self.mean_m_s, self.std_m_s, self.drop_below_load_pu)
        return self


class Weights(Section):
    """A monthly weight times an hourly weight, with nothing random: the usual shape of a load."""

    model: Literal["weights"]
    """Names this model."""
    monthly: tuple[NotNegative, ...] = Field(default=(1.0,) * 12, min_length=12, max_length=12)
    """Twelve weights, January first."""
    hourly: tuple[NotNegative, ...] = Field(default=(1.0,) * 24, min_length=24, max_length=24)
    """24 weights, from midnight."""


def _tag(value: Any) -> str:
    # Brackets keep the tag out of the key that an error names.
    return f"[{value.get('model') if isinstance(value, dict) else getattr(value, 'model', '')}]"


StateModel = OutputStates | BetaSun | WeibullSun | ClearDay | WeibullWind
"""The models that are independent from step to step."""

Weather = Annotated[
    Annotated[OutputStates, Tag("[states]")]
    | Annotated[BetaSun, Tag("[beta]")]
    | Annotated[WeibullSun, Tag("[weibull-sun]")]
    | Annotated[ClearDay, Tag("[clear-day]")]
    | Annotated[WeibullWind, Tag("[weibull]")]
    | Annotated[ArmaWind, Tag("[arma]")]
    | Annotated[Weights, Tag("[weights]")],
    Discriminator(
        _tag,
        custom_error_type="weather_model",
        custom_error_message=(
            "model must be states, beta, weibull-sun, clear-day, weibull, arma or weights"
        ),
    ),
]
