"""What a fit minimises: the residuals of a model's run, as a function of the free values.

Positive values are fitted as logarithms. One guess comes from matching the equations to the data's
own slopes (Varah, SIAM Journal on Scientific and Statistical Computing 3, 1982). Where a run fails,
each measurement that it does not reach gets one large residual. Every run is charged to a budget.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.models.numbers import rounded
from nullcline.models.tables.observations import Observations
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import TOLERANCE, integrate
from nullcline.solver.kernels.base import Floats

MAX_FREE = 20
# A run that needs more steps than this is no candidate.
MAX_STEPS = 4000
FAILED_RESIDUAL = 1e3
# A value may move so many e-folds. Its bound has slack, so that a value on it is still inside.
E_FOLDS, BOUND_SLACK = 25.0, 1e-12
# A value at 0 is taken to have this share of its slider's reach.
SIZE_AT_ZERO = 0.05
# A start measured as 0 becomes this share of its size, and a logarithm's argument at least this.
LEAST_START, LEAST_VALUE = 1e-6, 1e-300
# However short the stretch that is fitted, it has so many rows.
LEAST_ROWS = 4
# Slopes are relative to the value plus this share of its peak. Values are tied this loosely to
# where they were, and there are at most so many trials.
SLOPE_FLOOR, SLOPE_TIE, SLOPE_TRIALS = 0.2, 1e-3, 100
# What a slope misses by if the equations have no value, and at most.
FAILED_MISS, LARGEST_MISS = 1e6, 1e9

Scale = Literal["linear", "log"]


@dataclass(frozen=True)
class FitProblem:
    scenario: Scenario
    observations: Observations
    free: tuple[str, ...]
    scale: Scale


class Objective:
    """Residuals as a function of the free values, in coordinates of size about 1."""

    def __init__(self, problem: FitProblem, budget: Budget) -> None:
        self.budget = budget
        scenario, data, free = problem.scenario, problem.observations, problem.free
        model = scenario.model
        quantities = [model.quantity(name) for name in free]
        self.problem, self.times, self.data = problem, data.times, data.values
        self.columns = [list(model.variables).index(name) for name in data.names]
        self.measured = ~np.isnan(self.data)
        if not 0 < len(free) <= MAX_FREE or len(set(free)) < len(free):
            raise InputError(f"Choose between 1 and {MAX_FREE} different values to fit.")
        if self.measured.sum() <= len(free):
            raise InputError(
                f"{self.measured.sum()} measurements cannot determine {len(free)} values."
            )
        if problem.scale == "log" and (bad := np.argwhere(self.data <= 0)).size:
            row, column = bad[0]
            raise InputError(
                f"A log scale needs values above 0, but {data.names[column]} is "
                f"{rounded(self.data[row, column])} at time {rounded(data.rows[row][0], 7)}. "
                "Use the linear scale."
            )
        self.targets = np.log(self.data) if problem.scale == "log" else self.data
        self.unit = 1.0 if problem.scale == "log" else float(np.nanmax(np.abs(self.data))) or 1.0
        current = np.array([scenario.values[name] for name in free])
        current = np.where(np.isinf(current), [q.value for q in quantities], current)
        lows, highs = np.array([q.limits for q in quantities]).T
        self.logarithmic = lows >= 0
        reaches = np.array([max(map(abs, q.slider_range)) for q in quantities])
        self.sizes = np.where(current != 0, np.abs(current), SIZE_AT_ZERO * reaches)
        self.first = np.where(self.logarithmic, 0.0, current / self.sizes)
        upper = np.where(
            self.logarithmic, np.minimum(np.log(np.abs(highs) / self.sizes), E_FOLDS), np.inf
        )
        self.bounds = np.where(self.logarithmic, -E_FOLDS, -np.inf), upper + BOUND_SLACK

    def values(self, x: Floats) -> Floats:
        return np.asarray(
            self.sizes * np.where(self.logarithmic, np.exp(np.minimum(x, E_FOLDS)), x)
        )

    def scenario(self, x: Floats) -> Scenario:
        return self.problem.scenario.with_trial_values(
            dict(zip(self.problem.free, self.values(x), strict=True))
        )

    def residuals(self, x: Floats, horizon: float = 1.0, tolerance: float = TOLERANCE) -> Floats:
        rows = max(int(np.searchsorted(self.times, horizon * self.times[-1], "right")), LEAST_ROWS)
        times, scenario = self.times[:rows], self.scenario(x)
        dynamics = Dynamics(scenario.frozen_at())
        run = integrate(
            dynamics,
            np.array(scenario.start),
            times[-1] or self.times[-1],
            at=times,
            running_clock=True,
            tolerance=tolerance,
            most_steps=MAX_STEPS,
        )
        self.budget.spend(run.work)
        modelled = np.full((len(times), len(self.columns)), np.nan)
        reached = run.states[:, self.columns]
        with np.errstate(all="ignore"):
            modelled[: len(reached)] = (
                np.log(reached.clip(LEAST_VALUE)) if self.problem.scale == "log" else reached
            )
            gaps = ((modelled - self.targets[:rows]) / self.unit)[self.measured[:rows]]
        return np.asarray(
            np.nan_to_num(gaps, nan=FAILED_RESIDUAL).clip(-FAILED_RESIDUAL, FAILED_RESIDUAL)
        )

    def on_first_row(self, x: Floats) -> Floats:
        """With each free start at its earliest measurement."""
        x = x.copy()
        for column, name in enumerate(self.problem.observations.names):
            if name in self.problem.free:
                k, value = (
                    self.problem.free.index(name),
                    self.data[self.measured[:, column], column][0],
                )
                x[k] = (
                    np.log(max(value / self.sizes[k], LEAST_START))
                    if self.logarithmic[k]
                    else value / self.sizes[k]
                )
        return np.asarray(np.clip(x, *self.bounds))

    def matching_slopes(self, x: Floats) -> Floats:
        """Values at which the equations give the data's own slopes. That needs no integration,
        and so has no false optima of period; but every variable must be measured."""
        model = self.problem.scenario.model
        if len(self.columns) < len(model.variables):
            return x
        middles = np.convolve(np.unique(self.times), [0.5, 0.5], "valid")
        states, slopes = np.empty((2, len(middles), len(self.columns)))
        for column, variable in enumerate(self.columns):
            rows = self.measured[:, column]
            times, firsts = np.unique(self.times[rows], return_index=True)
            if times.size < 3:
                return x
            curve = scipy.interpolate.PchipInterpolator(times, self.data[rows, column][firsts])
            inside = middles.clip(times[0], times[-1])
            states[:, variable], slopes[:, variable] = curve(inside), curve(inside, 1)
        weights = (
            1
            / (np.abs(states) + SLOPE_FLOOR * np.abs(states).max(axis=0) + LEAST_VALUE)
            * self.times[-1]
        )

        def gaps(trial: Floats) -> Floats:
            dynamics = Dynamics(self.scenario(trial).frozen_at())
            rates = dynamics.evaluate(model.rate_texts, states, {"t": middles})
            misses = np.nan_to_num((rates - slopes) * weights, nan=FAILED_MISS).clip(
                -LARGEST_MISS, LARGEST_MISS
            )
            return np.concatenate([misses.ravel(), SLOPE_TIE * (trial - x)])

        return np.asarray(
            scipy.optimize.least_squares(gaps, x, bounds=self.bounds, max_nfev=SLOPE_TRIALS).x
        )
