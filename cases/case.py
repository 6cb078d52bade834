"""A case: the settings and tables of one feeder or generating system."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from cases.network import Network, build_network
from cases.schema import CASE_TABLES, trimmed
from cases.settings import Settings
from cases.settings.parse import settings_document

HOURS_PER_YEAR = 8760.0
YEAR_LENGTHS_H = (8760, 8736, 8784)


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A validated case. Do not edit its tables in place: `replace` gives a changed copy.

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

    @cached_property
    def digest(self) -> str:
        """A hash of the contents, whatever files they came from."""
        digest = hashlib.sha256(
            json.dumps(settings_document(self.settings), sort_keys=True).encode()
        )
        # Columns that say nothing are left out, so that a release may add some.
        for name, frame in written_tables(self).items():
            for column, values in frame.sort_index(axis=1).items():
                digest.update(json.dumps([name, column, len(values)]).encode())
                if values.dtype == object:
                    digest.update(json.dumps(values.tolist()).encode())
                else:
                    digest.update(values.to_numpy("<f8", na_value=-math.inf).tobytes())
        return digest.hexdigest()

    def replace(self, overrides: Mapping[str, Any] | None = None, **tables: pd.DataFrame) -> "Case":
        """A validated copy with other settings (dotted keys of case.toml) or other tables.

        >>> case.replace({"operation.ties": False}, loads=case.loads.assign(priority=1))
        """
        from cases.reader import changed_case  # the reader builds cases

        return changed_case(self, overrides or {}, tables)

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write the case as a folder, or as a workbook if `path` ends in .xlsx."""
        from cases.io.write import write_case

        write_case(self, Path(path), overwrite)
        return Path(path)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name!r}: {len(self.network.buses):,} buses, {len(self.loads):,} loads, "
            f"{self.loads['peak_kw'].sum():,.0f} kW at peak, {len(self.candidates):,} candidates>"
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
