"""Pseudo-arclength continuation of one branch of periodic orbits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import scipy

from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.continuation.normal_forms import hopf_mode
from nullcline.solver.continuation.points import Point
from nullcline.solver.continuation.predictor_corrector import LostCurve
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.periodic_orbits import (
    MIN_INTERVALS,
    Floquet,
    Orbit,
    OrbitSolver,
    Solved,
    node_times,
    shift_difference,
)

MAX_STEPS = 400
MIN_STEP, MAX_STEP = 1e-6, 0.6
# Per step, so that the drawn envelope is smooth: fractions of the range and of the greatest value.
MAX_FRACTION_STEP = 0.03
MAX_ENVELOPE_STEP = 0.09
FIRST_AMPLITUDE = 2e-3
# The period has diverged once the parameter moves less than this fraction of itself per e-fold.
PARAMETER_SETTLED = 2e-8
MAX_PERIOD_GROWTH = 2e4
# Fractions of a variable's scale: it has vanished, or run off to infinity.
VANISHED, RUNAWAY = 1e-6, 1e7


class End(Enum):
    RANGE = auto()
    HOPF = auto()
    INFINITE_PERIOD = auto()
    HALVED = auto()  # it joins a branch of half the period
    BOUNDARY = auto()  # a species vanishes from it
    RUNAWAY = auto()
    CLOSED = auto()
    STALLED = auto()
    TOO_MANY_STEPS = auto()


@dataclass(frozen=True)
class Step:
    orbit: Orbit
    heading: Floats
    floquet: Floquet

    @property
    def slope(self) -> float:
        """Of the parameter's fraction along the branch."""
        return float(self.heading[-2])


def _step(solver: OrbitSolver, solved: Solved) -> Step:
    return Step(solved.orbit, solved.heading, solver.floquet(solved.orbit))


def leave_hopf(solver: OrbitSolver, hopf: Point) -> Step | None:
    """The first small orbit round a Hopf point."""
    dynamics, axis = solver.dynamics, solver.axis
    assert axis is not None
    linear = dynamics.linearise(hopf.state, [axis.name], np.array([hopf.values]))
    jacobian = dynamics.jacobians(hopf.state, *linear)[0][np.ix_(solver.free, solver.free)]
    frequency, mode, _ = hopf_mode(jacobian)
    mode = mode / np.where(dynamics.factored, hopf.state, dynamics.scale)[solver.free]
    mesh = np.linspace(0, 1, MIN_INTERVALS + 1)
    wave = np.outer(np.exp(2j * np.pi * node_times(mesh)), mode / np.abs(mode).max()).real
    heading = np.concatenate([wave.ravel(), np.zeros(MIN_INTERVALS + 2)])
    nodes = np.tile(solver.to_nodes(hopf.state), (len(wave), 1))
    fractions = np.array([axis.fraction(hopf.values[0]), 0.0])
    centre = Orbit(np.diff(mesh) * 2 * np.pi / frequency, nodes, fractions)
    for amplitude in FIRST_AMPLITUDE * np.array([1.0, 0.1, 0.01]):
        solved = solver.solve(centre.moved(amplitude * heading), heading)
        if solved is None or solved.orbit.amplitude < 0.2 * amplitude:
            continue
        if abs(solved.orbit.fraction - centre.fraction) < MAX_FRACTION_STEP / 3:
            return _step(solver, solved)
    return None


def invade(solver: OrbitSolver, wider: OrbitSolver, orbit: Orbit) -> Step | None:
    """The first orbit with a trace of one more species, where that can just invade a cycle."""
    assert solver.axis is not None
    (species,) = np.flatnonzero(wider.present & ~solver.present)
    values = np.full((len(orbit.nodes), 1), solver.axis.value(orbit.fraction))
    rates = solver.dynamics.linearise(solver.to_states(orbit.nodes), [solver.axis.name], values)[0]
    times = orbit.period * node_times(orbit.mesh)
    growth = scipy.integrate.cumulative_trapezoid(rates[:, species], times, initial=0)
    trace = growth - growth.max() + np.log(10 * VANISHED * solver.dynamics.scale[species])
    column = int(np.searchsorted(wider.free, species))
    guess = replace(orbit, nodes=np.insert(orbit.nodes, column, trace, axis=1))
    rising = np.insert(np.zeros_like(orbit.nodes), column, 1.0, axis=1)
    solved = wider.solve(
        guess, np.concatenate([rising.ravel(), np.zeros(orbit.durations.size + 2)])
    )
    return _step(wider, solved) if solved else None


def start_at(solver: OrbitSolver, orbit: Orbit) -> Step | None:
    """A step at a known orbit, heading towards higher values of the parameter."""
    solved = solver.solve(orbit)
    return _step(solver, solved) if solved else None


def advance(solver: OrbitSolver, step: Step, length: float) -> tuple[Step, Solved]:
    """The orbit `length` further along."""
    if (solved := solver.solve(step.orbit.moved(length * step.heading), step.heading)) is None:
        raise LostCurve
    return _step(solver, solved), solved


def locate(
    solver: OrbitSolver, step: Step, length: float, test: Callable[[Step], float]
) -> tuple[float, Step] | None:
    """Where `test` vanishes within `length` of a step."""
    try:
        root = scipy.optimize.brentq(
            lambda s: test(advance(solver, step, s)[0]), 0.0, length, xtol=1e-8 * length
        )
        return root, advance(solver, step, root)[0]
    except (LostCurve, ValueError):
        return None


def follow(
    solver: OrbitSolver, first: Step, is_homoclinic: Callable[[list[Step]], object]
) -> tuple[list[Step], list[float], End]:
    """The steps of a branch from `first` on, the lengths between them, and how it ends.

    `is_homoclinic` says whether the steps have reached a homoclinic loop.
    """
    steps: list[Step] = [first]
    lengths: list[float] = []
    length = 0.05
    while len(steps) < MAX_STEPS:
        checkpoint()
        last = steps[-1]
        length = min(length, _longest_step(solver, last))
        fraction, heading = last.orbit.fraction, last.slope
        room = ((heading > 0) - fraction) / heading if heading else np.inf
        if room < MIN_STEP or room * abs(heading) < 1e-6:
            return steps, lengths, End.RANGE
        try:
            if room <= length:
                step, length = _land(solver, last, room), room
                return [*steps, step], [*lengths, length], End.RANGE
            step, solved = advance(solver, last, length)
            inside = 0 <= step.orbit.fraction <= 1
            if solved.alignment < 0.9 or not inside or _hopped(solver, last, step, length):
                raise LostCurve
        except LostCurve:
            length = 0.4 * min(length, room)
            if length < MIN_STEP:
                near_edge = min(fraction, 1 - fraction) < 1e-4
                return steps, lengths, End.RANGE if near_edge else End.STALLED
            continue
        steps.append(Step(*step.orbit.refitted(step.heading), step.floquet))
        lengths.append(length)
        if ending := _ending(solver, steps, is_homoclinic):
            if ending is End.HALVED:
                return steps[:-1], lengths[:-1], ending
            return steps, lengths, ending
        length *= lengthening(solved)
    return steps, lengths, End.TOO_MANY_STEPS


def lengthening(solved: Solved) -> float:
    """How much longer the next step can be."""
    if solved.iterations <= 4 and solved.alignment > 0.985:
        return 1.7
    return 1.15 if solved.iterations <= 6 else 0.7


def _hopped(solver: OrbitSolver, last: Step, step: Step, length: float) -> bool:
    """Whether the parameter moved more than the tangents explain: long cycles all look alike."""
    assert solver.axis is not None
    moved = abs(step.orbit.fraction - last.orbit.fraction)
    explained = length * (abs(last.slope) + abs(step.slope))
    values = solver.axis.value([last.orbit.fraction, step.orbit.fraction])
    return bool(moved > explained + 1e-6 and abs(values[1] - values[0]) > 1e-6 * abs(values[0]))


def _land(solver: OrbitSolver, last: Step, room: float) -> Step:
    """The orbit exactly at the end of the range."""
    guess = last.orbit.moved(room * last.heading)
    solved = solver.solve(replace(guess, fractions=np.round(guess.fractions)), last.heading, hold=0)
    if solved is None or solved.alignment < 0.9:
        raise LostCurve
    if abs(solved.orbit.amplitude - guess.amplitude) > 0.3 * guess.amplitude:
        raise LostCurve
    return _step(solver, solved)


def _longest_step(solver: OrbitSolver, step: Step) -> float:
    nodes = step.orbit.nodes
    change, columns = step.orbit.parts_of(step.heading)[1], np.arange(nodes.shape[1])
    top, bottom = nodes.argmax(axis=0), nodes.argmin(axis=0)
    rise, fall = change[top, columns], change[bottom, columns]
    depth = np.where(solver.logarithmic, nodes[bottom, columns] - nodes[top, columns], 0.0)
    # Against the size of the picture, in which a rare species or a deep trough is flat.
    size = np.exp(np.minimum(nodes[top, columns] - np.log(0.1 * solver.scale), 0.0))
    size = np.where(solver.logarithmic, size, 1 / np.maximum(np.abs(nodes).max(axis=0), 0.3))
    envelope = (size * np.maximum(np.abs(rise), np.abs(fall) * np.exp(depth))).max()
    widest = int((step.orbit.bounds[1] - step.orbit.bounds[0]).argmax())
    # Never step through zero amplitude, at a Hopf point.
    shrinking = max(fall[widest] - rise[widest], 0.0) / (0.6 * step.orbit.amplitude)
    rates = (abs(step.slope) / MAX_FRACTION_STEP, envelope / MAX_ENVELOPE_STEP, shrinking)
    return float(1 / max(*rates, 1 / MAX_STEP))


def _ending(
    solver: OrbitSolver, steps: list[Step], is_homoclinic: Callable[[list[Step]], object]
) -> End | None:
    assert solver.axis is not None
    first, before, orbit = steps[0].orbit, steps[-2].orbit, steps[-1].orbit
    if orbit.amplitude < min(2 * FIRST_AMPLITUDE, before.amplitude):
        return End.HOPF
    peaks = np.abs(solver.to_states(orbit.bounds)).max(axis=0)[solver.free] / solver.scale
    if (peaks > RUNAWAY).any():
        return End.RUNAWAY
    if (solver.logarithmic & (peaks < VANISHED) & (orbit.bounds[1] < before.bounds[1])).any():
        return End.BOUNDARY
    shortest = min(step.orbit.period for step in steps)
    if orbit.period > before.period > 2 * shortest:
        now, earlier = solver.axis.value([orbit.fraction, before.fraction])
        size = min(abs(now), 50 * (solver.axis.high - solver.axis.low))
        size = max(size, 1e-3 * (solver.axis.high - solver.axis.low))
        settled = PARAMETER_SETTLED * size * np.log(orbit.period / before.period)
        steep = abs(steps[-1].slope) < 1e-4
        if orbit.period > MAX_PERIOD_GROWTH * shortest:
            return End.INFINITE_PERIOD
        if abs(now - earlier) < settled and steep and is_homoclinic(steps):
            return End.INFINITE_PERIOD
    if solver.free.size > 2 and (shift_difference(orbit) * shift_difference(before)).sum() < 0:
        return End.HALVED
    returned = (before.fraction - first.fraction) * steps[0].slope < 0
    if returned and (orbit.fraction - first.fraction) * steps[0].slope >= 0:
        reach = np.abs(orbit.bounds - before.bounds) + 1e-3 * orbit.amplitude
        if len(steps) > 8 and (np.abs(orbit.bounds - first.bounds) <= reach).all():
            return End.CLOSED
    return None
