"""How far a branch of a planar saddle's manifold is worth following.

It is run in chunks of steps until it leaves the viewport's surroundings, arrives at an equilibrium,
or has grown or wound too long. Explicit steps are tried first, since they cost less than Radau's.
If Radau's run out too, the branch is as long as they got.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    allocating_helper,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.diagnostics import to_natural
from nullcline.solver.kernels.stepping import RADAU_SLACK, Engine, is_stiff, take_steps

# A branch ends this many viewports away, this close to an equilibrium, or after this length.
MARGIN = 1.5
ARRIVED = 1e-3
MAX_LENGTH = 10.0
# Its duration is not fixed: one eigenvalue can be a thousand times the other.
SCOUTING_STEPS = (40, 40, 60, 80, 120, 160, 160)
# More of a spiral would only fill the picture.
MAX_TURNS = 3


class Viewport(NamedTuple):
    """The picture's size, the equilibria, and the corners of a box round both."""

    extent: Floats
    resting: Floats
    low: Floats
    high: Floats


@helper
def _is_near(viewport: Viewport, state: Floats) -> bool:
    near = True
    for i in range(2):
        margin = MARGIN * (viewport.high[i] - viewport.low[i])
        near &= viewport.low[i] - margin <= state[i] <= viewport.high[i] + margin
    return near


@helper
def _heading(viewport: Viewport, across: float, up: float, before: float) -> float:
    """A stride's direction in the picture, with as many whole turns as the one before had."""
    angle = math.atan2(up / viewport.extent[1], across / viewport.extent[0])
    return float(before + (angle - before + math.pi) % math.tau - math.pi)


@kernel
def separatrix_duration(
    ode: CompiledOde,
    engine: Engine,
    start: Floats,
    longest: float,
    tolerance: float,
    viewport: Viewport,
) -> float:
    """How long the branch takes to leave the view, arrive somewhere, or grow or wind too long."""
    stiff = bool(np.int64(1))  # for a literal, Numba would compile the integration twice
    return float(_duration(ode, engine, stiff, start, longest, tolerance / RADAU_SLACK, viewport))


@kernel
def explicit_duration(
    ode: CompiledOde,
    engine: Engine,
    start: Floats,
    longest: float,
    tolerance: float,
    viewport: Viewport,
) -> float:
    """The same by explicit steps, or 0 if the branch is stiff or they come to no proper end."""
    return float(_duration(ode, engine, bool(np.int64(0)), start, longest, tolerance, viewport))


@allocating_helper
def _duration(
    ode: CompiledOde,
    engine: Engine,
    stiff: bool,
    start: Floats,
    longest: float,
    accuracy: float,
    viewport: Viewport,
) -> float:
    times, points = np.empty(SCOUTING_STEPS[-1]), np.empty((SCOUTING_STEPS[-1], 2))
    point, state = np.empty(2), np.empty(2)
    copy_into(point, start)
    elapsed, length, departed, heading, first_heading = 0.0, 0.0, False, 0.0, 0.0
    for budget in SCOUTING_STEPS:
        count = take_steps(ode, engine, stiff, point, longest, accuracy, times[:budget], points)
        to_natural(ode, point, state)
        for k in range(count):
            x, y = state[0], state[1]
            to_natural(ode, points[k], state)
            if not math.isfinite(state[0] + state[1]):
                return float(elapsed + times[max(k - 1, 0)]) if stiff else 0.0
            length += math.hypot(
                (state[0] - x) / (viewport.high[0] - viewport.low[0]),
                (state[1] - y) / (viewport.high[1] - viewport.low[1]),
            )
            gap = math.inf
            for row in range(len(viewport.resting)):
                across = abs(state[0] - viewport.resting[row, 0]) / viewport.extent[0]
                gap = min(
                    gap, max(across, abs(state[1] - viewport.resting[row, 1]) / viewport.extent[1])
                )
            heading = _heading(viewport, state[0] - x, state[1] - y, heading) if k else heading
            first_heading = first_heading if departed else heading
            departed |= gap > 2 * ARRIVED
            enough = length > MAX_LENGTH or abs(heading - first_heading) > MAX_TURNS * math.tau
            if (departed and gap < ARRIVED) or enough or not _is_near(viewport, state):
                return float(elapsed + times[k])
        elapsed += times[count - 1] if count else 0.0
        if count < budget:
            break
        if not stiff and is_stiff(ode, state, times[count - 1] - times[count - 2], stiff):
            break
        copy_into(point, points[count - 1])
    return elapsed if stiff else 0.0


@kernel
def count_worth_drawing(states: Floats, viewport: Viewport) -> int:
    """How many states reach to the first beyond the view, or to the end of the first turns."""
    heading, first_heading = 0.0, 0.0
    for k in range(len(states) - 1):
        if not _is_near(viewport, states[k]):
            return k + 1
        across, up = states[k + 1, 0] - states[k, 0], states[k + 1, 1] - states[k, 1]
        heading = _heading(viewport, across, up, heading)
        first_heading = first_heading if k else heading
        if abs(heading - first_heading) > MAX_TURNS * math.tau:
            return k
    return len(states)
