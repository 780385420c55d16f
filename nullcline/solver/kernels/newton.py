"""All roots of the rates, by Newton's method from many starts on every invariant face.

A face is a set of factored variables that are 0; the others' rates must vanish. The starts are
those of `root_starts`, on each side of zero that a variable may take. On a face of one variable,
and in a planar system, a grid then checks the result: a cell in which every rate changes sign and
which holds no root yet gets a start of its own (the exclusion idea of Allgower and Georg,
Introduction to Numerical Continuation Methods, 2003, without its guarantee).

A candidate is kept only if it passes `root_checks`. A start that fails is dropped without a word,
so a root can be missed, but none is invented.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Flags,
    Floats,
    Indices,
    allocating_helper,
    call,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.newton_steps import (
    FAILED,
    FLOOR,
    REGULAR,
    STAGNANT,
    is_singular,
    iterate,
    scale_of,
)
from nullcline.solver.kernels.root_checks import (
    RESIDUAL,
    Face,
    face_of,
    is_asymptote,
    is_nearest_float,
    is_zero_in_disguise,
    vanishes,
)
from nullcline.solver.kernels.root_starts import (
    PARTNER_OFFSETS,
    change_sides,
    far_start,
    grid_lines,
    partner_start,
    pole_start,
    spread_start,
)

# Roots this close, relative to their size, are one. Rounding scatters a triple root far more.
SAME_ROOT, SAME_SINGULAR_ROOT = 5e-7, 1e-3
MAX_PER_FACE = 40
# So that the points of a continuum leave room for the isolated roots.
MAX_SINGULAR_PER_FACE = 12
# Bold and cautious bounds on a step's ratio, used by turns: each finds roots that the other skips.
LONG_REACH, SHORT_REACH = 10.0, 2.5
# For each of `attempts`: lines of the grid on a face of one variable, and of two.
LINES_ALONE, LINES_IN_PLANE = 8, 3
# With fewer attempts the caller relies on its hints, and there is no grid.
THOROUGH = 4
# There is one far start for so many ordinary ones.
STARTS_PER_FAR_START = 4
# The starts are used for the positive side, and up to twice more with some signs changed.
ROUNDS = 3
# Of a root's mirror images, those in up to four variables are tried.
MAX_IMAGES = 16

# The entries of `_Found.counts`.
_FIRST, _END, _SINGULAR = 0, 1, 2


class _Found(NamedTuple):
    roots: Floats
    counts: Indices  # this face's first row and last, and how many of its roots are singular
    singular: Flags  # for each root of this face
    directions: Floats  # likewise: where its partner would lie


@helper
def _flag(value: bool) -> bool:
    """Hides a constant from Numba, which would compile the function it is passed to once more."""
    return bool(np.bool_(value))


@helper
def _is_known(ode: CompiledOde, face: Face, x: Floats, found: _Found, singular: bool) -> bool:
    for row in range(found.counts[_FIRST], found.counts[_END]):
        loose, same = singular and found.singular[row - found.counts[_FIRST]], True
        for i in face.free:
            gap, size = abs(x[i] - found.roots[row, i]), abs(x[i])
            if ode.periods[i] > 0.0:
                gap = min(gap, abs(ode.periods[i] - gap))
            if loose and not ode.factored[i]:
                size += scale_of(ode, i) * FLOOR
            same &= gap <= (SAME_SINGULAR_ROOT if loose else SAME_ROOT) * size
        if same:
            return True
    return False


@helper
def _is_root(ode: CompiledOde, face: Face, x: Floats, regular: bool) -> bool:
    if not (vanishes(ode, face, x, RESIDUAL) or (regular and is_nearest_float(ode, face, x))):
        return False
    for i in face.free:
        # Such a root belongs to a smaller face.
        small = ode.factored[i] and abs(x[i]) < STAGNANT * ode.scale[i]
        if small and is_zero_in_disguise(ode, face, x, i):
            return False
    return not is_asymptote(ode, face, x)


@helper
def _try(
    ode: CompiledOde, face: Face, x: Floats, found: _Found, reach: float, crossing: bool
) -> None:
    """Iterate from x, and keep the result if it is a new root."""
    counts, m = found.counts, face.free.size
    own = counts[_END] - counts[_FIRST]
    if own == MAX_PER_FACE or counts[_END] == len(found.roots):
        return
    outcome = iterate(ode, face, x, reach, crossing)
    turned = False
    for i in face.free:
        if outcome != FAILED and ode.periods[i] > 0.0:
            # Half a turn, less rounding, belongs to the upper end.
            turns = np.ceil(x[i] / ode.periods[i] - 0.5 - STAGNANT)
            x[i] -= turns * ode.periods[i]
            turned |= turns != 0.0
    if turned:
        outcome = iterate(ode, face, x, reach, crossing)
    if outcome == FAILED or _is_known(ode, face, x, found, _flag(False)):
        return
    singular = is_singular(ode, face, x)
    if singular and (
        counts[_SINGULAR] == MAX_SINGULAR_PER_FACE or _is_known(ode, face, x, found, singular)
    ):
        return
    if _is_root(ode, face, x, outcome == REGULAR):
        for a in range(m):
            found.directions[own, a] = 0.0 if singular else face.matrix[a, m + 1]
        for i in range(x.size):
            found.roots[counts[_END], i] = x[i] if x[i] != 0.0 else 0.0  # never -0
        found.singular[own] = singular
        counts[_END] += 1
        counts[_SINGULAR] += singular


@allocating_helper
def _search(ode: CompiledOde, face: Face, x: Floats, found: _Found, attempts: int) -> None:
    """From spread and far starts. The positive side is searched as for populations."""
    m, sides, poles = face.free.size, 1, 0
    for i in face.free:
        sides *= 2 if ode.factored[i] and not ode.population[i] else 1
    spread = max(attempts * m, 1)
    starts = spread + spread // STARTS_PER_FAR_START
    start, previous = np.zeros(x.size), np.zeros(x.size)
    for turn in range(starts * min(sides, ROUNDS)):
        mirrored, attempt = turn >= starts, turn % starts
        if attempt < spread:
            spread_start(ode, face, start, attempt)
        else:
            far_start(ode, face, start, attempt - spread)
        if mirrored:
            pattern = 1 + (attempt + turn // starts) % (sides - 1)
            change_sides(ode, face, start, pattern, _flag(False))
        copy_into(x, start)
        _try(ode, face, x, found, SHORT_REACH if attempt % 2 else LONG_REACH, mirrored)
        copy_into(x, start)
        if 0 < attempt < spread and poles < attempts and pole_start(ode, face, x, previous):
            poles += 1
            _try(ode, face, x, found, LONG_REACH, _flag(True))
        copy_into(previous, start)


@allocating_helper
def _check_grid(ode: CompiledOde, face: Face, x: Floats, found: _Found, count: int) -> None:
    """Start in each cell where both rates change sign. A face of one variable is a single row."""
    i, j = face.free[0], face.free[-1]
    xs, ys = np.empty(2 * count + 1), np.zeros(2 * count + 1)
    columns, rows = grid_lines(ode, i, count, xs), grid_lines(ode, j, count, ys) if i != j else 2
    # Bits for: the first rate is positive, is negative, and the same for the second.
    signs = np.empty((rows, columns), np.int64)
    for row in range(rows):
        for column in range(columns):
            x[j], x[i] = ys[row], xs[column]
            call(ode.rates, (face.out, 0.0, x, ode.args))
            f, g = face.out[i], face.out[j]
            signs[row, column] = 1 * (f > 0.0) + 2 * (f < 0.0) + 4 * (g > 0.0) + 8 * (g < 0.0)
    for row in range(rows - 1):
        for column in range(columns - 1):
            below, above = signs[row], signs[row + 1]
            empty = below[column] | below[column + 1] | above[column] | above[column + 1] == 0b1111
            for root in found.roots[found.counts[_FIRST] : found.counts[_END] * empty]:
                inside = xs[column] <= root[i] <= xs[column + 1]
                empty &= not (inside and (i == j or ys[row] <= root[j] <= ys[row + 1]))
            if empty:
                x[j] = 0.5 * (ys[row] + ys[row + 1])
                x[i] = 0.5 * (xs[column] + xs[column + 1])
                _try(ode, face, x, found, SHORT_REACH, _flag(False))


@helper
def _search_partners(ode: CompiledOde, face: Face, x: Floats, found: _Found) -> None:
    row, images = found.counts[_FIRST], 1
    for i in face.free:
        images *= 1 if ode.population[i] else 2
    while row < found.counts[_END]:
        for pattern in range(1, min(images, MAX_IMAGES)):
            copy_into(x, found.roots[row])
            change_sides(ode, face, x, pattern, _flag(True))
            _try(ode, face, x, found, LONG_REACH, _flag(True))
        for offset in range(len(PARTNER_OFFSETS)):
            copy_into(x, found.roots[row])
            partner_start(ode, face, x, found.directions[row - found.counts[_FIRST]], offset)
            _try(ode, face, x, found, SHORT_REACH if offset % 2 else LONG_REACH, _flag(False))
        row += 1


@kernel
def find_roots(ode: CompiledOde, attempts: int, hints: Floats, roots: Floats) -> int:
    """Fill `roots` and return how many there are. Rows of `hints` are tried on their own faces."""
    n = ode.scale.size
    x, free, counts = np.empty(n), np.empty(n, np.int64), np.zeros(3, np.int64)
    found = _Found(roots, counts, np.empty(MAX_PER_FACE, np.bool_), np.empty((MAX_PER_FACE, n)))
    _, sizes, linear, matrix, out, trial = face_of(free, n)
    for absent in range(1 << n):
        m, possible = 0, counts[_END] < len(roots)
        for i in range(n):
            x[i] = 0.0
            if absent >> i & 1:
                possible &= ode.factored[i]
            else:
                free[m] = i
                m += 1
        if not possible:
            continue
        if m == 0:
            copy_into(roots[counts[_END]], x)
            return int(counts[_END] + 1)
        face = Face(free[:m], sizes, linear, matrix, out, trial)
        counts[_FIRST], counts[_SINGULAR] = counts[_END], 0
        for row in range(len(hints)):
            fits = True
            for i in range(n):
                fits &= not math.isnan(hints[row, i])
                fits &= not ode.factored[i] or (hints[row, i] == 0.0) == (absent >> i & 1 == 1)
            if fits:
                copy_into(x, hints[row])
                _try(ode, face, x, found, LONG_REACH, _flag(True))
        _search(ode, face, x, found, attempts)
        if attempts >= THOROUGH and (m == 1 or n == 2):
            _check_grid(ode, face, x, found, attempts * (LINES_ALONE if m == 1 else LINES_IN_PLANE))
        _search_partners(ode, face, x, found)
    return int(counts[_END])


@kernel
def find_roots_in_rows(
    ode: CompiledOde, slots: Indices, values: Floats, attempts: int, hints: Floats, roots: Floats
) -> None:
    """`find_roots` at each row of parameter values. `hints` and `roots` are padded with NaN."""
    for row in range(len(values)):
        for k in range(slots.size):
            ode.args[slots[k]] = values[row, k]
        find_roots(ode, attempts, hints[row], roots[row])


@kernel
def singular_roots(ode: CompiledOde, free: Indices, states: Floats) -> Flags:
    """Which of a face's roots have a Jacobian that is singular within their own uncertainty."""
    face, singular = face_of(free, ode.scale.size), np.empty(len(states), np.bool_)
    for row in range(len(states)):
        singular[row] = free.size > 0 and is_singular(ode, face, states[row])
    return singular
