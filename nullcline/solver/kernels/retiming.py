"""Changing an orbit by moving its mesh in time as well as its nodes in space.

A small change to a spiky orbit mostly shifts its spikes. At fixed times that is a huge and very
nonlinear change of the nodes; as a stretch of the slow intervals it is a small and linear one.
A *move* is a vector: the change of each node, each interval's relative stretch, and two fractions.
Of all the moves that make the same change, the shortest is found by least squares, as a moving mesh
method does (Huang and Russell, Adaptive Moving Mesh Methods, 2011). That problem is positive
definite, so it cannot fail for finite nodes; others give a move that is not finite.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import Flags, Floats, allocating_helper, helper
from nullcline.solver.kernels.polynomials import DEGREE, NODE_SLOPES

# In the length of a move, stretching every interval by 1 counts as this fraction of the amplitude,
# and stretching the period by 1 as that.
STRETCH_WEIGHT, PERIOD_WEIGHT = 0.08, 0.25
# A logarithm's swing counts up to this. The amplitude is padded by that, so that a move has a
# finite length at a Hopf point.
_GREATEST_SWING, _PADDING = 2.0, 0.03


class Shape(NamedTuple):
    """Per node and variable: how much a change there shows (squared), and the velocity."""

    weights: Floats
    velocities: Floats
    durations: Floats


@allocating_helper
def shape_of(nodes: Floats, durations: Floats, logarithmic: Flags) -> Shape:
    count, k = nodes.shape
    weights, velocities = np.empty((count, k)), np.zeros((count, k))
    amplitude = 0.0
    for a in range(k):
        top, bottom = -math.inf, math.inf
        for row in range(count):
            top, bottom = max(top, nodes[row, a]), min(bottom, nodes[row, a])
        swing = min(top - bottom, _GREATEST_SWING) if logarithmic[a] else top - bottom
        amplitude = max(amplitude, swing)
        for row in range(count):
            # A population far below its peak hardly acts on the rest.
            weights[row, a] = math.exp(nodes[row, a] - top) if logarithmic[a] else 1.0
            interval, place = divmod(row, DEGREE)
            for node in range(DEGREE + 1):
                value = nodes[(interval * DEGREE + node) % count, a] - nodes[row, a]
                velocities[row, a] += NODE_SLOPES[place, node] * value / durations[interval]
    for row in range(count):
        for a in range(k):
            weights[row, a] /= count * (amplitude + _PADDING) ** 2
    return Shape(weights, velocities, durations)


@allocating_helper
def as_move(shape: Shape, change: Floats, stretch: float, move: Floats) -> None:
    """The shortest move equal to a `change` of the nodes with every interval stretched alike."""
    for j in range(shape.durations.size):
        move[shape.weights.size + j] = stretch
    shorten(shape, change, move)


@allocating_helper
def shorten(shape: Shape, change: Floats, move: Floats) -> None:
    """Make `move` the shortest one equal to a `change` of the nodes with the stretches it holds.

    The delay of each mesh point solves a cyclic tridiagonal least-squares problem.
    """
    count, k = shape.weights.shape
    intervals = shape.durations.size
    work = np.zeros((4, intervals + 1))
    diagonal, beside, side, pull = work[0], work[1], work[2], work[3]
    for j in range(intervals):
        stiffness = STRETCH_WEIGHT**2 / intervals / shape.durations[j] ** 2
        diagonal[j] += stiffness
        diagonal[j + 1] += stiffness
        beside[j] -= stiffness
        stretch = move[count * k + j]
        side[j] += stiffness * stretch * shape.durations[j]
        side[j + 1] -= stiffness * stretch * shape.durations[j]
        for place in range(DEGREE):
            row, fraction = j * DEGREE + place, place / DEGREE
            speed, along = 0.0, 0.0
            for a in range(k):
                speed += shape.weights[row, a] * shape.velocities[row, a] ** 2
                along -= shape.weights[row, a] * shape.velocities[row, a] * change[row * k + a]
            diagonal[j] += speed * (1 - fraction) ** 2
            diagonal[j + 1] += speed * fraction**2
            beside[j] += speed * fraction * (1 - fraction)
            side[j] += along * (1 - fraction)
            side[j + 1] += along * fraction
    # Inner delays are side - pull * (the first delay, which is also the last).
    pull[1] += beside[0]
    pull[intervals - 1] += beside[intervals - 1]
    for j in range(2, intervals):
        factor = beside[j - 1] / diagonal[j - 1]
        diagonal[j] -= factor * beside[j - 1]
        side[j] -= factor * side[j - 1]
        pull[j] -= factor * pull[j - 1]
    for j in range(intervals - 1, 0, -1):
        coupling = beside[j] if j < intervals - 1 else 0.0
        side[j] = (side[j] - coupling * side[j + 1]) / diagonal[j]
        pull[j] = (pull[j] - coupling * pull[j + 1]) / diagonal[j]
    last = intervals - 1
    first = (side[0] + side[intervals] - beside[0] * side[1] - beside[last] * side[last]) / (
        diagonal[0] + diagonal[intervals] - beside[0] * pull[1] - beside[last] * pull[last]
    )
    before = first
    for j in range(intervals):
        after = side[j + 1] - pull[j + 1] * first if j < last else first
        move[count * k + j] += (after - before) / shape.durations[j]
        for place in range(DEGREE):
            row, delay = j * DEGREE + place, before + (after - before) * place / DEGREE
            for a in range(k):
                move[row * k + a] = change[row * k + a] + delay * shape.velocities[row, a]
        before = after


@helper
def period_stretch(shape: Shape, move: Floats) -> float:
    period, change = 0.0, 0.0
    for j in range(shape.durations.size):
        period += shape.durations[j]
        change += shape.durations[j] * move[shape.weights.size + j]
    return change / period


@helper
def inner(shape: Shape, one: Floats, other: Floats) -> float:
    count, k = shape.weights.shape
    total = one[-1] * other[-1] + one[-2] * other[-2]
    total += PERIOD_WEIGHT**2 * period_stretch(shape, one) * period_stretch(shape, other)
    for row in range(count):
        for a in range(k):
            total += shape.weights[row, a] * one[row * k + a] * other[row * k + a]
    for j in range(count * k, count * k + shape.durations.size):
        total += STRETCH_WEIGHT**2 / shape.durations.size * one[j] * other[j]
    return float(total)
