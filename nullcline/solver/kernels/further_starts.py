"""Starts that check and complete the roots found on a face.

A grid gives one for each cell in which all the rates change sign and no root is known, a heuristic
form of the Poincare-Miranda theorem (Kulpa, Amer. Math. Monthly 104, 1997). Each root gives some
beside it, for its partner at a fold, and at its mirror images. Two roots in one cell can be missed.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    allocating_helper,
    call,
    copy_into,
    helper,
)
from nullcline.solver.kernels.face_choice import THOROUGH
from nullcline.solver.kernels.root_checks import Face
from nullcline.solver.kernels.root_starts import DECADES, MAX_CELLS, Starts, change_sides

# Past the midpoint between two roots of a fold, Newton's method finds the other one. The last two,
# a factor of 20, reach a neighbour that is far from the scale too.
PARTNER_OFFSETS = (1e-3, -1e-3, 0.04, -0.04, 0.6, -0.6, 3.0, -3.0)
NEAR_PARTNERS = 6
# A variable that can be 0 is moved by at least this fraction of its scale, times the offset.
PARTNER_SIZE = 0.1
# The grid is densest at this fraction of the scale, which is no round number.
GRID_MIDDLE = 0.4137
# The decades spread as this odd power, so that half of the lines lie within one of the middle.
GRID_POWER = 5
# For each of `attempts`: lines of the grid on a face of one variable, and of two.
LINES_ALONE, LINES_IN_PLANE = 8, 3
# With more than so many attempts the grid gets no finer, since its cost is their square.
FINEST = 15
# Of a root's mirror images, those in up to four variables are tried.
MAX_IMAGES = 16


@helper
def _grid_lines(ode: CompiledOde, i: int, count: int, lines: Floats) -> int:
    """Fill in `count` rising values on each side of 0 that is allowed. Returns how many in all."""
    if ode.periods[i] > 0.0:
        for k in range(count + 1):
            lines[k] = ode.periods[i] * ((k + GRID_MIDDLE) / count - 0.5)
        return count + 1
    below = 0 if ode.population[i] else count
    for k in range(count):
        u = 2.0 * k / (count - 1) - 1.0
        lines[below + k] = ode.scale[i] * GRID_MIDDLE * 10.0 ** (u + DECADES * u**GRID_POWER)
        if below:
            lines[below - 1 - k] = -lines[below + k]
    return below + count


@allocating_helper
def grid_starts(ode: CompiledOde, face: Face, attempts: int, known: Floats, starts: Starts) -> int:
    """In each cell where both rates change sign and no root is known. One variable is one row."""
    i, j, x = face.free[0], face.free[-1], np.zeros(ode.scale.size)
    if attempts < THOROUGH or (i != j and x.size > 2):
        return 0
    lines, count = min(attempts, FINEST) * (LINES_ALONE if i == j else LINES_IN_PLANE), 0
    xs, ys = np.empty(2 * lines + 1), np.zeros(2 * lines + 1)
    columns, rows = _grid_lines(ode, i, lines, xs), _grid_lines(ode, j, lines, ys) if i != j else 1
    # Bits for: the first rate is positive, is negative, and the same for the second.
    signs = np.empty((rows, columns), np.int64)
    for row in range(rows):
        for column in range(columns):
            x[j], x[i] = ys[row], xs[column]
            call(ode.rates, (face.out, 0.0, x, ode.args))
            f, g = face.out[i], face.out[j]
            signs[row, column] = 1 * (f > 0.0) + 2 * (f < 0.0) + 4 * (g > 0.0) + 8 * (g < 0.0)
            if (row == 0 and i != j) or column == 0 or count == MAX_CELLS:
                continue
            seen, below = signs[row, column] | signs[row, column - 1], max(row - 1, 0)
            wanted = seen | signs[below, column] | signs[below, column - 1] == 0b1111
            for k in range(len(known) if wanted else 0):
                inside = xs[column - 1] <= known[k, i] <= xs[column]
                wanted &= not (inside and (i == j or ys[below] <= known[k, j] <= ys[row]))
            if wanted:
                x[j], x[i] = 0.5 * (ys[below] + ys[row]), 0.5 * (xs[column - 1] + xs[column])
                copy_into(starts.states[count], x)
                starts.crossing[count] = False
                count += 1
    return count


@helper
def partner_starts(
    ode: CompiledOde, face: Face, root: Floats, direction: Floats, attempts: int, starts: Starts
) -> int:
    """A root moved along the direction in which the rates change least; then its mirror images."""
    offsets, images = len(PARTNER_OFFSETS) if attempts >= THOROUGH else NEAR_PARTNERS, 1
    for i in face.free:
        images *= 1 if ode.population[i] else 2
    count = offsets + min(images, MAX_IMAGES) - 1
    for k in range(count):
        x, starts.crossing[k] = starts.states[k], k >= offsets
        copy_into(x, root)
        if k >= offsets:
            change_sides(ode, face, x, 1 + k - offsets, True)
            continue
        for a in range(face.free.size):
            i, shift = face.free[a], PARTNER_OFFSETS[k] * direction[a]
            if ode.factored[i]:
                x[i] *= math.exp(shift if x[i] > 0.0 else -shift)
            else:
                x[i] += shift * (abs(x[i]) + PARTNER_SIZE * ode.scale[i])
    return count
