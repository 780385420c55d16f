"""Newton's method on one face, from one start.

Steps are relative to each variable's own size and are bounded in ratio, as in Deuflhard, Newton
Methods for Nonlinear Problems (2004), ch. 2 and 3. Where the Jacobian is singular the shortest
step is taken, which reaches a continuum of equilibria if there is one. An iteration that does not
converge, or is plainly converging to a known root, returns FAILED. Any other has only a
candidate, for `root_checks` to judge.
"""

import math

from nullcline.solver.kernels.base import CompiledOde, Floats, copy_into, helper, inline_helper
from nullcline.solver.kernels.evaluation import rates_and_jacobian
from nullcline.solver.kernels.linear import solve
from nullcline.solver.kernels.root_checks import NUDGE, RESIDUAL, ROUNDING, Face, vanishes

# What the Jacobian was at the last step.
FAILED, REGULAR, SINGULAR = 0, 1, 2

# Enough for a triple root, where each step gains only a third.
MAX_ITERATIONS = 90
CONVERGED = 1e-11
# A double root is only determined to the square root of the rounding error.
STAGNANT = 1e-7
# An iterate may shrink or grow tenfold per step, and gives up after so many such steps in a row.
MAX_CLAMPED_STEPS = 13
# Most such walks are in vain, so after this many steps each is as long as two.
HURRY_AFTER = 3
# An iterate is converging to a known root once it is within this fraction of its last step from
# it, with no step counted as longer than the second. Beside a fold it stays a whole step away.
LANDED, LANDING_STEP = 0.05, 0.1
# A variable that can be 0 is measured against this fraction of its scale. If it turns out smaller
# and yet not 0, the floor is lowered by the same factor, as far as the second.
FLOOR, LOWEST_FLOOR = 1e-4, 1e-30
# A value that the last step changed by this fraction is on its way to 0.
UNSETTLED = 1e-3
# Added to the diagonal for the shortest step: far above rounding, far below the entries' 1.
DAMPING = 1e-9
# An angle moves by at most this fraction of a turn, so that it finds a root near its start.
ANGLE_STEP = 0.2
# Irrational, so that the right side made with it is orthogonal to no model's null vector.
GOLDEN = 0.618
# Between the two roots of a fold the determinant changes by this fraction of itself, or more.
DETERMINANT_CHANGE = 0.5
# A root's uncertainty is the first of these changes that lifts a rate above rounding.
UNCERTAINTIES = (NUDGE, 1e-4, 1e-2)
# The size of a variable that is exactly 0, as a fraction of its scale.
SIZE_AT_ZERO = 1e-3


@helper
def scale_of(ode: CompiledOde, i: int) -> float:
    return float(0.5 * ode.periods[i] if ode.periods[i] > 0.0 else ode.scale[i])


@helper
def _newton_step(face: Face, n: int) -> float:
    """Leave the step in column m, and a direction near the null space in column m + 1.

    Returns the determinant with the rows scaled, or 0 if it is only rounding.
    """
    free, m, matrix = face.free, face.free.size, face.matrix
    for a in range(m):
        for b in range(m):
            matrix[a, b] = face.linear[n + free[a] * n + free[b]] * face.sizes[b]
        matrix[a, m] = -face.linear[free[a]]
        matrix[a, m + 1] = (1.0 + GOLDEN * a) * (abs(matrix[a, a]) + abs(matrix[a, (a + 1) % m]))
    determinant = solve(matrix, m, 2)
    if abs(determinant) > ROUNDING:
        return determinant
    # A small column makes the determinant small too, and does no harm.
    for a in range(m):
        face.out[a] = _largest_in_row(face, n, a)
    noise = ROUNDING
    for b in range(m):
        column = 0.0
        for a in range(m):
            entry = abs(face.linear[n + free[a] * n + free[b]] * face.sizes[b])
            column = max(column, entry / face.out[a] if entry > 0.0 else 0.0)
        noise *= column
    return determinant if abs(determinant) > noise else 0.0


@helper
def _largest_in_row(face: Face, n: int, a: int) -> float:
    largest = 0.0
    for b in range(face.free.size):
        largest = max(
            largest, abs(face.linear[n + face.free[a] * n + face.free[b]] * face.sizes[b])
        )
    return largest


@helper
def _shortest_step(face: Face, n: int) -> bool:
    """By damped least squares, into the same column."""
    free, m, matrix = face.free, face.free.size, face.matrix
    for a in range(m):
        for b in range(m + 2):
            matrix[a, b] = DAMPING if a == b else 0.0
    for k in range(m):
        row, rate, norm = n + free[k] * n, face.linear[free[k]], _largest_in_row(face, n, k)
        if not norm > 0.0:
            if rate != 0.0:
                return False
            continue
        for a in range(m):
            entry = face.linear[row + free[a]] * face.sizes[a] / norm
            for b in range(m):
                matrix[a, b] += entry * (face.linear[row + free[b]] * face.sizes[b] / norm)
            matrix[a, m] -= entry * (rate / norm)
    return solve(matrix, m, 2) != 0.0


@inline_helper
def _advance(ode: CompiledOde, face: Face, x: Floats, reach: float, crossing: bool) -> bool:
    """Take the step, within bounds. Says if a bound on a ratio or a domain held it back."""
    m, held = face.free.size, False
    for a in range(m):
        i, step = face.free[a], face.matrix[a, m] * face.sizes[a]
        if ode.factored[i]:
            wanted = 1.0 + step / x[i]
            flips = crossing and wanted < 0.0 and not ode.population[i]
            ratio = min(max(-wanted if flips else wanted, 1.0 / reach), reach)
            held |= ratio != abs(wanted)
            x[i] *= -ratio if flips else ratio
        else:
            limit = reach * (abs(x[i]) + ode.scale[i])
            if ode.periods[i] > 0.0:
                limit = ANGLE_STEP * ode.periods[i]
            x[i] += min(max(step, -limit), limit)
            if ode.population[i] and x[i] < 0.0:
                x[i], held = 0.0, True
    return held


@helper
def _is_resolved(ode: CompiledOde, face: Face, x: Floats, floor: float) -> bool:
    """Whether no value is left below the floor, once those that stand for 0 are set to 0."""
    m, small = face.free.size, False
    for share in (0.5, 0.0):
        copy_into(face.trial, x)
        for a in range(m):
            i = face.free[a]
            if not ode.factored[i] and 0.0 < abs(x[i]) < floor * scale_of(ode, i):
                small = True
                moving = abs(face.matrix[a, m] * face.sizes[a]) > UNSETTLED * abs(x[i])
                face.trial[i] *= 0.0 if moving else share
        if not small:
            return True
        if not vanishes(ode, face, face.trial, RESIDUAL):
            return False
    copy_into(x, face.trial)
    return True


@inline_helper
def _is_beside(face: Face, x: Floats, known: Floats, distance: float) -> bool:
    for row in range(len(known)):
        near = True
        for i in face.free:
            near &= abs(x[i] - known[row, i]) <= distance * abs(known[row, i])
        if near:
            return True
    return False


@helper
def iterate(
    ode: CompiledOde, face: Face, x: Floats, reach: float, crossing: bool, known: Floats
) -> int:
    """`reach` bounds each step's ratio. With `crossing`, a real factored variable may pass 0."""
    n, m = x.size, face.free.size
    clamped, previous, floor, left, outcome = 0, math.inf, FLOOR, MAX_ITERATIONS, FAILED
    while left > 0 and clamped <= MAX_CLAMPED_STEPS:
        left -= 1
        rates_and_jacobian(ode, x, face.linear)
        for a in range(m):
            i = face.free[a]
            face.sizes[a] = abs(x[i]) + (0.0 if ode.factored[i] else floor * scale_of(ode, i))
        regular = _newton_step(face, n) != 0.0
        if not (regular or _shortest_step(face, n)):
            break
        length = 0.0
        for a in range(m):
            length = max(length, abs(face.matrix[a, m]))
        hurried = clamped >= HURRY_AFTER
        held = _advance(ode, face, x, reach * reach if hurried else reach, crossing)
        clamped = clamped + 1 + hurried if held else 0
        if regular and not held and _is_beside(face, x, known, LANDED * min(length, LANDING_STEP)):
            return FAILED
        if length < CONVERGED or STAGNANT > length >= previous:
            outcome = REGULAR if regular else SINGULAR
            if floor < LOWEST_FLOOR or _is_resolved(ode, face, x, floor):
                break
            floor, length, left = floor * FLOOR, math.inf, MAX_ITERATIONS
        previous = length
    return outcome


@helper
def is_singular(ode: CompiledOde, face: Face, x: Floats) -> bool:
    """Whether the Jacobian is singular within the root's own uncertainty.

    Leaves the direction in which the rates change least in column m + 1, with a largest entry of 1.
    """
    n, m, matrix = x.size, face.free.size, face.matrix
    for a in range(m):
        i = face.free[a]
        face.sizes[a] = abs(x[i]) if x[i] != 0.0 else SIZE_AT_ZERO * scale_of(ode, i)
    rates_and_jacobian(ode, x, face.linear)
    here = _unscaled_determinant(face, n)
    if here == 0.0:
        return True
    longest = 0.0
    for a in range(m):
        longest = max(longest, abs(matrix[a, m + 1]))
    for nudge in UNCERTAINTIES:
        copy_into(face.trial, x)
        for a in range(m):
            # A zero diagonal can leave no right side. Any direction then serves.
            direction = matrix[a, m + 1] / longest if longest > 0.0 else 1.0
            if x[face.free[a]] != 0.0 or abs(direction) > UNSETTLED:
                face.trial[face.free[a]] += nudge * direction * face.sizes[a]
        if not vanishes(ode, face, face.trial, ROUNDING):
            break
    else:
        return True
    rates_and_jacobian(ode, face.trial, face.linear)
    there = _unscaled_determinant(face, n)
    for a in range(m):
        matrix[a, m + 1] = (face.trial[face.free[a]] - x[face.free[a]]) / (nudge * face.sizes[a])
    return abs(there - here) > DETERMINANT_CHANGE * abs(here)


@helper
def _unscaled_determinant(face: Face, n: int) -> float:
    determinant = _newton_step(face, n)
    for a in range(face.free.size):
        determinant *= _largest_in_row(face, n, a)
    return determinant
