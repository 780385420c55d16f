"""The periodic orbit that a simulation has approached, confirmed by another method.

Collocation solves for it, and its Floquet multipliers give its stability. Where collocation cannot
follow (a rotation, a very stiff relaxation cycle, a wait of astronomical length), the return map is
iterated at a strict tolerance until the period stands still. If neither holds, there is no cycle.
"""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.classifier import STRICT_TOLERANCE, trace_orbit
from nullcline.solver.kernels.return_maps import Sinks
from nullcline.solver.long_run.classification import ENGINE, Orbits, classify
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.periodic_orbits import Orbit, OrbitSolver, node_times
from nullcline.solver.phase_space.stability import Complexes, Stability, wrapped

# A wait this many times the fastest time scale is lost in the rounding of collocation's mesh.
LONGEST_FOR_COLLOCATION = 1e9
# Collocation has found another orbit if its period is not this near a divisor of the simulation's.
SAME_PERIOD = 0.1
# The return map is iterated in so many rounds, until the period changes less than this.
ROUNDS, SETTLED_PERIOD = 6, 1e-5
MAX_STEPS = 150_000
# A little more than a period is traced, since rounding can hide an outbreak at its very end.
OVERLAP = 1e-5
# Liouville's integral over the steps cannot tell a multiplier this near 1 from 1.
LEAST_CONTRACTION = 1e-3
# A cycle across switches is run for so many turns, and must then close to this much of its swing.
SETTLING_TURNS, CLOSES = 10, 5e-3
MAX_DRAWN = 3000
# Rates see no population below 1e-100, so a wait beyond this may really be longer.
LONGEST_PERIOD = 1e90


@dataclass(frozen=True)
class Cycle(LimitSet):
    """A confirmed periodic orbit. Only one solved by collocation has an `orbit`."""

    stability: Stability = Stability.STABLE
    multipliers: Complexes = field(default_factory=lambda: np.empty(0, complex))
    closed_curve: Floats = field(default_factory=lambda: np.empty(0))
    orbit: Orbit | None = None


def solve_cycle(dynamics: Dynamics, limit_set: LimitSet, backward: bool = False) -> Cycle | None:
    """The periodic orbit that a simulation has approached, or None if there is none."""
    if isinstance(limit_set, Cycle):
        return limit_set
    if dynamics.has_jumps:
        return None if backward else _across_switches(dynamics, limit_set)
    if limit_set.detail != "closed" and not limit_set.winding:
        jacobian = dynamics.jacobians(limit_set.state, *dynamics.linearise(limit_set.state))
        short = limit_set.period * np.abs(np.diagonal(jacobian[0])).max() < LONGEST_FOR_COLLOCATION
        if short and (cycle := _by_collocation(dynamics, limit_set, backward)):
            return cycle
    return _by_return_map(dynamics, limit_set, backward)


def as_cycle(limit_set: LimitSet) -> Cycle:
    return Cycle(**{each.name: getattr(limit_set, each.name) for each in fields(LimitSet)})


def _by_collocation(dynamics: Dynamics, limit_set: LimitSet, backward: bool) -> Cycle | None:
    solver = OrbitSolver(dynamics.on_side_of(limit_set.state), limit_set.present)
    guess = solver.from_motion(limit_set.state, limit_set.period, backward=backward)
    if guess is None or (orbit := solver.polish(guess)) is None:
        return None
    turns, floquet = limit_set.period / orbit.period, solver.floquet(orbit)
    if abs(turns - max(round(turns), 1)) > SAME_PERIOD or floquet.stability is Stability.NEUTRAL:
        return None
    low, high = solver.bounds(orbit)
    curve = solver.to_states(orbit.at(np.append(node_times(orbit.mesh), 1.0)))
    cycle = Cycle("cycle", limit_set.present, curve[0], low, high, orbit.period)
    return replace(
        cycle,
        stability=floquet.stability,
        multipliers=floquet.multipliers,
        closed_curve=curve,
        orbit=orbit,
    )


def _across_switches(dynamics: Dynamics, limit_set: LimitSet) -> Cycle | None:
    """Neither collocation nor Liouville's formula holds across a jump, so it has no multipliers."""
    span = SETTLING_TURNS * limit_set.period
    settled = integrate(dynamics, limit_set.state, span, at=np.array([span]))
    if (
        settled.problem
        or (run := integrate(dynamics, settled.states[-1], limit_set.period)).problem
    ):
        return None
    low, high = run.states.min(axis=0), run.states.max(axis=0)
    gap = np.abs(wrapped(dynamics, run.states[-1] - run.states[0]))
    if (gap > CLOSES * (high - low) + SETTLED_PERIOD * dynamics.scale).any():
        return None
    cycle = replace(as_cycle(limit_set), closed_curve=cut_at_wraps(dynamics, run.states))
    cycle = cycle if limit_set.winding else replace(cycle, low=low, high=high)
    return replace(cycle, stability=Stability.NEUTRAL) if limit_set.detail == "closed" else cycle


def _by_return_map(dynamics: Dynamics, limit_set: LimitSet, backward: bool) -> Cycle | None:
    found = limit_set
    for _ in range(0 if limit_set.detail == "closed" else ROUNDS):
        before, found = found, _classified_again(dynamics, found, backward)
        if (
            found.kind != "cycle"
            or found.detail
            or not np.array_equal(found.present, before.present)
        ):
            return None
        if abs(found.period - before.period) < SETTLED_PERIOD * found.period:
            break
    else:
        if limit_set.detail != "closed":
            return None
    ode, start = dynamics.launch(_start_on(dynamics, found), backward=backward)
    steps, points = np.zeros(MAX_STEPS), np.empty((MAX_STEPS, dynamics.size))
    points[0] = start
    if not (
        count := trace_orbit(
            ode, ENGINE, found.period * (1 + OVERLAP), STRICT_TOLERANCE, steps, points
        )
    ):
        return None
    steps, points = steps[:count], points[:count]
    states = dynamics.natural(ode, points)
    low, high = np.sort(dynamics.natural(ode, _extremes(steps, points)), axis=0)
    around = (dynamics.periods > 0) & (high - low > dynamics.periods * (1 - SAME_PERIOD))
    curve = states[:: 1 + count // MAX_DRAWN]
    stability = Stability.UNSTABLE if backward else Stability.STABLE
    multipliers = _multipliers(dynamics, found, steps, states)
    if found.detail == "closed":
        stability, multipliers = Stability.NEUTRAL, np.ones(multipliers.size, complex)
    elif multipliers.size and abs(multipliers[0] - 1) < LEAST_CONTRACTION:
        return None
    return replace(
        as_cycle(found),
        low=np.where(around, found.low, low),
        high=np.where(around, found.high, high),
        stability=stability,
        multipliers=multipliers,
        closed_curve=cut_at_wraps(dynamics, curve)
        if found.winding
        else np.vstack([curve, curve[0]]),
    )


def _start_on(dynamics: Dynamics, motion: LimitSet) -> Floats:
    """Its point, with no species that is present lost to underflow."""
    lost = motion.present & dynamics.factored & (motion.state == 0)
    return np.where(lost, np.copysign(np.finfo(float).tiny, motion.low + motion.high), motion.state)


def _classified_again(dynamics: Dynamics, motion: LimitSet, backward: bool) -> LimitSet:
    none = np.empty((0, dynamics.size))
    orbits = Orbits(
        _start_on(dynamics, motion)[None], np.zeros((1, 2), np.int64), np.zeros(1, np.int64)
    )
    sinks = Sinks(none, none, np.empty(0))
    (found,), _ = classify(dynamics, orbits, sinks, 4 * MAX_STEPS, STRICT_TOLERANCE, backward)
    assert isinstance(found, LimitSet)
    return found


def _extremes(steps: Floats, points: Floats) -> Floats:
    """Each column's least and greatest value, on the parabola through the three nearest steps."""
    bounds = np.array([points.min(axis=0), points.max(axis=0)])
    for side, rows in enumerate((points.argmin(axis=0), points.argmax(axis=0))):
        for j, k in enumerate(rows.tolist()):
            if 0 < k < len(points) - 1:
                (before, after), values = steps[k : k + 2], points[k - 1 : k + 2, j]
                rise, fall = np.diff(values) / (before, after)
                slope = (rise * after + fall * before) / (before + after)
                gain = slope**2 * (before + after) / (4 * (rise - fall)) if rise != fall else 0.0
                bounds[side, j] += np.clip(gain, -np.ptp(values), np.ptp(values))
    return bounds


def _multipliers(dynamics: Dynamics, motion: LimitSet, steps: Floats, states: Floats) -> Complexes:
    """By Liouville's formula, which gives them only in the plane."""
    if dynamics.size != 2 or not motion.present.all():
        return np.empty(0, complex)
    own = np.diagonal(dynamics.linearise(states)[1], axis1=1, axis2=2)
    divergence = np.nan_to_num(own * np.where(dynamics.factored, states, 1.0)).sum(axis=1)
    # The last step goes beyond the period.
    steps = np.diff(np.minimum(np.cumsum(steps), motion.period))
    exponent = float(steps @ (divergence[1:] + divergence[:-1]) / 2)
    return np.array([np.exp(min(exponent, np.log(np.finfo(float).max) - 1))], complex)


def cut_at_wraps(dynamics: Dynamics, curve: Floats) -> Floats:
    inside = wrapped(dynamics, curve)
    jumps = np.flatnonzero(
        (np.abs(np.diff(curve - inside, axis=0)) > dynamics.periods / 2).any(axis=1)
    )
    return np.insert(inside, jumps + 1, np.nan, axis=0)
