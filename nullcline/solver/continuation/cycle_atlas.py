"""What is known so far of a diagram of cycles, and whether an orbit is part of it.

An orbit is on a known branch if that branch, solved again at the orbit's own value of the
parameter, gives the same period and bounds. Where that cannot be solved, as at a fold or in a
canard, the orbit counts as new, and its branch is recognised a few steps later.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.cycle_rows import (
    CycleBranch,
    Row,
    branch_of,
    passes_through,
    unexplained,
)
from nullcline.solver.continuation.cycle_stepping import Step
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

OUT_OF_WORK = SPENT.format(what="some cycles and their bifurcations")
MAX_BRANCHES = 24
# One stage of one branch may take this share of the work that is left, so that a branch that winds
# for ever leaves some for the others; but at least so many units, while they last.
_SHARE, _LEAST_WORK = 0.85, 3e5
# A step is worth solving again if its periods and bounds come within this share of an orbit's.
_ROUGHLY = 0.05
# Two solutions are one orbit if their periods agree to this share, and their bounds to that share
# of the amplitude. Meshes differ by a hundredth of it.
_SAME_PERIOD, _SAME_BOUNDS = 1e-4, 5e-4
# Two special points are one if their values agree to this fraction of the range, and their states
# and periods to that share.
_SAME_PLACE, _SAME_STATE = 1e-5, 2e-3
# In a range that spans 0, a value below this share of its lower end is 0 but for rounding.
_ZERO = 1e-6


class _Path(NamedTuple):
    solver: OrbitSolver
    steps: Sequence[Step]


@dataclass
class Atlas:
    dynamics: Dynamics
    axis: Axis
    equilibrium_points: Sequence[Point]
    budget: Budget
    rows: list[tuple[list[Row], Flags]] = field(default_factory=list)
    branches: list[CycleBranch] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    special_orbits: list[tuple[Point, Orbit]] = field(default_factory=list)
    homoclinic_orbits: list[tuple[Point, Orbit]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Guesses of orbits on branches that a traced one has run into.
    leads: list[tuple[OrbitSolver, Orbit]] = field(default_factory=list)
    # The rows at which side branches reach their trunks, by the kind of point that is there.
    arrivals: defaultdict[Kind, list[Row]] = field(default_factory=lambda: defaultdict(list))
    _paths: list[_Path] = field(default_factory=list)

    def solver(self, state: Floats, present: Flags, positive: Flags | bool = False) -> OrbitSolver:
        dynamics = self.dynamics.on_side_of(state)
        return OrbitSolver(dynamics, present, self.axis, budget=self.budget, positive=positive)

    def plain(self, solver: OrbitSolver, orbit: Orbit) -> Orbit:
        """An orbit in the coordinates of a solver that was given no options."""
        return self.solver(solver.dynamics.sides, solver.present).adopted(orbit, solver)

    @contextmanager
    def allowance(self) -> Iterator[Budget]:
        """For one stage of one branch."""
        granted = max(_SHARE * self.budget.left, min(self.budget.left, _LEAST_WORK))
        allowance = Budget(granted)
        yield allowance
        self.budget.spend(granted - allowance.left)
        if allowance.spent:
            self.problems.append(OUT_OF_WORK)

    def must_stop(self) -> bool:
        """Whether no further branch may be started, which is then said."""
        if self.budget.spent:
            self.problems.append(OUT_OF_WORK)
        elif len(self.branches) >= MAX_BRANCHES:
            self.problems.append(f"Only the first {MAX_BRANCHES} branches of cycles are drawn.")
        return self.budget.spent or len(self.branches) >= MAX_BRANCHES

    def place(self, value: float) -> str:
        value = 0.0 if abs(value) < _ZERO * -self.axis.low else value
        return f"{self.axis.name} = {value:.6g}"

    def add_branch(self, rows: list[Row], present: Flags) -> None:
        if len(rows) > 1:
            self.rows.append((rows, present))
            self.branches.append(branch_of(rows, present))

    def add_path(self, solver: OrbitSolver, steps: Sequence[Step]) -> None:
        self._paths.append(_Path(solver, steps))

    def add_point(self, point: Point, swings: Floats) -> bool:
        """Whether it is new. Its state is measured against the `swings` of its orbit."""
        for old in self.points:
            fractions = self.axis.fraction([old.values[0], point.values[0]])
            if (
                old.kind == point.kind
                and np.ptp(fractions) < _SAME_PLACE
                and np.isclose(old.period or 0.0, point.period or 0.0, _SAME_STATE, 0.0)
                and np.allclose(old.state, point.state, _SAME_PLACE, _SAME_STATE * swings)
            ):
                return False
        self.points.append(point)
        return True

    def unexplained(self) -> list[float]:
        pairs = zip(self.rows, self.branches, strict=True)
        return [value for (rows, _), branch in pairs for value in unexplained(rows, branch)]

    def shows(self, value: float, cycle: LimitSet) -> bool:
        """Whether a stable part of a branch passes through a simulated cycle."""
        return any(passes_through(branch, value, cycle) for branch in self.branches)

    def has(self, solver: OrbitSolver, orbit: Orbit, own: Sequence[Step] = ()) -> bool:
        """Whether an orbit lies on a known branch, or on these steps of its own."""
        return any(
            _lies_on(path.solver, _seen_by(path.solver, orbit, solver), path.steps)
            for path in (*self._paths, _Path(solver, own))
            if np.array_equal(path.solver.present, solver.present)
            and (path.solver.dynamics.sides == solver.dynamics.sides)[solver.free].all()
        )


def _seen_by(solver: OrbitSolver, orbit: Orbit, source: OrbitSolver) -> Orbit:
    if np.array_equal(solver.logarithmic, source.logarithmic):
        return orbit
    orbit = solver.adopted(orbit, source)
    return orbit.in_units(solver.units_for(orbit.swings))


def _lies_on(solver: OrbitSolver, orbit: Orbit, steps: Sequence[Step]) -> bool:
    offsets = np.array([step.orbit.fraction for step in steps]) - orbit.fraction
    size = np.minimum(orbit.amplitude, 1.0) + np.where(solver.logarithmic, orbit.swings, 0.0) * [
        [1],
        [0],
    ]
    for k in np.flatnonzero(offsets[1:] * offsets[:-1] <= 0).tolist():
        ends = steps[k].orbit, steps[k + 1].orbit
        periods = [end.period for end in ends]
        if not (1 - _ROUGHLY) * min(periods) < orbit.period < (1 + _ROUGHLY) * max(periods):
            continue
        one, other = (end.bounds * end.units / orbit.units for end in ends)
        if (np.abs(orbit.bounds - one) > 2 * np.abs(other - one) + _ROUGHLY * size).any():
            continue
        near = steps[k + int(abs(offsets[k + 1]) < abs(offsets[k]))]
        reach = (orbit.fraction - near.orbit.fraction) / near.slope if near.slope else 0.0
        guess = near.orbit.moved(np.clip(reach, -1, 1) * near.heading).placed(orbit.fraction)
        if (solved := solver.solve(guess)) is None:
            continue
        again = solved.orbit
        apart = np.abs(again.bounds * again.units / orbit.units - orbit.bounds)
        if (
            abs(again.period / orbit.period - 1) < _SAME_PERIOD
            and (apart < _SAME_BOUNDS * size).all()
        ):
            return True
    return False
