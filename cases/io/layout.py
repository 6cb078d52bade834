"""Where a table stands in a grid: below any title, above any total."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..errors import ISSUES_SHOWN, Issue
from ..names import keyword
from .grid import HEAD_ROWS, Cell, Grid
from .numbers import is_number

_TOTALS = {
    "total",
    "totals",
    "grandtotal",
    "sum",
    "summe",
    "gesamt",
    "итого",
    "جمع",
    "合计",
    "合計",
}
_UNIT = re.compile(r"([kmg]?(w|wh|va|var|v)|pu|perunit|%|h|hours?|km|m|ohms?|ω|1?(per)?y(ea)?r)")


def unit_keyword(text: str) -> str:
    """A unit without brackets or case; `%` stays itself."""
    return keyword(text) or "%" * ("%" in text)


def is_units_row(grid: Grid, row: Sequence[Cell]) -> bool:
    """Whether a row holds units and no number, or only the dashes that stand for no unit."""
    units = [unit_keyword(grid.text(cell)) for cell in row]
    if not any(units):
        return True
    return not any(map(is_number, row)) and any(_UNIT.fullmatch(unit) for unit in units)


def below(grid: Grid, start: int, notes: list[str], header: int | None = None) -> Grid:
    """The rows from `start`. What stands above the header, by default the row before, is noted."""
    header = start - 1 if header is None else header
    if header > 0:
        notes.append(
            f"{grid.file}: the header is on row {grid.lines[header]}; rows above are skipped."
        )
    return replace(grid, rows=grid.rows[start:], lines=grid.lines[start:])


def without_remarks(body: Grid, required: Collection[int], notes: list[str]) -> Grid:
    """The rows without `#` comments and a closing total, where they lack a required cell."""
    if body.exact or not body.rows:
        return body

    def remark(at: int) -> bool:
        texts = [body.text(cell) for cell in body.rows[at]]
        filled = [text for text in texts if text] or [""]
        if all(i < len(texts) and texts[i] for i in required) and required:
            return False
        if filled[0].startswith("#"):
            return len(filled) == 1 and not re.fullmatch(r"#[A-Z/0]+[!?]?", filled[0])
        return at == len(body.rows) - 1 and keyword(filled[0]) in _TOTALS

    marked = [i for i, row in enumerate(body.rows) if isinstance(row[0], str) and "#" in row[0][:1]]
    dropped = {at for at in (*marked, len(body.rows) - 1) if remark(at)}
    if not dropped:
        return body
    listed = ", ".join(str(body.lines[at]) for at in sorted(dropped)[:10])
    notes.append(f"{body.file}: comments or totals are skipped on row {listed}.")
    kept = [at for at in range(len(body.rows)) if at not in dropped]
    return replace(body, rows=[body.rows[i] for i in kept], lines=[body.lines[i] for i in kept])


def spilled(body: Grid, names: Sequence[str], notes: list[str]) -> list[Issue]:
    """Issues for cells right of the header: in a text file they mean that a row has shifted."""
    width = max((at + 1 for at, name in enumerate(names) if name), default=0)
    if max(map(len, body.rows), default=0) <= width:
        return []
    rows = zip(body.lines, body.rows, strict=True)
    lines = [line for line, row in rows if any(map(body.text, row[width:]))]
    longer = [n for n, row in zip(body.lines, body.rows, strict=True) if len(row) > len(names)]
    if not lines and body.separator == "," and 0 < len(longer) < len(body.rows):
        notes.append(f"{body.file}, row {longer[0]}: a comma too many; check for a decimal comma.")
    if lines and not body.separator:
        notes.append(f"{body.file}, row {lines[0]}: cells with no header are not used.")
        return []
    fix = f"Quote any cell that holds {body.separator!r}"
    fix += ", and write numbers as 1234.5." if body.separator == "," else "."
    problem = f"more cells than the {width} of the header"
    return [Issue(problem, fix, body.file, line) for line in lines[:ISSUES_SHOWN]]


def free_header(grid: Grid) -> tuple[int, int]:
    """The positions of the header and the first data, for columns of numbers with any names."""
    rows = grid.rows[: 2 * HEAD_ROWS]
    numeric = [{at for at, cell in enumerate(row) if is_number(cell)} for row in rows]
    usual = sorted(numeric[len(rows) // 2 :], key=len)[len(rows) // 4]
    if grid.exact or not usual:
        return 0, 1

    def is_data(at: int) -> bool:
        return at < len(rows) and 2 * len(numeric[at] & usual) >= len(usual)

    for at, row in enumerate(rows[:HEAD_ROWS]):
        named = {i for i, cell in enumerate(row) if grid.text(cell)}
        # The first column may be pandas' index, which has no name.
        if usual - {0} <= named and usual & named and not grid.text(row[0]).startswith("# "):
            if is_data(at + 1):
                return at, at + 1
            if (
                is_data(at + 2)
                and is_units_row(grid, rows[at + 1])
                and _only_units(grid, at + 1, usual)
            ):
                return at, at + 2
    return 0, 1


def _only_units(grid: Grid, at: int, columns: Collection[int]) -> bool:
    units = [unit_keyword(grid.text(cell)) for i, cell in enumerate(grid.rows[at]) if i in columns]
    return all(not unit or _UNIT.fullmatch(unit) for unit in units)
