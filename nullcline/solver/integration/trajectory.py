"""Trajectories: adaptive, never negative, and bounded in work.

A run uses DOP853, and Radau while it is stiff (Hairer, Nørsett and Wanner, Solving Ordinary
Differential Equations I and II). Switches in the equations are located, and absolute tolerances
follow the run's own sizes. A run that cannot finish is returned as far as it got, with the reason.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from nullcline.models.model import Model, Scenario
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration import sizes
from nullcline.solver.integration.endings import Ending, Verdict, describe, inspect
from nullcline.solver.integration.integrators import Method, Run, run
from nullcline.solver.integration.piecewise import Watch, run_piecewise
from nullcline.solver.kernels.base import ALIVE, CompiledOde, Floats
from nullcline.solver.kernels.sampling import drawing_times, ranges_of, with_thirds
from nullcline.solver.kernels.stepping import RADAU_SLACK

TOLERANCE = 1e-8
# Either takes about a tenth of a second. For DOP853 that is some 2000 turns of a cycle.
MAX_STEPS: dict[Method, int] = {"DOP853": 40_000, "Radau": 100_000}
# The fewest steps in a run that depends on time; and in one that switches, if that is not located.
STEPS_WITH_TIME, STEPS_WITH_SWITCHES = 50, 2000
# A line between samples strays from the curve by this fraction of the plot: a third of a pixel.
DRAWING_ERROR = 6e-4
MAX_SAMPLES = 60_000
# Measured, in microseconds.
RUN_COST, STEP_COST, SWITCH_COST = 150.0, 2.5, 400.0


class Leg(NamedTuple):
    """How a run goes on after an event: from working coordinates and signs, until a guard falls."""

    point: Floats
    signs: Floats
    watch: Watch | None


class Jump(NamedTuple):
    time: float
    # The events in their order; the variables that died out; those of which too much was taken.
    events: tuple[int, ...]
    lost: tuple[int, ...]
    emptied: tuple[int, ...]


@dataclass(frozen=True)
class Trajectory:
    times: Floats
    states: Floats
    ending: Ending = Ending.COMPLETE
    problem: str = ""
    # The states in working coordinates, if they were asked for at given times.
    working: Floats | None = None
    stiff: bool = False
    # When the equations switched, and whether the state slid along a switch.
    switches: Floats = field(default_factory=lambda: np.empty(0))
    slid: bool = False
    # The steps of every attempt, as a measure of the work.
    steps: int = 0
    # The index of the variable that the problem names.
    culprit: int = 0
    # Of a `Leg`: its last time and working coordinates, and the guards that ended it.
    last: tuple[float, Floats, tuple[int, ...]] | None = None
    # Of a disturbed run: what happened, and at each sample the parameters that events set.
    jumps: tuple[Jump, ...] = ()
    varied: dict[str, Floats] = field(default_factory=dict)

    @property
    def work(self) -> float:
        """In a `Budget`'s units."""
        return RUN_COST + STEP_COST * self.steps + SWITCH_COST * self.switches.size


@cached
def trajectory(scenario: Scenario) -> Trajectory:
    """A scenario's undisturbed run, sampled for drawing. If it cannot finish, what there is."""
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
    leg: Leg | None = None,
) -> Trajectory:
    """Sampled `at` the given times, or else smoothly for a plot that spans `extent`."""
    ode, working = dynamics.launch(start, running_clock, backward)
    if leg:
        working, ode.args[ALIVE : ALIVE + dynamics.size] = leg.point.copy(), leg.signs
    timed = running_clock and dynamics.system.model.depends_on_time
    runner = _Runner(dynamics, ode, working, span, timed, method, tolerance, most_steps)
    runner.watch = leg.watch if leg else None
    steps, verdict = runner.best()
    result = Trajectory(
        steps.times, steps.points, verdict.ending, slid=steps.slid, culprit=verdict.culprit
    )

    end = steps.times[verdict.usable - 1]
    if verdict.ending is not Ending.COMPLETE:
        times = steps.times[: verdict.usable]
        states = dynamics.natural(ode, steps.points[: verdict.usable])
        states[0] = start
        began = dynamics.system.time if leg else 0.0
        result = replace(result, problem=describe(dynamics, steps, verdict, states[-1], began))
        if steps.switches is not None:
            steps = replace(steps, times=times, complete=True)
        elif verdict.usable > 1:
            # Interpolation needs a run that succeeds, so repeat the part that did.
            steps = runner.attempt(end, spare=2)
        if verdict.usable == 1 or not steps.complete:
            keep = slice(None, None, 1 + len(times) // MAX_SAMPLES) if at is None else slice(0)
            return replace(result, times=times[keep], states=states[keep], steps=runner.taken)

    switches = result.switches if steps.switches is None else steps.switches[steps.switches <= end]
    times = at[at <= end] if at is not None else _drawing(dynamics, ode, steps, extent)
    if at is None and switches.size:
        times = np.union1d(times, switches)
    points = steps.interpolate(times)
    states = dynamics.natural(ode, points)
    if times.size and times[0] == 0:
        states[0] = start
    kept = None if at is None else points
    return Trajectory(
        times,
        states,
        result.ending,
        result.problem,
        kept,
        steps.stiff,
        switches,
        steps.slid,
        runner.taken,
        verdict.culprit,
        (float(end), steps.points[-1].copy(), steps.crossed) if leg else None,
    )


def longest_step(model: Model, span: float) -> float:
    """For an integrator that does not locate switches, whose steps grow at rest."""
    if model.switches_in_time:
        return span / STEPS_WITH_SWITCHES
    return span / STEPS_WITH_TIME if model.depends_on_time else np.inf


@dataclass
class _Runner:
    """Attempts at one run. It keeps the method and the sizes of the best."""

    dynamics: Dynamics
    ode: CompiledOde
    start: Floats
    span: float
    timed: bool
    method: Method
    tolerance: float
    most_steps: int
    taken: int = 0
    watch: Watch | None = None

    def __post_init__(self) -> None:
        self.all_logarithms = bool(self.ode.factored.all())
        self.sized = self.ode
        if not self.all_logarithms:
            self.sized = self.ode._replace(scale=sizes.first_sizes(self.ode, self.start))

    def attempt(self, until: float, spare: int = 1) -> Run:
        longest = self.span / STEPS_WITH_TIME if self.timed else np.inf
        allowed = self.most_steps + self.timed * STEPS_WITH_TIME
        explicit, implicit = (spare * min(MAX_STEPS[m], allowed) for m in (self.method, "Radau"))
        problem = (self.sized, self.start, until, self.method, self.tolerance)
        switched = self.dynamics.switched
        if self.watch or switched.switches.in_state or (self.timed and switched.switches.surfaces):
            steps = run_piecewise(switched, *problem, implicit, longest, self.watch)
        else:
            steps = run(*problem, explicit, True, longest, implicit)
        self.taken += len(steps.times)
        return steps

    def best(self) -> tuple[Run, Verdict]:
        steps = self.attempt(self.span)
        if not self.all_logarithms:
            steps = self._resized(steps)
        verdict = self._inspect(steps)
        if self.method == "DOP853" and verdict.ending not in (Ending.COMPLETE, Ending.TOO_LONG):
            # An explicit step can stray where the solution does not.
            self.method, self.tolerance = "Radau", self.tolerance * RADAU_SLACK
            steps = self.attempt(self.span)
            verdict = self._inspect(steps)
        return steps, verdict

    def _resized(self, steps: Run) -> Run:
        for _ in range(sizes.REPEATS):
            earlier = self.sized
            resize = sizes.smaller_sizes if steps.complete else sizes.larger_sizes
            if (scale := resize(self.ode, earlier.scale, steps)) is None:
                break
            self.sized = self.ode._replace(scale=scale)
            if not (again := self.attempt(self.span)).complete:
                self.sized = earlier
                break
            steps = again
        return steps

    def _inspect(self, steps: Run) -> Verdict:
        if self.all_logarithms:
            return inspect(self.dynamics, self.ode, steps)
        scale = np.minimum(self.ode.scale, sizes.peak_sizes(self.ode, steps))
        return inspect(self.dynamics, self.ode._replace(scale=scale), steps)


def _drawing(dynamics: Dynamics, ode: CompiledOde, steps: Run, extent: Floats | None) -> Floats:
    thirds = with_thirds(steps.times)
    states = dynamics.natural(ode, steps.interpolate(thirds))
    extent = ranges_of(states) if extent is None else extent
    return drawing_times(thirds, states, extent, DRAWING_ERROR, MAX_SAMPLES)
