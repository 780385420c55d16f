"""Curves of homoclinic orbits of planar systems in two parameters.

A loop is followed as a periodic orbit of very long period (Doedel and Kernévez, AUTO: Software for
Continuation and Bifurcation Problems in Ordinary Differential Equations, 1986). The period is
stretched whenever the saddle's slow eigenvalue needs more time. A curve that cannot be followed, or
that the budget cuts short, is returned as far as it got and named under `problems`.
"""

from dataclasses import replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import cycle_slices as window
from nullcline.solver.continuation.bifurcation_curves import (
    Axes,
    Curve,
    CurveDiagram,
    anchored,
    local_curves,
)
from nullcline.solver.continuation.cycle_stepping import lengthening
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.polynomials import DEGREE
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver, Solved

WORK = 3e6
MAX_STEPS = 500
# Lengths along the branch, and then as a fraction of the window. A step that fails is cut to 0.4.
FIRST_STEP, MIN_STEP, MAX_STEP, MAX_FRACTION_STEP, SHORTER = 0.02, 1e-6, 0.2, 0.02, 0.4
# A step has left the curve if it turns by more than the angle with this cosine, keeps less than
# this share of the amplitude, or needs a correction above this share of its move and this noise.
LEAST_ALIGNMENT, LEAST_KEPT, MAX_CORRECTION, NOISE = 0.85, 0.5, 0.15, 1e-5
# The period is kept above this many e-folding times of the saddle, up to a limit on its growth.
E_FOLDS = 100.0
MAX_STRETCH = 1000.0
# It grows by this share at a time, at most so many times a step.
STRETCH, STRETCHES = 0.6, 4
# A loop this small, against its first size, has reached a Bogdanov-Takens point. One that stops
# below the second size, within this fraction of the window of such a point, is joined to it.
SHRUNK, SMALL, NEAR_END = 0.005, 0.3, 0.02
# Larger amplitudes are the depth of a trough beside a boundary saddle, which the period decides.
TROUGH = 3.0
# Loops at one place are the same if their amplitudes agree to this share.
SAME_SIZE = 0.1
# Where a loop meets a second saddle it goes on changing while the parameters stand still: so many
# steps move them less than this. A curve that starts on the edge gets so many steps to leave it.
STILL_STEPS, STILL, FIRST_STEPS = 25, 2e-4, 3


def homoclinic_curves(system: System, axes: Axes) -> CurveDiagram:
    return _homoclinic_curves(anchored(system, axes), axes)


@cached
def _homoclinic_curves(system: System, axes: Axes) -> CurveDiagram:
    dynamics = Dynamics(system)
    if dynamics.size != 2:
        return CurveDiagram((), (), ())
    local, budget = local_curves(system, axes), Budget(WORK)
    ends = [
        window.fractions_of(axes, p.values) for p in local.points if p.kind == "bogdanov-takens"
    ]
    traced: list[Floats] = []
    curves, problems = [], []
    for along, fraction, diagram in window.sliced_diagrams(system, axes, local, budget):
        for point, orbit in diagram.homoclinic_orbits:
            fractions, size = np.array([fraction, fraction]), min(orbit.amplitude, TROUGH)
            fractions[along] = orbit.fraction
            if budget.spent or any(
                window.passes(rows[:, :2], rows[:, 2].clip(max=TROUGH), fractions, size, SAME_SIZE)
                for rows in traced
            ):
                continue
            solver = OrbitSolver(dynamics.on_side_of(point.state), np.ones(2, bool), *axes)
            if not (solved := solver.solve(replace(orbit, fractions=fractions), hold=1 - along)):
                continue
            halves = []
            for sign in (-1, 1):
                first = solved._replace(heading=sign * solved.heading)
                rows, finished = _follow(solver, axes, first, ends, budget)
                halves.append(rows)
                if not (finished or budget.spent):
                    where = window.place_of(axes, rows[-1, :2])
                    problems.append(f"A homoclinic curve could not be followed beyond {where}.")
            rows = np.vstack([halves[0][:0:-1], halves[1]])
            traced.append(rows)
            values = window.values_of(axes, rows[:, :2])
            curves.append(Curve("homoclinic", values, rows[:, 3:], np.ones(len(rows), bool)))
    if budget.spent:
        problems.append(SPENT.format(what="homoclinic curves"))
    return CurveDiagram(tuple(curves), (), tuple(problems))


def _follow(
    solver: OrbitSolver, axes: Axes, loop: Solved, ends: list[Floats], budget: Budget
) -> tuple[Floats, bool]:
    """Rows of both fractions, the amplitude and the saddle; and whether it ended properly."""
    rows, length = [], FIRST_STEP
    size, longest = loop.orbit.amplitude, MAX_STRETCH * loop.orbit.period
    for _ in range(MAX_STEPS):
        loop, saddle = _stretched(solver, axes, loop, longest, budget)
        fractions, amplitude = loop.orbit.fractions, loop.orbit.amplitude
        rows.append([*fractions, amplitude, *saddle])
        heading = loop.heading[-2:]
        room = window.room_ahead(fractions, heading)
        size = max(size, amplitude)
        shrunk = amplitude < SHRUNK * min(size, TROUGH)
        outside = len(rows) > FIRST_STEPS and window.clearance(fractions) < NOISE
        recent = np.array(rows[-STILL_STEPS:])[:, :2]
        still = len(rows) > STILL_STEPS and np.ptp(recent, axis=0).max() < STILL
        if room < window.AT_EDGE or outside or shrunk or still or budget.spent:
            break
        length = min(length, MAX_FRACTION_STEP / np.abs(heading).max(), room, MAX_STEP)
        while (step := _advance(solver, loop, length, budget)) is None and length > MIN_STEP:
            length *= SHORTER
        if step is None:
            break
        loop, length = step, length * lengthening(step)
    at_edge = window.clearance(fractions) < window.NEAR_EDGE
    near = [end for end in ends if np.abs(end - fractions).max() < NEAR_END]
    if near and not at_edge and amplitude < SMALL * size:
        return np.array([*rows, [*near[0], 0.0, *saddle]]), True
    return np.array(rows), at_edge or shrunk or still


def _advance(solver: OrbitSolver, loop: Solved, length: float, budget: Budget) -> Solved | None:
    budget.spend(2 * window.solve_cost(loop.orbit))
    guess = loop.orbit.moved(length * loop.heading)
    if (solved := solver.solve(guess, loop.heading)) is None:
        return None
    strayed = np.abs(solved.orbit.fractions - guess.fractions).max()
    explained = length * (np.abs(loop.heading[-2:]).max() + np.abs(solved.heading[-2:]).max())
    collapsed = solved.orbit.amplitude < LEAST_KEPT * loop.orbit.amplitude
    if (
        solved.alignment < LEAST_ALIGNMENT
        or strayed > MAX_CORRECTION * explained + NOISE
        or collapsed
    ):
        return None
    orbit, heading = solved.orbit.refitted(solved.heading)
    return solved._replace(orbit=orbit, heading=heading)


def _stretched(
    solver: OrbitSolver, axes: Axes, loop: Solved, longest: float, budget: Budget
) -> tuple[Solved, Floats]:
    """The loop with more time at its saddle if that needs it, and the saddle."""
    orbit = loop.orbit
    slowest = int((np.ptp(orbit.pieces, axis=1).max(axis=1) / orbit.widths).argmin())
    saddle = solver.to_states(orbit.pieces[slowest, DEGREE // 2][None])
    values = window.values_of(axes, orbit.fractions)[None]
    linear = solver.dynamics.linearise(saddle, [axis.name for axis in axes], values)
    jacobian = np.nan_to_num(solver.dynamics.jacobians(saddle, *linear)[0])
    rate = np.abs(np.linalg.eigvals(jacobian)).min()
    for _ in range(STRETCHES):
        orbit = loop.orbit
        if orbit.period * rate > E_FOLDS or orbit.period > longest:
            break
        durations = orbit.durations.copy()
        durations[slowest] += STRETCH * orbit.period
        budget.spend(2 * window.solve_cost(orbit))
        longer = solver.solve(replace(orbit, durations=durations), loop.heading)
        # The stretched interval rings, and each further stretch would make that worse.
        loop = (longer and solver.solve(*longer.orbit.refitted(longer.heading))) or loop
    return loop, saddle[0]
