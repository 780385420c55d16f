"""The long run of orbits that slide along a switch, where the classifier's own steps stall.

The orbit is run by `integrate`, which follows Filippov's rule, over ever longer spans. It is at
rest if it no longer moves, and periodic if its states at the switches repeat. Neighbours are then
run too: if they do not come back, it is one of a family. After `ROUNDS` spans it is undecided.
"""

from typing import NamedTuple

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, integrate
from nullcline.solver.kernels.base import Floats

ROUNDS, LENGTHENING = 5, 4.0
MAX_STEPS = 20_000
# As fractions of the variables' sizes: no motion; the same state; a neighbour's distance; and the
# distance within which it has come back.
STILL, REPEATS, NUDGE, RETURNED = 1e-9, 1e-6, 1e-3, 1e-4
MOST_SWITCHES = 16
# What one run costs beyond its steps, as a `Budget` counts.
RUN_WORK = 2000.0


class Tail(NamedTuple):
    """The last half of a run. With no `period` and no motion, it is at rest."""

    ending: Ending
    states: Floats
    span: float = 0.0
    period: float = 0.0
    at_rest: bool = False
    # It meets no switch any more, so the classifier can take over.
    smooth: bool = False


class Slider:
    """Runs orbits of one system. `work` adds up the cost."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.work = dynamics, 0.0

    def follow(self, start: Floats) -> Tail:
        span = self.dynamics.system.model.time.value
        for _ in range(ROUNDS):
            tail = self._run(start, span)
            if tail.ending is not Ending.COMPLETE or tail.at_rest or tail.period or tail.smooth:
                break
            start, span = tail.states[-1], LENGTHENING * span
        return tail

    def is_isolated(self, tail: Tail) -> bool:
        """Whether its neighbours end where it does."""
        state, sizes = tail.states[-1], self._sizes(tail.states)
        free = ~self.dynamics.factored | (state != 0)
        inwards = np.where(state > tail.states.mean(axis=0), -1.0, 1.0)
        for nudge in np.diag(NUDGE * sizes * inwards)[free]:
            other = self.follow(state + nudge)
            if tail.period and other.period:
                # Both end on a switch, which is located; their bounds are only those of samples.
                gap = (np.abs(tail.states - other.states[-1])[:, free] / sizes[free]).max(1).min()
                apart = gap > RETURNED
            else:
                gaps = [end(other.states, 0) - end(tail.states, 0) for end in (np.min, np.max)]
                apart = (np.abs(gaps) > (RETURNED if tail.at_rest else NUDGE / 2) * sizes).any()
            if apart:
                return False
        return True

    def _sizes(self, states: Floats) -> Floats:
        peaks = np.abs(states).max(axis=0)
        return np.where(self.dynamics.factored, peaks, np.maximum(peaks, self.dynamics.scale))

    def _run(self, start: Floats, span: float) -> Tail:
        run = integrate(self.dynamics, start, span, most_steps=MAX_STEPS)
        self.work += RUN_WORK + run.steps * start.size
        if run.problem:
            return Tail(run.ending, run.states)
        late = run.times >= min(span / 2, run.times[-2])
        states, sizes = run.states[late], self._sizes(run.states[late])
        if (np.ptp(states, axis=0) <= STILL * sizes).all():
            return Tail(run.ending, states[-1:], span, at_rest=True, smooth=not run.slid)
        at_switches = np.flatnonzero(late & np.isin(run.times, run.switches))
        points, times = run.states[at_switches], run.times[at_switches]
        for lag in range(1, min(MOST_SWITCHES, (len(times) - 1) // 2) + 1):
            gaps = np.abs(points[[-1 - lag, -1 - 2 * lag]] - points[-1])
            if (gaps <= REPEATS * sizes).all() and times[-1] > times[-1 - lag]:
                one_turn = run.states[at_switches[-1 - lag] : at_switches[-1] + 1]
                return Tail(run.ending, one_turn, span, float(times[-1] - times[-1 - lag]))
        return Tail(run.ending, states, span, smooth=not (run.slid or times.size))
