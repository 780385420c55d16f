"""Every branch of equilibria over a parameter's range, with its bifurcations.

Branches are followed by pseudo-arclength continuation (Keller, in Applications of Bifurcation
Theory, 1977). They are seeded by searching for all equilibria at fixed places in the range, and at
each transcritical point. The parameter's current value plays no part.

The result is then checked by further searches, between and beside the points that were found. Any
equilibrium that lies on no branch starts a new one. What cannot be continued, a change of
stability with no point, and a budget that is spent each get a sentence in `problems`.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation import communities
from nullcline.solver.continuation.branch_pieces import Branch, pieces_of
from nullcline.solver.continuation.points import Point
from nullcline.solver.continuation.predictor_corrector import Continuation, Path, typical_sizes
from nullcline.solver.continuation.special_points import crossings
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.face_choice import THOROUGH
from nullcline.solver.kernels.newton import singular_roots
from nullcline.solver.phase_space.centre_manifold import is_isolated
from nullcline.solver.phase_space.equilibria import by_face, equilibrium_states
from nullcline.solver.phase_space.large_models import is_large, leaves_faces_out
from nullcline.solver.phase_space.stability import present_in, wrapped

__all__ = ["Branch", "EquilibriumDiagram", "equilibrium_diagram"]

# Off round numbers, where models tend to degenerate; and close to both ends, last.
SEED_FRACTIONS = (*((np.arange(24) + 0.4871) / 24), 0.0047, 0.9953, 3e-4, 0.9997)
# A large model's hints do most of the work, and its `communities` need no search of other faces.
SEED_ATTEMPTS, LARGE_ATTEMPTS, COMMUNITY_ATTEMPTS = 8, THOROUGH, THOROUGH - 1
MAX_BRANCHES = 120
# About a second, and the cost of one search for each variable of each face.
BUDGET, SEARCH_COST = 1e6, 15
# The check looks this fraction of the range beside a point where branches cross or one stops.
BESIDE = 1e-3
MAX_CHECKS = 24
# Points are one if they agree to these fractions of the range and of the variables' sizes.
SAME_VALUE, SAME_STATE = 1e-6, 1e-3
# A sentence names at most so many values.
MAX_NAMED = 3

Face = tuple[bool, ...]

CONTINUUM = "Some equilibria form a continuum, which is not drawn."


@dataclass(frozen=True)
class EquilibriumDiagram:
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    problems: tuple[str, ...]
    work: float = 0.0  # in the units of a `Budget`
    notes: tuple[str, ...] = ()


class _Seed(NamedTuple):
    state: Floats
    fraction: float
    # At a transcritical point, whose other branch may be negative. Any other seed must be drawn.
    optional: bool = False


def equilibrium_diagram(system: System, axis: Axis) -> EquilibriumDiagram:
    return _equilibrium_diagram(system.with_values({axis.name: axis.low}), axis)


@cached
def _equilibrium_diagram(system: System, axis: Axis) -> EquilibriumDiagram:
    survey = _Survey(system, axis)
    survey.search(SEED_FRACTIONS)
    survey.follow()
    survey.search(survey.places_to_check())
    survey.follow()
    points = tuple(sorted(survey.points, key=lambda point: point.values))
    work, notes = BUDGET - survey.budget.left, (communities.NOTE,) if survey.partial else ()
    return EquilibriumDiagram(tuple(survey.branches), points, survey.problems(), work, notes)


class _Survey:
    def __init__(self, system: System, axis: Axis) -> None:
        self.system, self.axis, self.dynamics = system, axis, Dynamics(system)
        self.budget, self.partial = Budget(BUDGET), leaves_faces_out(self.dynamics)
        self.seeds: defaultdict[Face, list[_Seed]] = defaultdict(list)
        self.followed: defaultdict[Face, list[tuple[Continuation, Path]]] = defaultdict(list)
        self.samples: defaultdict[Face, list[Floats]] = defaultdict(list)
        self.has_continuum: dict[Face, bool] = {}
        self.branches: list[Branch] = []
        self.points: list[Point] = []
        # Values of the parameter: of seeds with no branch, and of changes with no point.
        self.stranded: list[float] = []
        self.unexplained: list[float] = []

    @property
    def stopped(self) -> bool:
        return self.budget.spent or len(self.branches) >= MAX_BRANCHES

    def search(self, fractions: Iterable[float]) -> None:
        """Make a seed of each isolated equilibrium at these fractions of the range."""
        states, cost = None, SEARCH_COST * self.dynamics.size * 2 ** self.dynamics.factored.sum()
        # However many faces there are, most of the budget is left for following what is found.
        most, attempts = BUDGET / (3 * len(SEED_FRACTIONS)), SEED_ATTEMPTS
        cost = min(cost, most)
        if is_large(self.dynamics):
            cost, attempts = most, COMMUNITY_ATTEMPTS if self.partial else LARGE_ATTEMPTS
        for fraction in fractions:
            self.budget.spend(float(cost))
            value = float(self.axis.value(fraction))
            dynamics = Dynamics(self.system.with_values({self.axis.name: value}))
            states = equilibrium_states(dynamics, attempts, hints=states)
            states = communities.resisting(dynamics, states) if self.partial else states
            for present, rows in by_face(dynamics, states):
                for state in self._isolated(dynamics, present, states[rows]):
                    self.seeds[tuple(present.tolist())].append(_Seed(state, float(fraction)))

    def follow(self) -> None:
        """Smaller faces first, since their transcritical points seed the larger."""
        while self.seeds and not self.stopped:
            face = min(self.seeds, key=lambda face: (sum(face), face))
            seeds = self.seeds.pop(face)
            self.samples[face] += [seed.state for seed in seeds]
            samples, continuation = np.array(self.samples[face]), None
            for seed in seeds:
                if self.stopped or any(
                    old.lies_on(path, old.encode(seed.state, [seed.fraction]))
                    for old, path in self.followed[face]
                ):
                    continue
                continuation = continuation or Continuation(
                    self.dynamics, np.array(face), [self.axis], samples, budget=self.budget
                )
                if path := continuation.through(continuation.encode(seed.state, [seed.fraction])):
                    self.followed[face].append((continuation, path))
                    self._add(continuation, path, samples)
                elif not seed.optional:
                    self.stranded.append(float(self.axis.value(seed.fraction)))

    def places_to_check(self) -> list[float]:
        """Where a short branch could hide from the first searches."""
        marks = sorted(float(self.axis.fraction(point.values[0])) for point in self.points)
        places = [
            (low + high) / 2
            for low, high in pairwise(marks)
            if high - low > SAME_VALUE and not any(low < f < high for f in SEED_FRACTIONS)
        ]
        crossed = [p for p in self.points if p.kind not in ("fold", "hopf") and p.invader is None]
        ends = [value for b in self.branches if b.problem for value in b.values[[0, -1]]]
        for value in [*(point.values[0] for point in crossed), *ends]:
            places += [float(self.axis.fraction(value)) + side for side in (-BESIDE, BESIDE)]
        return [] if self.stopped else [place for place in places if 0 < place < 1][:MAX_CHECKS]

    def problems(self) -> tuple[str, ...]:
        problems = [f"A branch of equilibria {b.problem}." for b in self.branches if b.problem]
        if self.stranded:
            where = self._named(self.stranded)
            problems.append(f"An equilibrium at {where} could not be followed, and is not drawn.")
        if self.unexplained:
            where = self._named(self.unexplained)
            problems.append(f"Stability changes near {where} with no ordinary bifurcation point.")
        if any(self.has_continuum.values()):
            problems.append(CONTINUUM)
        if len(self.branches) >= MAX_BRANCHES:
            problems.append(f"Only the first {MAX_BRANCHES} branches of equilibria are drawn.")
        elif self.budget.spent:
            problems.append(SPENT.format(what="branches of equilibria and their points"))
        return tuple(dict.fromkeys(problems))

    def _named(self, values: list[float]) -> str:
        texts = list(dict.fromkeys(f"{value:.6g}" for value in sorted(values)))
        more = " and elsewhere" if len(texts) > MAX_NAMED else ""
        return f"{self.axis.name} = {', '.join(texts[:MAX_NAMED])}{more}"

    def _isolated(self, dynamics: Dynamics, present: Flags, states: Floats) -> Floats:
        if len(states) < 2:
            return states
        singular = singular_roots(dynamics.ode, present.nonzero()[0], states)
        if singular.sum() < 2:
            return states
        if (face := tuple(present.tolist())) not in self.has_continuum:
            isolated = (is_isolated(dynamics, present, state) for state in states[singular])
            self.has_continuum[face] = not all(isolated)
        return states[~singular] if self.has_continuum[face] else states

    def _add(self, continuation: Continuation, path: Path, samples: Floats) -> None:
        path = communities.shortened(continuation, path) if self.partial else path
        found = crossings(continuation, path)
        pieces, unexplained = pieces_of(continuation, path, found)
        points = [crossing.point for crossing in found if crossing.point]
        if self.partial:
            on = self.dynamics, self.axis
            pieces = [part for each in pieces for part in communities.resisting_pieces(*on, each)]
            points = [point for point in points if communities.resists_at(*on, point)]
            self._seed_losses(pieces)
        self.branches += pieces
        self.unexplained += unexplained
        for point in points:
            self._merge(point, typical_sizes(self.dynamics, samples))
            if point.invader is not None and not continuation.present[point.invader]:
                wider = tuple(
                    on or i == point.invader for i, on in enumerate(point.present.tolist())
                )
                fraction = float(self.axis.fraction(point.values[0]))
                if not self.has_continuum.get(wider):
                    self.seeds[wider].append(_Seed(point.state, fraction, optional=True))

    def _seed_losses(self, branches: list[Branch]) -> None:
        """Where a species dies out at a branch's end, the community goes on without it."""
        for branch, end in product(branches, (0, -1)):
            left = present_in(self.dynamics, branch.states[end])
            if (left != branch.present).any():
                fraction = float(self.axis.fraction(branch.values[end]))
                self.seeds[tuple(left.tolist())].append(_Seed(branch.states[end], fraction, True))

    def _merge(self, new: Point, sizes: Floats) -> None:
        """Two branches that cross both report the point. If either turns, it is a pitchfork."""
        for k, old in enumerate(self.points):
            apart = abs(self.axis.fraction(old.values[0]) - self.axis.fraction(new.values[0]))
            if apart > SAME_VALUE or (old.kind == "hopf") != (new.kind == "hopf"):
                continue
            gaps = np.abs(wrapped(self.dynamics, old.state - new.state))
            if (gaps < SAME_STATE * (np.abs(new.state) + sizes)).all():
                if old.kind != new.kind:
                    # The branch that goes straight through locates the point best.
                    straight = new.kind == "transcritical" and old.invader is None
                    self.points[k] = replace(new if straight else old, kind="pitchfork")
                return
        self.points.append(new)
