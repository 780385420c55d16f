"""Least-squares fits of a model's run to observations.

The search is SciPy's trust-region reflective method (Branch, Coleman and Li, SIAM Journal on
Scientific Computing 21, 1999). Each attempt begins from a different guess and lengthens the fitted
stretch of time in stages, since a cycle of the wrong period traps a fit of the whole series. An
attempt that spends its budget gives the best that it had, and the fit warns of it. If every guess
makes the run fail, an `InputError` says so.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from nullcline.models.errors import InputError
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.inference.objective import FAILED_RESIDUAL, FitProblem, Objective
from nullcline.solver.kernels.base import Floats

ATTEMPTS = 8
# The budget of each attempt, and of polishing the best.
WORK = 2.5e6
SEED = 1900
HORIZONS = (0.25, 0.5, 1.0)
# A short stretch cannot settle every value, so each is tied this loosely to where it was.
TIE = 0.02
# A random guess is the best of so many, within this many e-folds of the current values, or for
# values of either sign this many times their size. Every other attempt keeps to a share of that.
SCREENED, SPREAD, SIGNED_SPREAD, NEARER = 30, 4.0, 2.0, 0.4
# An attempt need only find the right valley. The best is then polished, with more exact runs.
ROUGHLY = {"ftol": 1e-6, "xtol": 1e-6, "max_nfev": 40}
EXACTLY = {"ftol": 1e-12, "xtol": 1e-10, "max_nfev": 30}
EXACT_TOLERANCE = 1e-11
# Differences far above the integrator's error, relative to a value plus this share of its size.
CENTRAL_STEP, ONE_SIDED_STEP, STEP_FLOOR = 1e-4, 1e-5, 0.1
# An attempt agrees with the best if its sum of squares is within this share and this amount.
AGREEING, NEGLIGIBLE = 0.01, 1e-10
# Parameters cannot be told apart above this correlation, and are not determined below this
# singular value of the scaled Jacobian, if they have this large a part in its direction.
CORRELATED, SINGULAR, INVOLVED = 0.995, 1e-5, 0.02
# A value has no effect below this share of the greatest effect, or of the second if that is more.
IDLE, LEAST_EFFECT = 1e-6, 1e-3

Residuals = Callable[[Floats], Floats]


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


class _Attempt(NamedTuple):
    cost: float
    x: Floats
    cut_short: bool


class _Spent(Exception):
    """Carries the point that a search had reached."""


def fit(problem: FitProblem, attempts: int = ATTEMPTS) -> Fit:
    """The best of the first so many attempts."""
    objective = Objective(problem, Budget(WORK))
    results = [_attempt(problem, number) for number in range(attempts)]
    exact = partial(objective.residuals, tolerance=EXACT_TOLERANCE)
    best = min(results, key=lambda result: result.cost).x
    best = _descend(exact, best, objective, EXACTLY, central=True)
    cut_short = objective.budget.spent or any(result.cut_short for result in results)
    if (np.abs(gaps := exact(best)) == FAILED_RESIDUAL).any():
        raise InputError(
            "Every guess made the run fail. Move the sliders nearer to the data first."
        )
    total = float(gaps @ gaps)
    values = objective.values(best)
    errors, warnings = _uncertainty(problem.free, _jacobian(exact, best, objective), total)
    errors *= np.where(objective.logarithmic, values, objective.sizes)
    for name, value, error in zip(problem.free, values, errors, strict=True):
        if abs(value) < error < np.inf:
            warnings.append(f"{name} is poorly determined: its standard error exceeds its value.")
    if cut_short:
        warnings.append(SPENT.format(what="a better fit"))
    residuals = np.full(objective.measured.shape, np.nan)
    residuals[objective.measured] = -gaps * objective.unit
    return Fit(
        dict(zip(problem.free, values.tolist(), strict=True)),
        dict(zip(problem.free, errors.tolist(), strict=True)),
        total * objective.unit**2,
        residuals,
        attempts,
        sum(result.cost <= (1 + AGREEING) * total + NEGLIGIBLE for result in results),
        tuple(warnings),
    )


@cached
def _attempt(problem: FitProblem, number: int) -> _Attempt:
    """The sum of squares that one guess leads to, and where. The guesses are: the data's slopes,
    the sliders as they stand, and then seeded random ones."""
    objective = Objective(problem, Budget(WORK))
    x = objective.first
    if number == 0:
        x = objective.matching_slopes(objective.on_first_row(x))
    elif number > 1:
        random = np.random.default_rng([SEED, number])
        reach = np.where(objective.logarithmic, SPREAD, SIGNED_SPREAD) * (
            NEARER if number % 2 else 1.0
        )
        guesses = [
            objective.on_first_row(x + reach * random.uniform(-1, 1, x.size))
            for _ in range(SCREENED)
        ]
        x = min(guesses, key=lambda guess: _cost(objective, guess, HORIZONS[1]))
    whole = _cost(objective, x), x
    for horizon in HORIZONS if number != 1 else HORIZONS[-1:]:

        def tied(trial: Floats, horizon: float = horizon, x: Floats = x) -> Floats:
            ties = TIE * (horizon < 1) * (trial - x)
            return np.concatenate([objective.residuals(trial, horizon), ties])

        x = _descend(tied, x, objective, ROUGHLY, central=False)
    cost, x = min((_cost(objective, x), x), whole, key=lambda pair: pair[0])
    return _Attempt(cost, x, objective.budget.spent)


def _cost(objective: Objective, x: Floats, horizon: float = 1.0) -> float:
    return float(np.square(objective.residuals(x, horizon)).sum())


def _descend(
    function: Residuals, x: Floats, objective: Objective, control: dict[str, float], central: bool
) -> Floats:
    """A minimum, or the point that the search had reached when the budget was spent."""

    def jacobian(accepted: Floats) -> Floats:
        if objective.budget.spent:
            raise _Spent(accepted)
        return _jacobian(function, accepted, objective, central)

    try:
        return np.asarray(
            scipy.optimize.least_squares(function, x, jacobian, objective.bounds, **control).x
        )
    except _Spent as stop:
        return np.asarray(stop.args[0])


def _jacobian(function: Residuals, x: Floats, objective: Objective, central: bool = True) -> Floats:
    steps = np.diag(
        (CENTRAL_STEP if central else ONE_SIDED_STEP)
        * np.where(objective.logarithmic, 1.0, np.abs(x) + STEP_FLOOR)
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
    idle = norms <= IDLE * max(norms.max(), LEAST_EFFECT)
    warnings = [f"{name} has no effect on what was measured." for name in np.array(names)[idle]]
    errors = np.full(len(names), np.inf)
    if idle.all():
        return errors, warnings
    active = np.array(names)[~idle]
    _, singular, directions = np.linalg.svd(jacobian[:, ~idle] / norms[~idle], full_matrices=False)
    lost = singular < SINGULAR * singular[0]
    tangled = (np.abs(directions[lost]) > INVOLVED).any(axis=0)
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
