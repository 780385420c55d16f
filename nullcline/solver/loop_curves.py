"""Curves of homoclinic orbits of planar systems in two parameters.

A loop is followed as a periodic orbit of very long period, as in AUTO. The period is stretched
whenever the saddle's slow eigenvalue needs more time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compiled import Dynamics
from nullcline.solver.curves import Axes, Curve, CurveDiagram, anchored, local_curves, slice_at
from nullcline.solver.cycles import cycle_diagram
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.collocation import DEGREE
from nullcline.solver.orbits import Orbit, OrbitSolver
from nullcline.solver.work import checkpoint

SLICE_SHARES = (0.4871, 0.9829)
MAX_STEPS = 500
MAX_SHARE_STEP = 0.02
MIN_STEP = 1e-6
# The period is kept above this many e-folding times of the saddle, up to a limit on its growth.
E_FOLDS = 18.0
MAX_STRETCH = 300.0
# A loop this small, against its first size, has reached a Bogdanov-Takens point.
SHRUNK = 0.02
# A seed this near a known curve, as a share of the window, is on it.
ON_CURVE = 1.5e-3


@dataclass(frozen=True)
class _Loop:
    """The last two unknowns of `orbit` are the shares of the second axis and of the first."""

    orbit: Orbit
    period: float
    tangent: Floats

    @property
    def shares(self) -> Floats:
        return self.orbit.unknowns[:-3:-1]


def loop_curves(system: System, axes: Axes) -> CurveDiagram:
    return _loop_curves(anchored(system, axes), axes)


@cached
def _loop_curves(system: System, axes: Axes) -> CurveDiagram:
    dynamics = Dynamics(system)
    if dynamics.size != 2:
        return CurveDiagram((), (), ())
    local = local_curves(system, axes)
    solver = OrbitSolver(dynamics, np.ones(2, bool), *axes)
    ends = [_shares(axes, p.values) for p in local.points if p.kind == "bogdanov-takens"]
    traced: list[Floats] = []
    curves, problems = [], []
    for along, share in _slices(local, axes):
        for _, orbit in cycle_diagram(slice_at(system, axes, along, share), axes[along]).loops:
            shares = np.array([share, share])
            shares[along] = orbit.share
            if any(_passes(rows, shares, orbit.amplitude) for rows in traced):
                continue
            guess = Orbit(orbit.mesh, np.concatenate([orbit.unknowns[:-2], shares[::-1]]))
            hold = np.zeros(guess.unknowns.size)
            hold[along - 2] = 1.0
            if (solved := solver.solve(guess, hold, orbit.period)) is None:
                continue
            halves = []
            for sign in (-1, 1):
                first = _Loop(solved[0], orbit.period, _unit(solved[0], sign * solved[1]))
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


def _shares(axes: Axes, values: tuple[float, ...] | Floats) -> Floats:
    return np.array([axis.share(value) for axis, value in zip(axes, values, strict=True)])


def _slices(local: CurveDiagram, axes: Axes) -> Iterator[tuple[int, float]]:
    """Lines across each Hopf curve, whose cycles may end in loops; then fixed ones."""
    for curve in local.curves:
        if curve.kind == "hopf":
            shares = _shares(axes, curve.values.T).T
            held = int(np.ptp(shares, axis=0).argmax())
            for quantile in (0.5, 0.1, 0.9):
                yield 1 - held, float(np.quantile(shares[:, held], quantile))
    for share in SLICE_SHARES:
        yield from ((0, share), (1, share))


def _passes(rows: Floats, shares: Floats, amplitude: float) -> bool:
    """Whether a traced curve has a loop of about this size at about this place."""
    starts, chords = rows[:-1, :2], np.diff(rows[:, :2], axis=0)
    along = ((shares - starts) * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    gaps = np.abs(starts + np.clip(along, 0, 1)[:, None] * chords - shares).max(axis=1)
    sizes = np.sort([rows[:-1, 2], rows[1:, 2]], axis=0)
    return bool(
        ((gaps < ON_CURVE) & (0.9 * sizes[0] < amplitude) & (amplitude < 1.1 * sizes[1])).any()
    )


def _metric(orbit: Orbit) -> Floats:
    # By node and not by time, nearly all of which passes at the saddle.
    count = orbit.unknowns.size - 2
    return np.concatenate([np.full(count, 1 / count / (orbit.amplitude + 0.03) ** 2), [1.0, 1.0]])


def _unit(orbit: Orbit, tangent: Floats) -> Floats:
    return np.asarray(tangent / np.sqrt(_metric(orbit) @ tangent**2))


def _follow(
    solver: OrbitSolver, axes: Axes, loop: _Loop, ends: list[Floats]
) -> tuple[Floats, bool]:
    """Rows of both shares, the amplitude and the saddle; and whether the curve ended properly."""
    rows, length = [], 0.02
    size, longest = loop.orbit.amplitude, MAX_STRETCH * loop.period
    for _ in range(MAX_STEPS):
        loop, saddle = _stretched(solver, axes, loop, longest)
        rows.append([*loop.shares, loop.orbit.amplitude, *saddle])
        heading = loop.tangent[:-3:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            room = float(np.nanmin(np.abs(((heading > 0) - loop.shares) / heading)))
        size = max(size, loop.orbit.amplitude)
        shrunk = loop.orbit.amplitude < SHRUNK * size
        outside = loop.shares.min() < 0 or loop.shares.max() > 1
        # Where a loop meets a second saddle it goes on changing while the parameters stand still.
        still = len(rows) > 25 and np.ptp(np.array(rows[-25:])[:, :2], axis=0).max() < 2e-4
        if room < 1e-4 or outside or shrunk or still:
            break
        length = min(length, MAX_SHARE_STEP / np.abs(heading).max(), room, 0.2)
        while (step := _advance(solver, loop, length)) is None and length > MIN_STEP:
            length *= 0.4
        if step is None:
            break
        loop, iterations = step
        length *= 1.6 if iterations <= 3 else 1.15 if iterations <= 5 else 0.7
    at_edge = bool(min(loop.shares.min(), 1 - loop.shares.max()) < 2e-3)
    near = [end for end in ends if np.abs(end - loop.shares).max() < 0.02]
    if near and not at_edge and loop.orbit.amplitude < 0.3 * size:
        return np.array([*rows, [*near[0], 0.0, *saddle]]), True
    return np.array(rows), at_edge or shrunk


def _advance(solver: OrbitSolver, loop: _Loop, length: float) -> tuple[_Loop, int] | None:
    checkpoint()
    guess = Orbit(loop.orbit.mesh, loop.orbit.unknowns + length * loop.tangent)
    solved = solver.solve(guess, _metric(loop.orbit) * loop.tangent, loop.period)
    if solved is None:
        return None
    orbit, tangent, iterations = solved
    tangent = _unit(orbit, tangent)
    strayed = np.abs(orbit.unknowns[-2:] - guess.unknowns[-2:]).max()
    explained = length * (np.abs(loop.tangent[-2:]).max() + np.abs(tangent[-2:]).max())
    turned = _metric(orbit) @ (tangent * _unit(orbit, loop.tangent)) < 0.85
    if turned or strayed > 0.15 * explained + 1e-5 or orbit.amplitude < 0.5 * loop.orbit.amplitude:
        return None
    mesh = orbit.fitted_mesh()
    fitted, direction = orbit.on(mesh), Orbit(orbit.mesh, tangent).on(mesh).unknowns
    return _Loop(fitted, loop.period, _unit(fitted, direction)), iterations


def _stretched(
    solver: OrbitSolver, axes: Axes, loop: _Loop, longest: float
) -> tuple[_Loop, Floats]:
    """The loop with more time at its saddle if that needs it, and the saddle."""
    orbit = loop.orbit
    slowest = int((np.ptp(orbit.pieces, axis=1).max(axis=1) / orbit.widths).argmin())
    saddle = solver.to_states(orbit.pieces[slowest, DEGREE // 2][None])
    values = np.array([[axis.value(s) for axis, s in zip(axes, loop.shares, strict=True)]])
    linear = solver.dynamics.linearise(saddle, [axis.name for axis in axes], values)
    jacobian = np.nan_to_num(solver.dynamics.jacobians(saddle, *linear)[0])
    rate = np.abs(np.linalg.eigvals(jacobian)).min()
    if loop.period * rate < E_FOLDS and loop.period < longest:
        widths = orbit.widths.copy()
        widths[slowest] += 0.3
        mesh = np.concatenate([[0.0], np.cumsum(widths) / widths.sum()])
        guess, period = Orbit(mesh, orbit.unknowns), 1.3 * loop.period
        if solved := solver.solve(guess, _metric(guess) * loop.tangent, period):
            return _Loop(solved[0], period, _unit(*solved[:2])), saddle[0]
    return loop, saddle[0]
