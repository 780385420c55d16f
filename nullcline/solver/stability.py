"""Eigenvalues of equilibria, and what they say."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nullcline.solver.compiled import Dynamics
from nullcline.solver.kernels.base import Flags, Floats

Complexes = NDArray[np.complex128]

# A real part counts as 0 below this share of its eigenvalue, or of the largest one.
CENTRE_TOLERANCE = 1e-9
ZERO_TOLERANCE = 1e-13


class Stability(IntEnum):
    STABLE = -1
    NEUTRAL = 0  # the linearisation cannot decide
    UNSTABLE = 1


@dataclass(frozen=True)
class Spectra:
    """Equilibria on one face, linearised. The first axis runs over the equilibria."""

    present: Flags
    states: Floats
    values: Floats | None  # of the parameters that vary
    rates: Floats
    slopes: Floats
    jacobians: Floats
    # Those within the face come first, then the rate at which each absent species invades.
    eigenvalues: Complexes
    # -1, 0 or 1 for each eigenvalue: whether a disturbance along it fades or grows.
    signs: Floats

    @property
    def within(self) -> Complexes:
        return self.eigenvalues[:, : self.present.sum()]

    @property
    def stability(self) -> NDArray[np.int64]:
        return np.asarray(self.signs.max(axis=1), dtype=np.int64)


def present_in(dynamics: Dynamics, state: Floats) -> Flags:
    return ~dynamics.factored | (state != 0)


def spectra(
    dynamics: Dynamics,
    present: Flags,
    states: Floats,
    names: tuple[str, ...] = (),
    values: Floats | None = None,
) -> Spectra:
    """Linearise on a face. The Jacobian is block triangular there, so invasion rates are exact."""
    rates, slopes = dynamics.linearise(states, names, values)
    jacobians = dynamics.jacobians(states, np.where(present, 0.0, rates), slopes)
    block = jacobians[:, present][:, :, present]
    defined = np.asarray(np.isfinite(block).all(axis=(1, 2)) & np.isfinite(rates).all(axis=1))
    block[~defined] = 0.0
    invasion = np.where(defined[:, None], rates[:, ~present], 0.0)
    eigenvalues = np.hstack([np.linalg.eigvals(block), invasion]).astype(complex)

    sizes = np.abs(eigenvalues)
    noise = np.maximum(CENTRE_TOLERANCE * sizes, ZERO_TOLERANCE * sizes.max(axis=1, keepdims=True))
    inside = int(present.sum())
    noise[:, inside:] = np.minimum(noise[:, inside:], ZERO_TOLERANCE)
    eigenvalues.real[np.abs(eigenvalues.real) <= noise] = 0.0
    signs = np.sign(eigenvalues.real)
    for column, species in enumerate(np.flatnonzero(~present), start=inside):
        rows = np.flatnonzero((signs[:, column] == 0) & (signs[:, :inside] != 0).all(axis=1))
        if rows.size:
            signs[rows, column] = _second_order_invasion(slopes[rows], present, int(species))
    return Spectra(present, states, values, rates, slopes, jacobians, eigenvalues, signs)


def _second_order_invasion(slopes: Floats, present: Flags, species: int) -> Floats:
    """With an invasion rate of 0, x' = a x^2 on the centre manifold, and x > 0: the sign of a."""
    try:
        block = slopes[:, present][:, :, present]
        response = np.linalg.solve(block, slopes[:, present, species][:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.zeros(len(slopes))
    a = slopes[:, species, species] - (slopes[:, species, present] * response).sum(axis=1)
    return np.sign(np.nan_to_num(a))


def kind_of(eigenvalues: Complexes, signs: Floats) -> str:
    """The textbook name of an equilibrium."""
    verdict = Stability(int(signs.max()))
    turning = np.abs(eigenvalues.imag) > CENTRE_TOLERANCE * np.abs(eigenvalues)
    flat = eigenvalues.real == 0
    if flat.any() and not (1 in signs[~flat] and -1 in signs[~flat]):
        if verdict is not Stability.NEUTRAL:
            return f"degenerate, {verdict.name.lower()}"
        return "centre" if turning[flat].all() else "degenerate"
    if signs.min() < 0 < signs.max():
        return "saddle-focus" if turning.any() else "saddle"
    shape = "point" if len(signs) == 1 else "focus" if turning.any() else "node"
    return f"{verdict.name.lower()} {shape}"
