"""The attractors that coexist in a system, and the cycles that part their basins.

Stable equilibria are attractors. The others are the limit sets of orbits from beside each unstable
equilibrium and from starts spread over the ranges, each confirmed by a method of its own: `cycles`
and `exponents`. In the plane, time is then reversed to find the unstable cycles, and the search
goes on beyond each. An attractor with a tiny basin can be missed; an orbit that is not decided, or
a search that is cut short, sets `undecided`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.classifier import STRICT_TOLERANCE
from nullcline.solver.long_run.classification import MAX_STEPS
from nullcline.solver.long_run.cycles import Cycle, solve_cycle
from nullcline.solver.long_run.exponents import measured
from nullcline.solver.long_run.finder import LimitSetFinder
from nullcline.solver.long_run.limit_sets import LimitSet, at_rest
from nullcline.solver.long_run.starts import TRACE, admitted, spread_starts, starts_beside
from nullcline.solver.phase_space.equilibria import Equilibrium, equilibria
from nullcline.solver.phase_space.stability import Stability

SPREAD_STARTS = 12
WORK = 6e6
# Irregular and undecided orbits use all their steps. After so many, the rest get this many fewer.
COSTLY_ORBITS, THRIFT = 4, 20
# An undecided orbit gets another try with this many times the steps, until so many are in vain.
PATIENCE, SECOND_TRIES = 8, 3
# Two motions are the same if their bounds agree to these fractions of their swing, or else of their
# size. Two equilibria are if they agree to the last.
SAME_MOTION, SAME_IRREGULAR, SAME_LEVEL, SAME_STATE = 0.02, 0.3, 1e-4, 1e-6
# Among more variables than this, some break out so seldom that no run shows their bounds. Half of
# them must then agree, and the others' ranges overlap.
FEW_VARIABLES = 4
# Periods must be in a whole ratio to within this, since a simulation may have gone round twice.
IN_STEP, MOST_TURNS = 0.05, 1000
# An orbit that was beside an unstable cycle goes on for so many of its periods, so many times.
LAPS, PASSAGES = 20, 2
# The exponent is measured over intervals of so many maxima.
MAXIMA_PER_INTERVAL = 3
# Starts lie this fraction of its radius off a cycle.
BESIDE_CYCLE = 0.03
BACKWARD_STEPS = 10_000
MAX_NESTED = 6
# In multiples of the model's time span.
TROUGH_SPANS = np.array([10.0, 100.0, 1000.0])


@dataclass(frozen=True)
class AttractorSearch:
    """What can happen in the long run when every species starts present."""

    attractors: tuple[LimitSet, ...]
    # Of a planar system only, where reversing time finds them.
    unstable_cycles: tuple[Cycle, ...]
    closed_orbits: bool  # a family of neutral cycles, as round a centre
    unbounded: bool
    undecided: bool
    # Some orbits come to rest on a line of equilibria, each at a point of its own.
    continuum: bool = False
    # Every unbounded orbit runs off downwards.
    falling: bool = False
    # Some orbits wander for ever in a flow that keeps volume.
    conservative: bool = False
    # Some orbits drive a population through 0.
    depleted: bool = False


@cached
def find_attractors(system: System) -> AttractorSearch:
    dynamics, resting = Dynamics(system), equilibria(system)
    finder, budget = LimitSetFinder(dynamics, resting), Budget(WORK)
    found = [at_rest(e) for e in resting if e.stable]
    _gather(finder, _search(finder, search_starts(dynamics, resting, SPREAD_STARTS), budget), found)
    repelling: list[Cycle] = []
    if dynamics.size == 2 and not any(each.detail == "closed" for each in found):
        # The list grows as the search goes beyond each unstable cycle.
        for attractor in found:
            for cycle in _unstable_cycles(dynamics, resting, attractor):
                if len(repelling) < MAX_NESTED and not any(same(cycle, c) for c in repelling):
                    repelling.append(cycle)
                    _gather(finder, _search(finder, _beside(dynamics, cycle), budget), found)
    return summarised(found, tuple(repelling), budget.spent)


def summarised(
    found: Sequence[LimitSet], repelling: tuple[Cycle, ...] = (), cut_short: bool = False
) -> AttractorSearch:
    depleted = any(each.detail == "depleted" for each in found)
    unbounded = [each for each in found if each.kind == "unbounded" and each.detail != "depleted"]
    closed = any(each.detail == "closed" for each in found)
    conservative = any(each.conservative for each in found)
    continuum = any(each.is_on_continuum for each in found)
    # A centre is reached only from the exceptional starts on its axis.
    centres = [
        each for each in found if closed and each.equilibrium and not each.equilibrium.stable
    ]
    attractors = tuple(
        each for each in found if attracts(each) and not any(each is c for c in centres)
    )
    undecided = cut_short or any(each.kind == "undecided" for each in found)
    undecided |= not (attractors or closed or unbounded or continuum or conservative or depleted)
    falling = bool(unbounded) and all(each.detail == "falling" for each in unbounded)
    flags = (closed, bool(unbounded), undecided, continuum, falling, conservative, depleted)
    return AttractorSearch(attractors, repelling, *flags)


def attracts(limit_set: LimitSet) -> bool:
    if isinstance(limit_set, Cycle):
        return limit_set.stability is Stability.STABLE
    if limit_set.kind == "equilibrium":
        return not (limit_set.is_saddle or limit_set.is_on_continuum)
    return limit_set.kind == "irregular" and not limit_set.conservative


@cached
def omega_limit(system: System, start: tuple[float, ...]) -> LimitSet:
    """Where the orbit from one start ends."""
    dynamics, state = Dynamics(system), np.array(start)
    finder = LimitSetFinder(dynamics, equilibria(system))
    if (found := finder.limit_set(state)).detail == "lost":
        found = _after_troughs(finder, state) or found
    elif found.kind == "undecided":
        found = finder.limit_set(state, PATIENCE * MAX_STEPS)
    return confirmed(finder, found, all_present=bool((state[dynamics.factored] != 0).all()))


def confirmed(
    finder: LimitSetFinder, found: LimitSet, all_present: bool = True, passages: int = PASSAGES
) -> LimitSet:
    """A motion once it has passed a second test; or what it turned out to be; or undecided."""
    if found.kind == "irregular" and not found.detail:
        tested = measured(finder.dynamics, found, MAXIMA_PER_INTERVAL * found.period)
        if tested.kind == "undecided":
            return tested
        # By now a long transient may be over.
        later = finder.limit_set(tested.state)
        if later.kind == "irregular" and same(later, found):
            low, high = np.minimum(found.low, later.low), np.maximum(found.high, later.high)
            return replace(tested, low=low, high=high)
        if later.kind in ("irregular", "undecided") and not later.detail:
            return tested if tested.detail == "chaotic" else LimitSet("undecided")
        found = later
    if found.kind != "cycle":
        return found
    if (cycle := solve_cycle(finder.dynamics, found)) is None:
        # It may have been lingering where a cycle has just ceased to exist.
        later = finder.limit_set(found.state, PATIENCE * MAX_STEPS, STRICT_TOLERANCE)
        if later.kind in ("equilibrium", "unbounded"):
            return later
        cycle = solve_cycle(finder.dynamics, later) if later.kind == "cycle" else None
    # Beside a centre, only multipliers tell a cycle from a closed orbit that is hard to follow.
    has_centre = any(e.stability is Stability.NEUTRAL and e.present.all() for e in finder.resting)
    if cycle and has_centre and not (cycle.multipliers.size or cycle.detail):
        return LimitSet("undecided")
    # An orbit only passes an unstable cycle, unless what would upset it is absent from the start.
    if cycle and cycle.stability > 0 and cycle.present.all() and passages:
        span = LAPS * found.period
        run = integrate(finder.dynamics, found.state, span, at=np.array([span]))
        if not run.problem:
            return confirmed(finder, finder.limit_set(run.states[-1]), all_present, passages - 1)
    if cycle is None or (cycle.stability > 0 and (all_present or cycle.present.all())):
        return LimitSet("undecided")
    return cycle


def explore(
    dynamics: Dynamics, resting: Sequence[Equilibrium], spread: int, max_steps: int = 40_000
) -> list[LimitSet]:
    """The limit sets of the search's starts, not yet confirmed."""
    finder, starts = LimitSetFinder(dynamics, resting), search_starts(dynamics, resting, spread)
    return list(_search(finder, starts, Budget(WORK), max_steps, second_tries=0))


def same(one: LimitSet, other: LimitSet) -> bool:
    """Whether two limit sets are the same attractor."""
    if one.kind != other.kind or not np.array_equal(one.present, other.present):
        return False
    if one.kind in ("unbounded", "undecided"):
        return one.detail == other.detail
    if one.kind == "equilibrium":
        return bool((np.abs(one.state - other.state) <= SAME_STATE * np.abs(other.state)).all())
    swing = np.maximum(one.high - one.low, other.high - other.low)
    apart = np.maximum(np.abs(one.high - other.high), np.abs(one.low - other.low))
    level = SAME_LEVEL * np.abs(one.high)
    if one.kind == "irregular":
        agree = apart <= SAME_IRREGULAR * swing + level
        overlap = np.maximum(one.low, other.low) <= np.minimum(one.high, other.high) + level
        mostly = one.present.sum() > FEW_VARIABLES and 2 * agree[one.present].mean() >= 1
        return bool((overlap if mostly else agree).all())
    turns = max(one.period, other.period) / max(min(one.period, other.period), np.finfo(float).tiny)
    in_step = turns < MOST_TURNS and abs(turns / round(turns) - 1) < IN_STEP
    return in_step and bool((apart <= SAME_MOTION * swing + level).all())


def search_starts(dynamics: Dynamics, resting: Sequence[Equilibrium], spread: int) -> Floats:
    states = np.array([e.state for e in resting]).reshape(-1, dynamics.size)
    unstable = states[np.array([not e.stable for e in resting], bool)]
    reach = np.abs(states).max(axis=0, initial=0.0)
    starts = [spread_starts(dynamics, reach[None], spread)[0], starts_beside(dynamics, unstable)[0]]
    # A cycle on a face may resist an invader that the equilibrium within it does not.
    on_faces = [
        e.state
        for e in resting
        if 1 < e.present.sum() < dynamics.size and e.signs[: e.present.sum()].max() > 0
    ]
    starts += [starts_beside(dynamics, state[None], TRACE)[0] for state in on_faces]
    moved, usable = admitted(dynamics, np.vstack(starts))
    return moved[usable]


def _search(
    finder: LimitSetFinder,
    starts: Floats,
    budget: Budget,
    max_steps: int = 40_000,
    second_tries: int = SECOND_TRIES,
) -> Iterator[LimitSet]:
    costly = 0
    for start in starts:
        if budget.spent:
            return
        before, thrifty = finder.work, costly >= COSTLY_ORBITS
        found = finder.limit_set(start, max_steps // THRIFT if thrifty else max_steps)
        if found.detail == "lost":  # by a saddle, beside which the search starts too
            continue
        if found.kind == "undecided" and second_tries and not thrifty:
            found = finder.limit_set(start, PATIENCE * max_steps)
            second_tries -= found.kind == "undecided"
        budget.spend(finder.work - before)
        costly += found.kind in ("irregular", "undecided") and found.detail != "heteroclinic"
        if not (thrifty and found.kind == "undecided"):
            yield found


def _gather(finder: LimitSetFinder, candidates: Iterator[LimitSet], found: list[LimitSet]) -> None:
    """Add those that are new, once confirmed. One closed orbit or point stands for its family."""

    def is_known(new: LimitSet) -> bool:
        return any(
            same(new, old)
            or new.detail == old.detail == "closed"
            or (new.kind == "irregular" and old.conservative)
            or (new.is_on_continuum and old.is_on_continuum)
            for old in (*found, *tried)
        )

    tried: list[LimitSet] = []
    for candidate in candidates:
        if not (candidate.is_saddle or is_known(candidate)):
            if not is_known(checked := confirmed(finder, candidate)):
                found.append(checked)
            tried.append(candidate)


def _after_troughs(finder: LimitSetFinder, start: Floats) -> LimitSet | None:
    """`integrate` resolves the troughs of a population that is no logarithm, down to 1e-100."""
    for span in finder.dynamics.system.model.time.value * TROUGH_SPANS:
        run = integrate(finder.dynamics, start, span, at=np.array([span]))
        if run.problem or not run.states[-1].all():
            break
        if (found := finder.limit_set(run.states[-1])).detail != "lost":
            return found
    return None


def _beside(dynamics: Dynamics, cycle: LimitSet) -> Floats:
    offset = BESIDE_CYCLE * (cycle.state - (cycle.low + cycle.high) / 2)
    starts = np.array([cycle.state + offset, cycle.state - offset])
    return np.asarray(starts[~((starts <= 0) & dynamics.population).any(axis=1)])


def _unstable_cycles(
    dynamics: Dynamics, resting: Sequence[Equilibrium], attractor: LimitSet
) -> Iterator[Cycle]:
    if not (attracts(attractor) and attractor.present.all()):
        return
    finder = LimitSetFinder(dynamics, resting, backward=True)
    if attractor.kind == "equilibrium":
        starts = starts_beside(dynamics, attractor.state[None])[0][:1]
    else:
        starts = _beside(dynamics, attractor)
    for start in starts:
        found = finder.limit_set(start, BACKWARD_STEPS)
        cycle = solve_cycle(dynamics, found, backward=True) if found.kind == "cycle" else None
        if cycle and cycle.stability is Stability.UNSTABLE:
            yield cycle
