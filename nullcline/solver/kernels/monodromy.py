"""How a small disturbance is carried round a periodic orbit.

The variational equation is solved by the orbit's own collocation scheme, as in AUTO (Doedel, Keller
and Kernévez, Int. J. Bifurcation and Chaos 1, 1991). A singular interval gives values that are not
finite, which the caller must expect.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, kernel
from nullcline.solver.kernels.collocation import Problem, condense
from nullcline.solver.kernels.polynomials import DEGREE, SLOPES, VALUES


@kernel
def in_node_units(
    ode: CompiledOde, problem: Problem, units: Floats, states: Floats, linear: Floats
) -> tuple[Floats, Floats]:
    """The nodes' velocities and Jacobians, from rows of the rates and their derivatives."""
    n, k, free = ode.scale.size, problem.free.size, problem.free
    velocities, jacobians = np.empty((len(states), k)), np.empty((len(states), k, k))
    stretch = np.empty(k)
    for row in range(len(states)):
        for a in range(k):
            stretch[a] = states[row, free[a]] if problem.logarithmic[a] else units[a]
        for a in range(k):
            i = free[a]
            shrink = 1.0 if ode.factored[i] else stretch[a]
            velocities[row, a] = linear[row, i] / shrink
            for b in range(k):
                jacobians[row, a, b] = linear[row, n + i * n + free[b]] * stretch[b] / shrink
            if problem.logarithmic[a] and not ode.factored[i]:  # its logarithm moves at x' / x
                jacobians[row, a, a] -= velocities[row, a]
    return velocities, jacobians


@kernel
def interval_responses(jacobians: Floats, durations: Floats) -> Floats:
    """Per interval: how its later nodes change with its first, from the Gauss points' Jacobians."""
    k = jacobians.shape[1]
    own = DEGREE * k
    responses, block = np.empty((durations.size, own, k)), np.empty((own, own + k))
    for interval in range(durations.size):
        for c in range(DEGREE):
            for a in range(k):
                for b in range(k):
                    coupling = durations[interval] * jacobians[interval * DEGREE + c, a, b]
                    for node in range(DEGREE + 1):
                        entry = SLOPES[c, node] * (a == b) - coupling * VALUES[c, node]
                        block[c * k + a, (node - 1) * k + b if node else own + b] = entry
        condense(block, own, own)
        for b in range(k):
            for r in range(own - 1, -1, -1):
                total = -block[r, own + b]
                for j in range(r + 1, own):
                    total -= block[r, j] * responses[interval, j, b]
                responses[interval, r, b] = total / block[r, r]
    return responses


@kernel
def product(transfers: Floats) -> tuple[Floats, float]:
    """Of matrices applied in turn, scaled so that it cannot overflow; and the log of its size."""
    k, log_size = transfers.shape[1], 0.0
    total, later = np.empty((k, k)), np.empty((k, k))
    for a in range(k):
        for b in range(k):
            total[a, b] = a == b
    for transfer in transfers:
        size = 0.0
        for a in range(k):
            for b in range(k):
                later[a, b] = 0.0
                for c in range(k):
                    later[a, b] += transfer[a, c] * total[c, b]
                size = max(size, abs(later[a, b]))
        size = size if size > 0.0 else 1.0
        log_size += math.log(size)
        for a in range(k):
            for b in range(k):
                total[a, b] = later[a, b] / size
    return total, log_size
