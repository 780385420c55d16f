"""The first time at which a guard, a function of time and state, falls below its limit.

Signs at the ends of steps would miss a short pulse. Each step's polynomial is instead bisected, and
a part is passed only if interval bounds on every guard, direct or in mean-value form, exclude a
crossing (Moore, Interval Analysis, 1966). Where a guard stays within the run's own error of its
limit no bound can do that, and samples decide. The search stops after a given number of parts.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import Floats, helper, kernel
from nullcline.solver.kernels.intervals import Tape, enclose

# Two units in the last place: no shorter part of a step has distinct ends.
RESOLUTION = 4.5e-16
# Bounds this many times wider than the change between samples are overestimates.
_OVERESTIMATE = 1e3

NONE, FOUND, SPENT = 0, 1, 2


@helper
def _fill_box(
    polynomial: Floats, begin: float, width: float, time: float, radius: float, box: Floats
) -> None:
    """Bounds within `radius` of `time` in a step, from Taylor's theorem."""
    n, s, r = polynomial.shape[1], (time - begin) / width, radius / width
    for i in range(n):
        value, slope, bend = 0.0, 0.0, 0.0
        for power in range(len(polynomial) - 1, -1, -1):
            slope = slope * s + value
            value = value * s + polynomial[power, i]
            if power > 1:
                bend = bend * (s + r) + power * (power - 1) * abs(polynomial[power, i])
        reach = r * (abs(slope) + 0.5 * r * bend)
        box[i, 0], box[i, 1] = value - reach, value + reach
        box[n + i, 0], box[n + i, 1] = (slope - r * bend) / width, (slope + r * bend) / width
    box[-1, 0], box[-1, 1] = time - radius, time + radius


@kernel
def first_event(
    tape: Tape,
    args: Floats,
    margins: Floats,
    times: Floats,
    polynomials: Floats,
    errors: Floats,
    elapsed: float,
    most_parts: int,
) -> tuple[int, float, int]:
    """The outcome, the time that the search reached, and how many parts it examined.

    A guard's limit is its margin below 0, or below its first value if that is negative. Each step
    has a polynomial in the fraction of the step. `errors` are the variables' relative and absolute
    tolerances, and `elapsed` is the size of the time that `times` will be added to.
    """
    n, guards, size = polynomials.shape[2], margins.size, len(tape.rows)
    box, limits = np.empty((2 * n + 1, 2)), np.empty(guards)
    work = np.empty((4, size, 2))
    whole, middle, last, blurred = work[0], work[1], work[2], work[3]
    _fill_box(polynomials[0], 0.0, times[1], 0.0, 0.0, box)
    enclose(tape, tape.value_rows, args, box, last)
    for g in range(guards):
        first = last[tape.values[g], 0]
        limits[g] = (first if -math.inf < first < 0.0 else 0.0) - margins[g]

    parts = 0
    for k in range(times.size - 1):
        polynomial, begin, width = polynomials[k], times[k], times[k + 1] - times[k]
        time, length = begin, width
        while time < times[k + 1]:
            parts += 1
            if parts > most_parts:
                return SPENT, time, parts
            shortest = RESOLUTION * (elapsed + time + RESOLUTION * width)
            end = min(time + max(length, shortest), times[k + 1])
            radius = 0.5 * (end - time)
            _fill_box(polynomial, begin, width, end, 0.0, box)
            enclose(tape, tape.value_rows, args, box, last)
            crossed = False
            for g in range(guards):
                crossed = crossed or last[tape.values[g], 1] < limits[g]
            if crossed and length <= shortest:
                return FOUND, end, parts

            passed, sampled = not crossed, False
            if passed and length > shortest:
                _fill_box(polynomial, begin, width, time + radius, radius, box)
                enclose(tape, size, args, box, whole)
                for g in range(guards):
                    row, slope = tape.values[g], tape.slopes[g]
                    if not whole[row, 0] < limits[g]:
                        continue
                    if not sampled:
                        sampled = True
                        _fill_box(polynomial, begin, width, time + radius, 0.0, box)
                        enclose(tape, tape.value_rows, args, box, middle)
                        for i in range(n):
                            error = errors[0, i] * abs(box[i, 0]) + errors[1, i]
                            box[i, 0], box[i, 1] = box[i, 0] - error, box[i, 1] + error
                        enclose(tape, tape.value_rows, args, box, blurred)
                    room, spread = middle[row, 0] - limits[g], whole[row, 1] - whole[row, 0]
                    steepest = max(abs(whole[slope, 0]), abs(whole[slope, 1]))
                    if math.isfinite(spread) and room >= radius * steepest:
                        continue
                    change = abs(last[row, 0] - middle[row, 0])
                    noise = blurred[row, 1] - blurred[row, 0]
                    if not (0.0 <= room < noise and change < min(noise, spread / _OVERESTIMATE)):
                        passed = False
                        break
            time, length = (end, 4 * radius) if passed else (time, min(radius, 0.5 * length))
    return NONE, times[-1], parts
