"""A case: the settings and tables of one feeder or generating system."""

import hashlib
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import InputError
from .io.inputs import Inputs, guarding, same_file
from .network import Network, build_network
from .schema import CASE_TABLES, trimmed
from .settings import Settings
from .settings.parse import settings_document

HOURS_PER_YEAR = 8760.0
YEAR_LENGTHS_H = (8760, 8736, 8784)


@dataclass(eq=False)
class Seal:
    """What is known of validated contents. Copies of a case share it, so caches may key on it."""

    fingerprint: str = ""
    notes: tuple[str, ...] = ()
    """Those on the case as a whole, which may not hold for a changed one."""
    network: Network | None = None
    digest: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A validated case. `replace` gives a changed copy.

    Each study works on a copy of its own, and validates any edits made in place first.

    Each table has every column of the schema and is indexed by its line in the file.
    """

    settings: Settings
    branches: pd.DataFrame
    loads: pd.DataFrame
    candidates: pd.DataFrame
    generators: pd.DataFrame
    buses: pd.DataFrame
    profiles: pd.DataFrame
    notes: tuple[str, ...] = ()
    """What the reader ignored or repaired."""
    path: Path | None = None
    """Where it was read from."""
    inputs: Inputs = field(default=frozenset(), kw_only=True)
    """The files that it was made from. No result replaces them."""
    study_inputs: set[Path] = field(default_factory=set, kw_only=True)
    """What a study of this copy read besides, such as a plan. The next study starts afresh."""

    @cached_property
    def seal(self) -> Seal:
        """Set by the reader; empty in a case that never passed through it."""
        return Seal()

    @property
    def edited(self) -> bool:
        """Whether the contents differ from those that were validated."""
        return fingerprint(self) != self.seal.fingerprint

    @property
    def name(self) -> str:
        """The name in case.toml."""
        return self.settings.name

    @property
    def generation_only(self) -> bool:
        """Whether there is no network: all units and loads then meet at one point."""
        return not self.settings.sources and self.branches.empty

    @cached_property
    def network(self) -> Network:
        """The topology. In a generation-only case every bus named stands alone."""
        if self.seal.network is not None:
            return self.seal.network
        roots = [source.bus for source in self.settings.sources]
        if self.generation_only:
            roots = [*self.loads["bus"], *self.generators["bus"], *self.candidates["bus"]]
        return build_network(self.branches, roots)

    @property
    def step_h(self) -> float:
        """The length of one row of the profiles; NaN where the rows do not tell."""
        rows = len(self.profiles)
        if self.settings.profile_step_h or not rows:
            return self.settings.profile_step_h or 1.0
        return rows_step_h(rows)

    @property
    def digest(self) -> str:
        """A hash of the present contents, whatever files they came from."""
        from .io.reader import validated

        with suppress(InputError):
            case = validated(self)
            case.seal.digest = case.seal.digest or _digest(case)
            return case.seal.digest
        return fingerprint(self)

    def replace(self, overrides: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> "Case":
        """A validated copy with other settings (dotted keys of case.toml) or other tables.

        >>> case.replace({"operation.ties": False}, loads=case.loads.assign(priority=1))
        """
        from .io.reader import changed_case  # the reader builds cases

        return changed_case(self, overrides or {}, tables)

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the case as a folder, or as a workbook if `path` ends in .xlsx.

        With `overwrite` it may replace the case that it was read from, but no other input.
        """
        from .io.reader import validated
        from .io.write import write_case

        in_place = self.path is not None and same_file(Path(path), self.path)
        with guarding(() if in_place else self.inputs):
            write_case(validated(self), Path(path), overwrite)
        return Path(path)

    def __repr__(self) -> str:
        from .io.reader import validated

        try:
            case = validated(self)
        except InputError as error:
            return f"<Case {self.name!r}, not valid as edited: {error.issues[0]}>"
        return (
            f"<Case {case.name!r}: {len(case.network.buses):,} buses, {len(case.loads):,} loads, "
            f"{case.loads['peak_kw'].sum():,.0f} kW at peak, {len(case.candidates):,} candidates>"
        )


def rows_step_h(rows: int) -> float:
    """The step at which so many rows make a day or a year; NaN if there is none."""
    for span_h in (24, *YEAR_LENGTHS_H):
        if rows / span_h in (1, 2, 4, 6, 12):
            return span_h / rows
    return math.nan


def written_tables(case: Case) -> dict[str, pd.DataFrame]:
    """Every table by name, without the columns that say nothing."""
    tables = {table.name: trimmed(getattr(case, table.name), table) for table in CASE_TABLES}
    return tables | {"profiles": case.profiles}


def held_tables(case: Case) -> dict[str, pd.DataFrame]:
    """Every table by name, as it stands."""
    return {name: getattr(case, name) for name in (*(t.name for t in CASE_TABLES), "profiles")}


def fingerprint(case: Case) -> str:
    """A quick hash of whatever the case holds, valid or not. Unlike `digest`, it is not stored."""
    found = hashlib.sha256(repr(case.settings).encode())
    for frame in held_tables(case).values():
        found.update(repr([frame.shape, frame.columns.tolist(), frame.dtypes.tolist()]).encode())
        for column in (frame.index, *(column for _, column in frame.items())):
            values = column.to_numpy()
            found.update(
                _text_bytes(values.tolist()) if values.dtype == object else values.tobytes()
            )
    return found.hexdigest()


def _text_bytes(cells: list[Any]) -> bytes:
    try:
        text = "\0".join(cells)
    except TypeError:
        text = repr(cells)
    return text.encode(errors="surrogatepass")


def _digest(case: Case) -> str:
    digest = hashlib.sha256(json.dumps(settings_document(case.settings), sort_keys=True).encode())
    # Columns that say nothing are left out, so that a release may add some.
    for name, frame in written_tables(case).items():
        for column, values in frame.sort_index(axis=1).items():
            digest.update(json.dumps([name, column, len(values)]).encode())
            if values.dtype == object:
                digest.update(json.dumps(values.tolist()).encode())
            else:
                digest.update(values.to_numpy("<f8", na_value=-math.inf).tobytes())
    return digest.hexdigest()
