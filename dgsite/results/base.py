"""What all results share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from dgsite import __version__
from dgsite.cases.case import Case
from dgsite.cases.errors import InputError, Issue, suggest
from dgsite.results.text import cell_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Figures = dict[str, Callable[[], "Figure"]]
COMMAND = ContextVar("command", default="")


def plain(value: Any) -> Any:
    """A value as strict JSON holds it: tables as lists of rows, NaN as null."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, Path) else value


def make_record(case: Case, study: str, **settings: Any) -> dict[str, Any]:
    """What it takes to repeat a study: the case's hash, the arguments and the versions."""
    versions = {name: version(name) for name in ("numpy", "scipy", "numba", "pymoo")}
    return {
        "study": study,
        "case": case.name,
        "case_hash": case.digest,
        "settings": settings,
        "versions": {"dgsite": __version__, **versions},
    } | ({"command": COMMAND.get()} if COMMAND.get() else {})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    """The outcome of a study.

    A subclass adds fields of plain data, data frames or arrays, and `save` stores them all.
    The terminal, notebooks and the report all show its `headline`, `tables` and `figures`.
    """

    kind: ClassVar[str]
    """The name under which it is stored."""

    case: Case
    record: dict[str, Any] = field(default_factory=dict)
    """The case's hash, the arguments, the seed and the versions."""
    notes: tuple[str, ...] = ()
    """What a reader must know to trust the figures."""

    def __init_subclass__(cls) -> None:
        """A subclass's `to_json` may hold tables and NaN; callers get strict JSON, with notes."""
        if own := vars(cls).get("to_json"):

            @wraps(own, assigned=("__name__", "__qualname__"))
            def to_json(self: Result) -> Any:
                return plain(own(self) | {"notes": self.notes})

            to_json.__doc__ = Result.to_json.__doc__
            cls.to_json = to_json  # type: ignore[method-assign]

    @abstractmethod
    def headline(self) -> list[str]:
        """The finding, in plain sentences."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Short tables for people, by title. Each fits 80 columns."""

    @abstractmethod
    def figures(self) -> Figures:
        """The pictures that `plot` can draw, by name, the main one first."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """What `--json` prints: plain lists, dicts and numbers, with None for NaN."""

    def plans_to_save(self) -> dict[str, pd.DataFrame]:
        """Plans that `save` writes as plan files, by path within the folder, without `.csv`."""
        given = self.record.get("settings", {}).get("plan")
        return {"plan": pd.DataFrame(given)} if given else {}

    def cases_to_save(self) -> dict[str, Case]:
        """Cases that `save` writes beside the result's own, by folder."""
        return {}

    def assumptions_note(self) -> list[str]:
        """A reminder that the case holds assumed inputs."""
        if not self.case.settings.provenance.assumed:
            return []
        return ["Some inputs of this case are assumed; `dgsite check` lists them."]

    def plot(self, name: str | None = None) -> "Figure":
        """Draw the main picture, or the one named in `figures()`."""
        figures = self.figures()
        if name is not None and name not in figures:
            raise InputError(Issue(f"there is no picture '{name}'", suggest(name, figures)))
        return figures[name or next(iter(figures))]()

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the result, its case, tables and pictures to a folder that `load_result` reads.

        Even with `overwrite`, it never replaces a file that the study read.
        """
        from dgsite.results.store import save_result

        save_result(self, Path(path), overwrite)
        return Path(path)

    def __repr__(self) -> str:
        tables = (
            f"{title}\n{frame.map(cell_text).to_string(index=False, max_rows=30)}"
            for title, frame in self.tables().items()
        )
        return "\n\n".join([" ".join(self.headline()), *tables, *self.notes])

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{escape(' '.join(self.headline()))}</b></p>"]
        for title, frame in self.tables().items():
            table = frame.map(cell_text).to_html(index=False, border=0, max_rows=30, escape=True)
            parts.append(f"<h4>{escape(title)}</h4>{table}")
        parts += [f"<p><small>{escape(note)}</small></p>" for note in self.notes]
        return "\n".join(parts)
