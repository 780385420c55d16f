"""What the search for equilibria does in a model too large to have every face searched.

It lets communities assemble, by `kernels.relaxation`, from the model's own start and from others
spread by a Kronecker sequence, and searches the faces on which they end. Those resist invasion, as
every stable equilibrium's does. One with a small basin can be missed, and `left_out` says so.
"""

import numpy as np

from nullcline.models.model import System
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.face_choice import SMALL_MODEL, searches_every_face
from nullcline.solver.kernels.relaxation import relax_rows

# Starts are spread by this odd power of their scales, so that a few species lead in each.
SKEW = 5


def is_large(dynamics: Dynamics) -> bool:
    return dynamics.size > SMALL_MODEL


def leaves_faces_out(dynamics: Dynamics) -> bool:
    return is_large(dynamics) and not searches_every_face(dynamics.size, dynamics.factored.sum())


def left_out(system: System) -> str:
    """A note for any result that rests on the system's equilibria. It is empty for most."""
    if len(system.model.variables) <= SMALL_MODEL or not leaves_faces_out(Dynamics(system)):
        return ""
    species = int(Dynamics(system).factored.sum())
    return (
        f"{species} species can be present in {2**species:,} combinations, too many to search. "
        "The search looked for those that no absent species can invade. Most unstable equilibria "
        "are left out, and a stable one that few starts reach may be too."
    )


def trial_states(dynamics: Dynamics, count: int) -> Floats:
    """The model's own start, and others."""
    own = np.array([variable.value for variable in dynamics.system.model.variables.values()])
    cube = np.outer(np.arange(1, count), np.sqrt(np.arange(dynamics.size) + 0.5) + 1 / np.pi) % 1
    sized = np.where(own < 0, -1.0, 1.0) * dynamics.scale * cube**SKEW
    around = own + dynamics.scale * (2 * cube - 1) ** SKEW
    return np.vstack([own, np.where(dynamics.factored | dynamics.population, sized, around)])


def relaxed(
    dynamics: Dynamics, starts: Floats, names: tuple[str, ...] = (), values: Floats | None = None
) -> Floats:
    """Where starts come to rest. There is a table of them for each row of `values`."""
    ends = np.array(starts, float, order="C")
    values = np.empty((len(ends), 0)) if values is None else values
    relax_rows(dynamics.ode, dynamics.slots(names), values, ends)
    return ends


def invasion_rates(
    dynamics: Dynamics, states: Floats, names: tuple[str, ...] = (), values: Floats | None = None
) -> Floats:
    """Of each absent species, at rows of states; and -inf for every other variable."""
    rates = dynamics.linearise(states, names, values)[0]
    return np.where(dynamics.factored & (states == 0), rates, -np.inf)
