"""Which equilibrium's working is shown, as the sliders move."""

import numpy as np

from nullcline.components.links.plots import Selection
from nullcline.components.links.presentation import WORKING
from nullcline.components.links.state import State
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.phase_space.stability import Complexes, present_in


def is_odd(within: Complexes) -> bool:
    """Along a branch this changes only where it turns back, or meets another in its own face."""
    return bool(np.count_nonzero(within.real > 0) % 2)


def selection_of(equilibrium: Equilibrium, state: State) -> Selection:
    place = tuple(float(f"{x:.4g}") for x in equilibrium.state.tolist())
    return Selection(_is_odd(equilibrium, state), place)


def _is_odd(equilibrium: Equilibrium, state: State) -> bool:
    # The rates at which species invade come last, and those left out have none.
    invaders = np.count_nonzero(~equilibrium.present) - len(state.restriction.absent)
    return is_odd(equilibrium.eigenvalues[: equilibrium.eigenvalues.size - invaders])


def selected(state: State) -> Equilibrium | None:
    """None if no working is shown, or the equilibrium has ceased to exist."""
    if not state.stage.has(*WORKING):
        return None
    found, choice = state.every_equilibrium, state.phase.selected
    if choice is None:
        return max(found, key=lambda e: (e.present.sum(), not _is_odd(e, state)), default=None)
    dynamics, place = Dynamics(state.system), np.array(choice.state)
    present = present_in(dynamics, place)
    alike = [e for e in found if (e.present == present).all() and _is_odd(e, state) == choice.odd]
    sizes = np.abs(place) + 1e-3 * dynamics.scale
    return min(alike, key=lambda e: float(np.linalg.norm((e.state - place) / sizes)), default=None)
