"""Basins of attraction: the limit set of an orbit from every cell of a plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import find_attractors, same
from nullcline.solver.long_run.limit_sets import LimitSet, LimitSetFinder
from nullcline.solver.parallel import chunks, in_parallel
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.plane import Plane

TOLERANCE = 1e-7
MAX_STEPS = 20_000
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
    """Every cell is simulated. One whose orbit does not settle within the budget is undecided."""
    dynamics = Dynamics(system)
    xs, ys = plane.cell_centres(size)
    starts = plane.states(xs, ys)
    usable = np.flatnonzero(
        ~((starts <= 0) & dynamics.population)[:, [plane.across, plane.up]].any(axis=1)
    )
    finder = LimitSetFinder(dynamics, equilibria(system))
    batches = in_parallel(
        lambda rows: finder.limit_sets(starts[usable[rows]], MAX_STEPS, TOLERANCE),
        chunks(len(usable), size),
    )
    known = [*find_attractors(system).attractors, LimitSet("undecided")]
    undecided = len(known) - 1
    cells = np.full(len(starts), OUTSIDE, np.int16)
    index = 0
    for cell, limit_set in zip(
        usable, (limit_set for batch in batches for limit_set in batch), strict=True
    ):
        if not same(limit_set, known[index]):
            index = next((k for k, other in enumerate(known) if same(limit_set, other)), len(known))
            if index == len(known) < MAX_LIMIT_SETS:
                known.append(limit_set)
            elif index == len(known):
                index = undecided
        cells[cell] = index
    return Basins(xs, ys, cells.reshape(size, size), tuple(known))
