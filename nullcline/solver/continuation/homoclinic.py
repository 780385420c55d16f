"""Whether a branch of cycles whose period grows ends on a homoclinic orbit.

Towards a loop at a saddle the parameter converges exponentially in the period; towards one through
a fold or a transcritical point, as a power of the period (Kuznetsov, Elements of Applied
Bifurcation Theory, chapters 6 and 7). A canard's parameter stands as still, so the orbit must also
be seen to approach the saddle: it comes nearer as the period grows, and so near that the equations
have the saddle's own eigenvalues there. If any of this is not so, no point is reported.
"""

from collections.abc import Sequence

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.cycle_rows import Row
from nullcline.solver.continuation.cycle_simulation import start_on
from nullcline.solver.continuation.cycle_stepping import Step, axis_of, relative
from nullcline.solver.continuation.points import Point
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver
from nullcline.solver.phase_space.stability import wrapped

# A cycle touches a saddle within this fraction of its own size. It nears a fold far more slowly.
TOUCHING_SADDLE, TOUCHING_FOLD = 1e-3, 1e-2
# The parameter has converged when its last change, per e-fold of the period, is this much of it.
CONVERGED = 3e-6
# That change is measured from a period of this share of the last, and the period must have grown
# by that factor along the branch.
_SHORTER, _GROWN = 0.9, 1.5
# A fold is being approached if it is ahead by no more than so many such changes, since the gap
# is one of them or half of one; or if it is this share of the parameter away.
_AHEAD, _ARRIVED = 3.0, 1e-7
# While the period doubles, the distance to the saddle at least halves, unless it is as good as 0.
_CLOSING, _ON_THE_SADDLE = 0.5, 1e-8
# Beside the saddle each eigenvalue is its own to this share of itself and that of the largest.
_ALIKE, _ALIKE_AT_LEAST = 0.05, 1e-3
# A variable that does not swing is measured against this share of its scale.
_LEAST_EXTENT = 1e-9
# A period diverges at a value if it has come within this share of it, and closed in on it while it
# grew by that factor.
_AT_THE_LIMIT, _TENFOLD = 1e-5, 10.0
# Simulation brackets a loop to this fraction of the range, and compares the periods at those
# distances. The nearer gain must be this share of the further, and the orbit must pass within that
# share of its size from a saddle.
LOOP_BRACKET, _GAPS = 1e-7, np.array([3e-6, 3e-5, 3e-4])
_STEADY, _PASSING = 0.65, 0.02
# In a budget's units.
_EQUILIBRIA_WORK = 3000.0


def infinite_period_point(
    solver: OrbitSolver, equilibrium_points: Sequence[Point], steps: Sequence[Step]
) -> Point | None:
    """The homoclinic point that the last steps approach, if they do.

    At a saddle it has the parameter's last value, and at a fold or a transcritical point theirs.
    """
    axis, last = axis_of(solver), steps[-1].orbit
    shorter = [step.orbit for step in steps if step.orbit.period < _SHORTER * last.period]
    if not shorter or last.period < _GROWN * min(orbit.period for orbit in shorter):
        return None
    drift = (last.fraction - shorter[-1].fraction) / np.log(last.period / shorter[-1].period)
    loop = solver.states(last)
    extent = np.maximum(np.ptp(loop, axis=0), _LEAST_EXTENT * solver.dynamics.scale)
    # The last multipliers are the least reliable, and those at half the period have their sign.
    half = min(steps, key=lambda step: abs(step.orbit.period - last.period / 2))
    stable = (steps[-1] if solver.free.size == 2 else half).floquet.growth < 0

    def distances(states: Floats, state: Floats) -> Floats:
        # A population's own value is its measure, however far the orbit reaches elsewhere.
        own = solver.dynamics.population & (state > _LEAST_EXTENT * solver.dynamics.scale)
        sizes = np.where(own | (solver.dynamics.factored & (state != 0)), np.abs(state), np.inf)
        return np.asarray((np.abs(states - state) / np.minimum(extent, sizes)).max(axis=1))

    for point in equilibrium_points:
        gap = float(axis.fraction(point.values[0])) - last.fraction
        approaching = gap * drift > 0 and abs(gap) < _AHEAD * abs(drift)
        approaching |= relative(axis, last.fraction, abs(gap)) < _ARRIVED
        candidate = point.kind != "hopf" and approaching
        if candidate and distances(loop, point.state).min() < TOUCHING_FOLD:
            return loop_through(point, solver, stable)
    if relative(axis, last.fraction, abs(drift)) > CONVERGED:
        return None

    value = float(axis.value(last.fraction))
    earlier_loop, visited = solver.states(half.orbit), []
    solver.budget.spend(_EQUILIBRIA_WORK)
    for saddle in equilibria(solver.dynamics.system.with_values({axis.name: value})):
        apart = distances(loop, saddle.state)
        reach = max(_CLOSING * distances(earlier_loop, saddle.state).min(), _ON_THE_SADDLE)
        near = saddle.kind.startswith("saddle") and apart.min() < min(reach, TOUCHING_SADDLE)
        if near and _is_linear(solver, value, saddle, loop[apart.argmin()]):
            visited.append((apart.min(), saddle.state))
    if not visited:
        return None
    detail = "heteroclinic" if len(visited) > 1 else ""
    state = min(visited, key=lambda pair: pair[0])[1]
    return Point("homoclinic", (value,), state, solver.present, stable, detail)


def singular_limit(
    solver: OrbitSolver, equilibrium_points: Sequence[Point], steps: Sequence[Step]
) -> Point | None:
    """The special point of equilibria at whose value the period diverges, though the orbit need not
    touch it: as where the orbit creeps along what there becomes a line of equilibria."""
    axis, last = axis_of(solver), steps[-1].orbit
    earlier = [step.orbit for step in steps if step.orbit.period < last.period / _TENFOLD]
    for point in equilibrium_points if earlier else ():
        gap, before = axis.fraction(point.values[0]) - [last.fraction, earlier[-1].fraction]
        arrived = relative(axis, last.fraction, abs(gap)) < _AT_THE_LIMIT
        if point.kind != "hopf" and arrived and 0 < gap * before < _CLOSING * before**2:
            return point
    return None


def simulated_loop(
    dynamics: Dynamics, axis: Axis, rows: Sequence[Row], present: Flags
) -> Point | None:
    """The homoclinic point at which a simulated cycle is lost, if its last rows close in on one.

    Each tenfold approach then adds as much to the period as the one before, where at a fold of
    cycles it adds a third as much; and the last orbit passes a saddle.
    """
    last = rows[-1]
    gaps = np.abs(axis.fraction([row.value for row in rows]) - axis.fraction(last.value))[-2::-1]
    if not gaps.size or gaps.max() < _GAPS[-1]:
        return None
    gaps = np.log(np.maximum.accumulate(gaps) + LOOP_BRACKET)
    near, middle, far = np.interp(np.log(_GAPS), gaps, [row.period for row in rows[-2::-1]])
    if not near - middle > _STEADY * (middle - far) > 0:
        return None
    system = dynamics.system.with_values({axis.name: last.value})
    loop = integrate(Dynamics(system), start_on(last, present), last.period).states
    extent = np.maximum(last.high - last.low, _LEAST_EXTENT * dynamics.scale)
    passes = [
        ((np.abs(wrapped(dynamics, loop - e.state)) / extent).max(axis=1).min(), e.state)
        for e in equilibria(system)
        if e.kind.startswith("saddle")
    ]
    apart, state = min(passes, key=lambda pair: pair[0], default=(np.inf, last.high))
    point = Point("homoclinic", (last.value,), state, present, last.growth < 0)
    return point if apart < _PASSING else None


def loop_through(point: Point, solver: OrbitSolver, stable: bool) -> Point:
    """The homoclinic orbit of an equilibrium at its fold or transcritical point."""
    detail = f"at the {point.kind} point"
    return Point("homoclinic", point.values, point.state, solver.present, stable, detail)


def _is_linear(solver: OrbitSolver, value: float, saddle: Equilibrium, state: Floats) -> bool:
    """Whether a state is where the saddle's linearisation holds, whatever the variables' units."""
    dynamics, states = solver.dynamics, np.array([saddle.state, state])
    linear = dynamics.linearise(states, [axis_of(solver).name], np.full((2, 1), value))
    jacobians = dynamics.jacobians(states, *linear)[:, solver.free][:, :, solver.free]
    own, near = np.linalg.eigvals(np.nan_to_num(jacobians))
    slack = _ALIKE * np.abs(own) + _ALIKE_AT_LEAST * np.abs(own).max()
    return bool((np.abs(own[:, None] - near).min(axis=1) <= slack).all())
