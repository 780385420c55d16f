"""Nullclines and the direction field in a plane of two variables.

Nullclines are zero contours on a grid, by ContourPy's marching squares (the plane case of Lorensen
and Cline, Marching Cubes, 1987). Each vertex is then moved onto the true zero, and dropped if it
is a pole. A loop smaller than a cell is missed, and cells with undefined rates stay empty.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from contourpy import FillType, LineType, SerialContourGenerator, ZInterp

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.contours import refine_vertices
from nullcline.solver.phase_space.equilibria import equilibria

GRID_LINES = 72
ARROWS_PER_SIDE = 13
# Extra grid lines beside an axis, as fractions of the window: curves often turn sharply there.
_NEAR_AXIS = (1e-9, 1e-4, 1e-3, 3e-3, 7e-3)
# Equilibria nearer than this fraction of the window get no grid line between them. Others get one
# just off the middle, where a symmetric model has a nullcline.
_APART, _OFF_MIDDLE = 1e-9, 0.501
_FRACTIONS = np.linspace(0, 1, GRID_LINES)
GAP = np.full((1, 2), np.nan)

Interval = tuple[float, float]


@dataclass(frozen=True)
class Plane:
    """A window on two variables. Any others are held at their values in `through`."""

    across: int
    up: int
    window: tuple[Interval, Interval]
    through: tuple[float, ...]

    def states(self, xs: Floats, ys: Floats) -> Floats:
        """The states on a grid, row by row."""
        states = np.empty((ys.size, xs.size, len(self.through)))
        for i, value in enumerate(self.through):
            states[:, :, i] = xs if i == self.across else ys[:, None] if i == self.up else value
        return states.reshape(-1, len(self.through))

    def cell_centres(self, count: int) -> tuple[Floats, Floats]:
        fractions = (np.arange(count) + 0.5) / count
        (left, right), (bottom, top) = self.window
        return left + fractions * (right - left), bottom + fractions * (top - bottom)


@cached
def nullclines(system: System, plane: Plane) -> tuple[Floats, Floats]:
    """For each of the plane's variables, the points where it is at rest, with NaN between pieces.

    The per-capita rate is contoured and the axis is added apart, so the two are never joined.
    """
    dynamics = Dynamics(system)
    pair = (plane.across, plane.up)
    resting = np.array([e.state for e in equilibria(system)]).reshape(-1, dynamics.size)
    xs, ys = (
        _grid_lines(interval, resting[:, i], bool(dynamics.population[i]))
        for i, interval in zip(pair, plane.window, strict=True)
    )
    if xs.size < 2 or ys.size < 2:
        return np.empty((0, 2)), np.empty((0, 2))
    states = plane.states(xs, ys)
    grid, rates = (a.reshape(ys.size, xs.size, -1) for a in (states, dynamics.rates(states)))
    curves, x, y = [], grid[:, :, plane.across].copy(), grid[:, :, plane.up].copy()
    for side, variable in enumerate(pair):
        vertices = _zero_contour(x, y, rates[:, :, variable].copy())
        state = np.array(plane.through, dtype=float)
        refine_vertices(dynamics.ode, state, *pair, variable, xs, ys, vertices)
        curves.append(np.concatenate([vertices, _axis(dynamics, plane, side, (xs, ys)[1 - side])]))
    return curves[0], curves[1]


def _zero_contour(x: Floats, y: Floats, z: Floats) -> Floats:
    # Not `contour_generator`, whose masked arrays take longer than the contouring.
    generator = SerialContourGenerator(
        *(x, y, z, ~np.isfinite(z)),
        corner_mask=False,
        line_type=LineType.ChunkCombinedNan,
        fill_type=FillType.OuterOffset,
        quad_as_tri=False,
        z_interp=ZInterp.Linear,
    )
    found = generator.lines(0.0)[0][0]
    return np.empty((0, 2)) if found is None else np.ascontiguousarray(found, dtype=float)


def direction_field(system: System, plane: Plane) -> tuple[Floats, Floats]:
    """Points on a grid and the velocity at each, leaving out those where there is no direction."""
    dynamics = Dynamics(system)
    pair = [plane.across, plane.up]
    states = plane.states(*plane.cell_centres(ARROWS_PER_SIDE))
    with np.errstate(all="ignore"):
        velocities = dynamics.velocities(states)[:, pair]
        speeds = np.abs(velocities).sum(axis=1)
    keep = (speeds > 0) & (speeds < np.inf) & ~(states[:, dynamics.population] < 0).any(axis=1)
    return states[keep][:, pair], velocities[keep]


def _grid_lines(interval: Interval, resting: Floats, population: bool) -> Floats:
    low, high = interval
    beside_axis = population and low <= 0
    if beside_axis and high <= 0:
        return np.empty(0)
    bottom = 0.0 if beside_axis else low
    lines = (bottom * (1 - _FRACTIONS) + high * _FRACTIONS).tolist()
    if beside_axis:
        lines[:1] = [fraction * high for fraction in _NEAR_AXIS]
    # A line between each two equilibria parts branches that are closer than one cell.
    pairs = pairwise(sorted(resting.tolist()))
    between = [a + _OFF_MIDDLE * (b - a) for a, b in pairs if b - a > _APART * (high - low)]
    return np.array(sorted({*lines, *(x for x in between if lines[0] < x < high)}))


def _axis(dynamics: Dynamics, plane: Plane, side: int, along: Floats) -> Floats:
    """The line on which the variable is 0, if it stays 0 there."""
    variable = (plane.across, plane.up)[side]
    low, high = plane.window[side]
    if not (low <= 0 <= high and (dynamics.population | dynamics.factored)[variable]):
        return np.empty((0, 2))
    if not dynamics.factored[variable]:
        grid = (np.zeros(1), along) if side == 0 else (along, np.zeros(1))
        if dynamics.rates(plane.states(*grid))[:, variable].any():
            return np.empty((0, 2))
    ends = np.zeros((3, 2))
    ends[0], ends[1, 1 - side], ends[2, 1 - side] = GAP, along[0], along[-1]
    return ends
