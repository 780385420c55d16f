"""Eigenvalues of equilibria, and what they say.

They come from LAPACK, on the exact Jacobian. Where an absent species neither grows nor fades at
first order, the quadratic term on the centre manifold decides (Castillo-Chavez and Song, Math.
Biosci. Eng. 1, 2004). Any other eigenvalue on the imaginary axis has the sign 0 here, and
`centre_manifold` may decide it. An eigenvalue that is lost in the rounding of one 1e13 times as
large is taken from the inverse of the Jacobian, if the equilibrium is a regular one.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import scipy
from numpy.typing import NDArray

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.faces import (
    CENTRE_TOLERANCE,
    Complexes,
    face_jacobians,
    sign_eigenvalues,
)
from nullcline.solver.kernels.newton import singular_roots

# The size of a variable that is 0, or can pass through 0, includes this fraction of its scale.
LEAST_SIZE = 0.1
# The error of a located angle, in turns.
HALF_TURN_SLACK = 1e-7
# A Jacobian can be inverted if, with its rows and columns scaled, its condition is below this.
INVERTIBLE = 1e6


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

    def row(self, k: int) -> "Spectra":
        rows = {name: None if a is None else a[k : k + 1] for name, a in vars(self).items()}
        return replace(self, **rows | {"present": self.present})  # type: ignore[arg-type]


def present_in(dynamics: Dynamics, state: Floats) -> Flags:
    return ~dynamics.factored | (state != 0)


def sizes_of(dynamics: Dynamics, state: Floats) -> Floats:
    """What a change of each variable is measured against, near a state."""
    least = np.where(dynamics.factored & (state != 0), 0.0, LEAST_SIZE * dynamics.scale)
    return np.where(dynamics.periods > 0, dynamics.periods / np.pi / 2, np.abs(state) + least)


def wrapped(dynamics: Dynamics, states: Floats) -> Floats:
    """With each angle in (-P/2, P/2]. Half a turn, less rounding, belongs to the upper end."""
    if not dynamics.periods.any():
        return states
    periods = np.where(dynamics.periods > 0, dynamics.periods, np.inf)
    return np.asarray(states - dynamics.periods * np.ceil(states / periods - 0.5 - HALF_TURN_SLACK))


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
        eigenvalues[:, :inside] = _eigenvalues(blocks) if inside > 1 else blocks[:, 0]
    rates, rate_jacobians = linear[:, :size], linear[:, size:].reshape(count, size, size)
    if sign_eigenvalues(eigenvalues, inside, signs):
        rows = np.flatnonzero((signs[:, inside:] == 0).any(1) & (signs[:, :inside] != 0).all(1))
        signs[rows, inside:] = _second_order_invasion(
            rate_jacobians[rows], present, dynamics.population, signs[rows, inside:]
        )
    at = Spectra(present, states, values, rates, rate_jacobians, jacobians, eigenvalues, signs)
    if inside > 1 and np.count_nonzero(eigenvalues) < eigenvalues.size:
        _recover_slow_modes(dynamics, at, blocks, names)
    return at


def _eigenvalues(blocks: Floats) -> NDArray[np.inexact]:
    """For one matrix, NumPy's checks take four times as long as LAPACK."""
    if len(blocks) == 1:
        real, imaginary, _, _, failed = scipy.linalg.lapack.dgeev(
            blocks[0], compute_vl=0, compute_vr=0
        )
        if not failed:
            return np.asarray(real + 1j * imaginary)
    return np.linalg.eigvals(blocks)


def _recover_slow_modes(
    dynamics: Dynamics, at: Spectra, blocks: Floats, names: tuple[str, ...]
) -> None:
    """In place. The largest eigenvalues of the inverse are accurate, and are theirs."""
    within, ode, free = at.within, dynamics.ode, np.flatnonzero(at.present)
    rows = np.flatnonzero((within == 0).any(axis=1))
    scaled = blocks[rows]
    for side in (2, 1):
        scaled /= np.abs(scaled).max(axis=side, keepdims=True) + np.finfo(float).tiny
    for row in rows[np.linalg.cond(scaled) < INVERTIBLE] if rows.size else ():
        if at.values is not None:
            ode.args[dynamics.slots(names)] = at.values[row]
        if not singular_roots(ode, free, at.states[row : row + 1])[0]:
            lost, inverse = np.flatnonzero(within[row] == 0), np.linalg.inv(blocks[row])
            slow = 1 / np.array(sorted(np.linalg.eigvals(inverse), key=abs)[-lost.size :])
            real = np.where(np.abs(slow.real) > CENTRE_TOLERANCE * np.abs(slow), slow.real, 0.0)
            within[row, lost], at.signs[row, lost] = real + 1j * slow.imag, np.sign(real)


def _second_order_invasion(
    rate_jacobians: Floats, present: Flags, population: Flags, signs: Floats
) -> Floats:
    """With invasion rates of 0, x_i' = x_i sum_j a_ij x_j on the centre manifold."""
    idle, absent = signs == 0, ~present
    residents, invaders = rate_jacobians[:, present], rate_jacobians[:, absent]
    try:
        response = np.linalg.solve(residents[:, :, present], residents[:, :, absent])
    except np.linalg.LinAlgError:
        return signs
    direct, on_residents = invaders[:, :, absent], invaders[:, :, present]
    with np.errstate(all="ignore"):
        a, terms = direct - on_residents @ response, np.abs(on_residents) @ np.abs(response)
    a = np.where(np.abs(a) > CENTRE_TOLERANCE * (np.abs(direct) + terms), a, 0.0)
    own = np.sign(np.diagonal(a, axis1=1, axis2=2))
    # A real variable with x' = a x^2 leaves on one side.
    own = np.where(population[absent], own, np.abs(own))
    if (several := idle.sum(axis=1) > 1).any():
        # Each may fade alone and all grow together, if they help each other enough.
        unit, both = np.eye(idle.shape[1], dtype=bool), idle[:, :, None] & idle[:, None]
        helped = np.where(both, np.where(unit, a, np.maximum(a, 0.0)), -1.0 * unit)
        growth = np.linalg.eigvals(helped).real.max(axis=1)
        unsure = several & (growth > -CENTRE_TOLERANCE * np.abs(a * both).max(axis=(1, 2)))
        own[unsure] = np.maximum(own[unsure], 0.0)
    return np.where(idle, own, signs)


def kind_of(eigenvalues: Complexes, signs: Floats) -> str:
    """The textbook name of an equilibrium."""
    values, marks = eigenvalues.tolist(), signs.tolist()
    verdict = Stability(int(max(marks)))
    turning = [z for z in values if abs(z.imag) > CENTRE_TOLERANCE * abs(z)]
    flat = [z for z in values if z.real == 0]
    if flat and not {-1, 1} <= {mark for z, mark in zip(values, marks, strict=True) if z.real}:
        circling = all(z in turning for z in flat)
        if verdict is Stability.NEUTRAL:
            return "centre" if circling else "degenerate"
        if not (circling and all(marks)):
            return f"degenerate, {verdict.name.lower()}"
        if min(marks) == max(marks):
            return f"weakly {verdict.name.lower()} focus"
    if min(marks) < 0 < max(marks):
        return "saddle-focus" if turning else "saddle"
    shape = "point" if len(marks) == 1 else "focus" if turning else "node"
    return f"{verdict.name.lower()} {shape}"
