"""Local coordinates on the surface of cycles over two parameters, and a test function on it.

One coordinate is arclength along the branch in the first parameter, and the other moves the second,
which that branch holds, by as much as moves the orbit a unit length. Beside a canard that is very
little. Every point of the chart is one collocation solve, regular at folds too. The test vanishes
where a Floquet multiplier is 1, or -1 (Kuznetsov, Elements of Applied Bifurcation Theory, chapter
10); its gradient comes from differences. A solve that fails gives None.
"""

from dataclasses import dataclass, replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import Axes, slice_at
from nullcline.solver.continuation.cycle_slices import solve_cost
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.periodic_orbits import Floquet, Orbit, OrbitSolver

# Far above the error of a solve, and far below the length of a step.
DIFFERENCE = 1e-4
# A zero of the test is located to this distance in the chart, in at most so many solves.
LOCATED, MAX_SOLVES = 1e-7, 8
# Multipliers beyond e to this power all count alike in the test.
LARGEST_LOG = 20.0
# Multipliers cost about so many solves.
FLOQUET_SOLVES = 1.0


@dataclass(frozen=True)
class Cycle:
    orbit: Orbit
    # Along the branch in the axis numbered `along`, with the other at the fraction `held`.
    heading: Floats
    along: int
    held: float
    floquet: Floquet
    test: float
    peak: Floats

    @property
    def place(self) -> Floats:
        return in_plane(self.along, self.orbit.fraction, self.held)


def in_plane(along: int, varied: float, held: float) -> Floats:
    return np.array([held, varied] if along else [varied, held])


@dataclass(frozen=True)
class Family:
    """The cycles on one face and on the sides of zero of `state`, with the multiplier sought."""

    system: System
    axes: Axes
    state: Floats
    present: Flags
    multiplier: float
    budget: Budget

    def solver(self, along: int, held: float) -> OrbitSolver:
        dynamics = Dynamics(slice_at(self.system, self.axes, along, held)).on_side_of(self.state)
        return OrbitSolver(dynamics, self.present, self.axes[along])

    def solve(self, guess: Orbit, heading: Floats | None, along: int, held: float) -> Cycle | None:
        self.budget.spend((1 + FLOQUET_SOLVES) * solve_cost(guess))
        solver = self.solver(along, held)
        if (solved := solver.solve(guess, heading)) is None:
            return None
        floquet, peak = solver.floquet(solved.orbit), solver.bounds(solved.orbit)[1]
        if not np.isfinite(test := self._test(floquet)):
            return None
        return Cycle(solved.orbit, solved.heading, along, held, floquet, test, peak)

    def _test(self, floquet: Floquet) -> float:
        logs = floquet.within
        if logs.size == 1:  # the logarithm stays smooth through a canard
            return float(logs[0].real)
        multipliers = np.exp(np.minimum(logs.real, LARGEST_LOG) + 1j * logs.imag)
        return float(np.prod((multipliers - self.multiplier) / (np.abs(multipliers) + 1)).real)


@dataclass(frozen=True)
class Chart:
    family: Family
    origin: Cycle
    # The move of the orbit per unit of the second coordinate.
    sideways: Floats
    gradient: Floats
    # And the change of the held fraction.
    unit: float = 1.0

    @classmethod
    def at(cls, family: Family, cycle: Cycle, unit: float = 1.0) -> "Chart | None":
        """On a mesh fitted to the cycle. `unit` is that of a chart nearby."""
        origin = family.solve(*cycle.orbit.refitted(cycle.heading), cycle.along, cycle.held)
        if origin is None:
            return None
        bare = cls(family, origin, np.zeros_like(origin.heading), np.zeros(2), unit)
        # Towards the middle, since a parameter may have no meaning beyond the window.
        shift = DIFFERENCE if origin.held < 0.5 else -DIFFERENCE
        ahead, beside = bare.cycle(np.array([DIFFERENCE, 0])), bare.cycle(np.array([0, shift]))
        if ahead is None or beside is None:
            return None
        old, new = origin.orbit, beside.orbit
        parts = (
            new.nodes - old.nodes,
            new.durations / old.durations - 1,
            new.fractions - old.fractions,
        )
        gradient = (np.array([ahead.test, beside.test]) - origin.test) / [DIFFERENCE, shift]
        sideways = np.concatenate(parts, axis=None) / shift
        stretch = 1 / max(float(np.sqrt(np.mean((parts[0] / shift) ** 2))), unit)
        chart = cls(family, origin, stretch * sideways, gradient * [1, stretch], stretch * unit)
        return chart if gradient.any() else None

    @property
    def tangent(self) -> Floats:
        return np.array([-self.gradient[1], self.gradient[0]]) / float(np.hypot(*self.gradient))

    def move(self, offset: Floats) -> Floats:
        return np.asarray(offset[0] * self.origin.heading + offset[1] * self.sideways)

    def displacement(self, offset: Floats) -> Floats:
        """In the plane of the fractions."""
        return in_plane(self.origin.along, self.move(offset)[-2], self.unit * offset[1])

    def cycle(self, offset: Floats) -> Cycle | None:
        origin = self.origin
        guess = origin.orbit.moved(self.move(offset))
        held = origin.held + self.unit * offset[1]
        return self.family.solve(guess, origin.heading, origin.along, held)

    def zero(self, offset: Floats, direction: Floats, reach: float) -> tuple[Cycle, float] | None:
        """The test's zero on a line, within `reach` of `offset`, and its distance from there."""
        distance, slope, last = 0.0, float(self.gradient @ direction), None
        for _ in range(MAX_SOLVES):
            if abs(distance) > reach or not (cycle := self.cycle(offset + distance * direction)):
                return None
            if last is not None:
                slope = (cycle.test - last[1]) / (distance - last[0])
            if abs(cycle.test) <= LOCATED * abs(slope):
                return cycle, abs(distance)
            if slope == 0:
                return None
            last, distance = (distance, cycle.test), distance - cycle.test / slope
        return None

    def swapped(self) -> "Chart | None":
        """With the roles of the two parameters exchanged."""
        origin = self.origin
        offset = np.array([-self.sideways[-2], origin.heading[-2]])
        heading = self.move(offset)
        heading[-2] = self.unit * offset[1]
        orbit = replace(origin.orbit, fractions=np.array([origin.held, 0.0]))
        cycle = self.family.solve(orbit, heading, 1 - origin.along, origin.orbit.fraction)
        return Chart.at(self.family, cycle, self.unit) if cycle else None
