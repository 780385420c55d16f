"""The smallest sudden loss or gain of one variable that takes a stable state to another outcome.

Pushes of growing size are classified by where they end, and the first change is bisected. A band
of another outcome that lies between two of those pushes is missed. A push that cannot be decided
ends the search, and is reported as such.

Where every push returns, the state may be excitable: the greatest excursion then jumps at some
push (Izhikevich, Dynamical Systems in Neuroscience, 2007). That is reported if the jump remains
between two pushes that are very close.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import same
from nullcline.solver.long_run.finder import LimitSetFinder
from nullcline.solver.long_run.limit_sets import LimitSet, at_rest
from nullcline.solver.phase_space.equilibria import equilibria

# A population's losses, as shares of it. Other pushes, as multiples of the variable's size.
LOSSES = np.concatenate([[1e-4, 1e-3, 0.01], np.arange(0.04, 0.97, 0.04), [0.99, 0.999, 0.999999]])
PUSHES = np.geomspace(1e-4, 10, 36)
PRECISION, MOST_BISECTIONS = 1e-5, 30
# An excursion jumps if it grows by this factor, within this fraction of the gap between two pushes.
SPIKE, SHARP = 1.5, 1e-3
# It is followed for so many of the slowest time scale, or so many steps.
HORIZON, SPIKE_STEPS = 60.0, 3000
WORK = 5e6

Kind = Literal["tips", "spike", "returns", "undecided"]


@dataclass(frozen=True)
class Tipping:
    kind: Kind
    # Signed. For one that `returns`, the largest that was tried.
    push: float
    outcome: LimitSet | None = None


@cached
def tippings(system: System, state: tuple[float, ...]) -> list[tuple[Tipping | None, Tipping]]:
    """Of a stable equilibrium: for each variable its loss, if it has any to lose, and its gain."""
    search = _Search(system, np.array(state))
    found: list[tuple[Tipping | None, Tipping]] = []
    for i, value in enumerate(state):
        size = max(abs(value), search.dynamics.scale[i])
        losses = value * LOSSES if search.dynamics.population[i] else size * PUSHES
        loss = search.along(i, -losses) if losses[0] > 0 else None
        found.append((loss, search.along(i, size * PUSHES)))
    return found


class _Search:
    def __init__(self, system: System, state: Floats) -> None:
        self.dynamics, resting, self.budget = Dynamics(system), equilibria(system), Budget(WORK)
        self.finder, self.state = LimitSetFinder(self.dynamics, resting), state
        scale = self.dynamics.scale
        own = min(resting, key=lambda e: (np.abs(e.state - state) / scale).max())
        self.home, rates = at_rest(own), np.abs(own.eigenvalues.real)
        self.span = HORIZON / rates[rates > 0].min(initial=np.inf) or 1.0

    def along(self, index: int, pushes: Floats) -> Tipping:
        def end(push: float) -> LimitSet:
            if self.budget.spent:
                return LimitSet("undecided")
            before = self.finder.work
            found = self.finder.limit_set(self._pushed(index, push))
            self.budget.spend(self.finder.work - before)
            return found

        safe = 0.0
        for push, further in zip_longest(pushes.tolist(), pushes[1:].tolist()):
            if not same(outcome := end(push), self.home):
                # A round push can land right on the boundary, which says nothing of the far side.
                if outcome.is_saddle and further and not same(end(further), outcome):
                    continue
                if outcome.kind == "undecided":
                    return Tipping("undecided", safe)
                # Right on the boundary an orbit ends at a saddle, so the outcome is from beyond.
                edge = _bisected(safe, push, lambda p: not same(end(p), self.home), PRECISION)[1]
                if self.budget.spent:
                    return Tipping("undecided", safe)
                near = end(edge + 0.05 * (push - edge))
                is_clear = near.kind != "undecided" and not (
                    near.is_saddle or same(near, self.home)
                )
                return Tipping("tips", edge, near if is_clear else outcome)
            safe = push
        return self._spike(index, pushes) or Tipping("returns", safe)

    def _pushed(self, index: int, push: float) -> Floats:
        return np.asarray(self.state + push * (np.arange(self.state.size) == index))

    def _spike(self, index: int, pushes: Floats) -> Tipping | None:
        def excursion(push: float) -> float:
            start = self._pushed(index, push)
            run = integrate(self.dynamics, start, self.span, most_steps=SPIKE_STEPS, tolerance=1e-7)
            self.budget.spend(run.work)
            return float((np.abs(run.states - self.state) / self.dynamics.scale).max())

        if self.budget.spent:
            return None
        sizes = np.array([excursion(push) for push in pushes.tolist()])
        gains = sizes[1:] / sizes[:-1] / (pushes[1:] / pushes[:-1])
        if not gains[k := int(gains.argmax())] > 1:
            return None
        middle, near = (sizes[k] + sizes[k + 1]) / 2, SHARP * (pushes[k + 1] - pushes[k])
        precision = abs(near / pushes[k + 1]) / 5
        low, high = _bisected(pushes[k], pushes[k + 1], lambda p: excursion(p) > middle, precision)
        is_jump = excursion(high + near) > SPIKE * excursion(low - near)
        return Tipping("spike", float(high)) if is_jump else None


def _bisected(
    low: float, high: float, is_beyond: Callable[[float], bool], precision: float
) -> tuple[float, float]:
    for _ in range(MOST_BISECTIONS):
        if abs(high - low) <= precision * abs(high):
            break
        middle = (low + high) / 2
        low, high = (low, middle) if is_beyond(middle) else (middle, high)
    return low, high
