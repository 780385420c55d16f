"""Curves of homoclinic orbits of planar systems in two parameters.

A loop is followed as a periodic orbit of very long period, as in AUTO. The period is stretched
whenever the saddle's slow eigenvalue needs more time.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import (
    Axes,
    Curve,
    CurveDiagram,
    anchored,
    local_curves,
    slice_at,
)
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.cycle_stepping import lengthening
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.polynomials import DEGREE
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver, Solved

SLICE_FRACTIONS = (0.4871, 0.9829)
MAX_STEPS = 500
MAX_FRACTION_STEP = 0.02
MIN_STEP = 1e-6
# The period is kept above this many e-folding times of the saddle, up to a limit on its growth.
E_FOLDS = 100.0
MAX_STRETCH = 1000.0
# A loop this small, against its first size, has reached a Bogdanov-Takens point.
SHRUNK = 0.02
# A seed this near a known curve, as a fraction of the window, is on it.
ON_CURVE = 1.5e-3


def homoclinic_curves(system: System, axes: Axes) -> CurveDiagram:
    return _homoclinic_curves(anchored(system, axes), axes)


@cached
def _homoclinic_curves(system: System, axes: Axes) -> CurveDiagram:
    dynamics = Dynamics(system)
    if dynamics.size != 2:
        return CurveDiagram((), (), ())
    local = local_curves(system, axes)
    solver = OrbitSolver(dynamics, np.ones(2, bool), *axes)
    ends = [_fractions(axes, p.values) for p in local.points if p.kind == "bogdanov-takens"]
    traced: list[Floats] = []
    curves, problems = [], []
    for along, fraction in _slices(local, axes):
        for _, orbit in cycle_diagram(
            slice_at(system, axes, along, fraction), axes[along]
        ).homoclinic_orbits:
            fractions = np.array([fraction, fraction])
            fractions[along] = orbit.fraction
            if any(_passes(rows, fractions, orbit.amplitude) for rows in traced):
                continue
            if (
                solved := solver.solve(replace(orbit, fractions=fractions), hold=1 - along)
            ) is None:
                continue
            halves = []
            for sign in (-1, 1):
                first = solved._replace(heading=sign * solved.heading)
                rows, finished = _follow(solver, axes, first, ends)
                halves.append(rows)
                if not finished:
                    where = ", ".join(
                        f"{a.name} = {a.value(s):.6g}" for a, s in zip(axes, rows[-1], strict=False)
                    )
                    problems.append(f"A homoclinic curve could not be followed beyond {where}.")
            rows = np.vstack([halves[0][:0:-1], halves[1]])
            traced.append(rows)
            values = np.column_stack([axis.value(rows[:, k]) for k, axis in enumerate(axes)])
            curves.append(Curve("homoclinic", values, rows[:, 3:], np.ones(len(rows), bool)))
    return CurveDiagram(tuple(curves), (), tuple(problems))


def _fractions(axes: Axes, values: tuple[float, ...] | Floats) -> Floats:
    return np.array([axis.fraction(value) for axis, value in zip(axes, values, strict=True)])


def _slices(local: CurveDiagram, axes: Axes) -> Iterator[tuple[int, float]]:
    """Lines across each Hopf curve, whose cycles may end in loops; then fixed ones."""
    for curve in local.curves:
        if curve.kind == "hopf":
            fractions = _fractions(axes, curve.values.T).T
            held = int(np.ptp(fractions, axis=0).argmax())
            for quantile in (0.5, 0.1, 0.9):
                yield 1 - held, float(np.quantile(fractions[:, held], quantile))
    for fraction in SLICE_FRACTIONS:
        yield from ((0, fraction), (1, fraction))


def _passes(rows: Floats, fractions: Floats, amplitude: float) -> bool:
    """Whether a traced curve has a loop of about this size at about this place."""
    starts, chords = rows[:-1, :2], np.diff(rows[:, :2], axis=0)
    along = ((fractions - starts) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    gaps = np.abs(starts + np.clip(along, 0, 1)[:, None] * chords - fractions).max(axis=1)
    # The depth of a trough beside a boundary saddle depends only on the period.
    sizes, amplitude = (
        np.sort([rows[:-1, 2], rows[1:, 2]], axis=0).clip(max=3.0),
        min(amplitude, 3.0),
    )
    return bool(
        ((gaps < ON_CURVE) & (0.9 * sizes[0] < amplitude) & (amplitude < 1.1 * sizes[1])).any()
    )


def _follow(
    solver: OrbitSolver, axes: Axes, loop: Solved, ends: list[Floats]
) -> tuple[Floats, bool]:
    """Rows of both fractions, the amplitude and the saddle; and whether it ended properly."""
    rows, length = [], 0.02
    size, longest = loop.orbit.amplitude, MAX_STRETCH * loop.orbit.period
    for _ in range(MAX_STEPS):
        loop, saddle = _stretched(solver, axes, loop, longest)
        fractions, amplitude, heading = (
            loop.orbit.fractions,
            loop.orbit.amplitude,
            loop.heading[-2:],
        )
        rows.append([*fractions, amplitude, *saddle])
        with np.errstate(divide="ignore", invalid="ignore"):
            room = float(np.nanmin(np.abs(((heading > 0) - fractions) / heading)))
        size = max(size, amplitude)
        shrunk = amplitude < SHRUNK * min(size, 3.0)
        outside = len(rows) > 3 and (fractions.min() < 1e-5 or fractions.max() > 1 - 1e-5)
        # Where a loop meets a second saddle it goes on changing while the parameters stand still.
        still = len(rows) > 25 and np.ptp(np.array(rows[-25:])[:, :2], axis=0).max() < 2e-4
        if room < 1e-4 or outside or shrunk or still:
            break
        length = min(length, MAX_FRACTION_STEP / np.abs(heading).max(), room, 0.2)
        while (step := _advance(solver, loop, length)) is None and length > MIN_STEP:
            length *= 0.4
        if step is None:
            break
        loop, length = step, length * lengthening(step)
    at_edge = bool(min(fractions.min(), 1 - fractions.max()) < 2e-3)
    near = [end for end in ends if np.abs(end - fractions).max() < 0.02]
    if near and not at_edge and amplitude < 0.3 * size:
        return np.array([*rows, [*near[0], 0.0, *saddle]]), True
    return np.array(rows), at_edge or shrunk or still


def _advance(solver: OrbitSolver, loop: Solved, length: float) -> Solved | None:
    checkpoint()
    guess = loop.orbit.moved(length * loop.heading)
    if (solved := solver.solve(guess, loop.heading)) is None:
        return None
    strayed = np.abs(solved.orbit.fractions - guess.fractions).max()
    explained = length * (np.abs(loop.heading[-2:]).max() + np.abs(solved.heading[-2:]).max())
    collapsed = solved.orbit.amplitude < 0.5 * loop.orbit.amplitude
    if solved.alignment < 0.85 or strayed > 0.15 * explained + 1e-5 or collapsed:
        return None
    orbit, heading = solved.orbit.refitted(solved.heading)
    return solved._replace(orbit=orbit, heading=heading)


def _stretched(
    solver: OrbitSolver, axes: Axes, loop: Solved, longest: float
) -> tuple[Solved, Floats]:
    """The loop with more time at its saddle if that needs it, and the saddle."""
    orbit = loop.orbit
    slowest = int((np.ptp(orbit.pieces, axis=1).max(axis=1) / orbit.widths).argmin())
    saddle = solver.to_states(orbit.pieces[slowest, DEGREE // 2][None])
    values = np.array([[axis.value(s) for axis, s in zip(axes, orbit.fractions, strict=True)]])
    linear = solver.dynamics.linearise(saddle, [axis.name for axis in axes], values)
    jacobian = np.nan_to_num(solver.dynamics.jacobians(saddle, *linear)[0])
    rate = np.abs(np.linalg.eigvals(jacobian)).min()
    for _ in range(4):
        orbit = loop.orbit
        if orbit.period * rate > E_FOLDS or orbit.period > longest:
            break
        durations = orbit.durations.copy()
        durations[slowest] += 0.6 * orbit.period
        loop = solver.solve(replace(orbit, durations=durations), loop.heading) or loop
    return loop, saddle[0]
