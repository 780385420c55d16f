"""The stable and unstable manifolds of saddles in a planar system.

Each branch is the orbit from just off the saddle along an eigenvector, run backwards for the stable
ones (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 2). `kernels/separatrices.py` says for
how long. A branch that cannot be integrated is drawn as far as it got, or left out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import Method, engine
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.separatrices import (
    Viewport,
    count_worth_drawing,
    explicit_duration,
    separatrix_duration,
)
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.plane import Interval

# A hundredth of a pixel for each step.
TOLERANCE = 1e-5
# Two explicit methods must agree on when a branch leaves its saddle, from as near as `OFFSET`.
EXPLICIT_TOLERANCE = 1e-6
# A branch starts this fraction of the picture away from its saddle, along the eigenvector.
OFFSET = 1e-5
# More would only fill the picture.
MAX_SADDLES = 12
# No branch is followed for more than so many e-folding times of its eigenvalue.
E_FOLDS = 1e4
# An eigenvector's component below this fraction of the picture is rounding.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Manifold:
    """One branch, as states that lead away from the saddle."""

    stable: bool
    states: Floats


@cached
def manifolds(system: System, window: tuple[Interval, Interval]) -> tuple[Manifold, ...]:
    """The branches of every saddle, as far as they matter in `window`. None unless planar."""
    if len(system.model.variables) != 2:
        return ()
    dynamics, found = Dynamics(system), equilibria(system)
    # A branch may loop far outside a zoomed window before it enters.
    points = np.array([*zip(*window, strict=True), *(e.state for e in found)], float)
    viewport = Viewport(points[1] - points[0], points[2:], points.min(axis=0), points.max(axis=0))

    branches = []
    for saddle in [e for e in found if e.kind == "saddle"][:MAX_SADDLES]:
        for rate, start in _departures(dynamics, saddle, viewport.extent):
            ode, working = dynamics.launch(start, backward=rate < 0)
            problem = (ode, engine(), working, E_FOLDS / abs(rate))
            method: Method = "DOP853"
            tolerance = EXPLICIT_TOLERANCE
            if not (span := explicit_duration(*problem, tolerance, viewport)):
                method, tolerance = "Radau", TOLERANCE
                span = separatrix_duration(*problem, tolerance, viewport)
            if span > 0:
                states = integrate(
                    dynamics,
                    start,
                    span,
                    backward=rate < 0,
                    method=method,
                    tolerance=tolerance,
                    extent=viewport.extent,
                ).states
                states = states[: count_worth_drawing(states, viewport)]
                branches.append(Manifold(rate < 0, np.concatenate([saddle.state[None], states])))
    return tuple(branches)


def _departures(
    dynamics: Dynamics, saddle: Equilibrium, extent: Floats
) -> Iterator[tuple[float, Floats]]:
    """Each eigenvalue with a point just off the saddle, on each side that has no negatives.

    Branches along a population's axis are left out: they would only hide the nullcline there.
    """
    (a, b), (c, d) = saddle.jacobian.tolist()
    if not math.isfinite(a + b + c + d):
        return
    width, height = extent.tolist()
    for rate in saddle.eigenvalues.real.tolist():
        # Either row gives the eigenvector. This one loses the fewer digits.
        x, y = (b, rate - a) if abs(rate - a) >= abs(rate - d) else (rate - d, c)
        reach = max(abs(x / width), abs(y / height))
        if not 0 < reach < math.inf:
            continue
        step = [
            v / reach * (abs(v / reach) >= ROUNDING * size) for v, size in ((x, width), (y, height))
        ]
        for side in (OFFSET, -OFFSET):
            start = saddle.state + side * np.array(step)
            if not any(
                dynamics.population[i] and (value < 0 or (value == 0 and dynamics.factored[i]))
                for i, value in enumerate(start.tolist())
            ):
                yield rate, start
