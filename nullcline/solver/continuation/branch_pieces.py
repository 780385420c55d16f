"""A followed path as branches to draw, with a stability for each step.

The bifurcation points are inserted, so that a line changes style exactly at them. A path on which
an angle passes half a turn is cut there, so that no line crosses the picture. Where stability
changes and no point was found, the place is returned, for the diagram to admit.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nullcline.solver.continuation.predictor_corrector import ON_WALL, Continuation, Path
from nullcline.solver.continuation.special_points import Crossing
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.centre_manifold import decided_signs
from nullcline.solver.phase_space.projection import is_unresolved
from nullcline.solver.phase_space.stability import HALF_TURN_SLACK, Spectra, wrapped

# Positions nearer than this fraction of a step are one.
SAME_POSITION = 1e-6


@dataclass(frozen=True)
class Branch:
    values: Floats
    states: Floats
    present: Flags
    # A `Stability` for each step between two points.
    stability: NDArray[np.int64]
    problem: str = ""


def pieces_of(
    continuation: Continuation, path: Path, found: list[Crossing]
) -> tuple[list[Branch], list[float]]:
    """The branches, and the parameter's values at which stability changes with no point."""
    marked = np.array([crossing.position for crossing in found])
    special = marked[np.diff(marked, prepend=-1.0) > SAME_POSITION].tolist()
    between = [(a + b) / 2 for a, b in pairwise(special) if b - a < 2]
    added = special + between + _half_turns(continuation, path)
    extra = np.array([continuation.at(path, position) for position in added])
    positions = np.concatenate([np.arange(len(path.points)), added])
    order = np.argsort(positions, kind="stable")
    points = np.vstack([path.points, extra.reshape(-1, path.points.shape[1])])[order]
    positions, at = positions[order], continuation.spectra(points)
    stability = _step_stability(continuation, at, np.isin(positions, special))
    if path.problem:
        stability[is_unresolved(continuation.dynamics, at, continuation.names)[1:]] = 0
    values = continuation.values(points)[:, 0]

    explained = np.array([crossing.position for crossing in found if crossing.point])
    unexplained = [
        float(values[k])
        for k in np.flatnonzero(stability[:-1] * stability[1:] < 0) + 1
        if np.abs(explained - positions[k]).min(initial=np.inf) > 1
        and ON_WALL < points[k, -1] < 1 - ON_WALL
    ]
    whole = Branch(values, at.states, continuation.present, stability, path.problem)
    return _cut_at_half_turns(continuation, whole), unexplained


def _step_stability(continuation: Continuation, at: Spectra, special: Flags) -> NDArray[np.int64]:
    """A step takes its stability from the end that is further from a bifurcation."""
    stability = at.stability
    if 2 * np.count_nonzero(stability) < stability.size:
        signs = decided_signs(continuation.dynamics, at, continuation.names)
        stability = signs.max(axis=1).astype(np.int64)
    margin = np.where(stability == 0, -1.0, np.abs(at.eigenvalues.real).min(axis=1))
    # An end is often a bifurcation too, or a value at which the model degenerates.
    margin[[0, -1]] = -2.0
    margin[special] = -3.0
    return np.where(margin[:-1] >= margin[1:], stability[:-1], stability[1:])


def _half_turns(continuation: Continuation, path: Path) -> list[float]:
    periods = continuation.dynamics.periods
    positions: list[float] = []
    for i in np.flatnonzero(periods).tolist():

        def side(at: Spectra, i: int = i) -> Floats:
            return np.asarray(np.cos(np.pi * at.states[:, i] / periods[i]))

        along = continuation.spectra(path.points)
        if np.abs(side(along)).max() > HALF_TURN_SLACK:
            positions += continuation.zeros(path, along, side)
    return positions


def _cut_at_half_turns(continuation: Continuation, whole: Branch) -> list[Branch]:
    if not continuation.dynamics.periods.any():
        return [whole]
    middles = (whole.states[:-1] + whole.states[1:]) / 2
    shifts, periods = (
        wrapped(continuation.dynamics, middles) - middles,
        continuation.dynamics.periods,
    )
    turns = np.round(shifts / np.where(periods > 0, periods, 1.0))
    cuts = np.flatnonzero(np.diff(turns, axis=0).any(axis=1)) + 1
    pieces = [
        Branch(
            whole.values[first : last + 1],
            whole.states[first : last + 1] + turns[first] * periods,
            whole.present,
            whole.stability[first:last],
            whole.problem if first == 0 else "",
        )
        for first, last in pairwise([0, *cuts.tolist(), len(middles)])
    ]
    head, tail = pieces[0], pieces[-1]
    gaps = np.abs(head.states[0] - tail.states[-1])
    if (
        head is tail
        or head.values[0] != tail.values[-1]
        or (gaps > HALF_TURN_SLACK * periods).any()
    ):
        return pieces
    # A closed path began and ended at its seed, which is no place to part it.
    joined = Branch(
        np.concatenate([tail.values, head.values[1:]]),
        np.concatenate([tail.states, head.states[1:]]),
        whole.present,
        np.concatenate([tail.stability, head.stability]),
    )
    return [joined, *pieces[1:-1]]
