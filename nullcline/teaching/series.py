"""An expression of a model along a run, a branch or a range. NaN where there is none to follow."""

import math

import numpy as np

from nullcline.models.model import Scenario, System
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.disturbed import sampled_run
from nullcline.solver.kernels.base import Floats
from nullcline.solver.structure.restriction import Restriction

SAMPLES = 20_001

# Times or values, and the expression at each.
Series = tuple[Floats, Floats]


def at(
    system: System, text: str, states: Floats, varied: dict[str, Floats] | None = None
) -> Floats:
    return Dynamics(system).evaluate((text,), states, varied)[:, 0]


def along_run(scenario: Scenario, text: str) -> Series:
    system, times = scenario.frozen_at(), np.linspace(0, scenario.span, SAMPLES)
    run = sampled_run(scenario, times)
    return times, times * math.nan if run.problem else at(
        system, text, run.states, {"t": times, **run.varied}
    )


def along_branch(restriction: Restriction, text: str) -> Series:
    """On the longest stable stretch of equilibria at which every species is present."""
    system, (axis,) = restriction.whole, restriction.axes
    stretches = [
        (branch.values[rows], branch.states[rows])
        for branch in restriction.equilibrium_diagram().branches
        if branch.present.all() and (rows := np.flatnonzero(branch.stability < 0)).size > 2
    ]
    if not stretches:
        return np.full(3, math.nan), np.full(3, math.nan)
    values, states = max(stretches, key=lambda stretch: np.ptp(stretch[0]))
    values, order = np.unique(values, return_index=True)
    return values, at(system, text, states[order], {axis.name: values})


def sweep(
    system: System, state: tuple[float, ...], text: str, name: str, span: tuple[float, float]
) -> Series:
    """Over a variable or a parameter, with everything else held."""
    model, values, states = system.model, np.linspace(*span, SAMPLES), np.tile(state, (SAMPLES, 1))
    if name not in model.variables:
        model.parameter(name)
        return values, at(system, text, states, {name: values})
    states[:, list(model.variables).index(name)] = values
    return values, at(system, text, states)


def where_greatest(xs: Floats, ys: Floats) -> float:
    """At the top of the parabola through the three highest neighbours."""
    if np.isnan(ys).any():
        return math.nan
    k = int(ys.argmax())
    if k in (0, len(xs) - 1):
        return float(xs[k])
    a, b, _ = np.polyfit(xs[k - 1 : k + 2] - xs[k], ys[k - 1 : k + 2] - ys[k], 2)
    return float(xs[k] - b / (2 * a)) if a < 0 else float(xs[k])
