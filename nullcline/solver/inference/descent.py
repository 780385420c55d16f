"""One local search for least squares.

It is SciPy's trust-region reflective method (Branch, Coleman and Li, SIAM Journal on Scientific
Computing 21, 1999), with derivatives by differences. It ends in the nearest minimum, or where it
stands when the budget is spent.
"""

from collections.abc import Callable

import numpy as np
import scipy

from nullcline.solver.inference.objective import Objective
from nullcline.solver.kernels.base import Floats

# Differences far above the integrator's error, relative to a value plus this share of its size.
CENTRAL_STEP, ONE_SIDED_STEP, STEP_FLOOR = 1e-4, 1e-5, 0.1
# SciPy would move a start that is nearer than this to a bound, and shrink its trust region to that.
ON_BOUND = 1e-9

Residuals = Callable[[Floats], Floats]


class _Spent(Exception):
    """Carries the point that a search had reached."""


def descend(
    function: Residuals,
    x: Floats,
    objective: Objective,
    control: dict[str, float],
    central: bool = False,
    held: int | None = None,
) -> Floats:
    """A minimum over all values but the one that is `held`."""
    moving = np.flatnonzero(np.arange(len(x)) != held)
    last: dict[bytes, Floats] = {}

    # SciPy's first trust region is as large as the start, which is therefore made 0.
    def whole(change: Floats) -> Floats:
        point = x.copy()
        point[moving] += change
        return point

    def residuals(change: Floats) -> Floats:
        last.clear()
        return last.setdefault(change.tobytes(), function(whole(change)))

    def jacobian(change: Floats) -> Floats:
        if objective.budget.spent:
            raise _Spent(change)
        here = None if central else last.get(change.tobytes())
        return differences(function, whole(change), objective, here, moving)

    if not moving.size:
        return x
    bounds = [(end - x)[moving] for end in objective.bounds]
    bounds = [np.minimum(bounds[0], -ON_BOUND), np.maximum(bounds[1], ON_BOUND)]
    try:
        found = scipy.optimize.least_squares(
            residuals, np.zeros(moving.size), jacobian, bounds, **control
        ).x
    except _Spent as stop:
        found = stop.args[0]
    return np.asarray(np.clip(whole(found), *objective.bounds))


def differences(
    function: Residuals,
    x: Floats,
    objective: Objective,
    here: Floats | None = None,
    moving: np.ndarray | slice = slice(None),
) -> Floats:
    """The Jacobian: central, or one-sided if the function's value `here` is given."""
    step = CENTRAL_STEP if here is None else ONE_SIDED_STEP
    steps = np.diag(step * np.where(objective.logarithmic, 1.0, np.abs(x) + STEP_FLOOR))[moving]
    columns = [
        (function(x + h) - function(x - h)) / (2 * h.sum())
        if here is None
        else (here - function(x - h)) / h.sum()
        for h in steps
    ]
    return np.stack(columns, axis=-1)
