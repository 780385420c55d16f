"""Whether orbits close round a linear centre of two variables, by the return map itself.

In coordinates in which the linear flow is a rotation, the radius is integrated over one turn of
the angle (Andronov, Leontovich, Gordon and Maier, Theory of Bifurcations of Dynamic Systems on a
Plane, 1971, ch. IX). Its drift has the sign of the first Lyapunov coefficient that is not 0, and
needs no smoothness, so damping by y^5 or y|y| is seen too. The error is estimated by halving the
step. A drift that is nowhere above its error gives 0.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, Indices, call, helper, kernel
from nullcline.solver.kernels.evaluation import rates_and_jacobian

# Radii, as fractions of the state's size: the largest, their ratio and their number.
LARGEST_RADIUS, RADIUS_RATIO, RADII = 0.5, 3.0, 8
# Runge-Kutta steps in the coarser turn. The rule is very accurate on a periodic integrand.
STEPS = 16
# A drift counts if it is so many times the change that halving the step makes.
MARGIN = 10.0
# The drift that a real part at the limit of `faces.CENTRE_TOLERANCE` would cause.
LEAST_DRIFT = 1e-8
# Damping of up to ninth degree rises by this from one radius to the next. A steeper rise is the
# edge of a region of closed orbits.
STEEPEST_RISE = RADIUS_RATIO**9


@helper
def _growth(
    ode: CompiledOde, free: Indices, frame: Floats, work: Floats, log_radius: float, angle: float
) -> float:
    """d log(radius) / d angle. The rows of `frame` are the centre and the two basis vectors."""
    i, j, x, rates = free[0], free[1], work[0], work[1]
    radius, cosine, sine = math.exp(log_radius), math.cos(angle), math.sin(angle)
    for a in range(2):
        x[free[a]] = frame[0, a] + radius * (cosine * frame[1, a] + sine * frame[2, a])
    call(ode.rates, (rates, 0.0, x, ode.args))
    f = rates[i] * (x[i] if ode.factored[i] else 1.0)
    g = rates[j] * (x[j] if ode.factored[j] else 1.0)
    area = frame[1, 0] * frame[2, 1] - frame[1, 1] * frame[2, 0]
    u, v = (f * frame[2, 1] - g * frame[2, 0]) / area, (g * frame[1, 0] - f * frame[1, 1]) / area
    turning = cosine * v - sine * u
    return float((cosine * u + sine * v) / turning) if turning > 0.0 else math.nan


@helper
def _drift(
    ode: CompiledOde, free: Indices, frame: Floats, work: Floats, radius: float, steps: int
) -> float:
    start, drift, h = math.log(radius), 0.0, math.tau / steps
    for k in range(steps):
        first = _growth(ode, free, frame, work, start + drift, k * h)
        second = _growth(ode, free, frame, work, start + drift + 0.5 * h * first, (k + 0.5) * h)
        third = _growth(ode, free, frame, work, start + drift + 0.5 * h * second, (k + 0.5) * h)
        fourth = _growth(ode, free, frame, work, start + drift + h * third, (k + 1.0) * h)
        drift += h * (first + 2.0 * (second + third) + fourth) / 6.0
    return drift


@kernel
def focus_sign(ode: CompiledOde, free: Indices, state: Floats, sizes: Floats) -> float:
    """-1 if orbits near the state spiral in, 1 if they spiral out, and 0 if they seem closed."""
    n, i, j = state.size, free[0], free[1]
    work, linear, frame = np.empty((2, n)), np.empty(n + n * n), np.empty((3, 2))
    for k in range(n):
        work[0, k] = state[k]
    rates_and_jacobian(ode, work[0], linear)
    first, second = state[i] if ode.factored[i] else 1.0, state[j] if ode.factored[j] else 1.0
    a, b = first * linear[n + i * n + i], first * linear[n + i * n + j]
    c, d = second * linear[n + j * n + i], second * linear[n + j * n + j]
    frequency = math.sqrt(a * d - b * c)
    length = 1.0 / max(math.hypot(1.0, a / frequency) / sizes[0], abs(c / frequency) / sizes[1])
    frame[0, 0], frame[0, 1], frame[1, 0], frame[1, 1] = state[i], state[j], length, 0.0
    frame[2, 0], frame[2, 1] = length * a / frequency, length * c / frequency
    # For a literal, Numba would compile the turn twice.
    hidden, steps = math.inf, int(np.int64(STEPS))
    for rung in range(RADII):
        radius = LARGEST_RADIUS / RADIUS_RATIO ** (RADII - 1 - rung)
        coarse = _drift(ode, free, frame, work, radius, steps)
        fine = _drift(ode, free, frame, work, radius, 2 * steps)
        error = MARGIN * abs(fine - coarse) + LEAST_DRIFT
        if abs(fine) > error:
            return math.copysign(1.0, fine) if abs(fine) < STEEPEST_RISE * hidden else 0.0
        hidden = error
    return 0.0
