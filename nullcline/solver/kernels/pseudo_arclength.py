"""Pseudo-arclength continuation of equilibria, alone or with one more condition.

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

MAX_FRACTION_STEP = 0.0125
MAX_STATE_STEP = 0.03
MIN_STEP = 1e-9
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
    for _ in range(12):
        _residual(ode, curve, work, point, work.here)
        for b in range(m):
            stretch = curve.knee[b] * math.cosh(point[b] / curve.weight[b]) / curve.weight[b]
            for a in range(m):
                matrix[a, b] = work.linear[n + curve.free[a] * n + curve.free[b]] * stretch
        for b in range(m if curve.condition == NO_CONDITION else 0, size):
            kept = point[b]
            nudge = 1e-7 * curve.weight[b] if b < m else difference_step(curve.axes[b - m], kept)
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
        if length < 1e-10 or 1e-6 > length > 0.5 * previous:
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


@kernel
def follow(ode: CompiledOde, curve: Curve, points: Floats, tangents: Floats) -> tuple[int, int]:
    """Continue from row 0 of `points` and `tangents`. Returns the rows filled and why it ended."""
    m, size = curve.free.size, points.shape[1]
    work = _workspace(ode.scale.size, m, size)
    normal, guess = np.empty(size), np.empty(size)
    step, orientation, count = 1e-3, 0.0, 1
    while count < len(points):
        last, heading = points[count - 1], tangents[count - 1]
        point, tangent = points[count], tangents[count]
        for a in range(size):
            most = MAX_FRACTION_STEP
            if a < m:
                most = MAX_STATE_STEP * max(1.0, 4.0 * (abs(last[a] - curve.middle[a]) - 0.5))
            step = min(step, most / abs(heading[a]))
        wall, length = -1, step
        for a in range(size):
            edge = curve.upper[a] if heading[a] > 0.0 else curve.lower[a]
            if abs(heading[a]) > 1e-12 and (edge - last[a]) / heading[a] < length:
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
            inside &= curve.lower[a] - 1e-12 <= point[a] <= curve.upper[a] + 1e-12
        smooth = abs(alignment) > STRAIGHT and math.sqrt(shift) < 0.15 * length + 1e-7
        hopped = found * orientation < 0.0 and length > CROSSING_STEP and wall < 0
        if found == 0.0 or not (smooth and inside) or hopped:
            step = 0.4 * length
            if step < MIN_STEP:
                return count, STALLED
            continue
        count += 1
        if wall >= 0:
            return count, AT_WALL
        ahead, apart, same_way = 0.0, 0.0, 0.0
        for a in range(size):
            ahead += (points[0, a] - last[a]) * heading[a]
            apart += (points[0, a] - last[a]) ** 2
            same_way += tangents[0, a] * heading[a]
        if count > 8 and 0.0 < ahead <= length and apart < 1.02 * ahead**2 and same_way > 0.98:
            copy_into(point, points[0])
            copy_into(tangent, tangents[0])
            return count, CLOSED
        orientation = found
        step = length * (1.8 if alignment > 0.998 else 1.1)
    return count, TOO_MANY_STEPS
