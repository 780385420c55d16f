"""Following a curve of equilibria on one face, and locating zeros along it.

The steps are those of `kernels.pseudo_arclength`. Between two of them a point is a cubic guess,
corrected onto the curve (Allgower and Georg, Introduction to Numerical Continuation Methods, 2003,
ch. 9). A curve that cannot be finished is returned with the reason.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.zeros import zeros_between
from nullcline.solver.kernels import corrector, pseudo_arclength
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.projection import residuals
from nullcline.solver.phase_space.stability import Spectra, spectra

MAX_STEPS = 3000
# A branch this many times beyond the states of interest has left for infinity. One that stalls
# beyond the second has been lost in rounding on its way there.
FAR, RUNAWAY = 1e7, 1e4
# Stalling this near a wall is arriving: equations often degenerate where something is 0.
NEAR_WALL = 1e-4
# A point this near a wall is on it, where every test function may vanish.
ON_WALL = 1e-6
# A population that is not factored may run along 0, so its wall stands just beyond.
BELOW_ZERO = -1e-8
# A coordinate turns logarithmic at this fraction of the variable's typical size,
KNEE = 0.3
# which is at most so many times that of its smaller samples, lest branches there run together,
SMALL_SAMPLES, ABOVE_SMALL = 0.1, 300.0
# and this fraction of its scale if every sample is 0.
SIZE_AT_ZERO = 0.1
# The span of asinh over which a unit length is spread. Few samples may understate it.
LEAST_SPAN, LEAST_SPAN_OF_FEW, FEW, MOST_SPAN = 0.05, 0.5, 4, 4.0
# An angle's knee is so many turns away that its coordinate is linear. One turn has this length.
ANGLE_KNEE, TURN = 1e6, 2.0
# A state below this fraction of its knee is only rounding. A located value has a larger error,
# as a fraction of its range.
NOISE, VALUE_NOISE = 1e-11, 1e-8
# Distances in coordinates: a point is a path's own, is one of its curve's, may be a seed's.
ON_PATH, ON_CURVE, ON_SEED = 1e-6, 1e-5, 1e-4
# The curve leaves a chord by at most this fraction of its length.
SAG = 0.05
# A located point's rates are below this fraction of their terms.
RESIDUAL = 1e-5
# In units of a budget: a step for each coordinate, a look-up on a path, and a call of `spectra`.
STEP_COST, LOOKUP_COST, SPECTRA_COST = 3, 60, 80
# A curve of Hopf points adds this for each entry of the bialternate product.
BIALTERNATE_COST = 0.05

_REASONS = {
    pseudo_arclength.STALLED: "the equations are not smooth there",
    pseudo_arclength.TOO_MANY_STEPS: f"it needs more than {MAX_STEPS} steps",
}

Test = Callable[[Spectra], Floats]


class LostCurve(ArithmeticError):
    """Newton's method found no point of the curve where one was expected."""


@dataclass(frozen=True)
class Path:
    """Points of a curve in order, with unit tangents. `problem` says why it is unfinished."""

    points: Floats
    tangents: Floats
    problem: str = ""


def typical_sizes(dynamics: Dynamics, samples: Floats) -> Floats:
    """Of each variable, from those of its sample values that are not 0."""
    sizes = SIZE_AT_ZERO * dynamics.scale
    for i, column in enumerate(np.sort(np.abs(samples), axis=0).T.tolist()):
        if seen := [value for value in column if value]:
            small = seen[int(SMALL_SAMPLES * len(seen))]
            sizes[i] = min(seen[len(seen) // 2], ABOVE_SMALL * small)
    return sizes


class Continuation:
    """Curves on one face, in coordinates fitted to some sample states on it."""

    def __init__(
        self,
        dynamics: Dynamics,
        present: Flags,
        axes: Sequence[Axis],
        samples: Floats,
        condition: int = corrector.NO_CONDITION,
        budget: Budget | None = None,
    ) -> None:
        self.dynamics, self.present, self.axes = dynamics, present, tuple(axes)
        self.names, self.budget = tuple(axis.name for axis in axes), budget or Budget(math.inf)
        self.free = free = np.flatnonzero(present)
        sizes, periods = typical_sizes(dynamics, samples)[free], dynamics.periods[free]
        self.knee = np.where(periods > 0, ANGLE_KNEE * periods, KNEE * sizes)
        stretched = np.arcsinh(samples[:, free] / self.knee)
        top, bottom = stretched.max(axis=0), stretched.min(axis=0)
        least = LEAST_SPAN_OF_FEW if len(samples) < FEW else LEAST_SPAN
        spans = np.clip(top - bottom, least, MOST_SPAN)
        self.weight = np.where(periods > 0, TURN * ANGLE_KNEE, 1 / spans)
        self._sizes, self._usual = sizes, np.maximum(dynamics.scale[free], sizes)
        largest = np.maximum(self._usual, np.abs(samples[:, free]).max(axis=0))
        far = self.weight * np.arcsinh(FAR * largest / self.knee)
        zero = np.where(dynamics.factored[free], 0.0, BELOW_ZERO)
        self.curve = corrector.Curve(
            free,
            self.knee,
            self.weight,
            self.weight * (top + bottom) / 2,
            dynamics.slots(self.names),
            np.array([axis.row for axis in axes]),
            np.concatenate([np.where(dynamics.population[free], zero, -far), np.zeros(len(axes))]),
            np.concatenate([far, np.ones(len(axes))]),
            condition,
            np.where(periods > 0, TURN, 0.0),
        )
        entries = math.comb(free.size, 2) ** 2 * (condition == corrector.OPPOSITE_EIGENVALUES)
        self._condition_cost = BIALTERNATE_COST * entries * self.curve.lower.size
        self._ode = dynamics.ode
        # Below these a state is 0. A factored variable can be truly that small.
        self._noise = np.where(dynamics.factored[free], 0.0, NOISE * KNEE * sizes)

    def encode(self, state: Floats, fractions: Sequence[float]) -> Floats:
        return np.concatenate([self.weight * np.arcsinh(state[self.free] / self.knee), fractions])

    def states(self, points: Floats) -> Floats:
        """Angles run on past half a turn."""
        points = np.atleast_2d(points)
        states = np.zeros((len(points), self.dynamics.size))
        inside = self.knee * np.sinh(points[:, : self.free.size] / self.weight)
        states[:, self.free] = np.where(np.abs(inside) <= self._noise, 0.0, inside)
        return np.where(self.dynamics.population, np.maximum(states, 0.0), states)

    def values(self, points: Floats) -> Floats:
        fractions = np.atleast_2d(points)[:, self.free.size :].T
        return np.column_stack([a.value(s) for a, s in zip(self.axes, fractions, strict=True)])

    def located_values(self, point: Floats) -> tuple[float, ...]:
        """Those of a bifurcation point, with 0 for one that is within its error of 0."""
        pairs = zip(self.axes, self.values(point)[0].tolist(), strict=True)
        return tuple(0.0 if abs(x) < VALUE_NOISE * min(-a.low, a.high) else x for a, x in pairs)

    def spectra(self, points: Floats) -> Spectra:
        states, values = self.states(points), self.values(points)
        self.budget.spend(SPECTRA_COST + len(states) * STEP_COST * self.free.size)
        return spectra(self.dynamics, self.present, states, self.names, values)

    def at_rest(self, at: Spectra, slopes: Floats) -> Flags:
        """Which states' rates vanish: against their terms, or against `slopes` times the state."""
        left = residuals(self.dynamics, at.states, RESIDUAL, self.names, at.values)
        allowed = (
            RESIDUAL * (np.abs(at.states[:, self.free]) + self._sizes) @ slopes[:, self.free].T
        )
        return np.asarray(
            ((left == 0) | (np.abs(at.rates) <= allowed))[:, self.present].all(axis=1)
        )

    def clearance(self, point: Floats) -> float:
        """The distance to the nearest end of a range, or to a factored variable's 0."""
        states, fractions = np.split(point, [self.free.size])
        gaps = np.abs(states[self.dynamics.factored[self.free]]), fractions, 1 - fractions
        return float(np.concatenate(gaps).min())

    def correct(self, guess: Floats, normal: Floats) -> tuple[Floats, Floats]:
        """The curve's point in the plane through `guess`, and its tangent."""
        point, tangent = guess.copy(), np.empty(guess.size)
        self.budget.left -= self._condition_cost
        if not pseudo_arclength.correct(self._ode, self.curve, point, normal.copy(), tangent):
            raise LostCurve
        return point, tangent

    def through(self, seed: Floats) -> Path | None:
        """The whole curve through a point that is on it, in both directions."""
        for normal in np.eye(seed.size)[::-1]:
            try:
                point, tangent = self.correct(seed, normal)
            except LostCurve:
                continue
            if np.abs(point - seed).max() < ON_SEED:
                break
        else:
            return self._level(seed)
        point = np.clip(point, self.curve.lower, self.curve.upper)
        ahead, closed = self._follow(point, tangent)
        if closed:
            return ahead
        behind, _ = self._follow(point, -tangent)
        points = np.vstack([behind.points[:0:-1], ahead.points])
        tangents = np.vstack([-behind.tangents[:0:-1], ahead.tangents])
        # A curve along which a factored variable is only rounding belongs to a smaller face.
        heights = np.abs(points[:, : self.free.size]).max(axis=0)
        if (heights < NOISE)[self.dynamics.factored[self.free]].any():
            return None
        if len(points) < 2:
            return self._level(seed)
        return Path(points, tangents, ahead.problem or behind.problem)

    def lies_on(self, path: Path, point: Floats) -> bool:
        self.budget.spend(LOOKUP_COST)
        points = np.ascontiguousarray(path.points)
        k, along, gap, offset = pseudo_arclength.nearest_chord(self.curve, points, point)
        chord = points[k + 1] - points[k]
        if gap < ON_PATH or gap > SAG * math.hypot(*chord.tolist()) + NEAR_WALL:
            return gap < ON_PATH
        try:
            found = self.correct(points[k] + along * chord, chord)[0]
            return bool(np.abs(found - points[k] - offset).max() < ON_CURVE)
        except LostCurve:
            return True

    def at(self, path: Path, position: float) -> Floats:
        """The curve's point at a fractional index of the path."""
        k = min(int(position), len(path.points) - 2)
        fraction, (first, second) = position - k, path.points[k : k + 2]
        if fraction in (0.0, 1.0):
            return np.asarray(second if fraction else first)
        chord = second - first
        bow = (1 - fraction) * path.tangents[k] - fraction * path.tangents[k + 1]
        bow = np.linalg.norm(chord) * bow + (2 * fraction - 1) * chord
        guess = first + fraction * chord + fraction * (1 - fraction) * bow
        try:
            point = self.correct(guess, chord)[0]
        except LostCurve:  # exactly at a branch point, where the cubic guess is the best there is
            return np.asarray(guess)
        return np.asarray(point if np.abs(point - guess).max() < np.abs(chord).max() else guess)

    def zeros(self, path: Path, along: Spectra, test: Test) -> Iterator[float]:
        """The fractional indexes at which `test` passes through 0. A jump or a pole is not one."""

        @cache
        def at(position: float) -> float:
            return float(test(self.spectra(self.at(path, position)))[0])

        return zeros_between(test(along), at, self.budget)

    def _level(self, seed: Floats) -> Path | None:
        """The branch of a state that rests at every value, even if its Jacobian is singular."""
        if len(self.axes) > 1:
            return None
        points = np.tile(seed, (round(1 / pseudo_arclength.MAX_FRACTION_STEP) + 1, 1))
        points[:, -1] = np.linspace(0.0, 1.0, len(points))
        if not self.at_rest(self.spectra(points), np.zeros((self.dynamics.size,) * 2))[1:-1].all():
            return None
        return Path(points, np.tile(np.eye(seed.size)[-1], (len(points), 1)))

    def _follow(self, point: Floats, tangent: Floats) -> tuple[Path, bool]:
        cost = STEP_COST * point.size + self._condition_cost
        room = int(min(max(self.budget.left, 0) / cost + 2, MAX_STEPS))
        points, tangents = np.empty((2, room, point.size))
        points[0], tangents[0] = point, tangent
        count, ending = pseudo_arclength.follow(self._ode, self.curve, points, tangents)
        self.budget.spend(count * cost)
        last = points[count - 1]
        problem = ""
        runaway = (np.abs(self.states(last)[0, self.free]) > RUNAWAY * self._usual).any()
        # The caller says that its budget is spent.
        excused = runaway or count == room < MAX_STEPS
        if ending in _REASONS and self.clearance(last) > NEAR_WALL and not excused:
            pairs = zip(self.names, self.values(last)[0], strict=True)
            where = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
            problem = f"stops at {where}: {_REASONS[ending]}"
        path = Path(points[:count].copy(), tangents[:count].copy(), problem)
        return path, ending == pseudo_arclength.CLOSED
