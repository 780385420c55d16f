"""Applying events and extinctions to a state, for runs with and without noise.

Changes are made in order. A jump that makes a condition true sets off that event too, but none
happens twice in one instant. A condition that a jump leaves alone keeps the side that it was found
to have, since on its boundary rounding could give either.
"""

import math
from typing import NamedTuple

from nullcline.solver.kernels.base import (
    ALIVE,
    CompiledOde,
    Flags,
    Floats,
    Indices,
    call,
    helper,
    kernel,
)

TIMED, STRICT, WEAK, CROSSING = range(4)
# Formulas see a rarer population as exp of this. If they leave it under the exp of the next,
# they have scaled it, and it keeps its true depth.
SHALLOWEST, SCALED = -650.0, -600.0
FINE = -1


class Rules(NamedTuple):
    """A scenario's events and thresholds, with what one run must remember of them."""

    levels: int  # address of: state -> for each event, a number that is positive where it holds
    formulas: int  # address of: state -> the value of each change
    kinds: Indices
    # Where each event's changes begin. Each sets a variable, or minus a place in the arguments.
    firsts: Indices
    targets: Indices
    thresholds: Floats
    # 1 where a condition holds, else -1; and its level when that was last looked at.
    sides: Floats
    seen: Floats
    # To be done: events, and extinctions.
    due: Flags
    falling: Flags
    # Done by the last call: the round in which each event fired, or 0; extinctions; and the
    # populations of which more was taken than there was.
    fired: Indices
    lost: Flags
    emptied: Flags
    # Room for a state, and for the outputs of either function.
    state: Floats
    outputs: Floats


@helper
def fill_state(ode: CompiledOde, point: Floats, state: Floats) -> None:
    for i in range(point.size):
        if ode.factored[i]:
            state[i] = ode.args[ALIVE + i] * math.exp(max(point[i], SHALLOWEST))
        else:
            state[i] = max(point[i], 0.0) if ode.population[i] else point[i]


@helper
def set_value(ode: CompiledOde, point: Floats, i: int, value: float) -> None:
    if not ode.factored[i]:
        point[i] = value
        if value != 0.0:
            ode.args[ALIVE + i] = 1.0
    elif value == 0.0:
        point[i], ode.args[ALIVE + i] = 0.0, 0.0
    else:
        size = math.log(abs(value))
        depth = min(point[i] - SHALLOWEST, 0.0) if size < SCALED else 0.0
        point[i], ode.args[ALIVE + i] = size + depth, 1.0 if value > 0.0 else -1.0


@helper
def side_of(kind: int, level: float) -> float:
    return 1.0 if level > 0.0 or (level == 0.0 and kind == WEAK) else -1.0


@helper
def look(ode: CompiledOde, rules: Rules, time: float, point: Floats) -> None:
    """Put the levels in `outputs`."""
    fill_state(ode, point, rules.state)
    call(rules.levels, (rules.outputs, time, rules.state, ode.args))


@helper
def _change(ode: CompiledOde, rules: Rules, event: int, time: float, point: Floats) -> bool:
    for k in range(rules.firsts[event], rules.firsts[event + 1]):
        fill_state(ode, point, rules.state)
        call(rules.formulas, (rules.outputs, time, rules.state, ode.args))
        value, target = rules.outputs[k], rules.targets[k]
        if not math.isfinite(value):
            return False
        if target < 0:
            ode.args[-target] = value
        elif value < 0.0 and ode.population[target]:
            rules.emptied[target] = True
            set_value(ode, point, target, 0.0)
        elif value != rules.state[target]:
            set_value(ode, point, target, value)
    return True


@kernel
def fire(ode: CompiledOde, rules: Rules, time: float, point: Floats) -> int:
    """Do what is due. Returns FINE, or the event one of whose formulas has no finite value."""
    look(ode, rules, time, point)
    for e in range(rules.kinds.size):
        rules.seen[e], rules.fired[e] = rules.outputs[e], 0
    for i in range(point.size):
        rules.lost[i] = rules.emptied[i] = False
    turn, again = 0, True
    while again:
        turn, again = turn + 1, False
        for e in range(rules.kinds.size):
            if rules.due[e]:
                rules.due[e], rules.fired[e] = False, turn
                if not _change(ode, rules, e, time, point):
                    return e
        fill_state(ode, point, rules.state)
        for i in range(point.size):
            low = rules.thresholds[i] > 0.0 and rules.state[i] <= rules.thresholds[i]
            if (low or rules.falling[i]) and ode.args[ALIVE + i] != 0.0:
                point[i], ode.args[ALIVE + i], rules.lost[i] = 0.0, 0.0, True
            rules.falling[i] = False
        look(ode, rules, time, point)
        for e in range(rules.kinds.size):
            if rules.kinds[e] != TIMED and rules.outputs[e] != rules.seen[e]:
                side = side_of(rules.kinds[e], rules.outputs[e])
                turned = side != rules.sides[e] and (side > 0.0 or rules.kinds[e] == CROSSING)
                if turned and not rules.fired[e]:
                    rules.due[e] = again = True
                rules.sides[e], rules.seen[e] = side, rules.outputs[e]
    return FINE
