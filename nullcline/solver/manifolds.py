"""The stable and unstable manifolds of saddles in a planar system."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compiled import Dynamics
from nullcline.solver.equilibria import Equilibrium, equilibria
from nullcline.solver.integrators import run
from nullcline.solver.kernels.base import Floats
from nullcline.solver.plane import Interval
from nullcline.solver.trajectory import integrate

TOLERANCE = 1e-5
# A branch starts this share of the picture away from its saddle, along the eigenvector.
OFFSET = 1e-5
# It ends this many pictures away, this close to an equilibrium, or after this many picture widths.
MARGIN = 1.5
ARRIVED = 1e-3
MAX_LENGTH = 10.0
# Its duration is not fixed: one eigenvalue can be a thousand times the other.
SCOUTING_STEPS = (60, 120, 240, 240)
MAX_SADDLES = 12
# More of a spiral would only fill the picture.
MAX_TURNS = 3


@dataclass(frozen=True)
class Manifold:
    """One branch, as states that lead away from the saddle."""

    stable: bool
    states: Floats


@cached
def manifolds(system: System, window: tuple[Interval, Interval]) -> tuple[Manifold, ...]:
    """The branches of every saddle, as far as they matter in `window`. None unless planar."""
    dynamics = Dynamics(system)
    if dynamics.size != 2:
        return ()
    found = equilibria(system)
    resting = np.array([e.state for e in found]).reshape(-1, 2)
    corners = np.array(window).T
    # A branch may loop far outside a zoomed window before it enters.
    scene = np.vstack([corners, resting])
    low, high = scene.min(axis=0), scene.max(axis=0)
    bounds = (low - MARGIN * (high - low), high + MARGIN * (high - low))
    extent = corners[1] - corners[0]

    branches = []
    for saddle in [e for e in found if e.kind == "saddle"][:MAX_SADDLES]:
        for rate, start in _departures(dynamics, saddle, extent):
            span = _duration(dynamics, start, rate, bounds, resting, extent)
            if span > 0:
                states = integrate(
                    dynamics,
                    start,
                    span,
                    backward=rate < 0,
                    method="Radau",
                    tolerance=TOLERANCE,
                    extent=extent,
                ).states
                inside = ((states >= bounds[0]) & (states <= bounds[1])).all(axis=1)
                count = len(states) if inside.all() else int(inside.argmin()) + 1
                states = _first_turns(states[:count], extent)
                branches.append(Manifold(rate < 0, np.vstack([saddle.state, states])))
    return tuple(branches)


def _first_turns(states: Floats, extent: Floats) -> Floats:
    strides = np.diff(states, axis=0) / extent
    headings = np.unwrap(np.arctan2(strides[:, 1], strides[:, 0]))
    beyond = np.flatnonzero(np.abs(headings - headings[:1]) > 2 * np.pi * MAX_TURNS)
    return states[: beyond[0]] if beyond.size else states


def _departures(
    dynamics: Dynamics, saddle: Equilibrium, extent: Floats
) -> Iterator[tuple[float, Floats]]:
    """Each eigenvalue with a point just off the saddle, on each side that has no negatives.

    Branches along an axis are left out: they would only hide the nullcline there.
    """
    if not np.isfinite(saddle.jacobian).all():
        return
    rates, vectors = np.linalg.eig(saddle.jacobian)
    for rate, vector in zip(rates.real, vectors.real.T, strict=True):
        step = vector / np.abs(vector / extent).max()
        step[np.abs(step) < 1e-13 * extent] = 0.0
        for start in (saddle.state + OFFSET * step, saddle.state - OFFSET * step):
            if not ((start < 0) & dynamics.population | (start == 0) & dynamics.factored).any():
                yield float(rate), start


def _duration(
    dynamics: Dynamics,
    start: Floats,
    rate: float,
    bounds: tuple[Floats, Floats],
    resting: Floats,
    extent: Floats,
) -> float:
    """How long the branch takes to leave the scene, arrive somewhere, or grow too long."""
    field, working = dynamics.launch(start, backward=rate < 0)
    elapsed, length, departed = 0.0, 0.0, False
    size = (bounds[1] - bounds[0]) / (1 + 2 * MARGIN)
    for budget in SCOUTING_STEPS:
        steps = run(field, working, 1e4 / abs(rate), "Radau", TOLERANCE, budget, dense=False)
        states = dynamics.natural(field, steps.points)
        with np.errstate(all="ignore"):
            near = np.abs((states[:, None] - resting) / extent).max(axis=2).min(axis=1)
            strides = np.hypot(*(np.diff(states, axis=0) / size).T)
        lengths = length + np.concatenate([[0.0], np.cumsum(strides)])
        away = np.logical_or.accumulate(near > 2 * ARRIVED) | departed
        inside = ((states >= bounds[0]) & (states <= bounds[1])).all(axis=1)
        over = ~inside | (away & (near < ARRIVED)) | (lengths > MAX_LENGTH)
        if over.any():
            last = int(over.argmax())
            return elapsed + float(steps.times[last - (not np.isfinite(states[last]).all())])
        elapsed += float(steps.times[-1])
        if len(states) < budget:
            break
        working, length, departed = steps.points[-1], float(lengths[-1]), bool(away[-1])
    return elapsed
