"""Where one orbit ends."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import engine
from nullcline.solver.kernels import classifier
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.equilibria import Equilibrium

TOLERANCE = 1e-8
MAX_STEPS = 60_000
# An orbit is caught this close to a sink, relative to each value; closer if a saddle is near.
CAPTURE = 5e-4

LimitSetKind = Literal["equilibrium", "cycle", "irregular", "unbounded", "undecided"]
ENGINE = engine()


@dataclass(frozen=True)
class LimitSet:
    kind: LimitSetKind
    present: Flags = field(default_factory=lambda: np.empty(0, bool))
    # The equilibrium, or a point of the motion; and the motion's bounds.
    state: Floats = field(default_factory=lambda: np.empty(0))
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))
    period: float = 0.0
    equilibrium: Equilibrium | None = None


def capture_reach(dynamics: Dynamics, sinks: Floats, resting: Floats) -> Floats:
    """Per sink and variable, a distance well short of any other equilibrium.

    `resting` holds all equilibria, or one such table for each sink. It may be padded with NaN.
    """
    floor = np.where(dynamics.factored & (sinks != 0), 0.0, dynamics.scale)
    sizes = np.maximum(np.abs(sinks), floor)
    apart = (np.abs(sinks[:, None] - resting) / sizes[:, None]).max(axis=2, initial=0.0)
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1, initial=np.inf)
    return np.asarray(sizes * np.clip(0.01 * nearest, 1e-8, CAPTURE)[:, None])


class LimitSetFinder:
    """Finds the limit sets of orbits in one system, whose equilibria are known."""

    def __init__(
        self, dynamics: Dynamics, resting: Sequence[Equilibrium], backward: bool = False
    ) -> None:
        self.dynamics, self.resting, self.backward = dynamics, resting, backward
        self._states = np.array([e.state for e in resting]).reshape(-1, dynamics.size)
        self._sinks: dict[bytes, tuple[list[Equilibrium], classifier.Sinks]] = {}

    def limit_set(
        self, start: Floats, max_steps: int = MAX_STEPS, tolerance: float = TOLERANCE
    ) -> LimitSet:
        return self.limit_sets(start[None], max_steps, tolerance)[0]

    def limit_sets(self, starts: Floats, max_steps: int, tolerance: float) -> list[LimitSet]:
        """Of starts in which the same species are present."""
        dynamics, count = self.dynamics, len(starts)
        ode, _ = dynamics.launch(starts[0], backward=self.backward)
        alive = ~dynamics.factored | (starts[0] != 0)
        stable, sinks = self._sinks_among(alive)
        batch = classifier.Batch(
            dynamics.working(starts),
            dynamics.slots([]),
            np.empty((count, 0)),
            np.tile([0, len(stable)], (count, 1)),
            np.arange(count),
        )
        verdicts, details, outs = classifier.settle_all(
            ode, ENGINE, batch, sinks, tolerance, max_steps
        )
        found = []
        for start, verdict, detail, out in zip(starts, verdicts, details, outs, strict=True):
            if verdict == classifier.SINK:
                found.append(at_rest(stable[int(detail)]))
            elif verdict in (classifier.CYCLE, classifier.IRREGULAR):
                present = alive & (out[3] == 0)
                state, *ends = dynamics.natural(ode, out[:3]) * present
                low, high = np.sort(ends, axis=0)
                kind: LimitSetKind = "cycle" if verdict == classifier.CYCLE else "irregular"
                found.append(LimitSet(kind, present, state, low, high, float(detail)))
            elif verdict == classifier.RESTING:
                found.append(self._rest(start, dynamics.natural(ode, out[:1])[0]))
            else:
                found.append(
                    LimitSet("unbounded" if verdict == classifier.UNBOUNDED else "undecided")
                )
        return found

    def _rest(self, start: Floats, end: Floats) -> LimitSet:
        """An orbit that stopped moving at no sink. Long implicit steps can fake that."""
        for equilibrium in self.resting:
            reach = 1e-3 * np.maximum(np.abs(equilibrium.state), self.dynamics.scale)
            believable = equilibrium.signs.max() <= 0 or np.allclose(start, end, 1e-9, 0)
            if believable and (np.abs(end - equilibrium.state) < reach).all():
                return at_rest(equilibrium)
        if any(not equilibrium.isolated for equilibrium in self.resting):
            return LimitSet("equilibrium", end > 1e-9 * self.dynamics.scale, end, end, end)
        return LimitSet("undecided")

    def _sinks_among(self, alive: Flags) -> tuple[list[Equilibrium], classifier.Sinks]:
        if alive.tobytes() not in self._sinks:
            if self.backward:
                stable = [e for e in self.resting if (e.signs > 0).all()]
            else:
                stable = [e for e in self.resting if e.attracts_among(alive)]
            states = np.array([e.state for e in stable]).reshape(-1, self.dynamics.size)
            decay = np.array([-np.abs(e.eigenvalues.real).min() for e in stable], dtype=float)
            reach = capture_reach(self.dynamics, states, self._states)
            self._sinks[alive.tobytes()] = stable, classifier.Sinks(states, reach, decay)
        return self._sinks[alive.tobytes()]


def at_rest(equilibrium: Equilibrium) -> LimitSet:
    state = equilibrium.state
    return LimitSet(
        "equilibrium", equilibrium.present, state, state, state, equilibrium=equilibrium
    )
