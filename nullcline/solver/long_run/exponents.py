"""The largest Lyapunov exponent, which must be positive before motion is called chaotic.

A neighbour is followed beside the orbit and put back at its first distance after each interval
(Benettin, Galgani and Strelcyn, Phys. Rev. A 14, 1976). The exponent is the mean rate at which it
draws away. Between quasiperiodic neighbours the distance grows only as time does, so the verdict
rests on the growth in all, and is left open where that is neither plainly large nor small.
"""

from dataclasses import replace

import numpy as np

from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.limit_sets import Detail, LimitSet

# The first intervals only turn the neighbour into the direction of fastest growth.
INTERVALS, DISCARDED, BLOCKS = 200, 40, 4
# In working coordinates over their scales, and far above the tolerance.
DISTANCE, TOLERANCE = 1e-6, 1e-10
# The neighbour must stay within the linear range, and an interval within so many steps.
LONGEST_GROWTH, MAX_STEPS = 1e4, 20_000
# Growth in all, in e-folds: above the first it is chaos, and below the second a torus.
CHAOTIC, QUASIPERIODIC = 10.0, 2.5
# The divergence is 0 below this fraction of its terms.
NO_DIVERGENCE = 1e-10


def measured(
    dynamics: Dynamics, motion: LimitSet, interval: float, running_clock: bool = False
) -> LimitSet:
    """Irregular motion with its exponent, what that says, and the `state` at the end of it.

    It is undecided if the orbit cannot be followed. With a `running_clock`,
    the interval must be a multiple of the forcing's period.
    """
    unit = np.where(dynamics.factored, 1.0, dynamics.scale)
    state, sides = motion.state, np.where(dynamics.factored, np.sign(motion.state), 1.0)
    offset = np.cos(np.arange(dynamics.size)) * (sides != 0)
    growths, visited = [], []
    for _ in range(INTERVALS):
        checkpoint()
        offset = DISTANCE * offset / np.linalg.norm(offset)
        neighbour = np.where(dynamics.factored, state * np.exp(offset), state + offset * unit)
        ends = [advanced(dynamics, start, interval, running_clock) for start in (state, neighbour)]
        if ends[0] is None or ends[1] is None:
            return LimitSet("undecided")
        offset, state = (ends[1][1] - ends[0][1]) / unit, ends[0][0]
        if not 0 < (distance := np.linalg.norm(offset)) < np.inf:
            return LimitSet("undecided")
        visited.append(state)
        growths.append(np.log(min(distance / DISTANCE, LONGEST_GROWTH)))
    blocks = np.array(growths[DISCARDED:]).reshape(BLOCKS, -1).sum(axis=1)
    detail: Detail = ""
    if blocks.sum() > CHAOTIC and (blocks > 0).all():
        detail = "chaotic"
    elif abs(blocks.sum()) < QUASIPERIODIC:
        detail = "quasiperiodic"
    exponent = float(np.mean(growths[DISCARDED:])) / interval
    return replace(
        motion,
        state=state,
        detail=detail,
        exponent=exponent,
        conservative=_keeps_volume(dynamics, np.array(visited)),
    )


def _keeps_volume(dynamics: Dynamics, states: Floats) -> bool:
    """Whether the divergence, in working coordinates, vanishes at all the states."""
    jacobians = dynamics.linearise(states)[1] * np.where(dynamics.factored, states, 1.0)[:, None]
    own = np.diagonal(jacobians, axis1=1, axis2=2)
    return bool((np.abs(own.sum(axis=1)) <= NO_DIVERGENCE * np.abs(own).sum(axis=1)).all())


def advanced(
    dynamics: Dynamics, start: Floats, span: float, running_clock: bool
) -> tuple[Floats, Floats] | None:
    """The state after `span`, and the same in working coordinates."""
    run = integrate(
        dynamics,
        start,
        span,
        at=np.array([span]),
        running_clock=running_clock,
        tolerance=TOLERANCE,
        most_steps=MAX_STEPS,
    )
    return None if run.problem or run.working is None else (run.states[-1], run.working[-1])
