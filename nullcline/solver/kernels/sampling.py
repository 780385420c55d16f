"""Where to sample an orbit so that straight lines between the samples look like the curve.

A chord's distance from a curve falls with the square of its length, so each step gets samples in
proportion to the root of its bend (equidistribution: de Boor, A Practical Guide to Splines, 1978).
A run that wants more samples than are allowed gets fewer everywhere.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import Floats, kernel

MAX_SAMPLES_PER_STEP = 200.0
MIN_SAMPLES_PER_STEP = 0.1
MIN_SAMPLES = 60.0
# Motion below this fraction of a variable's value is not drawn out; nor is a range ever 0.
_LEAST_MOTION, _LEAST_RANGE = 1e-5, 1e-300
# Small swings count for so many times their size, up to so many errors, to stay round when zoomed.
_ZOOM, _ZOOMED_ERRORS = 30.0, 4.0
# A logarithmic axis reaches down to this fraction of the plot, and an e-fold is this much of it.
_LOG_FLOOR, _E_FOLD = 1e-12, 0.1


@kernel
def with_thirds(times: Floats) -> Floats:
    out = np.empty(3 * times.size - 2)
    for k in range(times.size - 1):
        third = (times[k + 1] - times[k]) / 3
        out[3 * k], out[3 * k + 1], out[3 * k + 2] = (
            times[k],
            times[k] + third,
            times[k + 1] - third,
        )
    out[-1] = times[-1]
    return out


@kernel
def ranges_of(states: Floats) -> Floats:
    """How far each variable moves, but not so little that rounding would count as motion."""
    out = np.empty(states.shape[1])
    for i in range(out.size):
        top, bottom = -math.inf, math.inf
        for k in range(len(states)):
            top, bottom = max(top, states[k, i]), min(bottom, states[k, i])
        out[i] = top - bottom + _LEAST_MOTION * abs(top) + _LEAST_RANGE
    return out


@kernel
def drawing_times(times: Floats, states: Floats, extent: Floats, error: float, most: int) -> Floats:
    """Give each step of the integrator samples by how far it bends, on linear and log axes.

    `times` and `states` hold each step's ends and its thirds. `error` is a fraction of `extent`.
    """
    steps = (times.size - 1) // 3
    wanted = np.empty(steps)
    total = 0.0
    for k in range(steps):
        bend = 0.0
        for i in range(extent.size):
            a, b = states[3 * k, i], states[3 * k + 1, i]
            c, d = states[3 * k + 2, i], states[3 * k + 3, i]
            off_chord = max(abs(b - (2 * a + d) / 3), abs(c - (a + 2 * d) / 3))
            fraction = off_chord / extent[i]
            bend = max(bend, fraction, min(_ZOOM * fraction, _ZOOMED_ERRORS * error))
            if min(a, b, c, d) > _LOG_FLOOR * extent[i]:
                bend = max(bend, _E_FOLD * off_chord / max(min(b, c), off_chord))
        wanted[k] = min(max(math.sqrt(bend / error), MIN_SAMPLES_PER_STEP), MAX_SAMPLES_PER_STEP)
        total += wanted[k]
    count = int(min(max(total, MIN_SAMPLES), most))
    out = np.empty(count + 1)
    k, before = 0, 0.0
    for sample in range(count):
        target = total * sample / count
        while k < steps - 1 and before + wanted[k] <= target:
            before += wanted[k]
            k += 1
        out[sample] = (
            times[3 * k] + (times[3 * k + 3] - times[3 * k]) * (target - before) / wanted[k]
        )
    out[count] = times[-1]
    return out
