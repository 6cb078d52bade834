"""Weather models. Each `[weather.NAME]` yields a profile called NAME."""

from typing import Literal

from cases.settings.section import Section, Share


class OutputStates(Section):
    """Output as a table of states, independent from step to step."""

    model: Literal["states"]
    """Names this model."""
    output_pu: tuple[Share, ...]
    """Output in each state."""
    probability: tuple[Share, ...]
    """Probability of each state."""


Weather = OutputStates
