"""A scenario's run with its events and thresholds, in legs from one jump to the next.

Timed events end a leg exactly. Conditions and thresholds are found as switches are, by interval
bounds on each step, so a brief crossing is not missed. A sample at the time of a jump has the state
after it; a run for drawing has both states. Events that come ever faster, or more often than
`MAX_FIRINGS`, stop the run and are named.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from nullcline.models.errors import InputError, quoted
from nullcline.models.events import Event
from nullcline.models.model import Scenario, System
from nullcline.models.numbers import rounded
from nullcline.solver.budget import Budget
from nullcline.solver.cache import cached
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.endings import Ending
from nullcline.solver.integration.rules import MAX_FIRINGS, Rulebook
from nullcline.solver.integration.trajectory import (
    TOLERANCE,
    Jump,
    Leg,
    Trajectory,
    integrate,
    trajectory,
)
from nullcline.solver.kernels import jumps
from nullcline.solver.kernels.base import ALIVE, Floats
from nullcline.solver.kernels.noisy_runs import SAME_TIME

WORK = 4e6
# A search wastes what lies beyond its event, so a leg is at most so many recent gaps long.
GAPS_AHEAD = 24.0
# A run is given up if, at the pace of so many jumps, it would need this many times its limit.
PACE_JUMPS, HOPELESS = 40, 20.0
# Or if a condition comes true again within this fraction of the time, as for a bouncing ball.
CHATTER = 1e-7


def run_of(scenario: Scenario) -> Trajectory:
    """Without noise, and sampled for drawing."""
    own = scenario.disturbances
    if not own.jumps:
        return trajectory(scenario.undisturbed)
    quiet = replace(own, environmental=(), demographic=())
    return _drawn(replace(scenario, disturbances=quiet))


def sampled_run(scenario: Scenario, times: Floats, tolerance: float = TOLERANCE) -> Trajectory:
    """Without noise, up to the last of these times."""
    span = times[-1] or scenario.span
    if scenario.disturbances.jumps:
        return _Legs(replace(scenario, span=span), times, tolerance).run()
    dynamics, start = Dynamics(scenario.frozen_at()), np.array(scenario.start)
    return integrate(dynamics, start, span, at=times, running_clock=True, tolerance=tolerance)


def endless(event: Event) -> str:
    return f"The event {quoted(str(event))} happens without end, or too often to follow"


def undefined(event: Event) -> str:
    return f"The event {quoted(str(event))} gives no finite value"


@cached
def _drawn(scenario: Scenario) -> Trajectory:
    return _Legs(scenario, None, TOLERANCE).run()


class _Legs:
    def __init__(self, scenario: Scenario, at: Floats | None, tolerance: float) -> None:
        self.tolerance = tolerance
        self.scenario, self.at, self.dynamics = scenario, at, Dynamics(scenario.frozen_at())
        self.book = Rulebook(scenario, self.dynamics)
        self.rules, self.near = self.book.rules(), SAME_TIME * scenario.span
        ode, self.point = self.dynamics.launch(scenario.start, running_clock=True)
        self.ode = ode._replace(population=self.book.populations)
        self.time, self.state, self.budget = 0.0, np.array(scenario.start), Budget(WORK)
        self.slots = self.dynamics.slots(self.book.parameters)
        # Rows of the time, the state and the parameters that events set.
        self.rows, self.sampled = [np.empty((0, 1 + self.state.size + self.slots.size))], 0
        self.jumps: list[Jump] = []
        self.legs: list[Trajectory] = []
        self.switches = [np.empty(0)]

    def run(self) -> Trajectory:
        self._mark()
        try:
            ending, problem = self._follow(*self.book.timetable())
        except InputError as error:
            ending, problem = Ending.UNDEFINED, str(error)
        if self.at is not None and not problem:
            self._keep(self.at[self.sampled :], self.state)
        rows, size = np.concatenate(self.rows), self.state.size
        return Trajectory(
            np.maximum.accumulate(rows[:, 0]),
            np.ascontiguousarray(rows[:, 1 : 1 + size]),
            ending,
            problem,
            stiff=any(leg.stiff for leg in self.legs),
            switches=np.concatenate(self.switches),
            slid=any(leg.slid for leg in self.legs),
            steps=sum(leg.steps for leg in self.legs),
            jumps=tuple(self.jumps),
            varied=dict(zip(self.book.parameters, rows[:, 1 + size :].T, strict=True)),
        )

    def _follow(self, times: Floats, which: np.ndarray) -> tuple[Ending, str]:
        span, coming, reach = self.scenario.span, 0, np.inf
        while True:
            passed = int(times.searchsorted(self.time + self.near, "right"))
            self.rules.due[which[coming:passed]], coming, count = True, passed, len(self.jumps)
            stop = f": the run stops at t = {rounded(self.time)}."
            if (bad := self._jump()) != jumps.FINE:
                return Ending.UNDEFINED, undefined(self.book.events[bad]) + stop
            if self.time >= span - self.near:
                return Ending.COMPLETE, ""
            if event := self._runaway():
                return Ending.TOO_LONG, endless(event) + stop
            if self.budget.spent:
                return Ending.TOO_LONG, Ending.TOO_LONG.value.format(time=rounded(self.time))
            if len(self.jumps) > max(count, 1):
                recent = np.diff([jump.time for jump in self.jumps[-4:]]).max()
                reach = max(GAPS_AHEAD * float(recent), CHATTER * span)
            goal = float(times[coming]) if coming < times.size else span
            leg = self._leg(goal, reach)
            if leg.problem:
                return leg.ending, leg.problem
            reach *= 1.0 if leg.last and leg.last[2] else GAPS_AHEAD

    def _leg(self, goal: float, reach: float) -> Trajectory:
        first, signs = ALIVE + self.state.size, self.ode.args[ALIVE:][: self.state.size]
        system = System(self.scenario.model, tuple(self.ode.args[first:].tolist()), self.time)
        if watch := self.book.watch(self.rules.sides, signs):
            goal = min(goal, self.time + reach)
        wanted = None if self.at is None else self.at[self.sampled :]
        wanted = None if wanted is None else wanted[: wanted.searchsorted(goal - self.near)]
        leg = integrate(
            Dynamics(system),
            self.state,
            goal - self.time,
            at=None if wanted is None else np.maximum(wanted - self.time, 0.0),
            running_clock=True,
            tolerance=self.tolerance,
            leg=Leg(self.point, signs, watch),
        )
        self.budget.spend(leg.work)
        self.legs.append(replace(leg, times=leg.times[:0], states=leg.states[:0], working=None))
        self.switches.append(self.time + leg.switches)
        if wanted is None:
            self._keep(np.minimum(self.time + leg.times[1:], goal), leg.states[1:])
        else:
            self._keep(wanted[: leg.times.size], leg.states)
            self.sampled += leg.times.size
        if leg.last and not leg.problem:
            length, self.point, crossed = leg.last
            self.time = self.time + length if crossed else goal
            self.state = self.dynamics.natural(self.ode, self.point[None])[0]
            for k in crossed:
                self._cross(k)
        return leg

    def _cross(self, guard: int) -> None:
        rules = self.rules
        if guard >= rules.kinds.size:
            rules.falling[guard - rules.kinds.size] = True
        else:
            rules.sides[guard] *= -1
            rules.due[guard] = rules.sides[guard] > 0 or rules.kinds[guard] == jumps.CROSSING

    def _jump(self) -> int:
        rules = self.rules
        if (bad := jumps.fire(self.ode, rules, self.time, self.point)) != jumps.FINE:
            return bad
        fired = sorted(np.flatnonzero(rules.fired).tolist(), key=lambda e: rules.fired[e])
        if fired or rules.lost.any():
            lost, emptied = (tuple(np.flatnonzero(f).tolist()) for f in (rules.lost, rules.emptied))
            self.jumps.append(Jump(self.time, tuple(fired), lost, emptied))
            if self.at is None:
                self.rows[-1][-1:, 0] = self.time
            self.state = self.dynamics.natural(self.ode, self.point[None])[0]
            self._mark()
        return jumps.FINE

    def _runaway(self) -> Event | None:
        recent = self.jumps[-PACE_JUMPS:]
        counts = Counter(event for jump in recent for event in jump.events).most_common(1)
        if len(recent) < 3 or not counts:
            return None
        left, covered = self.scenario.span - self.time, recent[-1].time - recent[0].time
        hopeless = (
            len(recent) == PACE_JUMPS and PACE_JUMPS * left > HOPELESS * MAX_FIRINGS * covered
        )
        repeats = set(recent[-1].events) & set(recent[-3].events)
        chatters = repeats and recent[-1].time - recent[-3].time <= CHATTER * self.time
        stops = hopeless or chatters or len(self.jumps) > MAX_FIRINGS or self.budget.spent
        return self.book.events[counts[0][0]] if stops and counts[0][1] > 1 else None

    def _mark(self) -> None:
        if self.at is None:
            self._keep(np.array([self.time]), self.state)

    def _keep(self, times: Floats, states: Floats) -> None:
        rows = np.empty((times.size, self.rows[0].shape[1]))
        rows[:, 0], rows[:, 1 : 1 + self.state.size] = times, states
        rows[:, 1 + self.state.size :] = self.ode.args[self.slots]
        self.rows.append(rows)
