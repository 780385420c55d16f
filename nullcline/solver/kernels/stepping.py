"""Calling the integrator from inside a kernel, for a bounded number of steps at a time.

The methods are Dormand and Prince's of order 8 and Radau IIA of order 5 (Hairer, Nørsett and
Wanner, Solving Ordinary Differential Equations I and II), and Tsitouras's of order 5 (Computers and
Mathematics with Applications 62, 2011). A call that fails gives the steps that it had taken.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import carray

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    allocating_helper,
    call,
    call_for_array,
    call_for_integer,
    helper,
    kernel,
)

DOP853, RADAU, TSIT5 = 5, 8, 9  # in CyRK's list of methods
# Radau's error estimate is cautious: it matches the explicit methods at this much more tolerance.
RADAU_SLACK = 20.0
MEMORY_LIMIT_MB = 200
# An absolute error in log x is a relative error in x, so logarithms need next to no relative one.
_LOG_RELATIVE = 1e-13
# Other variables keep their relative accuracy down to this fraction of their scale.
ABSOLUTE_FRACTION = 1e-4
# The first step changes no variable by more than this fraction of its size. Steps grow tenfold, so
# caution costs little. A start near 0 counts as a share of the scale, and rest as a slow rate.
_FIRST_CHANGE, _LEAST_SIZE, _LEAST_RATE = 1e-4, 0.01, 1e-3
# CyRK makes room for so many steps at first.
_EXPECTED_STEPS = 256
# Tsit5 is stable up to step * |eigenvalue| = 3.5. Radau takes over near that, and keeps going
# only while its steps are clearly longer.
_TO_RADAU, _WITH_RADAU = 3.0, 4.0


class Engine(NamedTuple):
    """Addresses of CyRK's functions, or else of their stand-ins."""

    solve: int
    length: int
    times: int
    points: int
    free: int
    succeeded: int
    interpolate: int


@kernel
def tolerances(
    ode: CompiledOde, start: Floats, tolerance: float, relative: Floats, absolute: Floats
) -> float:
    """Fill in the tolerances and return a cautious first step, or 0 if the rates are undefined."""
    call(ode.flow, (absolute, 0.0, start, ode.args))
    fastest = _LEAST_RATE
    for i in range(start.size):
        if not math.isfinite(absolute[i]):
            return 0.0
        size = 1.0 if ode.factored[i] else abs(start[i]) + _LEAST_SIZE * ode.scale[i]
        fastest = max(fastest, abs(absolute[i]) / size)
    _fill_tolerances(ode, tolerance, relative, absolute)
    return _FIRST_CHANGE / fastest


@helper
def _fill_tolerances(
    ode: CompiledOde, tolerance: float, relative: Floats, absolute: Floats
) -> None:
    for i in range(ode.scale.size):
        if ode.factored[i]:
            relative[i], absolute[i] = _LOG_RELATIVE, tolerance
        else:
            relative[i], absolute[i] = tolerance, tolerance * ABSOLUTE_FRACTION * ode.scale[i]


@helper
def solve(
    ode: CompiledOde,
    engine: Engine,
    method: int,
    begin: float,
    end: float,
    start: Floats,
    tolerance: float,
    steps: tuple[int, float, float],
    dense: bool,
    work: Floats,
) -> int:
    """A result, which the caller frees. `steps` is their most, the first and the longest."""
    n, args, (most, first, longest) = start.size, ode.args, steps
    _fill_tolerances(ode, tolerance, work[0], work[1])
    problem = (ode.flow, begin, end, start, n, np.int32(method), min(most, _EXPECTED_STEPS), 0)
    output = (args, 8 * args.size, most, MEMORY_LIMIT_MB, np.uint8(dense), 0, 0, 0, 0, 0)
    control = (work[0], n, work[1], n, longest, min(first, longest, end - begin), np.uint8(dense))
    return int(call_for_integer(engine.solve, problem + output + control))


@allocating_helper
def times_of(engine: Engine, result: int) -> Floats:
    count = call_for_integer(engine.length, (result,))
    return carray(call_for_array(engine.times, (result,)), count)


@allocating_helper
def points_of(engine: Engine, result: int, size: int) -> Floats:
    count = call_for_integer(engine.length, (result,))
    return carray(call_for_array(engine.points, (result,)), (count, size))


@allocating_helper
def take_steps(
    ode: CompiledOde,
    engine: Engine,
    stiff: bool,
    start: Floats,
    span: float,
    tolerance: float,
    times: Floats,
    points: Floats,
    last_step: float = 0.0,
) -> int:
    """Fill `times` and `points` with as many steps as fit, the start first, and count them.

    `last_step` is that of a run which this one continues.
    """
    n, work = start.size, np.empty((2, start.size))
    method, tolerance = (RADAU, RADAU_SLACK * tolerance) if stiff else (TSIT5, tolerance)
    first_step = tolerances(ode, start, tolerance, work[0], work[1])
    if not (first_step > 0.0 and span > 0.0):
        return 0
    steps = (times.size, last_step or first_step, math.inf)
    result = solve(ode, engine, method, 0.0, span, start, tolerance, steps, False, work)
    found_times, found_points = times_of(engine, result), points_of(engine, result, n)
    count = min(found_times.size, times.size)
    for k in range(count):
        times[k] = found_times[k]
        for i in range(n):
            points[k, i] = found_points[k, i]
    call(engine.free, (result,))
    return count


@helper
def decay_rate(ode: CompiledOde, time: float, state: Floats, linear: Floats) -> float:
    """About the largest real |eigenvalue|: their squares sum to the trace of the Jacobian's."""
    n, total = ode.scale.size, 0.0
    call(ode.linear, (linear, time, state, ode.args))
    for i in range(n):
        for j in range(n):
            sizes = (state[i] if ode.factored[i] else 1.0) * (state[j] if ode.factored[j] else 1.0)
            if sizes != 0.0:
                total += sizes * linear[n + i * n + j] * linear[n + j * n + i]
    return math.sqrt(total if total > 0.0 else 0.0)


@allocating_helper
def is_stiff(ode: CompiledOde, state: Floats, step: float, was_stiff: bool) -> bool:
    """Whether a step of this length is beyond Tsit5."""
    rate = decay_rate(ode, 0.0, state, np.empty(state.size * (1 + state.size)))
    return step * rate > (_WITH_RADAU if was_stiff else _TO_RADAU)
