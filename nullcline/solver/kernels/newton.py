"""All roots of the rates, by Newton's method from many starts on each invariant face.

A face is a set of factored variables that are 0; the others' rates must vanish (Hofbauer and
Sigmund, Evolutionary Games and Population Dynamics, 1998). The faces are those of `face_choice`.
The starts are those of `root_starts`, on each side of zero that a variable may take, and then those
of `further_starts`, among them one at each crossing of planar nullclines that has no root yet.

A candidate is kept only if it passes `root_checks`. A start that fails is dropped without a word,
so a root can be missed, but none is invented.
"""

from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Flags,
    Floats,
    Indices,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.face_choice import faces_to_search, starts_on_face
from nullcline.solver.kernels.further_starts import grid_starts, partner_starts
from nullcline.solver.kernels.newton_steps import (
    FAILED,
    FLOOR,
    REGULAR,
    SINGULAR,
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
from nullcline.solver.kernels.root_starts import hinted_starts, room_for_starts, spread_starts

# Roots this close, relative to their size, are one. Rounding scatters a triple root far more.
SAME_ROOT, SAME_SINGULAR_ROOT = 5e-7, 1e-3
MAX_PER_FACE = 40
# So that the points of a continuum leave room for the isolated roots.
MAX_SINGULAR_PER_FACE = 12
# Bold and cautious bounds on a step's ratio, used by turns: each finds roots that the other skips.
LONG_REACH, SHORT_REACH = 10.0, 2.5

# The stages of the search on a face, before those of its roots.
_HINTS, _SPREAD, _GRID = -3, -2, -1
# The entries of `_Found.counts`.
_FIRST, _END, _DEGENERATE = 0, 1, 2


class _Found(NamedTuple):
    roots: Floats
    counts: Indices  # this face's first row and last, and how many of its roots are singular
    singular: Flags  # for each root of this face
    directions: Floats  # likewise: where its partner would lie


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
def _onto_curve(ode: CompiledOde, face: Face, x: Floats, held: int, crossing: bool) -> bool:
    """Whether all the other rates can be made to vanish while one variable stays put."""
    free, sizes, linear, matrix, out, trial = face
    free[held], free[-1] = free[-1], free[held]
    others = Face(free[:-1], sizes, linear, matrix, out, trial)
    outcome = iterate(ode, others, x, LONG_REACH, crossing, matrix[:0])
    free[held], free[-1] = free[-1], free[held]
    return outcome != FAILED


@helper
def _try(
    ode: CompiledOde, face: Face, x: Floats, found: _Found, reach: float, crossing: bool
) -> None:
    """Iterate from x, and keep the result if it is a new root."""
    counts, m = found.counts, face.free.size
    own = counts[_END] - counts[_FIRST]
    if own == MAX_PER_FACE or counts[_END] == len(found.roots):
        return
    known = found.roots[counts[_FIRST] : counts[_FIRST] if counts[_DEGENERATE] else counts[_END]]
    outcome = iterate(ode, face, x, reach, crossing, known)
    turned = False
    for i in face.free:
        if outcome != FAILED and ode.periods[i] > 0.0:
            # Half a turn, less rounding, belongs to the upper end.
            turns = np.ceil(x[i] / ode.periods[i] - 0.5 - STAGNANT)
            x[i] -= turns * ode.periods[i]
            turned |= turns != 0.0
    if turned:
        outcome = iterate(ode, face, x, reach, crossing, known)
    if outcome == FAILED or _is_known(ode, face, x, found, outcome == SINGULAR):
        return
    singular = is_singular(ode, face, x)
    if singular and (
        counts[_DEGENERATE] == MAX_SINGULAR_PER_FACE or _is_known(ode, face, x, found, singular)
    ):
        return
    if _is_root(ode, face, x, outcome == REGULAR):
        for a in range(m):
            found.directions[own, a] = 0.0 if singular else face.matrix[a, m + 1]
        for i in range(x.size):
            found.roots[counts[_END], i] = x[i] if x[i] != 0.0 else 0.0  # never -0
        found.singular[own] = singular
        counts[_END] += 1
        counts[_DEGENERATE] += singular


@kernel
def find_roots(ode: CompiledOde, attempts: int, hints: Floats, roots: Floats) -> int:
    """Fill `roots` and return how many there are. Rows of `hints` are tried on their own faces."""
    n = ode.scale.size
    x, free, counts = np.empty(n), np.empty(n, np.int64), np.zeros(3, np.int64)
    found = _Found(roots, counts, np.empty(MAX_PER_FACE, np.bool_), np.empty((MAX_PER_FACE, n)))
    _, sizes, linear, matrix, out, trial = face_of(free, n)
    starts = room_for_starts(n, attempts, len(hints))
    faces = faces_to_search(ode, attempts, hints)
    for absent in faces:
        if counts[_END] == len(roots):
            break
        m = 0
        for i in range(n):
            x[i], free[m] = 0.0, i
            m += not absent >> i & 1
        if m == 0:
            copy_into(roots[counts[_END]], x)
            counts[_END] += 1
            continue
        face, first = Face(free[:m], sizes, linear, matrix, out, trial), counts[_END]
        counts[_FIRST], counts[_DEGENERATE] = first, 0
        # After the three searches, each root has a stage of its own. They share one call of
        # Newton's method, since Numba optimises it again for every function that calls it.
        stage = _HINTS
        while first + stage < counts[_END] or stage < 0:
            if stage == _HINTS:
                count = hinted_starts(ode, absent, hints, starts)
            elif stage == _SPREAD:
                spread = starts_on_face(n, m, faces.size, attempts)
                count = spread_starts(ode, face, spread, starts)
            elif stage == _GRID:
                count = grid_starts(ode, face, attempts, roots[first : counts[_END]], starts)
            else:
                root, direction = roots[first + stage], found.directions[stage]
                count = partner_starts(ode, face, root, direction, attempts, starts)
            for k in range(count):
                copy_into(x, starts.states[k])
                held, crossing = starts.held[k] if stage == _SPREAD else -1, starts.crossing[k]
                if held < 0 or _onto_curve(ode, face, x, held, crossing):
                    _try(ode, face, x, found, SHORT_REACH if k % 2 else LONG_REACH, crossing)
            stage += 1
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
