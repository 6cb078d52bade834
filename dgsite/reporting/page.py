"""A result as one HTML page that needs no other file, script or network."""

import base64
import shlex
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure
from typer import Typer

from dgsite.api.results import Result
from dgsite.plots.style import small_png
from dgsite.reporting.recommendation import recommendation
from dgsite.reporting.reproduce import OWN_FILE, command_words, own_algorithm
from dgsite.results.text import cell_text, is_numeric

_ROWS_SHOWN = 200
_DPI = 160
_TITLES = {
    "optimization": "Recommended plan",
    "sweep": "Plans for several budgets",
    "comparison": "Plans compared",
    "fit-wind": "Wind fitted to measurements",
    "hosting": "Hosting capacity",
    "import-storms": "Hurricanes at the feeder",
    "load-states": "Load-state reduction",
    "replace-wind": "Wind in place of firm capacity",
}


def page(result: Result, commands: Typer) -> str:
    """The whole page. Every name and note in it is escaped."""
    source = (files(__package__) / "report.html.jinja").read_text(encoding="utf-8")
    pages = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    case, record, words = result.case, result.record, command_words(result, commands)
    return pages.from_string(source).render(
        title=_TITLES.get(result.kind, result.kind.capitalize()),
        case=case.settings,
        warnings=result.warnings,
        headline=" ".join(result.headline()),
        recommendation=recommendation(result),
        pictures=[_picture(name, draw()) for name, draw in result.figures().items()],
        tables=[_table(title, frame) for title, frame in result.tables().items()],
        command=shlex.join(words),
        own_file=OWN_FILE if OWN_FILE in words[2:4] else "",
        typed=record.get("command", ""),
        algorithm=own_algorithm(result),
        versions=record.get("versions", {}),
        case_hash=record.get("case_hash", ""),
        case_changed=case_changed(result),
    )


def case_changed(result: Result) -> bool:
    """Whether the folder's copy of the case is no longer the one that was studied."""
    if result.kind == "fit-wind":  # its case is the study's output
        return False
    return bool(result.record.get("case_hash", result.case.digest) != result.case.digest)


def _picture(name: str, figure: Figure) -> dict[str, Any]:
    titles = [figure.get_suptitle(), *(axes.get_title("left") for axes in figure.axes), name]
    return {
        "title": next(filter(None, titles)),
        "png": base64.b64encode(small_png(figure, _DPI)).decode(),
        "percent": min(100, round(10 * figure.get_figwidth())),  # so that text is of one size
    }


def _table(title: str, frame: pd.DataFrame) -> dict[str, Any]:
    shown = frame.head(_ROWS_SHOWN)
    return {
        "title": title,
        "columns": list(frame.columns),
        "numeric": [is_numeric(column) for _, column in frame.items()],
        "rows": [list(map(cell_text, row)) for row in shown.itertuples(index=False)],
        "left_out": len(frame) - len(shown),
    }
