"""An angle's equilibria are listed once, but a window shows them in each of its turns."""

import math
from itertools import product

import numpy as np

from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.plane import Plane

# More turns than this would only fill the picture.
MAX_TURNS = 16


def periodic_shifts(periods: Floats, plane: Plane, state: Floats) -> list[Floats]:
    """Whole turns of the plane's angles that bring a state into its window; and first, none."""
    choices = [[0.0] for _ in state]
    for i, (low, high) in zip((plane.across, plane.up), plane.window, strict=True):
        if period := float(periods[i]):
            first, last = math.ceil((low - state[i]) / period), (high - state[i]) // period
            turns = range(first, int(min(last + 1, first + MAX_TURNS)))
            choices[i] += [turn * period for turn in turns if turn]
    return [np.array(shift) for shift in product(*choices)]
