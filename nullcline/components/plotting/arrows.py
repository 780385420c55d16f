"""Arrows as lines, so that a drag can paint them."""

import numpy as np

from nullcline.components.links.plots import Window
from nullcline.components.plotting.geometry import arrow_lines
from nullcline.solver.kernels.base import Floats

# As fractions of the window.
ARROW_LENGTH, ARROW_HEAD, RUN_ARROW_HEAD = 0.036, 0.011, 0.02


def chevrons(tips: Floats, directions: Floats, size: float, tail: float, window: Window) -> Floats:
    """Arrows as one line with gaps. `directions` are in the plane's own units."""
    tips, directions = np.ascontiguousarray(tips, float), np.ascontiguousarray(directions, float)
    return arrow_lines(tips, directions, size, tail, np.array(window, float))
