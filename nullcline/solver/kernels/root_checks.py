"""Whether a state is a root of the rates on a face, judged apart from how it was reached.

A rate vanishes if it is small against its own terms (see `codegen._ResidualEmitter`). That is a
componentwise backward error in the sense of Higham, Accuracy and Stability of Numerical
Algorithms (2002), ch. 1 and 7. Poles, steep walls and infinite slopes fail it. Two kinds of state
pass it and are no roots, and have tests of their own: an asymptote, where a rate has rounded to 0,
and a variable that is only rounding. A state that cannot be evaluated is no root.
"""

from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    TINY,
    CompiledOde,
    Floats,
    Indices,
    allocating_helper,
    call,
    copy_into,
    helper,
)
from nullcline.solver.kernels.evaluation import rates_and_jacobian

# Fractions of an equation's terms: what Newton's method attains, and what rounding alone leaves.
RESIDUAL = 1e-9
ROUNDING = 1e-14
# A change of the state that is far above rounding and far below any feature of the equations.
NUDGE = 1e-6
# At a root a nudge multiplies the residual by more than this. Beside a pole it lessens it.
NUDGED_GROWTH = 1e3
# A flat stretch is walked in steps of this ratio, for up to 30 decades.
WALK_RATIO, WALK_STEPS = 0.9, 660
# Two steps inside the place where tanh(x) or erf(x) rounds to 1, it is still this close to 1.
TAIL = 1e-8


class Face(NamedTuple):
    """The variables that are free on a face, and room to work."""

    free: Indices
    sizes: Floats  # what each free variable's step is measured against
    linear: Floats
    matrix: Floats
    out: Floats  # the rates; `ode.residuals` adds the product of their divisors
    trial: Floats


@allocating_helper
def face_of(free: Indices, n: int) -> Face:
    linear, matrix = np.empty(n + n * n), np.zeros((n, n + 2))
    return Face(free, np.empty(n), linear, matrix, np.empty(n + 1), np.empty(n))


@helper
def vanishes(ode: CompiledOde, face: Face, x: Floats, tolerance: float) -> bool:
    call(ode.residuals, (face.out, tolerance, x, ode.args))
    for i in face.free:  # noqa: SIM110 (Numba compiles no generator)
        if face.out[i] != 0.0:
            return False
    return True


@helper
def is_nearest_float(ode: CompiledOde, face: Face, x: Floats) -> bool:
    """Whether the residual is what rounding the state leaves, as in (1 - u) exp(v) at a large v.

    That proves a root only where the Jacobian is regular.
    """
    n = x.size
    rates_and_jacobian(ode, x, face.linear)
    for i in face.free:
        allowed, grown = 0.0, 0.0
        for j in face.free:
            allowed += ROUNDING * abs(face.linear[n + i * n + j] * x[j])
            copy_into(face.trial, x)
            face.trial[j] *= 1.0 + NUDGE
            call(ode.rates, (face.out, 0.0, face.trial, ode.args))
            if abs(face.linear[n + i * n + j] * x[j]) * ROUNDING * n >= abs(face.linear[i]):
                grown = max(grown, abs(face.out[i]))
        if not abs(face.linear[i]) <= min(allowed, grown / NUDGED_GROWTH):
            return False
    return True


@helper
def is_asymptote(ode: CompiledOde, face: Face, x: Floats) -> bool:
    """Whether the rates are 0 only because they have faded, as exp(-x) and tanh(x) - 1 do.

    Such a flat stretch has no edge: towards the origin the rates emerge from rounding by degrees.
    """
    for j in face.free:
        copy_into(face.trial, x)
        face.trial[j] *= 2.0
        if x[j] == 0.0 or ode.periods[j] > 0.0 or not vanishes(ode, face, face.trial, ROUNDING):
            continue
        for _ in range(WALK_STEPS):
            face.trial[j] *= WALK_RATIO
            if not vanishes(ode, face, face.trial, ROUNDING):
                face.trial[j] *= WALK_RATIO
                vanishes(ode, face, face.trial, TAIL)
                largest = 0.0
                for i in face.free:
                    largest = max(largest, abs(face.out[i]))
                if largest < TINY:
                    return True
                break
    return False


@helper
def is_zero_in_disguise(ode: CompiledOde, face: Face, x: Floats, i: int) -> bool:
    """Whether the rates cannot tell variable i from 0."""
    kept = x[i]
    x[i] = 0.5 * kept
    halved = vanishes(ode, face, x, ROUNDING) or is_nearest_float(ode, face, x)
    x[i] = 0.0
    removed = vanishes(ode, face, x, ROUNDING)
    x[i] = kept
    return halved and removed
