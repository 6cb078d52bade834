"""A recorded storm, and the checks that both formats' fixes pass."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats
from ...errors import ISSUES_SHOWN, InputError, Issue
from ...settings.hazards import LONGEST_TRACK_H
from ..grid import Cell, Grid
from ..numbers import NumberReader

M_S_PER_KNOT, KM_PER_NMI = 1852 / 3600, 1.852
FIX_LINE = "Correct that line, or download the file again."
_QUANTITIES = {
    "latitude": (-90, 90, ()),
    "longitude": (-360, 360, ()),
    "season": (1000, 9999, ()),
    "wind": (1, 250, ("kt", "kts", "kn")),
    "pressure": (800, 1100, ("mb", "hpa")),
    "radius": (1, 1000, ("nmile", "nmi")),
}
"""The range and the units of each. Those with units may be missing: blank, 0 or negative."""
_BLANKS = {"na", "n/a", "nan", "null", "none", "-"}


@dataclass(frozen=True, eq=False)
class Storm:
    """One storm of a record."""

    id: str
    name: str
    season: int
    fixes: Floats
    """In order of time: hours from 1970 (UTC), latitude, longitude, the highest one-minute wind
    (m/s), central pressure (hPa) and the radius of that wind (km). NaN where unknown."""
    converted: bool = False
    """Whether any wind was recorded as a ten-minute mean."""

    @property
    def label(self) -> str:
        """Such as "Michael 2018", or the id of a storm with no name."""
        unnamed = self.name.upper().replace("_", "") in ("", "UNNAMED", "NOTNAMED")
        return self.id if unnamed else f"{self.name.title()} {self.season}"


@dataclass
class Checks:
    """Gathers what is wrong with a file, and stops at more than can be shown."""

    file: str
    issues: list[Issue] = field(default_factory=list)

    def add(self, problem: str, line: int, column: str = "", fix: str = FIX_LINE) -> None:
        """Record one issue."""
        self.issues.append(Issue(problem, fix, self.file, int(line), column))
        if len(self.issues) >= ISSUES_SHOWN:
            self.require_none()

    def require_none(self) -> None:
        """Raise what has been found."""
        if self.issues:
            raise InputError(*sorted(self.issues, key=lambda issue: issue.row or 0))

    def numbers(self, grid: Grid, cells: Sequence[Cell], quantity: str, column: str = "") -> Floats:
        """A column in the file's own unit, with NaN for each missing value."""
        low, high, units = _QUANTITIES[quantity]
        texts = {cell: grid.text(cell) for cell in set(cells)}
        typed = ["" if text.lower() in _BLANKS else text for text in texts.values()]
        read, problems = NumberReader(grid, [typed], []).column(typed, units, high > 999)
        position = {cell: at for at, cell in enumerate(texts)}
        which = np.array([position[cell] for cell in cells], dtype=np.int64)
        missing = (np.isnan(read) | (read <= 0)) & bool(units)
        wrong = ~missing & ~((low <= read) & (read <= high))
        wrong[list(problems)] = True
        for row in np.flatnonzero(wrong[which]).tolist():
            problem = f"'{grid.text(cells[row]):.30}' is not a {quantity} from {low} to {high}"
            self.add(problem, grid.lines[row], column)
        return np.where(missing, np.nan, read)[which]

    def in_order(self, fixes: Floats, lines: Collection[int]) -> Floats:
        """One storm's fixes by time. Of two at the same time, the first counts."""
        hours = fixes[:, 0]
        if len(hours) and np.ptp(hours) > LONGEST_TRACK_H:
            stray = int(np.abs(hours - np.median(hours)).argmax())
            self.add("this date is months from the rest of its storm", list(lines)[stray])
        return fixes[np.unique(hours, return_index=True)[1]]
