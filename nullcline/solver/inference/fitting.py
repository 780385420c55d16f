"""Least-squares fits of a model's run to observations.

Each attempt begins from a different guess and lengthens the fitted stretch of time in stages, since
a cycle of the wrong period traps a fit of the whole series.
Positive values are fitted as logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import scipy

from nullcline.models.errors import InputError
from nullcline.models.model import Scenario
from nullcline.models.numbers import rounded
from nullcline.models.tables.observations import Observations
from nullcline.solver.cache import cached
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats

ATTEMPTS = 8
MAX_FREE = 20
SEED = 1900
HORIZONS = (0.25, 0.5, 1.0)
# A random guess is the best of so many, within this many e-folds of the current values.
SCREENED, SPREAD = 30, 4.0
# A run that needs more steps than this is no candidate.
MAX_STEPS = 4000
FAILED_RESIDUAL = 1e3
# Parameters cannot be told apart above this correlation, and are not determined below this
# singular value of the scaled Jacobian.
CORRELATED, SINGULAR = 0.995, 1e-5

Scale = Literal["linear", "log"]


@dataclass(frozen=True)
class FitProblem:
    scenario: Scenario
    observations: Observations
    free: tuple[str, ...]
    scale: Scale


@dataclass(frozen=True)
class Fit:
    estimates: dict[str, float]
    # Infinite where the data do not determine the value.
    standard_errors: dict[str, float]
    sum_of_squares: float
    residuals: Floats  # observed minus modelled, shaped like the observations
    attempts: int
    agreeing: int  # attempts that reached this optimum
    warnings: tuple[str, ...]


def fit(problem: FitProblem, attempts: int = ATTEMPTS) -> Fit:
    """The best of the first so many attempts."""
    objective = _Objective(problem)
    results = [_attempt(problem, number) for number in range(attempts)]
    best = min(results, key=lambda result: result[0])[1]
    exact = partial(objective.residuals, tolerance=1e-11)
    jacobian = partial(_jacobian, exact, objective=objective)
    polished = scipy.optimize.least_squares(
        exact, best, jacobian, objective.bounds, ftol=1e-12, xtol=1e-10, max_nfev=30
    )
    if (np.abs(polished.fun) == FAILED_RESIDUAL).any():
        raise InputError(
            "Every guess made the run fail. Move the sliders nearer to the data first."
        )
    total = float(polished.fun @ polished.fun)
    values = objective.values(polished.x)
    errors, warnings = _uncertainty(problem.free, jacobian(polished.x), total)
    errors *= np.where(objective.logarithmic, values, objective.sizes)
    for name, value, error in zip(problem.free, values, errors, strict=True):
        if abs(value) < error < np.inf:
            warnings.append(f"{name} is poorly determined: its standard error exceeds its value.")
    residuals = np.full(objective.measured.shape, np.nan)
    residuals[objective.measured] = -polished.fun * objective.unit
    return Fit(
        dict(zip(problem.free, values.tolist(), strict=True)),
        dict(zip(problem.free, errors.tolist(), strict=True)),
        total * objective.unit**2,
        residuals,
        attempts,
        sum(cost <= 1.01 * total + 1e-10 for cost, _ in results),
        tuple(warnings),
    )


class _Objective:
    """Residuals as a function of the free values, in coordinates of size about 1."""

    def __init__(self, problem: FitProblem) -> None:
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
        self.sizes = np.where(current != 0, np.abs(current), 0.05 * reaches)
        self.first = np.where(self.logarithmic, 0.0, current / self.sizes)
        upper = np.where(
            self.logarithmic, np.minimum(np.log(np.abs(highs) / self.sizes), 25.0), np.inf
        )
        self.bounds = np.where(self.logarithmic, -25.0, -np.inf), upper + 1e-12

    def values(self, x: Floats) -> Floats:
        return np.asarray(self.sizes * np.where(self.logarithmic, np.exp(np.minimum(x, 25.0)), x))

    def scenario(self, x: Floats) -> Scenario:
        return self.problem.scenario.with_trial_values(
            dict(zip(self.problem.free, self.values(x), strict=True))
        )

    def residuals(self, x: Floats, horizon: float = 1.0, tolerance: float = 1e-8) -> Floats:
        checkpoint()
        rows = max(int(np.searchsorted(self.times, horizon * self.times[-1], "right")), 4)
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
        modelled = np.full((len(times), len(self.columns)), np.nan)
        reached = run.states[:, self.columns]
        with np.errstate(all="ignore"):
            modelled[: len(reached)] = (
                np.log(reached.clip(1e-300)) if self.problem.scale == "log" else reached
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
                    np.log(max(value / self.sizes[k], 1e-6))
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
        weights = 1 / (np.abs(states) + 0.2 * np.abs(states).max(axis=0) + 1e-300) * self.times[-1]

        def gaps(trial: Floats) -> Floats:
            dynamics = Dynamics(self.scenario(trial).frozen_at())
            rates = dynamics.evaluate(model.rate_texts, states, {"t": middles})
            misses = np.nan_to_num((rates - slopes) * weights, nan=1e6).clip(-1e9, 1e9)
            return np.concatenate([misses.ravel(), 1e-3 * (trial - x)])

        return np.asarray(scipy.optimize.least_squares(gaps, x, bounds=self.bounds, max_nfev=100).x)


@cached
def _attempt(problem: FitProblem, number: int) -> tuple[float, Floats]:
    """The sum of squares that one guess leads to, and where. The guesses are: the data's slopes,
    the sliders as they stand, and then seeded random ones."""
    objective = _Objective(problem)
    x = objective.first
    if number == 0:
        x = objective.matching_slopes(objective.on_first_row(x))
    elif number > 1:
        random = np.random.default_rng([SEED, number])
        reach = np.where(objective.logarithmic, SPREAD, 2.0) * (0.4 if number % 2 else 1.0)
        guesses = [
            objective.on_first_row(x + reach * random.uniform(-1, 1, x.size))
            for _ in range(SCREENED)
        ]
        x = min(guesses, key=lambda guess: float(np.square(objective.residuals(guess, 0.5)).sum()))
    whole = float(np.square(objective.residuals(x)).sum()), x
    for horizon in HORIZONS if number != 1 else HORIZONS[-1:]:
        # A short stretch cannot settle every value, so each is tied loosely to where it was.
        tie = 0.02 * (horizon < 1)

        def tied(
            trial: Floats, horizon: float = horizon, tie: float = tie, x: Floats = x
        ) -> Floats:
            return np.concatenate([objective.residuals(trial, horizon), tie * (trial - x)])

        result = scipy.optimize.least_squares(
            tied,
            x,
            lambda trial, f=tied: _jacobian(f, trial, objective, central=False),
            objective.bounds,
            ftol=1e-6,
            xtol=1e-6,
            max_nfev=40,
        )
        x = result.x
    return min((2 * float(result.cost), x), whole, key=lambda pair: pair[0])


def _jacobian(
    function: Callable[[Floats], Floats], x: Floats, objective: _Objective, central: bool = True
) -> Floats:
    """By differences far above the integrator's error."""
    steps = np.diag(
        (1e-4 if central else 1e-5) * np.where(objective.logarithmic, 1.0, np.abs(x) + 0.1)
    )
    here = None if central else function(x)
    columns = [
        (function(x + h) - function(x - h)) / (2 * h.sum())
        if here is None
        else (here - function(x - h)) / h.sum()
        for h in steps
    ]
    return np.column_stack(columns)


def _uncertainty(
    names: tuple[str, ...], jacobian: Floats, total: float
) -> tuple[Floats, list[str]]:
    """Standard errors from the curvature, for independent errors of one size."""
    norms = np.linalg.norm(jacobian, axis=0)
    idle = norms <= 1e-6 * max(norms.max(), 1e-3)
    warnings = [f"{name} has no effect on what was measured." for name in np.array(names)[idle]]
    errors = np.full(len(names), np.inf)
    if idle.all():
        return errors, warnings
    active = np.array(names)[~idle]
    _, singular, directions = np.linalg.svd(jacobian[:, ~idle] / norms[~idle], full_matrices=False)
    lost = singular < SINGULAR * singular[0]
    tangled = (np.abs(directions[lost]) > 0.02).any(axis=0)
    covariance = directions[~lost].T / singular[~lost] ** 2 @ directions[~lost]
    spreads = np.sqrt(np.diag(covariance))
    variance = total / (len(jacobian) - (~lost).sum())
    errors[~idle] = np.where(tangled, np.inf, np.sqrt(variance) * spreads / norms[~idle])
    if tangled.any():
        warnings.append(
            f"The data cannot tell {', '.join(active[tangled])} apart: "
            "only a combination is determined. Hold one of them."
        )
    correlations = covariance / np.outer(spreads, spreads)
    for a, b in np.argwhere(np.triu(np.abs(correlations) > CORRELATED, 1)):
        if not (tangled[a] or tangled[b]):
            warnings.append(
                f"The data can hardly tell {active[a]} and {active[b]} apart "
                f"(correlation {correlations[a, b]:.3f})."
            )
    return errors, warnings
