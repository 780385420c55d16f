"""Where to sample an orbit so that straight lines between the samples look like the curve."""

import math

import numpy as np

from nullcline.solver.kernels.base import Floats, kernel

MAX_PIECES_PER_STEP = 200


@kernel
def drawing_times(times: Floats, states: Floats, extent: Floats, error: float, most: int) -> Floats:
    """Split each step of the integrator by how far it bends, on linear and logarithmic axes.

    `times` and `states` hold each step's ends and its thirds. `error` is a share of `extent`.
    """
    steps = (times.size - 1) // 3
    pieces = np.empty(steps)
    total = 0.0
    for k in range(steps):
        bend, motion = 0.0, 0.0
        for i in range(extent.size):
            a, b, c, d = (
                states[3 * k, i],
                states[3 * k + 1, i],
                states[3 * k + 2, i],
                states[3 * k + 3, i],
            )
            off_chord = max(abs(b - (2 * a + d) / 3), abs(c - (a + 2 * d) / 3))
            bend = max(bend, off_chord / extent[i])
            motion = max(motion, abs(d - a) / extent[i])
            if min(a, b, c, d) > 1e-9 * extent[i]:
                # A logarithmic axis spans some ten e-folds.
                bend = max(bend, 0.1 * off_chord / max(min(b, c), off_chord))
        wanted = max(math.sqrt(bend / error), 2.0 if motion > 1e-5 else 1.0)
        pieces[k] = math.ceil(min(wanted, MAX_PIECES_PER_STEP))
        total += pieces[k]
    thinning = min(1.0, most / total)
    out = np.empty(int(total) + 1)
    count = 0
    for k in range(steps):
        parts = max(1, int(pieces[k] * thinning))
        for part in range(parts):
            out[count] = times[3 * k] + (times[3 * k + 3] - times[3 * k]) * part / parts
            count += 1
    out[count] = times[-1]
    return out[: count + 1]
