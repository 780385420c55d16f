"""A whole run, in legs. Each is ten times the last, and takes the method that the last called for.

CyRK can neither change its method on the way nor interpolate a run that it has not finished.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    Field,
    Floats,
    Indices,
    call,
    call_for_flag,
    helper,
    kernel,
)
from nullcline.solver.kernels.inspection import fastest_rate, to_natural
from nullcline.solver.kernels.marching import (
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

# The first leg and its longest step, in units of the fastest time scale at the start. Nearer to
# its limit of stability, DOP853's interpolant is some forty times less accurate than its steps.
OPENING, OPENING_STEP = 50.0, 3.0
GROWTH = 10.0
MAX_LEGS = 7
# An explicit leg that takes this many steps, and twice its share, is checked for stiffness.
TRIAL_STEPS = 1500
# DOP853 is stable up to step * |eigenvalue| = 6.4; steps near that are limited by stiffness.
STIFF_STEP = 3.0
# The opening's steps are held back, and a second leg is short if Radau proves the slower.
_STIFF_OPENING_STEP = 2.0
# The cubics of two steps may differ in slope by this many tolerances per step where they meet.
KINK = 1000.0
_REPAIRS = 3

COMPLETE, FAILED, EXHAUSTED = 0, 1, 2


class Plan(NamedTuple):
    span: float
    tolerance: float
    longest_step: float
    max_steps: int
    max_stiff_steps: int
    always_stiff: bool
    dense: bool


@helper
def _mean_step(field: Field, times: Floats, points: Floats, work: Floats) -> float:
    """In a leg's second half, and in units of the fastest decay."""
    middle, reach, count = 0.5 * (times[0] + times[-1]), 0.0, 0
    # The last step is cut short by the end of the leg.
    for k in range(times.size - 3, -1, -1):
        to_natural(field, points[k], work[0])
        reach += (times[k + 1] - times[k]) * decay_rate(field, times[k], work[0], work[1])
        count += 1
        if times[k] < middle or count == TRIAL_STEPS:
            break
    return reach / max(count, 1)


@helper
def _stable_step(field: Field, times: Floats, points: Floats) -> float:
    """At rest DOP853 can take a step far beyond its stability and pass its error test, while the
    interpolant swings. If it did, a step that is safe."""
    widest, width = 0, 0.0
    for k in range(times.size - 1):
        if times[k + 1] - times[k] > width:
            widest, width = k, times[k + 1] - times[k]
    rate = fastest_rate(field, points[widest : widest + 1], times[widest])
    return 2 * STIFF_STEP / rate if width * rate > 3 * STIFF_STEP else math.inf


@helper
def _smooth_step(
    field: Field, engine: Engine, leg: int, tolerance: float, times: Floats, work: Floats
) -> float:
    """Radau can stride over whole swings of a variable that a fast process holds in place, and
    still land on it. The cubics between its steps then meet at an angle: a step that mends that.
    """
    n, step = field.scale.size, math.inf
    points = points_of(engine, leg, n)
    second, third, arriving = work[0], work[1], work[2]
    for k in range(times.size - 1):
        width = times[k + 1] - times[k]
        call(engine.interpolate, (leg, times[k] + width / 3, second))
        call(engine.interpolate, (leg, times[k + 1] - width / 3, third))
        ratio = width / (times[k] - times[k - 1]) if k else 1.0
        kink, size = 0.0, 0.0
        for i in range(n):
            unit = 1.0 if field.factored[i] else field.scale[i]
            a, b, c, d = points[k, i], second[i], third[i], points[k + 1, i]
            if k:
                kink = max(kink, abs(9 * b - 5.5 * a - 4.5 * c + d - arriving[i] * ratio) / unit)
            arriving[i] = 5.5 * d - 9 * c + 4.5 * b - a
            size = max(size, abs(a) / unit)
        excess = kink / (max(ratio, 1.0) * (1 + size) * KINK * tolerance)
        if excess >= 1.0:
            step = min(step, 0.7 * width / excess**0.25)
    return step


@kernel
def run_legs(
    field: Field, engine: Engine, start: Floats, plan: Plan, legs: Indices
) -> tuple[Floats, Floats, int, bool]:
    """The steps' times and points, how the run ended, and whether Radau had a part in it.

    CyRK's results are left in `legs`, which holds 0 after the last. The caller frees them.
    """
    n = start.size
    work = np.empty((3, n + n * n))
    stiff, was_stiff, patient = plan.always_stiff, False, False
    first_step = tolerances(field, start, plan.tolerance, work[0], work[1])
    to_natural(field, start, work[0])
    opening = OPENING / decay_rate(field, 0.0, work[0], work[1])
    opening = max(opening, plan.span / GROWTH ** (MAX_LEGS - 1))
    end = plan.span if stiff else opening
    begin, point, taken, count = 0.0, start, 0, 0
    # The integrators would loop on a rate that is not finite.
    outcome = COMPLETE if first_step > 0.0 else FAILED
    while outcome == COMPLETE and begin < plan.span:
        end = end if 2 * end < plan.span else plan.span
        tolerance = plan.tolerance * (RADAU_SLACK if stiff and not plan.always_stiff else 1.0)
        allowed = max((plan.max_stiff_steps if stiff else plan.max_steps) - taken, 1)
        trial = max(TRIAL_STEPS, 2 * GROWTH * taken) + (end - begin) / plan.longest_step
        budget = allowed if stiff or patient else int(min(allowed, trial))
        longest = plan.longest_step
        if stiff:
            longest = min(longest, (end - begin) / 2.5)  # a kink needs two steps
        elif count == 0:
            longest = min(longest, opening * OPENING_STEP / OPENING)
        leg = 0
        for _ in range(1 + _REPAIRS):
            method, steps = RADAU if stiff else DOP853, (budget, first_step, longest)
            tried = solve(
                field, engine, method, begin, end, point, tolerance, steps, plan.dense, work
            )
            succeeded = call_for_flag(engine.succeeded, (tried,))
            call(engine.free, (tried if leg and not succeeded else leg,))
            leg = leg if leg and not succeeded else tried
            if not (succeeded and plan.dense):
                break
            times = times_of(engine, leg)
            if stiff:
                safe = _smooth_step(field, engine, leg, tolerance, times, work)
            else:
                safe = _stable_step(field, times, points_of(engine, leg, n))
            safe = max(safe, 4 * plan.span / plan.max_stiff_steps)
            if not 1.2 * safe < longest:
                break
            budget, longest = allowed, safe

        times, points = times_of(engine, leg), points_of(engine, leg, n)
        if not call_for_flag(engine.succeeded, (leg,)):
            outcome = EXHAUSTED if times.size >= budget else FAILED
            if outcome == EXHAUSTED and not stiff:
                stiff = _mean_step(field, times, points, work) > STIFF_STEP
                if stiff or budget < allowed:
                    call(engine.free, (leg,))
                    outcome, patient = COMPLETE, True
                    continue
        legs[count] = leg
        count, taken, was_stiff = count + 1, taken + max(times.size - 1, 0), was_stiff or stiff
        if outcome == COMPLETE and end < plan.span:
            limit = STIFF_STEP if count > 1 else _STIFF_OPENING_STEP
            stiff, patient = _mean_step(field, times, points, work) > limit, False
            point, first_step = points[-1], times[-1] - times[-2]
            if times.size > 2:
                first_step = times[-2] - times[-3]
        begin, end = end, GROWTH * end

    all_times, all_points = np.empty(taken + 1), np.empty((taken + 1, n))
    all_times[0], row = 0.0, 0
    for i in range(n):
        all_points[0, i] = start[i]
    for k in range(count):
        times, points = times_of(engine, legs[k]), points_of(engine, legs[k], n)
        for step in range(1, times.size):
            row += 1
            all_times[row] = times[step]
            for i in range(n):
                all_points[row, i] = points[step, i]
    return all_times, all_points, outcome, was_stiff


@kernel
def interpolate_legs(engine: Engine, legs: Indices, times: Floats, out: Floats) -> None:
    """Fill `out` with the points of a complete run. A time beyond its end counts as the end."""
    k, begin, end = 0, math.inf, 0.0
    for row in range(times.size):
        if times[row] < begin:
            k, begin, end = 0, 0.0, times_of(engine, legs[0])[-1]
        while times[row] > end and legs[k + 1]:
            k += 1
            begin, end = end, times_of(engine, legs[k])[-1]
        call(engine.interpolate, (legs[k], min(max(times[row], begin), end), out[row]))
