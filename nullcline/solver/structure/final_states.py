"""A diagram for a system whose equilibria form a continuum, such as an epidemic with no births.

There is no branch to follow, so the start's own orbit is classified along the axis: that gives its
final size. The variables that end at 0 are the invaders. The start without them is drawn too, if it
is at rest, with a threshold where their fastest rate of growth passes 0 (van den Driessche and
Watmough, Math. Biosci. 180, 2002). Where the orbit does not come to rest there is a gap.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.equilibrium_branches import Branch
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.finder import LimitSetFinder
from nullcline.solver.phase_space.stability import Stability, present_in

PLACES = 161
MAX_STEPS = 5000
# Neighbouring final states further apart than this fraction of their scale are not joined.
JUMP = 0.2
# The start without its invaders is at rest if its velocities are below this much of their slopes.
AT_REST = 1e-10


@cached
def final_states(
    system: System, axis: Axis, start: tuple[float, ...], weights: tuple[tuple[float, ...], ...]
) -> tuple[tuple[Branch, ...], tuple[Point, ...]]:
    """`weights` has a row for each sum that taking the invaders away must leave as it is."""
    values = axis.value(np.linspace(0, 1, PLACES))
    systems = [Dynamics(system.with_values({axis.name: x})) for x in values.tolist()]
    ends = np.full((PLACES, len(start)), np.nan)
    for row, dynamics in enumerate(systems):
        checkpoint()
        found = LimitSetFinder(dynamics, ()).limit_set(np.array(start), MAX_STEPS)
        if found.kind == "equilibrium":
            ends[row] = found.state
    dynamics, reached = systems[0], ends[~np.isnan(ends[:, 0])]
    if not len(reached):
        return (), ()
    joined = (np.abs(np.diff(ends, axis=0)) < JUMP * dynamics.scale).all(axis=1)
    edges = np.flatnonzero(np.diff(joined, prepend=False, append=False)).reshape(-1, 2)
    branches = [
        Branch(
            values[a : b + 1],
            ends[a : b + 1],
            present_in(dynamics, ends[a]),
            np.full(b - a, Stability.STABLE),
        )
        for a, b in edges.tolist()
    ]
    invaders = (reached == 0).all(axis=0)
    state = _without(np.array(start), invaders, np.reshape(weights, (-1, len(start))))
    growth = np.array([_growth(each, state, invaders) for each in systems])
    if np.isnan(growth).any():
        return tuple(branches), ()
    points = tuple(_thresholds(system, axis, state, invaders, values, growth))
    places = np.union1d(values, [point.values[0] for point in points])
    grows = np.interp((places[1:] + places[:-1]) / 2, values, growth) > 0
    stability = np.where(grows, Stability.UNSTABLE, Stability.NEUTRAL)
    uninvaded = Branch(
        places, np.tile(state, (places.size, 1)), present_in(dynamics, state), stability
    )
    return (*branches, uninvaded), points


def _without(start: Floats, invaders: Flags, weights: Floats) -> Floats:
    """The others make up what is taken away, by the least change."""
    state = np.where(invaders, 0.0, start)
    if len(weights):
        state[~invaders] += np.linalg.lstsq(weights[:, ~invaders], weights @ (start - state))[0]
    return state


def _growth(dynamics: Dynamics, state: Floats, invaders: Flags) -> float:
    """NaN unless there are invaders, and the state is at rest."""
    jacobian = dynamics.jacobians(state, *dynamics.linearise(state))[0]
    at_rest = np.abs(dynamics.velocities(state)[0]) <= AT_REST * np.abs(jacobian) @ dynamics.scale
    if not (invaders.any() and at_rest.all() and np.isfinite(jacobian).all()):
        return np.nan
    return float(np.linalg.eigvals(jacobian[np.ix_(invaders, invaders)]).real.max())


def _thresholds(
    system: System, axis: Axis, state: Floats, invaders: Flags, values: Floats, growth: Floats
) -> Iterator[Point]:
    def at(value: float) -> float:
        return _growth(Dynamics(system.with_values({axis.name: value})), state, invaders)

    present = present_in(Dynamics(system), state)
    for k in np.flatnonzero((growth[:-1] <= 0) != (growth[1:] <= 0)):
        value = scipy.optimize.brentq(at, values[k], values[k + 1], xtol=np.finfo(float).tiny)
        if axis.low < value < axis.high:
            yield Point("transcritical", (value,), state, present, detail="threshold")
