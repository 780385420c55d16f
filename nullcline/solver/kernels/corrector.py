"""Newton's method onto a curve of equilibria, alone or with one more condition.

The conditions are the minimally augmented ones of Kuznetsov, Elements of Applied Bifurcation
Theory, section 10.3. An iteration that diverges or meets a singular matrix returns 0.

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
    difference_step,
    helper,
    parameter_at,
)
from nullcline.solver.kernels.evaluation import rates_and_jacobian
from nullcline.solver.kernels.linear import eliminate, solve

# The extra condition. From 0 up it is a variable whose rate must vanish: an absent species.
NO_CONDITION, SINGULAR, OPPOSITE_EIGENVALUES = -1, -2, -3

MAX_CORRECTIONS = 12
# Newton's steps end below the first length, or below the second once they no longer halve.
CONVERGED, STAGNANT = 1e-10, 1e-6
# The relative step of a forward difference: near the square root of the rounding error.
DIFFERENCE = 1e-7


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
def workspace(n: int, m: int, size: int) -> _Work:
    side = max(m, m * (m - 1) // 2)
    square, matrix = np.empty((side, side)), np.empty((size, size + 2))
    return _Work(np.zeros(n), np.empty(n + n * n), square, matrix, np.empty(size), np.empty(size))


@helper
def is_angle(curve: Curve, a: int) -> bool:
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
def correct_in(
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
                nudge = DIFFERENCE * (curve.periods[b] if is_angle(curve, b) else curve.weight[b])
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
