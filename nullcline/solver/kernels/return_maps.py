"""What an orbit's successive returns to a Poincaré section say about where it is going.

Each return is compared with those one and two *lags* before, for lags up to `MAX_LAG`. If the
returns converge geometrically, the distance left is extrapolated (Aitken's delta-squared). If they
only creep along a line, as near a Hopf point, the orbit *leaps* ahead along that line; so does a
rare invader of a cycle. Troughs that deepen ever faster mark a heteroclinic cycle (May and Leonard,
SIAM J. Appl. Math. 29, 1975). Where nothing is clear the answer is `NOTHING_YET`, and the orbit
goes on.

Rows of `out` describe the motion: a point on it (or where to leap), its least and its greatest
values, and a mark for each variable: 1 if it dies out, or for an angle its turns per period.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, copy_into, helper
from nullcline.solver.kernels.sections import Sections, difference, natural, unit

UNDECIDED, SINK, CYCLE, IRREGULAR, UNBOUNDED, RESTING, CLOSED, HETEROCLINIC = range(8)
# The orbit REPEATS if it returns to the same point without having been seen to close in on it.
NOTHING_YET, LEAP, REPEATS = -1, -2, -3
POINT, LOW, HIGH, MARKS = range(4)

MAX_LAG = 16
# Amplitudes are in `unit`s. A deep trough counts as this much, and less than the least is rest.
GREATEST_AMPLITUDE, LEAST_AMPLITUDE = 3.0, 1e-5
# A variable that swings less than this fraction of the amplitude makes a poor section.
LEAST_OWN_SWING = 0.02
# A return's error is at most this times tolerance^0.8, the order of its interpolation.
ERROR_FACTOR = 15.0
# The distance left to a cycle, as a fraction of its amplitude, at which it has been reached.
CLOSE_ENOUGH = 2e-3
# A step between returns that shrinks this much at once is contraction, whatever the noise.
SUDDEN_CONTRACTION = 10.0
# Below a logarithm of this size, a difference is measured relative to it.
DEEP = 50.0

# Returns creep if their steps are this well aligned, and shrink no faster, and are no longer.
ALIGNED, LEAST_RATIO, LONGEST_CREEP = 0.999, 0.2, 0.5
# A variable whose step is this much of its swing drifts rather than swings, and may leap further.
DRIFTING = 0.1
# A leap must save this many periods. Beyond the plane, a faster divergence may be chaos.
LEAST_LEAP, GREATEST_RATIO = 3.0, 1.2
# A spiral belongs to a sink if it decays at the sink's rate and towards it, within these fractions.
RATE_MISMATCH, AIM_MISMATCH = 0.1, 0.05

# A population that falls steadily from one period to the next is dying out once below FADED times
# its scale; or below RARE, if its fall does not slacken as it would on its way to a positive level.
FADED, RARE = 1e-6, 3e-3
LEAST_FALL, STEADY_FALL, SLACKENING = 1e-5, 0.05, 0.2

# Chaos passes close to unstable cycles. Beyond the plane, a cycle must last for half as many
# returns as it took to appear, within these bounds; one with several maxima for the most.
LEAST_PROBATION, PROBATION = 4, 24
LEAST_RETURNS_FOR_IRREGULAR = 100
# Wandering returns are closing in if they have shrunk to this, and drifting if this one-sided.
SHRUNK, ONE_SIDED = 0.4, 0.9
# A heteroclinic cycle shows in so many troughs, between peaks that are level to this.
DEEPENING_TROUGHS, LEVEL_PEAKS = 5, 1e-3


class Sinks(NamedTuple):
    """The equilibria that are not unstable. One that is neutral has no `reach` and no `decay`."""

    states: Floats
    reach: Floats  # per variable: an orbit this close is caught
    decay: Floats  # the real part of the slowest eigenvalue


class _Returns(NamedTuple):
    """The last two steps between returns at one lag."""

    lag: int
    period: float
    amplitude: float
    own_swing: float
    step: float
    stride: float  # the step, with each variable against its own swing
    earlier_step: float
    ratio: float  # of the step to the earlier one, along the earlier one
    alignment: float  # the cosine of their angle


@helper
def _is_fading(ode: CompiledOde, j: int, peak: float, new: float, old: float) -> bool:
    if not (ode.factored[j] and new < -LEAST_FALL and abs(new - old) < -STEADY_FALL * new):
        return False
    level = math.exp(peak) / ode.scale[j]
    return bool(level < FADED or (level < RARE and abs(new - old) < SLACKENING * new * new))


@helper
def _compare(ode: CompiledOde, sections: Sections, i: int, lag: int, out: Floats) -> _Returns:
    """Also widens the bounds in `out` by one more return, so lags must come in order."""
    last, points = sections.crossings[i] - 1, sections.points[i]
    amplitude, own_swing, step, earlier_step = 0.0, 0.0, 0.0, 0.0
    old_old, old_new, new_new, stride = 0.0, 0.0, 0.0, 0.0
    for j in range(ode.scale.size):
        out[LOW, j] = min(out[LOW, j], sections.low[i, last - lag + 1, j])
        out[HIGH, j] = max(out[HIGH, j], sections.high[i, last - lag + 1, j])
        new = difference(ode, j, points[last, j], points[last - lag, j])
        old = difference(ode, j, points[last - lag, j], points[last - 2 * lag, j])
        out[MARKS, j] = _is_fading(ode, j, out[HIGH, j], new, old)
        if out[MARKS, j]:
            continue
        if ode.periods[j]:
            out[MARKS, j] = np.rint((points[last, j] - points[last - lag, j]) / ode.periods[j])
        size = unit(ode, j, max(out[HIGH, j], -out[LOW, j]))
        swing = min((out[HIGH, j] - out[LOW, j]) / size, GREATEST_AMPLITUDE)
        amplitude, own_swing = max(amplitude, swing), swing if j == i else own_swing
        if ode.factored[j]:
            size = max(1.0, (out[HIGH, j] - points[last, j]) / DEEP)
        new, old = new / size, old / size
        if abs(new) < DRIFTING * swing:
            stride = max(stride, abs(new) / swing)
        step, earlier_step = max(step, abs(new)), max(earlier_step, abs(old))
        old_old, old_new, new_new = old_old + old * old, old_new + old * new, new_new + new * new
    stride = max(stride, step / amplitude)
    period = sections.times[i, last] - sections.times[i, last - lag]
    ratio, alignment = old_new / old_old, old_new / math.sqrt(old_old * new_new)
    return _Returns(lag, period, amplitude, own_swing, step, stride, earlier_step, ratio, alignment)


@helper
def _has_converged(sections: Sections, i: int, returns: _Returns, tolerance: float) -> bool:
    """Notes in `sections` whether it was seen to contract, or only stands still within error."""
    error = ERROR_FACTOR * tolerance**0.8 * returns.amplitude**0.2
    near = CLOSE_ENOUGH * returns.amplitude
    shrinkage = returns.earlier_step - returns.step - error
    if shrinkage > 0.0 and returns.step * max(1.0, returns.step / shrinkage) < near:
        sections.contracted[i] |= shrinkage > SUDDEN_CONTRACTION * error
        return True
    # On probation it need only stay close.
    return returns.step < (near if sections.streak[i] > 1 else min(error, near))


@helper
def _highest(sections: Sections, i: int, lag: int) -> int:
    """Of the last period's returns."""
    best = last = sections.crossings[i] - 1
    for k in range(last - lag + 1, last):
        best = k if sections.points[i, k, i] > sections.points[i, best, i] else best
    return int(best)


@helper
def _probation(n: int, lag: int, returns_so_far: int) -> int:
    if n < 3:
        return 2  # one alone can be the tail of a fast transient
    return PROBATION if lag > 1 else min(max(returns_so_far // 2, LEAST_PROBATION), PROBATION)


@helper
def _is_creeping(returns: _Returns) -> bool:
    slow = returns.ratio >= LEAST_RATIO and returns.step <= LONGEST_CREEP * returns.amplitude
    return slow and returns.alignment >= ALIGNED


@helper
def _extrapolate(
    ode: CompiledOde, sections: Sections, i: int, lag: int, periods: float, point: Floats
) -> None:
    last, points = sections.crossings[i] - 1, sections.points[i]
    for j in range(point.size):
        step = difference(ode, j, points[last, j], points[last - lag, j])
        point[j] = points[last, j] + periods * step


@helper
def _spiral_target(
    ode: CompiledOde, sinks: Sinks, sections: Sections, i: int, returns: _Returns, out: Floats
) -> int:
    """The sink in whose linear neighbourhood the orbit is spiralling, or -1."""
    if returns.lag > 1 or returns.ratio >= 1.0:
        return -1
    _extrapolate(ode, sections, i, 1, returns.ratio / (1.0 - returns.ratio), out[POINT])
    for s in range(len(sinks.states)):
        rate = math.log(returns.ratio) / returns.period
        fits = abs(rate / sinks.decay[s] - 1.0) < RATE_MISMATCH
        for j in range(ode.scale.size):
            swing = abs(natural(ode, j, out[HIGH, j]) - natural(ode, j, out[LOW, j]))
            miss = difference(ode, j, natural(ode, j, out[POINT, j]), sinks.states[s, j])
            fits &= abs(miss) < AIM_MISMATCH * swing + sinks.reach[s, j]
        if fits:
            return s
    return -1


@helper
def _periods_to_leap(n: int, returns: _Returns, returns_so_far: int, longest: float) -> float:
    """0 if a leap is not worth while, or not safe. `longest` is a fraction of the swings."""
    left = returns.ratio / (1.0 - returns.ratio) if returns.ratio < 1.0 else math.inf
    periods = min(left, longest / returns.stride)
    safe = n < 3 or returns.lag == 1 or returns.ratio < GREATEST_RATIO
    return periods if safe and periods > LEAST_LEAP and returns_so_far > 2 * returns.lag else 0.0


@helper
def _lift_invaders(
    ode: CompiledOde, sections: Sections, i: int, returns: _Returns, out: Floats
) -> bool:
    """Rare species affect nothing. If all else repeats, they leap until one is no longer rare."""
    last, points, periods = sections.crossings[i] - 1, sections.points[i], math.inf
    for j in range(ode.scale.size):
        step = difference(ode, j, points[last, j], points[last - returns.lag, j])
        depth = math.log(FADED * ode.scale[j]) - out[HIGH, j]
        out[POINT, j] = step if ode.factored[j] and depth > 0.0 else 0.0
        if out[POINT, j] > LEAST_FALL:
            periods = min(periods, depth / step)
        elif abs(step - out[POINT, j]) > CLOSE_ENOUGH * unit(ode, j, points[last, j]):
            return False
    for j in range(ode.scale.size):
        out[POINT, j] = points[last, j] + periods * out[POINT, j]
    return LEAST_LEAP < periods < math.inf


@helper
def _describe(ode: CompiledOde, sections: Sections, i: int, first: int, out: Floats) -> None:
    """The motion since a return, where it has no period."""
    count = sections.crossings[i]
    for j in range(ode.scale.size):
        out[POINT, j] = sections.points[i, count - 1, j]
        out[LOW, j], out[HIGH, j] = math.inf, -math.inf
        for k in range(first, count):
            out[LOW, j] = min(out[LOW, j], sections.low[i, k, j])
            out[HIGH, j] = max(out[HIGH, j], sections.high[i, k, j])
        out[MARKS, j] = ode.factored[j] and math.exp(out[HIGH, j]) < FADED**2 * ode.scale[j]


@helper
def _is_heteroclinic(ode: CompiledOde, sections: Sections, i: int) -> bool:
    """Towards a cycle, however long, each trough would deepen by less than the one before."""
    last, troughs, peaks = sections.crossings[i] - 1, sections.low[i, :, i], sections.high[i, :, i]
    if not ode.factored[i] or last <= DEEPENING_TROUGHS:
        return False
    for k in range(last - DEEPENING_TROUGHS + 2, last + 1):
        fall, earlier_fall = troughs[k - 1] - troughs[k], troughs[k - 2] - troughs[k - 1]
        deep = troughs[k - 2] < peaks[k - 2] - DEEP and earlier_fall > CLOSE_ENOUGH * DEEP
        if not (deep and fall >= earlier_fall and abs(peaks[k] - peaks[k - 1]) < LEVEL_PEAKS):
            return False
    return True


@helper
def _most_scattered(ode: CompiledOde, sections: Sections, i: int, motion: Floats) -> int:
    """The variable that differs most from one late return to the next, against its own swing."""
    best, most, count = i, 0.0, sections.crossings[i]
    for j in range(ode.scale.size):
        swing, scatter = min(motion[HIGH, j] - motion[LOW, j], ode.periods[j] or math.inf), 0.0
        for k in range(count - count // 4, count):
            scatter += abs(
                difference(ode, j, sections.points[i, k, j], sections.points[i, k - 1, j])
            )
        moves = swing > LEAST_AMPLITUDE * unit(ode, j, motion[HIGH, j]) and not motion[MARKS, j]
        if moves and scatter > most * swing:
            best, most = j, scatter / swing
    return best


@helper
def is_irregular(ode: CompiledOde, sections: Sections, i: int, out: Floats) -> bool:
    """Whether the returns keep wandering, with no trend and no sign of closing in."""
    count = sections.crossings[i]
    # In the plane they cannot (Poincaré and Bendixson), unless it is a torus of two angles.
    planar = ode.scale.size < 2 or (ode.scale.size == 2 and not ode.periods[0] * ode.periods[1])
    if planar or count < LEAST_RETURNS_FOR_IRREGULAR:
        return False
    _describe(ode, sections, i, count // 2, out)
    j, quarter = _most_scattered(ode, sections, i, out), count // 4
    heights, swing = (
        sections.points[i, :, j],
        min(out[HIGH, j] - out[LOW, j], ode.periods[j] or math.inf),
    )
    for lag in range(1, MAX_LAG + 1):
        middle, late, net = 0.0, 0.0, 0.0
        for k in range(count - quarter, count):
            step = difference(ode, j, heights[k], heights[k - lag])
            late, net = late + abs(step), net + step
            before = k - 2 * quarter
            middle += abs(difference(ode, j, heights[before], heights[before - lag]))
        drifting = abs(net) > ONE_SIDED * late and not (ode.periods[j] and abs(net) > swing * lag)
        if late < CLOSE_ENOUGH * quarter * swing or late < SHRUNK * middle or drifting:
            return False
    return True


@helper
def judge(
    ode: CompiledOde,
    sinks: Sinks,
    sections: Sections,
    i: int,
    tolerance: float,
    longest_leap: float,
    out: Floats,
) -> tuple[int, float]:
    """What variable i's latest return shows, with the period, the sink or the leap's direction."""
    n, last = ode.scale.size, sections.crossings[i] - 1
    if _is_heteroclinic(ode, sections, i):
        _describe(ode, sections, i, last - 1, out)
        return HETEROCLINIC, 0.0
    for j in range(n):
        out[LOW, j], out[HIGH, j] = math.inf, -math.inf
    for lag in range(1, min(last // 2, MAX_LAG) + 1):
        returns = _compare(ode, sections, i, lag, out)
        if returns.own_swing < LEAST_OWN_SWING * returns.amplitude:
            continue
        if returns.amplitude < LEAST_AMPLITUDE:
            continue
        if _has_converged(sections, i, returns, tolerance):
            copy_into(out[POINT], sections.points[i, _highest(sections, i, lag)])
            sections.streak[i] += 1
            if sections.streak[i] < _probation(n, lag, last):
                return NOTHING_YET, 0.0
            return CYCLE if sections.contracted[i] else REPEATS, returns.period
        if not _is_creeping(returns):
            continue
        sink = _spiral_target(ode, sinks, sections, i, returns, out)
        if sink >= 0:
            sections.streak[i] += 1
            return SINK if sections.streak[i] > 1 else NOTHING_YET, float(sink)
        if longest_leap and _lift_invaders(ode, sections, i, returns, out):
            return LEAP, 0.0
        periods = _periods_to_leap(n, returns, last, longest_leap)
        if periods:
            _extrapolate(ode, sections, i, lag, periods, out[POINT])
            return LEAP, out[POINT, i] - sections.points[i, last, i]
        break
    sections.streak[i] = sections.contracted[i] = 0
    return NOTHING_YET, 0.0
