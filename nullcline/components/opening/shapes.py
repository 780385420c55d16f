"""Round numbers, and the turning points of a sampled curve."""

import math

import numpy as np

from nullcline.solver.kernels.base import Floats

_LADDER = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)


def round_up(value: float) -> float:
    """The next round number away from 0."""
    if not value:
        return 0.0
    power = math.floor(math.log10(abs(value)))
    steps = (float(f"{step}e{power}") for step in _LADDER)
    return math.copysign(next(x for x in steps if x >= abs(value) * (1 - 1e-9)), value)


def round_outwards(low: float, high: float) -> tuple[float, float]:
    """Each end moves by less than a tenth of the interval."""
    power = math.floor(math.log10((high - low) / 10))
    step = max(k for k in (1, 2, 5) if k * 10.0**power <= (high - low) / 10 * (1 + 1e-9))
    unit = step * 10.0**power
    ends = math.floor(low / unit) * step, math.ceil(high / unit) * step
    return float(f"{ends[0]}e{power}"), float(f"{ends[1]}e{power}")


def turning_points(values: Floats, swing: float) -> list[int]:
    """Where the values turn, if they move by more than `swing` both before and after."""
    rising = np.diff(values) > 0
    candidates = [*(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(values) - 1]
    heights, turns, extreme, direction = values.tolist(), [], 0, 0.0
    for k in candidates:
        change = heights[k] - heights[extreme]
        if change * direction > 0:
            extreme = k
        elif abs(change) > swing:
            turns += [extreme] * bool(direction)
            extreme, direction = k, math.copysign(1, change)
    return turns
