"""Pseudo-arclength continuation of equilibria, in the coordinates of `corrector`.

Each step goes along the tangent and is corrected by Newton's method in the plane across it (Keller,
in Applications of Bifurcation Theory, 1977). A step that fails, turns sharply or may have hopped
to another branch is shortened, and when none is short enough the curve ends as STALLED.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.corrector import Curve, correct_in, is_angle, workspace

# Why a branch ends.
AT_WALL, CLOSED, STALLED, TOO_MANY_STEPS = 0, 1, 2, 3
# Added to a chord's squared length, which may be 0.
_SHORTEST_SQUARED = 1e-300

# 80 steps across the range and 30 across the states of interest draw a smooth line.
MAX_FRACTION_STEP = 0.0125
MAX_STATE_STEP = 0.03
# Beyond the states of interest, which end this far from their middle, steps lengthen at this rate.
INTEREST, LENGTHENING = 0.5, 4.0
FIRST_STEP, MIN_STEP = 1e-3, 1e-9
# A step's length is multiplied by these: after a failure, after a bend, and on a straight (under
# 4 degrees).
SHRINK, GROW_IN_BEND, GROW, NO_BEND = 0.4, 1.1, 1.8, 0.998
# A correction may be this fraction of its step, or else as large as the corrector's own error.
MAX_SHIFT, CORRECTOR_ERROR = 0.15, 1e-7
# Rounding, in a coordinate or in a tangent's entry.
SLACK = 1e-12
# A curve has closed if, after so many steps, its start lies within 8 degrees ahead and is headed
# within 11 degrees the same way.
LEAST_LOOP, AHEAD, SAME_WAY = 8, 1.02, 0.98
# Cosine of the sharpest turn between steps: 7 degrees.
STRAIGHT = 0.9925
# A step that reverses the orientation has passed a branch point, or hopped to another branch.
# It is only accepted once it is this short.
CROSSING_STEP = 1e-4


@kernel
def correct(
    ode: CompiledOde, curve: Curve, point: Floats, normal: Floats, tangent: Floats
) -> float:
    work = workspace(ode.scale.size, curve.free.size, point.size)
    return correct_in(ode, curve, work, point, normal, tangent)


@helper
def _longest_step(curve: Curve, last: Floats, heading: Floats) -> float:
    longest = math.inf
    for a in range(last.size):
        most = MAX_STATE_STEP if a < curve.free.size else MAX_FRACTION_STEP
        if a < curve.free.size and not is_angle(curve, a):
            most *= max(1.0, LENGTHENING * (abs(last[a] - curve.middle[a]) - INTEREST))
        longest = min(longest, most / abs(heading[a]))
    return longest


@helper
def _closes(curve: Curve, points: Floats, tangents: Floats, row: int, length: float) -> bool:
    """If the step from `row` passed the start, up to whole turns, make it end there."""
    ahead, apart, same_way = 0.0, 0.0, 0.0
    for a in range(points.shape[1]):
        offset = _nearest_start(curve, points, row, a) - points[row, a]
        ahead += offset * tangents[row, a]
        apart += offset**2
        same_way += tangents[0, a] * tangents[row, a]
    if not (0.0 < ahead <= length and apart < AHEAD * ahead**2 and same_way > SAME_WAY):
        return False
    for a in range(points.shape[1]):
        points[row + 1, a] = _nearest_start(curve, points, row, a)
    copy_into(tangents[row + 1], tangents[0])
    return True


@helper
def _nearest_start(curve: Curve, points: Floats, row: int, a: int) -> float:
    if not is_angle(curve, a):
        return float(points[0, a])
    turns = np.rint((points[row, a] - points[0, a]) / curve.periods[a])
    return float(points[0, a] + turns * curve.periods[a])


@kernel
def follow(ode: CompiledOde, curve: Curve, points: Floats, tangents: Floats) -> tuple[int, int]:
    """Continue from row 0 of `points` and `tangents`. Returns the rows filled and why it ended."""
    m, size = curve.free.size, points.shape[1]
    work = workspace(ode.scale.size, m, size)
    normal, guess = np.empty(size), np.empty(size)
    step, orientation, count = FIRST_STEP, 0.0, 1
    while count < len(points):
        last, heading = points[count - 1], tangents[count - 1]
        point, tangent = points[count], tangents[count]
        step = min(step, _longest_step(curve, last, heading))
        wall, length = -1, step
        for a in range(size):
            edge = curve.upper[a] if heading[a] > 0.0 else curve.lower[a]
            if abs(heading[a]) > SLACK and (edge - last[a]) / heading[a] < length:
                wall, length = a, (edge - last[a]) / heading[a]
        if wall >= 0 and length < MIN_STEP:
            return count, AT_WALL
        for a in range(size):
            guess[a] = last[a] + length * heading[a]
            normal[a] = heading[a] if wall < 0 else math.copysign(a == wall, heading[a])
        if wall >= 0:
            guess[wall] = curve.upper[wall] if heading[wall] > 0.0 else curve.lower[wall]
        copy_into(point, guess)
        found = correct_in(ode, curve, work, point, normal, tangent)
        if wall >= 0:
            point[wall] = guess[wall]

        alignment, shift, inside = 0.0, 0.0, True
        for a in range(size):
            alignment += heading[a] * tangent[a]
            shift += (point[a] - guess[a]) ** 2
            inside &= curve.lower[a] - SLACK <= point[a] <= curve.upper[a] + SLACK
        smooth = (
            abs(alignment) > STRAIGHT and math.sqrt(shift) < MAX_SHIFT * length + CORRECTOR_ERROR
        )
        hopped = found * orientation < 0.0 and length > CROSSING_STEP and wall < 0
        if found == 0.0 or not (smooth and inside) or hopped:
            step = SHRINK * length
            if step < MIN_STEP:
                return count, STALLED
            continue
        count += 1
        if wall >= 0:
            return count, AT_WALL
        if count > LEAST_LOOP and _closes(curve, points, tangents, count - 2, length):
            return count, CLOSED
        orientation = found
        step = length * (GROW if alignment > NO_BEND else GROW_IN_BEND)
    return count, TOO_MANY_STEPS


@kernel
def nearest_chord(curve: Curve, points: Floats, point: Floats) -> tuple[int, float, float, Floats]:
    """Of a line through `points`: the chord nearest to a point, the share of it at which it is
    nearest, the greatest gap there, and the point's offset from its start, less whole turns."""
    offset, nearest = np.empty(point.size), np.full(point.size, np.nan)
    best, least = (0, 0.0, math.nan), math.inf
    for k in range(len(points) - 1):
        dot, length = 0.0, _SHORTEST_SQUARED
        for a in range(point.size):
            offset[a], chord = point[a] - points[k, a], points[k + 1, a] - points[k, a]
            if is_angle(curve, a):
                offset[a] -= curve.periods[a] * np.rint(offset[a] / curve.periods[a])
            dot, length = dot + offset[a] * chord, length + chord * chord
        along, squared, gap = min(max(dot / length, 0.0), 1.0), 0.0, 0.0
        for a in range(point.size):
            miss = along * (points[k + 1, a] - points[k, a]) - offset[a]
            squared, gap = squared + miss * miss, max(gap, abs(miss))
        if squared < least:
            best, least = (k, along, gap), squared
            copy_into(nearest, offset)
    return best[0], best[1], best[2], nearest
