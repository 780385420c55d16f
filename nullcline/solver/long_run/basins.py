"""Basins of attraction: the limit set of an orbit from every cell of a plane.

Every cell is classified by itself, with no interpolation. One whose orbit does not settle within
its steps is undecided, and so are the rows that are left when the budget is spent.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import find_attractors, same
from nullcline.solver.long_run.finder import LimitSetFinder
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.parallel import chunks, in_parallel
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.plane import Plane

TOLERANCE = 1e-7
MAX_STEPS = 20_000
WORK = 6e7
# The budget is looked at after so many rows, which run side by side.
ROWS_AT_ONCE = 8
# More different limit sets than this are no basins, but a continuum of them.
MAX_LIMIT_SETS = 12
OUTSIDE = -1


@dataclass(frozen=True)
class Basins:
    xs: Floats
    ys: Floats
    # For each cell, row by row, its index in `limit_sets`; OUTSIDE where a population is negative.
    cells: NDArray[np.int16]
    limit_sets: tuple[LimitSet, ...]


@cached
def basins(system: System, plane: Plane, size: int) -> Basins:
    """All closed orbits count as one limit set, and so do all points of a continuum."""
    dynamics, resting, budget = Dynamics(system), equilibria(system), Budget(WORK)
    xs, ys = plane.cell_centres(size)
    starts = plane.states(xs, ys)
    negative = ((starts <= 0) & dynamics.population)[:, [plane.across, plane.up]].any(axis=1)
    usable = np.flatnonzero(~negative & dynamics.admits(starts))

    def row(cells: slice) -> tuple[list[LimitSet], float]:
        finder = LimitSetFinder(dynamics, resting)
        return finder.limit_sets(starts[usable[cells]], MAX_STEPS, TOLERANCE), finder.work

    known = [*find_attractors(system).attractors, LimitSet("undecided")]
    undecided = index = len(known) - 1
    cells = np.full(len(starts), OUTSIDE, np.int16)
    cells[usable] = undecided
    rows, remaining = chunks(len(usable), size), iter(usable.tolist())
    for some in chunks(len(rows), ROWS_AT_ONCE):
        for found, work in [] if budget.spent else in_parallel(row, rows[some]):
            budget.spend(work)
            for limit_set, cell in zip(found, remaining, strict=False):
                if not _alike(limit_set, known[index]):
                    matches = (k for k, other in enumerate(known) if _alike(limit_set, other))
                    index = next(matches, len(known) if len(known) < MAX_LIMIT_SETS else undecided)
                    known += [limit_set] * (index == len(known))
                cells[cell] = index
    return Basins(xs, ys, cells.reshape(size, size), tuple(known))


def _alike(one: LimitSet, other: LimitSet) -> bool:
    if one.equilibrium is not None and one.equilibrium is other.equilibrium:
        return True
    families = (
        one.is_on_continuum and other.is_on_continuum
    ) or one.detail == other.detail == "closed"
    return families or same(one, other)
