"""The house style: Okabe and Ito's colour-blind-safe palette on plain axes."""

import functools
import io
from collections.abc import Callable
from typing import Any, ParamSpec

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#8C8C8C", "#222222"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
KIND_COLOURS = {"dispatchable": BLUE, "pv": ORANGE, "wind": GREEN, "battery": PURPLE}

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "font.size": 9.5,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is only a dollar sign
}
Arguments = ParamSpec("Arguments")


class Picture(Figure):
    """A figure that shows itself in a notebook without pyplot, and so needs no closing."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the house style, leaving the user's matplotlib settings alone."""

    @functools.wraps(draw)
    def wrapped(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapped


def new_figure(width_in: float = 7.5, height_in: float = 4.2) -> Figure:
    """An empty figure. Call it inside a `styled` function."""
    return Picture(figsize=(width_in, height_in), dpi=120, layout="constrained")
