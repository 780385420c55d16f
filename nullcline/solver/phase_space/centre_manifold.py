"""Stability where the linearisation cannot decide: one zero eigenvalue, or one imaginary pair.

The flow on the centre manifold decides (Carr, Applications of Centre Manifold Theory, 1981). For a
zero eigenvalue its direction is read from the Lyapunov-Schmidt reduction, which has the same sign
(Golubitsky and Schaeffer, Singularities and Groups in Bifurcation Theory I, ch. I.4). For a pair
it is the drift of the return map in a plane, and otherwise the first Lyapunov coefficient.

With more eigenvalues on the axis, or a result below its error, the sign stays 0: undecided.
"""

from itertools import product

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.focus import focus_sign
from nullcline.solver.phase_space.lyapunov_coefficient import lyapunov_coefficient
from nullcline.solver.phase_space.projection import at_rest, project, residuals
from nullcline.solver.phase_space.stability import Spectra, sizes_of

# Distances along the centre manifold, as fractions of the state's size. The nearest at which the
# rate is above rounding decides. Rounding displaces a triple root by a hundredth of the first.
PROBES = np.array([1e-3, 1e-2, 1e-1])
# A reduced rate counts if it is above this fraction of its terms.
RESOLVED = 1e-12
# An equilibrium is not isolated if there are others at both of these distances, in one direction.
NEIGHBOURS = np.array([1e-3, 3e-2])
# A neighbour may lie so many times further away in the other variables.
NEIGHBOUR_REACH = 10.0


def decided_signs(dynamics: Dynamics, at: Spectra, names: tuple[str, ...] = ()) -> Floats:
    """The signs of `at`, with each 0 replaced where the nonlinear terms decide stability.

    Many undecided rows are a family, such as the centres of Lotka and Volterra. If its first,
    middle and last rows stay undecided, the rest are not tried.
    """
    signs = at.signs.copy()
    rows = np.flatnonzero(signs.max(axis=1) == 0).tolist()
    samples = {rows[0], rows[len(rows) // 2], rows[-1]} if rows else set()
    for group in (samples, set(rows) - samples):
        for row in group:
            signs[row, signs[row] == 0] = _sign(dynamics, at, row, names)
        if (signs == at.signs).all():
            break
    return signs


def _sign(dynamics: Dynamics, at: Spectra, row: int, names: tuple[str, ...]) -> float:
    state, critical = at.states[row], at.eigenvalues[row, at.signs[row] == 0]
    if not np.isfinite(at.jacobians[row]).all():
        return 0.0
    if at.values is not None:
        values = dict(zip(names, at.values[row].tolist(), strict=True))
        dynamics = Dynamics(dynamics.system.with_values(values))
    if critical.size == 1:
        return _reduced_sign(dynamics, at.present, state, at.jacobians[row])
    if critical.size > 2 or not critical.imag.all():
        return 0.0
    if (free := np.flatnonzero(at.present)).size == 2:
        return focus_sign(dynamics.ode, free, state, sizes_of(dynamics, state)[free])
    coefficient, error = lyapunov_coefficient(dynamics, at.present, state, (), np.empty(0))
    return float(np.sign(coefficient)) if abs(coefficient) > error else 0.0


def _reduced_sign(dynamics: Dynamics, present: Flags, state: Floats, jacobian: Floats) -> float:
    """Move one variable, let the others come to rest, and see if it returns from both sides."""
    others = ~np.eye(state.size, dtype=bool)
    minors = np.array([np.linalg.det(jacobian[rest][:, rest]) for rest in others])
    # The variable with the largest share in the critical mode moves as the mode does.
    k = int((minors * np.sign(minors.sum())).argmax())
    sizes, offsets = sizes_of(dynamics, state), np.concatenate([PROBES, -PROBES])
    probes = np.tile(state, (offsets.size, 1))
    probes[:, k] += offsets * sizes[k]
    probes = project(dynamics, present & others[k], probes, sizes, ~others[k])
    rates = residuals(dynamics, probes, RESOLVED)[:, k]
    outward = np.sign(rates * offsets * (probes[:, k] if dynamics.factored[k] else 1.0))
    allowed = (probes[:, dynamics.population] >= 0).all(axis=1)
    verdicts = [
        next((sign for sign in side.tolist() if abs(sign) == 1), 0.0)
        for side, inside in zip(outward.reshape(2, -1), allowed.reshape(2, -1), strict=True)
        if inside[0]
    ]
    return max(verdicts, default=0.0)


def is_isolated(dynamics: Dynamics, present: Flags, state: Floats) -> bool:
    """Whether no continuum passes through or ends at an equilibrium, on its face or a wider one."""
    idle = ~present & (residuals(dynamics, state[None])[0] == 0)
    units = np.eye(state.size, dtype=bool)
    faces = {tuple(present | more) for more in (present, idle, *units[idle])}
    sizes = sizes_of(dynamics, state)
    for face in map(np.array, sorted(faces)):
        moves = list(product(np.flatnonzero(face).tolist(), (1, -1), NEIGHBOURS.tolist()))
        if not moves:
            continue
        held = units[[k for k, _, _ in moves]]
        offsets = np.array([[side * distance] for _, side, distance in moves])
        probes = state + offsets * sizes * (held | (face & ~present))
        probes = project(dynamics, face, probes, sizes, held)
        near = (np.abs(probes - state) <= NEIGHBOUR_REACH * np.abs(offsets) * sizes).all(axis=1)
        if (near & at_rest(dynamics, face, probes)).reshape(-1, NEIGHBOURS.size).all(axis=1).any():
            return False
    return True
