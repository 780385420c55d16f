"""Poincaré sections of an orbit, one for each variable: the points at which it has a maximum.

An angle's section also takes each full turn. A crossing is located between two steps by the secant
method on their cubic Hermite interpolant (Parker and Chua, Practical Numerical Algorithms for
Chaotic Systems, ch. 2). A maximum no higher than the integrator's noise is passed over.
All points are in working coordinates.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    ALIVE,
    CompiledOde,
    Floats,
    Indices,
    allocating_helper,
    call,
    helper,
    inline_helper,
)

MAX_CROSSINGS = 320
# A maximum must stand this many tolerances high: at rest, an explicit method jitters.
JITTER = 200.0
# In a long implicit step a fast variable's velocity is mostly rounding, so the interpolant may
# leave the chord by no more than this many units.
GREATEST_BOW = 0.1
_SECANT_STEPS = 4


class Sections(NamedTuple):
    """Per variable: each crossing's point and time, and the orbit's bounds since the one before."""

    points: Floats
    times: Floats
    low: Floats
    high: Floats
    crossings: Indices
    # How many crossings in a row have pointed to the same end, and whether they closed in on it.
    streak: Indices
    contracted: Indices


@allocating_helper
def new_sections(n: int) -> Sections:
    shape, counts = (n, MAX_CROSSINGS + 1, n), np.empty((3, n), np.int64)
    points, low, high = np.empty(shape), np.empty(shape), np.empty(shape)
    return Sections(points, np.empty(shape[:2]), low, high, counts[0], counts[1], counts[2])


@helper
def restart(sections: Sections, point: Floats) -> None:
    for i in range(point.size):
        sections.crossings[i] = sections.streak[i] = sections.contracted[i] = 0
        for j in range(point.size):
            sections.low[i, 0, j] = sections.high[i, 0, j] = point[j]


@helper
def advance_clock(sections: Sections, elapsed: float) -> None:
    """Times count from the present, or a short period would be lost in an earlier, long wait."""
    for i in range(sections.crossings.size):
        for c in range(sections.crossings[i]):
            sections.times[i, c] -= elapsed


@inline_helper
def widen(sections: Sections, i: int, point: Floats) -> None:
    c = sections.crossings[i]
    for j in range(point.size):
        sections.low[i, c, j] = min(sections.low[i, c, j], point[j])
        sections.high[i, c, j] = max(sections.high[i, c, j], point[j])


@inline_helper
def natural(ode: CompiledOde, j: int, value: float) -> float:
    return math.exp(value) * ode.args[ALIVE + j] if ode.factored[j] else value


@inline_helper
def unit(ode: CompiledOde, j: int, value: float) -> float:
    """The size against which a change in a variable is measured, where it has this value."""
    if ode.periods[j]:
        return float(ode.periods[j] / math.tau)
    return 1.0 if ode.factored[j] else max(ode.scale[j], abs(value))


@inline_helper
def difference(ode: CompiledOde, j: int, one: float, other: float) -> float:
    """For an angle, the shorter way round."""
    period = ode.periods[j]
    return float(one - other - (period * np.rint((one - other) / period) if period else 0.0))


@inline_helper
def has_peaked(
    ode: CompiledOde, sections: Sections, points: Floats, k: int, i: int, tolerance: float
) -> bool:
    """Whether variable i has a maximum beside step k."""
    if not points[k - 1, i] <= points[k, i] > points[k + 1, i]:
        return False
    rise = points[k, i] - sections.low[i, sections.crossings[i], i]
    return bool(rise > JITTER * tolerance * unit(ode, i, points[k, i]))


@inline_helper
def turn_completed(ode: CompiledOde, sections: Sections, points: Floats, k: int, i: int) -> float:
    """The multiple of its period that angle i passes after step k while rotating; else NaN."""
    period, c = ode.periods[i], sections.crossings[i]
    if period == 0.0 or sections.high[i, c, i] - sections.low[i, c, i] < 0.5 * period:
        return math.nan
    before, after = np.floor(points[k, i] / period), np.floor(points[k + 1, i] / period)
    return float(max(before, after) * period) if before != after else math.nan


@helper
def record(
    ode: CompiledOde,
    sections: Sections,
    times: Floats,
    points: Floats,
    k: int,
    i: int,
    level: float,
    work: Floats,
) -> None:
    """Add the crossing beside step k: variable i's maximum, or else its passing of `level`."""
    c, peak = sections.crossings[i], math.isnan(level)
    out = sections.points[i, c]
    call(ode.flow, (work[0], 0.0, points[k], ode.args))
    other = k - 1 if peak and work[0, i] <= 0.0 else k + 1
    call(ode.flow, (work[1], 0.0, points[other], ode.args))
    h, near, far, s = times[other] - times[k], 0.0, 1.0, 0.0
    at_near = work[0, i] if peak else points[k, i] - level
    at_far = work[1, i] if peak else points[other, i] - level
    for _ in range(_SECANT_STEPS):
        s = far - at_far * (far - near) / (at_far - at_near) if at_far != at_near else far
        s = min(max(s, 0.0), 1.0)
        for j in range(out.size):
            rise = points[other, j] - points[k, j]
            bow = (1 - s) * (h * work[0, j] - rise) - s * (h * work[1, j] - rise)
            reach = abs(rise) + GREATEST_BOW * unit(ode, j, points[k, j])
            out[j] = points[k, j] + s * rise + min(max(s * (1 - s) * bow, -reach), reach)
        call(ode.flow, (work[2], 0.0, out, ode.args))
        near, at_near, far, at_far = far, at_far, s, work[2, i] if peak else out[i] - level
    widen(sections, i, out)
    sections.times[i, c], sections.crossings[i] = times[k] + s * h, c + 1
    for j in range(out.size):
        sections.low[i, c + 1, j] = sections.high[i, c + 1, j] = out[j]
