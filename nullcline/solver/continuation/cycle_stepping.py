"""Pseudo-arclength continuation of one branch of periodic orbits.

Each step is predicted along the tangent and corrected at right angles to it (Keller, "Numerical
solution of bifurcation and nonlinear eigenvalue problems", 1977), and then gets a fitted mesh. A
step that fails is shortened. The branch always comes back with the steps so far, and an `End` that
says why it goes no further.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import scipy

from nullcline.solver.axis import Axis
from nullcline.solver.continuation.predictor_corrector import LostCurve
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.floquet import Floquet
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.periodic_orbits import LARGE_SWING, OrbitSolver, Solved

MAX_STEPS = 600
FIRST_STEP, MIN_STEP, MAX_STEP = 0.05, 1e-6, 0.6
# Per step, so that the drawn envelope is smooth: fractions of the range and of the greatest value.
MAX_FRACTION_STEP = 0.03
MAX_ENVELOPE_STEP = 0.09
# In a picture, a population below this share of its scale is flat, and a variable's axis spans at
# least that share of its unit. A peak this many times both its scale and its first is off the top.
_FLAT, _LEAST_AXIS, _OFF_THE_TOP = 0.1, 0.3, 30.0
# Where the branch is steeper than this its envelope is drawn upright, however long the steps.
_UPRIGHT = 1e-4
# A step may take away this share of the amplitude, so that it never passes through a Hopf point.
_MOST_SHRINKING = 0.6
# A step whose heading has turned more than the angle of this cosine may be on another branch.
ALIGNED = 0.9
# A step that fails is tried again this much shorter.
_RETREAT = 0.4
# So many steps in a row, all shorter than this, are a stall.
_STUCK_STEPS, _STUCK_LENGTH = 20, 1e-5
# In a budget's units: refitting a step, and testing it for an end.
_STEP_WORK = 400.0
# The next step's factor after an easy one (few iterations, hardly turned), a fair one, a hard one.
_EASY_ITERATIONS, _FAIR_ITERATIONS, _STRAIGHT = 4, 6, 0.985
_AFTER_EASY, _AFTER_FAIR, _AFTER_HARD = 1.7, 1.15, 0.7
# Fractions of the range: an orbit is at its end; or so near that a stall there is the end, as
# where a parameter of 0 makes the equations singular.
_AT_EDGE, _NEAR_EDGE = 1e-6, 1e-4
# Refitting a mesh can move the parameter by this share of the range or of itself.
_JITTER = 1e-6
# The orbit at the end of the range has its predicted amplitude to within this share.
_LANDED = 0.3
# A parameter near 0 is measured against this share of its range.
_LEAST_SIZE = 1e-3
# Zeros are located to this share of a step.
_LOCATED = 1e-7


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
    KNOWN = auto()  # it runs along a branch that is already drawn
    FAMILY = auto()  # it is a family of closed orbits at one value of the parameter
    SPENT = auto()
    NEGATIVE = auto()  # a population goes below zero on it
    TOO_DEEP = auto()  # or too near zero for a double


@dataclass(frozen=True)
class Step:
    orbit: Orbit
    heading: Floats
    floquet: Floquet

    @property
    def slope(self) -> float:
        """Of the parameter's fraction along the branch."""
        return float(self.heading[-2])


def step_at(solver: OrbitSolver, solved: Solved) -> Step:
    return Step(solved.orbit, solved.heading, solver.floquet(solved.orbit))


def axis_of(solver: OrbitSolver) -> Axis:
    assert solver.axis is not None
    return solver.axis


def relative(axis: Axis, fraction: float, change: float) -> float:
    """A small change of a fraction, as a share of the parameter's size there."""
    if axis.log:
        return float(change * np.log(axis.high / axis.low))
    width = axis.high - axis.low
    return change * width / max(abs(axis.low + width * fraction), _LEAST_SIZE * width)


def advance(solver: OrbitSolver, step: Step, length: float) -> tuple[Step, Solved]:
    """The orbit `length` further along."""
    if (solved := solver.solve(step.orbit.moved(length * step.heading), step.heading)) is None:
        raise LostCurve
    return step_at(solver, solved), solved


def locate(
    solver: OrbitSolver,
    step: Step,
    length: float,
    test: Callable[[Step], float],
    begin: float = 0.0,
    ends: Sequence[Step] = (),
) -> tuple[float, Step] | None:
    """Where `test` vanishes between `begin` and `length` from a step, where the `ends` are."""
    tried = dict(zip((begin, length), ends, strict=False))

    def value(position: float) -> float:
        if solver.budget.spent:
            raise LostCurve
        if position not in tried:
            tried[position] = advance(solver, step, position)[0]
        return test(tried[position])

    try:
        root = scipy.optimize.brentq(value, begin, length, xtol=_LOCATED * length)
    except (LostCurve, ValueError, RuntimeError):
        return None
    return root, tried[root]


def follow(
    solver: OrbitSolver,
    first: Step,
    is_homoclinic: Callable[[list[Step]], object],
    ending: Callable[[list[Step]], End | None] | None = None,
) -> tuple[list[Step], list[float], End]:
    """The steps of a branch from `first` on, the lengths between them, and how it ends.

    After each step `ending` says whether the branch is over. Without one, `is_homoclinic` is asked
    whether the steps have reached a homoclinic loop.
    """
    ending = ending or (lambda steps: End.INFINITE_PERIOD if is_homoclinic(steps) else None)
    steps: list[Step] = [first]
    lengths: list[float] = []
    length = FIRST_STEP
    while len(steps) < MAX_STEPS:
        if solver.budget.spent:
            return steps, lengths, End.SPENT
        last = steps[-1]
        length = min(length, _longest_step(solver, first, last))
        fraction, heading = last.orbit.fraction, last.slope
        room = ((heading > 0) - fraction) / heading if heading else np.inf
        if room < MIN_STEP or room * abs(heading) < _AT_EDGE:
            return steps, lengths, End.RANGE
        try:
            if room <= length:
                return [*steps, _land(solver, last, room)], [*lengths, room], End.RANGE
            step, solved = advance(solver, last, length)
            inside = 0 <= step.orbit.fraction <= 1
            if solved.alignment < ALIGNED or not inside or _hopped(solver, last, step, length):
                raise LostCurve
            steps.append(_refitted(solver, step))
        except LostCurve:
            length = _RETREAT * min(length, room)
            if length < MIN_STEP:
                near_edge = min(fraction, 1 - fraction) < _NEAR_EDGE
                return steps, lengths, End.RANGE if near_edge else End.STALLED
            continue
        lengths.append(length)
        solver.budget.spend(_STEP_WORK)
        if len(lengths) > _STUCK_STEPS and max(lengths[-_STUCK_STEPS:]) < _STUCK_LENGTH:
            return steps, lengths, End.STALLED
        if end := ending(steps):
            return steps, lengths, end
        length *= lengthening(solved)
    return steps, lengths, End.TOO_MANY_STEPS


def lengthening(solved: Solved) -> float:
    """How much longer the next step can be."""
    if solved.iterations <= _EASY_ITERATIONS and solved.alignment > _STRAIGHT:
        return _AFTER_EASY
    return _AFTER_FAIR if solved.iterations <= _FAIR_ITERATIONS else _AFTER_HARD


def _refitted(solver: OrbitSolver, step: Step) -> Step:
    """On a fitted mesh, and in larger units for any variable that has outgrown its own."""
    mesh = step.orbit.fitted_mesh()
    if not (mesh[1:] > mesh[:-1]).all():  # its fast parts are lost in the period's rounding
        raise LostCurve
    orbit, heading = step.orbit.refitted(step.heading, mesh)
    if (outgrown := ~solver.logarithmic & (orbit.swings > LARGE_SWING)).any():
        factors = np.where(outgrown, orbit.swings / (LARGE_SWING / 2), 1.0)
        orbit.parts_of(heading)[1][:] /= factors
        orbit = orbit.in_units(orbit.units * factors)
    return Step(orbit, heading, step.floquet)


def _hopped(solver: OrbitSolver, last: Step, step: Step, length: float) -> bool:
    """Whether the parameter moved more than the tangents explain: long cycles all look alike."""
    moved = abs(step.orbit.fraction - last.orbit.fraction)
    explained = length * (abs(last.slope) + abs(step.slope))
    return (
        moved > explained + _JITTER
        and relative(axis_of(solver), last.orbit.fraction, moved) > _JITTER
    )


def _land(solver: OrbitSolver, last: Step, room: float) -> Step:
    """The orbit exactly at the end of the range."""
    guess = last.orbit.moved(room * last.heading)
    solved = solver.solve(replace(guess, fractions=np.round(guess.fractions)), last.heading, hold=0)
    if solved is None or solved.alignment < ALIGNED:
        raise LostCurve
    if abs(solved.orbit.amplitude - guess.amplitude) > _LANDED * guess.amplitude:
        raise LostCurve
    return step_at(solver, solved)


def _longest_step(solver: OrbitSolver, first: Step, step: Step) -> float:
    nodes = step.orbit.nodes
    change, columns = step.orbit.parts_of(step.heading)[1], np.arange(nodes.shape[1])
    top, bottom = nodes.argmax(axis=0), nodes.argmin(axis=0)
    rise, fall, peaks = change[top, columns], change[bottom, columns], nodes[top, columns]
    depth = np.where(solver.logarithmic, nodes[bottom, columns] - peaks, 0.0)
    # Against the size of the picture, in which a rare species or a deep trough is flat.
    ceiling = np.maximum(first.orbit.bounds[1], np.log(solver.scale)) + np.log(_OFF_THE_TOP)
    size = np.exp(np.minimum(np.minimum(peaks - np.log(_FLAT * solver.scale), ceiling - peaks), 0))
    size = np.where(
        solver.logarithmic, size, 1 / np.maximum(np.abs(nodes).max(axis=0), _LEAST_AXIS)
    )
    envelope = (size * np.maximum(np.abs(rise), np.abs(fall) * np.exp(depth))).max()
    envelope *= abs(step.slope) > _UPRIGHT
    widest = int(step.orbit.swings.argmax())
    shrinking = max(fall[widest] - rise[widest], 0.0) / (_MOST_SHRINKING * step.orbit.amplitude)
    rates = (abs(step.slope) / MAX_FRACTION_STEP, envelope / MAX_ENVELOPE_STEP, shrinking)
    return float(1 / max(*rates, 1 / MAX_STEP))
