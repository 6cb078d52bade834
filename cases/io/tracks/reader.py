"""A file of best tracks, in either format. The world's record is read a part at a time."""

import csv
import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ...errors import InputError, Issue
from ...names import keyword
from ...size_limits import check_size
from ..files import table_grid
from ..grid import HEAD_ROWS, Cell, Grid, text_grid
from ..inputs import record_read
from ..sheets import is_workbook
from ..text import decode, read_bytes, wide_encoding
from .hurdat import STORM_ID, read_hurdat
from .ibtracs import column_positions, read_ibtracs
from .storm import Checks, Storm

WHOLE_BYTES = 4_000_000
"""A text file up to this size is read at once."""
_HEAD_BYTES, _PART_ROWS, _LONGEST_LINE = 100_000, 20_000, 100_000
_LIMIT, _EXPECTED = "fixes of storm tracks", ("SID", "ISO_TIME", "LAT", "LON")
_FORMATS = "Give NOAA's HURDAT2 text or IBTrACS CSV, unpacked."


def read_storms(path: Path, notes: list[str]) -> list[Storm]:
    """Every storm in a HURDAT2 or IBTrACS file."""
    try:
        # os.path, because Path raises on a name that is too long or may not be looked at.
        large = os.path.isfile(path) and path.stat().st_size > WHOLE_BYTES  # noqa: PTH113
        grids = _parts(path, notes) if large else iter([_whole(path, notes)])
        storms, checks = _storms(next(grids), grids)
    except OSError as error:
        problem = f"cannot be read: {error.strerror or error}"
        raise InputError(Issue(problem, "Check the path.", str(path))) from None
    checks.require_none()
    if not storms:
        raise InputError(Issue("it holds no storm", _FORMATS, path.name))
    return storms


def _storms(first: Grid, rest: Iterator[Grid]) -> tuple[list[Storm], Checks]:
    def rows_from(at: int) -> Iterator[Grid]:
        return chain([replace(first, rows=first.rows[at:], lines=first.lines[at:])], rest)

    checks = Checks(first.file)
    for at, row in enumerate(first.rows[:HEAD_ROWS]):
        cells = [first.text(cell) for cell in row]
        if STORM_ID.fullmatch(cells[0]):
            return read_hurdat(rows_from(at), checks), checks
        if {"sid", "isotime"} & set(map(keyword, cells)):
            positions = column_positions(cells, first.file, first.lines[at])
            return read_ibtracs(rows_from(at + 1), positions, checks), checks
        if len(cells) > 7 and cells[0].isdecimal() and len(cells[0]) == 8:
            fix = "Put a line such as 'AL142018, MICHAEL, 38,' above it."
            raise InputError(Issue("this fix has no storm", fix, first.file, first.lines[at]))
    raise InputError(Issue("this is neither HURDAT2 nor IBTrACS", _FORMATS, first.file))


def _whole(path: Path, notes: list[str]) -> Grid:
    data = read_bytes(path)
    return table_grid(data, path.name, _LIMIT, notes, expected=_EXPECTED)


def _parts(path: Path, notes: list[str]) -> Iterator[Grid]:
    check_size("bytes of storm tracks", path.stat().st_size, path.name)
    record_read(path)
    with path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    if is_workbook(head):
        yield _whole(path, notes)
        return
    encoding = wide_encoding(head) or "utf-8-sig"
    text = decode(head.decode(encoding, "replace").encode(), path.name, [])
    separator = text_grid(text.rpartition("\n")[0], path.name, _LIMIT, _EXPECTED).separator
    with path.open(encoding=encoding, errors="replace") as file:
        lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1)
        while part := list(islice(lines, _PART_ROWS)):
            check_size(_LIMIT, part[-1][0], path.name)
            filled = [(at, line) for at, line in part if line.strip(f'{separator} "\n\0\x1a')]
            rows = [_cells(line.rstrip("\n"), separator) for _, line in filled]
            yield Grid(path.name, rows, [at for at, _ in filled], separator)


def _cells(line: str, separator: str) -> list[Cell]:
    if '"' in line:
        return [*next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return line.split(separator)  # type: ignore[return-value]
