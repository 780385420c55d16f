"""Why a run ends where it does, judged from its steps.

The first step at which a variable is undefined, has blown up, or is a negative population ends the
run. If there is none and the integrator gave up, its last steps tell a want of steps from a
singularity. Growth is measured against the run's own sizes, so units do not matter. These are
heuristics: a singularity at which the variable grows slowly is reported as an undefined rate.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np

from nullcline.models.numbers import rounded
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import Run
from nullcline.solver.kernels.base import LOG_LIMIT, CompiledOde, Floats
from nullcline.solver.kernels.diagnostics import first_stray

# A run whose last so many steps cover less than this fraction of its time has met a singularity.
LAST_STEPS, STALLED = 50, 1e-9
# There a variable has blown up if it is this many times as large as in the first half of the time.
SINGULAR_GROWTH = 1e3
# However large, a variable has levelled off if it grew less than this in the run's last quarter.
# Exponential growth to the size of a blow-up gains a factor of thousands there.
LEVELLED_GROWTH = 10.0
# Switches have used up a run's work if there is one in every so many steps.
STEPS_PER_SWITCH = 20
# The fraction of its way so far by which a state is moved on, to see which rate fails next.
PROBE = 1e-6


class Ending(Enum):
    COMPLETE = ""
    BLOW_UP = "{name} grows without bound: the run stops at t = {time}."
    NEGATIVE = "The equations drive {name} below zero: the run stops at t = {time}."
    UNDEFINED = (
        "The equation for {name} has no finite value just after t = {time}: "
        "look for a division by zero, or a root or logarithm of a negative number."
    )
    TOO_LONG = "The run needs too many steps and stops at t = {time}. Shorten the time span."


# Other words for two of the endings.
_FALLS = "{name} falls without bound: the run stops at t = {time}."
_SWITCHES = (
    "The equations switch too often to follow: the run stops at t = {time}, after {count} "
    "switches. Shorten the time span, or smooth the switch with tanh."
)


class Verdict(NamedTuple):
    # How many of the run's points can be trusted.
    usable: int
    ending: Ending
    # The variable to blame.
    culprit: int = 0


def inspect(dynamics: Dynamics, ode: CompiledOde, steps: Run) -> Verdict:
    """A step that crosses zero or a blow-up's level is shortened to there, in place."""
    points, count = steps.points, len(steps.points)
    size, ceiling = np.empty(dynamics.size), np.empty(dynamics.size)
    stray = first_stray(ode, points, size, ceiling)
    if stray >= 0 and steps.complete:
        stray = first_stray(_with_levelled_sizes(dynamics, ode, steps), points, size, ceiling)
    if stray >= 0:
        step, variable = divmod(stray, dynamics.size)
        value = points[step, variable]
        if np.isnan(value):
            culprit = _undefined(dynamics, ode, steps, step - 1)
            return Verdict(max(step, 1), Ending.UNDEFINED, culprit)
        if step == 0:
            return Verdict(1, Ending.BLOW_UP, variable)
        negative = bool(value < 0 and dynamics.population[variable] and not ode.factored[variable])
        _cut(steps, step, variable, 0.0 if negative else np.copysign(ceiling[variable], value))
        return Verdict(step + 1, Ending.NEGATIVE if negative else Ending.BLOW_UP, variable)
    if steps.complete:
        return Verdict(count, Ending.COMPLETE)
    times = steps.times
    moving = times[-1] - times[-LAST_STEPS:][0] >= STALLED * times[-1]
    if steps.out_of_steps and (moving or _switches_often(steps)):
        return Verdict(count, Ending.TOO_LONG)
    sizes = np.abs(dynamics.natural(ode, points))
    early = sizes[times <= times[-1] / 2].max(axis=0)
    growth = sizes[-1] / np.where(early > 0, early, size)
    if growth.max() > SINGULAR_GROWTH:
        return Verdict(count, Ending.BLOW_UP, int(growth.argmax()))
    return Verdict(count, Ending.UNDEFINED, _undefined(dynamics, ode, steps, count - 1))


def describe(
    dynamics: Dynamics, steps: Run, verdict: Verdict, last_state: Floats, began: float = 0.0
) -> str:
    text = verdict.ending.value
    if verdict.ending is Ending.BLOW_UP and last_state[verdict.culprit] < 0:
        text = _FALLS
    if verdict.ending is Ending.TOO_LONG and _switches_often(steps):
        text = _SWITCHES
    return text.format(
        name=list(dynamics.system.model.variables)[verdict.culprit],
        time=rounded(began + steps.times[verdict.usable - 1]),
        count=0 if steps.switches is None else len(steps.switches),
    )


def _switches_often(steps: Run) -> bool:
    return steps.switches is not None and STEPS_PER_SWITCH * len(steps.switches) > len(steps.times)


def _with_levelled_sizes(dynamics: Dynamics, ode: CompiledOde, steps: Run) -> CompiledOde:
    states = dynamics.natural(ode, steps.points)
    late = 0.75 * steps.times[-1]
    early = np.vstack(
        [states[steps.times < late], dynamics.natural(ode, steps.interpolate(np.array([late])))]
    )
    peaks = np.abs(states).max(axis=0)
    levelled = peaks < np.minimum(LEVELLED_GROWTH * np.abs(early).max(axis=0), np.exp(LOG_LIMIT))
    return ode._replace(scale=np.where(levelled, np.maximum(peaks, ode.scale), ode.scale))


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
    probes = np.array([last, last + PROBE * (last - earlier)])
    rates = np.abs(dynamics.rates(dynamics.natural(ode, probes)))
    return int(np.where(np.isfinite(rates), rates, np.inf).max(axis=0).argmax())
