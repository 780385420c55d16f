"""All equilibria with no negative population, those on the boundary too, and their stability.

They are the roots of `kernels.newton`, each checked against the size of its equations' terms.
Eigenvalues decide stability (Hartman, Ordinary Differential Equations, 1964, ch. IX), and where
they cannot, `centre_manifold` tries. What it cannot decide is "degenerate" or a "centre", and
never stable. The search can miss an equilibrium; it reports none that it has not checked.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nullcline.models.model import System
from nullcline.models.schema import MAX_VARIABLES
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.newton import find_roots, singular_roots
from nullcline.solver.phase_space.centre_manifold import decided_signs, is_isolated
from nullcline.solver.phase_space.large_models import is_large, relaxed, trial_states
from nullcline.solver.phase_space.stability import (
    Complexes,
    Spectra,
    Stability,
    kind_of,
    present_in,
    spectra,
)

# Newton starts on a face, for each of its dimensions.
ATTEMPTS = 15
MAX_EQUILIBRIA = 400
# For each of those, a large model lets so many communities assemble.
ASSEMBLIES = 2
# So many times more starts are tried before it is said that there is no equilibrium.
PERSISTENCE = 4
# Few starts fall near a root that is this factor away from the scale.
MISLEADING = 30.0
# So many equilibria of a continuum are kept on each face.
CONTINUUM_SAMPLES = 3
# At a singular root, eigenvalues within this factor of the least are 0 too: rounding splits a
# double zero into a pair of one size.
SPLIT_ZERO = 10.0
_BITS = 1 << np.arange(MAX_VARIABLES)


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
        modes = self.modes_among(alive)
        return modes is not None and bool((self.signs[modes] < 0).all())

    def modes_among(self, alive: Flags) -> Flags | None:
        """The eigenvalues that count when only those can be; None if it needs another species."""
        if (self.present & ~alive).any():
            return None
        return np.concatenate([alive[self.present], alive[~self.present]])


def equilibrium_states(
    dynamics: Dynamics, attempts: int = ATTEMPTS, hints: Floats | None = None
) -> Floats:
    """If the search finds nothing, or that a scale misleads, it is made once more, better."""
    roots, unaided = np.empty((MAX_EQUILIBRIA, dynamics.size)), hints is None
    hints = np.empty((0, dynamics.size)) if hints is None else np.ascontiguousarray(hints)
    if is_large(dynamics):
        starts = np.vstack([hints, trial_states(dynamics, ASSEMBLIES * attempts)])
        hints = np.vstack([hints, relaxed(dynamics, starts[None])[0]])
    ode = dynamics.ode
    found = roots[: find_roots(ode, attempts, hints, roots)]
    if unaided and not len(found):
        found = roots[: find_roots(ode, PERSISTENCE * attempts, hints, roots)]
    if (scale := _fitted_scale(dynamics, found)) is not None:
        found = roots[: find_roots(ode._replace(scale=scale), attempts, found.copy(), roots)]
    return found[dynamics.admits(found)] if dynamics.system.model.constraints else found


def roots_near(dynamics: Dynamics, hints: Floats) -> Floats:
    """A short search, which in a large model is of their faces alone."""
    roots = np.empty((MAX_EQUILIBRIA, dynamics.size))
    found = roots[: find_roots(dynamics.ode, 1, hints, roots)]
    return found[dynamics.admits(found)]


def _fitted_scale(dynamics: Dynamics, roots: Floats) -> Floats | None:
    """The roots' own sizes, if the search was centred far from them."""
    given, fitted = dynamics.scale.tolist(), []
    for scale, column in zip(given, roots.T.tolist(), strict=True):
        sizes = sorted(abs(x) for x in column if x) or [scale]
        size = sizes[len(sizes) // 2]
        fitted.append(scale if 1 / MISLEADING < size / scale < MISLEADING else 2 * size)
    return None if fitted == given else np.array(fitted)


def by_face(dynamics: Dynamics, states: Floats) -> list[tuple[Flags, np.ndarray]]:
    """Each face that holds any of the states, smallest first, with the rows that lie on it."""
    present = present_in(dynamics, states)
    groups = defaultdict(list)
    for row, code in enumerate(present.dot(_BITS[: dynamics.size]).tolist()):
        groups[code].append(row)
    ordered = sorted(groups, key=lambda code: (code.bit_count(), code))
    return [(present[groups[code][0]], np.array(groups[code])) for code in ordered]


@cached
def equilibria(system: System) -> tuple[Equilibrium, ...]:
    """Found by Newton's method from many starts on each face, and sorted by state.

    Of a continuum of equilibria only a few are returned, marked as not isolated.
    """
    dynamics = Dynamics(system)
    return equilibria_at(dynamics, equilibrium_states(dynamics))


def equilibria_at(dynamics: Dynamics, states: Floats) -> tuple[Equilibrium, ...]:
    """Roots of the rates, classified and sorted."""
    found = [
        equilibrium
        for present, rows in by_face(dynamics, states)
        for equilibrium in _classified(dynamics, spectra(dynamics, present, states[rows]))
    ]
    return tuple(sorted(found, key=lambda e: [float(f"{x:.9g}") for x in e.state.tolist()]))


def _classified(dynamics: Dynamics, face: Spectra) -> Iterator[Equilibrium]:
    present, samples = face.present, 0
    singular = singular_roots(dynamics.ode, present.nonzero()[0], face.states).tolist()
    for k, state in enumerate(face.states):
        if not all(map(math.isfinite, face.rates[k].tolist())):
            continue
        eigenvalues, signs, isolated = face.eigenvalues[k], face.signs[k], True
        if singular[k]:
            sizes = np.abs(face.within[k])
            zero = np.flatnonzero(sizes <= SPLIT_ZERO * sizes.min())
            eigenvalues[zero], signs[zero] = 0.0, 0.0
        if 0 in signs.tolist():
            if (eigenvalues[signs == 0] == 0).any():
                isolated = is_isolated(dynamics, present, state)
            if isolated:
                signs = decided_signs(dynamics, face.row(k))[0]
        samples += not isolated
        if isolated or samples <= CONTINUUM_SAMPLES:
            kind = kind_of(eigenvalues, signs) if isolated else "one of a continuum"
            yield Equilibrium(state, present, eigenvalues, signs, face.jacobians[k], kind, isolated)
