"""Every branch of equilibria over a parameter's range, with its bifurcations.

Branches are seeded by searching for all equilibria at fixed places in the range, and at each
transcritical point. The parameter's current value plays no part.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.normal_forms import criticality, first_lyapunov
from nullcline.solver.continuation.points import (
    Point,
    fold_test,
    hopf_test,
    others_stable,
    squared_frequency,
)
from nullcline.solver.continuation.predictor_corrector import Continuation, Path
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.phase_space.equilibria import CONTINUUM_SAMPLES, by_face, equilibrium_states
from nullcline.solver.phase_space.stability import Spectra

# Off round numbers, where models tend to degenerate; and close to both ends, last.
SEED_FRACTIONS = (*((np.arange(24) + 0.4871) / 24), 0.0047, 0.9953, 3e-4, 0.9997)
SEED_ATTEMPTS = 8
MAX_BRANCHES = 120


@dataclass(frozen=True)
class Branch:
    values: Floats
    states: Floats
    present: Flags
    # A `Stability` for each step between two points.
    stability: NDArray[np.int64]
    problem: str = ""


@dataclass(frozen=True)
class EquilibriumDiagram:
    branches: tuple[Branch, ...]
    points: tuple[Point, ...]
    problems: tuple[str, ...]


def equilibrium_diagram(system: System, axis: Axis) -> EquilibriumDiagram:
    return _equilibrium_diagram(system.with_values({axis.name: axis.low}), axis)


@cached
def _equilibrium_diagram(system: System, axis: Axis) -> EquilibriumDiagram:
    dynamics = Dynamics(system)
    seeds, continuum = _seeds(system, axis)
    branches: list[Branch] = []
    points: list[Point] = []
    while seeds and len(branches) < MAX_BRANCHES:
        face = min(seeds, key=lambda face: (sum(face), face))
        candidates = seeds.pop(face)
        samples = np.array([state for state, _ in candidates])
        continuation = Continuation(dynamics, np.array(face), [axis], samples)
        paths: list[Path] = []
        for state, fraction in candidates:
            seed = continuation.encode(state, [fraction])
            if len(branches) >= MAX_BRANCHES or any(continuation.lies_on(p, seed) for p in paths):
                continue
            if (path := continuation.through(seed)) is None:
                continue
            paths.append(path)
            found = sorted(_special_points(continuation, path), key=lambda pair: pair[0])
            branches.append(_branch(continuation, path, [position for position, _ in found]))
            for _, point in found:
                _merge(points, point, axis, dynamics.scale)
                if point.invader is not None:
                    wider = tuple(on or i == point.invader for i, on in enumerate(face))
                    seeds[wider].append((point.state, float(axis.fraction(point.values[0]))))
    problems = [f"A branch of equilibria {b.problem}." for b in branches if b.problem]
    if continuum:
        problems.append("Some equilibria form a continuum, which is not drawn.")
    if len(branches) >= MAX_BRANCHES:
        problems.append(f"Only the first {MAX_BRANCHES} branches of equilibria are drawn.")
    points.sort(key=lambda point: point.values)
    return EquilibriumDiagram(tuple(branches), tuple(points), tuple(problems))


def _seeds(
    system: System, axis: Axis
) -> tuple[defaultdict[tuple[bool, ...], list[tuple[Floats, float]]], bool]:
    """Isolated equilibria by face, and whether there were others."""
    seeds = defaultdict(list)
    states, continuum = None, False
    for fraction in SEED_FRACTIONS:
        dynamics = Dynamics(system.with_values({axis.name: float(axis.value(fraction))}))
        states = equilibrium_states(dynamics, SEED_ATTEMPTS, hints=states)
        for present, rows in by_face(dynamics, states):
            if len(rows) > CONTINUUM_SAMPLES:
                rate_jacobians = dynamics.linearise(states[rows])[1][:, present][:, :, present]
                singular = (
                    np.linalg.matrix_rank(np.nan_to_num(rate_jacobians), rtol=1e-10) < present.sum()
                )
                if singular.sum() > CONTINUUM_SAMPLES:
                    rows, continuum = rows[~singular], True
            for row in rows:
                seeds[tuple(present.tolist())].append((states[row], float(fraction)))
    return seeds, continuum


def _special_points(continuation: Continuation, path: Path) -> Iterator[tuple[float, Point]]:
    along = continuation.spectra(path.points)

    def describe(position: float, critical: int) -> tuple[Point, Spectra]:
        point = continuation.at(path, position)
        at = continuation.spectra(point)
        values = (float(continuation.values(point)[0, 0]),)
        state = continuation.states(point)[0]
        return Point(
            "fold", values, state, continuation.present, bool(others_stable(at, critical)[0])
        ), at

    for species in np.flatnonzero(~continuation.present).tolist():
        for position in continuation.zeros(path, along, lambda at, i=species: at.rates[:, i]):  # type: ignore[misc]
            point, _ = describe(position, 1)
            yield position, replace(point, kind="transcritical", invader=species)
    if not continuation.present.any():
        return

    headings = np.sign(path.tangents[:, -1])
    turns = set(np.flatnonzero(headings[1:] * headings[:-1] < 0).tolist())
    singular = list(continuation.zeros(path, along, fold_test))
    for position in singular:
        step = min(int(position), len(headings) - 2)
        # Two folds within one step turn the branch twice.
        paired = sum(int(other) == step for other in singular) == 2
        turned = paired or any(abs(position - turn - 0.5) < 0.501 for turn in turns)
        point, _ = describe(position, 1)
        yield position, point if turned else replace(point, kind="transcritical")
    for step in turns:
        if not any(abs(position - step - 0.5) < 0.501 for position in singular):
            tip = _turning_position(path, step)
            if tip is not None:
                yield tip, replace(describe(tip, 1)[0], kind="pitchfork")

    for end in (0, len(headings) - 1):
        # A branch that meets the boundary at a right angle is half of a pitchfork.
        on_boundary = (path.points[end, :-1] == 0) & continuation.dynamics.factored[
            continuation.free
        ]
        upright = abs(path.tangents[end, -1]) < 1e-7 < np.abs(path.tangents[:, -1]).max()
        if on_boundary.any() and upright and 0 < path.points[end, -1] < 1:
            yield end, replace(describe(end, 1)[0], kind="pitchfork")

    if continuation.free.size > 1:
        for position in continuation.zeros(path, along, hopf_test):
            point, at = describe(position, 2)
            if squared_frequency(at.within[0]) > 0:
                coefficient = first_lyapunov(
                    continuation.dynamics,
                    point.present,
                    point.state,
                    continuation.names,
                    np.array(point.values),
                )
                period = 2 * np.pi / np.sqrt(squared_frequency(at.within[0]))
                detail = criticality(coefficient)
                yield position, replace(point, kind="hopf", detail=detail, period=float(period))


def _turning_position(path: Path, step: int) -> float | None:
    """Where a branch turns back with no zero eigenvalue crossing: a pitchfork's tip."""
    before, after = path.tangents[step : step + 2, -1]
    # A branch along which the parameter is constant only turns by rounding.
    real = np.abs(path.tangents[max(step - 3, 0) : step + 5, -1]).max() > 1e-6
    return step + float(before / (before - after)) if real else None


def _branch(continuation: Continuation, path: Path, special: list[float]) -> Branch:
    """With the special points inserted, so that a line changes style exactly at them."""
    between = [(a + b) / 2 for a, b in pairwise(special) if b - a < 2]
    extra = np.array([continuation.at(path, p) for p in special + between])
    positions = np.concatenate([np.arange(len(path.points)), special, between])
    order = np.argsort(positions, kind="stable")
    points = np.vstack([path.points, extra.reshape(-1, path.points.shape[1])])[order]
    at = continuation.spectra(points)
    # A step takes its stability from the end that is further from a bifurcation.
    margin = np.abs(at.eigenvalues.real).min(axis=1)
    margin[np.isin(positions[order], special)] = -1.0
    margin[[0, -1]] = np.minimum(margin[[0, -1]], -0.5)
    stability = np.where(margin[:-1] >= margin[1:], at.stability[:-1], at.stability[1:])
    values = continuation.values(points)[:, 0]
    return Branch(
        values, continuation.states(points), continuation.present, stability, path.problem
    )


def _merge(points: list[Point], new: Point, axis: Axis, scale: Floats) -> None:
    """Two branches that cross both report the point. If either turns there, it is a pitchfork."""
    for k, old in enumerate(points):
        near = abs(axis.fraction(old.values[0]) - axis.fraction(new.values[0])) < 1e-6
        near &= (np.abs(old.state - new.state) < 1e-4 * scale).all()
        kinds = {old.kind, new.kind}
        if near and len(kinds) == 1:
            return
        if near and "hopf" not in kinds:
            # The branch that goes straight through locates the point best.
            points[k] = replace(old if old.kind == "transcritical" else new, kind="pitchfork")
            return
    points.append(new)
