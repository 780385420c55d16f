"""Linear sums of the variables that the equations conserve, such as S + I + R.

Their weights span the left null space of the velocities at sample states, found by a singular value
decomposition, as for the moieties of a reaction network (Sauro and Ingalls, Biophys. Chem. 109,
2004). Being numerical, it also sees a total that holds only at the present values, as when births
equal deaths. Each total fixes one variable. A weight may be a power of a varied parameter, as a
yield is; a total that depends on one in any other way, and any nonlinear one, is not found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.kernels.base import Floats
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.structure.samples import ROUNDING

# Weights are rounded to this many digits, and are 0 below that much of their total's largest.
DIGITS, NEGLIGIBLE = 10, 1e-9
# A set of variables can be solved for if their weights have a determinant of at least this.
SOLVABLE = 1e-6
# Where totals are tried along each axis, and the times at which a model that has time is tried.
FRACTIONS, TIMES = (0.43, 0.17, 0.89), (0.0, 0.37, 41.3)
SAME_WEIGHT = 1e-7
# An eigenvalue below this fraction of the largest may be 0.
REGULAR = 1e-6
# So many choices of the variables that the totals fix are tried, for sums with no minus sign.
MAX_CHOICES = 2000


@dataclass(frozen=True)
class Total:
    """The variable numbered `fixes` has weight 1, and none in any other total."""

    fixes: int
    weights: tuple[float, ...]
    # For each axis, the power of its parameter that multiplies each weight.
    powers: tuple[tuple[int, ...], ...] = ()


def may_conserve(found: Sequence[Equilibrium]) -> bool:
    """A total gives every equilibrium a zero eigenvalue, so one without rules it out."""
    sizes = (np.abs(equilibrium.eigenvalues).tolist() for equilibrium in found)
    return not any(all(size > REGULAR * max(each) for size in each) for each in sizes)


def conserved_totals(
    dynamics: Dynamics, states: Floats, axes: Sequence[Axis] = (), keep: Sequence[int] = ()
) -> tuple[Total, ...]:
    """Those that hold all along the `axes`. The variables in `keep` are fixed last."""
    # A variable that keeps its sign is worth more as a logarithm than as a remainder.
    order = sorted(range(dynamics.size), key=lambda i: (i in keep, dynamics.factored[i], -i))
    if not axes and not dynamics.system.model.depends_on_time:
        return _totals([dynamics], states, order)
    middle = dynamics.system.with_values({a.name: float(a.value(FRACTIONS[0])) for a in axes})
    if not (here := _totals(_at_times(middle), states, order)):
        return ()
    moved = [[middle.with_values({a.name: float(a.value(f))}) for f in FRACTIONS[1:]] for a in axes]
    everywhere = [
        d for system in (middle, *(s for each in moved for s in each)) for d in _at_times(system)
    ]
    throughout = _totals(everywhere, states, order)
    if len(throughout) == len(here):
        return throughout
    fixed = [total.fixes for total in here]
    powers = [
        _powers(here, axis, [_totals(_at_times(s), states, fixed, len(fixed)) for s in systems])
        for axis, systems in zip(axes, moved, strict=True)
    ]
    if any(each is None for each in powers):
        return throughout
    exponents = np.array(powers, int)
    factors = np.prod(
        [a.value(FRACTIONS[0]) ** k for a, k in zip(axes, exponents, strict=True)], axis=0
    )
    return tuple(
        Total(
            total.fixes,
            _rounded(total.weights / factors[k]),
            tuple(map(tuple, exponents[:, k].tolist())),
        )
        for k, total in enumerate(here)
    )


def _at_times(system: System) -> list[Dynamics]:
    times = TIMES if system.model.depends_on_time else TIMES[:1]
    return [Dynamics(replace(system, time=time)) for time in times]


def _totals(
    systems: Sequence[Dynamics], states: Floats, order: Sequence[int], count: int | None = None
) -> tuple[Total, ...]:
    velocities = np.concatenate([dynamics.velocities(states) for dynamics in systems])
    velocities = velocities[np.isfinite(velocities).all(axis=1)]
    size = states.shape[1]
    if len(velocities) <= 2 * size:
        return ()
    sizes = np.abs(velocities)
    units = np.sort(sizes, axis=0)[len(sizes) // 2]
    units = np.where(units > 0, units, np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0))
    rows = velocities / units
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), np.finfo(float).tiny)
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    basis = directions[singular <= ROUNDING * singular[0]]
    # If nothing moves, no variable would be left.
    if len(basis) in (0, size) or len(basis) != (count or len(basis)):
        return ()
    options = []
    # The first choice that can be solved for, which among many the others may not reach.
    first: list[int] = []
    for i in order:
        independent = np.linalg.matrix_rank(basis[:, [*first, i]], SOLVABLE) > len(first)
        first += [i] * bool(independent)
    others = map(list, islice(combinations(order, len(basis)), MAX_CHOICES))
    for fixed in chain([first] * (len(first) == len(basis)), others):
        if abs(np.linalg.det(basis[:, fixed])) > SOLVABLE:
            weights = np.linalg.solve(basis[:, fixed], basis)
            weights[np.abs(weights) < NEGLIGIBLE * np.abs(weights).max(axis=1, keepdims=True)] = 0.0
            weights *= units[fixed, None] / units
            options.append(
                tuple(Total(i, _rounded(w)) for i, w in zip(fixed, weights, strict=True))
            )
            # Sums of amounts are what a reader expects, and they bound the other variables.
            if (weights >= 0).all():
                return options[-1]
    return options[0] if options else ()


def _powers(
    here: Sequence[Total], axis: Axis, elsewhere: Sequence[Sequence[Total]]
) -> Floats | None:
    """A row for each total; None unless every weight is a whole power of the axis's parameter."""
    if axis.low < 0 or any(len(totals) != len(here) for totals in elsewhere):
        return None
    own, others = (
        np.array([t.weights for t in here]),
        np.array([[t.weights for t in ts] for ts in elsewhere]),
    )
    ratios = axis.value(FRACTIONS[1:]) / axis.value(FRACTIONS[0])
    changes = np.divide(others[0], own, out=np.ones_like(own), where=own * others[0] > 0)
    powers = np.round(np.log(changes) / np.log(ratios[0]))
    expected = own * ratios[:, None, None] ** powers
    return powers if np.allclose(expected, others, SAME_WEIGHT, 0) else None


def _rounded(weights: Floats) -> tuple[float, ...]:
    return tuple(float(f"{weight:.{DIGITS}g}") + 0.0 for weight in weights)
