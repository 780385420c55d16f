"""Rest that is reached through ever faster switches, as in x'' = -sign(x) - x'.

Round such a point, a fused focus (Filippov, Differential Equations with Discontinuous Righthand
Sides, 1988), each turn takes off an amount in proportion to the square of the swing, or more. So
the swing's inverse grows at least steadily with the count of switches, while on the way to a small
cycle it levels off. If any variable drifts, or the swings do not shrink in that way, no rest is
reported and the run is given up.
"""

from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import Floats

# Three windows of so many switches are compared. Most short patterns of switches divide it.
WINDOW = 120
# The inverse of the swing must gain at least this share of what it gained a window earlier.
STEADY = 0.99
# As fractions of a variable's size: a drift over the rest of the run that counts as none, and a
# swing that is only rounding, if it goes to and fro at least so many times in a window.
NO_DRIFT, ROUNDING, ZIGZAGS = 1e-7, 1e-10, 5


class Rest(NamedTuple):
    point: Floats
    # How far the state still swings from it, as a fraction of the variables' sizes.
    swing: float


def rest_ahead(times: Floats, points: Floats, sizes: Floats, remaining: float) -> Rest | None:
    """From the last `3 * WINDOW` switches of equations that do not depend on time."""
    windows = points.reshape(3, WINDOW, -1)
    low, high = windows.min(axis=1), windows.max(axis=1)
    widths = high - low
    still = np.ptp(points, axis=0) * remaining <= NO_DRIFT * sizes * (times[-1] - times[0])
    travelled = np.abs(np.diff(windows[-1], axis=0)).sum(axis=0)
    rounding = (widths[-1] < ROUNDING * sizes) & (travelled > ZIGZAGS * widths[-1])
    nested = (np.diff(low, axis=0) >= 0).all(axis=0) & (np.diff(high, axis=0) <= 0).all(axis=0)
    with np.errstate(all="ignore"):
        gains = np.diff(1 / widths, axis=0)
    shrinking = nested & (gains[0] > 0) & (gains[1] > STEADY * gains[0])
    if not (still | rounding | shrinking).all():
        return None
    swings = np.divide(widths[-1] / 2, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    # The windows' lower ends, extrapolated to a width of 0.
    reach = np.divide(widths[2], widths[0] - widths[2], out=np.zeros_like(sizes), where=shrinking)
    centre = np.where(shrinking, low[2] + (low[2] - low[0]) * reach, windows[2].mean(axis=0))
    return Rest(centre, float(swings.max()))
