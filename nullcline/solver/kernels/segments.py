"""A whole run, in segments. Each is ten times the last, and takes the method it calls for.

CyRK can neither change its method on the way nor interpolate a run that it has not finished.
Stiffness shows as explicit steps at their limit of stability (Hairer and Wanner, Solving Ordinary
Differential Equations II, section IV.2). A run that fails or runs out of steps says which, and
gives the steps that it took.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    Indices,
    call,
    call_for_flag,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.diagnostics import fastest_rate, to_natural
from nullcline.solver.kernels.stepping import (
    ABSOLUTE_FRACTION,
    DOP853,
    RADAU,
    RADAU_SLACK,
    Engine,
    decay_rate,
    points_of,
    solve,
    times_of,
    tolerances,
)

# The first segment and its longest step, in units of the fastest time scale at the start. Nearer to
# its limit of stability, DOP853's interpolant is some forty times less accurate than its steps.
OPENING, OPENING_STEP = 50.0, 3.0
GROWTH = 10.0
MAX_SEGMENTS = 12
# An explicit segment that takes this many steps, and thrice its fraction, is checked for stiffness.
TRIAL_STEPS = 1500
# DOP853 is stable up to step * |eigenvalue| = 6.4; steps near that are limited by stiffness.
STIFF_STEP = 3.0
# The opening's steps are held back, and a second segment is short if Radau proves the slower.
_STIFF_OPENING_STEP = 2.0
# The cubics of two steps may differ in slope by this many tolerances per step where they meet.
KINK = 250.0
_REPAIRS = 3
# A repair aims at this share of the step that would just do, and is made only if that shortens the
# steps by this factor. It may use one part in so many of the run's steps.
_SAFETY, _WORTHWHILE, _REPAIR_SHARE = 0.7, 1.2, 4
# A kink shows only between two steps, so a stiff segment has more than two.
_LEAST_STIFF_STEPS = 2.5

COMPLETE, FAILED, EXHAUSTED = 0, 1, 2


class Plan(NamedTuple):
    span: float
    tolerance: float
    longest_step: float
    max_steps: int
    max_stiff_steps: int
    always_stiff: bool
    dense: bool


class _Segment(NamedTuple):
    method: int
    begin: float
    end: float
    start: Floats
    tolerance: float
    allowed: int
    first_step: float
    longest_step: float


@helper
def _mean_step(ode: CompiledOde, times: Floats, points: Floats, work: Floats) -> float:
    """In a segment's second half, and in units of the fastest decay."""
    middle, reach, count = 0.5 * (times[0] + times[-1]), 0.0, 0
    # The last step is cut short by the end of the segment.
    for k in range(times.size - 3, -1, -1):
        to_natural(ode, points[k], work[0])
        reach += (times[k + 1] - times[k]) * decay_rate(ode, times[k], work[0], work[1])
        count += 1
        if times[k] < middle or count == TRIAL_STEPS:
            break
    return reach / max(count, 1)


@helper
def _stable_step(ode: CompiledOde, times: Floats, points: Floats) -> float:
    """At rest DOP853 can take a step far beyond its stability and pass its error test, while the
    interpolant swings. If it did, a step that is safe."""
    widest, width = 0, 0.0
    for k in range(times.size - 1):
        if times[k + 1] - times[k] > width:
            widest, width = k, times[k + 1] - times[k]
    rate = fastest_rate(ode, points[widest : widest + 1], times[widest])
    return 2 * STIFF_STEP / rate if width * rate > 3 * STIFF_STEP else math.inf


@helper
def _smooth_step(
    ode: CompiledOde,
    engine: Engine,
    result: int,
    tolerance: float,
    times: Floats,
    points: Floats,
    work: Floats,
) -> float:
    """Radau can stride over whole swings of a variable that a fast process holds in place, and
    still land on it. The cubics between its steps then meet at an angle: a step that mends that.
    """
    n, step = ode.scale.size, math.inf
    second, third, arriving, sizes = work[0], work[1], work[2], work[3]
    for i in range(n):
        sizes[i] = ABSOLUTE_FRACTION * ode.scale[i]
        for k in range(times.size):
            sizes[i] = max(sizes[i], abs(points[k, i]))
    for k in range(times.size - 1):
        width = times[k + 1] - times[k]
        call(engine.interpolate, (result, times[k] + width / 3, second))
        call(engine.interpolate, (result, times[k + 1] - width / 3, third))
        ratio = width / (times[k] - times[k - 1]) if k else 1.0
        kink = 0.0
        for i in range(n):
            a, b, c, d = points[k, i], second[i], third[i], points[k + 1, i]
            unit = 1.0 + abs(a) if ode.factored[i] else sizes[i]
            if k:
                kink = max(kink, abs(9 * b - 5.5 * a - 4.5 * c + d - arriving[i] * ratio) / unit)
            arriving[i] = 5.5 * d - 9 * c + 4.5 * b - a
        excess = kink / (max(ratio, 1.0) * KINK * tolerance)
        if excess >= 1.0:
            step = min(step, _SAFETY * width / excess**0.25)
    return step


@helper
def _mended(
    ode: CompiledOde, engine: Engine, plan: Plan, segment: _Segment, result: int, work: Floats
) -> int:
    """A segment's result, or one with shorter steps if its interpolant cannot be trusted."""
    longest = segment.longest_step
    for _ in range(_REPAIRS):
        times, points = times_of(engine, result), points_of(engine, result, segment.start.size)
        if segment.method == RADAU:
            safe = _smooth_step(ode, engine, result, segment.tolerance, times, points, work)
        else:
            safe = _stable_step(ode, times, points)
        safe = max(safe, _REPAIR_SHARE * plan.span / plan.max_stiff_steps)
        if not _WORTHWHILE * safe < longest:
            break
        steps, longest = (segment.allowed, segment.first_step, safe), safe
        finer = solve(
            ode,
            engine,
            segment.method,
            segment.begin,
            segment.end,
            segment.start,
            segment.tolerance,
            steps,
            plan.dense,
            work,
        )
        if not call_for_flag(engine.succeeded, (finer,)):
            call(engine.free, (finer,))
            break
        call(engine.free, (result,))
        result = finer
    return result


@helper
def _gather(
    engine: Engine, segments: Indices, start: Floats, times: Floats, points: Floats
) -> None:
    times[0], row, k = 0.0, 0, 0
    copy_into(points[0], start)
    while segments[k]:
        own_times, own_points = (
            times_of(engine, segments[k]),
            points_of(engine, segments[k], start.size),
        )
        for step in range(1, own_times.size):
            row += 1
            times[row] = own_times[step]
            copy_into(points[row], own_points[step])
        k += 1


@kernel
def integrate_segments(
    ode: CompiledOde, engine: Engine, start: Floats, plan: Plan, segments: Indices
) -> tuple[Floats, Floats, int, bool]:
    """The steps' times and points, how the run ended, and whether Radau had a part in it.

    CyRK's results are left in `segments`, which holds 0 after the last. The caller frees them.
    """
    n = start.size
    work = np.empty((4, n + n * n))
    first_step = tolerances(ode, start, plan.tolerance, work[0], work[1])
    # The integrators would loop on a rate that is not finite.
    outcome = COMPLETE if first_step > 0.0 else FAILED
    to_natural(ode, start, work[0])
    opening = OPENING / decay_rate(ode, 0.0, work[0], work[1])
    opening = max(opening, plan.span / GROWTH ** (MAX_SEGMENTS - 1))
    stiff, was_stiff, on_trial = plan.always_stiff, False, True
    begin, end, point, taken, count = 0.0, plan.span if stiff else opening, start, 0, 0
    while outcome == COMPLETE and begin < plan.span:
        end = end if 2 * end < plan.span and count < MAX_SEGMENTS - 1 else plan.span
        if stiff:
            tolerance = plan.tolerance * (1.0 if plan.always_stiff else RADAU_SLACK)
            method, allowed, longest = (
                RADAU,
                plan.max_stiff_steps,
                (end - begin) / _LEAST_STIFF_STEPS,
            )
        else:
            method, allowed, tolerance = DOP853, plan.max_steps, plan.tolerance
            longest = math.inf if count else opening * OPENING_STEP / OPENING
        allowed, longest = max(allowed - taken, 1), min(longest, plan.longest_step)
        fraction = taken * end / begin if count else 0.0
        trial = max(TRIAL_STEPS, 3 * fraction) + (end - begin) / plan.longest_step
        budget = int(min(allowed, trial)) if on_trial and not stiff else allowed
        steps = (budget, first_step, longest)
        result = solve(ode, engine, method, begin, end, point, tolerance, steps, plan.dense, work)

        if not call_for_flag(engine.succeeded, (result,)):
            outcome = EXHAUSTED if times_of(engine, result).size >= budget else FAILED
        elif plan.dense:
            segment = _Segment(method, begin, end, point, tolerance, allowed, first_step, longest)
            result = _mended(ode, engine, plan, segment, result, work)
        times, points = times_of(engine, result), points_of(engine, result, n)
        if outcome == EXHAUSTED and not stiff:
            stiff = _mean_step(ode, times, points, work) > STIFF_STEP
            if stiff or budget < allowed:
                call(engine.free, (result,))
                outcome, on_trial = COMPLETE, False
                continue

        segments[count] = result
        count, taken, was_stiff = count + 1, taken + max(times.size - 1, 0), was_stiff or stiff
        if outcome == COMPLETE and end < plan.span:
            limit = STIFF_STEP if count > 1 else _STIFF_OPENING_STEP
            stiff, on_trial = _mean_step(ode, times, points, work) > limit, True
            whole = max(times.size - 2, 1)
            point, first_step = points[-1], times[whole] - times[whole - 1]
        begin, end = end, GROWTH * end

    all_times, all_points = np.empty(taken + 1), np.empty((taken + 1, n))
    _gather(engine, segments, start, all_times, all_points)
    return all_times, all_points, outcome, was_stiff


@kernel
def interpolate_segments(engine: Engine, segments: Indices, times: Floats, out: Floats) -> None:
    """Fill `out` with the points of a complete run. A time beyond its end counts as the end."""
    k, begin, end = 0, math.inf, 0.0
    for row in range(times.size):
        if times[row] < begin:
            k, begin, end = 0, 0.0, times_of(engine, segments[0])[-1]
        while times[row] > end and segments[k + 1]:
            k += 1
            begin, end = end, times_of(engine, segments[k])[-1]
        call(engine.interpolate, (segments[k], min(max(times[row], begin), end), out[row]))
