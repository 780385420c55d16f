"""Trajectories: adaptive, never negative, and bounded in work."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import rounded
from nullcline.solver.cache import cached
from nullcline.solver.compiled import Dynamics
from nullcline.solver.integrators import Method, Run, run
from nullcline.solver.kernels.base import Field, Floats
from nullcline.solver.kernels.inspection import fastest_rate, first_stray
from nullcline.solver.kernels.marching import RADAU_SLACK
from nullcline.solver.kernels.sampling import drawing_times

TOLERANCE = 1e-8
# DOP853 is the faster on smooth problems. After this many steps it is checked for stiffness.
TRIAL_STEPS = 1500
# Either takes about a tenth of a second. For DOP853 that is some 2000 turns of a cycle.
MAX_STEPS: dict[Method, int] = {"DOP853": 40_000, "Radau": 100_000}
# DOP853 is stable up to step * |eigenvalue| = 6.4; steps near that are limited by stiffness.
STIFF_STEP = 3.0
STEPS_WITH_TIME, STEPS_WITH_SWITCHES = 50, 2000
# The cubics of two steps may differ in slope by this many tolerances per step where they meet.
KINK = 1000.0
# A line between samples strays from the curve by about this share of the plot: a third of a pixel.
DRAWING_ERROR = 6e-4
MAX_SAMPLES = 60_000


class Ending(Enum):
    COMPLETE = ""
    BLOW_UP = "{name} grows without bound: the run stops at t = {time}."
    NEGATIVE = "The equations drive {name} below zero: the run stops at t = {time}."
    UNDEFINED = (
        "The equation for {name} has no finite value just after t = {time}: "
        "look for a division by zero, or a root or logarithm of a negative number."
    )
    TOO_LONG = "The run needs too many steps and stops at t = {time}. Shorten the time span."


@dataclass(frozen=True)
class Trajectory:
    times: Floats
    states: Floats
    ending: Ending = Ending.COMPLETE
    problem: str = ""
    # The states in working coordinates, if they were asked for at given times.
    working: Floats | None = None
    stiff: bool = False


@cached
def trajectory(scenario: Scenario) -> Trajectory:
    """A scenario's run, sampled for drawing. If it cannot finish, as much of it as there is."""
    dynamics = Dynamics(scenario.frozen_at(0.0))
    return integrate(dynamics, np.array(scenario.start), scenario.span, running_clock=True)


def integrate(
    dynamics: Dynamics,
    start: Floats,
    span: float,
    *,
    at: Floats | None = None,
    running_clock: bool = False,
    backward: bool = False,
    method: Method = "DOP853",
    tolerance: float = TOLERANCE,
    most_steps: int = MAX_STEPS["Radau"],
    extent: Floats | None = None,
) -> Trajectory:
    """Sampled `at` the given times, or else smoothly for a plot that spans `extent`."""
    field, working = dynamics.launch(start, running_clock, backward)
    longest = longest_step(dynamics.system.model, span) if running_clock else np.inf

    def attempt(budget: int, until: float = span, longest: float = longest) -> Run:
        return run(field, working, until, method, tolerance, budget, longest_step=longest)

    forced = int(span / longest)
    budget = TRIAL_STEPS + forced
    while True:
        steps = attempt(budget)
        usable, ending, culprit = _inspect(dynamics, field, steps, budget)
        if ending is Ending.COMPLETE:
            break
        tried = method, budget
        if method == "DOP853" and (ending is not Ending.TOO_LONG or _is_stiff(field, steps)):
            method, tolerance = "Radau", tolerance * RADAU_SLACK
        budget = min(MAX_STEPS[method], most_steps + forced)
        if (method, budget) == tried:
            break

    if ending is not Ending.COMPLETE:
        times, states = steps.times[:usable], dynamics.natural(field, steps.points[:usable])
        states[0] = start
        name = list(dynamics.system.model.variables)[culprit]
        problem = ending.value.format(name=name, time=rounded(times[-1]))
        if usable > 1:
            # Interpolation needs a run that succeeds, so repeat the part that did.
            steps = attempt(2 * budget, times[-1])
        if usable == 1 or not steps.complete:
            keep = slice(None, None, 1 + usable // MAX_SAMPLES) if at is None else slice(0)
            return Trajectory(times[keep], states[keep], ending, problem)
    else:
        problem = ""
    if method == "Radau" and ending is Ending.COMPLETE:
        steps = _with_true_interpolant(field, working, steps, tolerance)
    elif ending is Ending.COMPLETE and (safe := _stable_step(field, steps)):
        finer = attempt(min(MAX_STEPS[method], most_steps), longest=safe)
        steps = finer if finer.complete else steps

    times = (
        at[at <= steps.times[-1]] if at is not None else _drawing(dynamics, field, steps, extent)
    )
    points = steps.interpolate(times)
    states = dynamics.natural(field, points)
    if times.size and times[0] == 0:
        states[0] = start
    return Trajectory(
        times, states, ending, problem, None if at is None else points, method == "Radau"
    )


def longest_step(model: Model, span: float) -> float:
    """At rest, steps grow until they could pass over a pulse in time without noticing it."""
    if model.switches_in_time:
        return span / STEPS_WITH_SWITCHES
    return span / STEPS_WITH_TIME if model.depends_on_time else np.inf


def _is_stiff(field: Field, steps: Run) -> bool:
    recent = range(len(steps.times))[-601:-1:25]
    reaches = [_reach(field, steps, k) for k in recent]
    return bool(np.median(reaches) > STIFF_STEP)


def _reach(field: Field, steps: Run, k: int) -> float:
    """A step's length, in units of the fastest time scale where it begins."""
    return float(steps.times[k + 1] - steps.times[k]) * fastest_rate(field, steps.points[k : k + 1])


def _stable_step(field: Field, steps: Run) -> float | None:
    """At rest DOP853 can take a step far beyond its stability and pass its error test, while the
    interpolant swings. If it did, a step that is safe."""
    widths = steps.times[1:] - steps.times[:-1]
    k = int(widths.argmax())
    reach = _reach(field, steps, k)
    if reach <= 3 * STIFF_STEP or widths[k] < 1.5 * widths.mean():
        return None
    return float(2 * STIFF_STEP * widths[k] / reach)


def _with_true_interpolant(field: Field, start: Floats, steps: Run, tolerance: float) -> Run:
    """Radau can stride over whole swings of a variable that a fast process holds in place, and
    still land on it. The cubics between its steps then meet at an angle: shorten the steps.
    """
    for _ in range(3):
        span, widths = steps.times[-1], np.diff(steps.times)
        if widths.size < 2:
            break
        samples = steps.interpolate(_thirds(steps.times)) / np.where(
            field.factored, 1.0, field.scale
        )
        a, b, c, d = samples[:-1:3], samples[1::3], samples[2::3], samples[3::3]
        leaving, arriving = 9 * b - 5.5 * a - 4.5 * c + d, 5.5 * d - 9 * c + 4.5 * b - a
        ratios = (widths[1:] / np.maximum(widths[:-1], 1e-300))[:, None]
        kinks = np.abs(leaving[1:] - arriving[:-1] * ratios).max(axis=1) / np.maximum(
            ratios[:, 0], 1
        )
        kinks /= 1 + np.abs(a[1:]).max(axis=1)
        if (limit := KINK * tolerance) > kinks.max():
            break
        longest = (widths[1:] * 0.7 * (limit / kinks.clip(1e-300)) ** 0.25)[kinks >= limit].min()
        longest = max(longest, 4 * span / MAX_STEPS["Radau"])
        finer = run(
            field, start, span, "Radau", tolerance, MAX_STEPS["Radau"], longest_step=longest
        )
        if not finer.complete or longest > widths.max() / 1.2:
            return finer if finer.complete else steps
        steps = finer
    return steps


def _thirds(times: Floats) -> Floats:
    return np.asarray(np.interp(np.arange(3 * times.size - 2) / 3, np.arange(times.size), times))


def _drawing(dynamics: Dynamics, field: Field, steps: Run, extent: Floats | None) -> Floats:
    thirds = _thirds(steps.times)
    states = dynamics.natural(field, steps.interpolate(thirds))
    if extent is None:
        columns = np.ascontiguousarray(states.T)
        top, bottom = columns.max(axis=1), columns.min(axis=1)
        extent = top - bottom + 1e-5 * np.abs(top) + 1e-300
    return drawing_times(thirds, states, extent, DRAWING_ERROR, MAX_SAMPLES)


def _inspect(
    dynamics: Dynamics, field: Field, steps: Run, max_steps: int
) -> tuple[int, Ending, int]:
    """How many steps can be trusted, why the run ends there, and the variable to blame."""
    points = steps.points
    size, ceiling = np.empty(dynamics.size), np.empty(dynamics.size)
    if (stray := first_stray(field, points, size, ceiling)) >= 0:
        step, variable = divmod(stray, dynamics.size)
        value = points[step, variable]
        if np.isnan(value):
            return max(step, 1), Ending.UNDEFINED, _undefined(dynamics, field, steps, step - 1)
        if step == 0:
            return 1, Ending.BLOW_UP, variable
        negative = bool(value < 0 and dynamics.population[variable])
        _cut(steps, step, variable, 0.0 if negative else np.copysign(ceiling[variable], value))
        return step + 1, Ending.NEGATIVE if negative else Ending.BLOW_UP, variable
    count = len(points)
    if steps.complete:
        return count, Ending.COMPLETE, 0
    stalled = count < max_steps or steps.times[-1] - steps.times[-50] < 1e-9 * steps.times[-1]
    if not stalled:
        return count, Ending.TOO_LONG, 0
    growth = np.abs(dynamics.natural(field, points[-1:])[0]) / size
    if growth.max() > 1e3:
        return count, Ending.BLOW_UP, int(growth.argmax())
    return count, Ending.UNDEFINED, _undefined(dynamics, field, steps, count - 1)


def _cut(steps: Run, step: int, variable: int, level: float) -> None:
    """Shorten a step to where a variable crossed a level."""
    before, after = steps.points[step - 1], np.nan_to_num(steps.points[step])
    share = max((level - before[variable]) / (after[variable] - before[variable]), 0.0)
    steps.times[step] = steps.times[step - 1] + share * (steps.times[step] - steps.times[step - 1])
    steps.points[step] = before + share * (after - before)


def _undefined(dynamics: Dynamics, field: Field, steps: Run, step: int) -> int:
    """The variable whose rate fails at a step or just beyond it; else the fastest."""
    last, earlier = steps.points[max(step, 0)], steps.points[0]
    probes = np.array([last, last + 1e-6 * (last - earlier)])
    rates = np.abs(dynamics.rates(dynamics.natural(field, probes)))
    return int(np.where(np.isfinite(rates), rates, np.inf).max(axis=0).argmax())
