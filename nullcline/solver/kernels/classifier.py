"""Running an orbit until it is clear where it ends.

An orbit has reached a sink only when it is beside an equilibrium known to be stable, so a slow
passage by a saddle is never mistaken for rest. Cycles are recognised by the states at successive
maxima of a variable. Where those creep, as near a Hopf point, the orbit leaps along their trend.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    ALIVE,
    CompiledOde,
    Floats,
    Indices,
    allocating_helper,
    call,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.stepping import Engine, is_stiff, take_steps

UNDECIDED, SINK, CYCLE, IRREGULAR, UNBOUNDED, RESTING = 0, 1, 2, 3, 4, 5
_NOTHING_YET, _LEAP = -1, -2

FIRST_CHUNK, LONGEST_CHUNK = 50, 160
HORIZON = 1e13
# Times its scale, a variable has escaped.
ESCAPE = 1e12
MAX_MAXIMA = 320
# A maximum must stand this many tolerances high: at rest, an explicit method jitters.
NOISE = 200.0
MAX_MAXIMA_PER_PERIOD = 16
# As fractions of the amplitude: the distance left to a cycle, and the longest leap.
CLOSE_ENOUGH = 2e-3
LONGEST_LEAP = 0.15
# A population that falls steadily from one period to the next is dying out once below this.
FADED = 1e-6
RARE = 3e-3
# Numerical error can hold a weak focus on a small false cycle, so those are checked more strictly.
SMALL_CYCLE, STRICT_TOLERANCE = 0.25, 1e-10
LEAST_MAXIMA_FOR_IRREGULAR = 100
# Chaos passes close to unstable cycles. Beyond the plane, a cycle that comes late or has several
# maxima must last for up to this many.
PROBATION = 24


class Sinks(NamedTuple):
    states: Floats
    reach: Floats  # per variable: an orbit this close is caught
    decay: Floats  # the real part of the slowest eigenvalue


class Batch(NamedTuple):
    """Orbits to settle, one a row."""

    starts: Floats
    slots: Indices
    values: Floats  # of the parameters in `slots`
    sinks: Indices  # the first of the orbit's sinks, and one past its last
    # Orbits of one group share a system. After one has used its whole budget, the rest get less.
    groups: Indices


class _Maxima(NamedTuple):
    """Per variable: the point and time of each maximum, and the bounds since the one before."""

    points: Floats
    times: Floats
    low: Floats
    high: Floats
    seen: np.ndarray
    streak: np.ndarray  # verdicts in a row; one alone can be the tail of a fast transient


@helper
def _natural(ode: CompiledOde, i: int, value: float) -> float:
    return math.exp(value) * ode.args[ALIVE + i] if ode.factored[i] else value


@helper
def _forget(maxima: _Maxima, point: Floats) -> None:
    for i in range(point.size):
        maxima.seen[i] = maxima.streak[i] = 0
        for j in range(point.size):
            maxima.low[i, 0, j] = maxima.high[i, 0, j] = point[j]


@helper
def _locate_maximum(
    ode: CompiledOde, times: Floats, points: Floats, k: int, i: int, work: Floats, out: Floats
) -> float:
    """Variable i peaks beside step k. Interpolate the point into `out` and return its time."""
    call(ode.flow, (work[0], 0.0, points[k], ode.args))
    other = k + 1 if work[0, i] > 0.0 else k - 1
    call(ode.flow, (work[1], 0.0, points[other], ode.args))
    h = times[other] - times[k]
    near, far, at_near, at_far, s = 0.0, 1.0, work[0, i], work[1, i], 0.0
    for _ in range(4):
        s = far - at_far * (far - near) / (at_far - at_near) if at_far != at_near else far
        s = min(max(s, 0.0), 1.0)
        for j in range(out.size):
            rise = points[other, j] - points[k, j]
            bow = (1 - s) * (h * work[0, j] - rise) - s * (h * work[1, j] - rise)
            out[j] = points[k, j] + s * rise + s * (1 - s) * bow
        call(ode.flow, (work[2], 0.0, out, ode.args))
        near, at_near, far, at_far = far, at_far, s, work[2, i]
    return float(times[k] + s * h)


@helper
def _judge(
    ode: CompiledOde, sinks: Sinks, maxima: _Maxima, i: int, leap: float, out: Floats
) -> tuple[int, float]:
    """What the latest maxima of variable i show, with the period, sink or leap's direction.

    Rows of `out` receive the point (or where to leap), the least and the greatest values.
    """
    n, last, points = ode.scale.size, maxima.seen[i] - 1, maxima.points[i]
    for j in range(n):
        out[1, j], out[2, j] = math.inf, -math.inf
    for lag in range(1, min(last // 2, MAX_MAXIMA_PER_PERIOD) + 1):
        amplitude, own, step, earlier, both, now = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(n):
            out[1, j] = min(out[1, j], maxima.low[i, last - lag + 1, j])
            out[2, j] = max(out[2, j], maxima.high[i, last - lag + 1, j])
            unit = 1.0 if ode.factored[j] else ode.scale[j]
            new = (points[last, j] - points[last - lag, j]) / unit
            old = (points[last - lag, j] - points[last - 2 * lag, j]) / unit
            steady_fall = new < -1e-5 and abs(new - old) < -0.05 * new
            level = math.exp(out[2, j]) / ode.scale[j] if ode.factored[j] else 1.0
            # On its way to a positive level, the fall would slacken by at least its own square.
            unchecked = level < RARE and abs(new - old) < 0.2 * new * new
            if steady_fall and (level < FADED or unchecked):
                out[3, j] = 1.0
                continue
            out[3, j] = 0.0
            swing = min((out[2, j] - out[1, j]) / unit, 3.0)
            amplitude, own = max(amplitude, swing), swing if j == i else own
            step = max(step, abs(new))
            earlier, both, now = earlier + old * old, both + old * new, now + new * new
        if own < 0.02 * amplitude or amplitude < 1e-5:
            continue
        ratio = both / earlier
        period = maxima.times[i, last] - maxima.times[i, last - lag]
        remaining = max(1.0, abs(ratio) / (1.0 - ratio)) if now < earlier else math.inf
        if maxima.streak[i] > 1:
            remaining = 1.0  # on probation it need only stay close
        if step < 1e-5 * amplitude or step * remaining < CLOSE_ENOUGH * amplitude:
            copy_into(out[0], points[last])
            maxima.streak[i] += 1
            needed = 2 if n < 3 else PROBATION if lag > 1 else min(max(last // 2, 4), PROBATION)
            return (CYCLE if maxima.streak[i] >= needed else _NOTHING_YET), period
        if both < 0.999 * math.sqrt(now * earlier) or ratio < 0.2 or step > 0.5 * amplitude:
            continue
        # The maxima move along a line. If they shrink as a sink's eigenvalue says, towards that
        # sink, the orbit is in the sink's linear neighbourhood.
        ahead = ratio / (1.0 - ratio) if ratio < 1.0 else math.inf
        for s in range(len(sinks.states) if lag == 1 and ratio < 1.0 else 0):
            fits = abs(math.log(ratio) / (sinks.decay[s] * period) - 1.0) < 0.1
            for j in range(n):
                limit = points[last, j] + ahead * (points[last, j] - points[last - 1, j])
                swing = _natural(ode, j, out[2, j]) - _natural(ode, j, out[1, j])
                miss = abs(_natural(ode, j, limit) - sinks.states[s, j])
                fits &= miss < 0.05 * swing + sinks.reach[s, j]
            if fits:
                maxima.streak[i] += 1
                return (SINK if maxima.streak[i] > 1 else _NOTHING_YET), float(s)
        ahead = min(ahead, leap * amplitude / step)
        if ahead > 3.0 and last >= 2 * lag + 1 and (n < 3 or lag == 1 or ratio < 1.2):
            for j in range(n):
                out[0, j] = points[last, j] + ahead * (points[last, j] - points[last - lag, j])
            return _LEAP, points[last, i] - points[last - lag, i]
        break
    maxima.streak[i] = 0
    return _NOTHING_YET, 0.0


@helper
def _is_irregular(ode: CompiledOde, maxima: _Maxima, i: int, out: Floats) -> bool:
    """Whether the maxima keep wandering, with no trend and no sign of closing in."""
    n, count = ode.scale.size, maxima.seen[i]
    if n < 3 or count < LEAST_MAXIMA_FOR_IRREGULAR:
        return False
    for j in range(n):
        out[0, j], out[1, j], out[2, j] = maxima.points[i, count - 1, j], math.inf, -math.inf
        for k in range(count // 2, count):
            out[1, j] = min(out[1, j], maxima.low[i, k, j])
            out[2, j] = max(out[2, j], maxima.high[i, k, j])
        out[3, j] = ode.factored[j] and math.exp(out[2, j]) < FADED**2 * ode.scale[j]
    heights, quarter = maxima.points[i, :, i], count // 4
    for lag in range(1, MAX_MAXIMA_PER_PERIOD + 1):
        middle, late, net = 0.0, 0.0, 0.0
        for k in range(count - quarter, count):
            late += abs(heights[k] - heights[k - lag])
            net += heights[k] - heights[k - lag]
            middle += abs(heights[k - 2 * quarter] - heights[k - 2 * quarter - lag])
        faint = late < CLOSE_ENOUGH * quarter * (out[2, i] - out[1, i])
        if faint or late < 0.4 * middle or abs(net) > 0.9 * late:
            return False
    return True


@allocating_helper
def _settle(
    ode: CompiledOde,
    engine: Engine,
    start: Floats,
    sinks: Sinks,
    tolerance: float,
    max_steps: int,
    out: Floats,
) -> tuple[int, float]:
    """Where the orbit from `start` ends, with the cycle's period or the sink's index."""
    n = start.size
    shape = (n, MAX_MAXIMA + 1, n)
    counts = np.empty((2, n), np.int64)
    maxima = _Maxima(
        np.empty(shape), np.empty(shape[:2]), np.empty(shape), np.empty(shape), counts[0], counts[1]
    )
    all_times, points = np.empty(LONGEST_CHUNK + 1), np.empty((LONGEST_CHUNK + 1, n))
    work = np.empty((6, n))
    point, before_leap, state = work[3], work[4], work[5]
    copy_into(point, start)
    _forget(maxima, point)
    chunk, steps, clock, leap = FIRST_CHUNK, 0, 0.0, LONGEST_LEAP
    # An outward leap can clear a cycle and its basin's edge, so it is on trial for two turns.
    on_trial, joined = -1, False
    stiff = bool(np.int64(0))  # for a literal, Numba would compile the integration twice
    while steps < max_steps:
        # Row 0 keeps the last step of the chunk before, so that a maximum at the seam is seen.
        times = all_times[1 : chunk + 1]
        count = take_steps(ode, engine, stiff, point, HORIZON, tolerance, times, points[1:])
        steps += max(count, 20)
        chunk = min(2 * chunk, LONGEST_CHUNK)
        if n > 2 and 3 * steps > max_steps:
            leap = 0.0  # chaos shows only in a long record, and each leap starts a new one
        verdict, detail, lead = _NOTHING_YET if count > 1 else UNDECIDED, 0.0, 0
        for k in range(2, count + 1):
            for j in range(n):
                state[j] = _natural(ode, j, points[k, j])
                if not abs(state[j]) < ESCAPE * ode.scale[j]:
                    verdict = UNDECIDED if math.isnan(state[j]) else UNBOUNDED
                elif ode.population[j] and state[j] < -1e-6 * ode.scale[j]:
                    verdict = UNDECIDED
            for s in range(len(sinks.states)):
                caught = True
                for j in range(n):
                    caught &= abs(state[j] - sinks.states[s, j]) < sinks.reach[s, j]
                if caught:
                    verdict, detail = SINK, float(s)
            for i in range(n):
                c = maxima.seen[i]
                peak = points[k - 2, i] < points[k - 1, i] >= points[k, i] and (k > 2 or joined)
                unit = 1.0 if ode.factored[i] else ode.scale[i]
                peak &= points[k - 1, i] - maxima.low[i, c, i] > NOISE * tolerance * unit
                if peak and verdict == _NOTHING_YET:
                    when = _locate_maximum(
                        ode, all_times, points, k - 1, i, work, maxima.points[i, c]
                    )
                    maxima.times[i, c] = clock + when
                    maxima.seen[i] = c = c + 1
                    for j in range(n):
                        maxima.low[i, c, j] = maxima.high[i, c, j] = points[k, j]
                    on_trial = -1 if on_trial == i and c > 2 else on_trial
                    verdict, detail = _judge(ode, sinks, maxima, i, leap, out)
                    lead = i
                    if verdict == _NOTHING_YET and c == MAX_MAXIMA:
                        verdict = IRREGULAR if _is_irregular(ode, maxima, i, out) else UNDECIDED
                for j in range(n):
                    maxima.low[i, c, j] = min(maxima.low[i, c, j], points[k, j])
                    maxima.high[i, c, j] = max(maxima.high[i, c, j], points[k, j])
            if verdict != _NOTHING_YET:
                break

        joined = False
        if verdict == _LEAP:
            on_trial = lead if detail > 0.0 else -1
            copy_into(before_leap, maxima.points[lead, maxima.seen[lead] - 1])
            copy_into(point, out[0])
            _forget(maxima, point)
        elif verdict != _NOTHING_YET and on_trial >= 0:
            on_trial, leap = -1, 0.25 * leap
            copy_into(point, before_leap)
            _forget(maxima, point)
        elif verdict != _NOTHING_YET:
            return verdict, detail
        elif all_times[count] >= HORIZON:
            copy_into(out[0], points[count])
            return RESTING, 0.0
        else:
            copy_into(point, points[count])
            copy_into(points[0], points[count - 1])
            all_times[0], joined = all_times[count - 1] - all_times[count], True
            clock += all_times[count]
            stiff = is_stiff(
                ode, state, (all_times[count] - all_times[count // 2]) * 2 / count, stiff
            )
    for i in range(n):
        if _is_irregular(ode, maxima, i, out):
            return IRREGULAR, 0.0
    return UNDECIDED, 0.0


@kernel
def settle_all(
    ode: CompiledOde, engine: Engine, batch: Batch, sinks: Sinks, tolerance: float, max_steps: int
) -> tuple[Indices, Floats, Floats]:
    """Each orbit's verdict, its period or its sink's index, and a description of its motion.

    That is a point on it, its least and greatest values (all in working coordinates), and 1 for
    each population that dies out.
    """
    count, n = batch.starts.shape
    verdicts, details, outs = np.empty(count, np.int64), np.empty(count), np.zeros((count, 4, n))
    spent, start = -1, np.empty(n)
    for row in range(count):
        for k in range(batch.slots.size):
            ode.args[batch.slots[k]] = batch.values[row, k]
        first, end = batch.sinks[row, 0], batch.sinks[row, 1]
        own = Sinks(sinks.states[first:end], sinks.reach[first:end], sinks.decay[first:end])
        budget = max_steps // 16 if batch.groups[row] == spent else max_steps
        copy_into(start, batch.starts[row])
        for strict in range(2):
            accuracy = STRICT_TOLERANCE if strict else tolerance
            verdicts[row], details[row] = _settle(
                ode, engine, start, own, accuracy, budget, outs[row]
            )
            amplitude = 0.0
            for i in range(n):
                swing = (outs[row, 2, i] - outs[row, 1, i]) * (1.0 - outs[row, 3, i])
                amplitude = max(amplitude, swing if ode.factored[i] else swing / ode.scale[i])
            if verdicts[row] == CYCLE and amplitude < SMALL_CYCLE:
                copy_into(start, outs[row, 0])
            elif verdicts[row] != UNDECIDED or budget < max_steps:
                break
        if verdicts[row] == IRREGULAR or verdicts[row] == UNDECIDED:
            spent = batch.groups[row]
    return verdicts, details, outs
