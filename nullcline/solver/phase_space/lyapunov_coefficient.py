"""The first Lyapunov coefficient of a pair of eigenvalues on the imaginary axis, with its error.

The formula is the invariant one in Y. A. Kuznetsov, Elements of Applied Bifurcation Theory,
section 5.4. Second and third derivatives are differences of the exact Jacobian. The error adds
what doubling their step changes, their rounding, and the pair's distance from the axis. Where
another eigenvalue is on the axis too there is no such coefficient, and it is NaN.
"""

import math

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.stability import Complexes, sizes_of

# Steps of the differences, as fractions of the state's size. The first balances truncation and
# rounding; the others are tried if it resolves nothing, since the size is only a guess.
STEPS = (1e-3, 1e-5, 5e-2, 1e2)
# The rounding of a Jacobian's entries, with a margin for the weights of the differences.
ROUNDING = 1e-14
# The margin on the parts of the error that are estimates.
MARGIN = 10.0
# An eigenvalue below this fraction of the frequency cannot be told from 0 at a located point.
ON_AXIS = 1e-8

# Fourth-order central differences, with the step (first row) and with twice the step.
_OFFSETS = np.array([-4.0, -2.0, -1.0, 1.0, 2.0, 4.0])
_FIRST = np.array([[0, 1, -8, 8, -1, 0], [1, -8, 0, 0, 8, -1]]) / [[12], [24]]
_SECOND = np.array([[0, -1, 16, 16, -1, 0], [-1, 16, 0, 0, 16, -1]]) / [[12], [48]]


def hopf_mode(jacobian: Floats) -> tuple[float, Complexes, Complexes]:
    """The frequency, with the right and left eigenvectors, scaled so that left @ right = 1."""
    eigenvalues, vectors = np.linalg.eig(jacobian.astype(complex))
    k = _critical(eigenvalues)
    return float(eigenvalues[k].imag), vectors[:, k], np.linalg.pinv(vectors)[k]


def _critical(eigenvalues: Complexes) -> int:
    turning = eigenvalues.imag > 0
    slopes = np.abs(eigenvalues.real) / np.where(turning, eigenvalues.imag, 1.0)
    return int(np.where(turning, slopes, np.inf).argmin())


def lyapunov_coefficient(
    dynamics: Dynamics, present: Flags, state: Floats, names: tuple[str, ...], values: Floats
) -> tuple[float, float]:
    """It and its error, in coordinates scaled by the state, so only its sign has meaning."""
    size = sizes_of(dynamics, state)[present]

    def jacobians(offsets: Floats) -> Floats:
        states = np.tile(state, (len(offsets), 1))
        states[:, present] += offsets * size
        linear = dynamics.linearise(states, names, np.tile(values, (len(offsets), 1)))
        block = dynamics.jacobians(states, *linear)[:, present][:, :, present]
        return np.asarray(block * size / size[:, None])

    with np.errstate(all="ignore"):
        a = jacobians(np.zeros((1, size.size)))[0]
        try:
            eigenvalues, vectors = np.linalg.eig(a.astype(complex))
            k = _critical(eigenvalues)
            frequency, q, p = eigenvalues[k].imag, vectors[:, k], np.linalg.pinv(vectors)[k]
            on_axis = np.abs(eigenvalues.real) <= abs(eigenvalues[k].real) + ON_AXIS * frequency
            if not frequency > 0 or on_axis.sum() > 2:
                return math.nan, math.inf
            inverse, resolvent = np.linalg.inv([a, 2j * frequency * np.eye(size.size) - a])
        except np.linalg.LinAlgError:
            return math.nan, math.inf
        estimates = []
        for step in STEPS:
            offsets = step * _OFFSETS[:, None] * np.array([q.real, q.imag])[:, None]
            changes = jacobians(offsets.reshape(-1, size.size)) - a
            real, imaginary = changes.reshape(2, _OFFSETS.size, -1)
            b_q = (_FIRST @ (real + 1j * imaginary) / step).reshape(2, *a.shape)
            c_qq = (_SECOND @ (real + imaginary) / step**2).reshape(2, *a.shape)
            mean_shift, harmonic = b_q @ q.conj() @ inverse.T, b_q @ q @ resolvent.T
            terms = np.array(
                [
                    p @ c_qq @ q,
                    -2 * (p @ b_q * mean_shift).sum(axis=1),
                    (p @ b_q.conj() * harmonic).sum(axis=1),
                ]
            )
            fine, coarse = terms.sum(axis=0).real
            bulk = np.abs(terms[:, 0]).sum()
            error = MARGIN * (abs(fine - coarse) + bulk * abs(eigenvalues[k].real) / frequency)
            entries = np.abs(a) + np.abs(changes).max(axis=0)
            error += ROUNDING * (np.abs(p) @ entries @ np.abs(q) / step**2 + bulk / step + bulk)
            estimates.append((float(fine / (2 * frequency)), float(error / (2 * frequency))))
            # A long step may see what lies far away, and must agree with the first.
            hidden = step < STEPS[0] or abs(estimates[-1][0]) <= MARGIN * estimates[0][1]
            if abs(fine) > error and (step == STEPS[0] or hidden):
                return estimates[-1]
    return estimates[0]
