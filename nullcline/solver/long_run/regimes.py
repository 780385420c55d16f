"""The long-run outcomes over a grid of two parameters.

Every cell gets its equilibria, and so its steady outcomes, exactly. Simulation looks for the rest:
on every fourth row and column, and between them wherever neighbours differ in any equilibrium's
stability or in what simulation found. Orbits are judged by the classifier that serves the sentence.
A cell is undecided if one of its orbits is, or if the budget is spent before its turn.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats, Indices
from nullcline.solver.kernels.face_choice import SMALL_MODEL
from nullcline.solver.kernels.newton import find_roots_in_rows
from nullcline.solver.kernels.return_maps import Sinks
from nullcline.solver.long_run.classification import Orbits, classify
from nullcline.solver.long_run.finder import sinks_at
from nullcline.solver.long_run.limit_sets import LimitSet, LimitSetKind
from nullcline.solver.long_run.starts import admitted, spread_starts, starts_beside
from nullcline.solver.parallel import chunks, in_parallel
from nullcline.solver.phase_space.centre_manifold import decided_signs
from nullcline.solver.phase_space.equilibria import by_face
from nullcline.solver.phase_space.large_models import (
    is_large,
    relaxed,
    trial_states,
)
from nullcline.solver.phase_space.stability import present_in, spectra

# Grids up to this size are simulated in every cell.
COARSE = 25
# Looser and fewer than for the sentence, since a map runs thousands of orbits. The classifier
# tightens the tolerance itself wherever it is in doubt.
TOLERANCE = 1e-6
MAX_STEPS = 30_000
SPREAD_STARTS = 3
# Newton starts per dimension: on the first lattice, and later with the neighbours' equilibria.
ATTEMPTS, ATTEMPTS_WITH_HINTS = 8, 1
# A cell with this many equilibria may have more, and is undecided.
MAX_ROOTS = 64
# Some milliseconds of work, so that a map can be stopped promptly.
CELLS_PER_TASK, SEARCHES_PER_TASK = 24, 50
# So many cells are in tasks of half that size, so that the cores finish together.
LAST_CELLS = 36
# The budget, which grows with a map of more cells than this. It is looked at after so many tasks.
WORK, WORK_CELLS, TASKS_AT_ONCE = 8e7, 10_000, 32

OutcomeKind = (
    LimitSetKind | Literal["closed", "heteroclinic", "falling", "depleted", "sliding", "continuum"]
)


def outcome_kind(limit_set: LimitSet) -> OutcomeKind:
    """As fine as the classifier tells them apart without a second test."""
    if limit_set.is_on_continuum:
        return "continuum"
    detail = limit_set.detail
    return (
        limit_set.kind
        if detail in ("", "chaotic", "quasiperiodic", "lost", "one-sided")
        else detail
    )


class Outcome(NamedTuple):
    kind: OutcomeKind
    present: tuple[bool, ...]


Regime = tuple[Outcome, ...]
_UNDECIDED = Outcome("undecided", ())


@dataclass(frozen=True)
class RegimeMap:
    xs: Floats
    ys: Floats
    # For each cell, row by row, its index in `regimes`. Those are sorted by area.
    cells: NDArray[np.int16]
    regimes: tuple[Regime, ...]


def regime_map(system: System, across: Axis, up: Axis, size: int) -> RegimeMap:
    anchored = system.with_values({across.name: across.low, up.name: up.low})
    return _regime_map(anchored, across, up, size)


@cached
def _regime_map(system: System, across: Axis, up: Axis, size: int) -> RegimeMap:
    fractions = (np.arange(size) + 0.5) / size
    xs, ys = across.value(fractions), up.value(fractions)
    values = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    grid = _Grid(Dynamics(system), (across.name, up.name), values)
    done = np.zeros(size * size, bool)
    for stride in (4, 2, 1) if size > COARSE else (1,):
        lines = np.unique(np.append(np.arange(0, size, stride), size - 1))
        cells = (lines[:, None] * size + lines).ravel()
        fresh = cells[~done[cells]]
        grid.fill(fresh, _corners(fresh, size, 2 * stride) if done.any() else None)
        done[fresh] = True

    findings = list(zip(grid.steady, grid.moving.tolist(), strict=True))
    motions, areas, regimes = list(grid.motions), Counter[Regime](), {}
    for (steady, moving), area in Counter(findings).items():
        regimes[steady, moving] = _regime(steady, motions[moving])
        areas[regimes[steady, moving]] += area
    order = {regime: k for k, (regime, _) in enumerate(areas.most_common())}
    numbers = {finding: order[regime] for finding, regime in regimes.items()}
    indexes = np.array([numbers[finding] for finding in findings], np.int16).reshape(size, size)
    return RegimeMap(xs, ys, indexes, tuple(order))


def _corners(cells: Indices, size: int, stride: int) -> Indices:
    """The cells of a coarser lattice that surround each cell."""
    sides = []
    for index in divmod(cells, size):
        below = np.where(index == size - 1, index, index // stride * stride)
        sides.append((below, np.where(index == below, below, np.minimum(below + stride, size - 1))))
    return np.column_stack([row * size + column for row in sides[0] for column in sides[1]])


def _regime(steady: Regime, moving: frozenset[Outcome]) -> Regime:
    kinds = {outcome.kind for outcome in moving}
    # Once one orbit is irregular, the others are given too little time to be decided.
    if ("undecided" in kinds and "irregular" not in kinds) or not (steady or moving):
        return (_UNDECIDED,)
    return (*steady, *sorted(outcome for outcome in moving if outcome.kind != "undecided"))


class _Grid:
    def __init__(self, dynamics: Dynamics, names: tuple[str, str], values: Floats) -> None:
        self.dynamics, self.names, self.values = dynamics, names, values
        self.slots, self.budget = (
            dynamics.slots(names),
            Budget(WORK * max(len(values) / WORK_CELLS, 1)),
        )
        count = len(values)
        self.roots = np.full((count, 1, dynamics.size), np.nan)
        # Equal where the equilibria are alike in number, face and stability.
        self.signature = np.zeros(count, np.int64)
        self.steady: list[Regime] = [()] * count
        # What simulation found, as a number for each different set of outcomes.
        self.motions: dict[frozenset[Outcome], int] = {frozenset(): 0}
        self.moving = np.zeros(count, np.int64)
        # Fewer in a large model, whose tables would otherwise fill the memory.
        self.most_roots = MAX_ROOTS * SMALL_MODEL // max(dynamics.size, SMALL_MODEL)

    def fill(self, cells: Indices, corners: Indices | None) -> None:
        roots = self._find_roots(cells, corners)
        owners, places = np.nonzero(~np.isnan(roots[:, :, 0]))
        usable = self.dynamics.admits(roots[owners, places], self._varied(cells[owners]))
        owners, places = owners[usable], places[usable]
        states = roots[owners, places]
        stability, decay = self._classify(cells[owners], states)

        needed = np.ones(len(cells), bool)
        if corners is not None:
            alike = (self.signature[corners] == self.signature[cells, None]).all(axis=1)
            found, decided = self.moving[corners], [_UNDECIDED not in each for each in self.motions]
            alike &= (found == found[:, :1]).all(axis=1) & np.array(decided)[found[:, 0]]
            needed, self.moving[cells[alike]] = ~alike, found[alike, 0]

        targets = stability <= 0
        decay = np.where(stability < 0, decay, np.nan)[targets]
        sinks = sinks_at(self.dynamics, states[targets], decay, roots[owners[targets]])
        sources = np.flatnonzero((stability > 0) & needed[owners])
        beside, rows = starts_beside(self.dynamics, states[sources])
        wanted = np.flatnonzero(needed)
        reaches = np.nan_to_num(np.abs(roots[wanted])).max(axis=1)
        spread = spread_starts(self.dynamics, reaches, SPREAD_STARTS).reshape(-1, roots.shape[2])
        groups = np.concatenate([np.repeat(wanted, SPREAD_STARTS), owners[sources][rows]])
        starts, usable = admitted(
            self.dynamics, np.vstack([spread, beside]), self._varied(cells[groups])
        )
        order = np.flatnonzero(usable)[np.argsort(groups[usable], kind="stable")]
        groups, starts = groups[order], starts[order]
        bounds = np.searchsorted(owners[targets], groups[:, None] + np.arange(2))
        self._simulate(
            Orbits(starts, bounds, cells[groups], self.names, self.values[cells[groups]]), sinks
        )
        if roots.shape[1] == self.most_roots:
            self.moving[cells[~np.isnan(roots[:, -1, 0])]] = self._number({_UNDECIDED})

    def _number(self, outcomes: set[Outcome]) -> int:
        return self.motions.setdefault(frozenset(outcomes), len(self.motions))

    def _find_roots(self, cells: Indices, corners: Indices | None) -> Floats:
        size = self.dynamics.size
        roots = np.full((len(cells), self.most_roots, size), np.nan)
        hints, attempts = np.empty((len(cells), 0, size)), ATTEMPTS
        if corners is not None:
            # Opposite corners are the two neighbours, for a cell on a line of the lattice.
            hints = self.roots[corners[:, [0, 3]]].reshape(len(cells), -1, size)
            attempts = ATTEMPTS_WITH_HINTS
        values, large = self.values[cells], is_large(self.dynamics)
        if large and corners is None:
            hints = np.tile(trial_states(self.dynamics, ATTEMPTS), (len(cells), 1, 1))
            attempts = ATTEMPTS_WITH_HINTS

        def task(rows: slice) -> None:
            near = hints[rows]
            near = relaxed(self.dynamics, near, self.names, values[rows]) if large else near
            ode = self.dynamics.ode
            find_roots_in_rows(ode, self.slots, values[rows], attempts, near, roots[rows])

        in_parallel(task, chunks(len(cells), CELLS_PER_TASK if large else SEARCHES_PER_TASK))
        most = max(int((~np.isnan(roots[:, :, 0])).sum(axis=1).max()), self.roots.shape[1])
        padding = ((0, 0), (0, most - self.roots.shape[1]), (0, 0))
        self.roots = np.pad(self.roots, padding, constant_values=np.nan)
        self.roots[cells] = roots[:, :most]
        return roots[:, :most]

    def _classify(self, cells: Indices, states: Floats) -> tuple[Indices, Floats]:
        """Note the cells' steady outcomes and signatures. Returns stabilities and decay rates."""
        stability, decay = np.zeros(len(states), np.int64), np.zeros(len(states))
        for present, rows in by_face(self.dynamics, states):
            values = self.values[cells[rows]]
            face = spectra(self.dynamics, present, states[rows], self.names, values)
            face = replace(face, signs=decided_signs(self.dynamics, face, self.names))
            stability[rows], decay[rows] = face.stability, face.eigenvalues.real.max(axis=1)
            outcome = Outcome("equilibrium", tuple(present.tolist()))
            marks = np.array([hash((outcome.present, k)) >> 8 for k in range(present.size + 1)])
            np.add.at(self.signature, cells[rows], marks[(face.signs < 0).sum(axis=1)])
            for cell in cells[rows][face.stability < 0].tolist():
                self.steady[cell] += (outcome,)
        return stability, decay

    def _varied(self, cells: Indices) -> dict[str, Floats]:
        return dict(zip(self.names, self.values[cells].T, strict=True))

    def _simulate(self, orbits: Orbits, sinks: Sinks) -> None:
        def task(rows: slice) -> tuple[list[LimitSet | int], float]:
            starts, bounds, cells = orbits.starts[rows], orbits.sinks[rows], orbits.groups[rows]
            part = Orbits(starts, bounds, cells, self.names, self.values[cells])
            return classify(self.dynamics, part, sinks, MAX_STEPS, TOLERANCE)

        firsts = np.flatnonzero(np.diff(orbits.groups, prepend=-1)).tolist()
        late = max(len(firsts) - LAST_CELLS, 0)
        firsts = firsts[:late:CELLS_PER_TASK] + firsts[late :: CELLS_PER_TASK // 2]
        tasks = [slice(a, b) for a, b in zip(firsts, [*firsts[1:], None], strict=False)]
        found: list[LimitSet | int] = []
        for some in chunks(len(tasks), TASKS_AT_ONCE):
            for limit_sets, work in [] if self.budget.spent else in_parallel(task, tasks[some]):
                found += limit_sets
                self.budget.spend(work)
        found += [LimitSet("undecided")] * (len(orbits.starts) - len(found))
        neutral = (sinks.reach.sum(axis=1) == 0).tolist()
        moving, last = defaultdict[int, set[Outcome]](set), None
        for cell, each in zip(orbits.groups.tolist(), found, strict=True):
            if isinstance(each, int):
                if neutral[each]:
                    present = present_in(self.dynamics, sinks.states[each])
                    moving[cell].add(Outcome("equilibrium", tuple(present.tolist())))
            elif not (last and last[0] == cell and last[1] is each) and not each.is_saddle:
                last = cell, each
                kind = outcome_kind(each)
                outcome = Outcome(kind, () if kind == "continuum" else tuple(each.present.tolist()))
                if outcome not in self.steady[cell]:
                    moving[cell].add(outcome)
        self.moving[list(moving)] = [self._number(outcomes) for outcomes in moving.values()]
