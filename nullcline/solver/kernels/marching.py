"""Integration from inside a kernel, a bounded number of steps at a time."""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    Field,
    Floats,
    call,
    call_for_array,
    call_for_integer,
    helper,
    kernel,
)

RADAU, TSIT5 = 8, 9  # in CyRK's list of methods
# Radau's error estimate is cautious: it matches the explicit methods at this much more tolerance.
RADAU_SLACK = 20.0
MEMORY_LIMIT_MB = 200
# An absolute error in log x is a relative error in x, so logarithms need next to no relative one.
_LOG_RELATIVE = 1e-13
# Other variables keep their relative accuracy down to this share of their scale.
_ABSOLUTE_SHARE = 1e-4


class Engine(NamedTuple):
    """Addresses of CyRK's functions, or else of a stand-in that does all their work."""

    solve: int
    length: int
    times: int
    points: int
    free: int
    stand_in: int


@kernel
def tolerances(
    field: Field, start: Floats, tolerance: float, relative: Floats, absolute: Floats
) -> float:
    """Fill in the tolerances and return a cautious first step, or 0 if the rates are undefined."""
    call(field.flow, (absolute, 0.0, start, field.args))
    fastest = 1e-3
    for i in range(start.size):
        if not math.isfinite(absolute[i]):
            return 0.0
        if field.factored[i]:
            fastest = max(fastest, abs(absolute[i]))
            relative[i], absolute[i] = _LOG_RELATIVE, tolerance
        else:
            fastest = max(fastest, abs(absolute[i]) / (abs(start[i]) + 0.01 * field.scale[i]))
            relative[i], absolute[i] = tolerance, tolerance * _ABSOLUTE_SHARE * field.scale[i]
    return 1e-4 / fastest


@helper
def march(
    field: Field,
    engine: Engine,
    stiff: bool,
    start: Floats,
    span: float,
    tolerance: float,
    times: Floats,
    points: Floats,
) -> int:
    """Fill `times` and `points` with as many steps as fit, the start first, and count them."""
    n, capacity, args = start.size, times.size, field.args
    relative, absolute = np.empty(n), np.empty(n)
    method, tolerance = (RADAU, RADAU_SLACK * tolerance) if stiff else (TSIT5, tolerance)
    first_step = min(tolerances(field, start, tolerance, relative, absolute), span)
    if not first_step > 0.0:
        return 0
    if engine.stand_in:
        sizes = (method, field.flow, n, args.size, capacity, span, first_step)
        arrays = (args, start, relative, absolute, times, points)
        return int(call_for_integer(engine.stand_in, sizes + arrays))
    problem = (field.flow, 0.0, span, start, n, np.int32(method), capacity, 0, args, 8 * args.size)
    output = (capacity, MEMORY_LIMIT_MB, np.uint8(0), 0, 0, 0, 0, 0)
    control = (relative, n, absolute, n, math.inf, first_step, np.uint8(0))
    result = call_for_integer(engine.solve, problem + output + control)
    count = min(call_for_integer(engine.length, (result,)), capacity)
    found_times = call_for_array(engine.times, (result,))
    found_points = call_for_array(engine.points, (result,))
    for k in range(count):
        times[k] = found_times[k]
        for i in range(n):
            points[k, i] = found_points[k * n + i]
    call(engine.free, (result,))
    return int(count)


@helper
def is_stiff(field: Field, state: Floats, step: float, was_stiff: bool) -> bool:
    """Whether a step of this length is beyond an explicit method, which is stable up to 3.5.

    The trace of the Jacobian's square is the sum of the squared eigenvalues.
    """
    n = state.size
    linear = np.empty(n + n * n)
    call(field.linear, (linear, 0.0, state, field.args))
    total = 0.0
    for i in range(n):
        for j in range(n):
            sizes = (state[i] if field.factored[i] else 1.0) * (
                state[j] if field.factored[j] else 1.0
            )
            if sizes != 0.0:
                total += sizes * linear[n + i * n + j] * linear[n + j * n + i]
    return step * math.sqrt(max(total, 0.0)) > (4.0 if was_stiff else 3.0)
