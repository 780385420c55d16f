"""The bifurcation points on one branch of equilibria.

They are zeros of the test functions of Kuznetsov, Elements of Applied Bifurcation Theory, section
10.2. Two checks do not depend on those functions. A point is kept only if it is an equilibrium
with an eigenvalue on the imaginary axis. And wherever the number of unstable eigenvalues changes
by more than the points explain, as when two cross at once, the place is found by bisection. If it
fails the first check it is a jump, which gets a position and no point.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nullcline.solver.continuation.normal_forms import criticality, first_lyapunov
from nullcline.solver.continuation.points import (
    Kind,
    Point,
    fold_test,
    hopf_test,
    others_stable,
    squared_frequency,
)
from nullcline.solver.continuation.predictor_corrector import ON_WALL, Continuation, Path
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.stability import Spectra, wrapped

# Positions are in steps. A zero belongs to a turn of the branch if it lies in the same step.
HALF_STEP = 0.501
# A search for further crossings in a step keeps this far from the known ones.
BESIDE = 0.02
# Halvings of a step, to 1e-11 of it.
BISECTIONS = 36
# The parameter's share of a unit tangent: below the first it is constant, to rounding.
UPRIGHT, LEANING = 1e-7, 1e-6
# A critical real part is below this fraction of the least ones within so many steps,
CRITICAL_NEARBY, NEARBY_STEPS = 1e-2, 3
# or else below this fraction of the largest eigenvalue.
CRITICAL = 1e-7
# An imaginary part below this fraction of the largest eigenvalue is a double zero's rounding.
LEAST_FREQUENCY = 1e-7


class Crossing(NamedTuple):
    position: float  # a fractional index of the path
    point: Point | None  # None where stability jumps


def crossings(continuation: Continuation, path: Path) -> list[Crossing]:
    """In the order of the path."""
    finder = _Finder(continuation, path)
    found = [c for c in (*finder.on_boundaries(), *finder.singular(), *finder.hopf()) if c.point]
    return sorted([*found, *finder.unexplained(found)], key=lambda crossing: crossing.position)


class _Finder:
    def __init__(self, continuation: Continuation, path: Path) -> None:
        self.continuation, self.path = continuation, path
        self.along = continuation.spectra(path.points)

    def on_boundaries(self) -> Iterator[Crossing]:
        """Where an absent species starts to invade, or a factored variable passes through 0."""
        continuation, path = self.continuation, self.path
        dynamics, present = continuation.dynamics, continuation.present
        for i in np.flatnonzero(~present).tolist():
            for position in continuation.zeros(path, self.along, lambda at, i=i: at.rates[:, i]):  # type: ignore[misc]
                yield self._crossing(position, "transcritical", i)
        for i in np.flatnonzero(present & dynamics.factored & ~dynamics.population).tolist():
            for position in continuation.zeros(path, self.along, lambda at, i=i: at.states[:, i]):  # type: ignore[misc]
                yield self._crossing(position, "transcritical", i)
        leaning = np.abs(path.tangents[:, -1])
        for end, before in ((0, 1), (len(leaning) - 1, -2)):
            # A branch that meets the boundary at a right angle is half of a pitchfork.
            on_boundary = (path.points[end, :-1] == 0) & dynamics.factored[continuation.free]
            upright = leaning[end] < UPRIGHT < leaning.max() and 2 * leaning[end] < leaning[before]
            if on_boundary.any() and upright and 0 < path.points[end, -1] < 1:
                yield self._crossing(end, "pitchfork")

    def singular(self) -> Iterator[Crossing]:
        if not self.continuation.present.any():
            return
        leaning = self.path.tangents[:, -1]
        turns = np.flatnonzero(np.sign(leaning[1:]) * np.sign(leaning[:-1]) < 0).tolist()
        zeros = list(self.continuation.zeros(self.path, self.along, fold_test))
        for position in zeros:
            step = min(int(position), len(leaning) - 2)
            # Two folds within one step turn the branch twice.
            paired = step not in turns and sum(int(other) == step for other in zeros) == 2
            turned = any(abs(position - turn - 0.5) < HALF_STEP for turn in turns)
            folded = turned or (paired and self._turns_between(step, zeros))
            yield self._crossing(position, "fold" if folded else "transcritical")
        for step in turns:
            # A turn with no eigenvalue crossing is a pitchfork's tip, unless it is only rounding.
            crossed = any(abs(position - step - 0.5) < HALF_STEP for position in zeros)
            if not crossed and np.abs(leaning[_near(step)]).max() > LEANING:
                before, after = leaning[step : step + 2]
                yield self._crossing(step + float(before / (before - after)), "pitchfork")

    def hopf(self) -> Iterator[Crossing]:
        if self.continuation.free.size > 1:
            for position in self.continuation.zeros(self.path, self.along, hopf_test):
                yield self._crossing(position, "hopf")

    def unexplained(self, known: list[Crossing]) -> Iterator[Crossing]:
        if np.abs(self.path.tangents[:, -1]).max() < LEANING:
            return  # a continuum at one value: nothing on it happens as the parameter changes
        counts, undecided = (self.along.signs > 0).sum(axis=1), (self.along.signs == 0).sum(axis=1)
        decided = np.flatnonzero(undecided == undecided.min())
        for k in np.flatnonzero(np.diff(counts[decided])).tolist():
            first, last = decided[k : k + 2].tolist()
            inside = [c for c in known if first - BESIDE <= c.position <= last + BESIDE]
            explained = sum(2 if c.point and c.point.kind == "hopf" else 1 for c in inside)
            if abs(counts[last] - counts[first]) <= explained or last - first > NEARBY_STEPS:
                continue
            low, high = first + self._on_wall(first, last), last - self._on_wall(last, first)
            edges = [low - BESIDE, *sorted(c.position for c in inside), high + BESIDE]
            for low, high in pairwise(edges):
                yield from self._bisected(low + BESIDE, high - BESIDE)

    def _on_wall(self, step: int, other: int) -> float:
        """How far from one step towards another the path is on a wall, where no point is kept."""
        here, there = (self.continuation.clearance(self.path.points[k]) for k in (step, other))
        return ON_WALL / there if here < ON_WALL < there else 0.0

    def _bisected(self, low: float, end: float) -> Iterator[Crossing]:
        while low < end and not self.continuation.budget.spent:
            count, high = self._unstable(low), end
            if count == self._unstable(end):
                return
            for _ in range(BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if self._unstable(middle) == count else (low, middle)
            point = self.continuation.at(self.path, high)
            if self.continuation.clearance(point) > ON_WALL:
                (eigenvalues,) = self.continuation.spectra(point).eigenvalues
                nearest = eigenvalues[np.abs(eigenvalues.real).argmin()]
                turning = abs(nearest.imag) > LEAST_FREQUENCY * np.abs(eigenvalues).max()
                yield self._crossing(high, "hopf" if turning else "transcritical")
            low = high + BESIDE

    def _unstable(self, position: float) -> int:
        at = self.continuation.spectra(self.continuation.at(self.path, position))
        return int((at.signs > 0).sum())

    def _turns_between(self, step: int, zeros: list[float]) -> bool:
        """Whether the parameter runs backwards from one zero of a step to the other."""
        pair = sorted(position for position in zeros if int(position) == step)
        first, second = (self.continuation.at(self.path, position)[-1] for position in pair)
        return bool((second - first) * self.path.tangents[step, -1] < 0)

    def _crossing(self, position: float, kind: Kind, invader: int | None = None) -> Crossing:
        continuation, present = self.continuation, self.continuation.present
        located = continuation.at(self.path, position)
        at = continuation.spectra(located)
        # The slopes at a branch point itself are 0, and so no measure of a residual.
        slopes = np.abs(np.nan_to_num(self.along.rate_jacobians[_near(int(position))])).max(axis=0)
        if not (continuation.at_rest(at, slopes)[0] and self._is_critical(position, at, kind)):
            return Crossing(position, None)
        values, state = continuation.values(located)[0], at.states[0].copy()
        if invader is not None:
            state[invader], present = 0.0, present & (np.arange(present.size) != invader)
        visible = bool(others_stable(at, 2 if kind == "hopf" else 1)[0])
        state = wrapped(continuation.dynamics, state)
        point = Point(
            kind, continuation.located_values(located), state, present, visible, invader=invader
        )
        if kind == "hopf":
            names, frequency = continuation.names, np.sqrt(squared_frequency(at.within[0]))
            coefficient = first_lyapunov(continuation.dynamics, present, state, names, values)
            point = replace(
                point, detail=criticality(coefficient), period=float(2 * np.pi / frequency)
            )
        return Crossing(position, point)

    def _is_critical(self, position: float, at: Spectra, kind: Kind) -> bool:
        if kind == "hopf" and not (at.within.size > 1 and squared_frequency(at.within[0]) > 0):
            return False  # a neutral saddle
        (distance,) = _distances(at.eigenvalues, kind)
        nearby = _distances(self.along.eigenvalues[_near(int(position))], kind)
        allowed = CRITICAL_NEARBY * nearby[np.isfinite(nearby)].max(initial=0.0)
        return bool(distance <= max(allowed, CRITICAL * np.abs(at.eigenvalues).max()))


def _near(step: int) -> slice:
    return slice(max(step - NEARBY_STEPS, 0), step + NEARBY_STEPS + 2)


def _distances(eigenvalues: np.ndarray, kind: Kind) -> Floats:
    """For each row, how far the eigenvalue that a kind of point needs is from its place."""
    if kind != "hopf":
        return np.asarray(np.abs(eigenvalues).min(axis=1))
    return np.asarray(np.where(eigenvalues.imag != 0, np.abs(eigenvalues.real), np.inf).min(axis=1))
