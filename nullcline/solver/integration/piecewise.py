"""A run of equations that switch, in pieces between the switches.

Each piece is integrated with its switches locked, is cut at the first event on it, and hands its
end to a new choice of sides: the event-driven method of Piiroinen and Kuznetsov (ACM Transactions
on Mathematical Software 34, 2008). Work is counted in steps. When that is spent, or switches come
so fast that it would be, the run is returned as far as it got. If those switches close in on a
point of rest, they are followed until the swing is too small to see, and the state is held there.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nullcline.models.expressions.symbolic import TIME
from nullcline.solver.checkpoints import checkpoint
from nullcline.solver.compilation.filippov import SwitchedModel, compile_flow
from nullcline.solver.integration.accumulation import WINDOW, Rest, rest_ahead
from nullcline.solver.integration.integrators import Method, Run, run
from nullcline.solver.integration.modes import Modes
from nullcline.solver.kernels import events
from nullcline.solver.kernels.base import CLOCK_RATE, CLOCK_START, CompiledOde, Floats
from nullcline.solver.kernels.intervals import Tape

# DOP853's interpolant has this degree, so its values at Chebyshev's points give it exactly.
DEGREE = 7
_POWERS = np.arange(DEGREE + 1)
_NODES = (1 - np.cos(np.pi * _POWERS[1:] / DEGREE)) / 2
_TO_COEFFICIENTS = np.linalg.inv(_NODES[:, None] ** _POWERS[1:])
# What lies beyond an event is wasted, so a piece looks only a little further than recent ones did.
FIRST_REACH, REMEMBERED, LOOK_AHEAD, GROWTH = 1 / 16, 4, 1.5, 4.0
PIECE_STEPS = 2000
# Against the limit of steps: a piece counts as so many, and so many parts of a search count as one.
STEPS_PER_PIECE, PARTS_PER_STEP = 5, 200
# A run is given up if, at the pace of so many pieces, it would need this many times its limit.
PACE_PIECES, HOPELESS = 1000, 20.0
# A state is held at its rest once it swings by less than this fraction of its size: under a pixel.
AT_REST = 5e-4
# Steps that advance the time by less than this fraction of it have met a singularity.
STALLED = 1e-13
# Guards that fall within this fraction of the time do so together.
TOGETHER = 1e-13


class Watch(NamedTuple):
    """Guards that end a run when one falls below 0. `extra` follows the model's arguments."""

    guards: dict[int, Tape]
    extra: Floats


def run_piecewise(
    model: SwitchedModel,
    ode: CompiledOde,
    start: Floats,
    span: float,
    method: Method,
    tolerance: float,
    max_steps: int,
    longest_step: float,
    watch: Watch | None = None,
) -> Run:
    """As `run`, but what there is can be interpolated even if it is not complete."""
    modes, pieces = Modes(model, ode.args), _Pieces(start)
    args, clock = modes.args, ode.args[CLOCK_START]
    errors = tolerance * np.array([~ode.factored, ode.factored], float)
    lengths, reach, work = deque[float](maxlen=REMEMBERED), FIRST_REACH * span, 0.0
    point, time, aimed, stalled = start, 0.0, False, False
    timed = bool(args[CLOCK_RATE]) and any(rate.has(TIME) for rate in model.rates)
    while time < span and work < max_steps:
        checkpoint()
        args[CLOCK_START] = clock + args[CLOCK_RATE] * time
        elapsed = max(time, abs(args[CLOCK_START] * args[CLOCK_RATE]))
        point = modes.settle(point, elapsed)
        flow = compile_flow(model, modes.sliding)
        locked = ode._replace(flow=flow.code.addresses[0], args=args)
        reach = min(max(reach, STALLED * time), span - time)
        steps = run(locked, point, reach, method, tolerance, PIECE_STEPS, True, longest_step)
        work += STEPS_PER_PIECE
        if not steps.complete:
            # The failure may lie beyond an event, where the locked equations mean nothing.
            work += len(steps.times)
            reach = steps.times[(len(steps.times) - 1) // 2] if len(steps.times) else 0.0
            if stalled := not reach > STALLED * time:
                break
            continue

        polynomials = _polynomials(steps)
        margins = np.zeros(flow.guards.values.size)
        margins[: 2 * modes.margins.size] = modes.margins.repeat(2)
        allowed = int(PARTS_PER_STEP * (max_steps - work))
        outcome, length, parts = events.first_event(
            flow.guards, args, margins, steps.times, polynomials, errors, elapsed, allowed
        )
        work += parts / PARTS_PER_STEP
        if outcome == events.FOUND and model.switches.has_flanks and not aimed:
            # A smooth pulse is not locked, and would spoil the step that reaches into it.
            reach, aimed = length, True
            continue
        if watch:
            own = np.concatenate([args[: model.own_arguments], watch.extra])
            search = (own, np.zeros(1), steps.times, polynomials, errors, elapsed, allowed)
            found = {k: events.first_event(guard, *search) for k, guard in watch.guards.items()}
            work += sum(parts for _, _, parts in found.values()) / PARTS_PER_STEP
            if any(result == events.SPENT for result, _, _ in found.values()):
                break
            ends = {k: end for k, (result, end, _) in found.items() if result == events.FOUND}
            if (first := min(ends.values(), default=np.inf)) <= length:
                pieces.add(steps, polynomials, first, time + first)
                latest = first + TOGETHER * (elapsed + first)
                crossed = tuple(k for k, end in ends.items() if end <= latest)
                return replace(pieces.whole(complete=True, stalled=False), crossed=crossed)
        if length > 0:
            end = span if length == span - time else time + length
            work += pieces.add(steps, polynomials, length, end)
            point, time = pieces.points[-1][-1], end
            pieces.slid |= bool(modes.sliding)
        if outcome == events.FOUND or aimed:
            pieces.switches.append(time)
            pieces.corners.append(point)
            lengths.append(time - (pieces.switches[-2] if len(pieces.switches) > 1 else 0.0))
            reach, aimed = LOOK_AHEAD * max(lengths), False
            if len(pieces.switches) % WINDOW == 0 and (need := pieces.need(span) / max_steps) > 1:
                rest = None if timed else pieces.rest(ode, span)
                if rest and rest.swing < AT_REST:
                    time = pieces.hold(rest.point, span)
                elif not rest and need > HOPELESS:
                    break
        elif GROWTH * len(steps.times) < PIECE_STEPS:
            reach *= GROWTH
    return pieces.whole(complete=time >= span, stalled=stalled)


def _polynomials(steps: Run) -> Floats:
    """For each step, the coefficients of the powers of the fraction of it."""
    times, starts = steps.times, steps.points[:-1, None]
    nodes = times[:-1, None] + (times[1:] - times[:-1])[:, None] * _NODES
    values = steps.interpolate(nodes.ravel()).reshape(len(nodes), DEGREE, -1)
    return np.concatenate([starts, _TO_COEFFICIENTS @ (values - starts)], axis=1)


class _Pieces:
    """The steps that have been kept."""

    def __init__(self, start: Floats) -> None:
        self.times, self.points = [np.zeros(1)], [start[None]]
        self.polynomials, self.widths = [np.empty((0, DEGREE + 1, start.size))], [np.empty(0)]
        self.switches: list[float] = []
        # The points at the latest of them.
        self.corners = deque[Floats](maxlen=3 * WINDOW)
        self.stiff = self.slid = False

    def add(self, steps: Run, polynomials: Floats, length: float, end: float) -> int:
        """Keep the first `length` of a piece, to end at the time `end`, and count its steps."""
        count = int(steps.times.searchsorted(length))
        times, points = steps.times[: count + 1], steps.points[1 : count + 1].copy()
        widths = times[1:] - times[:-1]
        if length < times[-1]:
            points[-1] = ((length - times[-2]) / widths[-1]) ** _POWERS @ polynomials[count - 1]
        self.times.append(np.minimum(self.times[-1][-1] + times[1:], end))
        self.times[-1][-1] = end
        self.points.append(points)
        self.polynomials.append(polynomials[:count].copy())
        self.widths.append(widths)
        self.stiff |= steps.stiff
        return count

    def hold(self, point: Floats, end: float) -> float:
        """Stay at a point until the time `end`, which is returned."""
        self.widths.append(end - self.times[-1][-1:])
        self.times.append(np.array([end]))
        self.points.append(point[None])
        self.polynomials.append(np.outer(_POWERS == 0, point)[None])
        self.slid = True
        return end

    def need(self, span: float) -> float:
        """The work that is left at the pace of the latest switches, once there have been many."""
        if len(self.switches) < PACE_PIECES:
            return 0.0
        covered, left = self.switches[-1] - self.switches[-PACE_PIECES], span - self.switches[-1]
        return STEPS_PER_PIECE * PACE_PIECES * left / covered if covered else np.inf

    def rest(self, ode: CompiledOde, span: float) -> Rest | None:
        sizes = np.where(ode.factored, 1.0, np.abs(np.concatenate(self.points)).max(axis=0))
        times = np.array(self.switches[-len(self.corners) :])
        return rest_ahead(times, np.array(self.corners), sizes, span - times[-1])

    def whole(self, complete: bool, stalled: bool) -> Run:
        times, points = np.concatenate(self.times), np.concatenate(self.points)
        parts = times[:-1].copy(), np.concatenate(self.widths), np.concatenate(self.polynomials)
        spent, switches = not (complete or stalled), np.array(self.switches)
        return Run(
            times, points, complete, _interpolant(*parts), spent, self.stiff, switches, self.slid
        )


def _interpolant(begins: Floats, widths: Floats, polynomials: Floats) -> Callable[[Floats], Floats]:
    def interpolate(times: Floats) -> Floats:
        step = np.maximum(begins.searchsorted(times) - 1, 0)
        fractions = np.minimum((times - begins[step]) / widths[step], 1.0)[:, None]
        values = polynomials[step, DEGREE]
        for power in reversed(range(DEGREE)):
            values = values * fractions + polynomials[step, power]
        return np.asarray(values)

    return interpolate
