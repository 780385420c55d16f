"""Periodic orbits by orthogonal collocation, the method of AUTO.

An orbit is a polynomial of degree 4 on each interval of a mesh over one period, and meets the
equations at the Gauss points. The unknowns are its values at equally spaced nodes, the logarithm
of the period, and the parameter's share of its range. Two linear conditions close the system.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    LOG_LIMIT,
    Field,
    Floats,
    Indices,
    axis_nudge,
    axis_value,
    call,
    helper,
    kernel,
)
from nullcline.solver.kernels.linear import eliminate, solve

DEGREE = 4
MAX_ITERATIONS = 9
CONVERGED = 1e-7

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE)
GAUSS, WEIGHTS = (_GAUSS + 1) / 2, _WEIGHTS / 2
# From the values at an interval's nodes to the coefficients of 1, s, s^2, ...
TO_POWERS = np.linalg.inv(np.vander(np.linspace(0, 1, DEGREE + 1), increasing=True))
VALUES = np.vander(GAUSS, DEGREE + 1, increasing=True) @ TO_POWERS
SLOPES = (np.vander(GAUSS, DEGREE, increasing=True) * np.arange(1, DEGREE + 1)) @ TO_POWERS[1:]


class Problem(NamedTuple):
    """Nodes hold log x for a factored population, and x over its scale for any other variable."""

    free: Indices
    # None, one or two parameters. With two, the second takes the place of the period, which is set.
    slots: Indices
    axes: Floats
    period: float
    widths: Floats


@helper
def _gauss_point(
    field: Field, problem: Problem, unknowns: Floats, interval: int, c: int, state: Floats
) -> None:
    k, nodes = problem.free.size, problem.widths.size * DEGREE
    for a in range(k):
        value, i = 0.0, problem.free[a]
        for node in range(DEGREE + 1):
            value += VALUES[c, node] * unknowns[(interval * DEGREE + node) % nodes * k + a]
        if field.factored[i]:
            state[i] = math.exp(min(max(value, -LOG_LIMIT), LOG_LIMIT))
        else:
            state[i] = value * field.scale[i]


@helper
def _interval_rows(
    field: Field, problem: Problem, unknowns: Floats, interval: int, block: Floats, work: Floats
) -> None:
    """Linearise one interval's equations into `block`, from row k on.

    Rows 4 to 6 of `work` hold the parameters, the same nudged, and the nudges.
    """
    n, k, free = field.scale.size, problem.free.size, problem.free
    nodes, tail = problem.widths.size * DEGREE, (DEGREE + 2) * k
    state, linear, varied = work[0, :n], work[1], problem.slots.size
    period = problem.period if varied == 2 else math.exp(unknowns[-2])
    duration = problem.widths[interval] * period
    here, there, nudge = work[4], work[5], work[6]
    for c in range(DEGREE):
        _gauss_point(field, problem, unknowns, interval, c, state)
        for p in range(varied):
            field.args[problem.slots[p]] = there[p]
            call(field.rates, (work[2 + p], 0.0, state, field.args))
            field.args[problem.slots[p]] = here[p]
        call(field.linear, (linear, 0.0, state, field.args))
        for a in range(k):
            i, row = free[a], k + c * k + a
            factor = duration if field.factored[i] else duration / field.scale[i]
            slope = 0.0
            for b in range(k):
                stretch = state[free[b]] if field.factored[free[b]] else field.scale[free[b]]
                coupling = factor * linear[n + i * n + free[b]] * stretch
                for node in range(DEGREE + 1):
                    block[row, node * k + b] = -coupling * VALUES[c, node]
            for node in range(DEGREE + 1):
                block[row, node * k + a] += SLOPES[c, node]
                slope += SLOPES[c, node] * unknowns[(interval * DEGREE + node) % nodes * k + a]
            for b in range(k):
                block[row, tail - k + b] = 0.0
            block[row, tail] = -factor * linear[i]
            block[row, tail + 1] = 0.0
            for p in range(varied):
                block[row, tail + 1 - p] = -factor * (work[2 + p, i] - linear[i]) / nudge[p]
            block[row, tail + 2] = factor * linear[i] - slope
            block[row, tail + 3] = 0.0


@kernel
def newton(
    field: Field, problem: Problem, unknowns: Floats, conditions: Floats, tangent: Floats
) -> int:
    """Solve in place, keeping `conditions @ unknowns` as it is. Returns the iterations, or 0.

    `tangent` receives the direction of the branch along which the second condition grows by 1.

    Each interval's nodes are eliminated in turn, with pivoting, which leaves k equations between
    the first node and the next interval's. A block's columns are the interval's nodes, the first
    node, the period, the parameter and two right-hand sides.
    """
    n, k, intervals = field.scale.size, problem.free.size, problem.widths.size
    inner, tail = DEGREE * k, (DEGREE + 2) * k
    first, rows, columns = tail - k, inner + k + 2, tail + 4
    blocks = np.empty((intervals, rows, columns))
    work, final = np.zeros((7, n + n * n)), np.empty((k + 2, k + 4))
    known, change = np.empty(tail + 2), np.empty(unknowns.size)
    previous = math.inf
    for iteration in range(1, MAX_ITERATIONS + 1):
        for p in range(problem.slots.size):
            axis, share = problem.axes[p], unknowns[-1 - p]
            work[6, p] = axis_nudge(axis, share)
            work[4, p], work[5, p] = axis_value(axis, share), axis_value(axis, share + work[6, p])
            field.args[problem.slots[p]] = work[4, p]
        for interval in range(intervals):
            block = blocks[interval]
            _interval_rows(field, problem, unknowns, interval, block, work)
            for r in range(k + 2):
                row = r if r < k else inner + r
                for j in range(columns):
                    carried = interval > 0 and (j < k or j >= first)
                    source = inner + j if j < k else j
                    block[row, j] = blocks[interval - 1, inner + r, source] if carried else 0.0
                if r >= k:
                    for j in range(inner):
                        block[row, j] += conditions[r - k, interval * inner + j]
                if interval == 0 and r < k:
                    block[row, r], block[row, first + r] = 1.0, -1.0
                elif interval == 0:
                    block[row, tail] = conditions[r - k, -2]
                    block[row, tail + 1] = conditions[r - k, -1]
                    block[row, tail + 3] = r - k
            eliminate(block, inner, inner + k, rows, columns)
        for r in range(k + 2):
            for j in range(k + 4):
                final[r, j] = blocks[intervals - 1, inner + r, first + j]
            for j in range(k):
                final[r, j] += blocks[intervals - 1, inner + r, inner + j]
        if solve(final, k + 2, 2) == 0.0:
            return 0

        for side in range(2):
            out = tangent if side else change
            for j in range(k + 2):
                known[first + j] = final[j, k + 2 + side]
            for j in range(k):
                known[j] = known[first + j]
            out[-2], out[-1] = known[tail], known[tail + 1]
            for interval in range(intervals - 1, -1, -1):
                for j in range(k):
                    known[inner + j] = known[j]
                for r in range(inner - 1, -1, -1):
                    total = blocks[interval, r, tail + 2 + side]
                    for j in range(r + 1, tail + 2):
                        total -= blocks[interval, r, j] * known[j]
                    out[interval * inner + r] = known[r] = total / blocks[interval, r, r]
        length = 0.0
        for j in range(unknowns.size):
            if not math.isfinite(change[j]):
                return 0
            length = max(length, abs(change[j]) / (1.0 + 0.1 * abs(unknowns[j])))
            unknowns[j] += change[j]
        if length < CONVERGED or length * length < 0.1 * CONVERGED * min(previous, 1e-2):
            return iteration
        if length > 3.0 or (iteration > 2 and length > previous):
            return 0
        previous = length
    return 0


@kernel
def resample(mesh: Floats, nodes: Floats, times: Floats) -> Floats:
    """An orbit's values at ascending times within one period."""
    out = np.zeros((times.size, nodes.shape[1]))
    interval = 0
    for row in range(times.size):
        while interval < mesh.size - 2 and mesh[interval + 1] <= times[row]:
            interval += 1
        s = (times[row] - mesh[interval]) / (mesh[interval + 1] - mesh[interval])
        for node in range(DEGREE + 1):
            weight = 0.0
            for power in range(DEGREE, -1, -1):
                weight = weight * s + TO_POWERS[power, node]
            for a in range(nodes.shape[1]):
                out[row, a] += weight * nodes[(interval * DEGREE + node) % len(nodes), a]
    return out


@kernel
def extremes(nodes: Floats) -> Floats:
    """The least and the greatest value of each variable, between the nodes too."""
    count, k = nodes.shape
    out, powers = np.empty((2, k)), np.empty(DEGREE + 1)
    for side in range(2):
        sign = 2.0 * side - 1.0
        for a in range(k):
            best = 0
            for row in range(count):
                if sign * nodes[row, a] > sign * nodes[best, a]:
                    best = row
            top = sign * nodes[best, a]
            for interval in (best // DEGREE, (best - 1) % count // DEGREE):
                for power in range(DEGREE + 1):
                    powers[power] = 0.0
                    for node in range(DEGREE + 1):
                        value = nodes[(interval * DEGREE + node) % count, a]
                        powers[power] += sign * TO_POWERS[power, node] * value
                for sample in range(129):
                    value = 0.0
                    for power in range(DEGREE, -1, -1):
                        value = value * sample / 128 + powers[power]
                    top = max(top, value)
            out[side, a] = sign * top
    return out
