"""Starts from which to look for attractors. Every species is present in each."""

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats, Indices

# Beside an equilibrium: a fraction of each value, and of its scale for a species that is absent.
NUDGE = 8e-3
INVADER = 1e-4
# Multiples of these, modulo 1, fill the unit cube evenly.
_STRIDES = np.sqrt([2.0, 3.0, 7.0, 11.0, 13.0, 19.0, 23.0, 29.0])


def spread_starts(dynamics: Dynamics, reaches: Floats, count: int) -> Floats:
    """For each row of `reaches`, the largest values among a system's equilibria: starts spread
    alternately over the box that holds the equilibria and over the sliders' ranges."""
    fractions = 0.01 + 0.98 * (np.outer(np.arange(1, count + 1), _STRIDES[: dynamics.size]) % 1)
    fractions[1:2] = 0.99  # from far out, for a cycle that surrounds everything else
    fractions = np.where(dynamics.population, fractions, 2 * fractions - 1)
    boxed = (np.arange(count) % 2 == 0)[:, None] & (reaches[:, None] > 0)
    return np.asarray(fractions * np.where(boxed, 1.5 * reaches[:, None], dynamics.scale))


def starts_beside(dynamics: Dynamics, states: Floats) -> tuple[Floats, Indices]:
    """Starts on opposite sides of interior equilibria, and just inside from those on the boundary,
    with the row that each belongs to."""
    absent = dynamics.population & (states == 0)
    sizes = np.abs(states) + np.where(dynamics.population, 0.0, 0.1 * dynamics.scale)
    nudges = NUDGE * np.cos(2.0 * np.arange(dynamics.size)) * sizes
    interior = np.flatnonzero(~absent.any(axis=1))
    one_side = np.where(absent, INVADER * dynamics.scale, states + nudges)
    starts = np.vstack([one_side, (states - nudges)[interior]])
    return starts, np.concatenate([np.arange(len(states)), interior])
