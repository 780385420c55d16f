"""The long-run outcomes over a grid of two parameters.

Every cell gets its equilibria, and so its steady outcomes, exactly. Simulation looks for the rest:
on every fourth row and column, and between them wherever neighbours differ in any equilibrium's
stability or in what simulation found.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels import classifier
from nullcline.solver.kernels.base import Floats, Indices
from nullcline.solver.kernels.newton import find_roots_in_rows
from nullcline.solver.long_run.limit_sets import ENGINE, LimitSetKind, capture_reach
from nullcline.solver.long_run.starts import spread_starts, starts_beside
from nullcline.solver.parallel import chunks, in_parallel
from nullcline.solver.phase_space.equilibria import by_face
from nullcline.solver.phase_space.stability import spectra

# Grids up to this size are simulated in every cell.
COARSE = 25
TOLERANCE = 1e-6
MAX_STEPS = 30_000
SPREAD_STARTS = 3
# Newton starts per dimension: on the first lattice, and later with the neighbours' equilibria.
ATTEMPTS, ATTEMPTS_WITH_HINTS = 8, 1
MAX_ROOTS = 64
CELLS_PER_TASK = 24

_KINDS: dict[int, LimitSetKind] = {
    classifier.SINK: "equilibrium",
    classifier.CYCLE: "cycle",
    classifier.IRREGULAR: "irregular",
    classifier.UNBOUNDED: "unbounded",
    classifier.UNDECIDED: "undecided",
}


class Outcome(NamedTuple):
    kind: LimitSetKind
    present: tuple[bool, ...]


Regime = tuple[Outcome, ...]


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

    regimes = [
        _regime(steady, moving) for steady, moving in zip(grid.steady, grid.moving, strict=True)
    ]
    areas: dict[Regime, int] = {}
    for regime in regimes:
        areas[regime] = areas.get(regime, 0) + 1
    order = {regime: k for k, regime in enumerate(sorted(areas, key=lambda r: -areas[r]))}
    indexes = np.array([order[regime] for regime in regimes], np.int16).reshape(size, size)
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
        return (Outcome("undecided", ()),)
    return (*steady, *sorted(outcome for outcome in moving if outcome.kind != "undecided"))


class _Grid:
    def __init__(self, dynamics: Dynamics, names: tuple[str, str], values: Floats) -> None:
        self.dynamics, self.names, self.values = dynamics, names, values
        self.slots = dynamics.slots(names)
        count = len(values)
        self.roots = np.full((count, 1, dynamics.size), np.nan)
        # Equal where the equilibria are alike in number, face and stability.
        self.signature = np.zeros(count, np.int64)
        self.steady: list[Regime] = [()] * count
        self.moving: list[frozenset[Outcome]] = [frozenset()] * count

    def fill(self, cells: Indices, corners: Indices | None) -> None:
        roots = self._find_roots(cells, corners)
        owners, places = np.nonzero(~np.isnan(roots[:, :, 0]))
        states = roots[owners, places]
        stability, decay = self._classify(cells[owners], states)
        stable = stability < 0

        needed = np.ones(len(cells), bool)
        if corners is not None:
            alike = (self.signature[corners] == self.signature[cells, None]).all(axis=1)
            for k in np.flatnonzero(alike):
                found = {self.moving[corner] for corner in corners[k]}
                if len(found) == 1 and all(o.kind != "undecided" for o in next(iter(found))):
                    needed[k], self.moving[cells[k]] = False, found.pop()

        sink_owners = owners[stable]
        reach = capture_reach(self.dynamics, states[stable], roots[sink_owners])
        sinks = classifier.Sinks(states[stable], reach, decay[stable])
        sources = np.flatnonzero((stability > 0) & needed[owners])
        beside, rows = starts_beside(self.dynamics, states[sources])
        wanted = np.flatnonzero(needed)
        reaches = np.nan_to_num(np.abs(roots[wanted])).max(axis=1)
        spread = spread_starts(self.dynamics, reaches, SPREAD_STARTS).reshape(-1, roots.shape[2])
        groups = np.concatenate([np.repeat(wanted, SPREAD_STARTS), owners[sources][rows]])
        order = np.argsort(groups, kind="stable")
        groups, starts = groups[order], self.dynamics.working(np.vstack([spread, beside])[order])
        bounds = np.searchsorted(sink_owners, groups[:, None] + np.arange(2))
        self._simulate(
            classifier.Batch(starts, self.slots, self.values[cells[groups]], bounds, cells[groups]),
            sinks,
        )
        for cell in cells[~np.isnan(roots[:, -1, 0]) & (roots.shape[1] == MAX_ROOTS)]:
            self.moving[cell] = frozenset([Outcome("undecided", ())])

    def _find_roots(self, cells: Indices, corners: Indices | None) -> Floats:
        size = self.dynamics.size
        roots = np.full((len(cells), MAX_ROOTS, size), np.nan)
        hints, attempts = np.empty((len(cells), 0, size)), ATTEMPTS
        if corners is not None:
            # Opposite corners are the two neighbours, for a cell on a line of the lattice.
            hints = self.roots[corners[:, [0, 3]]].reshape(len(cells), -1, size)
            attempts = ATTEMPTS_WITH_HINTS
        values = self.values[cells]
        in_parallel(
            lambda rows: find_roots_in_rows(
                self.dynamics.ode, self.slots, values[rows], attempts, hints[rows], roots[rows]
            ),
            chunks(len(cells), 8 * CELLS_PER_TASK),
        )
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
            stability[rows], decay[rows] = face.stability, face.eigenvalues.real.max(axis=1)
            outcome = Outcome("equilibrium", tuple(present.tolist()))
            marks = np.array([hash((outcome.present, k)) >> 8 for k in range(present.size + 1)])
            np.add.at(self.signature, cells[rows], marks[(face.signs < 0).sum(axis=1)])
            for cell in cells[rows][face.stability < 0].tolist():
                self.steady[cell] += (outcome,)
        return stability, decay

    def _simulate(self, batch: classifier.Batch, sinks: classifier.Sinks) -> None:
        firsts = np.flatnonzero(np.diff(batch.groups, prepend=-1))[::CELLS_PER_TASK].tolist()

        def task(rows: slice) -> tuple[Indices, Indices, Floats]:
            starts, slots, values, bounds, groups = batch
            part = classifier.Batch(starts[rows], slots, values[rows], bounds[rows], groups[rows])
            ode = self.dynamics.ode
            verdicts, _, outs = classifier.settle_all(
                ode, ENGINE, part, sinks, TOLERANCE, MAX_STEPS
            )
            return part.groups, verdicts, outs[:, 3]

        tasks = [slice(a, b) for a, b in zip(firsts, [*firsts[1:], None], strict=False)]
        for cells, verdicts, fading in in_parallel(task, tasks):
            for row in np.flatnonzero(verdicts != classifier.SINK):
                kind = _KINDS.get(int(verdicts[row]), "undecided")
                present = (
                    tuple((fading[row] == 0).tolist()) if kind in ("cycle", "irregular") else ()
                )
                self.moving[cells[row]] |= {Outcome(kind, present)}
