"""Moving states onto equilibria that need not be isolated, with some variables held.

This is the Gauss-Newton method with the pseudo-inverse, which converges to a manifold of zeros
(Ben-Israel, J. Math. Anal. Appl. 15, 1966). It always returns its last iterate; `at_rest` says
whether that is an equilibrium.
"""

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.evaluation import residual_rows
from nullcline.solver.phase_space.stability import Spectra

MAX_ITERATIONS = 14
# Steps and values below this fraction of a variable's size are rounding.
NEGLIGIBLE = 1e-13
# A singular value below this fraction of the largest counts as 0.
RANK_TOLERANCE = 1e-9
# What is left of an equation's terms after a projection that succeeded.
RESIDUAL = 1e-13
# A rate above this fraction of its terms is plainly not 0.
PLAIN = 1e-3


def residuals(
    dynamics: Dynamics,
    states: Floats,
    tolerance: float = RESIDUAL,
    names: tuple[str, ...] = (),
    values: Floats | None = None,
) -> Floats:
    """Rows of rates, each exactly 0 where it is below `tolerance` against its own terms."""
    rows = np.empty((len(states), 0)) if values is None else np.ascontiguousarray(values)
    states = np.ascontiguousarray(states)
    return residual_rows(dynamics.ode, states, dynamics.slots(names), rows, tolerance)


def at_rest(dynamics: Dynamics, present: Flags, states: Floats) -> Flags:
    """Which states are equilibria of the face, with no negative population."""
    resting = (residuals(dynamics, states)[:, present] == 0).all(axis=1)
    return np.asarray(resting & (states[:, dynamics.population] >= 0).all(axis=1))


def is_unresolved(dynamics: Dynamics, at: Spectra, names: tuple[str, ...] = ()) -> Flags:
    """Where a rate is plainly not 0, and yet the state's rounding would cancel it.

    So it is for -u + (1 - u) exp(v) at u = 1 and a large v. No linearisation there means anything.
    """
    left = np.abs(residuals(dynamics, at.states, PLAIN, names, at.values))
    with np.errstate(all="ignore"):
        rounding = NEGLIGIBLE * np.abs(at.rate_jacobians * at.states[:, None]).sum(axis=2)
    return np.asarray(((left > 0) & (left < rounding))[:, at.present].any(axis=1))


def scaled_equations(
    dynamics: Dynamics, equations: Flags, states: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """Rates and their derivatives by steps of `sizes`, each equation with a largest entry of 1."""
    rates, jacobians = dynamics.linearise(states)
    with np.errstate(all="ignore"):
        matrices = jacobians[:, equations] * sizes[..., None, :]
        norms = np.abs(matrices).max(axis=2)
        norms[norms == 0] = 1.0
        rates, matrices = rates[:, equations] / norms, matrices / norms[:, :, None]
    broken = ~np.isfinite(rates + matrices.sum(axis=2))
    rates[broken], matrices[broken] = 0.0, 0.0
    return rates, matrices


def project(
    dynamics: Dynamics, equations: Flags, states: Floats, sizes: Floats, held: Flags
) -> Floats:
    """The nearest states, in units of `sizes`, at which the rates of `equations` vanish.

    Only their own variables move, less those that are `held`, which may differ from row to row.
    """
    states, moving = states.copy(), np.broadcast_to(equations & ~held, states.shape)
    for _ in range(MAX_ITERATIONS if moving.any() else 0):
        rates, matrices = scaled_equations(dynamics, equations, states, sizes * equations)
        if not np.abs(rates).max() > NEGLIGIBLE**2:
            break
        inverses = np.linalg.pinv(matrices * moving[:, None], RANK_TOLERANCE)
        steps = np.clip((inverses @ rates[:, :, None])[:, :, 0], -1.0, 1.0) * moving
        before, states = states, states - steps * sizes
        # A step that cancels a value to within rounding was aimed at 0.
        states[np.abs(states) < NEGLIGIBLE * np.maximum(np.abs(before), NEGLIGIBLE * sizes)] = 0.0
        if np.abs(steps).max() < NEGLIGIBLE:
            break
    cleared = np.where(moving & (np.abs(states) < NEGLIGIBLE * sizes), 0.0, states)
    if (cleared == states).all():
        return states
    return np.where(at_rest(dynamics, equations, cleared)[:, None], cleared, states)
