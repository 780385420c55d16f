"""The long-run classifier: where each orbit of a batch ends.

`orbit_ends` follows an orbit, and `return_maps` reads its returns to a section. An orbit that seems
periodic is then checked here, by a return map from other starts:

- A small one is followed again at a strict tolerance, since numerical error can hold a weak focus
  on a false cycle.
- One that was not seen to attract gets a neighbour. If the neighbour repeats too, without joining
  it, the orbits are `CLOSED`. Small closed orbits are doubled until they are large, because round a
  weak focus the drift is below any tolerance.

Whatever is still unclear is `UNDECIDED`; nothing is guessed.
"""

from typing import NamedTuple

import numpy as np

from nullcline.solver.kernels.base import (
    CompiledOde,
    Floats,
    Indices,
    allocating_helper,
    copy_into,
    helper,
    kernel,
)
from nullcline.solver.kernels.orbit_ends import End, follow_orbit, trace_steps
from nullcline.solver.kernels.return_maps import (
    CLOSED,
    CYCLE,
    GREATEST_AMPLITUDE,
    HIGH,
    IRREGULAR,
    LEAP,
    LEAST_OWN_SWING,
    LOW,
    MARKS,
    POINT,
    REPEATS,
    SINK,
    UNDECIDED,
    Sinks,
)
from nullcline.solver.kernels.sections import difference, natural, unit
from nullcline.solver.kernels.stepping import Engine

# An amplitude below this many units is small.
SMALL_CYCLE = 0.25
STRICT_TOLERANCE = 1e-11
# A neighbour starts this fraction of a swing inside the orbit, and has joined it within that one.
NEIGHBOUR, JOINED = 0.1, 0.01
MAX_DOUBLINGS = 14
# An orbit with fewer returns than this has left a family of closed orbits, and not drifted off.
LEAST_RETURNS = 3
# After one orbit of a group has used all its steps, the others get this many times fewer.
THRIFT = 16
# A further row of a motion's description.
STEPS = 4


class Batch(NamedTuple):
    """Orbits to classify, one a row."""

    starts: Floats
    slots: Indices
    values: Floats  # of the parameters in `slots`
    sinks: Indices  # the first of the orbit's sinks, and one past its last
    # Orbits of one group share a system, and what is learnt of it.
    groups: Indices


@helper
def _counts(ode: CompiledOde, motion: Floats, j: int) -> bool:
    return not (ode.factored[j] and motion[MARKS, j])


@helper
def _amplitude(ode: CompiledOde, motion: Floats) -> float:
    amplitude = 0.0
    for j in range(ode.scale.size):
        if _counts(ode, motion, j):
            swing = (motion[HIGH, j] - motion[LOW, j]) / unit(ode, j, motion[HIGH, j])
            amplitude = max(amplitude, swing)
    return amplitude


@helper
def _swing(ode: CompiledOde, motion: Floats, j: int) -> float:
    """In working coordinates. It is 0 for a variable that dies out or goes round."""
    most = GREATEST_AMPLITUDE * unit(ode, j, motion[HIGH, j])
    return 0.0 if motion[MARKS, j] else float(min(motion[HIGH, j] - motion[LOW, j], most))


@helper
def _are_apart(ode: CompiledOde, one: Floats, other: Floats) -> bool:
    """Whether two motions' peaks differ as those of neighbours that have not joined."""
    for j in range(ode.scale.size):
        least = LEAST_OWN_SWING * min(_amplitude(ode, one), 1.0) * unit(ode, j, one[HIGH, j])
        gap = abs(difference(ode, j, one[HIGH, j], other[HIGH, j]))
        if not one[MARKS, j] and gap > JOINED * max(_swing(ode, one, j), least):
            return True
    return False


@helper
def _displace(ode: CompiledOde, motion: Floats, lead: int, by: float, start: Floats) -> None:
    """The motion's point, moved by a fraction of a swing. At the lead variable's maximum, a move
    of that variable alone is across the flow."""
    copy_into(start, motion[POINT])
    j = (lead + 1) % start.size if motion[MARKS, lead] else lead
    start[j] += by * _swing(ode, motion, j)


@helper
def _enclosed_sink(ode: CompiledOde, sinks: Sinks, motion: Floats) -> int:
    for s in range(len(sinks.states)):
        inside = True
        for j in range(ode.scale.size):
            low, high = natural(ode, j, motion[LOW, j]), natural(ode, j, motion[HIGH, j])
            miss = difference(ode, j, sinks.states[s, j], (low + high) / 2)
            inside &= abs(miss) <= abs(high - low) + sinks.reach[s, j] or not _counts(
                ode, motion, j
            )
        if inside:
            return s
    return -1


@helper
def _has_centre(ode: CompiledOde, sinks: Sinks) -> bool:
    """Beyond the plane, where an orbit can contract onto one of a family that surrounds it."""
    found = False
    for s in range(len(sinks.states)):
        found |= sinks.decay[s] == 0.0
    return found and ode.scale.size > 2


@helper
def _surrounds_centre(ode: CompiledOde, sinks: Sinks, motion: Floats) -> bool:
    s = _enclosed_sink(ode, sinks, motion)
    return ode.scale.size == 2 and s >= 0 and sinks.reach[s, 0] == 0.0


@helper
def _may_be_closed(ode: CompiledOde, sinks: Sinks, end: End) -> bool:
    return end.verdict == REPEATS or (end.verdict == CYCLE and _has_centre(ode, sinks))


@helper
def _copy_motion(target: Floats, source: Floats) -> None:
    for row in range(STEPS):
        copy_into(target[row], source[row])


@allocating_helper
def _neighbours(
    ode: CompiledOde,
    engine: Engine,
    sinks: Sinks,
    end: End,
    tolerance: float,
    steps: int,
    out: Floats,
) -> int:
    """`CYCLE` if they join the orbit, `CLOSED` if one stays apart; else where one went instead,
    or `LEAP` if that is another cycle."""
    start, other = np.empty(ode.scale.size), np.zeros(out.shape)
    # Only some variables lead from one closed orbit to the next.
    for shift in range(ode.scale.size if _has_centre(ode, sinks) else 1):
        _displace(ode, out, (end.lead + shift) % ode.scale.size, -NEIGHBOUR, start)
        beside = follow_orbit(ode, engine, start, sinks, tolerance, steps, other)
        out[STEPS, 0] += beside.steps
        if beside.verdict not in (CYCLE, REPEATS):
            return beside.verdict
        if _are_apart(ode, out, other) or abs(beside.detail - end.detail) > JOINED * end.detail:
            return CLOSED if _may_be_closed(ode, sinks, beside) and beside.leaps == 0 else LEAP
    return CYCLE


@allocating_helper
def _confirm(
    ode: CompiledOde,
    engine: Engine,
    sinks: Sinks,
    end: End,
    tolerance: float,
    steps: int,
    out: Floats,
) -> tuple[int, float]:
    """The verdict on an orbit that has ended as `end` says, once a periodic one is checked."""
    start, wider, doublings, in_doubt = np.empty(ode.scale.size), np.zeros(out.shape), 0, False
    while end.verdict in (CYCLE, REPEATS):
        small = _amplitude(ode, out) < SMALL_CYCLE
        if (small or in_doubt) and tolerance > STRICT_TOLERANCE:
            copy_into(start, out[POINT])
            tolerance = STRICT_TOLERANCE
            end = follow_orbit(ode, engine, start, sinks, tolerance, 2 * steps, out)
            out[STEPS, 0] += end.steps
            continue
        if not _may_be_closed(ode, sinks, end):
            break
        beside = _neighbours(ode, engine, sinks, end, tolerance, steps, out)
        # Round a planar centre, whose own return map has shown no drift, nothing is in doubt.
        expected = beside == CLOSED and not end.leaps and _surrounds_centre(ode, sinks, out)
        in_doubt = beside != CYCLE and tolerance > STRICT_TOLERANCE and not expected
        if in_doubt:
            continue
        if small and end.leaps and beside in (CLOSED, SINK):
            # It has drifted in until the drift could no longer be seen.
            sink = _enclosed_sink(ode, sinks, out)
            return (SINK if sink >= 0 else UNDECIDED), float(sink)
        if beside != CLOSED and not (small and beside == SINK and end.verdict == REPEATS):
            return (UNDECIDED if beside == UNDECIDED else CYCLE), end.detail
        if not small or doublings == MAX_DOUBLINGS:
            return (UNDECIDED if end.leaps and ode.scale.size == 2 else CLOSED), end.detail
        _displace(ode, out, end.lead, 0.5, start)
        period, doublings = end.detail, doublings + 1
        end = follow_orbit(ode, engine, start, sinks, tolerance, steps, wider)
        out[STEPS, 0] += end.steps
        if end.returns < LEAST_RETURNS and end.leaps == 0:
            return (CLOSED if beside == CLOSED else CYCLE), period
        _copy_motion(out, wider)
    return end.verdict, end.detail


@kernel
def settle_all(
    ode: CompiledOde, engine: Engine, batch: Batch, sinks: Sinks, tolerance: float, max_steps: int
) -> tuple[Indices, Floats, Floats]:
    """Each orbit's verdict, its period or its sink's index, and a description of its motion.

    `return_maps` explains the description's rows. One more holds the steps taken.
    """
    count, n = batch.starts.shape
    verdicts, details, outs = np.empty(count, np.int64), np.empty(count), np.zeros((count, 5, n))
    spent, checked, first_seen = -1, -1, np.empty((5, n))
    for row in range(count):
        for k in range(batch.slots.size):
            ode.args[batch.slots[k]] = batch.values[row, k]
        first, last = batch.sinks[row, 0], batch.sinks[row, 1]
        own = Sinks(sinks.states[first:last], sinks.reach[first:last], sinks.decay[first:last])
        steps, out = max_steps // THRIFT if batch.groups[row] == spent else max_steps, outs[row]
        copy_into(first_seen[POINT], batch.starts[row])
        end = follow_orbit(ode, engine, first_seen[POINT], own, tolerance, steps, out)
        verdicts[row], details[row] = end.verdict, end.detail
        if end.verdict in (CYCLE, REPEATS):
            known = checked >= 0 and batch.groups[checked] == batch.groups[row]
            if known and verdicts[checked] == CLOSED and end.verdict == REPEATS:
                verdicts[row] = CLOSED
            elif known and verdicts[checked] == CYCLE and not _are_apart(ode, outs[checked], out):
                verdicts[row] = CYCLE
            else:
                _copy_motion(first_seen, out)
                verdicts[row], details[row] = _confirm(ode, engine, own, end, tolerance, steps, out)
                checked = row
                if verdicts[row] == CLOSED:  # the check has moved on to other orbits of the family
                    details[row] = end.detail
                    _copy_motion(out, first_seen)
        out[STEPS, 0] += end.steps
        if verdicts[row] in (IRREGULAR, UNDECIDED) and end.steps > steps // THRIFT:
            spent = batch.groups[row]
    return verdicts, details, outs


@kernel
def trace_orbit(
    ode: CompiledOde, engine: Engine, span: float, tolerance: float, steps: Floats, points: Floats
) -> int:
    """How many rows `trace_steps` fills; 0 if they do not reach the end of `span`."""
    return trace_steps(ode, engine, span, tolerance, steps, points)
