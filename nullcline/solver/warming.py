"""Compiling every kernel, or loading it from disk, before anyone waits for it."""

import threading

from nullcline.models.model import Model
from nullcline.models.schema import ModelFile
from nullcline.solver.attractors import census
from nullcline.solver.axis import Axis
from nullcline.solver.branches import equilibrium_diagram
from nullcline.solver.cache import bypassed
from nullcline.solver.cycles import cycle_diagram
from nullcline.solver.equilibria import equilibria
from nullcline.solver.plane import Plane, nullclines
from nullcline.solver.regimes import regime_map
from nullcline.solver.trajectory import trajectory

_POPULATION = {"value": 1, "domain": "non-negative"}
# Rosenzweig and MacArthur's model, with a cycle, so that every kernel has work.
_EXERCISE = {
    "format": 1,
    "equations": {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"},
    "variables": {"x": _POPULATION, "y": _POPULATION},
    "parameters": {"K": {"value": 4}, "m": {"value": 0.5}},
}

finished = threading.Event()


# A result from another replica's cache would load no kernel.
@bypassed()
def warm_up() -> None:
    """In the order in which a page needs them."""
    scenario = Model(ModelFile.model_validate(_EXERCISE)).defaults()
    system, axis = scenario.frozen_at(), Axis("K", 2.0, 4.0)
    trajectory(scenario)
    equilibria(system)
    nullclines(system, Plane(0, 1, ((0.0, 4.0), (0.0, 4.0)), (0.0, 0.0)))
    equilibrium_diagram(system, axis)
    census(system)
    regime_map(system, axis, Axis("m", 0.4, 0.6), 2)
    cycle_diagram(system, axis)
    finished.set()
