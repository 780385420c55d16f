"""Which variables stay non-negative, though the model does not say so.

The region where some variables are non-negative is invariant if none of their rates is negative
where that variable is 0 (Nagumo's condition). Interval arithmetic proves that; variables for which
it fails are dropped until the rest hold together. What it cannot prove is left real, which is safe.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy

from nullcline.models.expressions.symbolic import TIME
from nullcline.models.model import Model
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.structure.intervals import Interval, bounds


def non_negative(
    dynamics: Dynamics, start: Sequence[float], axes: Sequence[Axis]
) -> tuple[str, ...]:
    """Those of no declared domain, at every value on the `axes`. An angle has no sign."""
    system, model = dynamics.system, dynamics.system.model
    candidates = tuple(
        name
        for (name, variable), x, period in zip(
            model.variables.items(), start, dynamics.periods, strict=True
        )
        if not variable.is_declared and x >= 0 and not period
    )
    if not candidates:
        return ()
    ranges = {axis.name: (axis.low, axis.high) for axis in axes}
    values = tuple(
        ranges.get(n, (x, x)) for n, x in zip(model.parameters, system.parameters, strict=True)
    )
    return _invariant(model, values, candidates, tuple(dynamics.factored.tolist()))


@lru_cache(256)
def _invariant(
    model: Model,
    values: tuple[Interval, ...],
    candidates: tuple[str, ...],
    factored: tuple[bool, ...],
) -> tuple[str, ...]:
    declared = [name for name, variable in model.variables.items() if variable.is_population]
    known = {sympy.Symbol(name): each for name, each in zip(model.parameters, values, strict=True)}
    known |= dict.fromkeys((TIME, *map(sympy.Symbol, (*declared, *candidates))), (0.0, math.inf))
    holding = tuple(
        name
        for name, rate, keeps_sign in zip(model.variables, model.rates, factored, strict=True)
        if name in candidates
        and (keeps_sign or bounds(rate, known | {sympy.Symbol(name): (0.0, 0.0)})[0] >= 0)
    )
    return holding if holding == candidates else _invariant(model, values, holding, factored)
