"""Periodic orbits by orthogonal collocation, the method of AUTO, on a mesh that moves.

An orbit is a polynomial on each interval, and meets the equations at the Gauss points (de Boor and
Swartz, "Collocation at Gaussian points", SIAM J. Numer. Anal. 10, 1973). Newton's method solves for
it, with each interval's inner nodes condensed away. If its steps stop shrinking, it reports failure
and leaves the arrays in no useful state.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    ALIVE,
    LOG_LIMIT,
    CompiledOde,
    Flags,
    Floats,
    Indices,
    allocating_helper,
    call,
    difference_step,
    helper,
    kernel,
    parameter_at,
)
from nullcline.solver.kernels.linear import solve
from nullcline.solver.kernels.polynomials import DEGREE, SLOPES, VALUES
from nullcline.solver.kernels.retiming import (
    PERIOD_WEIGHT,
    Shape,
    as_move,
    inner,
    period_stretch,
    shape_of,
    shorten,
)

MAX_ITERATIONS = 10
# The length of Newton's last step, in the units of the nodes.
CONVERGED = 1e-7
# The next step can be predicted from the last two once they are this short, to within this margin.
_QUADRATIC, _MARGIN = 1e-2, 0.1
# A large node, as in a deep trough, may move by this share of itself for each unit.
_RELATIVE = 0.3
# Newton's method has failed after a step this long, or one that grows after so many iterations.
_WILD, _SETTLING_ITERATIONS = 3.0, 3
HOLD_NOTHING = -1
# Populations that feed one another fall together, and their ratios count at any depth. So they are
# followed nearly to the smallest double.
DEEPEST = 650.0


class Problem(NamedTuple):
    """Nodes hold log |x| for a logarithmic variable, and x over its scale for any other."""

    free: Indices
    logarithmic: Flags
    # None, one or two parameters. With two, the period is held and the second takes its place.
    slots: Indices
    axes: Floats


@helper
def _interval_rows(
    ode: CompiledOde,
    problem: Problem,
    nodes: Floats,
    start: int,
    duration: float,
    expected: float,
    block: Floats,
    work: Floats,
) -> None:
    """Linearise the equations of the interval from node `start` into `block`, from row k on.

    Rows 4 to 6 of `work` hold the parameters, the same nudged, and the nudges. Along the branch the
    interval is stretched by `expected`, beside the stretch that all have in common.
    """
    n, k, free, count = ode.scale.size, problem.free.size, problem.free, len(nodes)
    tail = (DEGREE + 2) * k
    state, linear, here, there, nudge = work[0, :n], work[1], work[4], work[5], work[6]
    for c in range(DEGREE):
        for a in range(k):
            value = 0.0
            for node in range(DEGREE + 1):
                value += VALUES[c, node] * nodes[(start + node) % count, a]
            least = -LOG_LIMIT if ode.factored[free[a]] else -DEEPEST
            bounded = min(max(value, least), LOG_LIMIT)
            state[free[a]] = (
                math.exp(bounded) * ode.args[ALIVE + free[a]]
                if problem.logarithmic[a]
                else value * ode.scale[free[a]]
            )
        for p in range(problem.slots.size):
            ode.args[problem.slots[p]] = there[p]
            call(ode.rates, (work[2 + p], 0.0, state, ode.args))
            ode.args[problem.slots[p]] = here[p]
        call(ode.linear, (linear, 0.0, state, ode.args))
        for a in range(k):
            i, row = free[a], k + c * k + a
            factor = duration if problem.logarithmic[a] else duration / ode.scale[i]
            if problem.logarithmic[a] and not ode.factored[i]:  # its logarithm moves at x' / x
                factor = duration / state[i]
                linear[n + i * n + i] -= linear[i] / state[i]
            slope = 0.0
            for b in range(k):
                stretch = state[free[b]] if problem.logarithmic[b] else ode.scale[free[b]]
                coupling = factor * linear[n + i * n + free[b]] * stretch
                block[row, tail - k + b] = 0.0
                for node in range(DEGREE + 1):
                    block[row, node * k + b] = -coupling * VALUES[c, node]
            for node in range(DEGREE + 1):
                block[row, node * k + a] += SLOPES[c, node]
                slope += SLOPES[c, node] * (nodes[(start + node) % count, a] - nodes[start, a])
            block[row, tail] = -factor * linear[i]
            block[row, tail + 1] = 0.0
            for p in range(problem.slots.size):
                block[row, tail + 1 - p] = -factor * (work[2 + p, i] - linear[i]) / nudge[p]
            block[row, tail + 2] = factor * linear[i] - slope
            block[row, tail + 3] = factor * linear[i] * expected


@helper
def condense(block: Floats, pivots: int, candidates: int) -> None:
    """Gaussian elimination of the first columns, pivoting among the first `candidates` rows.

    Most of the time is spent here. Unsigned indices need no test for wrapping, and so vectorise.
    """
    rows, columns = np.uint64(block.shape[0]), np.uint64(block.shape[1])
    one = np.uint64(1)
    for k in range(np.uint64(pivots)):
        best = k
        for i in range(k + one, np.uint64(candidates)):
            if abs(block[i, k]) > abs(block[best, k]):
                best = i
        if best != k:
            for j in range(k, columns):
                block[k, j], block[best, j] = block[best, j], block[k, j]
        inverse = 1.0 / block[k, k]
        for i in range(k + one, rows):
            factor = block[i, k] * inverse
            if factor != 0.0:
                for j in range(k + one, columns):
                    block[i, j] -= factor * block[k, j]


@allocating_helper
def _linear_solve(
    ode: CompiledOde,
    problem: Problem,
    nodes: Floats,
    durations: Floats,
    expected: Floats,
    work: Floats,
    conditions: Floats,
    out: Floats,
) -> bool:
    """Rows of `out` receive Newton's step with both `conditions` kept, and the branch's direction,
    along which the second grows by 1. Their columns are the nodes, the period and the parameter.

    Each interval's nodes are eliminated in turn, with pivoting, which leaves k equations between
    the first node and the next interval's. A block's columns are the interval's nodes, the first
    node, the period, the parameter and two right-hand sides.
    """
    k, intervals = problem.free.size, durations.size
    own, tail = DEGREE * k, (DEGREE + 2) * k
    first, rows, columns = tail - k, own + k + 2, tail + 4
    blocks, final, known = (
        np.empty((intervals, rows, columns)),
        np.empty((k + 2, k + 4)),
        np.empty(tail + 2),
    )
    for interval in range(intervals):
        block = blocks[interval]
        start, duration = interval * DEGREE, durations[interval]
        _interval_rows(ode, problem, nodes, start, duration, expected[interval], block, work)
        for r in range(k + 2):
            row = r if r < k else own + r
            for j in range(columns):
                carried = interval > 0 and (j < k or j >= first)
                source = own + j if j < k else j
                block[row, j] = blocks[interval - 1, own + r, source] if carried else 0.0
            if r >= k:
                for j in range(own):
                    block[row, j] += conditions[r - k, interval * own + j]
            if interval == 0 and r < k:
                block[row, r], block[row, first + r] = 1.0, -1.0
            elif interval == 0:
                block[row, tail] = conditions[r - k, -2]
                block[row, tail + 1] = conditions[r - k, -1]
                block[row, tail + 3] = r - k
        condense(block, own, own + k)
    for r in range(k + 2):
        for j in range(k + 4):
            final[r, j] = blocks[intervals - 1, own + r, first + j]
        for j in range(k):
            final[r, j] += blocks[intervals - 1, own + r, own + j]
    if solve(final, k + 2, 2) == 0.0:
        return False
    for side in range(2):
        for j in range(k + 2):
            known[first + j] = final[j, k + 2 + side]
        for j in range(k):
            known[j] = known[first + j]
        out[side, -2], out[side, -1] = known[tail], known[tail + 1]
        for interval in range(intervals - 1, -1, -1):
            for j in range(k):
                known[own + j] = known[j]
            for r in range(own - 1, -1, -1):
                total = blocks[interval, r, tail + 2 + side]
                for j in range(r + 1, tail + 2):
                    total -= blocks[interval, r, j] * known[j]
                out[side, interval * own + r] = known[r] = total / blocks[interval, r, r]
    return True


@helper
def _expect_stretches(
    shape: Shape, guide: Floats, condition: Floats, paired: bool, out: Floats
) -> None:
    """The uneven part of the guide's stretches, for a guide so long that the condition is 1.

    Left to the linear solve, they would come out as huge shifts of the spikes at fixed times, and
    the error of turning those back into stretches would swamp the direction of the branch.
    """
    size, common = shape.weights.size, period_stretch(shape, guide)
    length = condition[-1] * guide[-2] + condition[-2] * (guide[-1] if paired else common)
    for j in range(size):
        length += condition[j] * guide[j]
    for j in range(out.size):
        out[j] = (guide[size + j] - common) / length if length != 0.0 else 0.0


@kernel
def correct_orbit(
    ode: CompiledOde,
    problem: Problem,
    nodes: Floats,
    durations: Floats,
    fractions: Floats,
    heading: Floats,
    hold: int,
) -> tuple[int, float]:
    """Solve in place, holding one fraction or else moving at right angles to the branch.

    `heading` is a move along the branch, and is replaced by the new one, of unit length.
    Returns the iterations (0 on failure) and the cosine of the angle between the two headings.
    """
    n, (count, k), paired = ode.scale.size, nodes.shape, problem.slots.size == 2
    work = np.zeros((7, n + n * n))
    conditions, solved = np.zeros((2, count * k + 2)), np.empty((2, count * k + 2))
    moves = np.empty((2, heading.size))
    step, tangent = moves[0], moves[1]
    previous, expected = math.inf, np.empty(durations.size)
    for iteration in range(1, MAX_ITERATIONS + 1):
        for p in range(problem.slots.size):
            axis = problem.axes[p]
            work[6, p] = difference_step(axis, fractions[p])
            work[4, p], work[5, p] = (
                parameter_at(axis, fractions[p]),
                parameter_at(axis, fractions[p] + work[6, p]),
            )
            ode.args[problem.slots[p]] = work[4, p]
        shape = shape_of(nodes, durations, problem.logarithmic)
        guide = heading if iteration == 1 else tangent
        for row in range(count):
            for a in range(k):
                conditions[0, row * k + a] = shape.weights[row, a] * shape.velocities[row, a]
                if hold == HOLD_NOTHING:
                    conditions[1, row * k + a] = shape.weights[row, a] * guide[row * k + a]
        if hold == HOLD_NOTHING:
            conditions[1, -1] = guide[-2]
            conditions[1, -2] = (
                guide[-1] if paired else PERIOD_WEIGHT**2 * period_stretch(shape, guide)
            )
        else:
            conditions[1, -1 - hold] = 1.0
        _expect_stretches(shape, guide, conditions[1], paired, expected)
        if not _linear_solve(ode, problem, nodes, durations, expected, work, conditions, solved):
            return 0, 0.0
        as_move(shape, solved[0], 0.0 if paired else solved[0, -2], step)
        for j in range(durations.size):
            tangent[count * k + j] = expected[j] + (0.0 if paired else solved[1, -2])
        shorten(shape, solved[1], tangent)
        for side in range(2):
            moves[side, -2], moves[side, -1] = solved[side, -1], solved[side, -2] if paired else 0.0
        scale = math.copysign(
            math.sqrt(inner(shape, tangent, tangent)), inner(shape, tangent, heading)
        )
        along = inner(shape, step, tangent) / scale if hold == HOLD_NOTHING else 0.0
        length = 0.0
        for j in range(step.size):
            tangent[j] /= scale
            step[j] -= along * tangent[j]
            if not math.isfinite(step[j]):
                return 0, 0.0
            if j < count * k:
                length = max(length, abs(step[j]) / (1.0 + _RELATIVE * abs(nodes[j // k, j % k])))
                nodes[j // k, j % k] += step[j]
            else:
                length = max(length, abs(step[j]))
        alignment = inner(shape, tangent, heading) / math.sqrt(inner(shape, heading, heading))
        for j in range(durations.size):
            stretch = step[count * k + j]
            durations[j] *= 1.0 + stretch if stretch > 0.0 else 1.0 / (1.0 - stretch)
        fractions[0] += step[-2]
        fractions[1] += step[-1]
        if length < CONVERGED or length * length < _MARGIN * CONVERGED * min(previous, _QUADRATIC):
            for j in range(heading.size):
                heading[j] = tangent[j]
            return iteration, alignment
        if length > _WILD or (iteration > _SETTLING_ITERATIONS and length > previous):
            return 0, 0.0
        previous = length
    return 0, 0.0
