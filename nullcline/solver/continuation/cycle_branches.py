"""Every branch of periodic orbits over a parameter's range, with its bifurcations.

Branches start at Hopf points, at cycles that simulation finds at fixed places in the range, and
beside the points at which a stable cycle doubles or is invaded.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import cycle_stepping as following
from nullcline.solver.continuation.cycle_stepping import End, Step
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.homoclinic import infinite_period_point
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.attractors import explore, same, solve_cycle
from nullcline.solver.long_run.limit_sets import LimitSet, LimitSetFinder
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.periodic_orbits import NEUTRAL, Orbit, OrbitSolver
from nullcline.solver.phase_space.stability import Complexes, Stability

SEED_FRACTIONS = (np.arange(10) + 0.4871) / 10
SEED_STARTS = 3
SEED_STEPS = 20_000
# How far beside a period doubling or a torus point to look for what it gives birth to.
BESIDE = (-0.004, 0.004, -0.02, 0.02)
MAX_BRANCHES = 12

_UNFINISHED = {
    End.STALLED: "Newton's method no longer converges",
    End.TOO_MANY_STEPS: f"it needs more than {following.MAX_STEPS} steps",
    End.INFINITE_PERIOD: "its period grows too long to follow",
    End.RUNAWAY: "it grows without bound",
}


@dataclass(frozen=True)
class CycleBranch:
    values: Floats
    periods: Floats
    low: Floats
    high: Floats
    multipliers: tuple[Complexes, ...]
    present: Flags
    # A `Stability` for each step between two orbits.
    stability: NDArray[np.int64]
    # If asked for: rows of states round each orbit, and a single row at a Hopf point.
    curves: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class CycleDiagram:
    branches: tuple[CycleBranch, ...]
    points: tuple[Point, ...]
    # Motion that is neither steady nor periodic, where simulation met it.
    irregular: tuple[tuple[float, LimitSet], ...]
    problems: tuple[str, ...]
    # The last and longest orbit before each homoclinic point.
    homoclinic_orbits: tuple[tuple[Point, Orbit], ...] = ()
    # The orbit at each other point. Like those above, it suits an
    # `OrbitSolver(Dynamics(system).on_side_of(point.state), point.present, axis)`.
    special_orbits: tuple[tuple[Point, Orbit], ...] = ()
    # How branches truly end, where no point says so. Unlike `problems`, these are results.
    notes: tuple[str, ...] = ()


def cycle_diagram(system: System, axis: Axis, curves: bool = False) -> CycleDiagram:
    return _cycle_diagram(system.with_values({axis.name: axis.low}), axis, curves)


@cached
def _cycle_diagram(system: System, axis: Axis, curves: bool) -> CycleDiagram:
    if len(system.model.variables) < 2:
        return CycleDiagram((), (), (), ())
    search = _Search(system, axis)
    for hopf in search.hopf_points:
        search.from_hopf(hopf)
    for fraction in SEED_FRACTIONS:
        search.from_simulation(float(fraction))
    while search.offshoots:
        search.from_offshoot(*search.offshoots.pop(0))
    points = sorted(search.points, key=lambda point: point.values)
    problems = tuple(dict.fromkeys(search.problems))
    return CycleDiagram(
        tuple(b if curves else replace(b, curves=()) for b in search.branches),
        tuple(points),
        tuple(search.irregular),
        problems,
        tuple(search.homoclinic_orbits),
        tuple(pair for pair in search.special_orbits if any(pair[0] is p for p in points)),
    )


class _Search:
    def __init__(self, system: System, axis: Axis) -> None:
        self.system, self.axis, self.dynamics = system, axis, Dynamics(system)
        self.equilibrium_points = equilibrium_diagram(system, axis).points
        self.hopf_points = [point for point in self.equilibrium_points if point.kind == "hopf"]
        self.reached: list[Point] = []
        self.branches: list[CycleBranch] = []
        self.points: list[Point] = []
        self.irregular: list[tuple[float, LimitSet]] = []
        self.problems: list[str] = []
        # Points at which another branch of cycles may leave, with the cycle there.
        self.offshoots: list[tuple[Point, OrbitSolver, Orbit]] = []
        self.homoclinic_orbits: list[tuple[Point, Orbit]] = []
        self.special_orbits: list[tuple[Point, Orbit]] = []

    def from_hopf(self, hopf: Point) -> None:
        if any(hopf is point for point in self.reached) or self._is_full():
            return
        solver = OrbitSolver(self.dynamics.on_side_of(hopf.state), hopf.present, self.axis)
        if (first := following.leave_hopf(solver, hopf)) is None:
            where = f"{self.axis.name} = {hopf.values[0]:.6g}"
            self.problems.append(f"No cycle could be started at the Hopf point at {where}.")
            return
        self.reached.append(hopf)
        rows = [_hopf_row(hopf)]
        if 0 <= first.orbit.fraction <= 1:
            self._add(solver, rows + self._run(solver, first)[0])

    def from_offshoot(self, point: Point, solver: OrbitSolver, orbit: Orbit) -> None:
        if self._is_full():
            return
        if point.invader is None:
            for fraction in orbit.fraction + np.array(BESIDE):
                if 0 < fraction < 1:
                    self.from_simulation(fraction, 1.01 * solver.to_states(orbit.nodes[:1])[0])
            return
        present = solver.present | (np.arange(self.dynamics.size) == point.invader)
        ends = [b.values[[0, -1]] for b in self.branches if np.array_equal(b.present, present)]
        if not (np.abs(self.axis.fraction(np.array(ends)) - orbit.fraction) < 1e-3).any():
            wider = OrbitSolver(solver.dynamics, present, self.axis)
            if first := following.invade(solver, wider, orbit):
                self._add(wider, self._run(wider, first)[0])

    def from_simulation(self, fraction: float, start: Floats | None = None) -> None:
        value = float(self.axis.value(fraction))
        system = self.system.with_values({self.axis.name: value})
        dynamics, tried = Dynamics(system), list[LimitSet]()
        if start is None:
            limit_sets = explore(dynamics, equilibria(system), SEED_STARTS, SEED_STEPS)
        else:
            limit_sets = [LimitSetFinder(dynamics, equilibria(system)).limit_set(start)]
        for limit_set in limit_sets:
            if limit_set.kind not in ("cycle", "irregular") or any(
                same(limit_set, t) for t in tried
            ):
                continue
            tried.append(limit_set)
            if limit_set.kind == "irregular":
                self.irregular.append((value, limit_set))
                continue
            if (
                self._covers(value, limit_set)
                or (cycle := solve_cycle(dynamics, limit_set)) is None
            ):
                continue
            if cycle.stability is Stability.NEUTRAL:
                self.problems.append("Closed orbits of every size coexist here; none is drawn.")
                return
            if cycle.stability is Stability.UNSTABLE or self._covers(value, cycle):
                continue
            if cycle.orbit is None or self._is_full():
                continue
            solver = OrbitSolver(self.dynamics.on_side_of(cycle.state), cycle.present, self.axis)
            orbit = replace(cycle.orbit, fractions=np.array([fraction, 0.0]))
            if first := following.start_at(solver, orbit):
                ahead, ending = self._run(solver, first)
                back = replace(first, heading=-first.heading)
                behind = [] if ending is End.CLOSED else self._run(solver, back)[0]
                self._add(solver, behind[:0:-1] + ahead)

    def _is_full(self) -> bool:
        if full := len(self.branches) >= MAX_BRANCHES:
            self.problems.append(f"Only the first {MAX_BRANCHES} branches of cycles are drawn.")
        return full

    def _covers(self, value: float, cycle: LimitSet) -> bool:
        """Whether a stable part of a known branch passes through this cycle."""
        slack = 0.03 * (cycle.high - cycle.low) + 1e-3 * np.abs(cycle.high)
        for branch in self.branches:
            if not np.array_equal(branch.present, cycle.present):
                continue
            offsets = branch.values - value
            for k in np.flatnonzero((offsets[1:] * offsets[:-1] <= 0) & (branch.stability < 0)):
                peaks, periods = branch.high[k : k + 2], branch.periods[k : k + 2]
                outside = np.maximum(cycle.high - peaks.max(axis=0), peaks.min(axis=0) - cycle.high)
                in_step = 0.95 * periods.min() < cycle.period < 1.05 * periods.max()
                if in_step and (outside <= slack).all():
                    return True
        return False

    def _run(self, solver: OrbitSolver, first: Step) -> tuple[list["_Row"], End]:
        """Follow a branch one way, noting its special points and how it ends."""
        homoclinic_point = partial(infinite_period_point, solver, self.equilibrium_points)
        steps, lengths, ending = following.follow(solver, first, homoclinic_point)
        rows = [_row(solver, first)]
        for (before, after), length in zip(pairwise(steps), lengths, strict=True):
            for step, point in _special_points(solver, before, after, length):
                rows.append(replace(_row(solver, step), growth=0.0))
                self._note(point)
                self.special_orbits.append((point, step.orbit))
                if point.kind != "cycle-fold" and point.visible:
                    self.offshoots.append((point, solver, step.orbit))
            rows.append(_row(solver, after))

        last = rows[-1]
        if ending is End.HOPF:
            near = [h for h in self.hopf_points if np.array_equal(h.present, solver.present)]
            near = [
                h for h in near if np.allclose(h.state, last.high, 0.05, 1e-2 * self.dynamics.scale)
            ]
            if near:
                hopf = min(near, key=lambda point: abs(point.values[0] - last.value))
                self.reached.append(hopf)
                rows.append(_hopf_row(hopf))
        elif ending in _UNFINISHED:
            if loop := homoclinic_point(steps):
                self._note(loop)
                self.homoclinic_orbits.append((loop, steps[-1].orbit))
                rows.append(replace(last, value=loop.values[0]))
            else:
                where = f"{self.axis.name} = {last.value:.6g}"
                self.problems.append(f"A branch of cycles stops at {where}: {_UNFINISHED[ending]}.")
        return rows, ending

    def _note(self, point: Point) -> None:
        fraction = self.axis.fraction(point.values[0])
        for old in self.points:
            alike = np.allclose(old.state, point.state, 1e-3, 1e-6 * self.dynamics.scale)
            near = abs(self.axis.fraction(old.values[0]) - fraction) < 1e-6
            if old.kind == point.kind and near and alike:
                return
        self.points.append(point)

    def _add(self, solver: OrbitSolver, rows: list["_Row"]) -> None:
        growth = np.array([row.growth for row in rows])
        decisive = np.where(np.abs(growth[:-1]) > np.abs(growth[1:]), growth[:-1], growth[1:])
        stability = np.where(np.abs(decisive) < NEUTRAL, 0, np.sign(decisive)).astype(np.int64)
        # Beside a Hopf point the multiplier is too near 1 to tell; the next step knows.
        if (decided := np.flatnonzero(stability)).size:
            stability[: decided[0]] = stability[decided[0]]
            stability[decided[-1] :] = stability[decided[-1]]
        self.branches.append(
            CycleBranch(
                np.array([row.value for row in rows]),
                np.array([row.period for row in rows]),
                np.array([row.low for row in rows]),
                np.array([row.high for row in rows]),
                tuple(row.multipliers for row in rows),
                solver.present,
                stability,
                tuple(row.curve for row in rows),
            )
        )


@dataclass(frozen=True)
class _Row:
    value: float
    period: float
    low: Floats
    high: Floats
    multipliers: Complexes
    growth: float
    curve: Floats


def _row(solver: OrbitSolver, step: Step) -> _Row:
    assert solver.axis is not None
    low, high = solver.bounds(step.orbit)
    value = float(solver.axis.value(step.orbit.fraction))
    floquet, curve = step.floquet, solver.to_states(step.orbit.nodes)
    return _Row(value, step.orbit.period, low, high, floquet.multipliers, floquet.growth, curve)


def _hopf_row(hopf: Point) -> _Row:
    state, period = hopf.state, hopf.period or 0.0
    return _Row(hopf.values[0], period, state, state, np.empty(0, complex), 0.0, state[None])


def _bounded(step: Step) -> Complexes:
    logs = step.floquet.within
    return np.asarray(np.exp(np.minimum(logs.real, 20.0) + 1j * logs.imag))


def _through(target: float) -> Callable[[Step], float]:
    return lambda step: float(
        np.prod((_bounded(step) - target) / (np.abs(_bounded(step)) + 1)).real
    )


def _torus_test(step: Step) -> float:
    products = np.array([a * b for a, b in combinations(_bounded(step), 2)])
    return float(np.prod((products - 1) / (np.abs(products) + 1)).real)


def _special_points(
    solver: OrbitSolver, before: Step, after: Step, length: float
) -> Iterator[tuple[Step, Point]]:
    tests: list[tuple[Kind, Callable[[Step], float], int | None]] = []
    # Near a homoclinic orbit rounding alone turns a branch, so a multiplier must pass 1 as well.
    if before.slope * after.slope < 0:
        tests.append(("cycle-fold", _through(1.0), None))
    if solver.free.size > 2:
        tests += [("period-doubling", _through(-1.0), None), ("torus", _torus_test, None)]
    for k, species in enumerate(np.flatnonzero(~solver.present).tolist()):
        tests.append(("cycle-transcritical", lambda s, k=k: s.floquet.invasion[k], species))  # type: ignore[misc]

    found = []
    for kind, test, invader in tests:
        ends = test(before), test(after)
        if ends[0] * ends[1] >= 0 or max(map(abs, ends)) < NEUTRAL:
            continue
        if (located := following.locate(solver, before, length, test)) is None:
            continue
        position, step = located
        logs = np.concatenate([step.floquet.within, step.floquet.invasion])
        critical = np.abs(logs.real) < 1e-3
        rotating = np.abs(np.sin(logs.imag)) > 1e-6
        if not (critical & rotating if kind == "torus" else critical).any():
            continue
        row = _row(solver, step)
        visible = bool((logs.real[~critical] < 0).all())
        point = Point(
            kind, (row.value,), row.high, solver.present, visible, "", row.period, invader
        )
        found.append((position, step, point))
    for _, step, point in sorted(found, key=lambda item: item[0]):
        yield step, point
