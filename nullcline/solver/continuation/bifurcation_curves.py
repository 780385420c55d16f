"""Curves of folds, branch points and Hopf points in two parameters, with their special points.

They are seeded by one-parameter diagrams along fixed lines across the window, in both directions.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.normal_forms import first_lyapunov
from nullcline.solver.continuation.points import Kind, Point, others_stable, squared_frequency
from nullcline.solver.continuation.predictor_corrector import Continuation, LostCurve, Path
from nullcline.solver.kernels import pseudo_arclength
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.stability import Spectra

SLICE_FRACTIONS = (0.4871, 0.2371, 0.7371, 0.0171, 0.9829)
# Branch points within a face are joined from this many slices.
SLICES_FOR_CROSSINGS = 33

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
    dynamics = Dynamics(system)
    seeds = defaultdict(list)
    crossings = {}
    for along in (0, 1):
        for fraction in SLICE_FRACTIONS:
            diagram = equilibrium_diagram(slice_at(system, axes, along, fraction), axes[along])
            for point in diagram.points:
                fractions = [fraction, fraction]
                fractions[along] = float(axes[along].fraction(point.values[0]))
                if (condition := _condition(point)) is None:
                    crossings[along] = True
                else:
                    seeds[condition, tuple(point.present.tolist())].append((point.state, fractions))

    curves: list[Curve] = []
    points: list[Point] = []
    problems: list[str] = []
    for (condition, face), candidates in seeds.items():
        samples = np.array([state for state, _ in candidates])
        continuation = Continuation(dynamics, np.array(face), axes, samples, condition)
        paths: list[Path] = []
        for state, fractions in candidates:
            seed = continuation.encode(state, fractions)
            if any(continuation.lies_on(path, seed) for path in paths):
                continue
            if path := continuation.through(seed):
                paths.append(path)
                pieces, special = _describe(continuation, path, condition)
                curves += pieces
                points += [new for new in special if not _is_known(new, points, axes)]
                if path.problem:
                    problems.append(
                        f"A curve of {pieces[0].kind if pieces else 'Hopf'} points {path.problem}."
                    )
    for along in crossings:
        curves += _joined_crossings(system, axes, along)
    return CurveDiagram(tuple(curves), tuple(points), tuple(problems))


def _condition(point: Point) -> int | None:
    if point.invader is not None:
        return point.invader
    return {"fold": pseudo_arclength.SINGULAR, "hopf": pseudo_arclength.OPPOSITE_EIGENVALUES}.get(
        point.kind
    )


def _is_known(new: Point, points: list[Point], axes: Axes) -> bool:
    def fractions(point: Point) -> Floats:
        return np.array([a.fraction(v) for a, v in zip(axes, point.values, strict=True)])

    same_kind = (old for old in points if old.kind == new.kind)
    return any(np.abs(fractions(old) - fractions(new)).max() < 1e-5 for old in same_kind)


def _describe(
    continuation: Continuation, path: Path, condition: int
) -> tuple[list[Curve], list[Point]]:
    along = continuation.spectra(path.points)
    special: list[tuple[float, Kind]] = []
    kind: Kind = "transcritical"
    if condition == pseudo_arclength.SINGULAR:
        kind = "fold"
        special += [(position, "cusp") for position in _cusps(continuation, path)]
        if continuation.free.size > 1:
            special += [
                (p, "bogdanov-takens") for p in continuation.zeros(path, along, _second_zero)
            ]
    elif condition == pseudo_arclength.OPPOSITE_EIGENVALUES:
        kind = "hopf"
        special += [(p, "bogdanov-takens") for p in continuation.zeros(path, along, _frequencies)]
        special += [
            (position, "bautin")
            for position in continuation.zeros(path, along, lambda at: _lyapunov(continuation, at))
        ]

    # On the window's edge a model often degenerates, and every test function vanishes with it.
    special = [s for s in special if continuation.clearance(continuation.at(path, s[0])) > 1e-6]
    found = [continuation.at(path, position) for position, _ in special]
    points = [
        Point(
            name,
            tuple(continuation.values(p)[0].tolist()),
            continuation.states(p)[0],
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
        real = (_frequencies(at) > 0) | (order >= len(path.points))
    runs = np.split(np.arange(len(order)), np.flatnonzero(np.diff(real)) + 1)
    values = continuation.values(ordered)
    curves = [
        Curve(kind, values[r], at.states[r], visible[r]) for r in runs if real[r[0]] and len(r) > 1
    ]
    return curves, points


def _second_zero(at: Spectra) -> Floats:
    """On a curve of folds, the product of the other eigenvalues."""
    size = at.within.shape[1]
    products = [
        at.within[:, list(rest)].prod(axis=1) for rest in combinations(range(size), size - 1)
    ]
    return np.asarray(np.sum(products, axis=0).real)


def _frequencies(at: Spectra) -> Floats:
    return np.array([squared_frequency(eigenvalues) for eigenvalues in at.within])


def _lyapunov(continuation: Continuation, at: Spectra) -> Floats:
    assert at.values is not None
    # Where a species is about to vanish the frequency is lost in rounding.
    usable = (_frequencies(at) > 0) & (at.states > 1e-9 * continuation.dynamics.scale)[
        :, continuation.present & continuation.dynamics.factored
    ].all(axis=1)
    return np.array(
        [
            first_lyapunov(continuation.dynamics, at.present, state, continuation.names, values)
            if ok
            else np.nan
            for state, values, ok in zip(at.states, at.values, usable, strict=True)
        ]
    )


def _cusps(continuation: Continuation, path: Path) -> Iterator[float]:
    """Where a curve of folds stops and turns back in the plane of the parameters."""
    headings = path.tangents[:, -2:]
    for k in np.flatnonzero(np.einsum("ij,ij->i", headings[:-1], headings[1:]) < 0):

        def heading(position: float, k: int = int(k)) -> Floats:
            return continuation.correct(continuation.at(path, position), path.tangents[k])[1][-2:]

        with suppress(LostCurve, ValueError):
            position = scipy.optimize.brentq(
                lambda s, k=k: heading(s) @ headings[k], k, k + 1, xtol=1e-9
            )
            if np.abs(heading(position)).max() < 1e-3 * np.abs(headings[k : k + 2]).max():
                yield position


def _joined_crossings(system: System, axes: Axes, along: int) -> list[Curve]:
    """Where two branches cross within a face the equations of a curve are singular, so the points
    of many slices are joined instead."""
    chains: dict[tuple[Kind, int, int], list[list[tuple[int, list[float], Point]]]] = defaultdict(
        list
    )
    for row, fraction in enumerate(np.linspace(1e-3, 1 - 1e-3, SLICES_FOR_CROSSINGS)):
        diagram = equilibrium_diagram(slice_at(system, axes, along, fraction), axes[along])
        found = [point for point in diagram.points if _condition(point) is None]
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
