"""Basins of attraction: the fate of an orbit from every cell of a plane."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import census, same
from nullcline.solver.long_run.limit_sets import Fate, Settler
from nullcline.solver.parallel import chunks, in_parallel
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.plane import Plane

TOLERANCE = 1e-7
MAX_STEPS = 20_000
# More different fates than this are no basins, but a continuum of them.
MAX_FATES = 12
OUTSIDE = -1


@dataclass(frozen=True)
class Basins:
    xs: Floats
    ys: Floats
    # For each cell, row by row, its index in `fates`; OUTSIDE where a population is negative.
    cells: NDArray[np.int16]
    fates: tuple[Fate, ...]


@cached
def basins(system: System, plane: Plane, size: int) -> Basins:
    """Every cell is simulated. One whose orbit does not settle within the budget is undecided."""
    dynamics = Dynamics(system)
    xs, ys = plane.cell_centres(size)
    starts = plane.states(xs, ys)
    usable = np.flatnonzero(
        ~((starts <= 0) & dynamics.population)[:, [plane.across, plane.up]].any(axis=1)
    )
    settler = Settler(dynamics, equilibria(system))
    batches = in_parallel(
        lambda rows: settler.fates(starts[usable[rows]], MAX_STEPS, TOLERANCE),
        chunks(len(usable), size),
    )
    known = [*census(system).attractors, Fate("undecided")]
    undecided = len(known) - 1
    cells = np.full(len(starts), OUTSIDE, np.int16)
    index = 0
    for cell, fate in zip(usable, (fate for batch in batches for fate in batch), strict=True):
        if not same(fate, known[index]):
            index = next((k for k, other in enumerate(known) if same(fate, other)), len(known))
            if index == len(known) < MAX_FATES:
                known.append(fate)
            elif index == len(known):
                index = undecided
        cells[cell] = index
    return Basins(xs, ys, cells.reshape(size, size), tuple(known))
