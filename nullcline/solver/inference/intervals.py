"""Confidence intervals for a fit's values, and a band round its run.

An interval is that of the profile likelihood: a value is moved, and the others fitted again, until
the sum of squares has risen by t² residual variances, where t is Student's quantile (Bates and
Watts, Nonlinear Regression Analysis and Its Applications, 1988, chapter 6). For a linear model that
is exact. An end is missing if the sum never rises so far, or the budget is spent. Only the valley
of the fit is followed, so a distant one that is as good goes unseen.

The band is pointwise, from the linearised model. It is for the true curve, not for new
measurements. Both assume independent errors of one size on the fitted scale.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from nullcline.models.numbers import SMALLEST
from nullcline.solver.inference.curvature import Curvature
from nullcline.solver.inference.descent import descend, differences
from nullcline.solver.inference.objective import EXACT_TOLERANCE, Objective
from nullcline.solver.kernels.base import Floats

LEVEL = 0.95
REFIT = {"ftol": 1e-7, "xtol": 1e-9, "gtol": 1e-12, "max_nfev": 25}
# An end is found when the root of the rise is within this share of t, in at most so many refits.
CLOSE, REFITS = 1e-3, 30
# The first step is no longer than this, so that each refit starts in the valley. Steps then grow by
# at most this factor, up to so many e-folds, or for a value of either sign so many times its size.
FIRST_STEP, GROWTH, FURTHEST_LOG, FURTHEST = 0.5, 2.0, 10.0, 1e3
# Below this width the model is as good as linear, and a profile would see the integrator's error.
NARROW = 1e-5
# A profile has found a better fit if it lowers the sum by this share of a residual variance.
BETTER = 0.01
# Points of a band for each row of data, within these limits, so that it follows every cycle.
POINTS_PER_ROW, LEAST_POINTS, MOST_POINTS = 5, 600, 10_000
# A variable has no band if a direction that the data leave open moves it by this share of what the
# values do singly.
UNDETERMINED = 1e-3

Ends = tuple[float | None, float | None]


@dataclass(frozen=True)
class Band:
    times: Floats
    # The lower and upper edge of each variable that the data determine.
    edges: dict[str, tuple[Floats, Floats]]


@dataclass(frozen=True)
class Intervals:
    ends: dict[str, Ends]
    band: Band
    warnings: tuple[str, ...]


def intervals(objective: Objective, best: Floats, shape: Curvature) -> Intervals:
    profile = _Profile(objective, best, shape)
    band = _band(objective, best, shape.covariance * profile.allowed, shape.lost)
    ends: dict[str, Ends] = {}
    warnings, unfinished = [], []
    for k, name in enumerate(objective.problem.free):
        if shape.idle[k] or shape.tangled[k]:
            ends[name] = None, None
            continue
        ends[name] = profile.end(k, -1), profile.end(k, 1)
        sides = [side for side, x in zip(("lower", "upper"), ends[name], strict=True) if x is None]
        if sides and objective.budget.spent:
            unfinished.append(name)
        elif sides:
            warnings.append(f"No {' or '.join(sides)} limit was found for {name}.")
    if unfinished:
        warnings.append(
            f"The intervals of {', '.join(unfinished)} were stopped at their limit of work."
        )
    if profile.lowest < profile.total - BETTER * profile.total / shape.freedom:
        warnings.append(
            "The search for intervals met a better fit, so they are unsure. Fit again from here."
        )
    return Intervals(ends, band, tuple(warnings))


class _Profile:
    def __init__(self, objective: Objective, best: Floats, shape: Curvature) -> None:
        self.objective, self.best, self.covariance = objective, best, shape.covariance
        self.lowest = self.total = objective.cost(best)
        quantile = scipy.special.stdtrit(shape.freedom, (1 + LEVEL) / 2)
        self.allowed = float(quantile**2 * self.total / shape.freedom)

    def end(self, k: int, side: int) -> float | None:
        objective, best = self.objective, self.best
        step = np.sqrt(self.allowed * self.covariance[k, k])
        # How the other values follow this one, at first as in the linearised model.
        heading = side * self.covariance[k] / self.covariance[k, k]
        room = abs(objective.bounds[side > 0][k] - best[k])
        furthest = FURTHEST_LOG if objective.logarithmic[k] else FURTHEST * (1 + abs(best[k]))
        if step < NARROW:
            return self._value(k, side * min(step, room))
        step = min(step * min(1.0, FIRST_STEP / np.abs(step * heading).max()), room)
        inside, low, point = 0.0, 0.0, best
        outside, high = np.inf, np.inf
        for _ in range(REFITS):
            start = np.clip(point + (step - inside) * heading, *objective.bounds)
            start[k] = best[k] + side * step
            found, height = self._refit(start, k)
            if objective.budget.spent:
                return None
            if height < 1:
                if step >= min(room, furthest):
                    return self._limit(k, side)
                heading = (found - point) / (step - inside)
                inside, low, point = step, height, found
                # A refit that began far from the valley may have failed, so that one is repeated.
                if high > GROWTH and outside - inside < (GROWTH - 1) * inside / 4:
                    outside = high = np.inf
            else:
                outside, high = step, height
            if abs(height - 1) < CLOSE:
                return self._value(k, side * step / height)
            if outside - inside < CLOSE * inside:
                return self._value(k, side * outside)
            if np.isinf(outside):
                step = min(step / max(height, 1 / GROWTH), room, furthest)
            else:
                share = (1 - low) / (high - low) if high < GROWTH else 0.5
                step = inside + share * (outside - inside)
        return self._value(k, side * outside) if outside < np.inf else None

    def _refit(self, start: Floats, k: int) -> tuple[Floats, float]:
        """The best point with one value held, and the root of its rise as a share of t."""
        found = descend(self.objective.residuals, start, self.objective, REFIT, held=k)
        cost = self.objective.cost(found)
        self.lowest = min(self.lowest, cost)
        return found, float(np.sqrt(max(cost - self.total, 0.0) / self.allowed))

    def _value(self, k: int, change: float) -> float:
        return float(self.objective.values(np.clip(self.best + change, *self.objective.bounds))[k])

    def _limit(self, k: int, side: int) -> float | None:
        """The end of the value's own domain, such as 0 for a rate."""
        problem = self.objective.problem
        limit = problem.scenario.model.quantity(problem.free[k]).limits[side > 0]
        return None if np.isinf(limit) else limit * (abs(limit) > SMALLEST)


def _band(objective: Objective, best: Floats, covariance: Floats, lost: Floats) -> Band:
    count = min(max(POINTS_PER_ROW * len(objective.times), LEAST_POINTS), MOST_POINTS)
    times = np.linspace(0, objective.times[-1], count)

    def run(x: Floats) -> Floats:
        return objective.run(x, times, EXACT_TOLERANCE)

    states, slopes = run(best), differences(run, best, objective)
    variables, edges = objective.problem.scenario.model.variables, {}
    for k, (name, variable) in enumerate(variables.items()):
        middle, own = states[:, k], slopes[:, k]
        drift = np.abs(own @ lost.T).max(axis=0)
        # A value that changes nothing at all has only rounding to compare with.
        single = np.abs(lost) @ np.abs(own).max(axis=0) + np.abs(lost).sum(1) * np.abs(middle).max()
        is_open = k not in objective.columns and (drift > UNDETERMINED * single).any()
        if is_open or not np.isfinite(own).all():
            continue
        reach = np.sqrt(np.einsum("ti,ij,tj->t", own, covariance, own).clip(0))
        if objective.problem.scale == "log" and (middle > 0).all():
            factor = np.exp(np.minimum(reach / middle, FURTHEST_LOG))
            edges[name] = middle / factor, middle * factor
        else:
            floor = 0.0 if variable.is_population else -np.inf
            edges[name] = np.maximum(middle - reach, floor), middle + reach
    return Band(times, edges)
