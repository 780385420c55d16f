"""Following one orbit until its state or its returns to a section show where it ends.

It has reached a sink only beside an equilibrium known to be stable, and is at rest elsewhere only
if its rates vanish against their own slopes and no rare species is on its way back. So a slow
passage by a saddle is never taken for an end, however long it lasts. The orbit is integrated in
chunks whose clocks start at 0, so that an outbreak is resolved after a wait of any length.
It is `UNDECIDED` after `max_steps`, or where the equations have no value.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    allocating_helper,
    call,
    copy_into,
    helper,
    inline_helper,
)
from nullcline.solver.kernels.return_maps import (
    FADED,
    IRREGULAR,
    LEAP,
    NOTHING_YET,
    POINT,
    RESTING,
    SINK,
    UNBOUNDED,
    UNDECIDED,
    Sinks,
    is_irregular,
    judge,
)
from nullcline.solver.kernels.sections import (
    JITTER,
    MAX_CROSSINGS,
    Sections,
    advance_clock,
    difference,
    has_peaked,
    natural,
    new_sections,
    record,
    restart,
    turn_completed,
    widen,
)
from nullcline.solver.kernels.stepping import Engine, is_stiff, take_steps

# Steps in a chunk. Those beyond the orbit's end are wasted, so a chunk has half as many as were
# taken since the start or the last leap, within the first two. Starting one costs the third.
FIRST_CHUNK, LONGEST_CHUNK, LEAST_CHUNK = 50, 160, 20
# At rest implicit steps grow tenfold for ever, so a chunk lasts at most so many times the last.
LENGTHENING = 1e4
# Longer than any wait: rates see no population below 1e-100.
HORIZON = 1e250
# In multiples of its scale: a variable has escaped; a population is below 0 by more than rounding.
ESCAPE, NEGATIVE = 1e12, 1e-6
# Rest is tested after a step that moves less than STILL, and holds if the rates would vanish within
# AT_REST. Both are fractions of the variables' sizes.
STILL, AT_REST = 1e-8, 1e-11
# As a fraction of the amplitude. It shrinks when a leap turns back, and more when one is undone.
LONGEST_LEAP, AFTER_TURNING, AFTER_UNDOING = 0.15, 0.5, 0.25
# An outward leap can clear a cycle and its basin's edge, and so can any beyond the plane. It is
# undone if the orbit ends within so many returns.
TRIAL_RETURNS = 3
# Chaos shows only in a long record and each leap starts a new one, so beyond the plane leaps stop
# after this fraction of the steps.
LEAPING_FRACTION = 1 / 3


class End(NamedTuple):
    verdict: int
    detail: float  # the sink's index, the period, or the mean time between returns
    lead: int  # the variable whose section gave the verdict
    returns: int  # to any section
    leaps: int
    steps: int


@inline_helper
def _has_left(ode: CompiledOde, state: Floats) -> int:
    """The verdict on a state that has escaped or is impossible, else `NOTHING_YET`."""
    for j in range(state.size):
        if math.isnan(state[j]) or (ode.population[j] and state[j] < -NEGATIVE * ode.scale[j]):
            return UNDECIDED
        if abs(state[j]) > ESCAPE * ode.scale[j] and not ode.periods[j]:
            return UNBOUNDED
    return NOTHING_YET


@inline_helper
def _capturing_sink(ode: CompiledOde, sinks: Sinks, state: Floats) -> int:
    for s in range(len(sinks.states)):
        caught = True
        for j in range(state.size):
            caught &= abs(difference(ode, j, state[j], sinks.states[s, j])) < sinks.reach[s, j]
        if caught:
            return s
    return -1


@helper
def _is_rare(ode: CompiledOde, state: Floats, i: int) -> bool:
    return bool(ode.factored[i] and abs(state[i]) < FADED * ode.scale[i])


@helper
def _will_return(
    ode: CompiledOde, point: Floats, state: Floats, i: int, rates: Floats, work: Floats
) -> bool:
    """Whether a rare species grows, or will once those that fade faster than it are gone."""
    later, later_rates = work[: point.size], work[point.size :]
    for j in range(point.size):
        later[j] = -HORIZON if _is_rare(ode, state, j) and rates[j] < rates[i] else point[j]
    call(ode.flow, (later_rates, 0.0, later, ode.args))
    return bool(rates[i] > 0.0 or later_rates[i] > 0.0)


@helper
def _is_at_rest(ode: CompiledOde, point: Floats, state: Floats, linear: Floats) -> bool:
    n = state.size
    # As the integrator sees them, even where the state has underflowed.
    rates = linear[n + n * n :]
    call(ode.flow, (rates, 0.0, point, ode.args))
    for i in range(n):
        if _is_rare(ode, state, i) and _will_return(ode, point, state, i, rates, linear):
            return False
    call(ode.linear, (linear, 0.0, state, ode.args))
    for i in range(n):
        slope = 0.0
        for j in range(n):
            entry = abs(linear[n + i * n + j]) * max(abs(state[j]), ode.scale[j])
            slope += entry if math.isfinite(entry) else 0.0
        gone = ode.factored[i] and abs(state[i]) < AT_REST * ode.scale[i]
        if not (gone or abs(rates[i]) <= AT_REST * slope):
            return False
    return True


@inline_helper
def _judge_state(
    ode: CompiledOde, sinks: Sinks, point: Floats, state: Floats, linear: Floats
) -> tuple[int, float]:
    """`state` holds the step before, and receives this one."""
    still = True
    for j in range(point.size):
        before, state[j] = state[j], natural(ode, j, point[j])
        still &= abs(state[j] - before) < STILL * max(abs(before), ode.scale[j])
    sink = _capturing_sink(ode, sinks, state)
    if sink >= 0:
        return SINK, float(sink)
    if still and _is_at_rest(ode, point, state, linear):
        return RESTING, 0.0
    return _has_left(ode, state), 0.0


@helper
def _mean_return(sections: Sections, i: int) -> float:
    last = sections.crossings[i] - 1
    return float(sections.times[i, last] - sections.times[i, last // 2]) / (last - last // 2)


@helper
def _scan(
    ode: CompiledOde,
    sinks: Sinks,
    sections: Sections,
    times: Floats,
    points: Floats,
    joined: bool,
    settings: tuple[float, float],
    work: Floats,
    out: Floats,
) -> tuple[int, float, int]:
    """The first verdict in a chunk, its detail, and the variable whose section gave it.

    Row 1 is the chunk's start. Row 0 is the step before it, if the chunk is `joined` to another.
    """
    n, (tolerance, longest_leap) = ode.scale.size, settings
    for k in range(2, times.size):
        verdict, detail = _judge_state(ode, sinks, points[k], work[3, :n], work[4])
        if verdict != NOTHING_YET:
            copy_into(out[POINT], points[k])
            return verdict, detail, 0
        for i in range(n):
            level = turn_completed(ode, sections, points, k - 1, i)
            peak = (k > 2 or joined) and has_peaked(ode, sections, points, k - 1, i, tolerance)
            if peak or not math.isnan(level):
                record(ode, sections, times, points, k - 1, i, level, work)
                verdict, detail = judge(ode, sinks, sections, i, tolerance, longest_leap, out)
                if verdict == NOTHING_YET and sections.crossings[i] == MAX_CROSSINGS:
                    if is_irregular(ode, sections, i, out):
                        return IRREGULAR, _mean_return(sections, i), i
                    restart(sections, points[k])  # so far it was a transient
                if verdict != NOTHING_YET:
                    return verdict, detail, i
            widen(sections, i, points[k])
    return NOTHING_YET if times.size > 2 else UNDECIDED, 0.0, 0


@helper
def _only_jitters(ode: CompiledOde, points: Floats, tolerance: float) -> bool:
    """Round a focus too, only an implicit method can lengthen its steps and come to rest."""
    for j in range(ode.scale.size):
        last = natural(ode, j, points[-1, j])
        reach = JITTER * tolerance * max(abs(last), ode.scale[j])
        for k in range(len(points)):
            if abs(natural(ode, j, points[k, j]) - last) > reach:
                return False
    return True


@helper
def _clear_noise(ode: CompiledOde, point: Floats, tolerance: float) -> None:
    """Radau's differences are in proportion to a value, and so are rounding if it is nearly 0."""
    for j in range(point.size):
        if ode.factored[j] and abs(point[j]) < tolerance:
            point[j] = 0.0


@allocating_helper
def follow_orbit(
    ode: CompiledOde,
    engine: Engine,
    start: Floats,
    sinks: Sinks,
    tolerance: float,
    max_steps: int,
    out: Floats,
) -> End:
    n = start.size
    sections, work = new_sections(n), np.zeros((6, 2 * n + n * n))
    times, points = np.zeros(LONGEST_CHUNK + 1), np.empty((LONGEST_CHUNK + 1, n))
    point, before_leap = np.empty(n), work[5, :n]
    copy_into(point, start)
    restart(sections, point)
    steps, leaps, longest_leap, last_leap = 0, 0, LONGEST_LEAP, 0.0
    on_trial, restarted, span = -1, 0, HORIZON
    # For a literal, Numba would compile the integration twice.
    stiff, joined = bool(np.int64(0)), bool(np.int64(0))
    while steps < max_steps:
        chunk = min(max((steps - restarted) // 2, FIRST_CHUNK), LONGEST_CHUNK)
        count = take_steps(
            ode,
            engine,
            stiff,
            point,
            span,
            tolerance,
            times[1 : chunk + 1],
            points[1:],
            -times[0] * joined,
        )
        steps += max(count, LEAST_CHUNK)
        if n > 2 and steps > LEAPING_FRACTION * max_steps:
            longest_leap = 0.0
        settings = (tolerance, longest_leap)
        verdict, detail, lead = _scan(
            ode, sinks, sections, times[: count + 1], points, joined, settings, work, out
        )
        if on_trial >= 0 and sections.crossings[on_trial] >= TRIAL_RETURNS:
            on_trial = -1
        joined = verdict == NOTHING_YET
        if joined:
            copy_into(point, points[count])
            copy_into(points[0], points[count - 1])
            times[0] = times[count - 1] - times[count]
            advance_clock(sections, times[count])
            span = min(LENGTHENING * times[count], HORIZON)
            mean_step = (times[count] - times[count // 2]) * 2 / count
            stiff = is_stiff(ode, work[3, :n], mean_step, stiff)
            if _only_jitters(ode, points[count // 2 + 1 : count + 1], tolerance):
                stiff = True
                _clear_noise(ode, point, tolerance)
            continue
        if verdict == LEAP:
            longest_leap *= AFTER_TURNING if detail * last_leap < 0.0 else 1.0
            on_trial, last_leap, leaps = lead if detail > 0.0 or n > 2 else -1, detail, leaps + 1
            copy_into(before_leap, sections.points[lead, sections.crossings[lead] - 1])
            copy_into(point, out[POINT])
        elif on_trial >= 0:
            on_trial, longest_leap = -1, AFTER_UNDOING * longest_leap
            copy_into(point, before_leap)
        else:
            return End(verdict, detail, lead, sections.crossings.max(), leaps, steps)
        restart(sections, point)
        restarted, span = steps, HORIZON
    for i in range(n):
        if is_irregular(ode, sections, i, out):
            return End(
                IRREGULAR, _mean_return(sections, i), i, sections.crossings.max(), leaps, steps
            )
    copy_into(out[POINT], point)
    return End(UNDECIDED, 0.0, 0, sections.crossings.max(), leaps, steps)


@allocating_helper
def trace_steps(
    ode: CompiledOde, engine: Engine, span: float, tolerance: float, steps: Floats, points: Floats
) -> int:
    """Fill `points` from its first row on for `span`, and `steps` with the time before each row."""
    times, state = np.empty(LONGEST_CHUNK), np.empty(points.shape[1])
    row, elapsed, stiff = 0, 0.0, bool(np.int64(0))
    while elapsed < span and row + LONGEST_CHUNK <= len(points):
        copy_into(state, points[row])
        count = take_steps(
            ode, engine, stiff, state, HORIZON, tolerance, times, points[row:], steps[row]
        )
        if count < 2:
            break
        for k in range(1, count):
            if elapsed < span:
                row += 1
                steps[row] = times[k] - times[k - 1]
                elapsed += steps[row]
        for j in range(state.size):
            state[j] = natural(ode, j, points[row, j])
        stiff = is_stiff(ode, state, (times[count - 1] - times[count // 2]) * 2 / count, stiff)
    return row + 1 if elapsed >= span else 0
