"""Labels beside points, clear of each other and, where there is room, of the lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from dgsite.cases.arrays import Floats
from dgsite.plots.style import INK

_CELL_PT = 2.0
_WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS_PT = (1.5, 8.0, 18.0, 32.0, 50.0)
_APART_PT = np.array([5.0, 1.5])
_TAKEN = 1e6


class Labeller:
    """Keeps a grid of what is drawn on axes whose place and limits are final."""

    def __init__(self, axes: Axes) -> None:
        self._axes, self._per_pixel = axes, 72 / axes.figure.dpi
        self._corner = np.array(axes.bbox.min) * self._per_pixel
        size_pt = np.array(axes.bbox.size) * self._per_pixel
        self._ink = np.zeros((size_pt / _CELL_PT).astype(int) + 1)
        self._leaders: list[Floats] = []

    def points(self, xy: Floats) -> Floats:
        """From data to points, counted from the axes' lower left corner."""
        pixels = self._axes.transData.transform(xy.reshape(-1, 2)).reshape(xy.shape)
        return np.asarray(pixels * self._per_pixel - self._corner)

    def data(self, points: Floats) -> Floats:
        """The inverse of `points`."""
        return self._axes.transData.inverted().transform((points + self._corner) / self._per_pixel)

    def avoid_lines(self, lines: Floats) -> None:
        """Prefer places off these lines × vertices × 2."""
        ends = self.points(lines) / _CELL_PT
        starts, steps = ends[:, :-1].reshape(-1, 2), np.diff(ends, axis=1).reshape(-1, 2)
        counts = np.abs(steps).max(axis=1, initial=0).astype(int) + 1
        piece = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(piece)) - (counts.cumsum() - counts)[piece]) / counts[piece]
        cells = (starts[piece] + share[:, None] * steps[piece]).astype(int)
        self._ink[tuple(cells.clip(0, np.array(self._ink.shape) - 1).T)] += 1
        np.minimum(self._ink, 1, out=self._ink, where=self._ink < _TAKEN)

    def keep_clear(self, xy: Floats, radius_pt: float) -> None:
        """Put no label on this marker."""
        self._under(self.points(xy), np.full(2, 0.8 * radius_pt))[:] = _TAKEN

    def label(
        self, xy: Floats, text: str, radius_pt: float, size: float, optional: bool = False
    ) -> bool:
        """Write beside a marker, if there is room. An `optional` one lies close, on no line."""
        rows, anchor = text.split("\n"), self.points(xy)
        width = max(sum(_letter_width(letter) for letter in row) for row in rows)
        half = np.array([width, 1.12 * len(rows)]) * size / 2 + 0.5
        room, best, least = np.array(self._ink.shape) * _CELL_PT, None, 1 if optional else _TAKEN
        for gap in _GAPS_PT[: 1 if optional else None]:
            for way in _WAYS:
                edge = anchor + way * (radius_pt + gap) / np.hypot(*way)
                centre = edge + way * half
                if (centre >= half).all() and (centre + half <= room).all():
                    cost = self._under(centre, half).sum() + 1.5 * (gap - _GAPS_PT[0])
                    if cost < least:
                        best, least = (centre, edge, gap), cost
            if least < 1:
                break
        if best is None:
            return False
        centre, edge, gap = best
        self._under(centre, half + _APART_PT)[:] = _TAKEN
        x, y = self.data(centre)
        box = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.5} if least >= 1 else None
        colour = "#666666" if optional else INK
        self._axes.text(
            x, y, text, size=size, ha="center", va="center", c=colour, bbox=box, zorder=7
        )
        if gap > _GAPS_PT[0]:
            self._leaders.append(self.data(np.array([anchor, edge])))
            self.avoid_lines(self._leaders[-1][None])
        return True

    def draw_leaders(self) -> None:
        """Join the labels that lie far off to their markers."""
        leaders = LineCollection(self._leaders, colors=INK, linewidths=0.5, zorder=4)
        self._axes.add_collection(leaders, autolim=False)

    def _under(self, centre: Floats, half: Floats) -> Floats:
        (left, low), (right, high) = (
            np.maximum((centre + way * half) / _CELL_PT, 0).round().astype(int) for way in (-1, 1)
        )
        return self._ink[left:right, low:high]


def _letter_width(letter: str) -> float:
    """In font sizes, roughly: measuring text takes as long as drawing it."""
    if letter >= "\u2e80" or letter in "mwMW…":
        return 1.0
    return 0.35 if letter in " .,:il" else 0.72 if letter.isupper() else 0.64
