"""The first orbit of a branch of cycles.

At a Hopf point it is predicted from the critical eigenvector, and at a period doubling or a branch
point from the critical Floquet mode (Kuznetsov, Elements of Applied Bifurcation Theory, chapter
10). Where a species can just invade a cycle, it gets a trace of that species. Each function tries
a few sizes of first step, and returns None if Newton's method finds no orbit for any.
"""

from dataclasses import replace

import numpy as np
import scipy

from nullcline.solver.continuation.cycle_stepping import (
    MAX_FRACTION_STEP,
    Step,
    axis_of,
    step_at,
)
from nullcline.solver.continuation.normal_forms import hopf_mode
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.orbit_mesh import MIN_INTERVALS, Orbit, node_times
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver
from nullcline.solver.phase_space.stability import Complexes

# In the units of the nodes. If that fails, a tenth and a hundredth of it are tried.
FIRST_AMPLITUDE = 2e-3
_HOPF_AMPLITUDES = FIRST_AMPLITUDE * np.array([1.0, 0.1, 0.01])
# A first orbit that keeps less than this share of its amplitude has fallen onto the equilibrium.
_KEPT = 0.2
# A first orbit lies within this fraction of the range from the point where its branch starts.
_NEARBY = MAX_FRACTION_STEP / 3
# Amplitudes, in the variables' scales, among which the size of a Hopf point's cycles is sought.
_SIZES = 10.0 ** np.arange(-14, 14.1, 0.5)
# The equations are no longer linear where the eigenvalue has moved by this share of itself.
_NONLINEAR = 0.5
# Shares of an orbit's amplitude by which to leave it. Too little is lost in the mesh's asymmetry.
_DEPARTURES = (1e-2, 2e-3, 4e-4, 8e-5, 4e-2, 1e-5)
# The first orbit's critical multiplier is still this near 1, so that no bifurcation is passed.
_STILL_CRITICAL = 0.3
# The old branch is at right angles to the mode, and the new one has at least this cosine with it.
_LEAVING = 0.02
# An invader's first peak, as a share of its scale.
TRACE = 1e-5


def start_at(solver: OrbitSolver, orbit: Orbit) -> Step | None:
    """A step at a known orbit, heading towards higher values of the parameter."""
    solved = solver.solve(orbit)
    return step_at(solver, solved) if solved else None


def leave_hopf(solver: OrbitSolver, hopf: Point) -> Step | None:
    """The first small orbit round a Hopf point."""
    frequency, mode = _critical_mode(solver, hopf)
    units = np.ones(mode.size)
    if not solver.logarithmic.all():
        units = solver.units_for(expected_swings(solver, hopf))
    mesh, mode = np.linspace(0, 1, MIN_INTERVALS + 1), mode / units
    wave = np.outer(np.exp(2j * np.pi * node_times(mesh)), mode / np.abs(mode).max()).real
    heading = np.concatenate([wave.ravel(), np.zeros(MIN_INTERVALS + 2)])
    nodes = np.tile(solver.to_nodes(hopf.state) / units, (len(wave), 1))
    fractions = np.array([axis_of(solver).fraction(hopf.values[0]), 0.0])
    centre = Orbit(np.diff(mesh) * 2 * np.pi / frequency, nodes, fractions, units)
    for amplitude in _HOPF_AMPLITUDES:
        solved = solver.solve(centre.moved(amplitude * heading), heading)
        if solved is None or solved.orbit.amplitude < _KEPT * amplitude:
            continue
        if abs(solved.orbit.fraction - centre.fraction) < _NEARBY:
            return step_at(solver, solved)
    return None


def _jacobians(solver: OrbitSolver, hopf: Point, offsets: Floats) -> Floats:
    """At rows of offsets from a Hopf point. Both are in the solver's units."""
    fraction = float(axis_of(solver).fraction(hopf.values[0]))
    with np.errstate(all="ignore"):
        block = solver.linearise(solver.to_nodes(hopf.state) + offsets, fraction)[2]
    return np.where(np.isfinite(block), block, 0.0)


def _critical_mode(solver: OrbitSolver, hopf: Point) -> tuple[float, Complexes]:
    frequency, mode, _ = hopf_mode(_jacobians(solver, hopf, np.zeros((1, solver.free.size)))[0])
    return frequency, mode / np.abs(mode).max()


def expected_swings(solver: OrbitSolver, hopf: Point) -> Floats:
    """Of a Hopf point's mode at the size where the equations stop being linear, if they do."""
    frequency, mode = _critical_mode(solver, hopf)
    return np.asarray(2 * np.abs(mode) * _nonlinear_size(solver, hopf, frequency, mode))


def _nonlinear_size(solver: OrbitSolver, hopf: Point, frequency: float, mode: Complexes) -> float:
    ways = np.array([mode.real, mode.imag, -mode.real, -mode.imag])
    offsets = (_SIZES[:, None, None] * ways).reshape(-1, mode.size)
    try:
        eigenvalues = np.linalg.eigvals(_jacobians(solver, hopf, offsets))
    except np.linalg.LinAlgError:
        return 1.0
    moved = np.abs(eigenvalues - 1j * frequency).min(axis=1) > _NONLINEAR * frequency
    return float(_SIZES[moved.argmax() // len(ways)]) if moved.any() else 1.0


def switch(solver: OrbitSolver, orbit: Orbit, multiplier: float) -> list[Step]:
    """The first orbits of the branches that leave where a multiplier is 1 or -1.

    At -1 there is one, of twice the period. At 1 there is one to each side. Else there are none.
    """
    centre, mode = solver.mode(orbit, multiplier)
    sides = (1.0,) if multiplier < 0 else (1.0, -1.0)
    for departure in _DEPARTURES:
        found = []
        for side in sides:
            move = side * departure * min(orbit.amplitude, 1.0) * mode
            solved = solver.solve(centre.moved(move), side * mode)
            if solved is None or solved.alignment < _LEAVING:
                break
            first = step_at(solver, solved)
            near = abs(first.orbit.fraction - orbit.fraction) < _NEARBY
            if near and np.abs(first.floquet.within).min() < _STILL_CRITICAL:
                found.append(first)
        if len(found) == len(sides):
            return found
    return []


def invade(solver: OrbitSolver, wider: OrbitSolver, orbit: Orbit) -> Step | None:
    """The first orbit with a trace of one more species, where that can just invade a cycle."""
    axis = axis_of(solver)
    (species,) = np.flatnonzero(wider.present & ~solver.present)
    values = np.full((len(orbit.nodes), 1), axis.value(orbit.fraction))
    rates = solver.dynamics.linearise(solver.states(orbit), [axis.name], values)[0]
    times = orbit.period * node_times(orbit.mesh)
    growth = scipy.integrate.cumulative_trapezoid(rates[:, species], times, initial=0)
    trace = growth - growth.max() + np.log(TRACE * solver.dynamics.scale[species])
    column = int(np.searchsorted(wider.free, species))
    units = np.insert(np.broadcast_to(orbit.units, solver.free.shape), column, 1.0)
    guess = replace(orbit, nodes=np.insert(orbit.nodes, column, trace, axis=1), units=units)
    rising = np.insert(np.zeros_like(orbit.nodes), column, 1.0, axis=1)
    solved = wider.solve(
        guess, np.concatenate([rising.ravel(), np.zeros(orbit.durations.size + 2)])
    )
    return step_at(wider, solved) if solved else None
