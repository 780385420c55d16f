"""How long a run takes to reach its limit set, and whether an absent variable could grow there.

A run has arrived once it stays near an equilibrium, or once its bounds over every period are near
a cycle's. It is continued in ever longer spans. If the steps run out first, the time covered is
returned as a lower bound.

A small amount of an absent variable grows at its per-capita rate, averaged over the limit set: the
transverse Lyapunov exponent. That is measured as the change of its logarithm along the motion.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Trajectory, integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.stability import wrapped

# Within this fraction of each variable's size, a plot shows the run as having arrived.
NEAR = 0.05
# A run must stay there for this share of the time that it was followed.
STAYS = 0.25
# Each span is this many times the last. All together get so many steps, some 50 ms.
LONGER, MAX_STEPS, MAX_SPANS = 8.0, 15_000, 12
# Too little to affect the rest, with room to grow for some hundreds of e-folds.
TRACE = 1e-280
# Irregular motion is averaged over so many swings, and must change the logarithm by so much.
SWINGS, CLEAR_CHANGE = 200, 3.0
# Smaller than this, a rate at an equilibrium or a change over one turn may be rounding.
ROUNDING = 1e-6


class Arrival(NamedTuple):
    time: float
    # False if the run had not arrived by then.
    reached: bool


def arrival(system: System, start: Floats, end: LimitSet, span: float) -> Arrival | None:
    """Of the frozen system. None for ends that have no bounds to compare with."""
    if end.kind not in ("equilibrium", "cycle") or end.winding or end.detail:
        return None
    bounds = tuple(end.low.tolist()), tuple(end.high.tolist())
    return _arrival(system, tuple(start.tolist()), bounds, end.period, span)


@cached
def _arrival(
    system: System,
    start: tuple[float, ...],
    bounds: tuple[tuple[float, ...], ...],
    period: float,
    span: float,
) -> Arrival | None:
    dynamics, (low, high) = Dynamics(system), np.array(bounds)
    steps, known, span = MAX_STEPS, None, max(span, 3 * period)
    for _ in range(MAX_SPANS):
        run = integrate(dynamics, np.array(start), span, most_steps=steps)
        covered = float(run.times[-1])
        if covered < 3 * period:
            return known
        time = _last_time_away(dynamics, run, low, high, period)
        if time <= (1 - STAYS) * covered - period:
            return Arrival(time, True)
        if known is None or time > known.time:
            known = Arrival(time, False)
        steps, span = steps - run.steps, LONGER * span
        if run.problem or steps <= 0:
            break
    return known


def _last_time_away(
    dynamics: Dynamics, run: Trajectory, low: Floats, high: Floats, period: float
) -> float:
    times, states = run.times, run.states
    near = NEAR * np.abs(np.vstack([states, low, high])).max(axis=0)
    if not period:
        away = (np.abs(wrapped(dynamics, states - low)) > near).any(axis=1)
        return float(times[away].max(initial=0.0))
    turns = np.unique(times.searchsorted(np.arange(0, times[-1], period)))
    least, most = (end.reduceat(states, turns)[:-1] for end in (np.minimum, np.maximum))
    away = ((np.abs(least - low) > near) | (np.abs(most - high) > near)).any(axis=1)
    return float(times[turns[1:]][away].max(initial=0.0))


def invasion_sign(system: System, end: LimitSet, index: int, forced: bool = False) -> int | None:
    """1 if a little of a factored variable that is 0 on `end` would grow, -1 if it would fade.

    None where that is too close to tell. `forced` lets the clock run.
    """
    if not end.state.size or end.detail == "heteroclinic":
        return None
    dynamics, state = Dynamics(system), end.state.copy()
    period = end.period or forced * dynamics.forcing_period
    if not period:
        rates, jacobians = dynamics.linearise(state)
        change = float(rates[0, index])
        least = ROUNDING * float(np.abs(dynamics.jacobians(state, rates, jacobians)).max())
    else:
        irregular, state[index] = end.kind == "irregular", TRACE
        span = period * (SWINGS if irregular else 1)
        run = integrate(dynamics, state, span, at=np.array([span]), running_clock=forced)
        if run.problem or run.working is None:
            return None
        change = float(run.working[0, index]) - math.log(TRACE)
        least = CLEAR_CHANGE if irregular else 100 * ROUNDING
    return int(math.copysign(1, change)) if abs(change) > least else None
