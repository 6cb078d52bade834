"""The commands that built a circuit, as one script that needs no other file."""

import re
from typing import Any

from .script import parameters

_SERIES = ("loadshape", "tshape", "priceshape")
_ELEMENT = re.compile(r'(new|edit|batchedit) "(([^."]+)\.[^"]*)"(.*)')
_FILE = re.compile(r"\(?\w*file=data\d+")
_ARRAYS = {"xycurve": ("xarray", "yarray")}
_LONGEST_SERIES = 2000


def flattened(commands: list[str], dss: Any) -> str:
    """Arrays from files are written out. A long time series shrinks to its highest value, since
    the case has its profiles, and a stress condition is a single moment."""
    parts = [(_ELEMENT.fullmatch(command), command) for command in commands]
    shrunk = {
        found[2]
        for found, command in parts
        if found and found[3] in _SERIES
        if _FILE.search(command) or len(command) > _LONGEST_SERIES
    }
    lines = []
    for found, command in parts:
        if found and found[2] in shrunk:
            lines += [f'new "{found[2]}" {_peak(dss, found[2])}'.strip()] * (found[1] == "new")
        elif found and _FILE.search(command):
            lines.append(f'{found[1]} "{found[2]}" {_written_out(dss, found[2], found[4])}')
        else:
            lines.append(command)
    return "\n".join(lines) + "\n"


def _asked(dss: Any, element: str, key: str) -> str:
    dss.Text.Command(f'? "{element}.{key}"')
    return str(dss.Text.Result())


def _peak(dss: Any, element: str) -> str:
    kind, _, name = element.partition(".")
    if kind != "loadshape" or name not in dss.LoadShape.AllNames():
        return ""
    dss.LoadShape.Name(name)
    actual = "yes" if dss.LoadShape.UseActual() else "no"
    return f"npts=1 interval=1 mult=[{max(dss.LoadShape.PMult()):.10g}] useactual={actual}"


def _written_out(dss: Any, element: str, tail: str) -> str:
    words = []
    for key, value in parameters(tail):
        if _FILE.match(f"{key}={value}"):
            arrays = _ARRAYS.get(element.partition(".")[0], ())
            words += [f"{array}={_asked(dss, element, array)}" for array in arrays]
        else:
            words.append(f"{key}={_asked(dss, element, key) if _FILE.match(value) else value}")
    return " ".join(words)
