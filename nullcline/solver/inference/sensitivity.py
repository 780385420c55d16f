"""Morris screening of a run's parameters, through SALib.

Each parameter ranges over a fraction either side of its value. An elementary effect is the change
in a variable per whole range of one parameter; mu* is the mean of their sizes, sigma their spread.
"""

from dataclasses import dataclass

import numpy as np

from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.parallel import chunks, in_parallel

PATHS = 24
LEVELS = 4
TIMES = 81
SEED = 2021
TOLERANCE = 1e-7
LEAST_PATHS = 4


@dataclass(frozen=True)
class Screening:
    parameters: tuple[str, ...]
    # At 0 or switched off, so that a fraction of them is no range.
    skipped: tuple[str, ...]
    times: Floats
    mu_star: Floats  # a row for each parameter, a column for each time
    sigma: Floats
    paths: int
    failed_paths: int

    @property
    def by_influence(self) -> list[int]:
        """The rows in order of their mean mu*, greatest first."""
        return list(np.argsort(-self.mu_star.mean(axis=1), kind="stable").tolist())


@cached
def morris(scenario: Scenario, variable: str, spread: float, paths: int = PATHS) -> Screening:
    """A path of the design in which any run fails is left out whole."""
    from SALib.analyze import morris as analysis

    problem, design, times, runs = _experiment(scenario, spread, paths)
    names = problem["names"]
    outputs = runs[:, :, list(scenario.model.variables).index(variable)].astype(float)
    complete = np.isfinite(outputs).reshape(paths, -1).all(axis=1)
    if complete.sum() < LEAST_PATHS:
        raise InputError(
            f"At ±{100 * spread:g} % nearly every run blows up or fails. Choose a smaller range."
        )
    rows = np.repeat(complete, len(names) + 1)
    results = [
        analysis.analyze(
            problem, design[rows], column, num_resamples=2, num_levels=LEVELS, seed=SEED
        )
        for column in outputs[rows].T
    ]
    mu_star, sigma = (np.array([r[key] for r in results]).T for key in ("mu_star", "sigma"))
    skipped = tuple(name for name in scenario.model.parameters if name not in names)
    kept = int(complete.sum())
    return Screening(tuple(names), skipped, times, mu_star, sigma, kept, paths - kept)


@cached
def _experiment(
    scenario: Scenario, spread: float, paths: int
) -> tuple[dict, Floats, Floats, Floats]:
    # SALib brings pandas, which would add a second to every start of the server.
    from SALib.sample import morris as sampling

    bounds = {}
    for name, parameter in scenario.model.parameters.items():
        if 0 < abs(value := scenario.values[name]) < np.inf:
            reach = np.array([-spread, spread]) * abs(value)
            bounds[name] = np.clip(value + reach, *parameter.limits).tolist()
    if not bounds:
        raise InputError("Every parameter is 0, so there is nothing to vary.")
    problem = {"num_vars": len(bounds), "names": list(bounds), "bounds": list(bounds.values())}
    design = sampling.sample(problem, paths, num_levels=LEVELS, seed=SEED)
    times, start = np.linspace(0, scenario.span, TIMES), np.array(scenario.start)

    def run(values: Floats) -> Floats:
        system = scenario.frozen_at().with_values(dict(zip(bounds, values, strict=True)))
        result = integrate(
            Dynamics(system),
            start,
            scenario.span,
            at=times,
            running_clock=True,
            tolerance=TOLERANCE,
        )
        complete = result.ending is Ending.COMPLETE
        return result.states if complete else np.full((TIMES, start.size), np.nan)

    batches = in_parallel(lambda rows: [run(row) for row in design[rows]], chunks(len(design), 8))
    return problem, design, times, np.concatenate(batches, dtype=np.float32)
