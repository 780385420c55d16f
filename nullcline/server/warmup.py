"""Compiling every kernel, or loading it from disk, before anyone waits for it."""

import atexit
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from nullcline.components.plotting import geometry
from nullcline.models.model import Model, Scenario
from nullcline.models.schema import ModelFile
from nullcline.server.capacity import usable_cores
from nullcline.solver.axis import Axis
from nullcline.solver.cache import bypassed
from nullcline.solver.chance.sampling import Sampler
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.integration.trajectory import trajectory
from nullcline.solver.kernels import storage
from nullcline.solver.kernels.interpreting import compiling, without_waiting
from nullcline.solver.kernels.monodromy import interval_responses, product
from nullcline.solver.kernels.polynomials import DEGREE
from nullcline.solver.long_run.attractors import find_attractors
from nullcline.solver.long_run.regimes import regime_map
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.large_models import relaxed
from nullcline.solver.phase_space.manifolds import manifolds
from nullcline.solver.phase_space.plane import Plane, nullclines

_POPULATION = {"value": 1, "domain": "non-negative"}
# Rosenzweig and MacArthur's model, with a cycle, so that every kernel has work.
_EXERCISE = {
    "format": 1,
    "equations": {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - m*y"},
    "variables": {"x": _POPULATION, "y": _POPULATION},
    "parameters": {"K": {"value": 4}, "m": {"value": 0.5}},
}
_RELAY = {"format": 1, "equations": {"x": "-sign(x)"}, "variables": {"x": {"value": 1}}}

finished = threading.Event()


def must_compile() -> bool:
    """Whether this is a first start, judged by a kernel that is compiled late."""
    return storage.awaits("settle_all")


def _exercise() -> Scenario:
    return Model(ModelFile.model_validate(_EXERCISE)).defaults()


# A result from another replica's cache would load no kernel.
@bypassed()
def warm_up(models: Iterable[Model] = ()) -> None:
    """In the order in which a page needs them. `models` are compiled too."""
    scenario = _exercise()
    system, axis = scenario.frozen_at(), Axis("K", 2.0, 4.0)
    with compiling():
        with _second_compiler():
            _exercise_frame(scenario)
            for model in models:
                Dynamics(model.defaults().frozen_at())
            equilibrium_diagram(system, axis)
        find_attractors(system)
        cycle_diagram(system, axis)
        # Planar cycles need neither.
        interval_responses(np.zeros((DEGREE, 3, 3)), np.ones(1))
        product(np.zeros((1, 3, 3)))
        trajectory(Model(ModelFile.model_validate(_RELAY)).defaults())
        relaxed(Dynamics(system), np.ones((1, 1, 2)))  # for large models
    regime_map(system, axis, Axis("m", 0.4, 0.6), 2)
    noisy = scenario.with_settings({"events.list": "when x > 2: x = 1", "noise.demographic.x": 0.1})
    Sampler(noisy, 0).batch(0, 1)
    finished.set()


def _exercise_frame(scenario: Scenario) -> None:
    system, window = scenario.frozen_at(), ((0.0, 4.0), (0.0, 4.0))
    path = trajectory(scenario).states
    nullclines(system, Plane(0, 1, window, (0.0, 0.0)))
    manifolds(system, window)
    manifolds(system.with_values({"K": 1.001}), window)  # a stiff one
    equilibria(system.with_values({"K": 3.0}))  # at its Hopf point
    fractions = geometry.to_fractions(path, np.array(window))
    geometry.arrow_lines(path, path, 0.1, 0.1, np.array(window))
    geometry.steps_at(fractions, np.ones(1))
    geometry.place_label(fractions[:1], 0.1, 0.1, fractions, np.empty((1, 4)))


@contextmanager
def _second_compiler() -> Iterator[None]:
    """Numba compiles on one core. Meanwhile another process puts the later kernels on disk."""
    process = None
    if usable_cores() > 1 and must_compile():
        command, folder = (sys.executable, "-m", __name__), Path(__file__).parents[2]
        own = os.environ | {"NULLCLINE_KERNEL_CACHE": storage.ROOT}
        with suppress(OSError):
            process = subprocess.Popen(
                command, cwd=folder, env=own, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            atexit.register(process.kill)
    yield
    if process:
        process.wait()
        process.communicate()


def _end_with_parent() -> None:
    """However the parent ends, the pipe from it closes."""
    # On Windows, loading a library would wait behind a read of the standard input itself.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _compile_long_run() -> None:
    if sys.platform != "win32":
        os.nice(10)
    system = _exercise().frozen_at()
    # The first process is compiling what this needs.
    with compiling():
        without_waiting(lambda: equilibria(system))
    find_attractors(system)


if __name__ == "__main__":
    _end_with_parent()
    _compile_long_run()
