"""What the normal form of a Hopf point says: whether it is super- or subcritical.

That is the sign of the first Lyapunov coefficient (Y. A. Kuznetsov, Elements of Applied
Bifurcation Theory, section 3.5). One that is not above its error makes the point "degenerate".
"""

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.lyapunov_coefficient import hopf_mode, lyapunov_coefficient

__all__ = ["criticality", "first_lyapunov", "hopf_mode"]


def first_lyapunov(
    dynamics: Dynamics, present: Flags, state: Floats, names: tuple[str, ...], values: Floats
) -> float:
    """In coordinates scaled by the state, so only its sign has meaning. 0 if it is degenerate."""
    coefficient, error = lyapunov_coefficient(dynamics, present, state, names, values)
    return coefficient if abs(coefficient) > error else 0.0


def criticality(coefficient: float) -> str:
    if coefficient == 0:
        return "degenerate"
    return "supercritical" if coefficient < 0 else "subcritical"
