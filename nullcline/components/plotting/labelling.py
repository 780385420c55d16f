"""Placing labels where they hide least. Positions are fractions of the plot's width and height."""

from collections.abc import Sequence

import numpy as np
import scipy

from nullcline.components.plotting.geometry import place_label
from nullcline.solver.kernels.base import Floats

# Of a small plot, so that labels also stay apart in larger ones.
CHARACTER_WIDTH = 0.016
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
