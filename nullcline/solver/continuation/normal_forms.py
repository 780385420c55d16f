"""The first Lyapunov coefficient of a Hopf point: negative if it is supercritical.

The formula is the invariant one in Y. A. Kuznetsov, Elements of Applied Bifurcation Theory.
Second and third derivatives are differences of the exact Jacobian.
"""

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.stability import Complexes

_STEP = 1e-3
# Below this fraction of its own terms the coefficient is lost in the differences' error.
_RESOLUTION = 1e-7


def hopf_mode(jacobian: Floats) -> tuple[float, Complexes, Complexes]:
    """The frequency, with the right and left eigenvectors, scaled so that left @ right = 1."""
    eigenvalues, vectors = np.linalg.eig(jacobian.astype(complex))
    off_axis = np.abs(eigenvalues.real) / (np.abs(eigenvalues) + 1e-300)
    k = int(np.where(eigenvalues.imag > 0, off_axis, np.inf).argmin())
    return float(eigenvalues[k].imag), vectors[:, k], np.linalg.pinv(vectors)[k]


def first_lyapunov(
    dynamics: Dynamics, present: Flags, state: Floats, names: tuple[str, ...], values: Floats
) -> float:
    """In coordinates scaled by the state, so only its sign has meaning. 0 if it is degenerate."""
    size = np.where(dynamics.factored, state, np.abs(state) + 0.1 * dynamics.scale)[present]

    def jacobians(offsets: Floats) -> Floats:
        states = np.tile(state, (len(offsets), 1))
        states[:, present] += offsets * size
        linear = dynamics.linearise(states, names, np.tile(values, (len(offsets), 1)))
        block = dynamics.jacobians(states, *linear)[:, present][:, :, present]
        return np.asarray(block * size / size[:, None])

    a = jacobians(np.zeros((1, size.size)))[0]
    frequency, q, p = hopf_mode(a)
    if not frequency > 0:
        return 0.0
    # Fourth-order differences along the real and imaginary parts of q.
    offsets = _STEP * np.array([-2.0, -1.0, 1.0, 2.0])[:, None]
    real, imaginary = jacobians(offsets * q.real) - a, jacobians(offsets * q.imag) - a
    b_q = np.tensordot(np.array([1, -8, 8, -1]) / (12 * _STEP), real + 1j * imaginary, 1)
    c_qq = np.tensordot(np.array([-1, 16, 16, -1]) / (12 * _STEP**2), real + imaginary, 1)
    try:
        mean_shift = np.linalg.solve(a, b_q @ q.conj())
        harmonic = np.linalg.solve(2j * frequency * np.eye(size.size) - a, b_q @ q)
    except np.linalg.LinAlgError:
        return 0.0
    terms = np.array([p @ c_qq @ q, -2 * p @ b_q @ mean_shift, p @ b_q.conj() @ harmonic])
    total = float(terms.sum().real)
    resolved = abs(total) > _RESOLUTION * max(np.abs(terms).max(), 0.1 * frequency)
    return total / (2 * frequency) if resolved else 0.0


def criticality(coefficient: float) -> str:
    if coefficient == 0:
        return "degenerate"
    return "supercritical" if coefficient < 0 else "subcritical"
