"""A starting guess for a fit, from a path that obeys the equations only loosely at first.

A run of the wrong period drifts out of step with a long series, and the nearest minimum of its sum
of squares is then a flat line. Here the states on a grid of times are unknowns too, as in multiple
shooting (Bock, 1983), and begin on the data. Each step's defect by the trapezoidal rule is a
residual. With the path held, that is gradient matching (Varah, SIAM Journal on Scientific and
Statistical Computing 3, 1982). The path is then freed and the defects are weighted more and more,
until it is nearly a solution (Ramsay, Hooker, Campbell and Cao, Journal of the Royal Statistical
Society B 69, 2007). Variables that were not measured are found along the way.

Levenberg–Marquardt steps solve normal equations that are banded but for the parameters. The result
is only a guess: it is poor where the grid misses fast motion or a jump, and it may be a local
minimum if variables are unmeasured. Where the equations have no value, or the budget is spent, the
guess is left as it stands.
"""

from typing import NamedTuple

import numpy as np
import scipy
import sympy

from nullcline.models.expressions.symbolic import TIME
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.inference.first_path import TROUGH, first_states, grid_of, periods
from nullcline.solver.inference.objective import Objective
from nullcline.solver.kernels.base import Floats

# At weight 1, a defect over one gap counts like a measurement's residual of the same size.
WEIGHTS = (1.0, 3.0, 10.0, 30.0, 100.0)
# At each weight: so many steps, or until one gains less than this share.
ITERATIONS, CONVERGED = 40, 1e-3
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-3, 1e-9, 1e6
# No logarithm moves further in one step, since exp is far from linear there.
LONGEST_STEP = 2.0
# Each value is tied this loosely to its guess, or one that matters little would drift away.
TIE = 0.1
# A forcing is tried at so many of the data's strongest waves.
WAVES = 3
# It only keeps a constant path from dividing by 0.
LEAST_SWING = 1e-3
DIFFERENCE = 1e-6
# Its own budget, so that the search which follows still has one.
WORK = 2e6
# Measured, in microseconds: an iteration, and each number of the grid's Jacobian in it.
ITERATION_COST, ENTRY_COST = 550.0, 0.08


class _Point(NamedTuple):
    path: Floats  # a row for each time of the grid
    values: Floats  # of the free parameters


def relaxed(objective: Objective, x: Floats, keep_signs: bool, lag: float) -> Floats:
    """A better guess than `x`. With `keep_signs` every parameter is sought by its logarithm.

    Unmeasured variables begin as a copy of a measured one, `lag` of its cycle later.
    """
    with np.errstate(all="ignore"):
        problem = _Relaxation(objective, x, keep_signs, lag)
        matched = [problem.descend(each, WEIGHTS[0], hold_path=True) for each in problem.tunings()]
        point = min(
            matched, key=lambda each: np.nan_to_num(problem.cost(each, WEIGHTS[0]), nan=np.inf)
        )
        for weight in WEIGHTS:
            point = problem.descend(point, weight)
        found = objective.coordinates(problem.named_values(point))
    return np.where(np.isfinite(found), found, x)


class _Relaxation:
    """Populations and parameters that keep their sign are logarithms; the rest are scaled."""

    def __init__(self, objective: Objective, x: Floats, keep_signs: bool, lag: float) -> None:
        self.objective, self.budget, scenario = objective, Budget(WORK), objective.scenario(x)
        self.model, self.dynamics = scenario.model, Dynamics(scenario.frozen_at())
        free = objective.problem.free
        places = [k for k, name in enumerate(free) if name in self.model.parameters]
        self.names = [free[k] for k in places]
        guess = objective.values(x)[places]
        self.log_values = objective.logarithmic[places] | (keep_signs & (guess != 0))
        self.value_sizes = np.where(guess != 0, guess, objective.sizes[places])

        self.grid, gap = grid_of(objective.times)
        self.steps = np.diff(self.grid)[:, None]
        self.hidden = ~np.isin(np.arange(self.dynamics.size), objective.columns)
        # If nothing that was measured is negative, the rest are probably populations too.
        is_counted = keep_signs and np.nanmin(objective.data) >= 0
        positive = self.dynamics.factored | (self.hidden & (self.dynamics.population | is_counted))
        start = np.array(scenario.start)
        states = first_states(objective, self.dynamics, self.grid, start, positive, lag)
        self.log_states = positive & (states > 0).all(axis=0)
        spreads = np.where(self.log_states, np.log(states), states).std(axis=0)
        usual = np.where(self.log_states, 1.0, self.dynamics.scale)
        self.sizes = np.where(spreads > DIFFERENCE * usual, spreads, usual)
        path = np.where(self.log_states, np.log(states), states) / self.sizes
        self.first = _Point(path, np.where(self.log_values, 0.0, guess / self.value_sizes))
        self.ties = TIE * np.where(self.log_values, 1.0, DIFFERENCE)
        self.step_weights = np.sqrt(gap / self.steps)
        # A start that is not free counts like a defect.
        held = np.where(self.log_states, np.log(start), start) / self.sizes
        self.pinned = np.isfinite(held) & [name not in free for name in self.model.variables]
        self.pins = np.where(self.pinned, held, 0.0)

        # Each measurement lies between two times of the grid.
        rows, columns = np.nonzero(objective.measured)
        where = np.interp(objective.times[rows], self.grid, np.arange(len(self.grid)))
        self.node = np.minimum(where.astype(int), len(self.grid) - 2)
        self.share, self.variable = where - self.node, np.array(objective.columns)[columns]
        self.targets = objective.targets[rows, columns]
        spreads = np.nanstd(objective.targets, axis=0)
        self.spreads = np.where(spreads > 0, spreads, objective.unit)[columns]

    def tunings(self) -> list[_Point]:
        """The first point, and others with the forcing tuned to a wave in the data. Matching
        slopes cannot find a frequency from afar."""
        waves = [w for rate in self.model.rates for w in rate.atoms(sympy.sin, sympy.cos)]
        inside = {str(symbol) for w in waves if w.has(TIME) for symbol in w.free_symbols}
        # A forcing acts on the slopes, where a trend does not drown it.
        slopes = np.gradient(self.first.path[:, self.objective.columns[0]], self.grid)
        points = [self.first]
        for k in (k for k, name in enumerate(self.names) if name in inside):
            for period in periods(self.grid, slopes)[:WAVES]:
                for value in (period, 1 / period, 2 * np.pi / period):
                    values, share = self.first.values.copy(), value / self.value_sizes[k]
                    values[k] = np.log(abs(share)) if self.log_values[k] else share
                    points.append(_Point(self.first.path, values))
        return points

    def _states(self, path: Floats) -> Floats:
        return np.where(self.log_states, np.exp(path * self.sizes), path * self.sizes)

    def _values(self, values: Floats) -> Floats:
        return np.asarray(self.value_sizes * np.where(self.log_values, np.exp(values), values))

    def named_values(self, point: _Point) -> dict[str, float]:
        found = [*self._values(point.values), *self._states(point.path[0])]
        return dict(zip([*self.names, *self.model.variables], found, strict=True))

    def _velocities(self, path: Floats, values: Floats) -> Floats:
        states = self._states(path)
        varied = {
            n: np.full(len(path), x) for n, x in zip(self.names, self._values(values), strict=True)
        }
        rates = self.dynamics.evaluate(self.model.rate_texts, states, varied | {"t": self.grid})
        return np.asarray(rates / np.where(self.log_states, states, 1.0) / self.sizes)

    def _misfits(self, path: Floats) -> tuple[Floats, Floats]:
        """The measurements' residuals, and their derivatives by the path at their own times."""
        before, after = path[self.node, self.variable], path[self.node + 1, self.variable]
        size, is_log = self.sizes[self.variable], self.log_states[self.variable]
        working = (before + self.share * (after - before)) * size
        value = np.where(is_log, np.exp(working), working)
        slope = np.where(is_log, value, 1.0) * size
        if self.objective.problem.scale == "log":
            # Continued by its tangent, so that a path which is no logarithm may stray below 0.
            knee = np.where(is_log, value, np.maximum(value, TROUGH * np.exp(self.targets)))
            value, slope = np.log(knee) + value / knee - 1, slope / knee
        return (value - self.targets) / self.spreads, slope / self.spreads

    def _variances(self, path: Floats) -> Floats:
        """An unmeasured variable's defects count against its own swing. Otherwise it could shrink
        that to nothing, and explain any noise through a huge parameter. Growing earns little."""
        variances = path.var(axis=0)
        return np.where(self.hidden, variances / (1 + variances) + LEAST_SWING**2, 1.0)

    def _defect_weights(self, path: Floats) -> Floats:
        return np.asarray(self.step_weights / np.sqrt(self._variances(path)))

    def _defects(self, path: Floats, velocities: Floats) -> Floats:
        gained = self.steps * (velocities[1:] + velocities[:-1]) / 2
        return np.asarray((np.diff(path, axis=0) - gained) * self._defect_weights(path))

    def cost(self, point: _Point, weight: float) -> float:
        defects = weight * self._defects(point.path, self._velocities(*point))
        ties = self.ties * (point.values - self.first.values)
        pins = weight * self.pinned * (point.path[0] - self.pins)
        misfits = self._misfits(point.path)[0]
        return float(sum(np.square(each).sum() for each in (defects, misfits, ties, pins)))

    def _normal_equations(self, point: _Point, weight: float) -> tuple[Floats, ...]:
        """The path's band, the border and the parameters' block. The last two end in gradients."""
        path, values = point
        (count, n), p = path.shape, len(values)
        here = self._velocities(path, values)
        nudges = DIFFERENCE * np.where(self.log_values, 1.0, np.abs(values) + DIFFERENCE**0.5)
        moved = [(self._velocities(path + DIFFERENCE * e, values), DIFFERENCE) for e in np.eye(n)]
        moved += [(self._velocities(path, values + e), e.sum()) for e in np.diag(nudges)]
        slopes = np.stack([(there - here) / nudge for there, nudge in moved], axis=-1)
        # Each defect by its two ends, by the parameters, and then itself.
        half, scale = self.steps[..., None] / 2, weight * self._defect_weights(path)[..., None]
        blocks = [
            scale * (-np.eye(n) - half * slopes[:-1, :, :n]),
            scale * (np.eye(n) - half * slopes[1:, :, :n]),
            scale * -half * (slopes[:-1, :, n:] + slopes[1:, :, n:]),
            weight * self._defects(path, here)[..., None],
        ]
        rows = np.concatenate(blocks, axis=-1)
        products = rows.transpose(0, 2, 1) @ rows

        band, border = np.zeros((2 * n, count, n)), np.zeros((count, n, p + 1))
        for end, nodes in enumerate((slice(-1), slice(1, None))):
            border[nodes] += products[:, end * n : (end + 1) * n, 2 * n :]
            for j in range(n):
                column = products[:, end * n + j : 2 * n, end * n + j]
                band[: column.shape[1], nodes, j] += column.T
        swings = self.hidden * (path - path.mean(axis=0)) / (count * self._variances(path))
        swings /= (1 + path.var(axis=0)) ** 2
        border[..., p] -= np.square(blocks[-1]).sum(axis=(0, 2)) * swings
        band[0, 0] += weight**2 * self.pinned
        border[0, :, p] += weight**2 * self.pinned * (path[0] - self.pins)
        misfits, slope = self._misfits(path)
        before, after = slope * (1 - self.share), slope * self.share
        np.add.at(band[n], (self.node, self.variable), before * after)
        for node, part in ((self.node, before), (self.node + 1, after)):
            np.add.at(band[0], (node, self.variable), part**2)
            np.add.at(border[..., p], (node, self.variable), part * misfits)
        corner = products[:, 2 * n : -1, 2 * n :].sum(axis=0)
        corner += self.ties[:, None] ** 2 * np.column_stack([np.eye(p), values - self.first.values])
        self.budget.spend(ITERATION_COST + ENTRY_COST * rows.size)
        return band.reshape(2 * n, -1), border.reshape(count * n, p + 1), corner

    def _step(
        self, point: _Point, system: tuple[Floats, ...], damping: float, hold: bool
    ) -> _Point:
        band, border, corner = system
        solved = np.zeros_like(border)
        if not hold:
            damped = np.vstack([band[0] + damping, band[1:]])
            solved = scipy.linalg.solveh_banded(damped, border, lower=True, check_finite=False)
        reduced = corner - border[:, :-1].T @ solved
        # Each parameter is damped as if it were the whole of one variable's path.
        reach = np.where(self.log_values, 1.0, np.abs(point.values) + 1)
        stiffness = np.diag(damping * len(self.grid) / reach**2)
        change = -np.linalg.solve(reduced[:, :-1] + stiffness, reduced[:, -1])
        shift = -(solved[:, -1] + solved[:, :-1] @ change).reshape(point.path.shape)
        logs = np.concatenate(
            [change[self.log_values], (shift * self.sizes)[:, self.log_states].flat]
        )
        share = LONGEST_STEP / np.abs(logs).max(initial=LONGEST_STEP)
        return _Point(point.path + share * shift, point.values + share * change)

    def descend(self, point: _Point, weight: float, hold_path: bool = False) -> _Point:
        cost, damping = self.cost(point, weight), FIRST_DAMPING
        for _ in range(ITERATIONS):
            if self.budget.spent or not np.isfinite(cost):
                break
            system = self._normal_equations(point, weight)
            while damping < MOST_DAMPING:
                try:
                    trial = self._step(point, system, damping, hold_path)
                    if (lower := self.cost(trial, weight)) < cost:
                        break
                except np.linalg.LinAlgError:
                    pass
                self.budget.spend(ITERATION_COST)
                damping *= 8
            else:
                break
            gain, point, cost = 1 - lower / cost, trial, lower
            if gain < CONVERGED and damping <= FIRST_DAMPING:
                break
            damping = max(damping / 5, LEAST_DAMPING)
        return point
