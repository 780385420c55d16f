"""Bifurcation points, and the test functions that vanish at those of equilibria.

The tests are those of Kuznetsov, Elements of Applied Bifurcation Theory, section 10.2. A zero is
only a candidate, and a Jacobian that is not finite gives a test that is not either.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Literal

import numpy as np

from nullcline.solver.kernels.base import Flags, Floats, Indices
from nullcline.solver.phase_space.stability import Complexes, Spectra

Kind = Literal[
    "fold",
    "transcritical",
    "pitchfork",
    "hopf",
    "homoclinic",
    "cycle-fold",
    "period-doubling",
    "torus",
    "cycle-transcritical",
    "cycle-pitchfork",
    "bogdanov-takens",
    "fold-hopf",
    "cusp",
    "bautin",
]


@dataclass(frozen=True)
class Point:
    kind: Kind
    values: tuple[float, ...]  # of the varied parameters
    state: Floats
    present: Flags
    # Whether an attractor appears, vanishes or changes here, rather than only unstable states.
    visible: bool = True
    # "supercritical", "heteroclinic" and the like.
    detail: str = ""
    period: float | None = None
    invader: int | None = None


def fold_test(at: Spectra) -> Floats:
    block = at.rate_jacobians[:, at.present][:, :, at.present]
    with np.errstate(all="ignore"):
        return np.asarray(np.linalg.det(block))


def hopf_test(at: Spectra) -> Floats:
    """The product of the sums of pairs of eigenvalues. It vanishes at neutral saddles too."""
    a, b = (at.within[:, each] for each in _pairs(at.within.shape[1]))
    return np.asarray(((a + b) / (np.abs(a) + np.abs(b) + np.finfo(float).tiny)).prod(axis=1).real)


@cache
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count, 1)


def opposite_pair(eigenvalues: Complexes) -> tuple[int, int]:
    """The two eigenvalues whose sum is nearest 0."""
    pairs = combinations(range(len(eigenvalues)), 2)
    return min(pairs, key=lambda pair: abs(eigenvalues[pair[0]] + eigenvalues[pair[1]]))


def squared_frequency(eigenvalues: Complexes) -> float:
    """Where `hopf_test` vanishes: positive at a Hopf point, negative at a neutral saddle."""
    a, b = opposite_pair(eigenvalues)
    return float((eigenvalues[a] * eigenvalues[b]).real)


def others_stable(at: Spectra, critical: int) -> Flags:
    """Whether all but the `critical` eigenvalues nearest the imaginary axis are stable."""
    order = np.argsort(np.abs(at.eigenvalues.real), axis=1)
    return np.asarray((np.take_along_axis(at.signs, order[:, critical:], 1) < 0).all(axis=1))
