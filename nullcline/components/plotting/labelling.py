"""Placing labels where they hide least. Positions are fractions of the plot's width and height."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from nullcline.components.plotting.geometry import place_label
from nullcline.solver.axis import Axis
from nullcline.solver.kernels.base import Floats

# Of a small plot, so that labels also stay apart in larger ones.
CHARACTER_WIDTH = 0.016
# The margin beside a plot has room for two labels of so many characters together.
PAIRED = 4
# In the order of `geometry.SIDES`.
_SIDES = ("top right", "top left", "bottom right", "bottom left")


class LabelPlacer:
    def __init__(self, obstacles: Floats, line_height: float = 0.045) -> None:
        self._obstacles = np.ascontiguousarray(obstacles[:: 1 + len(obstacles) // 600], float)
        self._height = line_height
        self._taken = np.empty((0, 4))

    def place(self, anchors: Floats, text: str) -> tuple[int, str, bool]:
        """The best anchor, the side of it, and whether the label is then clear of all others."""
        self._taken = np.concatenate([self._taken, [[np.nan] * 4]])
        width, anchors = CHARACTER_WIDTH * (len(text) + 1), np.ascontiguousarray(anchors, float)
        best, side, clear = place_label(anchors, width, self._height, self._obstacles, self._taken)
        return best, _SIDES[side], clear


def along(fractions: Floats, steps: int = 4) -> Floats:
    """More points on a line, so that a long straight piece counts as an obstacle too."""
    parts = np.arange(steps)[:, None, None] / steps
    return np.asarray(fractions[:-1] + parts * (fractions[1:] - fractions[:-1])).reshape(-1, 2)


def region_middles(cells: np.ndarray, classes: Sequence[int]) -> dict[int, tuple[int, int]]:
    """For each class with room for a label, the row and column furthest from its edges."""
    middles = {}
    for k in classes:
        depth = scipy.ndimage.distance_transform_cdt(np.pad(cells == k, 1))[1:-1, 1:-1]
        if depth.max() >= max(len(cells) / 50, 1):
            deepest = np.argwhere(depth == depth.max())
            row, column = deepest[len(deepest) // 2]
            middles[k] = int(row), int(column)
    return middles


def end_labels(ends: Mapping[str, float], axis: Axis, gap: float) -> list[tuple[float, str]]:
    """For each name a height and a text, as near to its line's end as can be without touching.

    Two lines that end together share a row, since a label pushed upwards could name another line.
    """
    scale, unscale = (math.log, math.exp) if axis.log else (float, float)
    low, high = scale(axis.low), scale(axis.high)
    clipped = {
        n: min(max(0.0 if math.isnan(y) else y, axis.low), axis.high) for n, y in ends.items()
    }
    fractions = {name: (scale(y) - low) / (high - low) for name, y in clipped.items()}
    rows: list[list[str]] = []
    for name in sorted(ends, key=fractions.__getitem__):
        last = rows[-1] if rows else []
        fits = len(last) == 1 and len(last[0] + name) <= PAIRED
        if fits and fractions[name] - fractions[last[0]] < gap / 4:
            last.append(name)
        else:
            rows.append([name])
    gap, floor, placed = min(gap, 1 / len(rows)), 0.0, {}
    for rung, row in enumerate(rows):
        floor = max(floor, fractions[row[0]] - rung * gap)
        y = unscale(low + (min(floor, 1 - (len(rows) - 1) * gap) + rung * gap) * (high - low))
        for k, name in enumerate(row):
            placed[name] = y, " " + "\u2007" * (k * (len(row[0]) + 1)) + name
    return [placed[name] for name in ends]
