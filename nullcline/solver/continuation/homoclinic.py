"""How a branch of cycles ends when its period grows without bound."""

from collections.abc import Sequence

import numpy as np

from nullcline.solver.continuation.cycle_stepping import Step
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver

# A cycle touches a saddle within this fraction of its own size. It nears a fold far more slowly.
TOUCHING_SADDLE, TOUCHING_FOLD = 1e-3, 1e-2
# The parameter has converged when its last change, per e-fold of the period, is this much of it.
CONVERGED = 3e-6


def infinite_period_point(
    solver: OrbitSolver, equilibrium_points: Sequence[Point], steps: Sequence[Step]
) -> Point | None:
    """The homoclinic point that the last steps approach, if they do.

    At a saddle the parameter converges exponentially in the period, and its last value is taken.
    Where the loop closes through a fold or a transcritical point it converges only as a power of
    the period, and that point's value is taken.
    """
    axis = solver.axis
    assert axis is not None
    last = steps[-1].orbit
    shorter = [step.orbit for step in steps if step.orbit.period < 0.9 * last.period]
    if not shorter or last.period < 1.5 * min(orbit.period for orbit in shorter):
        return None
    value, earlier = axis.value([last.fraction, shorter[-1].fraction])
    drift = (value - earlier) / np.log(last.period / shorter[-1].period)
    size = max(abs(value), 1e-3 * (axis.high - axis.low))
    loop = solver.to_states(last.nodes)
    extent = np.maximum(loop.max(axis=0) - loop.min(axis=0), 1e-9 * solver.dynamics.scale)
    stable = steps[-1].floquet.growth < 0

    def distance(states: Floats, state: Floats) -> float:
        return float((np.abs(states - state) / extent).max(axis=1).min())

    system = solver.dynamics.system.with_values({axis.name: float(value)})
    saddles = [
        e
        for e in equilibria(system)
        if e.kind.startswith("saddle") and distance(loop, e.state) < TOUCHING_SADDLE
    ]
    for point in equilibrium_points:
        gap = point.values[0] - value
        approaching = abs(gap) < 1e-7 * size or (gap * drift > 0 and abs(gap) < 3 * abs(drift))
        if point.kind != "hopf" and approaching and distance(loop, point.state) < TOUCHING_FOLD:
            detail = f"at the {point.kind} point"
            return Point("homoclinic", point.values, point.state, solver.present, stable, detail)
    if not saddles or abs(drift) > CONVERGED * size:
        return None
    # A cycle can pass close by another saddle without closing in on it.
    half = min(
        (step.orbit for step in steps), key=lambda orbit: abs(orbit.period - last.period / 2)
    )
    earlier_loop = solver.to_states(half.nodes)
    saddles.sort(key=lambda saddle: distance(loop, saddle.state))
    visited = [
        saddle
        for saddle in saddles
        if distance(loop, saddle.state) < max(0.5 * distance(earlier_loop, saddle.state), 1e-9)
    ]
    detail = "heteroclinic" if len(visited) > 1 else ""
    state = (visited or saddles)[0].state
    return Point("homoclinic", (float(value),), state, solver.present, stable, detail)
