"""Least-squares fits of a model's run to observations.

A cycle of the wrong period traps a search of the whole series. So most attempts begin with a path
that is relaxed onto the data (`relaxation`), and others lengthen the fitted stretch of time in
stages. The best of them may still be a local minimum, and the fit says so if it looks like one. An
attempt that spends its budget gives the best that it had, and the fit warns of it. If every guess
makes the run fail, an `InputError` says so.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nullcline.models.errors import InputError
from nullcline.models.numbers import rounded
from nullcline.solver.budget import SPENT, Budget
from nullcline.solver.cache import cached
from nullcline.solver.inference.curvature import Curvature, curvature
from nullcline.solver.inference.descent import descend, differences
from nullcline.solver.inference.intervals import Intervals, intervals
from nullcline.solver.inference.objective import FAILED_RESIDUAL, FitProblem, Objective
from nullcline.solver.inference.relaxation import relaxed
from nullcline.solver.kernels.base import Floats


class _Plan(NamedTuple):
    # How far a random guess may lie from the sliders, as a share of SPREAD.
    reach: float = 0.0
    # If the path is relaxed: the share of a cycle by which unmeasured variables first follow it.
    lag: float | None = None
    keep_signs: bool = True
    staged: bool = False


# A predator follows its prey by a quarter of a cycle, as a position does its velocity.
_PLANS = (
    _Plan(lag=0.25),
    _Plan(lag=-0.25),
    _Plan(),
    _Plan(reach=1.0, staged=True),
    _Plan(reach=0.4, lag=0.15, keep_signs=False, staged=True),
    _Plan(reach=0.4, lag=-0.15, keep_signs=False, staged=True),
    _Plan(reach=0.4, staged=True),
    _Plan(reach=1.0, lag=0.35, staged=True),
)
ATTEMPTS = len(_PLANS)
# The budget of each attempt, of polishing the best, and of all the intervals.
WORK, INTERVAL_WORK = 2.5e6, 1e7
SEED = 1900
HORIZONS = (0.25, 0.5, 1.0)
# A short stretch cannot settle every value, so each is tied this loosely to where it was.
TIE = 0.02
# A random guess is the best of so many, within this many e-folds of the current values, or for
# values of either sign this many times their size.
SCREENED, SPREAD, SIGNED_SPREAD = 30, 4.0, 2.0
# An attempt need only find the right valley. The best is then polished, with more exact runs.
ROUGHLY = {"ftol": 1e-6, "xtol": 1e-6, "max_nfev": 40}
EXACTLY = {"ftol": 1e-12, "xtol": 1e-10, "gtol": 1e-12, "max_nfev": 60}
# An attempt agrees with the best if its sum of squares is within this share and this amount. Within
# the smaller share the earlier attempt is preferred, since the later may be an alias of its cycle.
AGREEING, TIED, NEGLIGIBLE = 0.01, 1e-5, 1e-10
# A fit is hardly better than a constant if it leaves this share of the variation about the means.
FLAT = 0.8
# A value that has moved so many e-folds has run off towards 0 or infinity.
RUN_OFF = 7.0
# Residuals follow a pattern if neighbours are correlated by this much, and by so many standard
# errors. Intervals are then too narrow by a third or more.
PATTERNED, SIGNIFICANT = 0.4, 2.5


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
    intervals: Intervals | None = None


class _Attempt(NamedTuple):
    cost: float
    values: dict[str, float]
    cut_short: bool


def fit(problem: FitProblem, attempts: int = ATTEMPTS, with_intervals: bool = False) -> Fit:
    """The best of the first so many attempts. A flat fit gets no intervals."""
    results = [_attempt(problem, number) for number in range(attempts)]
    least = min(result.cost for result in results)
    chosen = next(each for each in results if each.cost <= (1 + TIED) * least + NEGLIGIBLE)
    polished = _polished(problem, chosen.values)
    objective, best = _around(problem, polished.values, WORK)
    if (np.abs(gaps := objective.exact_residuals(best)) == FAILED_RESIDUAL).any():
        raise InputError(
            "Every guess made the run fail. Move the sliders nearer to the data first."
        )
    total, values = float(gaps @ gaps), objective.values(best)
    residuals = np.full(objective.measured.shape, np.nan)
    residuals[objective.measured] = -gaps * objective.unit
    shape = curvature(differences(objective.exact_residuals, best, objective))
    errors = shape.errors(total) * np.where(objective.logarithmic, values, objective.sizes)
    agreeing = sum(result.cost <= (1 + AGREEING) * total + NEGLIGIBLE for result in results)

    deviations = (objective.targets - np.nanmean(objective.targets, axis=0)) / objective.unit
    variation = float(np.nansum(deviations**2))
    is_flat = total > FLAT * variation + NEGLIGIBLE
    is_patterned = total > NEGLIGIBLE * gaps.size and _is_patterned(residuals)
    warnings = [_idle_warning(objective, best, k) for k in np.flatnonzero(shape.idle).tolist()]
    if is_flat:
        warnings.insert(0, _flat_warning(total > variation, with_intervals))
    elif is_patterned and agreeing == 1 < attempts:
        warnings.append(
            "Only one starting guess led here, and the residuals follow a pattern, so the search "
            "may have missed a better fit. Move the sliders nearer to the data, and fit again."
        )
    else:
        warnings += _undetermined(problem.free, shape, values, errors)
    if any(result.cut_short for result in (polished, *results)):
        warnings.append(SPENT.format(what="a better fit"))
    found = _intervals(problem, polished.values) if with_intervals and not is_flat else None
    if found and is_patterned:
        warnings.append("Neighbouring residuals are alike, so the intervals are too narrow.")
    return Fit(
        objective.named(best),
        dict(zip(problem.free, errors.tolist(), strict=True)),
        total * objective.unit**2,
        residuals,
        attempts,
        agreeing,
        (*warnings, *(found.warnings if found else ())),
        found,
    )


@cached
def _attempt(problem: FitProblem, number: int) -> _Attempt:
    """The sum of squares that one guess leads to, and where."""
    objective, plan = Objective(problem, Budget(WORK)), _PLANS[number % ATTEMPTS]
    x = objective.first
    if plan.reach:
        random = np.random.default_rng([SEED, number])
        reach = plan.reach * np.where(objective.logarithmic, SPREAD, SIGNED_SPREAD)
        guesses = [
            objective.on_first_row(x + reach * random.uniform(-1, 1, x.size))
            for _ in range(1 if plan.lag else SCREENED)
        ]
        x = min(guesses, key=lambda guess: objective.cost(guess, HORIZONS[1]))
    if plan.lag:
        # With every variable measured the lag means nothing, so the signs are set free instead.
        is_repeat = number == 1 and len(objective.columns) == len(problem.scenario.start)
        keep_signs = plan.keep_signs and not is_repeat
        x = relaxed(objective, objective.on_first_row(x), keep_signs, plan.lag)
        objective, x = objective.around(x)
    whole = objective.cost(x), x
    for horizon in HORIZONS if plan.staged else HORIZONS[-1:]:

        def tied(trial: Floats, horizon: float = horizon, x: Floats = x) -> Floats:
            ties = TIE * (horizon < 1) * (trial - x)
            return np.concatenate([objective.residuals(trial, horizon), ties])

        x = descend(tied, x, objective, ROUGHLY)
    cost, x = min((objective.cost(x), x), whole, key=lambda pair: pair[0])
    return _Attempt(cost, objective.named(x), objective.budget.spent)


def _around(problem: FitProblem, values: dict[str, float], work: float) -> tuple[Objective, Floats]:
    objective = Objective(problem, Budget(work))
    return objective.around(objective.coordinates(values))


@cached
def _polished(problem: FitProblem, values: dict[str, float]) -> _Attempt:
    objective, x = _around(problem, values, WORK)
    x = descend(objective.exact_residuals, x, objective, EXACTLY, central=True)
    return _Attempt(objective.cost(x), objective.named(x), objective.budget.spent)


@cached
def _intervals(problem: FitProblem, values: dict[str, float]) -> Intervals:
    objective, x = _around(problem, values, INTERVAL_WORK)
    return intervals(objective, x, curvature(differences(objective.exact_residuals, x, objective)))


def _is_patterned(residuals: Floats) -> bool:
    series = [column[~np.isnan(column)] for column in residuals.T]
    correlation = sum(r[1:] @ r[:-1] for r in series) / sum(r @ r for r in series)
    return bool(correlation > max(PATTERNED, SIGNIFICANT / np.sqrt(sum(map(len, series)))))


def _idle_warning(objective: Objective, best: Floats, k: int) -> str:
    name, value = objective.problem.free[k], objective.values(best)[k]
    if objective.logarithmic[k] and abs(best[k]) > RUN_OFF:
        return f"{name} went to {rounded(value, 2)}, where it no longer affects what was measured."
    return f"{name} has no effect on what was measured."


def _flat_warning(is_worse: bool, with_intervals: bool) -> str:
    return (
        f"This fit is {'no' if is_worse else 'hardly'} better than a constant, so do not rely on "
        f"its estimates{', which get no intervals' if with_intervals else ''}. Either the search "
        "missed a better one, or the model cannot follow this series with these values free. "
        "Free the starts too, or move the sliders nearer to the data, and fit again."
    )


def _undetermined(
    names: tuple[str, ...], shape: Curvature, values: Floats, errors: Floats
) -> list[str]:
    return shape.entanglements(names) + [
        f"{name} is poorly determined: its standard error exceeds its value."
        for name, value, error in zip(names, values, errors, strict=True)
        if abs(value) < error < np.inf
    ]
