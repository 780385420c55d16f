"""Which faces are searched for roots, and with how many starts.

Faces double with each species. A small model has all of them searched. A large one has those on
which its hints lie, which `relaxation` supplies; and in a thorough search also those with no
species, one, or all. Equilibria on any other face are left out, and callers must say so.

A face is a number whose bits pick the variables that are absent.
"""

import math

import numpy as np

from nullcline.solver.kernels.base import CompiledOde, Floats, Indices, allocating_helper, helper

# A model with more variables is large. It still has every face searched if it has so few species.
SMALL_MODEL, FEW_SPECIES = 8, 4
# With fewer attempts the caller relies on its hints.
THOROUGH = 4
# A Newton step costs the cube of the dimension, so all the faces of a large model share the starts
# of one face of this dimension.
SHARED_DIMENSION = 8


def searches_every_face(variables: int, species: int) -> bool:
    return variables <= SMALL_MODEL or species <= FEW_SPECIES


_searches_every_face = helper(searches_every_face)


@helper
def face_under(ode: CompiledOde, state: Floats) -> int:
    """-1 for a row of padding."""
    absent = 0
    for i in range(state.size):
        if math.isnan(state[i]):
            return -1
        if ode.factored[i] and state[i] == 0.0:
            absent |= 1 << i
    return absent


@helper
def _listed(faces: Indices, count: int, face: int) -> int:
    """Add a face if it is new, and return the new count."""
    for k in range(count):
        if faces[k] == face:
            return count
    faces[count] = face
    return count + (face >= 0)


@allocating_helper
def faces_to_search(ode: CompiledOde, attempts: int, hints: Floats) -> Indices:
    n, everyone, species = ode.scale.size, 0, 0
    for i in range(n):
        if ode.factored[i]:
            everyone, species = everyone | 1 << i, species + 1
    if _searches_every_face(n, species):
        faces = np.zeros(1 << species, np.int64)
        for k in range(1, faces.size):
            faces[k] = (faces[k - 1] - everyone) & everyone  # the next subset
        return faces
    # For a literal, Numba would compile `_listed` twice.
    faces, count = np.empty(len(hints) + species + 2, np.int64), int(np.int64(0))
    for hint in hints:
        count = _listed(faces, count, face_under(ode, hint))
    for i in range(n + 2 if attempts >= THOROUGH else 0):
        alone = everyone & ~(1 << i)
        count = _listed(faces, count, alone if i <= n else 0)
    return faces[:count]


@helper
def starts_on_face(variables: int, free: int, faces: int, attempts: int) -> int:
    """How many ordinary starts a face with so many `free` variables gets."""
    if variables <= SMALL_MODEL:
        return max(attempts * free, 1)
    return max(min(attempts * free, attempts * SHARED_DIMENSION // faces), 1)
