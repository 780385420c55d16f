"""Eigenvalues of equilibria, and what they say."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.faces import (
    CENTRE_TOLERANCE,
    Complexes,
    face_jacobians,
    sign_eigenvalues,
)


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
    rate_jacobians: Floats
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
    states, present = np.ascontiguousarray(states, float), np.ascontiguousarray(present)
    (count, size), inside = states.shape, int(np.count_nonzero(present))
    ode, linear = dynamics.ode, dynamics.linear_rows(states, names, values)
    jacobians, blocks = np.empty((count, size, size)), np.empty((count, inside, inside))
    eigenvalues, signs = np.empty((count, size), complex), np.empty((count, size))
    eigenvalues[:, inside:] = face_jacobians(ode, present, states, linear, jacobians, blocks)
    if inside:
        eigenvalues[:, :inside] = np.linalg.eigvals(blocks) if inside > 1 else blocks[:, 0]
    rates, rate_jacobians = linear[:, :size], linear[:, size:].reshape(count, size, size)
    if sign_eigenvalues(eigenvalues, inside, signs):
        for column, species in enumerate(np.flatnonzero(~present), start=inside):
            rows = np.flatnonzero((signs[:, column] == 0) & (signs[:, :inside] != 0).all(axis=1))
            if dynamics.population[species]:
                signs[rows, column] = _second_order_invasion(
                    rate_jacobians[rows], present, int(species)
                )
    return Spectra(present, states, values, rates, rate_jacobians, jacobians, eigenvalues, signs)


def _second_order_invasion(rate_jacobians: Floats, present: Flags, species: int) -> Floats:
    """With an invasion rate of 0, x' = a x^2 on the centre manifold, and x > 0: the sign of a."""
    try:
        block = rate_jacobians[:, present][:, :, present]
        response = np.linalg.solve(block, rate_jacobians[:, present, species][:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.zeros(len(rate_jacobians))
    a = rate_jacobians[:, species, species] - (rate_jacobians[:, species, present] * response).sum(
        axis=1
    )
    return np.sign(np.nan_to_num(a))


def kind_of(eigenvalues: Complexes, signs: Floats) -> str:
    """The textbook name of an equilibrium."""
    values, marks = eigenvalues.tolist(), signs.tolist()
    verdict = Stability(int(max(marks)))
    turning = [z for z in values if abs(z.imag) > CENTRE_TOLERANCE * abs(z)]
    flat = [z for z in values if z.real == 0]
    if flat and not {-1, 1} <= {mark for z, mark in zip(values, marks, strict=True) if z.real}:
        if verdict is not Stability.NEUTRAL:
            return f"degenerate, {verdict.name.lower()}"
        return "centre" if all(z in turning for z in flat) else "degenerate"
    if min(marks) < 0 < max(marks):
        return "saddle-focus" if turning else "saddle"
    shape = "point" if len(marks) == 1 else "focus" if turning else "node"
    return f"{verdict.name.lower()} {shape}"
