"""The variables' typical sizes, from the dynamics where a slider's range would mislead.

A variable is as large as its values at the equilibria; or, if it is 0 at all of them, as large as
it gets in the model's own run. The slider's size is kept while it is of the right order, and a new
one is a power of ten, so that a small change of a parameter seldom changes it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import trajectory
from nullcline.solver.phase_space.equilibria import equilibria

# The slider's size is right if some value lies between these multiples of it.
SMALLEST, LARGEST = 1 / 300, 10.0
# No equilibrium may lie further out than this many scales, where orbits count as escaping.
FURTHEST = 1e8
FRACTIONS = (0.13, 0.51, 0.93)


def with_fitted_scale(system: System, axes: Sequence[Axis] = ()) -> System:
    places = [{axis.name: float(axis.value(f)) for axis in axes} for f in FRACTIONS]
    systems = [system.with_values(place) for place in places] if axes else [system]
    states = [e.state.tolist() for each in systems for e in equilibria(each) if e.isolated]
    variables = list(system.model.variables.values())
    scales, dynamics = [], None
    for i, variable in enumerate(variables):
        sizes = [abs(state[i]) for state in states if state[i]]
        if not any(SMALLEST <= size / variable.scale <= LARGEST for size in sizes):
            dynamics = dynamics or Dynamics(system)
            if dynamics.periods[i]:
                sizes = [float(dynamics.periods[i])]
            elif not (dynamics.factored[i] and variable.is_population):
                sizes += _reach(systems[len(systems) // 2], i)
        scales.append(_fitted(variable.scale, abs(variable.value), sizes))
    if scales == [variable.scale for variable in variables]:
        return system
    return replace(system, scale=tuple(scales))


def _reach(system: System, index: int) -> list[float]:
    run = trajectory(replace(system.model.defaults(), parameters=system.parameters))
    reach = float(np.abs(run.states[:, index]).max())
    return [reach] if reach and not run.problem else []


def _fitted(scale: float, start: float, sizes: list[float]) -> float:
    if not sizes:
        return scale
    fitted = scale
    if min(sizes) > LARGEST * scale:
        fitted = min(sizes)
    elif max(start, *sizes) < SMALLEST * scale:
        fitted = max(start, *sizes)
    fitted = max(fitted, max(sizes) / FURTHEST)
    return scale if fitted == scale else float(10.0 ** np.ceil(np.log10(fitted)))
