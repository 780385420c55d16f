"""Where Newton's method starts on a face, before any root is known.

Starts come from a Halton sequence (Halton, Numerische Mathematik 2, 1960), most within the
variables' scales and some up to twelve decades from them, and from beside each pole that parts two
of those. Among three or more variables, a distant root is reached only from near the curve on which
all rates but one vanish, so some distant starts are first moved onto such a curve (Branin, IBM J.
Res. Develop. 16, 1972). None can fail, and none proves that all is found.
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
    halton,
    helper,
)
from nullcline.solver.kernels.face_choice import SMALL_MODEL, face_under
from nullcline.solver.kernels.root_checks import Face

# Ordinary starts reach a little beyond the scale.
POPULATION_REACH, REAL_REACH = 1.2, 1.5
# Keeps the sequence's first point, 1/2, from being a start at 0.
OFF_CENTRE = 0.01
# The decades of a wide start, relative to the scale, for a variable with one sign and with both.
WIDE_LOW, WIDE_HIGH, WIDE_SIGNED = -6.0, 4.0, 2.5
# Far starts reach so many decades either side of the scale.
DECADES = 12.0
# The variables of a far start lie within so many decades of one common size.
SCATTER = 1.5
# A pole is located to this fraction of the distance between the two starts that it parts.
POLE_GAP = 1e-5
# Nullclines that run side by side share many cells. So many are tried.
MAX_CELLS = 400
# There is one far start for so many ordinary ones.
STARTS_PER_FAR_START = 4
# The starts are used for the positive side, and up to twice more with some signs changed.
ROUNDS = 3
# For other real variables they are used twice more, stretched by up to so many decades.
STRETCHED_ROUNDS, STRETCH = 2, 3.0
# The last round stretches all alike and further. From there Newton's method comes in along a curve,
# and so meets its outermost root.
JOINT_STRETCH = 5.0
# Irrational, so that its multiples fall evenly between whole numbers.
GOLDEN = 0.6180339887


class Starts(NamedTuple):
    """Room for starts. Each function that fills it returns how many it has made."""

    states: Floats
    crossing: Flags  # whether real factored variables may then pass through 0
    held: Indices  # the face's variable that stays put on the way to such a curve, or -1


@allocating_helper
def room_for_starts(n: int, attempts: int, hints: int) -> Starts:
    rows = max(hints, MAX_CELLS, 2 * (ROUNDS + STRETCHED_ROUNDS) * (attempts + 1) * n)
    return Starts(np.empty((rows, n)), np.empty(rows, np.bool_), np.empty(rows, np.int64))


@helper
def _fraction(index: int, dimension: int) -> float:
    """Halton's points line up in many dimensions, where a Kronecker sequence takes over."""
    if dimension < SMALL_MODEL:
        return halton(index, dimension)
    return index * math.sqrt(dimension + 0.5) % 1.0


@helper
def _spread_start(ode: CompiledOde, face: Face, x: Floats, attempt: int) -> None:
    """Two starts in three lie within the scales; the third is wide. Factored ones are positive."""
    wide = attempt % 3 == 2
    for a in range(face.free.size):
        i = face.free[a]
        fraction = _fraction(attempt // 3 + 1 if wide else attempt - attempt // 3 + 1, a)
        signed = 2.0 * (fraction + OFF_CENTRE) - 1.0
        if attempt == 1 and not ode.factored[i]:
            x[i] = 0.0  # where many models rest, and far from where Newton's method would look
        elif ode.periods[i] > 0.0:
            x[i] = 0.5 * signed * ode.periods[i]
        elif ode.population[i] or ode.factored[i]:
            decade = WIDE_LOW + (WIDE_HIGH - WIDE_LOW) * fraction
            x[i] = ode.scale[i] * (10.0**decade if wide else POPULATION_REACH * fraction**2)
        elif wide:
            decade = WIDE_SIGNED * (2.0 * abs(signed) - 1.0)
            x[i] = math.copysign(ode.scale[i] * 10.0**decade, signed)
        else:
            x[i] = ode.scale[i] * REAL_REACH * signed * (abs(signed) if attempt % 2 else 1.0)


@helper
def _far_start(ode: CompiledOde, face: Face, x: Floats, attempt: int) -> None:
    """By turns, the variables share a decade and have each their own."""
    common = DECADES * (2.0 * halton(attempt // 2 + 2, 0) - 1.0)
    for a in range(face.free.size):
        i = face.free[a]
        signed = 2.0 * _fraction(attempt + 1, (a + 1) % face.free.size) - 1.0
        decade = DECADES * signed if attempt % 2 else common + SCATTER * signed
        x[i] = ode.scale[i] * 10.0**decade
        if ode.periods[i] > 0.0:
            x[i] = 0.5 * signed * ode.periods[i]
        elif not (ode.population[i] or ode.factored[i]) and attempt >> (a + 1) & 1:
            x[i] = -x[i]


@helper
def change_sides(ode: CompiledOde, face: Face, x: Floats, pattern: int, any_real: bool) -> None:
    """Negate the real variables, or only the factored ones, that the bits of `pattern` pick."""
    for i in face.free:
        if (any_real or ode.factored[i]) and not ode.population[i]:
            x[i] = -x[i] if pattern & 1 else x[i]
            pattern >>= 1


@helper
def _is_unbounded(ode: CompiledOde, i: int) -> bool:
    return not (ode.population[i] or ode.factored[i] or ode.periods[i] > 0.0)


@helper
def _divisor(ode: CompiledOde, face: Face, x: Floats) -> float:
    call(ode.residuals, (face.out, 0.0, x, ode.args))
    return float(face.out[x.size])


@helper
def _pole_start(ode: CompiledOde, face: Face, x: Floats, other: Floats) -> bool:
    """If a pole lies between the states, move x to just before it.

    A root that hugs a pole can be reached only from the sliver between the two.
    """
    own = _divisor(ode, face, x)
    if not own * _divisor(ode, face, other) < 0.0:
        return False
    reached, step = 0.0, 1.0
    while step > POLE_GAP:
        step *= 0.5
        for i in range(x.size):
            face.trial[i] = x[i] + (reached + step) * (other[i] - x[i])
        if own * _divisor(ode, face, face.trial) > 0.0:
            reached += step
    for i in range(x.size):
        x[i] += max(reached - step, 0.0) * (other[i] - x[i])
    return True


@helper
def hinted_starts(ode: CompiledOde, absent: int, hints: Floats, starts: Starts) -> int:
    """The hints that lie on the face without the variables that the bits of `absent` pick."""
    count = 0
    for hint in hints:
        if face_under(ode, hint) == absent:
            copy_into(starts.states[count], hint)
            starts.crossing[count] = True
            count += 1
    return count


@helper
def spread_starts(ode: CompiledOde, face: Face, spread: int, starts: Starts) -> int:
    """So many `spread` starts, far ones, and then those beside poles. The positive side is as for
    populations."""
    sides, stretched, m = 1, 0, face.free.size
    for i in face.free:
        sides *= 2 if ode.factored[i] and not ode.population[i] else 1
        stretched = STRETCHED_ROUNDS if _is_unbounded(ode, i) else stretched
    each = spread + spread // STARTS_PER_FAR_START
    count = plain = each * (min(sides, ROUNDS) + stretched)
    for k in range(plain):
        x, attempt = starts.states[k], k % each
        for i in range(x.size):
            x[i] = 0.0
        if attempt < spread:
            _spread_start(ode, face, x, attempt)
        else:
            _far_start(ode, face, x, attempt - spread)
        starts.crossing[k] = k >= each
        distant = k >= plain - each * stretched or attempt % 3 == 2
        curved = m > 2 and distant and attempt < spread
        starts.held[k] = int(k * GOLDEN % 1.0 * m) if curved else -1
        if k >= plain - each * stretched:
            together = m > 2 and k >= plain - each
            for a in range(m):
                decade = JOINT_STRETCH if together else STRETCH * _fraction(k, a)
                x[face.free[a]] *= 10.0 ** (decade * _is_unbounded(ode, face.free[a]))
            change_sides(ode, face, x, k, True)
        elif k >= each:
            change_sides(ode, face, x, 1 + (attempt + k // each) % (sides - 1), False)
        if 0 < attempt < spread and count < plain + max(spread // m, 1):
            copy_into(starts.states[count], x)
            starts.crossing[count], starts.held[count] = True, -1
            count += _pole_start(ode, face, starts.states[count], starts.states[k - 1])
    return count
