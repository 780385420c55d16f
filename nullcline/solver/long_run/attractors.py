"""The attractors that coexist in a system, and the cycles that part their basins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.limit_sets import LimitSet, LimitSetFinder, at_rest
from nullcline.solver.long_run.starts import spread_starts, starts_beside
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.periodic_orbits import Orbit, OrbitSolver, node_times
from nullcline.solver.phase_space.stability import Complexes, Stability

SPREAD_STARTS = 12
# Two motions are the same if their periods and peaks agree to this fraction of their size.
SAME_MOTION = 0.02
# Near an equilibrium with a centre, a cycle that closes this well is one of a family.
_FAMILY = 1e-5


@dataclass(frozen=True)
class Cycle(LimitSet):
    """A periodic orbit solved by collocation."""

    stability: Stability = Stability.STABLE
    multipliers: Complexes = field(default_factory=lambda: np.empty(0, complex))
    closed_curve: Floats = field(default_factory=lambda: np.empty(0))
    orbit: Orbit | None = None


@dataclass(frozen=True)
class AttractorSearch:
    """What can happen in the long run when every species starts present."""

    attractors: tuple[LimitSet, ...]
    # Of a planar system only, where reversing time finds them.
    unstable_cycles: tuple[Cycle, ...]
    closed_orbits: bool  # a family of neutral cycles, as round a centre
    unbounded: bool
    undecided: bool


@cached
def find_attractors(system: System) -> AttractorSearch:
    """Stable equilibria, and whatever else orbits reach from beside each unstable equilibrium
    and from starts spread over the sliders' ranges. An attractor with a tiny basin can be missed.
    """
    dynamics, resting = Dynamics(system), equilibria(system)
    limit_sets = explore(dynamics, resting, SPREAD_STARTS)
    attractors: list[LimitSet] = [
        at_rest(e)
        for e in resting
        if e.stable
        or (e.isolated and e.signs.max() == 0 and any(f.equilibrium is e for f in limit_sets))
    ]
    closed_orbits, undecided = False, any(limit_set.kind == "undecided" for limit_set in limit_sets)
    for limit_set in limit_sets:
        if limit_set.kind not in ("cycle", "irregular") or any(
            same(limit_set, a) for a in attractors
        ):
            continue
        if limit_set.kind == "irregular":
            attractors.append(limit_set)
        elif (cycle := solve_cycle(dynamics, limit_set)) is None:
            undecided = True
        elif cycle.stability is Stability.NEUTRAL:
            closed_orbits = True
        elif cycle.stability is Stability.STABLE and not any(same(cycle, a) for a in attractors):
            attractors.append(cycle)
    unbounded = any(limit_set.kind == "unbounded" for limit_set in limit_sets)
    undecided |= not (attractors or closed_orbits or unbounded)
    repelling = () if closed_orbits else tuple(_unstable_cycles(dynamics, resting, attractors))
    return AttractorSearch(tuple(attractors), repelling, closed_orbits, unbounded, undecided)


@cached
def omega_limit(system: System, start: tuple[float, ...]) -> LimitSet:
    """Where the orbit from one start ends."""
    dynamics = Dynamics(system)
    limit_set = LimitSetFinder(dynamics, equilibria(system)).limit_set(np.array(start))
    cycle = solve_cycle(dynamics, limit_set) if limit_set.kind == "cycle" else None
    if cycle and cycle.stability is Stability.UNSTABLE and cycle.present.all():
        return replace(limit_set, kind="undecided", period=0.0)  # the orbit was only passing
    return cycle or limit_set


def explore(
    dynamics: Dynamics, resting: Sequence[Equilibrium], spread: int, max_steps: int = 40_000
) -> list[LimitSet]:
    """The limit sets of the search's starts."""
    finder = LimitSetFinder(dynamics, resting)
    states = np.array([e.state for e in resting]).reshape(-1, dynamics.size)
    unstable = states[np.array([not e.stable for e in resting], bool)]
    reach = np.abs(states).max(axis=0, initial=0.0)
    starts = [spread_starts(dynamics, reach[None], spread)[0], starts_beside(dynamics, unstable)[0]]
    limit_sets: list[LimitSet] = []
    for start in np.vstack(starts):
        checkpoint()
        # Irregular and undecided orbits use the whole budget, and more of them would add little.
        costly = sum(limit_set.kind in ("irregular", "undecided") for limit_set in limit_sets)
        limit_sets.append(finder.limit_set(start, max_steps if costly < 4 else max_steps // 20))
        if costly >= 4 and limit_sets[-1].kind == "undecided":
            limit_sets.pop()
    return limit_sets


def same(one: LimitSet, other: LimitSet) -> bool:
    """Whether two limit sets are the same attractor."""
    if one.kind != other.kind or not np.array_equal(one.present, other.present):
        return False
    if one.kind in ("unbounded", "undecided"):
        return True
    if one.kind == "equilibrium":
        return bool((np.abs(one.state - other.state) <= 1e-6 * np.abs(other.state)).all())
    swing = np.maximum(one.high - one.low, other.high - other.low)
    apart = np.maximum(np.abs(one.high - other.high), np.abs(one.low - other.low))
    if one.kind == "irregular":
        return bool((apart <= 0.3 * swing).all())
    turns = max(one.period, other.period) / max(min(one.period, other.period), 1e-300)
    in_step = abs(turns / round(turns) - 1) < 2.5 * SAME_MOTION if turns < 1e3 else False
    return in_step and bool((apart <= SAME_MOTION * swing + 1e-4 * np.abs(one.high)).all())


def solve_cycle(dynamics: Dynamics, limit_set: LimitSet, backward: bool = False) -> Cycle | None:
    """The periodic orbit that a simulation has approached, or None if there is none."""
    solver = OrbitSolver(dynamics.on_side_of(limit_set.state), limit_set.present)
    guess = solver.from_motion(limit_set.state, limit_set.period, backward=backward)
    if guess is None:
        return None
    # In a family of closed orbits Newton's method has nothing to hold on to.
    floquet = solver.floquet(guess)
    neutral = abs(floquet.within.real.max()) < _FAMILY and _closes(dynamics, solver, limit_set)
    orbit = guess if neutral else solver.polish(guess)
    if orbit is None:
        return None
    floquet = floquet if neutral else solver.floquet(orbit)
    stability = Stability.NEUTRAL if neutral and floquet.growth < _FAMILY else floquet.stability
    low, high = solver.bounds(orbit)
    closed_curve = solver.to_states(orbit.at(np.append(node_times(orbit.mesh), 1.0)))
    cycle = Cycle("cycle", limit_set.present, closed_curve[0], low, high, orbit.period)
    return replace(
        cycle,
        stability=stability,
        multipliers=floquet.multipliers,
        closed_curve=closed_curve,
        orbit=orbit,
    )


def _closes(dynamics: Dynamics, solver: OrbitSolver, limit_set: LimitSet) -> bool:
    """Whether a nearby orbit is neutral too, which tells a family from a weak cycle."""
    middle = solver.to_nodes(np.array([limit_set.low, limit_set.high])).mean(axis=0)
    node = solver.to_nodes(limit_set.state)
    start = solver.to_states((node + 0.3 * (node - middle))[None])[0]
    other = LimitSetFinder(dynamics, ()).limit_set(start, 10_000)
    return other.kind == "cycle" and not same(other, limit_set)


def _unstable_cycles(
    dynamics: Dynamics, resting: Sequence[Equilibrium], attractors: Sequence[LimitSet]
) -> Iterator[Cycle]:
    if dynamics.size != 2:
        return
    finder = LimitSetFinder(dynamics, resting, backward=True)
    found: list[Cycle] = []
    for attractor in attractors:
        if not attractor.present.all():
            continue
        if attractor.kind == "equilibrium":
            starts = starts_beside(dynamics, attractor.state[None])[0][:1]
        else:
            offset = 0.03 * (attractor.state - (attractor.low + attractor.high) / 2)
            starts = np.array([attractor.state + offset, attractor.state - offset])
        for start in starts:
            if ((start <= 0) & dynamics.population).any():
                continue
            limit_set = finder.limit_set(start, 10_000)
            cycle = (
                solve_cycle(dynamics, limit_set, backward=True)
                if limit_set.kind == "cycle"
                else None
            )
            repels = cycle is not None and cycle.stability is Stability.UNSTABLE
            if cycle and repels and not any(same(cycle, other) for other in found):
                found.append(cycle)
                yield cycle
