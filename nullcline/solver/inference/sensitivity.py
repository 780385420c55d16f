"""Morris screening of a run's parameters, through SALib.

Each parameter ranges over a fraction either side of its value. An elementary effect is the change
in a variable per whole range of one parameter; mu* is the mean of their sizes, sigma their spread
(Morris, Technometrics 33, 1991; Campolongo, Cariboni and Saltelli, Environmental Modelling and
Software 22, 2007).

One huge run would swamp every mean. So a path is left out and counted if a run of it fails, blows
up, or is far above the others and blows up when it is continued. Paths beyond the budget are not
run. With too few paths left there is no result, and an `InputError` says why.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import Ending, Trajectory, integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.parallel import chunks, in_parallel

PATHS = 24
LEVELS = 4
TIMES = 81
SEED = 2021
TOLERANCE = 1e-7
LEAST_PATHS = 4
# The budget for the usual number of paths or fewer. It is checked after batches of runs, which
# double from the first size to the second, and go to the cores in so many parts.
WORK = 1e7
FIRST_BATCH, LARGEST_BATCH, PARTS = 2, 128, 16
# A run is suspect if it at least doubles in its last quarter, to this many times the median of the
# runs that do not, provided that those are this share of all. It is then run this much longer.
STILL_GROWING, OUTLYING, LEAST_SETTLED, LONGER = 2.0, 100.0, 0.25, 20.0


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
    # How many runs grow or fall without bound, and in which variables. Their paths count as failed.
    unbounded_runs: int = 0
    unbounded: tuple[str, ...] = ()
    # Those for which the budget left no room.
    unrun_paths: int = 0

    @property
    def by_influence(self) -> list[int]:
        """The rows in order of their mean mu*, greatest first."""
        return list(np.argsort(-self.mu_star.mean(axis=1), kind="stable").tolist())


class _Experiment(NamedTuple):
    problem: dict
    design: Floats
    times: Floats
    # Of the first rows of the design, and NaN where a run is left out.
    runs: Floats
    # For each run that blows up, the variable that does.
    unbounded: list[int]


@cached
def morris(scenario: Scenario, variable: str, spread: float, paths: int = PATHS) -> Screening:
    """A path of the design in which any run fails is left out whole."""
    from SALib.analyze import morris as analysis

    problem, design, times, runs, unbounded = _experiment(scenario, spread, paths)
    names = problem["names"]
    variables, made = list(scenario.model.variables), len(runs) // (len(names) + 1)
    if made < LEAST_PATHS:
        raise InputError(
            "These runs take too many steps to repeat so often. Shorten the time span."
        )
    design = design[: made * (len(names) + 1)]
    outputs = runs[: len(design), :, variables.index(variable)].astype(float)
    complete = np.isfinite(outputs).reshape(made, -1).all(axis=1)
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
    culprits = tuple(variables[k] for k in sorted(set(unbounded)))
    counts = kept, made - kept, len(unbounded), culprits, paths - made
    return Screening(tuple(names), skipped, times, mu_star, sigma, *counts)


@cached
def _experiment(scenario: Scenario, spread: float, paths: int) -> _Experiment:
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

    budget = Budget(WORK * max(paths / PATHS, 1.0))

    def run(values: Floats, at: Floats = times) -> Trajectory:
        system = scenario.frozen_at().with_values(dict(zip(bounds, values, strict=True)))
        return integrate(
            Dynamics(system), start, at[-1], at=at, running_clock=True, tolerance=TOLERANCE
        )

    results: list[Trajectory] = []
    while len(results) < len(design) and not budget.spent:
        batch = design[len(results) :][: min(max(len(results), FIRST_BATCH), LARGEST_BATCH)]
        parts = [batch[part] for part in chunks(len(batch), 1 + (len(batch) - 1) // PARTS)]
        for part in in_parallel(lambda rows: [run(row) for row in rows], parts):
            results += part
            budget.spend(sum(result.work for result in part))

    failed = np.full((TIMES, start.size), np.nan)
    runs = np.array([failed if result.problem else result.states for result in results])
    for row in _suspects(runs):
        if (longer := run(design[row], LONGER * times[[0, -1]])).ending is Ending.BLOW_UP:
            results[row], runs[row] = longer, failed
    unbounded = [result.culprit for result in results if result.ending is Ending.BLOW_UP]
    return _Experiment(problem, design, times, runs, unbounded)


def _suspects(runs: Floats) -> list[int]:
    """Where growth is the rule it is what the model does, and no run is suspect."""
    sizes = np.abs(runs)
    peaks, early = sizes.max(axis=1), sizes[:, : 3 * TIMES // 4].max(axis=1)
    growing = peaks > STILL_GROWING * early
    settled = np.isfinite(peaks).all(axis=1) & ~growing.any(axis=1)
    if settled.mean() < LEAST_SETTLED:
        return []
    outlying = peaks > OUTLYING * np.median(peaks[settled], axis=0)
    return list(np.flatnonzero((growing & outlying).any(axis=1)).tolist())
