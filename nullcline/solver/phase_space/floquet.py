"""Floquet multipliers of an orbit that collocation has solved.

In the plane they come from Liouville's formula. Otherwise the collocation equations carry a small
disturbance across each interval, and the monodromy matrix is the product of those transfers
(Fairgrieve and Jepson, "O.K. Floquet multipliers", SIAM J. Numer. Anal. 28, 1991, discuss its
accuracy). The direction of motion is projected off at every mesh point, which removes the trivial
multiplier. Gauss collocation neither damps nor amplifies a mode that is much faster than an
interval. Where that could show in the larger multipliers, such modes are given their exponential
factor, which is good to a few digits only.

Multipliers too far below the largest to survive rounding share what Liouville's formula leaves for
them. That is exact for one, and for several it gives only their geometric mean.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import Floats
from nullcline.solver.kernels.monodromy import interval_responses, product
from nullcline.solver.kernels.polynomials import (
    DEGREE,
    NODE_SLOPES,
    TO_POWERS,
    WEIGHTS,
)
from nullcline.solver.phase_space.orbit_mesh import Orbit
from nullcline.solver.phase_space.stability import Complexes, Stability

# A multiplier whose logarithm is nearer 0 than this is on the unit circle.
NEUTRAL = 1e-7
# Collocation follows a mode over this many e-folds in one interval. The correction is phased in
# between this and twice this, so that multipliers vary continuously along a branch.
_STIFF = 6.0
# Stiff intervals come in runs, so the need for that is judged from one in so many.
_SAMPLED = 4
# A fast mode does no harm once its multiplier is so many e-folds below the largest, and 1.
_DAMPED = 8.0
# Collocation's factor for e^z is P(z) / P(-z), with these coefficients of P: the Padé approximant.
_PADE = np.array([1 / 1680, 1 / 84, 3 / 28, 1 / 2, 1.0])
# A multiplier this many e-folds below the largest is lost in the product's rounding.
_RESOLVED = 25.0
# So is the smallest, if the product of all is this many e-folds off Liouville's formula.
_MISMATCH = 0.5
# Beyond e^700 a double overflows.
_LARGEST_LOG = 700.0
# The equations give the direction of motion far better than the polynomials do, unless stiffness
# magnifies the nodes' error. They are believed where the two agree to this angle.
_AGREEING = 2e-3
_TINY = 1e-300


class Linearised(NamedTuple):
    """Along an orbit, in the units of its nodes."""

    jacobians: Floats  # at the Gauss points
    velocities: Floats  # at the start of each interval


@dataclass(frozen=True)
class Floquet:
    """Logarithms of the multipliers, without the trivial one: they can be as small as e^-10000."""

    within: Complexes
    invasion: Floats  # of each absent species

    @property
    def growth(self) -> float:
        return float(np.concatenate([self.within.real, self.invasion]).max())

    @property
    def stability(self) -> Stability:
        return Stability(0 if abs(self.growth) < NEUTRAL else int(np.sign(self.growth)))

    @property
    def multipliers(self) -> Complexes:
        logs = np.concatenate([self.within, self.invasion])
        return np.asarray(np.exp(np.minimum(logs.real, _LARGEST_LOG) + 1j * logs.imag))


def log_multipliers(orbit: Orbit, linear: Linearised) -> Complexes:
    """Largest first."""
    weights = (orbit.durations[:, None] * WEIGHTS).ravel()
    total = weights @ np.einsum("ijj->i", linear.jacobians)
    if orbit.nodes.shape[1] == 2:
        return np.array([total], complex)
    logs = _spectrum(orbit, linear, _responses(orbit, linear))[1]
    lost = logs.real < logs[0].real - _RESOLVED
    lost[-1] |= abs(logs.real.sum() - total) > _MISMATCH and logs[-1].real < logs[-2].real
    if lost.any():
        share = (total - logs[~lost].real.sum()) / lost.sum()
        logs[lost] = min(share, logs[~lost][-1].real)
        if np.cos(logs.imag.sum()) < 0:  # the product of all is positive
            logs[-1] += 1j * np.pi
    return np.asarray(logs)


def floquet_mode(orbit: Orbit, linear: Linearised, multiplier: float) -> tuple[Floats, Floats]:
    """The disturbance that one turn multiplies by about this real number, as changes of the
    nodes and stretches of the intervals."""
    k, responses = orbit.nodes.shape[1], _responses(orbit, linear)
    transfers = _spectrum(orbit, linear, responses)[0]
    monodromy, log_size = product(transfers)
    values, vectors = np.linalg.eig(np.nan_to_num(monodromy))
    nearest = np.abs(values * np.exp(min(log_size, _LARGEST_LOG)) - multiplier).argmin()
    starts = [vectors[:, nearest].real]
    for transfer in transfers[:-1]:
        starts.append(transfer @ starts[-1])
    first = np.array(starts)
    later = (responses @ first[:, :, None]).reshape(-1, DEGREE, k)
    # What an interval adds along the motion is a delay, and becomes a stretch of that interval.
    motion = (np.arange(DEGREE + 1) @ TO_POWERS) @ orbit.pieces
    leads = (later[:, -1] * motion).sum(axis=1) / ((motion**2).sum(axis=1) + _TINY)
    shares = leads[:, None, None] * (np.arange(DEGREE) / DEGREE)[:, None]
    change = np.concatenate([first[:, None], later[:, :-1]], axis=1)
    return (change - shares * (NODE_SLOPES @ orbit.pieces)).reshape(-1, k), -leads


def _responses(orbit: Orbit, linear: Linearised) -> Floats:
    return interval_responses(np.ascontiguousarray(linear.jacobians), orbit.durations)


def _spectrum(orbit: Orbit, linear: Linearised, responses: Floats) -> tuple[Floats, Complexes]:
    """The transfers at right angles to the motion, and the logarithms of the multipliers."""
    k = orbit.nodes.shape[1]
    drawn, exact = _directions(TO_POWERS[1] @ orbit.pieces), _directions(linear.velocities)
    agreeing = np.abs(drawn - exact).max(axis=1, keepdims=True) < _AGREEING
    motion = np.roll(np.where(agreeing, exact, drawn), -1, axis=0)
    across = np.eye(k) - motion[:, :, None] * motion[:, None]
    transfers = across @ responses[:, -k:]
    logs = _log_eigenvalues(transfers)
    exponents = linear.jacobians[DEGREE - 1 :: DEGREE] * orbit.durations[:, None, None]
    # The squares of the eigenvalues sum to the trace of the square.
    stiff = np.flatnonzero(np.einsum("nij,nji->n", exponents, exponents) > _STIFF**2)
    if not stiff.size:
        return transfers, logs
    try:
        rates = np.linalg.eigvals(exponents[stiff[::_SAMPLED]]).real
        # What collocation leaves of the fastest mode, if that is stiff along most of the orbit.
        fastest = rates.min(axis=1)
        lasting = _SAMPLED * (fastest < -_STIFF).sum() > len(transfers) / 2
        left = _SAMPLED * _log_factor(fastest).sum()
        harmless = not lasting or left < min(logs[0].real, 0.0) - _DAMPED
        if harmless and rates.max() < 2 * _STIFF:
            return transfers, logs
        normal = across[stiff] @ exponents[stiff] @ across[stiff]
        corrections, log_size = _missing_factors(normal, motion[stiff])
    except np.linalg.LinAlgError:
        return transfers, logs
    transfers[stiff] = corrections @ transfers[stiff]
    return transfers, _log_eigenvalues(transfers) + log_size


def _missing_factors(exponents: Floats, motion: Floats) -> tuple[Floats, float]:
    """Matrices that turn collocation's factors into exponentials, and the log of their size."""
    values, vectors = np.linalg.eig(exponents)
    z = values.real
    missing = z - _log_factor(z)
    missing *= np.clip(np.abs(z) / _STIFF - 1, 0, 1)
    missing[np.arange(len(z)), np.abs(motion[:, None] @ vectors)[:, 0].argmax(axis=1)] = -np.inf
    largest = missing.max(axis=1, keepdims=True)
    matrices = (vectors * np.exp(missing - largest)[:, None]) @ np.linalg.inv(vectors)
    return matrices.real, float(largest.sum())


def _log_factor(z: Floats) -> Floats:
    """Of collocation across an interval, where it should be z."""
    return np.asarray(np.log(np.polyval(_PADE, z) / np.polyval(_PADE, -z)))


def _log_eigenvalues(transfers: Floats) -> Complexes:
    """Of their product, largest first, without the zero of the direction of motion."""
    monodromy, log_size = product(transfers)
    values = np.linalg.eigvals(np.where(np.isfinite(monodromy), monodromy, 0.0)).astype(complex)
    return np.asarray(np.log(values[np.argsort(-np.abs(values))][:-1] + _TINY) + log_size)


def _directions(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.sqrt((vectors**2).sum(axis=1, keepdims=True)) + _TINY))
