"""Recognising, from its steps so far, that a branch of cycles is over.

A branch of cycles ends by shrinking to a Hopf point, by joining one of half its period, or as its
size or its period grows without bound (Mallet-Paret and Yorke, "Snakes: oriented families of
periodic orbits", J. Differential Equations 43, 1982); with populations, also by losing one of
them. Each test here is a sign, which the caller confirms. If none fires, the branch goes on.
"""

from collections.abc import Callable, Sequence

import numpy as np

from nullcline.solver.continuation.cycle_points import is_vertical
from nullcline.solver.continuation.cycle_starts import FIRST_AMPLITUDE, TRACE
from nullcline.solver.continuation.cycle_stepping import End, Step, advance, axis_of, relative
from nullcline.solver.continuation.predictor_corrector import LostCurve
from nullcline.solver.kernels.base import Flags
from nullcline.solver.kernels.collocation import DEEPEST
from nullcline.solver.phase_space.orbit_mesh import Orbit, shift_difference
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

# The period has diverged once the parameter moves less than this fraction of itself per e-fold.
# That is asked once the period has doubled, and of a very narrow range no more than 50 widths.
PARAMETER_SETTLED, _WIDTHS = 2e-8, 50.0
# A loop through a fold is looked for once the period has grown by this factor.
MAX_PERIOD_GROWTH = 2e4
# Looking for a loop is costly, so it is done once in so many e-folds of the period.
_ASKING = 0.15
# Beyond this ratio of the period to the shortest interval, the mesh is lost in rounding.
_MAX_SPIKINESS = 1e12
# A cycle whose period has grown by this factor crawls if so many steps gain less than so many
# e-folds of the period, and less than that fraction of the range.
_LONG_PERIOD, _CRAWL_STEPS, _CRAWL_GAIN, _CRAWL_REACH = 1e3, 10, 0.5, 0.02
# So may one that was long from the start, and waits in a trough of so many e-folds.
_LONG_WAIT = 1e5
# Fractions of a variable's scale: it has vanished, or run off to infinity.
VANISHED, RUNAWAY = TRACE / 10, 1e8
# Where a species vanishes it has fallen to this share of its highest, and the parameter stands
# still to that slope.
_FALLEN, _STILL = 1e-4, 1e-3
# A population is below 0 by more than the error if it is by this share of the amplitude.
_NEGATIVE = 1e-5
# A trough is followed to this share of the greatest depth, beyond which steps would only creep.
_DEEP = 0.9
# A size diverges if it has grown by this factor, and the last third of its e-folds took less than
# that share of the change of the parameter that the third before took.
_GROWN, _SLOWING = 50.0, 0.6
# In a family of closed orbits the parameter and a multiplier's logarithm stay within these. It is
# followed up to this amplitude, in the units of the nodes.
_FAMILY_DRIFT, _FAMILY_GROWTH, _FAMILY_AMPLITUDE = 1e-7, 1e-6, 1.5
# The amplitude of a first orbit at a Hopf point is below this.
_BESIDE_HOPF = 5 * FIRST_AMPLITUDE
# Before it has gone so many steps a branch cannot have closed. It closes to this share of its
# amplitude, beside the last step's own reach.
_LEAST_LOOP, _CLOSES = 8, 1e-3
# An orbit that is about to halve repeats to this share of its amplitude, and the logarithm of one
# of its multipliers is within that of 0.
_NEARLY_HALVED, _NEAR_DOUBLING = 0.5, 2.0
# If the halves' difference falls to this share in one step, it has landed on the shorter branch.
_COLLAPSED = 1e-2
# That end is approached by so many halvings of a step, until a multiplier is this near 1.
_HALVINGS, _BESIDE_DOUBLING = 6, 0.05


def ending(
    solver: OrbitSolver, is_homoclinic: Callable[[list[Step]], object], steps: list[Step]
) -> End | None:
    before, orbit = steps[-2].orbit, steps[-1].orbit
    if orbit.amplitude < min(2 * FIRST_AMPLITUDE, before.amplitude):
        return End.HOPF
    if orbit.amplitude > _FAMILY_AMPLITUDE and is_family(solver, steps):
        return End.FAMILY
    if is_unbounded(solver, steps, RUNAWAY):
        return End.RUNAWAY
    if solver.free.size > 2 and abs(steps[-1].slope) < _STILL and vanishing(solver, steps).any():
        return End.BOUNDARY
    if is_negative(solver, orbit).any():
        return End.NEGATIVE
    fed = solver.logarithmic & ~solver.dynamics.factored[solver.free]
    if (orbit.bounds[0, fed] < -_DEEP * DEEPEST).any():
        return End.TOO_DEEP
    if orbit.period > before.period and _is_too_long(solver, steps, is_homoclinic):
        return End.INFINITE_PERIOD
    if solver.free.size > 2 and _has_halved(*steps[-2:]):
        return End.HALVED
    return End.CLOSED if _has_closed(steps) else None


def stop_short_of_halving(solver: OrbitSolver, steps: list[Step], lengths: list[float]) -> None:
    """Replace the step that passed the branch of half the period by one that nearly reaches it."""
    steps.pop()
    origin, reached, beyond = steps[-1], 0.0, lengths.pop()
    nearest = origin
    for _ in range(_HALVINGS):
        if np.abs(nearest.floquet.within).min() < _BESIDE_DOUBLING:
            break
        middle = (reached + beyond) / 2
        try:
            step = advance(solver, origin, middle)[0]
        except LostCurve:
            step = None
        if step is None or _has_halved(origin, step):
            beyond = middle
        else:
            nearest, reached = step, middle
    if reached:
        steps.append(nearest)
        lengths.append(reached)


def _has_halved(before: Step, after: Step) -> bool:
    """Whether the difference between the orbit's two halves has collapsed, or changed sign."""
    now, earlier = shift_difference(after.orbit), shift_difference(before.orbit)
    if (size := np.abs(now).max()) < _COLLAPSED * np.abs(earlier).max():
        return True
    critical = min(np.abs(step.floquet.within).min() for step in (before, after)) < _NEAR_DOUBLING
    small = size < _NEARLY_HALVED * after.orbit.amplitude
    return bool(critical and small and (now * earlier).sum() < 0)


def is_negative(solver: OrbitSolver, orbit: Orbit) -> Flags:
    """Which of the free variables are populations that go below 0."""
    dips = orbit.bounds[0] < -_NEGATIVE * orbit.amplitude
    return np.asarray(dips & ~solver.logarithmic & solver.dynamics.population[solver.free])


def is_family(solver: OrbitSolver, steps: Sequence[Step]) -> bool:
    """Whether all orbits from a Hopf point on are neutral, at one value of the parameter."""
    first = steps[0].orbit.fraction
    return steps[0].orbit.amplitude < _BESIDE_HOPF and all(
        np.abs(step.floquet.within).min() < _FAMILY_GROWTH
        and min(moved := abs(step.orbit.fraction - first), relative(axis_of(solver), first, moved))
        < _FAMILY_DRIFT
        for step in reversed(steps)
    )


def is_unbounded(solver: OrbitSolver, steps: Sequence[Step], factor: float) -> bool:
    """Whether a variable has grown this far beyond its scale, while the parameter converges."""
    peaks = np.abs(solver.bounds(steps[-1].orbit)).max(axis=0) / solver.dynamics.scale
    if peaks.max() < factor:
        return False
    sizes = [np.abs(solver.bounds(step.orbit))[:, peaks.argmax()].max() for step in steps]
    return diverges(sizes, [step.orbit.fraction for step in steps])


def diverges(sizes: Sequence[float], fractions: Sequence[float]) -> bool:
    """Whether the parameter slows down as the sizes grow by orders of magnitude."""
    logs = np.log(np.maximum.accumulate(sizes))
    early, middle, late = np.interp(np.linspace(logs[0], logs[-1], 4)[1:], logs, fractions)
    grown = sizes[-1] == max(sizes) and sizes[-1] > _GROWN * sizes[0]
    return bool(grown and abs(late - middle) <= _SLOWING * abs(middle - early))


def vanishing(solver: OrbitSolver, steps: Sequence[Step]) -> Flags:
    """Which of the free variables have fallen far, and either are negligible or no longer
    move the parameter."""
    peaks = steps[-1].orbit.bounds[1]
    rare = solver.logarithmic & (peaks < steps[-2].orbit.bounds[1])
    if not is_vertical(solver, steps[-1]):
        rare &= peaks < np.log(VANISHED * solver.scale)
    if rare.any():
        highest = np.max([step.orbit.bounds[1] for step in steps], axis=0)
        rare &= peaks < highest + np.log(_FALLEN)
    return np.asarray(rare)


def _is_too_long(
    solver: OrbitSolver, steps: list[Step], is_homoclinic: Callable[[list[Step]], object]
) -> bool:
    before, orbit = steps[-2].orbit, steps[-1].orbit
    growth = orbit.period / min(step.orbit.period for step in steps)
    if orbit.period > _MAX_SPIKINESS * orbit.durations.min():
        return True
    if growth < 2:
        return False
    drift = abs(orbit.fraction - before.fraction) / np.log(orbit.period / before.period)
    settled = max(relative(axis_of(solver), orbit.fraction, drift), drift / _WIDTHS)
    due = np.ptp(np.log([orbit.period, before.period]) // _ASKING) > 0
    if due and (settled < PARAMETER_SETTLED or growth > MAX_PERIOD_GROWTH) and is_homoclinic(steps):
        return True
    # Simulation does better, if the cycle attracts.
    recent = steps[-_CRAWL_STEPS - 1 :]
    return (
        (growth > _LONG_PERIOD or orbit.amplitude > _LONG_WAIT)
        and len(steps) > _CRAWL_STEPS
        and all(step.floquet.within.real.max() < 0 for step in recent)
        and np.log(orbit.period / recent[0].orbit.period) < _CRAWL_GAIN
        and abs(orbit.fraction - recent[0].orbit.fraction) < _CRAWL_REACH
    )


def _has_closed(steps: Sequence[Step]) -> bool:
    first, before, orbit = steps[0].orbit, steps[-2].orbit, steps[-1].orbit
    returned = (before.fraction - first.fraction) * steps[0].slope < 0
    if not returned or (orbit.fraction - first.fraction) * steps[0].slope < 0:
        return False
    start, earlier, now = (each.bounds * each.units for each in (first, before, orbit))
    reach = np.abs(now - earlier) + _CLOSES * np.minimum(orbit.swings, 1.0).max() * orbit.units
    return len(steps) > _LEAST_LOOP and bool((np.abs(now - start) <= reach).all())
