"""Noisy runs, against Euler and Maruyama's method in vectorised NumPy."""

import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import sympy

from benchmarks.common import paper_defaults, seconds, table
from nullcline.components.panels.ensemble import PREVIEWS
from nullcline.models.model import Scenario
from nullcline.solver.chance.ensembles import ensemble
from nullcline.solver.chance.sampling import BATCH, INTERVALS, Sampler
from nullcline.solver.kernels.base import Floats
from nullcline.solver.parallel import in_parallel

SIGMA, RUNS = 0.05, 1000
# Euler's steps are halved so many times. The reference has so many more halvings than ours.
EULER_HALVINGS, FINER = 6, 3
# A larger error may be only a few runs that end in another basin, so more blocks of runs are added.
RESOLVED, MOST_BLOCKS = 3e-4, 8
_FUNCTIONS = {"Where": np.where, "Less": np.less, "Equal": np.equal}


def _euler(scenario: Scenario) -> Callable[[int, Iterable[Floats]], Floats]:
    """From the number of steps and their Brownian increments, to the mean at each sample."""
    model = scenario.model
    symbols = [sympy.Symbol(name) for name in (*model.variables, *model.parameters)]
    rates = sympy.lambdify(symbols, list(model.rates), [_FUNCTIONS, "numpy"], cse=True)

    def run(steps: int, increments: Iterable[Floats]) -> Floats:
        state, step, means = np.array(scenario.start)[:, None], scenario.span / steps, []
        for k, change in enumerate(increments, start=1):
            drift = np.array(rates(*state, *scenario.parameters))
            state = np.maximum(state + step * drift + SIGMA * state * change, 0.0)
            if k % (steps // INTERVALS) == 0:
                means.append(state.mean(axis=1))
        return np.array(means)

    return run


def _increments(sampler: Sampler, batches: range) -> Floats:
    """Of the sampler's own paths, by step, variable and run."""
    normals = np.concatenate([sampler.normals(k) for k in batches], axis=2)
    normals, width = normals.swapaxes(0, 1), sampler.scenario.span / INTERVALS
    found = width**0.5 * normals[:INTERVALS]
    while (count := len(found)) < len(normals):
        bends, width = 0.5 * width**0.5 * normals[count : 2 * count], width / 2
        found = np.stack([found / 2 + bends, found / 2 - bends], axis=1).reshape(
            -1, *found.shape[1:]
        )
    return np.asarray(found)


def _mean(sampler: Sampler, batches: range) -> Floats:
    states = np.concatenate([each.states for each in in_parallel(sampler.batch, batches)])
    return np.asarray(states.mean(axis=0)[1:])


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _row(name: str, quiet: Scenario) -> list[str]:
    variables = quiet.model.variables
    scenario = quiet.with_settings({f"noise.environmental.{x}": SIGMA for x in variables})
    ours, euler = Sampler(scenario, 1), _euler(scenario)
    fine = Sampler(scenario, 1, (ours.steps // INTERVALS).bit_length() - 1 + FINER)
    sampler, means = Sampler(scenario, 1, EULER_HALVINGS), []
    for block in range(MOST_BLOCKS):
        batches = range(block * RUNS // BATCH, (block + 1) * RUNS // BATCH)
        theirs = euler(sampler.steps, _increments(sampler, batches))
        means.append([_mean(fine, batches), _mean(ours, batches), theirs])
        exact, *others = np.mean(means, axis=0)
        own_error, peer_error = ((np.abs(x - exact) / exact.max(axis=0)).mean() for x in others)
        if own_error < RESOLVED:
            break
    rng, shape = np.random.default_rng(1), (len(variables), RUNS)
    root = (scenario.span / sampler.steps) ** 0.5
    changes = (root * rng.standard_normal(shape) for _ in range(sampler.steps))
    first, whole = (seconds(partial(ensemble, scenario, n, 1), 3) for n in (PREVIEWS[0], RUNS))
    began = time.perf_counter()
    euler(sampler.steps, changes)
    peer = time.perf_counter() - began
    times = [f"{first:.2f} s", f"{whole:.2f} s", f"{own_error:.0e}", f"{peer:.1f} s"]
    # Euler's error is in proportion to its step.
    equal = peer * peer_error / own_error / whole
    return [name, *times, f"{peer_error:.0e}", f"{equal:.0f}×"]


def ensembles() -> None:
    head = [
        "paper",
        "first picture",
        "1,000 runs",
        "error",
        "Euler",
        "its error",
        "at equal error",
    ]
    rows = [_row(name, scenario) for name, scenario in paper_defaults().items()]
    table(f"Noisy runs, with σ = {SIGMA} on every species", head, rows)
    noisy = paper_defaults()["climate"].with_settings({"noise.environmental.F": SIGMA})
    peaks = [
        [str(n), f"{_peak_megabytes(partial(ensemble, noisy, n, 2)):.0f} MB"]
        for n in (2000, 10_000)
    ]
    table("Peak memory of an ensemble", ["runs", "memory"], peaks)
