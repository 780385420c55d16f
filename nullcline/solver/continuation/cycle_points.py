"""The bifurcations along a branch of cycles.

They are zeros of the test functions of Kuznetsov (Elements of Applied Bifurcation Theory, chapter
10), and each is confirmed by something other than its own test:

- A fold: a multiplier passes 1, and the branch turns. In a canard the turn is below rounding, and
  the parameter must stand still instead. A turn alone is rounding, and no fold.
- A branch point: a multiplier passes 1, the branch goes straight on, and another does leave it.
  That is a pitchfork if it leaves to one side of the parameter.
- A period doubling or a torus point: the crossing is still there on a mesh twice as fine.

A step whose ends differ by more than one crossing of each kind explains is halved. What is not
confirmed is left out, and the caller reports any change of stability that then has no point.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from nullcline.solver.continuation.cycle_starts import switch
from nullcline.solver.continuation.cycle_stepping import (
    ALIGNED,
    Step,
    advance,
    axis_of,
    locate,
    relative,
)
from nullcline.solver.continuation.points import Kind
from nullcline.solver.continuation.predictor_corrector import LostCurve
from nullcline.solver.phase_space.floquet import NEUTRAL
from nullcline.solver.phase_space.orbit_mesh import Orbit, shift_difference
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

Test = Callable[[Step], float]

# The parameter stands still if it changes by less than this share of itself along a unit of the
# branch. The mesh's error moves it by about a hundredth of that.
VERTICAL = 1e-5
# Halvings of a step, to part the crossings in it; and to bracket a branch point, where Newton's
# method is singular and so must not be asked to converge.
_MAX_HALVINGS, _BRACKETING = 12, 6
# A multiplier is near the unit circle if its logarithm is within this, and off the real axis if
# its angle's sine is above that.
_CRITICAL, _ROTATING = 2e-2, 1e-6
# In a canard it changes so fast that a located crossing may be this far off. More is a jump.
_STEEPLY_CRITICAL = 0.5
# On the finer mesh a crossing lies within this share of a step.
_CONFIRMED = 0.02
# Multipliers are capped at e^30 in the tests, whose products then stay finite.
_CAP = 30.0
# The share of its amplitude to which an orbit repeats beside a period doubling.
_DOUBLED = 1e-3
# Branches that leave with a multiplier as near 1 as this are closed orbits.
_FAMILY = 1e-8


@dataclass(frozen=True)
class Event:
    """A place within a step. One with no `kind` only shows the stability there."""

    position: float
    step: Step
    kind: Kind | None = None
    invader: int | None = None
    # The first steps of the branches that leave a branch point.
    leaving: Sequence[Step] = field(default=())
    # Whether the branch crosses a family of closed orbits here, or the trunk of its own pitchfork.
    family: bool = False
    trunk: bool = False


def is_vertical(solver: OrbitSolver, step: Step) -> bool:
    return relative(axis_of(solver), step.orbit.fraction, abs(step.slope)) < VERTICAL


def events(solver: OrbitSolver, steps: Sequence[Step], k: int, length: float) -> list[Event]:
    """Those between step `k` and the next, in order."""
    before, after = steps[k], steps[k + 1]
    finder = _Finder(solver, before, length)
    if _crosses(_through_one, before, after) and not _turns(solver, before, after):
        # A stiff orbit's multiplier can pass 1 a step away from the turn.
        beside = [steps[j : j + 2] for j in (k - 1, k + 1) if 0 <= j < len(steps) - 1]
        finder.turns_beside = any(
            _turns(solver, *pair) and not _crosses(_through_one, *pair) for pair in beside
        )
    found = list(finder.within(Event(0.0, before), Event(length, after), _MAX_HALVINGS))
    if not any(event.kind for event in found):
        found += _canard_fold(solver, steps, k, length)
    for column, species in enumerate(np.flatnonzero(~solver.present).tolist()):
        test = partial(_invasion, column)
        if _crosses(test, before, after) and (at := locate(solver, before, length, test)):
            found.append(Event(*at, _invasion_kind(solver, at[1].orbit, species), species))
    found.sort(key=lambda event: event.position)
    between = [
        finder.at((one.position + other.position) / 2)
        for one, other in pairwise(found)
        if one.kind and other.kind
    ]
    return sorted([*found, *filter(None, between)], key=lambda event: event.position)


def _invasion_kind(solver: OrbitSolver, orbit: Orbit, species: int) -> Kind:
    """A pitchfork if the variable can have either sign, and no rate feels it to first order."""
    dynamics, axis, states = solver.dynamics, axis_of(solver), solver.states(orbit)
    values = np.full((len(states), 1), axis.value(orbit.fraction))
    felt = dynamics.linearise(states, [axis.name], values)[1][:, :, species].any()
    return "cycle-transcritical" if felt or dynamics.population[species] else "cycle-pitchfork"


def _canard_fold(solver: OrbitSolver, steps: Sequence[Step], k: int, length: float) -> list[Event]:
    """In a stiff canard even a multiplier's sign is unsure. If one crosses the unit circle while
    the parameter stands still, and the branch goes back the way it came, that is its fold."""
    counts = [_unstable(step)[0] for step in steps[k : k + 2]]
    if abs(counts[1] - counts[0]) != 1 or not all(is_vertical(solver, s) for s in steps[k : k + 2]):
        return []
    came, went = (
        next((step.slope for step in side if not is_vertical(solver, step)), 0.0)
        for side in (steps[k::-1], steps[k + 1 :])
    )
    test = partial(_log_modulus, min(counts))
    found = came * went < 0 and locate(solver, steps[k], length, test)
    return [Event(*found, "cycle-fold")] if found else []


class _Finder:
    """Looks along the branch from one step."""

    def __init__(self, solver: OrbitSolver, origin: Step, length: float) -> None:
        self.solver, self.origin, self.length = solver, origin, length
        self.turns_beside = False

    def at(self, position: float) -> Event | None:
        try:
            step, solved = advance(self.solver, self.origin, position)
        except LostCurve:
            return None
        return Event(position, step) if solved.alignment > ALIGNED**2 else None

    def within(self, start: Event, end: Event, halvings: int) -> Iterator[Event]:
        solver, ends = self.solver, (start.step, end.step)
        plus, turns = _crosses(_through_one, *ends), _turns(solver, *ends)
        if solver.free.size == 2:
            yield from self._at_one(start, end, turns) if plus else ()
            return
        minus = _crosses(_through_minus_one, *ends)
        (outside, rotating), (outside_after, rotating_after) = map(_unstable, ends)
        if outside == outside_after and all(is_vertical(solver, step) for step in ends):
            return
        mixed = (plus or minus) and (
            abs(outside_after - outside) > plus + minus or rotating != rotating_after
        )
        if turns and not plus and all(np.abs(s.floquet.within).min() < _CRITICAL for s in ends):
            # The multiplier touches 1 and goes back: a side branch meets its mirror image.
            yield Event(*self._bracket(start, end, _slope), trunk=True)
            turns = False
        unclear = (mixed or (turns and not plus)) and halvings and not solver.budget.spent
        if unclear and (middle := self.at((start.position + end.position) / 2)):
            yield from self.within(start, middle, halvings - 1)
            yield middle
            yield from self.within(middle, end, halvings - 1)
            return
        if plus:
            yield from self._at_one(start, end, turns)
        if minus and (found := self._confirmed(start, end, _through_minus_one)):
            yield Event(*found, "period-doubling")
        if not (plus or minus) and abs(outside_after - outside) >= 2:
            for rank in range(min(outside, outside_after), max(outside, outside_after) - 1, 2):
                if found := self._confirmed(start, end, partial(_log_modulus, rank)):
                    angle = found[1].floquet.within[rank].imag
                    if abs(np.sin(angle)) > _ROTATING:
                        yield Event(*found, "torus")
                    elif np.cos(angle) < 0:  # symmetry makes it double
                        yield Event(*found, "period-doubling")

    def _locate(self, start: Event, end: Event, test: Test) -> tuple[float, Step] | None:
        ends = start.step, end.step
        return locate(self.solver, self.origin, end.position, test, start.position, ends)

    def _at_one(self, start: Event, end: Event, turns: bool) -> Iterator[Event]:
        """What a multiplier's passing 1 means."""
        still = any(is_vertical(self.solver, each.step) for each in (start, end))
        if turns or still or self.turns_beside:
            found = self._locate(start, end, _through_one)
            if not (found and np.abs(found[1].floquet.within).min() < _STEEPLY_CRITICAL):
                found = self._locate(start, end, _slope) if turns and not still else None
            if found:
                yield Event(*found, "cycle-fold")
            return
        position, step = self._bracket(start, end, _through_one)
        # An orbit that is twice round a shorter one is at that one's period doubling.
        doubled = np.abs(shift_difference(step.orbit)).max() < _DOUBLED * step.orbit.amplitude
        if doubled or not (leaving := switch(self.solver, step.orbit, 1.0)):
            return
        one, other = (first.slope for first in leaving)
        if all(np.abs(first.floquet.within).min() < _FAMILY for first in leaving):
            yield Event(position, step, family=True)
        else:
            kind: Kind = "cycle-pitchfork" if one * other > 0 else "cycle-transcritical"
            yield Event(position, step, kind, leaving=leaving)

    def _bracket(self, start: Event, end: Event, test: Test) -> tuple[float, Step]:
        """A branch point, interpolated between orbits on either side of it."""
        for _ in range(_BRACKETING):
            if (middle := self.at((start.position + end.position) / 2)) is None:
                break
            same_side = test(middle.step) * test(start.step) > 0
            start, end = (middle, end) if same_side else (start, middle)
        share = test(start.step) / (test(start.step) - test(end.step))
        ahead = share * (end.position - start.position)
        fraction = (1 - share) * start.step.orbit.fraction + share * end.step.orbit.fraction
        orbit = start.step.orbit.moved(ahead * start.step.heading).placed(fraction)
        return start.position + ahead, Step(orbit, start.step.heading, self.solver.floquet(orbit))

    def _confirmed(self, start: Event, end: Event, test: Test) -> tuple[float, Step] | None:
        """The zero of a test, if a finer mesh has it too."""
        if (found := self._locate(start, end, test)) is None:
            return None
        step = found[1]
        mesh = step.orbit.mesh
        finer = np.interp(np.arange(2 * mesh.size - 1) / 2, np.arange(mesh.size), mesh)
        again = Step(*step.orbit.refitted(step.heading, finer), step.floquet)
        try:
            sides = [advance(self.solver, again, s * _CONFIRMED * self.length)[0] for s in (-1, 1)]
        except LostCurve:
            return None
        return found if test(sides[0]) * test(sides[1]) < 0 else None


def _crosses(test: Test, before: Step, after: Step) -> bool:
    one, other = test(before), test(after)
    return one * other < 0 and max(abs(one), abs(other)) > NEUTRAL


def _turns(solver: OrbitSolver, before: Step, after: Step) -> bool:
    """Whether the branch turns back by more than rounding."""
    return before.slope * after.slope < 0 and not (
        is_vertical(solver, before) and is_vertical(solver, after)
    )


def _through(target: float, step: Step) -> float:
    logs = step.floquet.within
    if logs.size == 1:
        return float(logs[0].real)
    multipliers = np.exp(np.minimum(logs.real, _CAP) + 1j * logs.imag)
    return float(np.prod(multipliers - target).real)


_through_one, _through_minus_one = partial(_through, 1.0), partial(_through, -1.0)


def _slope(step: Step) -> float:
    return step.slope


def _log_modulus(rank: int, step: Step) -> float:
    return float(step.floquet.within[rank].real)


def _invasion(column: int, step: Step) -> float:
    return float(step.floquet.invasion[column])


def _unstable(step: Step) -> tuple[int, int]:
    """How many multipliers within the face are outside the unit circle, and complex as well."""
    outside = step.floquet.within[step.floquet.within.real > NEUTRAL]
    return outside.size, int((np.abs(np.sin(outside.imag)) > _ROTATING).sum())
