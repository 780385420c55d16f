"""Trajectories: adaptive, never negative, and bounded in work."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import rounded
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import Method, Run, run
from nullcline.solver.kernels.base import CompiledOde, Floats
from nullcline.solver.kernels.diagnostics import first_stray
from nullcline.solver.kernels.sampling import drawing_times, ranges_of, with_thirds
from nullcline.solver.kernels.stepping import RADAU_SLACK

TOLERANCE = 1e-8
# Either takes about a tenth of a second. For DOP853 that is some 2000 turns of a cycle.
MAX_STEPS: dict[Method, int] = {"DOP853": 40_000, "Radau": 100_000}
STEPS_WITH_TIME, STEPS_WITH_SWITCHES = 50, 2000
# A line between samples strays from the curve by this fraction of the plot: a third of a pixel.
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
    ode, working = dynamics.launch(start, running_clock, backward)
    longest = longest_step(dynamics.system.model, span) if running_clock else np.inf

    allowed = most_steps + int(span / longest)

    def attempt(until: float = span, spare: int = 1) -> Run:
        explicit, implicit = (spare * min(MAX_STEPS[m], allowed) for m in (method, "Radau"))
        return run(ode, working, until, method, tolerance, explicit, True, longest, implicit)

    steps = attempt()
    usable, ending, culprit = _inspect(dynamics, ode, steps)
    if method == "DOP853" and ending not in (Ending.COMPLETE, Ending.TOO_LONG):
        # An explicit step can stray where the solution does not.
        method, tolerance = "Radau", tolerance * RADAU_SLACK
        steps = attempt()
        usable, ending, culprit = _inspect(dynamics, ode, steps)

    problem = ""
    if ending is not Ending.COMPLETE:
        times, states = steps.times[:usable], dynamics.natural(ode, steps.points[:usable])
        states[0] = start
        name = list(dynamics.system.model.variables)[culprit]
        problem = ending.value.format(name=name, time=rounded(times[-1]))
        if usable > 1:
            # Interpolation needs a run that succeeds, so repeat the part that did.
            steps = attempt(times[-1], spare=2)
        if usable == 1 or not steps.complete:
            keep = slice(None, None, 1 + usable // MAX_SAMPLES) if at is None else slice(0)
            return Trajectory(times[keep], states[keep], ending, problem)

    times = at[at <= steps.times[-1]] if at is not None else _drawing(dynamics, ode, steps, extent)
    points = steps.interpolate(times)
    states = dynamics.natural(ode, points)
    if times.size and times[0] == 0:
        states[0] = start
    return Trajectory(times, states, ending, problem, None if at is None else points, steps.stiff)


def longest_step(model: Model, span: float) -> float:
    """At rest, steps grow until they could pass over a pulse in time without noticing it."""
    if model.switches_in_time:
        return span / STEPS_WITH_SWITCHES
    return span / STEPS_WITH_TIME if model.depends_on_time else np.inf


def _drawing(dynamics: Dynamics, ode: CompiledOde, steps: Run, extent: Floats | None) -> Floats:
    thirds = with_thirds(steps.times)
    states = dynamics.natural(ode, steps.interpolate(thirds))
    extent = ranges_of(states) if extent is None else extent
    return drawing_times(thirds, states, extent, DRAWING_ERROR, MAX_SAMPLES)


def _inspect(dynamics: Dynamics, ode: CompiledOde, steps: Run) -> tuple[int, Ending, int]:
    """How many steps can be trusted, why the run ends there, and the variable to blame."""
    points = steps.points
    size, ceiling = np.empty(dynamics.size), np.empty(dynamics.size)
    if (stray := first_stray(ode, points, size, ceiling)) >= 0:
        step, variable = divmod(stray, dynamics.size)
        value = points[step, variable]
        if np.isnan(value):
            return max(step, 1), Ending.UNDEFINED, _undefined(dynamics, ode, steps, step - 1)
        if step == 0:
            return 1, Ending.BLOW_UP, variable
        negative = bool(value < 0 and dynamics.population[variable])
        _cut(steps, step, variable, 0.0 if negative else np.copysign(ceiling[variable], value))
        return step + 1, Ending.NEGATIVE if negative else Ending.BLOW_UP, variable
    count = len(points)
    if steps.complete:
        return count, Ending.COMPLETE, 0
    if steps.out_of_steps and steps.times[-1] - steps.times[-50:][0] >= 1e-9 * steps.times[-1]:
        return count, Ending.TOO_LONG, 0
    growth = np.abs(dynamics.natural(ode, points[-1:])[0]) / size
    if growth.max() > 1e3:
        return count, Ending.BLOW_UP, int(growth.argmax())
    return count, Ending.UNDEFINED, _undefined(dynamics, ode, steps, count - 1)


def _cut(steps: Run, step: int, variable: int, level: float) -> None:
    """Shorten a step to where a variable crossed a level."""
    before, after = steps.points[step - 1], np.nan_to_num(steps.points[step])
    fraction = max((level - before[variable]) / (after[variable] - before[variable]), 0.0)
    steps.times[step] = steps.times[step - 1] + fraction * (
        steps.times[step] - steps.times[step - 1]
    )
    steps.points[step] = before + fraction * (after - before)


def _undefined(dynamics: Dynamics, ode: CompiledOde, steps: Run, step: int) -> int:
    """The variable whose rate fails at a step or just beyond it; else the fastest."""
    last, earlier = steps.points[max(step, 0)], steps.points[0]
    probes = np.array([last, last + 1e-6 * (last - earlier)])
    rates = np.abs(dynamics.rates(dynamics.natural(ode, probes)))
    return int(np.where(np.isfinite(rates), rates, np.inf).max(axis=0).argmax())
