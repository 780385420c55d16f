"""Cusp, Bogdanov-Takens, fold-Hopf and Bautin points on curves in two parameters.

They are zeros of the test functions of Kuznetsov, Elements of Applied Bifurcation Theory, section
10.3. Those tests vanish or diverge at each other's points too, so each zero is named only if the
eigenvalues there are what the name requires. One that fits no name is dropped.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np
import scipy

from nullcline.solver.continuation.points import (
    Kind,
    fold_test,
    hopf_test,
    opposite_pair,
    squared_frequency,
)
from nullcline.solver.continuation.predictor_corrector import Continuation, LostCurve, Path
from nullcline.solver.continuation.zeros import ZERO_DEPTH
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.lyapunov_coefficient import lyapunov_coefficient
from nullcline.solver.phase_space.stability import Spectra

# A cusp is located to this fraction of a step. Its test has a difference's error.
CUSP_TOLERANCE = 1e-9
# Below this fraction of its knee a species is about to vanish, and takes the frequency with it.
VANISHING = 1e-8
# At a located point, a real part below this fraction of the frequency is 0.
ON_AXIS = 1e-5
# Of one Lyapunov coefficient, in units of a budget.
LYAPUNOV_COST = 500

Located = tuple[float, Kind]


def on_folds(continuation: Continuation, path: Path) -> Iterator[Located]:
    """The special points of a curve of folds, each with its fractional index."""
    along = continuation.spectra(path.points)
    yield from ((position, "cusp") for position in _cusps(continuation, path))
    if continuation.free.size > 1:
        yield from ((p, "bogdanov-takens") for p in continuation.zeros(path, along, _second_zero))
    if continuation.free.size > 2:
        for position in continuation.zeros(path, along, hopf_test):
            if _is_fold_hopf(continuation, path, position):
                yield position, "fold-hopf"


def on_hopf_curve(continuation: Continuation, path: Path) -> Iterator[Located]:
    """Likewise of a curve of Hopf points, which runs on as one of neutral saddles."""
    along = continuation.spectra(path.points)
    yield from (
        (p, "bogdanov-takens") for p in continuation.zeros(path, along, squared_frequencies)
    )
    if continuation.free.size > 2:
        for position in continuation.zeros(path, along, fold_test):
            if _is_fold_hopf(continuation, path, position):
                yield position, "fold-hopf"

    def coefficients(at: Spectra) -> Floats:
        """A curve is scanned only where they are above their error; a zero is sought anywhere."""
        found, errors = _lyapunov(continuation, at)
        return np.where(np.abs(found) > errors, found, np.nan) if at is along else found

    for position in continuation.zeros(path, along, coefficients):
        if not _is_fold_hopf(continuation, path, position):
            yield position, "bautin"


def squared_frequencies(at: Spectra) -> Floats:
    return np.array([squared_frequency(eigenvalues) for eigenvalues in at.within])


def _is_fold_hopf(continuation: Continuation, path: Path, position: float) -> bool:
    """Whether there is an imaginary pair, and beside it an eigenvalue of 0."""
    (eigenvalues,) = continuation.spectra(continuation.at(path, position)).within
    pair = list(opposite_pair(eigenvalues))
    small = ON_AXIS * np.sqrt(max(squared_frequency(eigenvalues), 0.0))
    zero = np.abs(np.delete(eigenvalues, pair)) < small
    return bool(zero.any() and (np.abs(eigenvalues[pair].real) < small).all())


def _second_zero(at: Spectra) -> Floats:
    """On a curve of folds, the product of the other eigenvalues."""
    size = at.within.shape[1]
    products = [
        at.within[:, list(rest)].prod(axis=1) for rest in combinations(range(size), size - 1)
    ]
    return np.asarray(np.sum(products, axis=0).real)


def _lyapunov(continuation: Continuation, at: Spectra) -> Floats:
    """A row of coefficients and a row of their errors, with NaN where there is no Hopf point."""
    assert at.values is not None
    dynamics, free = continuation.dynamics, continuation.free
    vanishing = np.abs(at.states[:, free]) < VANISHING * continuation.knee
    usable = (squared_frequencies(at) > 0) & ~vanishing[:, dynamics.factored[free]].any(axis=1)
    found = np.full((2, len(usable)), np.nan)
    for k in np.flatnonzero(usable):
        if continuation.budget.spent:
            break
        continuation.budget.spend(LYAPUNOV_COST)
        found[:, k] = lyapunov_coefficient(
            dynamics, at.present, at.states[k], continuation.names, at.values[k]
        )
    return found


def _cusps(continuation: Continuation, path: Path) -> Iterator[float]:
    """Where a curve of folds stops and turns back in the plane of the parameters."""
    headings = path.tangents[:, -2:]
    for k in np.flatnonzero(np.einsum("ij,ij->i", headings[:-1], headings[1:]) < 0):

        def heading(position: float, k: int = int(k)) -> Floats:
            return continuation.correct(continuation.at(path, position), path.tangents[k])[1][-2:]

        with suppress(LostCurve, ValueError):
            position = scipy.optimize.brentq(
                lambda s, k=k: heading(s) @ headings[k], k, k + 1, xtol=CUSP_TOLERANCE
            )
            if np.abs(heading(position)).max() < ZERO_DEPTH * np.abs(headings[k : k + 2]).max():
                yield position
