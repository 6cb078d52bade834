"""Cases and tables to files."""

from pathlib import Path

import pandas as pd
import tomli_w

from cases.case import Case
from cases.io.atomic import new_folder
from cases.schema import CASE_TABLES, Table
from cases.settings.parse import settings_document


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index."""
    frame.to_csv(path, index=False, lineterminator="\n")


def trimmed(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A table without the optional columns that say nothing, and whole numbers as integers."""
    kept = {}
    for column in table.columns:
        values = frame[column.name]
        silent = values.isna() | (values == ("" if column.kind == "text" else column.default))
        if column.required or not silent.all():
            kept[column.name] = values.astype("Int64") if column.kind == "whole" else values
    return pd.DataFrame(kept)


def write_case(case: Case, path: Path, overwrite: bool = False) -> None:
    """Write a case as a folder."""
    with new_folder(path, overwrite) as folder:
        text = tomli_w.dumps(settings_document(case.settings))
        (folder / "case.toml").write_text(text, encoding="utf-8")
        tables = {t.name: trimmed(getattr(case, t.name), t) for t in CASE_TABLES}
        for name, frame in (tables | {"profiles": case.profiles}).items():
            # An empty table is written only to displace one that is being overwritten.
            if len(frame) or (path / f"{name}.csv").exists():
                write_csv(frame, folder / f"{name}.csv")
