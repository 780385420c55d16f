"""Runs with noise, by Strang's splitting: half a step of the equations, one of noise, half a step.

That has weak order 2 (Ninomiya and Victoir, Applied Mathematical Finance 15, 2008). The equations
are followed in working coordinates by Kutta's third-order method, which divides a step as its own
error demands. Timed events are met exactly. A condition is located by interpolation where the
equations make it true, and at the end of the step where the noise does.
A run that cannot go on has NaN from there, and an ending that says why.
"""

import math
from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    ALIVE,
    CompiledOde,
    Floats,
    Indices,
    call,
    copy_into,
    helper,
    inline_helper,
    kernel,
)
from nullcline.solver.kernels.jumps import CROSSING, FINE, TIMED, Rules, fire, look, side_of
from nullcline.solver.kernels.noise import Noise, crossing_hazard, fill_increments, kick

COMPLETE, BLOW_UP, UNDEFINED, TOO_STIFF, ENDLESS, BAD_FORMULA = range(6)
# As fractions of the span: times that count as the same, and the shortest step.
SAME_TIME, SHORTEST = 1e-12, 1e-14
# A step whose error is below this share of the tolerance lets the next be twice as long.
EASY = 0.1
# A run stops this share of a step past a condition's boundary, so that it surely holds.
BEYOND = 1e-9
_TIME, _STEP, _TRIES, _NEXT, _FIRINGS, _CULPRIT = range(6)


class Plan(NamedTuple):
    span: float
    # The number of intervals from which the Brownian paths are refined.
    coarsest: int
    tolerance: float
    # For one run: tries of a step of the equations, and instants with events.
    most_tries: int
    most_firings: int
    # In working coordinates: the start, the thresholds, and the levels of a blow-up.
    start: Floats
    floors: Floats
    ceilings: Floats
    # A variable that is no logarithm has an error relative to its value plus this.
    sizes: Floats
    # Times to stop at, ending with infinity, and the event of each or else -1.
    stops: Floats
    events: Indices


@helper
def _fire(ode: CompiledOde, rules: Rules, plan: Plan, status: Floats, point: Floats) -> int:
    status[_FIRINGS] += 1
    bad = fire(ode, rules, status[_TIME], point)
    if bad != FINE:
        status[_CULPRIT] = bad
        return BAD_FORMULA
    for e in range(rules.kinds.size):
        if rules.fired[e] and status[_FIRINGS] > plan.most_firings:
            status[_CULPRIT] = e
            return ENDLESS
    return COMPLETE


@helper
def _first_turn(ode: CompiledOde, rules: Rules, time: float, point: Floats) -> float:
    """How far into the last move a condition came true, which is then due; else infinity."""
    look(ode, rules, time, point)
    first, which = math.inf, -1
    for e in range(rules.kinds.size):
        kind, old, new = rules.kinds[e], rules.seen[e], rules.outputs[e]
        side = side_of(kind, new)
        if kind != TIMED and side != rules.sides[e] and side * (new - old) > 0.0:
            share = min(max(old / (old - new), 0.0) + BEYOND, 1.0)
            if side < 0.0 and kind != CROSSING:
                rules.sides[e] = side
            elif share <= first:
                for other in range(e if share < first else 0):
                    rules.due[other] = False
                first, which, rules.due[e] = share, e, True
        rules.seen[e] = new
    for e in range(which + 1):
        rules.sides[e] *= -1.0 if rules.due[e] else 1.0
    return first


@inline_helper
def _try_step(
    ode: CompiledOde, plan: Plan, time: float, step: float, point: Floats, work: Floats
) -> float:
    """Puts the next point in `work[0]`. Returns the error, as a share of the tolerance."""
    new, first, second, third, least = work[0], work[1], work[2], work[3], work[4]
    call(ode.flow, (first, time, point, ode.args))
    for i in range(point.size):
        new[i] = max(point[i] + 0.5 * step * first[i], least[i])
    call(ode.flow, (second, time + 0.5 * step, new, ode.args))
    for i in range(point.size):
        new[i] = max(point[i] + step * (2.0 * second[i] - first[i]), least[i])
    call(ode.flow, (third, time + step, new, ode.args))
    error = 0.0
    for i in range(point.size):
        new[i] = max(point[i] + step / 6.0 * (first[i] + 4.0 * second[i] + third[i]), least[i])
        bend = abs(first[i] - 2.0 * second[i] + third[i])
        error += bend if ode.factored[i] else bend / (abs(point[i]) + plan.sizes[i])
    return error * step / (6.0 * plan.tolerance)


@inline_helper
def _drift(
    ode: CompiledOde,
    rules: Rules,
    plan: Plan,
    watching: bool,
    until: float,
    status: Floats,
    point: Floats,
    work: Floats,
) -> int:
    near, new = SAME_TIME * plan.span, work[0]
    while True:
        time, coming = status[_TIME], int(status[_NEXT])
        due = watching and _first_turn(ode, rules, time, point) <= 1.0
        while plan.stops[coming] <= time + near:
            if plan.events[coming] >= 0:
                rules.due[plan.events[coming]] = due = True
            status[_NEXT] = coming = coming + 1
        ending = _fire(ode, rules, plan, status, point) if due else COMPLETE
        left = min(until, plan.stops[coming]) - time
        if ending != COMPLETE or left <= near:
            return ending
        step = left if left <= status[_STEP] else left / np.ceil(left / status[_STEP])
        error = _try_step(ode, plan, time, step, point, work)
        status[_TRIES] += 1
        if error < EASY:
            status[_STEP] = max(status[_STEP], 2.0 * step)
        elif not error <= 1.0:
            status[_STEP] = step * (max(0.8 / np.cbrt(error), 0.1) if error < math.inf else 0.1)
            if status[_STEP] < SHORTEST * plan.span:
                return UNDEFINED
        if status[_TRIES] > plan.most_tries:
            return TOO_STIFF
        if not error <= 1.0:
            continue
        share = _first_turn(ode, rules, time + step, new) if watching else math.inf
        status[_TIME] = time + step * min(share, 1.0)
        for i in range(point.size):
            point[i] = new[i] if share >= 1.0 else point[i] + share * (new[i] - point[i])
            if (point[i] if ode.factored[i] else abs(point[i])) > plan.ceilings[i]:
                status[_CULPRIT] = i
                return BLOW_UP
        ending = _fire(ode, rules, plan, status, point) if share <= 1.0 else COMPLETE
        if ending != COMPLETE:
            return ending


@helper
def _run(
    ode: CompiledOde,
    rules: Rules,
    noise: Noise,
    plan: Plan,
    increments: Floats,
    status: Floats,
    work: Floats,
    out: Floats,
) -> int:
    point, kicked, anchor, patience = work[5], work[6], work[7], work[8]
    per_sample, step = len(increments) // (len(out) - 1), plan.span / len(increments)
    watching = has_floors = False
    for e in range(rules.kinds.size):
        watching |= rules.kinds[e] != TIMED
    for i in range(point.size):
        has_floors |= rules.thresholds[i] > 0.0
        # A species is lost when its hazard has added up to this.
        patience[i] = np.random.standard_exponential()
    copy_into(point, plan.start)
    ending, status[_STEP] = _fire(ode, rules, plan, status, point), 2.0 * step
    for sample in range(len(out)):
        firings, done = status[_FIRINGS], (sample - 1) * per_sample
        copy_into(anchor, point)
        for k in range(per_sample + 1 if sample else 1):
            if k:
                kick(ode, noise, status[_TIME], step, increments[done + k - 1], point)
                copy_into(kicked, point)
            until = step * (done + min(k + 0.5, per_sample)) if sample else 0.0
            if ending == COMPLETE:
                ending = _drift(ode, rules, plan, watching, until, status, point, work)
            if ending != COMPLETE:
                return ending
            if not (k and has_floors):
                continue
            falls, jumped = False, status[_FIRINGS] != firings
            for i in range(point.size):
                # Between two kicks the true state lies halfway through the drift.
                here = point[i] if jumped or k == per_sample else 0.5 * (kicked[i] + point[i])
                if rules.thresholds[i] > 0.0 and ode.args[ALIVE + i] != 0.0:
                    gap = 0.0 if jumped else step
                    floor = plan.floors[i]
                    patience[i] -= crossing_hazard(ode, noise, i, floor, anchor[i], here, gap)
                    if patience[i] <= 0.0 or ode.args[ALIVE + i] < 0.0:
                        rules.falling[i] = falls = True
                        patience[i] = np.random.standard_exponential()
                anchor[i] = here
            firings = status[_FIRINGS]
            if falls:
                ending = _fire(ode, rules, plan, status, point)
        for i in range(point.size):
            # A population that is left, however rare, is not 0.
            size = max(math.exp(point[i]), 1e-300) if ode.factored[i] else 0.0
            out[sample, i] = ode.args[ALIVE + i] * size if ode.factored[i] else point[i]
    return ending


@kernel
def noisy_runs(
    ode: CompiledOde,
    rules: Rules,
    noise: Noise,
    plan: Plan,
    normals: Floats,
    seeds: Indices,
    out: Floats,
) -> Indices:
    """Fills `out` by run, time and variable, from `normals` by path, step and run.

    Returns for each run its ending, the variable or event to blame, and the steps that it tried.
    """
    args, sides, size = ode.args.copy(), rules.sides.copy(), plan.start.size
    increments, work = np.empty((normals.shape[1], len(normals))), np.empty((9, size))
    status, report = np.empty(6), np.empty((len(out), 3), np.int64)
    for i in range(size):
        work[4, i] = 0.0 if ode.population[i] and not ode.factored[i] else -math.inf
    for run in range(len(out)):
        np.random.seed(seeds[run])
        for path in range(len(normals)):
            width = plan.span / plan.coarsest
            fill_increments(normals[path, :, run], plan.coarsest, width, increments[:, path])
        copy_into(ode.args, args)
        copy_into(rules.sides, sides)
        for k in range(status.size):
            status[k] = 0.0
        for e in range(rules.due.size):
            rules.due[e] = False
        report[run, 0] = _run(ode, rules, noise, plan, increments, status, work, out[run])
        report[run, 1], report[run, 2] = status[_CULPRIT], status[_TRIES]
    return report
