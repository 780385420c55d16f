"""Pseudo-arclength continuation of one branch of periodic orbits."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.optimize import brentq

from nullcline.solver.continuation import LostCurve
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.collocation import DEGREE
from nullcline.solver.lyapunov import hopf_mode
from nullcline.solver.orbits import (
    MIN_INTERVALS,
    Floquet,
    Orbit,
    OrbitSolver,
    node_times,
    shift_difference,
)
from nullcline.solver.points import Point
from nullcline.solver.work import checkpoint

MAX_STEPS = 400
MIN_STEP, MAX_STEP = 1e-6, 0.6
# Per step, so that the drawn envelope is smooth: shares of the range and of the greatest value.
MAX_SHARE_STEP = 0.03
MAX_ENVELOPE_STEP = 0.05
FIRST_AMPLITUDE = 2e-3
# The period counts for this much in the arclength, as its logarithm.
PERIOD_WEIGHT = 0.4
# The period has diverged once the parameter moves less than this share of itself per e-fold.
PARAMETER_SETTLED = 2e-8
MAX_PERIOD_GROWTH = 2e4
# Shares of a variable's scale: it has vanished, or run off to infinity.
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
    tangent: Floats  # of unit length
    floquet: Floquet


def metric(orbit: Orbit) -> Floats:
    """Weights of the arclength: changes of the orbit count relative to its amplitude."""
    per_node = np.repeat(orbit.widths / DEGREE, DEGREE * orbit.nodes.shape[1])
    return np.concatenate([per_node / (orbit.amplitude + 0.03) ** 2, [PERIOD_WEIGHT**2, 1.0]])


def _unit(orbit: Orbit, tangent: Floats) -> Floats:
    return np.asarray(tangent / np.sqrt(metric(orbit) @ tangent**2))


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
    heading = np.concatenate([wave.ravel(), [0.0, 0.0]])
    tail = [np.log(2 * np.pi / frequency), float(axis.share(hopf.values[0]))]
    centre = np.concatenate([np.tile(solver.to_nodes(hopf.state), len(wave)), tail])
    for amplitude in FIRST_AMPLITUDE * np.array([1.0, 0.1, 0.01]):
        guess = Orbit(mesh, centre + amplitude * heading)
        solved = solver.solve(guess, metric(guess) * heading)
        if solved and abs(solved[0].share - tail[1]) < MAX_SHARE_STEP / 3:
            return Step(solved[0], _unit(*solved[:2]), solver.floquet(solved[0]))
    return None


def start_at(solver: OrbitSolver, orbit: Orbit) -> Step | None:
    """A step at a known orbit, heading towards higher values of the parameter."""
    solved = solver.solve(orbit)
    return Step(solved[0], _unit(*solved[:2]), solver.floquet(solved[0])) if solved else None


def advance(solver: OrbitSolver, step: Step, length: float) -> tuple[Step, int]:
    """The orbit `length` further along, and the iterations that it took."""
    guess = Orbit(step.orbit.mesh, step.orbit.unknowns + length * step.tangent)
    if (solved := solver.solve(guess, metric(step.orbit) * step.tangent)) is None:
        raise LostCurve
    orbit, tangent, iterations = solved
    return Step(orbit, _unit(orbit, tangent), solver.floquet(orbit)), iterations


def locate(
    solver: OrbitSolver, step: Step, length: float, test: Callable[[Step], float]
) -> tuple[float, Step] | None:
    """Where `test` vanishes within `length` of a step."""
    try:
        root = brentq(lambda s: test(advance(solver, step, s)[0]), 0.0, length, xtol=1e-8 * length)
        return root, advance(solver, step, root)[0]
    except (LostCurve, ValueError):
        return None


def follow(
    solver: OrbitSolver, first: Step, is_loop: Callable[[list[Step]], object]
) -> tuple[list[Step], list[float], End]:
    """The steps of a branch from `first` on, the lengths between them, and how it ends.

    `is_loop` says whether the steps have reached a homoclinic loop.
    """
    steps: list[Step] = [first]
    lengths: list[float] = []
    length = 0.05
    while len(steps) < MAX_STEPS:
        checkpoint()
        last = steps[-1]
        length = min(length, _longest_step(solver, last))
        share, heading = last.orbit.share, last.tangent[-1]
        room = ((heading > 0) - share) / heading if heading else np.inf
        if room < MIN_STEP:
            return steps, lengths, End.RANGE
        try:
            if room <= length:
                step, length = _land(solver, last, room), room
                return [*steps, step], [*lengths, length], End.RANGE
            step, iterations = advance(solver, last, length)
            alignment = metric(step.orbit) @ (step.tangent * _unit(step.orbit, last.tangent))
            inside = 0 <= step.orbit.share <= 1
            if alignment < 0.9 or not inside or _hopped(solver, last, step, length):
                raise LostCurve
        except LostCurve:
            length = 0.4 * min(length, room)
            if length < MIN_STEP:
                near_edge = min(share, 1 - share) < 1e-4
                return steps, lengths, End.RANGE if near_edge else End.STALLED
            continue
        mesh = step.orbit.fitted_mesh()
        orbit, tangent = step.orbit.on(mesh), Orbit(step.orbit.mesh, step.tangent).on(mesh)
        steps.append(Step(orbit, _unit(orbit, tangent.unknowns), step.floquet))
        lengths.append(length)
        if ending := _ending(solver, steps, is_loop):
            if ending is End.HALVED:
                return steps[:-1], lengths[:-1], ending
            return steps, lengths, ending
        length *= 1.7 if iterations <= 3 and alignment > 0.99 else 1.15 if iterations <= 5 else 0.7
    return steps, lengths, End.TOO_MANY_STEPS


def _hopped(solver: OrbitSolver, last: Step, step: Step, length: float) -> bool:
    """Whether the parameter moved more than the tangents explain: long cycles all look alike."""
    assert solver.axis is not None
    moved = abs(step.orbit.share - last.orbit.share)
    explained = length * (abs(last.tangent[-1]) + abs(step.tangent[-1]))
    values = solver.axis.value([last.orbit.share, step.orbit.share])
    return bool(moved > explained + 1e-6 and abs(values[1] - values[0]) > 1e-6 * abs(values[0]))


def _land(solver: OrbitSolver, last: Step, room: float) -> Step:
    """The orbit exactly at the end of the range."""
    unknowns = last.orbit.unknowns + room * last.tangent
    unknowns[-1] = round(unknowns[-1])
    if (solved := solver.solve(Orbit(last.orbit.mesh, unknowns))) is None:
        raise LostCurve
    orbit, tangent, _ = solved
    if metric(last.orbit) @ (orbit.unknowns - unknowns) ** 2 > (0.5 * room + 1e-5) ** 2:
        raise LostCurve
    return Step(orbit, _unit(orbit, tangent * np.sign(last.tangent[-1])), solver.floquet(orbit))


def _longest_step(solver: OrbitSolver, step: Step) -> float:
    nodes = step.orbit.nodes
    change, columns = step.tangent[:-2].reshape(nodes.shape), np.arange(nodes.shape[1])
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
    rates = (abs(step.tangent[-1]) / MAX_SHARE_STEP, envelope / MAX_ENVELOPE_STEP, shrinking)
    return float(1 / max(*rates, 1 / MAX_STEP))


def _ending(
    solver: OrbitSolver, steps: list[Step], is_loop: Callable[[list[Step]], object]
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
        now, earlier = solver.axis.value([orbit.share, before.share])
        size = min(abs(now), 50 * (solver.axis.high - solver.axis.low))
        size = max(size, 1e-3 * (solver.axis.high - solver.axis.low))
        settled = PARAMETER_SETTLED * size * np.log(orbit.period / before.period)
        steep = abs(steps[-1].tangent[-1]) < 1e-4 * steps[-1].tangent[-2]
        if orbit.period > MAX_PERIOD_GROWTH * shortest:
            return End.INFINITE_PERIOD
        if abs(now - earlier) < settled and steep and is_loop(steps):
            return End.INFINITE_PERIOD
    if solver.free.size > 2 and (shift_difference(orbit) * shift_difference(before)).sum() < 0:
        return End.HALVED
    returned = (before.share - first.share) * steps[0].tangent[-1] < 0
    if returned and (orbit.share - first.share) * steps[0].tangent[-1] >= 0:
        reach = np.abs(orbit.bounds - before.bounds) + 1e-3 * orbit.amplitude
        if len(steps) > 8 and (np.abs(orbit.bounds - first.bounds) <= reach).all():
            return End.CLOSED
    return None
