"""Lines and curves that consist of equilibria, such as the axis I = 0 of an epidemic.

A curve is followed along the null vector of the Jacobian, with the variable that changes most held
at each correction: the local parametrisation of Rheinboldt, Numerical Analysis of Parametrized
Nonlinear Equations (1986). Every point returned is an equilibrium by its residual. A curve ends
where no step succeeds. Surfaces of equilibria are left out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.projection import at_rest, project, scaled_equations
from nullcline.solver.phase_space.stability import spectra

# Lengths are fractions of the window. The shortest step is far below a pixel.
LONGEST_STEP, SHORTEST_STEP = 0.15, 1e-5
MAX_STEPS, MAX_CURVES = 300, 12
# A correction may be this fraction of its step, which is a turn of about 20 degrees.
BEND = 0.17
# Each step is drawn in so many parts, and a part in which stability changes is split twice more.
PARTS, PARTS_AT_CHANGE = 6, 32
# A point this near a curve that is drawn lies on it.
ON_CURVE = 4e-3
# Starts in the window for each variable, which they hold.
SEEDS = 6
# With each equation scaled to 1, a singular value below this is 0.
NULL = 1e-7


@dataclass(frozen=True)
class EquilibriumCurve:
    states: Floats
    present: Flags
    # For each step between two states, a `Stability` of the directions that leave the curve.
    stability: NDArray[np.int64]


@cached
def equilibrium_curves(
    system: System, window: tuple[tuple[float, float], ...]
) -> tuple[EquilibriumCurve, ...]:
    """The one-dimensional continua within a (low, high) for each variable."""
    dynamics = Dynamics(system)
    samples = [e for e in equilibria(system) if not e.isolated and e.present.any()]
    curves: list[EquilibriumCurve] = []
    for face in sorted({tuple(e.present.tolist()) for e in samples}):
        tracer = _Tracer(dynamics, np.array(face), np.array(window, float))
        seeds = tracer.seeds(np.array([e.state for e in samples if tuple(e.present) == face]))
        while len(seeds) and len(curves) < MAX_CURVES:
            states, seeds = tracer.through(seeds[0]), seeds[1:]
            if len(states) > 1:
                curves.append(tracer.refined(states))
                seeds = seeds[tracer.distances(curves[-1].states, seeds) > ON_CURVE]
    return tuple(curves)


class _Tracer:
    def __init__(self, dynamics: Dynamics, present: Flags, window: Floats) -> None:
        self.dynamics, self.present, self.sizes = dynamics, present, window[:, 1] - window[:, 0]
        self.low = np.where(dynamics.population, np.maximum(window[:, 0], 0.0), window[:, 0])
        self.high, self.units = window[:, 1], np.eye(dynamics.size, dtype=bool)

    def seeds(self, samples: Floats) -> Floats:
        """Points of curves in the window, which may show none of the known `samples`."""
        held = np.repeat(self.units[self.present], SEEDS, axis=0)
        fractions = np.random.default_rng(0).random(held.shape)
        fractions[held] = (np.arange(len(held)) % SEEDS + fractions[held]) / SEEDS
        starts = (self.low + fractions * (self.high - self.low)) * self.present
        seeds = np.vstack([samples, self._project(starts, held)])
        seeds = seeds[self._accepted(seeds)]
        return np.asarray(seeds[self._null_space(seeds)[0] == 1])

    def through(self, seed: Floats) -> Floats:
        tangent = self._null_space(seed[None])[1][0]
        ahead = self._follow(seed, tangent)
        closed = len(ahead) > 1 and ahead[-1] is seed
        return np.array(ahead if closed else self._follow(seed, -tangent)[:0:-1] + ahead)

    def refined(self, states: Floats) -> EquilibriumCurve:
        states = self._divided(states, np.ones(len(states) - 1, bool), PARTS)
        for _ in range(2):
            signs = self._transverse(states)
            states = self._divided(states, signs[:-1] * signs[1:] < 0, PARTS_AT_CHANGE)
        signs = self._transverse(states)
        return EquilibriumCurve(states, self.present, np.where(signs[:-1], signs[:-1], signs[1:]))

    def distances(self, curve: Floats, states: Floats) -> Floats:
        offsets = (states[:, None] - curve[:-1]) / self.sizes
        chords = np.diff(curve, axis=0) / self.sizes
        lengths = np.maximum((chords**2).sum(axis=1), np.finfo(float).tiny)
        along = np.clip((offsets * chords).sum(axis=2) / lengths, 0.0, 1.0)
        return np.asarray(np.linalg.norm(offsets - along[..., None] * chords, axis=2).min(axis=1))

    def _follow(self, seed: Floats, tangent: Floats) -> list[Floats]:
        states, step = [seed], LONGEST_STEP
        while step > SHORTEST_STEP and len(states) < MAX_STEPS:
            last, walls = states[-1], np.where(tangent > 0, self.high, self.low)
            room = np.full(last.size, np.inf)
            np.divide(walls - last, tangent * self.sizes, out=room, where=np.abs(tangent) > NULL)
            if (length := min(step, room.min())) < SHORTEST_STEP:
                break
            guess = np.where(room == length, walls, last + length * tangent * self.sizes)
            held = self.units[room.argmin() if length < step else np.abs(tangent).argmax()]
            state = self._project(guess[None], held)
            shift = np.linalg.norm((state[0] - guess) / self.sizes)
            if not (shift < BEND * length and self._accepted(state)[0]):
                step = length / 2
                continue
            if len(states) > 2:
                passed = self.distances(np.array([last, state[0]]), seed[None])[0]
                if passed < BEND * length:
                    return [*states, seed]
            states.append(state[0])
            nullity, following = self._null_space(state)
            if nullity[0] == 1:
                tangent = following[0] * np.copysign(1.0, following[0] @ tangent)
            step = min(2 * length, LONGEST_STEP) if shift < BEND * length / 2 else length
        return states

    def _divided(self, states: Floats, steps: Flags, parts: int) -> Floats:
        """With points of the curve added within the chosen steps."""
        if not steps.any():
            return states
        firsts = np.repeat(np.flatnonzero(steps), parts - 1)
        chords = states[firsts + 1] - states[firsts]
        shares = np.tile(np.arange(1, parts) / parts, steps.sum())[:, None]
        held = self.units[np.abs(chords / self.sizes).argmax(axis=1)]
        added = self._project(states[firsts] + shares * chords, held)
        kept = self._accepted(added)
        return np.insert(states, firsts[kept] + 1, added[kept], axis=0)

    def _transverse(self, states: Floats) -> NDArray[np.int64]:
        if self.dynamics.size == 1:
            return np.zeros(len(states), np.int64)
        at = spectra(self.dynamics, self.present, states)
        signs = at.signs.copy()
        signs[np.arange(len(states)), np.abs(at.within).argmin(axis=1)] = -1
        return np.asarray(signs.max(axis=1), np.int64)

    def _null_space(self, states: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Its dimension at each state, and a unit vector of it."""
        matrices = scaled_equations(self.dynamics, self.present, states, self.sizes * self.present)
        _, singular_values, vectors = np.linalg.svd(matrices[1][:, :, self.present])
        tangents = np.zeros(states.shape)
        tangents[:, self.present] = vectors[:, -1]
        return (singular_values < NULL).sum(axis=1), tangents

    def _project(self, states: Floats, held: Flags) -> Floats:
        return project(self.dynamics, self.present, states, self.sizes, held)

    def _accepted(self, states: Floats) -> Flags:
        slack = NULL * self.sizes
        inside = ((self.low - slack <= states) & (states <= self.high + slack)).all(axis=1)
        return np.asarray(
            inside & at_rest(self.dynamics, self.present, states) & self.dynamics.admits(states)
        )
