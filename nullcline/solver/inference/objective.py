"""What a fit minimises: the residuals of a model's run, as a function of the free values.

Positive values are fitted as logarithms. Where a run fails, each measurement that it does not reach
gets one large residual. Every run is charged to a budget.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import Literal

import numpy as np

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
# For polishing and for derivatives, whose differences must stand above the integrator's error.
EXACT_TOLERANCE = 1e-11
# A change in a residual that is far above that error.
NOTICEABLE = 1e-4
# Measured, in microseconds: sampling a run at one time.
SAMPLE_COST = 0.3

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
        return self.problem.scenario.with_trial_values(self.named(x))

    def run(self, x: Floats, times: Floats, tolerance: float = TOLERANCE) -> Floats:
        """The states at these times, and NaN at those that the run does not reach."""
        scenario = self.scenario(x)
        run = integrate(
            Dynamics(scenario.frozen_at()),
            np.array(scenario.start),
            times[-1] or self.times[-1],
            at=times,
            running_clock=True,
            tolerance=tolerance,
            most_steps=MAX_STEPS,
        )
        self.budget.spend(run.work + SAMPLE_COST * len(times))
        states = np.full((len(times), len(scenario.start)), np.nan)
        states[: len(run.states)] = run.states
        return states

    def residuals(self, x: Floats, horizon: float = 1.0, tolerance: float = TOLERANCE) -> Floats:
        rows = max(int(np.searchsorted(self.times, horizon * self.times[-1], "right")), LEAST_ROWS)
        modelled = self.run(x, self.times[:rows], tolerance)[:, self.columns]
        with np.errstate(all="ignore"):
            if self.problem.scale == "log":
                modelled = np.log(modelled.clip(LEAST_VALUE))
            gaps = ((modelled - self.targets[:rows]) / self.unit)[self.measured[:rows]]
        return np.asarray(
            np.nan_to_num(gaps, nan=FAILED_RESIDUAL).clip(-FAILED_RESIDUAL, FAILED_RESIDUAL)
        )

    def exact_residuals(self, x: Floats) -> Floats:
        return self.residuals(x, tolerance=EXACT_TOLERANCE)

    def cost(self, x: Floats, horizon: float = 1.0) -> float:
        return float(np.square(self.residuals(x, horizon)).sum())

    def around(self, x: Floats) -> tuple["Objective", Floats]:
        """The same, and `x` in it, with each value of either sign measured by its own size.

        A rate of 1e-6 on a slider that stood at 1 needs that. One that is 1e-6 only because it
        might as well be 0 does not, and a change of a hundredth tells the two apart.
        """
        resized, here = copy(self), self.residuals(x)
        factors = np.ones(len(x))
        for k in np.flatnonzero(~self.logarithmic):
            nudged = x * np.where(np.arange(len(x)) == k, 1.01, 1.0)
            if abs(x[k]) > 1 or np.abs(self.residuals(nudged) - here).max() > NOTICEABLE:
                factors[k] = abs(x[k])
        resized.sizes, resized.first = self.sizes * factors, self.first / factors
        return resized, x / factors

    def named(self, x: Floats) -> dict[str, float]:
        return dict(zip(self.problem.free, self.values(x).tolist(), strict=True))

    def coordinates(self, values: Mapping[str, float]) -> Floats:
        """The inverse of `values`, within the bounds."""
        shares = np.array([values[name] for name in self.problem.free]) / self.sizes
        x = np.where(self.logarithmic, np.log(shares.clip(LEAST_VALUE)), shares)
        return np.asarray(np.clip(x, *self.bounds))

    def on_first_row(self, x: Floats) -> Floats:
        """With each free start at its earliest measurement."""
        values = self.named(x)
        for column, name in enumerate(self.problem.observations.names):
            if name in values:
                k = self.problem.free.index(name)
                least = LEAST_START * self.sizes[k] if self.logarithmic[k] else -np.inf
                values[name] = max(self.data[self.measured[:, column], column][0], least)
        return self.coordinates(values)
