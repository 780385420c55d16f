"""Newton's method from many starts, on every face of the non-negative orthant.

A face is a set of factored populations that are absent. The others' rates must vanish.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, Indices, call, halton, helper, kernel
from nullcline.solver.kernels.evaluation import rates_and_jacobian
from nullcline.solver.kernels.linear import solve

MAX_ITERATIONS = 90
CONVERGED = 1e-11
# A double root is only determined to the square root of the rounding error.
STAGNANT = 1e-7
SAME_ROOT = 5e-7
MAX_PER_FACE = 40
# An iterate may shrink or grow tenfold per step, and gives up after so many such steps in a row.
MAX_CLAMPED_STEPS = 13
# A variable that can be 0 is measured against this fraction of its scale.
FLOOR = 1e-4
# Past the midpoint between two roots of a fold, Newton's method finds the other one.
PARTNER_OFFSETS = (1e-3, -1e-3, 0.04, -0.04, 0.6, -0.6)


@helper
def _is_positive(ode: CompiledOde, i: int) -> bool:
    return bool(ode.factored[i] and ode.population[i])


@helper
def _size(ode: CompiledOde, x: Floats, i: int) -> float:
    return x[i] if _is_positive(ode, i) else abs(x[i]) + FLOOR * ode.scale[i]


@helper
def _relative_step(
    ode: CompiledOde, x: Floats, free: Indices, m: int, linear: Floats, matrix: Floats
) -> bool:
    """Leave Newton's step in column m, and a direction near the null space in column m + 1."""
    n = x.size
    for a in range(m):
        for b in range(m):
            matrix[a, b] = linear[n + free[a] * n + free[b]] * _size(ode, x, free[b])
        matrix[a, m] = -linear[free[a]]
        matrix[a, m + 1] = (1.0 + 0.618 * a) * (abs(matrix[a, a]) + abs(matrix[a, (a + 1) % m]))
    if abs(solve(matrix, m, 2)) > 1e-30:
        return True
    # Singular: take the shortest step, which reaches a line of equilibria if there is one.
    for a in range(m):
        for b in range(m + 2):
            matrix[a, b] = 1e-9 if a == b else 0.0
    for i in range(m):
        row, norm = n + free[i] * n, 0.0
        for a in range(m):
            norm += (linear[row + free[a]] * _size(ode, x, free[a])) ** 2
        if not norm > 0.0:
            if linear[free[i]] != 0.0:
                return False
            continue
        for a in range(m):
            entry = linear[row + free[a]] * _size(ode, x, free[a]) / norm
            for b in range(m):
                matrix[a, b] += entry * linear[row + free[b]] * _size(ode, x, free[b])
            matrix[a, m] -= entry * linear[free[i]]
    return solve(matrix, m, 2) != 0.0


@helper
def _is_root(ode: CompiledOde, x: Floats, free: Indices, m: int, work: Floats) -> bool:
    """A short step is no proof beside an infinite slope: each rate must be 0 to within a nudge."""
    for a in range(m):
        call(ode.rates, (work, 0.0, x, ode.args))
        value, change = work[free[a]], 0.0
        for b in range(m):
            kept = x[free[b]]
            x[free[b]] += 1e-6 * _size(ode, x, free[b])
            call(ode.rates, (work, 0.0, x, ode.args))
            x[free[b]] = kept
            change = max(change, abs(work[free[a]] - value))
        if not abs(value) <= 2.0 * change:
            return False
    return True


@helper
def _distance(ode: CompiledOde, x: Floats, roots: Floats, row: int) -> float:
    distance = 0.0
    for i in range(x.size):
        if x[i] != roots[row, i]:
            distance = max(distance, abs(x[i] - roots[row, i]) / _size(ode, x, i))
    return distance


@helper
def _newton(
    ode: CompiledOde, x: Floats, free: Indices, m: int, reach: float, linear: Floats, matrix: Floats
) -> bool:
    clamped, previous = 0, math.inf
    for _ in range(MAX_ITERATIONS):
        rates_and_jacobian(ode, x, linear)
        if not _relative_step(ode, x, free, m, linear, matrix):
            return False
        length, held = 0.0, False
        for a in range(m):
            i, step = free[a], matrix[a, m]
            length = max(length, abs(step))
            if _is_positive(ode, i):
                ratio = min(max(1.0 + step, 1.0 / reach), reach)
                held |= ratio != 1.0 + step
                x[i] *= ratio
            else:
                limit = reach * (abs(x[i]) + ode.scale[i])
                x[i] += min(max(step * _size(ode, x, i), -limit), limit)
                if ode.population[i] and x[i] < 0.0:
                    x[i], held = 0.0, True
        if length < CONVERGED or STAGNANT > length >= previous:
            return _is_root(ode, x, free, m, linear)
        clamped, previous = clamped + 1 if held else 0, length
        if clamped > MAX_CLAMPED_STEPS:
            return False
    return False


@helper
def _spread_start(ode: CompiledOde, x: Floats, free: Indices, m: int, attempt: int) -> None:
    """Two starts in three lie within the sliders' ranges; the third spans ten decades."""
    for a in range(m):
        i = free[a]
        fraction = halton(attempt // 3 + 1 if attempt % 3 == 2 else attempt - attempt // 3 + 1, a)
        if attempt == 1 and not ode.factored[i]:
            x[i] = 0.0  # where many models rest, and far from where Newton's method would look
        elif not ode.population[i]:
            signed = 2.0 * fraction - 0.98
            wide = math.copysign(10.0 ** (5.0 * abs(signed) - 2.5), signed)
            x[i] = (
                wide if attempt % 3 == 2 else 1.5 * signed * (abs(signed) if attempt % 2 else 1.0)
            )
        else:
            x[i] = (
                10.0 ** (10.0 * fraction - 6.0) if attempt % 3 == 2 else 1.2 * fraction * fraction
            )
        x[i] *= ode.scale[i]


@kernel
def find_roots(ode: CompiledOde, attempts: int, hints: Floats, roots: Floats) -> int:
    """Fill `roots` and return how many there are. Rows of `hints` are tried on their own faces."""
    n = ode.scale.size
    x, free = np.empty(n), np.empty(n, np.int64)
    linear, matrix = np.empty(n + n * n), np.empty((n, n + 2))
    soft = np.empty((MAX_PER_FACE, n))
    count = 0
    for absent in range(1 << n):
        # For a literal 0, Numba would compile Newton's method twice.
        m, possible = int(np.int64(0)), True
        for i in range(n):
            if absent >> i & 1:
                possible &= ode.factored[i]
            else:
                free[m] = i
                m += 1
        if not possible:
            continue
        first = count
        spread = len(hints) + (max(attempts * m, 1) if m else 1)
        attempt = -1
        while count - first < MAX_PER_FACE and count < len(roots):
            attempt += 1
            for i in range(n):
                x[i] = 0.0
            if attempt < len(hints):
                fits = True
                for i in range(n):
                    x[i] = hints[attempt, i]
                    fits &= not math.isnan(x[i])
                    fits &= not ode.factored[i] or (x[i] == 0.0) == (absent >> i & 1 == 1)
                if not fits:
                    continue
            elif attempt < spread:
                _spread_start(ode, x, free, m, attempt - len(hints))
            else:
                known, offset = divmod(attempt - spread, len(PARTNER_OFFSETS))
                if first + known >= count or m == 0:
                    break
                for a in range(m):
                    x[free[a]] = roots[first + known, free[a]]
                    size = x[free[a]]
                    if not _is_positive(ode, free[a]):
                        size = abs(size) + 0.1 * ode.scale[free[a]]
                    x[free[a]] += PARTNER_OFFSETS[offset] * soft[known, a] * size
            reach = 10.0 if attempt % 2 == 0 else 2.5
            if m > 0 and not _newton(ode, x, free, m, reach, linear, matrix):
                continue
            new = True
            for a in range(m):
                # Such a root belongs to a smaller face.
                i = free[a]
                new &= (
                    ode.population[i] or not ode.factored[i] or abs(x[i]) > SAME_ROOT * ode.scale[i]
                )
            for row in range(first, count):
                new &= _distance(ode, x, roots, row) > SAME_ROOT
            if new:
                longest = 1e-300
                for a in range(m):
                    longest = max(longest, abs(matrix[a, m + 1]))
                for a in range(m):
                    soft[count - first, a] = matrix[a, m + 1] / longest
                for i in range(n):
                    negligible = not ode.factored[i] and abs(x[i]) < 1e-14 * ode.scale[i]
                    roots[count, i] = 0.0 if negligible else x[i]
                count += 1
    return count


@kernel
def find_roots_in_rows(
    ode: CompiledOde, slots: Indices, values: Floats, attempts: int, hints: Floats, roots: Floats
) -> None:
    """`find_roots` at each row of parameter values. `hints` and `roots` are padded with NaN."""
    for row in range(len(values)):
        for k in range(slots.size):
            ode.args[slots[k]] = values[row, k]
        find_roots(ode, attempts, hints[row], roots[row])
