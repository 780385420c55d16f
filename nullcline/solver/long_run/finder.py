"""Limit sets in one system whose equilibria are known.

Its stable equilibria are the sinks that the classifier may stop at, each with a reach well short of
the next equilibrium. A population that is no logarithm and was lost to rounding beside a saddle
gives "undecided", since it would have returned.
"""

from collections.abc import Sequence

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats, Indices
from nullcline.solver.kernels.return_maps import Sinks
from nullcline.solver.long_run.classification import MAX_STEPS, TOLERANCE, Orbits, classify
from nullcline.solver.long_run.limit_sets import LimitSet, at_rest
from nullcline.solver.phase_space.equilibria import (
    Equilibrium,
    equilibria,
    equilibria_at,
    roots_near,
)
from nullcline.solver.phase_space.large_models import left_out
from nullcline.solver.phase_space.stability import wrapped

# An orbit is caught this close to a sink, relative to each value; but within no more than
# CLEARANCE of the way to the next equilibrium, and no less than rounding allows.
CAPTURE, CLEARANCE, LEAST_CAPTURE = 5e-4, 0.01, 1e-8
# A state of rest this near a known equilibrium, relative to the variables' sizes, is that one.
SAME_PLACE = 1e-3
# Enough to come to rest, and few enough for every frame of a chaotic model.
STEPS_TO_END = 5000


def sinks_at(dynamics: Dynamics, states: Floats, decay: Floats, resting: Floats) -> Sinks:
    """For equilibria that are stable, or else neutral with a `decay` of NaN. Those catch none."""
    reach = capture_reach(dynamics, states, resting) * ~np.isnan(decay)[:, None]
    return Sinks(np.ascontiguousarray(states), reach, np.nan_to_num(decay))


def capture_reach(dynamics: Dynamics, sinks: Floats, resting: Floats) -> Floats:
    """Per sink and variable, a distance well short of any other equilibrium.

    `resting` holds all equilibria, or one such table for each sink. It may be padded with NaN.
    """
    floor = np.where(dynamics.factored & (sinks != 0), 0.0, dynamics.scale)
    sizes = np.maximum(np.abs(sinks), floor)
    apart = (np.abs(sinks[:, None] - resting) / sizes[:, None]).max(axis=2, initial=0.0)
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1, initial=np.inf)
    return np.asarray(sizes * np.clip(CLEARANCE * nearest, LEAST_CAPTURE, CAPTURE)[:, None])


class LimitSetFinder:
    """Classifies orbits of one system, whose equilibria are known. `work` adds up the cost."""

    def __init__(
        self, dynamics: Dynamics, resting: Sequence[Equilibrium], backward: bool = False
    ) -> None:
        self.dynamics, self.resting, self.backward, self.work = dynamics, resting, backward, 0.0
        self._states = np.array([e.state for e in resting]).reshape(-1, dynamics.size)
        self._sinks: dict[bytes, tuple[list[Equilibrium], Sinks]] = {}

    def limit_set(
        self, start: Floats, max_steps: int = MAX_STEPS, tolerance: float = TOLERANCE
    ) -> LimitSet:
        return self.limit_sets(start[None], max_steps, tolerance)[0]

    def limit_sets(
        self, starts: Floats, max_steps: int, tolerance: float, grouped: bool = False
    ) -> list[LimitSet]:
        """Of starts in which the same species are present.

        If they are `grouped`, one that uses all its steps leaves the others few.
        """
        if not len(starts):
            return []
        groups = np.zeros(len(starts), np.int64) if grouped else np.arange(len(starts))
        found = self._classified(starts, groups, max_steps, tolerance)
        for row, limit_set in enumerate(found):
            if limit_set.is_saddle and self._is_lost(starts[row], limit_set):
                found[row] = LimitSet("undecided", detail="lost")
        return found

    def _classified(
        self, starts: Floats, groups: Indices, max_steps: int, tolerance: float
    ) -> list[LimitSet]:
        targets, sinks = self._sinks_among(~self.dynamics.factored | (starts[0] != 0))
        orbits = Orbits(starts, np.tile([0, len(targets)], (len(starts), 1)), groups)
        found, work = classify(self.dynamics, orbits, sinks, max_steps, tolerance, self.backward)
        self.work += work
        reached = [at_rest(target) for target in targets]
        return [reached[each] if isinstance(each, int) else self._known(each) for each in found]

    def _known(self, limit_set: LimitSet) -> LimitSet:
        for e in self.resting if limit_set.kind == "equilibrium" and not limit_set.detail else ():
            gap = np.abs(wrapped(self.dynamics, limit_set.state - e.state))
            near = gap < SAME_PLACE * np.maximum(np.abs(e.state), self.dynamics.scale)
            if e.isolated and near.all():
                return at_rest(e)
        return limit_set

    def _is_lost(self, start: Floats, saddle: LimitSet) -> bool:
        """A population that is no logarithm can be lost to rounding, though it never reaches 0."""
        emptied = self.dynamics.population & ~self.dynamics.factored & (saddle.state == 0)
        return not self.backward and bool((start[emptied] > 0).any())

    def _sinks_among(self, alive: Flags) -> tuple[list[Equilibrium], Sinks]:
        if alive.tobytes() not in self._sinks:
            targets, decay = [], []
            for e in self.resting:
                if (modes := e.modes_among(alive)) is None:
                    continue
                signs = (-e.signs if self.backward else e.signs)[modes].tolist()
                if max(signs, default=0) <= 0:
                    targets.append(e)
                    slowest = np.abs(e.eigenvalues.real[modes]).min(initial=np.inf)
                    decay.append(-slowest if all(signs) else np.nan)
            states = np.array([e.state for e in targets]).reshape(-1, self.dynamics.size)
            sinks = sinks_at(self.dynamics, states, np.array(decay, float), self._states)
            self._sinks[alive.tobytes()] = targets, sinks
        return self._sinks[alive.tobytes()]


def equilibria_for_run(system: System, start: tuple[float, ...]) -> tuple[Equilibrium, ...]:
    """`equilibria`. Where those leave faces out, the one on which this run ends is searched too."""
    return _with_end(system, start) if left_out(system) else equilibria(system)


@cached
def _with_end(system: System, start: tuple[float, ...]) -> tuple[Equilibrium, ...]:
    dynamics, known = Dynamics(system), equilibria(system)
    end = LimitSetFinder(dynamics, known).limit_set(np.array(start), STEPS_TO_END)
    if not end.state.size or any(end.equilibrium is e for e in known):
        return known
    hints = np.array([*(e.state for e in known), end.state])
    return equilibria_at(dynamics, roots_near(dynamics, hints))
