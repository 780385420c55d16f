"""Checks on an integrator's steps, which are in working coordinates.

The fastest rate comes from Gelfand's formula for the spectral radius (Horn and Johnson, Matrix
Analysis, section 5.6). Entries of the Jacobian that are not finite count as 0.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import ALIVE, CompiledOde, Floats, call, helper, kernel

# A variable this many times its scale, or its start, has blown up.
BLOW_UP = 1e15
# A population this fraction of its size below 0 is more than rounding.
_NEGATIVE = 1e-7
_SQUARINGS = 6
# exp overflows just above the first, and `BLOW_UP` times the exp of the second is within range.
_LARGEST_LOG, _LARGEST_START = 700.0, 300.0


@kernel
def first_stray(ode: CompiledOde, points: Floats, sizes: Floats, ceilings: Floats) -> int:
    """The flat index of the first value that is undefined, blown up or negative; else -1.

    Also fills in each variable's ordinary size, and the level at which it has blown up.
    """
    n = sizes.size
    for i in range(n):
        start = (
            math.exp(min(points[0, i], _LARGEST_START)) if ode.factored[i] else abs(points[0, i])
        )
        sizes[i] = max(start, ode.scale[i])
        ceilings[i] = math.log(BLOW_UP * sizes[i]) if ode.factored[i] else BLOW_UP * sizes[i]
    for k in range(len(points)):
        for i in range(n):
            floor = -_NEGATIVE * sizes[i] if ode.population[i] else -ceilings[i]
            if not (points[k, i] <= ceilings[i] and (ode.factored[i] or points[k, i] >= floor)):
                return k * n + i
    return -1


@helper
def to_natural(ode: CompiledOde, point: Floats, state: Floats) -> None:
    for i in range(point.size):
        u = point[i]
        if ode.factored[i]:
            u = math.exp(_LARGEST_LOG if u > _LARGEST_LOG else u) * ode.args[ALIVE + i]
        elif ode.population[i] and u < 0.0:
            u = 0.0
        state[i] = u


@kernel
def natural_rows(ode: CompiledOde, points: Floats) -> Floats:
    states = np.empty(points.shape)
    for k in range(len(points)):
        to_natural(ode, points[k], states[k])
    return states


@kernel
def fastest_rate(ode: CompiledOde, point: Floats, time: float = 0.0) -> float:
    """The Jacobian's largest |eigenvalue|, from the 64th root of the norm of its 64th power."""
    n, work = point.size, np.empty((3, point.size * (1 + point.size)))
    state, power, square = work[0], work[1], work[2]
    to_natural(ode, point[0], state)
    call(ode.linear, (square, time, state, ode.args))
    for i in range(n):
        for j in range(n):
            # In working coordinates a logarithm has no term of its own growth.
            entry = square[n + i * n + j] * (state[j] if ode.factored[j] else 1.0)
            power[i * n + j] = entry if math.isfinite(entry) else 0.0
    log_rate = 0.0
    for squarings in range(_SQUARINGS + 1):
        norm = 0.0
        for k in range(n * n):
            norm = max(norm, abs(power[k]))
        if norm == 0.0:
            return 0.0
        log_rate += math.log(norm) / (1 << squarings)
        for k in range(n * n):
            square[k] = power[k] / norm
        for i in range(n):
            for j in range(n):
                power[i * n + j] = 0.0
                for k in range(n):
                    power[i * n + j] += square[i * n + k] * square[k * n + j]
    return math.exp(log_rate)
