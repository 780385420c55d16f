"""All equilibria with no negative population, those on the boundary too."""

import math
from dataclasses import dataclass

import numpy as np

from nullcline.models.model import System
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.newton import find_roots
from nullcline.solver.phase_space.stability import (
    Complexes,
    Stability,
    kind_of,
    present_in,
    spectra,
)

# Newton starts on a face, for each of its dimensions.
ATTEMPTS = 15
MAX_EQUILIBRIA = 400
# So many singular equilibria on one face are taken for a continuum, and so many are kept of it.
CONTINUUM_SAMPLES = 3
_SINGULAR = 1e-7


@dataclass(frozen=True)
class Equilibrium:
    state: Floats
    present: Flags
    eigenvalues: Complexes  # in the order of `Spectra`
    signs: Floats
    jacobian: Floats
    kind: str
    isolated: bool = True

    @property
    def stability(self) -> Stability:
        return Stability(int(max(self.signs.tolist())))

    @property
    def stable(self) -> bool:
        return self.stability is Stability.STABLE

    def attracts_among(self, alive: Flags) -> bool:
        """Whether it is stable when only the `alive` species can be introduced."""
        if (self.present & ~alive).any():
            return False
        relevant = np.concatenate([alive[self.present], alive[~self.present]])
        return bool((self.signs[relevant] < 0).all())


def equilibrium_states(
    dynamics: Dynamics, attempts: int = ATTEMPTS, hints: Floats | None = None
) -> Floats:
    roots = np.empty((MAX_EQUILIBRIA, dynamics.size))
    hints = np.empty((0, dynamics.size)) if hints is None else np.ascontiguousarray(hints)
    roots = roots[: find_roots(dynamics.ode, attempts, hints, roots)]
    return roots[dynamics.admits(roots)] if dynamics.system.model.constraints else roots


def by_face(dynamics: Dynamics, states: Floats) -> list[tuple[Flags, np.ndarray]]:
    """Each face that holds any of the states, smallest first, with the rows that lie on it."""
    present = present_in(dynamics, states)
    faces: dict[tuple[bool, ...], list[int]] = {}
    for row, face in enumerate(present.tolist()):
        faces.setdefault(tuple(face), []).append(row)
    ordered = sorted(faces, key=lambda face: (sum(face), face[::-1]))
    return [(present[faces[face][0]], np.array(faces[face])) for face in ordered]


@cached
def equilibria(system: System) -> tuple[Equilibrium, ...]:
    """Found by Newton's method from many starts on each face, and sorted by state.

    Of a continuum of equilibria only a few are returned, marked as not isolated.
    """
    dynamics = Dynamics(system)
    states = equilibrium_states(dynamics)
    found = []
    for present, rows in by_face(dynamics, states):
        face = spectra(dynamics, present, states[rows])
        singular = np.zeros(len(rows), bool)
        if len(rows) > CONTINUUM_SAMPLES:
            sizes = np.abs(face.within)
            singular = sizes.min(axis=1) <= _SINGULAR * sizes.max(axis=1)
            singular &= singular.sum() > CONTINUUM_SAMPLES
        for k, state in enumerate(face.states):
            eigenvalues, signs = face.eigenvalues[k], face.signs[k]
            if not all(map(math.isfinite, face.rates[k].tolist())):
                continue
            kind = kind_of(eigenvalues, signs)
            if singular[k]:
                if singular[:k].sum() >= CONTINUUM_SAMPLES:
                    continue
                kind = "one of a continuum"
                signs[np.abs(face.within[k]).argmin()] = 0.0
            jacobian = face.jacobians[k]
            found.append(
                Equilibrium(state, present, eigenvalues, signs, jacobian, kind, not singular[k])
            )
    return tuple(sorted(found, key=lambda e: [float(f"{x:.9g}") for x in e.state.tolist()]))
