"""Pseudo-arclength continuation of equilibria, alone or with one more condition.

Each step goes along the tangent and is corrected by Newton's method in the plane across it (Keller,
in Applications of Bifurcation Theory, 1977). The conditions are the minimal ones of Kuznetsov,
Elements of Applied Bifurcation Theory, section 10.3. A step that fails, turns sharply or may have
hopped to another branch is shortened, and when none is short enough the curve ends as STALLED.

A point holds `weight * asinh(x / knee)` for each free variable, then each parameter's fraction of
its range. The asinh is linear through 0, where a branch meets the boundary, and logarithmic beyond.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    Indices,
    allocating_helper,
    copy_into,
    difference_step,
    helper,
    kernel,
    parameter_at,
)
from nullcline.solver.kernels.evaluation import rates_and_jacobian
from nullcline.solver.kernels.linear import eliminate, solve

# The extra condition. From 0 up it is a variable whose rate must vanish: an absent species.
NO_CONDITION, SINGULAR, OPPOSITE_EIGENVALUES = -1, -2, -3
# Why a branch ends.
AT_WALL, CLOSED, STALLED, TOO_MANY_STEPS = 0, 1, 2, 3

# 80 steps across the range and 30 across the states of interest draw a smooth line.
MAX_FRACTION_STEP = 0.0125
MAX_STATE_STEP = 0.03
# Beyond the states of interest, which end this far from their middle, steps lengthen at this rate.
INTEREST, LENGTHENING = 0.5, 4.0
FIRST_STEP, MIN_STEP = 1e-3, 1e-9
# A step's length is multiplied by these: after a failure, after a bend, and on a straight (under
# 4 degrees).
SHRINK, GROW_IN_BEND, GROW, NO_BEND = 0.4, 1.1, 1.8, 0.998
# A correction may be this fraction of its step, or else as large as the corrector's own error.
MAX_SHIFT, CORRECTOR_ERROR = 0.15, 1e-7
# Rounding, in a coordinate or in a tangent's entry.
SLACK = 1e-12
MAX_CORRECTIONS = 12
# Newton's steps end below the first length, or below the second once they no longer halve.
CONVERGED, STAGNANT = 1e-10, 1e-6
# The relative step of a forward difference: near the square root of the rounding error.
DIFFERENCE = 1e-7
# A curve has closed if, after so many steps, its start lies within 8 degrees ahead and is headed
# within 11 degrees the same way.
LEAST_LOOP, AHEAD, SAME_WAY = 8, 1.02, 0.98
# Cosine of the sharpest turn between steps: 7 degrees.
STRAIGHT = 0.9925
# A step that reverses the orientation has passed a branch point, or hopped to another branch.
# It is only accepted once it is this short.
CROSSING_STEP = 1e-4


class Curve(NamedTuple):
    free: Indices
    knee: Floats
    weight: Floats
    middle: Floats  # of the states of interest; steps lengthen away from it
    slots: Indices
    axes: Floats
    lower: Floats
    upper: Floats
    condition: int
    periods: Floats = np.empty(0)  # of each coordinate that is an angle; 0 for the others


class _Work(NamedTuple):
    state: Floats
    linear: Floats
    square: Floats
    matrix: Floats
    here: Floats
    there: Floats


@allocating_helper
def _workspace(n: int, m: int, size: int) -> _Work:
    side = max(m, m * (m - 1) // 2)
    square, matrix = np.empty((side, side)), np.empty((size, size + 2))
    return _Work(np.zeros(n), np.empty(n + n * n), square, matrix, np.empty(size), np.empty(size))


@helper
def _is_angle(curve: Curve, a: int) -> bool:
    return bool(a < curve.periods.size and curve.periods[a] > 0.0)


@helper
def _condition(ode: CompiledOde, curve: Curve, work: _Work) -> float:
    n, m, free, square = work.state.size, curve.free.size, curve.free, work.square
    if curve.condition >= 0:
        return float(work.linear[curve.condition])
    if curve.condition == SINGULAR:
        for a in range(m):
            for b in range(m):
                square[a, b] = work.linear[n + free[a] * n + free[b]]
        return eliminate(square, m, m, m, m)
    # The bialternate product, whose eigenvalues are the sums of pairs of the Jacobian's.
    row = 0
    for p in range(m):
        for q in range(p):
            size_p = work.state[free[p]] if ode.factored[free[p]] else 1.0
            size_q = work.state[free[q]] if ode.factored[free[q]] else 1.0
            from_p, from_q, column = n + free[p] * n, n + free[q] * n, 0
            for r in range(m):
                for s in range(r):
                    square[row, column] = size_p * (
                        (q == s) * work.linear[from_p + free[r]]
                        - (q == r) * work.linear[from_p + free[s]]
                    ) + size_q * (
                        (p == r) * work.linear[from_q + free[s]]
                        - (p == s) * work.linear[from_q + free[r]]
                    )
                    column += 1
            row += 1
    return eliminate(square, row, row, row, row)


@helper
def _residual(ode: CompiledOde, curve: Curve, work: _Work, point: Floats, out: Floats) -> None:
    m = curve.free.size
    for a in range(m):
        work.state[curve.free[a]] = curve.knee[a] * math.sinh(point[a] / curve.weight[a])
    for k in range(curve.slots.size):
        ode.args[curve.slots[k]] = parameter_at(curve.axes[k], point[m + k])
    rates_and_jacobian(ode, work.state, work.linear)
    for a in range(m):
        out[a] = work.linear[curve.free[a]]
    if curve.condition != NO_CONDITION:
        out[m] = _condition(ode, curve, work)


@helper
def _correct(
    ode: CompiledOde, curve: Curve, work: _Work, point: Floats, normal: Floats, tangent: Floats
) -> float:
    """Newton's method within the plane through `point`. Returns the orientation, or 0 on failure.

    The tangent comes out with unit length, on the side of `normal`.
    """
    n, m, size, matrix = work.state.size, curve.free.size, point.size, work.matrix
    previous = math.inf
    for _ in range(MAX_CORRECTIONS):
        _residual(ode, curve, work, point, work.here)
        for b in range(m):
            stretch = curve.knee[b] * math.cosh(point[b] / curve.weight[b]) / curve.weight[b]
            for a in range(m):
                matrix[a, b] = work.linear[n + curve.free[a] * n + curve.free[b]] * stretch
        for b in range(m if curve.condition == NO_CONDITION else 0, size):
            kept = point[b]
            if b < m:
                nudge = DIFFERENCE * (curve.periods[b] if _is_angle(curve, b) else curve.weight[b])
            else:
                nudge = difference_step(curve.axes[b - m], kept)
            point[b] += nudge
            _residual(ode, curve, work, point, work.there)
            point[b] = kept
            for a in range(m if b < m else 0, size - 1):
                matrix[a, b] = (work.there[a] - work.here[a]) / nudge
        for a in range(size):
            matrix[size - 1, a] = normal[a]
            matrix[a, size], matrix[a, size + 1] = -work.here[a], 0.0
        matrix[size - 1, size], matrix[size - 1, size + 1] = 0.0, 1.0
        orientation = solve(matrix, size, 2)
        if orientation == 0.0:
            return 0.0
        length, norm = 0.0, 0.0
        for a in range(size):
            point[a] += matrix[a, size]
            length = max(length, abs(matrix[a, size]))
            norm += matrix[a, size + 1] ** 2
        if length < CONVERGED or STAGNANT > length > 0.5 * previous:
            for a in range(size):
                tangent[a] = matrix[a, size + 1] / math.sqrt(norm)
            return orientation
        if length > 2.0 * previous or length > 1.0:
            return 0.0
        previous = length
    return 0.0


@kernel
def correct(
    ode: CompiledOde, curve: Curve, point: Floats, normal: Floats, tangent: Floats
) -> float:
    work = _workspace(ode.scale.size, curve.free.size, point.size)
    return _correct(ode, curve, work, point, normal, tangent)


@helper
def _longest_step(curve: Curve, last: Floats, heading: Floats) -> float:
    longest = math.inf
    for a in range(last.size):
        most = MAX_STATE_STEP if a < curve.free.size else MAX_FRACTION_STEP
        if a < curve.free.size and not _is_angle(curve, a):
            most *= max(1.0, LENGTHENING * (abs(last[a] - curve.middle[a]) - INTEREST))
        longest = min(longest, most / abs(heading[a]))
    return longest


@helper
def _closes(curve: Curve, points: Floats, tangents: Floats, row: int, length: float) -> bool:
    """If the step from `row` passed the start, up to whole turns, make it end there."""
    ahead, apart, same_way = 0.0, 0.0, 0.0
    for a in range(points.shape[1]):
        offset = _nearest_start(curve, points, row, a) - points[row, a]
        ahead += offset * tangents[row, a]
        apart += offset**2
        same_way += tangents[0, a] * tangents[row, a]
    if not (0.0 < ahead <= length and apart < AHEAD * ahead**2 and same_way > SAME_WAY):
        return False
    for a in range(points.shape[1]):
        points[row + 1, a] = _nearest_start(curve, points, row, a)
    copy_into(tangents[row + 1], tangents[0])
    return True


@helper
def _nearest_start(curve: Curve, points: Floats, row: int, a: int) -> float:
    if not _is_angle(curve, a):
        return float(points[0, a])
    turns = np.rint((points[row, a] - points[0, a]) / curve.periods[a])
    return float(points[0, a] + turns * curve.periods[a])


@kernel
def follow(ode: CompiledOde, curve: Curve, points: Floats, tangents: Floats) -> tuple[int, int]:
    """Continue from row 0 of `points` and `tangents`. Returns the rows filled and why it ended."""
    m, size = curve.free.size, points.shape[1]
    work = _workspace(ode.scale.size, m, size)
    normal, guess = np.empty(size), np.empty(size)
    step, orientation, count = FIRST_STEP, 0.0, 1
    while count < len(points):
        last, heading = points[count - 1], tangents[count - 1]
        point, tangent = points[count], tangents[count]
        step = min(step, _longest_step(curve, last, heading))
        wall, length = -1, step
        for a in range(size):
            edge = curve.upper[a] if heading[a] > 0.0 else curve.lower[a]
            if abs(heading[a]) > SLACK and (edge - last[a]) / heading[a] < length:
                wall, length = a, (edge - last[a]) / heading[a]
        if wall >= 0 and length < MIN_STEP:
            return count, AT_WALL
        for a in range(size):
            guess[a] = last[a] + length * heading[a]
            normal[a] = heading[a] if wall < 0 else math.copysign(a == wall, heading[a])
        if wall >= 0:
            guess[wall] = curve.upper[wall] if heading[wall] > 0.0 else curve.lower[wall]
        copy_into(point, guess)
        found = _correct(ode, curve, work, point, normal, tangent)
        if wall >= 0:
            point[wall] = guess[wall]

        alignment, shift, inside = 0.0, 0.0, True
        for a in range(size):
            alignment += heading[a] * tangent[a]
            shift += (point[a] - guess[a]) ** 2
            inside &= curve.lower[a] - SLACK <= point[a] <= curve.upper[a] + SLACK
        smooth = (
            abs(alignment) > STRAIGHT and math.sqrt(shift) < MAX_SHIFT * length + CORRECTOR_ERROR
        )
        hopped = found * orientation < 0.0 and length > CROSSING_STEP and wall < 0
        if found == 0.0 or not (smooth and inside) or hopped:
            step = SHRINK * length
            if step < MIN_STEP:
                return count, STALLED
            continue
        count += 1
        if wall >= 0:
            return count, AT_WALL
        if count > LEAST_LOOP and _closes(curve, points, tangents, count - 2, length):
            return count, CLOSED
        orientation = found
        step = length * (GROW if alignment > NO_BEND else GROW_IN_BEND)
    return count, TOO_MANY_STEPS
