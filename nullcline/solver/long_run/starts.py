"""Starts from which to look for attractors. Every species is present in each.

They are spread by a Kronecker sequence, which fills a box evenly at any length (Niederreiter,
Random Number Generation and Quasi-Monte Carlo Methods). They are the same every time.
"""

from collections.abc import Mapping

import numpy as np
import sympy

from nullcline.models.schema import MAX_VARIABLES
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Flags, Floats, Indices

# Beside an equilibrium: a fraction of each value, and of its scale for a species that is absent.
NUDGE = 8e-3
INVADER = 1e-4
# An invader this rare lets the others settle first.
TRACE = 1e-20
# A variable that can be 0 is nudged as if it were at least this fraction of its scale.
LEAST_SIZE = 0.1
# Starts keep this far from the box's faces. The box is this many times the equilibria.
MARGIN, BOX = 0.01, 1.5
# A start that breaks a constraint is moved towards 0 by this factor, up to so many times.
SHRINKING, MAX_SHRINKS = 0.7, 30
# Multiples of these, modulo 1, fill the unit cube evenly. There is one for each variable.
_STRIDES = np.sqrt([2, 3, 7, 11, 13, 19, 23, 29, *sympy.primerange(30, 30 + 8 * MAX_VARIABLES)])


def spread_starts(dynamics: Dynamics, reaches: Floats, count: int) -> Floats:
    """For each row of `reaches`, the largest values among a system's equilibria: starts spread
    alternately over the box that holds the equilibria and over the sliders' ranges."""
    cube = np.outer(np.arange(1, count + 1), _STRIDES[: dynamics.size]) % 1
    # From far out, for a cycle that surrounds everything else; but off the diagonal.
    cube[1:2] = 1 - MARGIN * cube[1:2]
    fractions = MARGIN + (1 - 2 * MARGIN) * cube
    fractions = np.where(dynamics.population, fractions, 2 * fractions - 1)
    boxed = (np.arange(count) % 2 == 0)[:, None] & (reaches[:, None] > 0)
    return np.asarray(fractions * np.where(boxed, BOX * reaches[:, None], dynamics.scale))


def starts_beside(
    dynamics: Dynamics, states: Floats, invader: float = INVADER
) -> tuple[Floats, Indices]:
    """Starts on opposite sides of interior equilibria, and just inside from those on the boundary,
    with the row that each belongs to."""
    absent = dynamics.population & (states == 0)
    sizes = np.abs(states) + np.where(dynamics.population, 0.0, LEAST_SIZE * dynamics.scale)
    # A direction that no symmetry of a model is likely to have.
    nudges = NUDGE * np.cos(2.0 * np.arange(dynamics.size)) * sizes
    interior = np.flatnonzero(~absent.any(axis=1))
    one_side = np.where(absent, invader * dynamics.scale, states + nudges)
    starts = np.vstack([one_side, (states - nudges)[interior]])
    return starts, np.concatenate([np.arange(len(states)), interior])


def admitted(
    dynamics: Dynamics, starts: Floats, varied: Mapping[str, Floats] | None = None
) -> tuple[Floats, Flags]:
    """The starts, moved to where the model's constraints hold; and which could be."""
    usable = dynamics.admits(starts, varied)
    for _ in range(MAX_SHRINKS):
        if usable.all():
            break
        starts = np.where(usable[:, None], starts, SHRINKING * starts)
        usable = dynamics.admits(starts, varied)
    return starts, usable
