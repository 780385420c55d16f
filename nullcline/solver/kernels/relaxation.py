"""States near which a large model can rest, as hints for Newton's method.

This is pseudo-transient continuation (Kelley and Keyes, SIAM J. Numer. Anal. 35, 1998): implicit
Euler steps along the flow, ever longer, until they are Newton's. Species that lose fall to a floor,
from which they rise again if they can invade. So it ends on a face that resists invasion, without
trying the others. Long implicit steps damp oscillations, so it also finds a focus inside a cycle.
A start that does not come to rest gives its last state, which is only a poorer hint.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, Indices, helper, kernel
from nullcline.solver.kernels.evaluation import rates_and_jacobian
from nullcline.solver.kernels.linear import solve

MAX_STEPS = 150
# As fractions of its scale: the floor of a species, and where it is too rare to matter to others.
FLOOR, RARE = 1e-9, 1e-4
# The size of a variable that can be 0 includes this fraction of its scale.
LEAST_SIZE = 0.1
# Changes, as fractions of a size: that which steps aim at, the most that is taken, and rest.
AIMED, LARGEST, AT_REST = 0.5, 1.5, 1e-9
# A rare species may change by so many e-folds in a step, which is cut to that and not refused.
LARGEST_WHEN_RARE = 5.0
# The most that one step is longer than the last.
LENGTHENING = 5.0


@helper
def _is_lost(ode: CompiledOde, x: Floats, rates: Floats, i: int) -> bool:
    return bool(ode.factored[i] and abs(x[i]) <= FLOOR * ode.scale[i] and not rates[i] > 0.0)


@helper
def _is_rare(ode: CompiledOde, x: Floats, i: int) -> bool:
    return bool(ode.factored[i] and abs(x[i]) < RARE * ode.scale[i])


@helper
def _size(ode: CompiledOde, x: Floats, i: int) -> float:
    """The change of the variable for a unit change of its coordinate, which may be a logarithm."""
    return float(x[i] if ode.factored[i] else abs(x[i]) + LEAST_SIZE * ode.scale[i])


@helper
def _euler_step(
    ode: CompiledOde, x: Floats, linear: Floats, step: float, moving: Indices, matrix: Floats
) -> float:
    """Leave the changes in the column after the last, and return the largest that matters."""
    n, m = x.size, moving.size
    for a in range(m):
        i = moving[a]
        unit = 1.0 if ode.factored[i] else _size(ode, x, i)
        for b in range(m):
            matrix[a, b] = -linear[n + i * n + moving[b]] * _size(ode, x, moving[b]) / unit
        matrix[a, a] += 1.0 / step
        matrix[a, m] = linear[i] / unit
    # For a literal, Numba would compile the elimination again.
    if solve(matrix, m, int(np.int64(1))) == 0.0:
        return math.inf
    largest = 0.0
    for a in range(m):
        change = abs(matrix[a, m])
        largest = max(largest, min(change, AIMED / 2) if _is_rare(ode, x, moving[a]) else change)
    return largest


@helper
def _relax(ode: CompiledOde, x: Floats, linear: Floats, moving: Indices, matrix: Floats) -> None:
    n, step = x.size, math.inf
    for i in range(n):
        if ode.factored[i] and x[i] == 0.0:
            x[i] = FLOOR * ode.scale[i]
    rates_and_jacobian(ode, x, linear)
    for i in range(n):
        if linear[i] != 0.0 and not _is_lost(ode, x, linear, i):
            unit = 1.0 if ode.factored[i] else _size(ode, x, i)
            step = min(step, AIMED * unit / abs(linear[i]))
    for _ in range(MAX_STEPS):
        m = 0
        for i in range(n):
            moving[m] = i
            m += not _is_lost(ode, x, linear, i)
        largest = _euler_step(ode, x, linear, step, moving[:m], matrix)
        if largest < AT_REST:
            break
        step *= min(max(AIMED / largest, 1.0 / LENGTHENING), LENGTHENING)
        if largest > LARGEST:
            continue
        for a in range(m):
            i, change = moving[a], min(max(matrix[a, m], -LARGEST_WHEN_RARE), LARGEST_WHEN_RARE)
            if ode.factored[i]:
                x[i] = math.copysign(max(abs(x[i]) * math.exp(change), FLOOR * ode.scale[i]), x[i])
            else:
                x[i] += change * _size(ode, x, i)
                x[i] = max(x[i], 0.0) if ode.population[i] else x[i]
        rates_and_jacobian(ode, x, linear)
    for i in range(n):
        if _is_lost(ode, x, linear, i):
            x[i] = 0.0


@kernel
def relax_rows(ode: CompiledOde, slots: Indices, values: Floats, starts: Floats) -> None:
    """In place, for each row of parameter values and its table of starts, padded with NaN."""
    n = ode.scale.size
    linear, moving, matrix = np.empty(n + n * n), np.empty(n, np.int64), np.empty((n, n + 1))
    for row in range(len(values)):
        for k in range(slots.size):
            ode.args[slots[k]] = values[row, k]
        for k in range(starts.shape[1]):
            if not math.isnan(starts[row, k, 0]):
                _relax(ode, starts[row, k], linear, moving, matrix)
