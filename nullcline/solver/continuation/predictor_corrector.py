"""Following a curve of equilibria on one face, and locating zeros along it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from nullcline.solver.axis import Axis
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels import pseudo_arclength
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.stability import Spectra, spectra

MAX_STEPS = 3000
# A branch this many times beyond the states of interest has left for infinity.
FAR = 1e7
# Stalling this near a wall is arriving: equations often degenerate where something is 0.
NEAR_WALL = 1e-4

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


class Continuation:
    """Curves on one face, in coordinates fitted to some sample states on it."""

    def __init__(
        self,
        dynamics: Dynamics,
        present: Flags,
        axes: Sequence[Axis],
        samples: Floats,
        condition: int = pseudo_arclength.NO_CONDITION,
    ) -> None:
        self.dynamics, self.present, self.axes = dynamics, present, tuple(axes)
        self.names = tuple(axis.name for axis in axes)
        self.free = free = np.flatnonzero(present)
        sizes = np.median(np.abs(samples[:, free]), axis=0)
        scale = dynamics.scale[free]
        self.knee = np.where(sizes > 1e-9 * scale, 0.3 * sizes, 0.03 * scale)
        stretched = np.arcsinh(samples[:, free] / self.knee)
        top, bottom = stretched.max(axis=0), stretched.min(axis=0)
        self.weight = 1 / np.clip(top - bottom, 0.5 if len(samples) < 4 else 0.05, 4.0)
        far = self.weight * np.arcsinh(FAR * np.maximum(scale / self.knee, 1.0))
        # A population that is not factored may run along 0, so its wall stands just beyond.
        zero = np.where(dynamics.factored[free], 0.0, -1e-8)
        self.curve = pseudo_arclength.Curve(
            free,
            self.knee,
            self.weight,
            self.weight * (top + bottom) / 2,
            dynamics.slots(self.names),
            np.array([axis.row for axis in axes]),
            np.concatenate([np.where(dynamics.population[free], zero, -far), np.zeros(len(axes))]),
            np.concatenate([far, np.ones(len(axes))]),
            condition,
        )
        self._ode = dynamics.ode

    def encode(self, state: Floats, fractions: Sequence[float]) -> Floats:
        return np.concatenate([self.weight * np.arcsinh(state[self.free] / self.knee), fractions])

    def states(self, points: Floats) -> Floats:
        points = np.atleast_2d(points)
        states = np.zeros((len(points), self.dynamics.size))
        states[:, self.free] = self.knee * np.sinh(points[:, : self.free.size] / self.weight)
        return np.where(self.dynamics.population, np.maximum(states, 0.0), states)

    def values(self, points: Floats) -> Floats:
        fractions = np.atleast_2d(points)[:, self.free.size :].T
        return np.column_stack([a.value(s) for a, s in zip(self.axes, fractions, strict=True)])

    def spectra(self, points: Floats) -> Spectra:
        states, values = self.states(points), self.values(points)
        return spectra(self.dynamics, self.present, states, self.names, values)

    def clearance(self, point: Floats) -> float:
        """The distance to the nearest end of a range, or to a factored population's 0."""
        walled = np.append(
            (self.dynamics.factored & self.dynamics.population)[self.free],
            np.ones(len(self.axes), bool),
        )
        return float(np.minimum(point - self.curve.lower, self.curve.upper - point)[walled].min())

    def correct(self, guess: Floats, normal: Floats) -> tuple[Floats, Floats]:
        """The curve's point in the plane through `guess`, and its tangent."""
        point, tangent = guess.copy(), np.empty(guess.size)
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
            if np.abs(point - seed).max() < 1e-4:
                break
        else:
            return None
        point = np.clip(point, self.curve.lower, self.curve.upper)
        ahead, closed = self._follow(point, tangent)
        if closed:
            return ahead
        behind, _ = self._follow(point, -tangent)
        points = np.vstack([behind.points[:0:-1], ahead.points])
        tangents = np.vstack([-behind.tangents[:0:-1], ahead.tangents])
        return Path(points, tangents, ahead.problem or behind.problem) if len(points) > 1 else None

    def lies_on(self, path: Path, point: Floats) -> bool:
        starts, chords = path.points[:-1], np.diff(path.points, axis=0)
        lengths = np.einsum("ij,ij->i", chords, chords) + 1e-300
        along = np.clip(np.einsum("ij,ij->i", point - starts, chords) / lengths, 0.0, 1.0)
        feet = starts + along[:, None] * chords
        gaps = np.abs(feet - point).max(axis=1)
        k = int(gaps.argmin())
        if gaps[k] < 1e-6 or gaps[k] > 0.05 * np.sqrt(lengths[k]) + NEAR_WALL:
            return bool(gaps[k] < 1e-6)
        try:
            return bool(np.abs(self.correct(feet[k], chords[k])[0] - point).max() < 1e-5)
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

        def at(position: float) -> float:
            return float(test(self.spectra(self.at(path, position)))[0])

        values = test(along)
        for low, high in _brackets(values, at):
            try:
                position = scipy.optimize.brentq(at, low, high, xtol=1e-11)
            except ValueError:  # rounding, or no value in between
                continue
            if abs(at(position)) <= 1e-3 * max(abs(at(low)), abs(at(high))):
                yield position

    def _follow(self, point: Floats, tangent: Floats) -> tuple[Path, bool]:
        checkpoint()
        points, tangents = np.empty((2, MAX_STEPS, point.size))
        points[0], tangents[0] = point, tangent
        count, ending = pseudo_arclength.follow(self._ode, self.curve, points, tangents)
        last = points[count - 1]
        problem = ""
        runaway = (np.abs(self.states(last)) > 1e4 * self.dynamics.scale).any()
        if ending in _REASONS and self.clearance(last) > NEAR_WALL and not runaway:
            pairs = zip(self.names, self.values(last)[0], strict=True)
            where = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
            problem = f"stops at {where}: {_REASONS[ending]}"
        path = Path(points[:count].copy(), tangents[:count].copy(), problem)
        return path, ending == pseudo_arclength.CLOSED


def _brackets(values: Floats, at: Callable[[float], float]) -> Iterator[tuple[float, float]]:
    signed = np.flatnonzero(np.isfinite(values) & (values != 0))
    signs = np.sign(values[signed])
    for k in np.flatnonzero(signs[1:] != signs[:-1]):
        if signed[k + 1] - signed[k] <= 3:
            yield float(signed[k]), float(signed[k + 1])
    # Two zeros within one step leave only a dip.
    with np.errstate(all="ignore"):
        before, here, after = values[:-2], values[1:-1], values[2:]
        dips = (before / here >= 1) & (after / here > 1) & ((before + after) / here > 3)
    for k in np.flatnonzero(dips & (here != 0))[:8]:
        sign = np.sign(here[k])
        lowest = scipy.optimize.minimize_scalar(
            lambda s, sign=sign: sign * at(s), bounds=(k, k + 2), options={"xatol": 1e-3}
        )
        if lowest.fun < 0:
            yield float(k), float(lowest.x)
            yield float(lowest.x), float(k + 2)
