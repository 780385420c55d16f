"""The statistics of many noisy runs, in memory that does not grow with their number.

Means and shares are exact sums. Quantiles are exact up to `KEPT` runs. Beyond that each further
block is merged into so many values of equal weight, which moves a rank by about 1 in `KEPT`.
If any run stops early, the statistics end there, since those that go on are no fair sample.
"""

from dataclasses import dataclass, replace

import numpy as np

from nullcline.models.model import Scenario
from nullcline.models.numbers import rounded
from nullcline.solver.axis import Axis
from nullcline.solver.cache import cached
from nullcline.solver.chance.sampling import BATCH, INTERVALS, Sampler, noisy_populations
from nullcline.solver.integration.disturbed import run_of, sampled_run
from nullcline.solver.integration.rules import by_variable
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.kernels.noisy_runs import COMPLETE
from nullcline.solver.parallel import in_parallel

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
KEPT, EXAMPLES, CLOUD = 1000, 4, 400
# Examples are sampled more finely than the statistics, so that no cycle turns into a polygon.
EXAMPLE_INTERVALS = 8 * INTERVALS
RUNS, SEED = 1000, 1
MAX_RUNS, MAX_SEED = 1_000_000, 2**32 - 1
# In steps of one variable; docs/chance.md has the time. It is looked at after so many runs.
WORK, RUNS_AT_ONCE = 3e8, 100
RISK_VALUES = 13
# The normal quantile of a 95 % interval.
Z = 1.959964

COARSE = (
    "The model is too fast for this time span, so the spread of its fastest variables is too "
    "small. Shorten the span."
)


@dataclass(frozen=True)
class Ensemble:
    """Arrays are by time and variable, after the quantile's level or the example."""

    runs: int
    times: Floats
    mean: Floats
    deviation: Floats
    quantiles: Floats
    extinct: Floats
    # The variables that can die out, and those of them whose noise is in proportion to them.
    mortal: Flags
    populations: Flags
    example_times: Floats
    examples: Floats
    # The last states of the first runs.
    cloud: Floats
    # Of the noise; 0 if there is none.
    step: float = 0.0
    # Why it ends before the span does; and what else limits it.
    problem: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Risk:
    """By value of the parameter: the share extinct in the end, or NaN, and the runs behind it."""

    values: Floats
    shares: Floats
    runs: Floats
    mortal: Flags


def share_interval(share: Floats, runs: Floats | int) -> tuple[Floats, Floats]:
    """Wilson's, of 95 % (Journal of the American Statistical Association 22, 1927)."""
    weight = Z**2 / runs
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = ((share + weight / 2 + side * half) / (1 + weight) for side in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


@cached
def ensemble(scenario: Scenario, runs: int, seed: int, work: float = WORK) -> Ensemble:
    populations = noisy_populations(scenario)
    if not scenario.is_noisy:
        return _without_noise(scenario, runs, populations)
    sampler = Sampler(scenario, seed, populations=populations)
    found = _statistics(sampler, runs, work)
    intervals = min(EXAMPLE_INTERVALS, sampler.steps)
    times = np.linspace(0, scenario.span, intervals + 1)
    shown = times <= found.times[-1]
    examples = sampler.batch(0, min(EXAMPLES, runs), intervals).states[:, shown]
    return replace(found, example_times=times[shown], examples=examples)


@cached
def risk_along(
    scenario: Scenario, axis: Axis, runs: int, seed: int, populations: tuple[bool, ...]
) -> Risk:
    """With the same random numbers at every value, and one limit of work for them all.

    `populations` are given, so that the form of the noise does not change along the axis.
    """
    values, flags, found = axis.value(np.linspace(0, 1, RISK_VALUES)), np.array(populations), []
    for value in values.tolist():
        at = scenario.with_trial_values({axis.name: value})
        found.append(
            _statistics(Sampler(at, seed, populations=flags), runs, WORK / RISK_VALUES)
            if at.is_noisy
            else _without_noise(at, runs, flags)
        )
    shares = np.array([each.extinct[-1] * (np.nan if each.problem else 1) for each in found])
    return Risk(values, shares, np.array([each.runs for each in found], float), found[0].mortal)


def _mortal(scenario: Scenario, populations: Flags) -> Flags:
    return populations | (by_variable(scenario.model, scenario.disturbances.threshold) > 0)


def _statistics(sampler: Sampler, runs: int, work: float) -> Ensemble:
    """Without examples."""
    scenario, tally, spent, failure = sampler.scenario, _Tally(), 0.0, None
    times = np.linspace(0, scenario.span, INTERVALS + 1)
    mortal = _mortal(scenario, sampler.populations)

    def batch(first: int) -> tuple[Floats, np.ndarray, float]:
        return sampler.batch(first // BATCH, min(BATCH, runs - first))

    while tally.count < runs and spent < work:
        firsts = range(tally.count, min(tally.count + RUNS_AT_ONCE, runs), BATCH)
        parts, endings, costs = zip(*in_parallel(batch, firsts), strict=True)
        states, spent = np.concatenate(parts), spent + sum(costs)
        reached = np.isfinite(states).all(axis=2).sum(axis=1)
        ending, culprit = np.concatenate(endings)[reached.argmin()].tolist()
        if ending != COMPLETE and (failure is None or reached.min() < failure[0]):
            failure = int(reached.min()), sampler.cause(ending, culprit)
        tally.add(states)

    end, problem = len(times), ""
    if failure:
        end = max(failure[0], 1)
        problem = (
            f"{failure[1]} in some runs: the statistics stop at t = {rounded(times[end - 1])}."
        )
    notes = [COARSE] * sampler.is_coarse
    if tally.count < runs:
        notes.append(f"The limit of work was reached after {tally.count} of {runs} runs.")
    mean, deviation, quantiles, extinct = (each[..., :end, :] for each in tally.results())
    return Ensemble(
        tally.count,
        times[:end],
        mean,
        deviation,
        quantiles,
        extinct * mortal,
        mortal,
        sampler.populations,
        times[:0],
        quantiles[:0, :0],
        tally.cloud[:0] if failure else tally.cloud,
        scenario.span / sampler.steps,
        problem,
        tuple(notes),
    )


def _without_noise(scenario: Scenario, runs: int, populations: Flags) -> Ensemble:
    times, mortal = np.linspace(0, scenario.span, INTERVALS + 1), _mortal(scenario, populations)
    run, drawn = sampled_run(scenario, times), run_of(scenario)
    if not run.times.size:
        run = replace(run, times=drawn.times[:1], states=drawn.states[:1])
    states, quantiles = run.states, np.repeat(run.states[None], len(LEVELS), axis=0)
    # Underflow is no extinction: only a jump, or an absence from the start, is.
    zero = states == 0
    since = np.concatenate([[0], run.times.searchsorted([j.time for j in run.jumps])]).astype(int)
    began = np.isin(np.arange(len(states)), since)[:, None] & zero
    gone = np.zeros_like(zero)
    for k in range(len(states)):
        gone[k] = zero[k] & (began[k] | gone[k - 1])
    statistics = states, np.zeros_like(states), quantiles, 1.0 * gone * mortal
    examples = drawn.times, drawn.states[None], states[:0] if run.problem else states[-1:]
    return Ensemble(runs, run.times, *statistics, mortal, populations, *examples, 0.0, run.problem)


class _Tally:
    def __init__(self) -> None:
        self.count = self._merged = 0
        self._waiting: list[Floats] = []

    def add(self, states: Floats) -> None:
        if not self.count:
            # Sums about the first run lose no digits to a large mean.
            self._origin, self._sums = states[0].copy(), np.zeros((3, *states.shape[1:]))
            self._kept, self.cloud = np.empty((*states.shape[1:], 0)), states[:0, -1]
        gaps = states - self._origin
        self._sums += [gaps.sum(axis=0), (gaps**2).sum(axis=0), (states == 0).sum(axis=0)]
        self.cloud = np.concatenate([self.cloud, states[:, -1]])[:CLOUD]
        self.count += len(states)
        self._waiting.append(states)
        if self.count - self._merged >= KEPT:
            self._merge()

    def results(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The mean, the standard deviation, the quantiles and the share at 0."""
        self._merge()
        shift, square, zero = self._sums / self.count
        variance = np.maximum(square - shift**2, 0) * self.count / max(self.count - 1, 1)
        ranks = np.minimum((np.array(LEVELS) * self._kept.shape[2]).astype(int), self.count - 1)
        quantiles = np.moveaxis(self._kept[:, :, ranks], 2, 0)
        return np.where(zero == 1, 0.0, self._origin + shift), np.sqrt(variance), quantiles, zero

    def _merge(self) -> None:
        if not self._waiting:
            return
        fresh = np.sort(np.moveaxis(np.concatenate(self._waiting), 0, 2).copy())
        if not self._merged:
            self._kept = fresh
        else:
            weights = np.repeat([self._merged / KEPT, 1.0], [KEPT, fresh.shape[2]])
            ranks = (np.arange(KEPT) + 0.5) * self.count / KEPT
            for place in np.ndindex(fresh.shape[:2]):
                values = np.concatenate([self._kept[place], fresh[place]])
                order = values.argsort(kind="stable")
                middles = weights[order].cumsum() - weights[order] / 2
                self._kept[place] = np.interp(ranks, middles, values[order])
        self._waiting, self._merged = [], self.count
