"""Placing labels where they hide least. Positions are shares of the plot's width and height."""

from collections.abc import Sequence

import numpy as np
import scipy

from nullcline.solver.kernels.base import Floats

# Of a small plot, so that labels also stay apart in larger ones.
CHARACTER_WIDTH = 0.016
_SIDES = {
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}


class LabelPlacer:
    def __init__(self, obstacles: Floats, line_height: float = 0.045) -> None:
        usable = obstacles[np.isfinite(obstacles).all(axis=1)]
        self._obstacles = usable[:: 1 + len(usable) // 600]
        self._height = line_height
        self._taken = np.empty((0, 4))

    def place(self, anchors: Floats, text: str) -> tuple[int, str, bool]:
        """The best anchor, the side of it, and whether the label is then clear of all others."""
        size = np.array([CHARACTER_WIDTH * (len(text) + 1), self._height])
        corners = anchors[:, None] + np.array(list(_SIDES.values())) * size
        low = np.minimum(anchors[:, None], corners).reshape(-1, 2)
        high = low + size
        (x, y), taken = self._obstacles.T, self._taken
        covered = (x > low[:, :1]) & (x < high[:, :1]) & (y > low[:, 1:]) & (y < high[:, 1:])
        clashes = ((low[:, None] < taken[:, 2:]) & (high[:, None] > taken[:, :2])).all(axis=2)
        outside = (low < -0.005).any(axis=1) | (high > 1.01).any(axis=1)
        blocked = clashes.any(axis=1) | outside
        best = int(
            (np.sqrt(covered.sum(axis=1)) + 100 * clashes.any(axis=1) + 50 * outside).argmin()
        )
        self._taken = np.vstack([taken, [*low[best], *high[best]]])
        return best // len(_SIDES), list(_SIDES)[best % len(_SIDES)], not blocked[best]


def along(shares: Floats, steps: int = 4) -> Floats:
    """More points on a line, so that a long straight piece counts as an obstacle too."""
    parts = np.arange(steps)[:, None, None] / steps
    return np.asarray(shares[:-1] + parts * (shares[1:] - shares[:-1])).reshape(-1, 2)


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
