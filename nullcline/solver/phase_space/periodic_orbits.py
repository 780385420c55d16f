"""Solving for one periodic orbit, from a guess or from a simulation.

The orbit is the solution of a boundary value problem with an integral phase condition, by
orthogonal collocation (Doedel, Keller and Kernévez, "Numerical analysis and control of bifurcation
problems II", Int. J. Bifurcation and Chaos 1, 1991). Variables that keep their sign are solved for
as logarithms, and the others in units that suit the orbit. Where Newton's method does not converge,
the methods return None. So they do for an orbit across a jump in the equations, whose multipliers
would be wrong.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import Run, run
from nullcline.solver.kernels import collocation
from nullcline.solver.kernels.base import LOG_LIMIT, Flags, Floats
from nullcline.solver.kernels.monodromy import in_node_units
from nullcline.solver.kernels.polynomials import DEGREE, VALUES, WEIGHTS
from nullcline.solver.phase_space.floquet import (
    NEUTRAL,
    Floquet,
    Linearised,
    floquet_mode,
    log_multipliers,
)
from nullcline.solver.phase_space.orbit_mesh import (
    MAX_INTERVALS,
    MIN_INTERVALS,
    Orbit,
    node_times,
    once_round,
    shift_difference,
)

__all__ = [
    "MAX_INTERVALS",
    "MIN_INTERVALS",
    "NEUTRAL",
    "Floquet",
    "Orbit",
    "OrbitSolver",
    "Solved",
    "node_times",
    "shift_difference",
]

# A variable keeps its unit while it swings through between so many of them.
SMALL_SWING, LARGE_SWING = 0.1, 4.0
# One that swings this much less than another is at rest, and has no size of its own.
_AT_REST = 1e-4
# Logarithms resolve the troughs of populations that swing by this share of themselves. One that
# stays below that share of its scale is absent but for rounding.
_WIDE_SWING, _ABSENT = 0.03, 1e-9
# The simulation behind a guess, which runs this much beyond the period to find its own return.
_TOLERANCE, _MAX_STEPS, _OVERRUN = 1e-9, 40_000, 0.02
# Passes that fit a mesh, or a time of return; each gains several digits.
_PASSES = 3
# A solution with less than this share of its guess's amplitude has shrunk onto an equilibrium.
_SHRUNK = 0.5
_TINY = 1e-300
# Measured work in a budget's units: of a call, and of an interval per (variables + 1) squared.
_CALL_WORK, _ITERATION_WORK, _FLOQUET_WORK = 250.0, 0.15, 0.25
# And of a step of the simulation, per variable, with its interpolation.
_STEP_WORK = 5.0
# Newton's method usually gives up after about so many iterations.
_FAILED_ITERATIONS = 4


class Solved(NamedTuple):
    orbit: Orbit
    heading: Floats  # a move along the branch, of unit length
    iterations: int
    alignment: float  # the cosine of its angle to the heading given


class OrbitSolver:
    """Periodic orbits on one face, at fixed parameters or along one axis.

    They lie on the sides of zero that `dynamics` is on. With a `second` axis the period is held,
    and both parameters vary. Work is charged to `budget`, which the caller watches. Variables that
    are marked `positive` are solved for as logarithms, as the factored ones always are.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        present: Flags,
        axis: Axis | None = None,
        second: Axis | None = None,
        budget: Budget | None = None,
        positive: Flags | bool = False,
    ) -> None:
        self.dynamics, self.present, self.axis = dynamics, present, axis
        self.budget, self.positive = budget or Budget(np.inf), positive
        self.free = np.flatnonzero(present)
        self.logarithmic = (dynamics.factored | positive)[self.free]
        self.scale = dynamics.scale[self.free]
        self._ode, self._second = dynamics.ode, second
        deepest = np.where(dynamics.factored[self.free], LOG_LIMIT, collocation.DEEPEST)
        self._least = np.where(self.logarithmic, -deepest, -np.inf)
        axes = [each for each in (axis, second) if each]
        rows = np.array([each.row for each in axes]).reshape(-1, 3)
        slots = dynamics.slots([each.name for each in axes])
        self._problem = collocation.Problem(self.free, self.logarithmic, slots, rows)
        # Whether an orbit was refused for that reason.
        self.met_jump, self._axes = False, axes

    def to_nodes(self, states: Floats) -> Floats:
        values = states[..., self.free]
        return np.where(
            self.logarithmic, np.log(np.maximum(np.abs(values), _TINY)), values / self.scale
        )

    def to_states(self, nodes: Floats) -> Floats:
        states = np.zeros((len(nodes), self.dynamics.size))
        grown = np.exp(np.minimum(nodes, LOG_LIMIT)) * self.dynamics.sides[self.free]
        states[:, self.free] = np.where(self.logarithmic, grown, nodes * self.scale)
        return states

    def states(self, orbit: Orbit) -> Floats:
        """At its nodes."""
        return self.to_states(orbit.nodes * orbit.units)

    def bounds(self, orbit: Orbit) -> Floats:
        """Rows of each variable's least and greatest value."""
        return np.sort(self.to_states(orbit.bounds * orbit.units), axis=0)

    def adopted(self, orbit: Orbit, source: "OrbitSolver") -> Orbit:
        """Another solver's orbit in this one's coordinates, for the variables that both have."""
        nodes = np.zeros((len(orbit.nodes), self.dynamics.size))
        nodes[:, source.free] = orbit.nodes * orbit.units
        alike = np.zeros(self.dynamics.size, bool)
        alike[source.free] = source.logarithmic
        # A factored variable is copied, since its troughs may lie below the smallest double.
        kept = alike[self.free] == self.logarithmic
        nodes = np.where(kept, nodes[:, self.free], self.to_nodes(source.states(orbit)))
        return Orbit(orbit.durations, np.ascontiguousarray(nodes), orbit.fractions)

    def units_for(self, swings: Floats) -> Floats:
        """For an orbit with these swings in the solver's units, if those are far from its size."""
        # Beside logarithms that hardly swing, the other variables should seem to swing as little.
        reach = float(np.clip(swings[self.logarithmic].max(initial=0.0), 0.0, 1.0))
        sizes = swings / (reach if reach > _AT_REST else 1.0)
        sizes = np.where(swings > _AT_REST * min(swings.max(), 1.0), sizes, min(sizes.max(), 1.0))
        suited = self.logarithmic | ((sizes > SMALL_SWING) & (sizes < LARGE_SWING)) | ~(sizes > 0)
        return np.where(suited, 1.0, sizes)

    def solve(
        self, guess: Orbit, heading: Floats | None = None, hold: int | None = None
    ) -> Solved | None:
        """The orbit nearest to a guess, or the one that keeps the fraction numbered `hold`.

        Without a `heading` a fraction is held, and the new heading is towards its higher values.
        """
        if heading is None:
            hold = hold or 0
            heading = np.zeros(guess.nodes.size + guess.durations.size + 2)
            heading[hold - 2] = 1.0
        durations, nodes = guess.durations.copy(), guess.nodes.copy()
        fractions, heading = guess.fractions.copy(), heading.copy()
        scale = self.dynamics.scale.copy()
        scale[self.free] *= guess.units
        iterations, alignment = collocation.correct_orbit(
            self._ode._replace(scale=scale),
            self._problem,
            nodes,
            durations,
            fractions,
            heading,
            collocation.HOLD_NOTHING if hold is None else hold,
        )
        self._charge(guess, _ITERATION_WORK * (iterations or _FAILED_ITERATIONS))
        orbit = Orbit(durations, nodes, fractions, guess.units)
        if self.dynamics.has_jumps and self._meets_jump(orbit if iterations else guess):
            self.met_jump = True
            return None
        return Solved(orbit, heading, iterations, alignment) if iterations else None

    def _meets_jump(self, orbit: Orbit) -> bool:
        values = [axis.value(f) for axis, f in zip(self._axes, orbit.fractions, strict=False)]
        names = [axis.name for axis in self._axes]
        return self.dynamics.meets_jump(self.states(orbit), names, np.array(values))

    def from_motion(self, state: Floats, period: float, backward: bool = False) -> Orbit | None:
        """One turn of a simulation, of about this period, as a guess. None may be `positive`."""
        ode, start = self.dynamics.launch(state, backward=backward)
        motion = run(ode, start, (1 + _OVERRUN) * period, "DOP853", _TOLERANCE, _MAX_STEPS)
        self.budget.spend(_STEP_WORK * motion.points.size)
        if not motion.complete or not np.isfinite(motion.points).all():
            return None
        unit = np.where(self.dynamics.factored[self.free], 1.0, self.scale)
        period = self._return_time(motion, period)
        ends = motion.interpolate(np.array([0.0, period]))[:, self.free]

        def sampled(mesh: Floats) -> Orbit:
            shares = 1 - node_times(mesh)[::-1] if backward else node_times(mesh)
            nodes = motion.interpolate(period * shares)[:, self.free]
            # Spread the gap between the two ends over the whole period.
            nodes = (nodes - (ends[1] - ends[0]) * shares[:, None]) / unit
            nodes = np.array(nodes[::-1] if backward else nodes, order="C")
            return Orbit(np.diff(mesh) * period, nodes, np.zeros(2))

        steps = np.append(motion.times[motion.times < period] / period, 1.0)
        count = min(max(2 * len(steps), MIN_INTERVALS), MAX_INTERVALS)
        mesh = np.interp(np.linspace(0, len(steps) - 1, count + 1), np.arange(len(steps)), steps)
        mesh = 1 - mesh[::-1] if backward else mesh
        for _ in range(_PASSES - 1):
            if not (np.diff(mesh) > 0).all():  # its fast parts are lost in the period's rounding
                return None
            orbit = sampled(mesh)
            mesh = orbit.in_units(self.units_for(orbit.swings)).fitted_mesh()
        return sampled(mesh) if (np.diff(mesh) > 0).all() else None

    def _return_time(self, motion: Run, period: float) -> float:
        """When a motion is nearest its start again. In a spike, a small error in time is a gap."""
        points = motion.points[:, self.free]
        sizes = np.where(self.dynamics.factored[self.free], 1.0, np.ptp(points, axis=0) + _TINY)
        times, width = np.array([period]), _OVERRUN * period
        for _ in range(2 * _PASSES):
            times = np.minimum(times[0] + width * np.linspace(-1, 1, 65), motion.times[-1])
            gaps = (motion.interpolate(times)[:, self.free] - points[0]) / sizes
            times, width = times[np.argsort((gaps**2).sum(axis=1))], width / 32
        return float(times[0])

    def polish(self, guess: Orbit) -> Orbit | None:
        """The true orbit near a guess, on a fitted mesh, traversed once."""
        if (orbit := self._converged(guess)) is None:
            return None
        other = self.suited_to(orbit)
        if other is not self and (finer := other._converged(other.adopted(orbit, self))):
            orbit = self.adopted(finer, other)
        return orbit.in_units(guess.units)

    def suited_to(self, orbit: Orbit) -> "OrbitSolver":
        """This solver, or one that takes logarithms of the orbit's populations if that helps."""
        low, high = self.bounds(orbit)
        return self.for_swings(np.where(low > 0, high, 0.0), high - low)

    def for_swings(self, sizes: Floats, swings: Floats) -> "OrbitSolver":
        """The same, for an orbit whose variables have about these sizes and swings."""
        dynamics = self.dynamics
        positive = dynamics.population & ~dynamics.factored & (sizes > _ABSENT * dynamics.scale)
        if not (swings > _WIDE_SWING * sizes)[positive & ~np.array(self.positive)].any():
            return self
        return OrbitSolver(dynamics, self.present, self.axis, self._second, self.budget, positive)

    def _converged(self, guess: Orbit) -> Orbit | None:
        guess = guess.in_units(self.units_for(guess.swings * guess.units))
        for _ in range(_PASSES):
            solved = self.solve(guess)
            if solved is None or solved.orbit.amplitude < _SHRUNK * guess.amplitude:
                return None
            orbit = once_round(solved.orbit)
            guess = orbit.on(orbit.fitted_mesh())
        return orbit

    def floquet(self, orbit: Orbit) -> Floquet:
        rates, linear = self._linearised(orbit)
        invasion = (orbit.durations[:, None] * WEIGHTS).ravel() @ rates[:, ~self.present]
        self._charge(orbit, _FLOQUET_WORK)
        self.budget.spend(_CALL_WORK * (self.free.size > 2))
        return Floquet(log_multipliers(orbit, linear), invasion)

    def mode(self, orbit: Orbit, multiplier: float) -> tuple[Orbit, Floats]:
        """Where a multiplier is 1 or -1: the orbit, twice round for -1, and the move along which
        another branch leaves it. The move's greatest visible part is 1."""
        change, stretch = floquet_mode(orbit, self._linearised(orbit)[1], multiplier)
        if multiplier < 0:
            twice = np.tile(orbit.durations, 2), np.tile(orbit.nodes, (2, 1))
            orbit = replace(orbit, durations=twice[0], nodes=twice[1])
            change, stretch = np.vstack([change, -change]), np.append(stretch, -stretch)
        shown = np.exp(np.where(self.logarithmic, orbit.nodes - orbit.bounds[1], 0.0) / 2)
        move = np.concatenate([change.ravel(), stretch, np.zeros(2)])
        return orbit, move / (np.abs(change * shown).max() + _TINY)

    def _linearised(self, orbit: Orbit) -> tuple[Floats, Linearised]:
        """With the rates of all variables at the Gauss points."""
        count, nodes = len(orbit.nodes), (VALUES @ orbit.pieces).reshape(-1, self.free.size)
        nodes = np.concatenate([nodes, orbit.nodes[::DEGREE]])
        rates, velocities, jacobians = self.linearise(nodes, orbit.fraction, orbit.units)
        return rates[:count], Linearised(jacobians[:count], velocities[count:])

    def linearise(
        self, nodes: Floats, fraction: float, units: Floats | float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """At rows of nodes: all variables' rates, and the nodes' velocities and Jacobians."""
        states = self.to_states(np.maximum(nodes * units, self._least))
        names = (self.axis.name,) if self.axis else ()
        values = np.full((len(states), 1), self.axis.value(fraction)) if self.axis else None
        linear = self.dynamics.linear_rows(states, names, values)
        moving = in_node_units(self._ode, self._problem, self.scale * units, states, linear)
        return linear[:, : self.dynamics.size], *moving

    def _charge(self, orbit: Orbit, work: float) -> None:
        self.budget.spend(_CALL_WORK + work * orbit.durations.size * (self.free.size + 1) ** 2)
