"""Equilibria on one face: their Jacobians, and the signs of their eigenvalues.

On an invariant face the Jacobian is block triangular, and an absent species' eigenvalue is its
per-capita rate (Hofbauer and Sigmund, Evolutionary Games and Population Dynamics, 1998). A real
part that is only rounding, or a Jacobian that is not finite, gives the sign 0: undecided.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nullcline.solver.kernels.base import CompiledOde, Flags, Floats, kernel

Complexes = NDArray[np.complex128]

# A real part counts as 0 below this fraction of its eigenvalue, or of the largest one.
CENTRE_TOLERANCE = 1e-9
ZERO_TOLERANCE = 1e-13
# A rate of invasion counts as 0 below this fraction of the residents' effects on it.
INVASION_TOLERANCE = 1e-12


@kernel
def face_jacobians(
    ode: CompiledOde,
    present: Flags,
    states: Floats,
    linear: Floats,
    jacobians: Floats,
    blocks: Floats,
) -> Floats:
    """Fill in each Jacobian and its block within the face, and return the rates of invasion.

    The block and those rates are 0 where any of them is not finite. A rate that is only rounding,
    as between equal competitors, is set to 0 in `linear` too.
    """
    n, inside = present.size, blocks.shape[1]
    invasions = np.empty((len(states), n - inside))
    for row in range(len(states)):
        defined = True
        for i in range(n):
            defined &= math.isfinite(linear[row, i])
            effects = 0.0
            for j in range(0 if present[i] else n):
                effects += abs(linear[row, n + i * n + j] * states[row, j])
            if abs(linear[row, i]) < INVASION_TOLERANCE * effects < math.inf:
                linear[row, i] = 0.0
            for j in range(n):
                entry = linear[row, n + i * n + j] * (states[row, i] if ode.factored[i] else 1.0)
                if i == j and ode.factored[i] and not present[i]:
                    entry += linear[row, i]
                jacobians[row, i, j] = entry
                defined &= math.isfinite(entry) or not (present[i] and present[j])
        a = 0
        for i in range(n):
            if not present[i]:
                invasions[row, i - a] = linear[row, i] if defined else 0.0
                continue
            b = 0
            for j in range(n):
                if present[j]:
                    blocks[row, a, b] = jacobians[row, i, j] if defined else 0.0
                    b += 1
            a += 1
    return invasions


@kernel
def sign_eigenvalues(eigenvalues: Complexes, inside: int, signs: Floats) -> bool:
    """Clear the real parts that are noise, and fill in the signs. Says if an invasion rate is 0."""
    undecided = False
    for row in range(len(eigenvalues)):
        largest = 0.0
        for i in range(eigenvalues.shape[1]):
            largest = max(largest, abs(eigenvalues[row, i]))
        for i in range(eigenvalues.shape[1]):
            value = eigenvalues[row, i]
            noise = max(CENTRE_TOLERANCE * abs(value), ZERO_TOLERANCE * largest)
            if abs(value.real) <= (noise if i < inside else min(noise, ZERO_TOLERANCE)):
                eigenvalues[row, i], signs[row, i] = complex(0.0, value.imag), 0.0
                undecided |= i >= inside
            else:
                signs[row, i] = math.copysign(1.0, value.real)
    return undecided
