"""Curves of folds, branch points and Hopf points in two parameters, with their special points.

They are seeded by one-parameter diagrams along fixed lines across the window, in both directions,
and followed as in Kuznetsov, Elements of Applied Bifurcation Theory, section 10.3. A closed curve
that crosses none of the lines is missed. A curve that cannot be finished, and a budget that is
spent, each get a sentence in `problems`.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.codimension_two import (
    on_folds,
    on_hopf_curve,
    squared_frequencies,
)
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.points import Kind, Point, others_stable
from nullcline.solver.continuation.predictor_corrector import ON_WALL, Continuation, Path
from nullcline.solver.kernels import corrector
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.stability import wrapped

# The middle, the quarters and near the edges, all off round numbers.
SLICE_FRACTIONS = (0.4871, 0.2371, 0.7371, 0.0171, 0.9829)
# Branch points within a face are joined from this many slices, which keep this far from the edges.
SLICES_FOR_CROSSINGS, SLICE_MARGIN = 33, 1e-3
# About two seconds for the slices, and as much again for the curves.
SLICE_BUDGET, CURVE_BUDGET = 2e6, 2e6
# Points of one kind are the same if they agree to this fraction of the window.
SAME_POINT = 1e-5

Axes = tuple[Axis, Axis]


@dataclass(frozen=True)
class Curve:
    kind: Kind
    values: Floats  # a row of both parameters for each point
    states: Floats
    # For each point, whether an attractor changes there rather than only unstable states.
    visible: Flags


@dataclass(frozen=True)
class CurveDiagram:
    curves: tuple[Curve, ...]
    points: tuple[Point, ...]
    problems: tuple[str, ...]


def anchored(system: System, axes: Axes) -> System:
    """The system without the values that the axes replace, so that those share a cache entry."""
    return system.with_values({axis.name: axis.low for axis in axes})


def slice_at(system: System, axes: Axes, along: int, fraction: float) -> System:
    held = axes[1 - along]
    return system.with_values({held.name: float(held.value(fraction))})


def local_curves(system: System, axes: Axes) -> CurveDiagram:
    return _local_curves(anchored(system, axes), axes)


@cached
def _local_curves(system: System, axes: Axes) -> CurveDiagram:
    dynamics, slices, budget = Dynamics(system), Budget(SLICE_BUDGET), Budget(CURVE_BUDGET)
    seeds = defaultdict(list)
    crossings = set()
    for fraction, along in product(SLICE_FRACTIONS, (0, 1)):
        for point in _points_of_slice(system, axes, along, fraction, slices):
            fractions = [fraction, fraction]
            fractions[along] = float(axes[along].fraction(point.values[0]))
            if (condition := _condition(point)) is None:
                crossings.add(along)
            else:
                seeds[condition, tuple(point.present.tolist())].append((point, fractions))

    curves: list[Curve] = []
    points: list[Point] = []
    problems: list[str] = []
    for (condition, face), candidates in seeds.items():
        samples = np.array([point.state for point, _ in candidates])
        continuation = Continuation(dynamics, np.array(face), axes, samples, condition, budget)
        paths: list[Path] = []
        for point, fractions in candidates:
            seed = continuation.encode(point.state, fractions)
            if budget.spent or any(continuation.lies_on(path, seed) for path in paths):
                continue
            if path := continuation.through(seed):
                paths.append(path)
                pieces, special = _describe(continuation, path, point.kind)
                curves += pieces
                for new in special:
                    points += [] if _is_known(new, points, axes) else [new]
                if path.problem:
                    name = "Hopf" if point.kind == "hopf" else point.kind
                    problems.append(f"A curve of {name} points {path.problem}.")
    for along in sorted(crossings):
        curves += _joined_crossings(system, axes, along, slices)
    if slices.spent or budget.spent:
        problems.append(SPENT.format(what="curves and their points"))
    return CurveDiagram(tuple(curves), tuple(points), tuple(problems))


def _points_of_slice(
    system: System, axes: Axes, along: int, fraction: float, budget: Budget
) -> tuple[Point, ...]:
    if budget.spent:
        return ()
    diagram = equilibrium_diagram(slice_at(system, axes, along, fraction), axes[along])
    budget.spend(diagram.work)
    return diagram.points


def _condition(point: Point) -> int | None:
    if point.invader is not None:
        return point.invader
    return {"fold": corrector.SINGULAR, "hopf": corrector.OPPOSITE_EIGENVALUES}.get(point.kind)


def _is_known(new: Point, points: list[Point], axes: Axes) -> bool:
    def fractions(point: Point) -> Floats:
        return np.array([a.fraction(v) for a, v in zip(axes, point.values, strict=True)])

    same_kind = (old for old in points if old.kind == new.kind)
    return any(np.abs(fractions(old) - fractions(new)).max() < SAME_POINT for old in same_kind)


def _describe(
    continuation: Continuation, path: Path, kind: Kind
) -> tuple[list[Curve], list[Point]]:
    locate = {"fold": on_folds, "hopf": on_hopf_curve}.get(kind)
    special = list(locate(continuation, path)) if locate else []
    # On the window's edge a model often degenerates, and every test function vanishes with it.
    special = [s for s in special if continuation.clearance(continuation.at(path, s[0])) > ON_WALL]
    found = [continuation.at(path, position) for position, _ in special]
    points = [
        Point(
            name,
            continuation.located_values(p),
            wrapped(continuation.dynamics, continuation.states(p)[0]),
            continuation.present,
        )
        for p, (_, name) in zip(found, special, strict=True)
    ]
    order = np.argsort([*range(len(path.points)), *(position for position, _ in special)])
    ordered = np.vstack([path.points, *found])[order]
    at = continuation.spectra(ordered)
    visible = others_stable(at, 2 if kind == "hopf" else 1)
    # Past a Bogdanov-Takens point the same equations describe neutral saddles.
    real = np.ones(len(order), bool)
    if kind == "hopf":
        real = (squared_frequencies(at) > 0) | (order >= len(path.points))
    runs = np.split(np.arange(len(order)), np.flatnonzero(np.diff(real)) + 1)
    values, states = continuation.values(ordered), wrapped(continuation.dynamics, at.states)
    curves = [
        Curve(kind, values[r], states[r], visible[r]) for r in runs if real[r[0]] and len(r) > 1
    ]
    return curves, points


def _joined_crossings(system: System, axes: Axes, along: int, budget: Budget) -> list[Curve]:
    """Where two branches cross within a face the equations of a curve are singular, so the points
    of many slices are joined instead."""
    chains: dict[tuple[Kind, int, int], list[list[tuple[int, list[float], Point]]]] = defaultdict(
        list
    )
    fractions = np.linspace(SLICE_MARGIN, 1 - SLICE_MARGIN, SLICES_FOR_CROSSINGS)
    for row, fraction in enumerate(fractions):
        points = _points_of_slice(system, axes, along, fraction, budget)
        found = [point for point in points if _condition(point) is None]
        for rank, point in enumerate(found):
            values = [float(axes[1 - along].value(fraction))] * 2
            values[along] = point.values[0]
            # Points are joined only between neighbouring slices that have equally many.
            runs = chains[point.kind, rank, len(found)]
            if not runs or runs[-1][-1][0] != row - 1:
                runs.append([])
            runs[-1].append((row, values, point))
    return [
        Curve(
            kind,
            np.array([values for _, values, _ in run]),
            np.array([point.state for _, _, point in run]),
            np.array([point.visible for _, _, point in run]),
        )
        for (kind, _, _), runs in chains.items()
        for run in runs
        if len(run) > 1
    ]
