"""Where orbits end: their omega-limit sets, by the one classifier.

The sentence, the basins, the regime map and the diagrams all ask `classify`. It runs the kernel in
`kernels/classifier.py`, which gives the method, and reads its verdicts. An orbit that rests at no
known sink is linearised there. One that stalls at a switch goes to `sliding`.
Whatever is left is "undecided".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.integrators import engine
from nullcline.solver.integration.trajectory import Ending
from nullcline.solver.kernels import classifier, return_maps
from nullcline.solver.kernels.base import Flags, Floats, Indices
from nullcline.solver.kernels.orbit_ends import NEGATIVE
from nullcline.solver.kernels.return_maps import MARKS, Sinks
from nullcline.solver.long_run.limit_sets import Detail, LimitSet, LimitSetKind, at_rest
from nullcline.solver.long_run.sliding import Slider
from nullcline.solver.phase_space.equilibria import Equilibrium
from nullcline.solver.phase_space.projection import is_unresolved
from nullcline.solver.phase_space.stability import kind_of, present_in, spectra, wrapped

TOLERANCE = 1e-8
MAX_STEPS = 60_000
# At rest, a value below this fraction of its scale is 0, and so is an eigenvalue below that
# fraction of the largest.
VANISHED, SINGULAR = 1e-9, 1e-7
# Steps at a switch are mostly wasted, so there the kernel gets this many times fewer at first.
AT_SWITCHES = 10

ENGINE = engine()

_MOTIONS: dict[int, tuple[LimitSetKind, Detail]] = {
    return_maps.CYCLE: ("cycle", ""),
    return_maps.CLOSED: ("cycle", "closed"),
    return_maps.IRREGULAR: ("irregular", ""),
    return_maps.HETEROCLINIC: ("irregular", "heteroclinic"),
}


class Orbits(NamedTuple):
    """A row for each. Those of one group share their parameters, and stand together. One of a
    group's closed orbits may stand for the next."""

    starts: Floats
    sinks: Indices  # the first of the orbit's sinks, and one past its last
    groups: Indices
    names: tuple[str, ...] = ()
    values: Floats | None = None  # of the parameters in `names`


def classify(
    dynamics: Dynamics,
    orbits: Orbits,
    sinks: Sinks,
    max_steps: int = MAX_STEPS,
    tolerance: float = TOLERANCE,
    backward: bool = False,
) -> tuple[list[LimitSet | int], float]:
    """Each orbit's limit set, or the row in `sinks` that it reaches; and the work, as a `Budget`
    counts it."""
    if backward or not dynamics.has_jumps:
        return _by_kernel(dynamics, orbits, sinks, max_steps, tolerance, backward)
    found, work = _by_kernel(dynamics, orbits, sinks, max_steps // AT_SWITCHES, tolerance, False)
    for row, each in enumerate(found):
        if isinstance(each, LimitSet) and each.kind == "undecided":
            one = Orbits(orbits.starts[[row]], orbits.sinks[[row]], orbits.groups[[row]])
            values = () if orbits.values is None else orbits.values[row]
            own = Dynamics(
                dynamics.system.with_values(dict(zip(orbits.names, values, strict=True)))
            )
            found[row], more = _by_sliding(own, one, sinks, max_steps, tolerance)
            work += more
    return found, work


def _by_sliding(
    dynamics: Dynamics, orbit: Orbits, sinks: Sinks, max_steps: int, tolerance: float
) -> tuple[LimitSet | int, float]:
    slider = Slider(dynamics)
    tail = slider.follow(orbit.starts[0])
    if tail.smooth:
        orbit = orbit._replace(starts=tail.states[-1:])
        (found,), work = _by_kernel(dynamics, orbit, sinks, max_steps, tolerance, False)
        return found, slider.work + work
    if not (tail.at_rest or tail.period):
        return LimitSet("unbounded" if tail.ending is Ending.BLOW_UP else "undecided"), slider.work
    state, isolated = tail.states[-1], slider.is_isolated(tail)
    state = np.where(np.abs(state) < VANISHED * dynamics.scale, 0.0, state)
    present, low, high = (
        present_in(dynamics, state),
        tail.states.min(axis=0),
        tail.states.max(axis=0),
    )
    if tail.period:
        detail: Detail = "" if isolated else "closed"
        return LimitSet("cycle", present, state, low, high, tail.period, detail=detail), slider.work
    # It has no linearisation. Its neighbours have shown that it attracts, or is one of many.
    signs, unknown = np.full(state.size, -float(isolated)), np.full(state.size, np.nan)
    rest = Equilibrium(
        state, present, unknown + 0j, signs, np.diag(unknown), "on a switch", isolated
    )
    return replace(at_rest(rest), detail="sliding"), slider.work


def _by_kernel(
    dynamics: Dynamics,
    orbits: Orbits,
    sinks: Sinks,
    max_steps: int,
    tolerance: float,
    backward: bool,
) -> tuple[list[LimitSet | int], float]:
    starts = orbits.starts
    values = np.empty((len(starts), 0)) if orbits.values is None else orbits.values
    sides = np.sign(starts) * dynamics.factored
    found: list[LimitSet | int] = [0] * len(starts)
    work = 0.0
    for side in sides[:1] if (sides == sides[:1]).all() else np.unique(sides, axis=0):
        rows = np.flatnonzero((sides == side).all(axis=1))
        ode, _ = dynamics.launch(starts[rows[0]], backward=backward)
        working, slots = dynamics.working(starts[rows]), dynamics.slots(orbits.names)
        batch = classifier.Batch(
            working, slots, values[rows], orbits.sinks[rows], orbits.groups[rows]
        )
        verdicts, details, outs = classifier.settle_all(
            ode, ENGINE, batch, sinks, tolerance, max_steps
        )
        work += float(outs[:, classifier.STEPS, 0].sum()) * dynamics.step_work
        motions = dynamics.natural(ode, outs[:, :MARKS].reshape(-1, dynamics.size))
        motions = motions.reshape(len(rows), MARKS, -1)
        alive = ~dynamics.factored | (side != 0)
        fresh = _without_repeats(verdicts, batch.groups, outs[:, MARKS])
        moving = _moving(dynamics, fresh, details, alive, motions, outs[:, MARKS])
        spans, undecaying, places = batch.sinks.tolist(), sinks.decay == 0, rows.tolist()
        for k, (row, verdict) in enumerate(zip(places, fresh.tolist(), strict=True)):
            first, last = spans[k]
            if verdict == return_maps.NOTHING_YET:
                found[row] = found[places[k - 1]]
            elif verdict == return_maps.SINK:
                found[row] = first + int(details[k])
            elif verdict == return_maps.RESTING:
                found[row] = _resting(dynamics, motions[k, 0], alive, orbits.names, values[row])
            elif verdict == return_maps.UNBOUNDED:
                furthest = motions[k, 0, np.abs(motions[k, 0] / dynamics.scale).argmax()]
                found[row] = LimitSet("unbounded", detail="falling" if furthest < 0 else "")
            elif verdict in _MOTIONS:
                motion = moving[k]
                # Closed orbits surround a centre. Without one, their drift is only too slow to see.
                suspect = motion.detail == "closed" and not motion.winding
                centreless = suspect and True not in undecaying[first:last].tolist()
                found[row] = LimitSet("undecided") if centreless else motion
            elif _is_depleted(dynamics, outs[k, 0]):
                found[row] = LimitSet("unbounded", detail="depleted")
            else:
                found[row] = LimitSet("undecided")
    return found, work


def _is_depleted(dynamics: Dynamics, working: Floats) -> bool:
    """Whether a population was driven through 0, as by a fixed harvest. The model ends there."""
    below = working < -NEGATIVE * dynamics.scale
    return bool((below & dynamics.population & ~dynamics.factored).any())


def _without_repeats(verdicts: Indices, groups: Indices, marks: Floats) -> Indices:
    """With `NOTHING_YET` for each closed orbit that is like the one before it in its group."""
    if not (closed := verdicts == return_maps.CLOSED).any():
        return verdicts
    alike = closed[:-1] & (groups[1:] == groups[:-1]) & (marks[1:] == marks[:-1]).all(axis=1)
    return np.where(closed & np.append(False, alike), return_maps.NOTHING_YET, verdicts)


def _moving(
    dynamics: Dynamics,
    verdicts: Indices,
    periods: Floats,
    alive: Flags,
    motions: Floats,
    marks: Floats,
) -> dict[int, LimitSet]:
    """By row, for the orbits that keep moving."""
    rows = [(k, verdict) for k, verdict in enumerate(verdicts.tolist()) if verdict in _MOTIONS]
    if not rows:
        return {}
    present = alive & ~(dynamics.factored & (marks != 0))
    state, one, other = np.where(present, motions.swapaxes(0, 1), 0.0)
    low, high = np.minimum(one, other), np.maximum(one, other)
    if angles := np.flatnonzero(dynamics.periods).tolist():
        shift = (low + high) / 2 - wrapped(dynamics, (low + high) / 2)
        around = (dynamics.periods > 0) & ((marks != 0) | (high - low > dynamics.periods))
        state = np.where(around, wrapped(dynamics, state), state - shift)
        low = np.where(around, -dynamics.periods / 2, low - shift)
        high = np.where(around, dynamics.periods / 2, high - shift)
    found = {}
    for k, verdict in rows:
        (kind, detail), bounds = _MOTIONS[verdict], (state[k], low[k], high[k])
        winding = int(max(marks[k, angles], key=abs)) if angles else 0
        found[k] = LimitSet(
            kind, present[k], *bounds, float(periods[k]), detail=detail, winding=winding
        )
    return found


def _resting(
    dynamics: Dynamics, end: Floats, alive: Flags, names: tuple[str, ...], values: Floats
) -> LimitSet:
    state = wrapped(dynamics, np.where(np.abs(end) < VANISHED * dynamics.scale, 0.0, end))
    present = present_in(dynamics, state)
    at = spectra(dynamics, present, state[None], names, values[None] if names else None)
    if is_unresolved(dynamics, at, names)[0]:
        return LimitSet("undecided")
    eigenvalues, signs = at.eigenvalues[0], at.signs[0]
    singular = np.abs(at.within[0]) <= SINGULAR * np.abs(eigenvalues).max()
    signs[: singular.size][singular] = 0.0
    kind = "one of a continuum" if singular.any() else kind_of(eigenvalues, signs)
    jacobian, isolated = at.jacobians[0], not singular.any()
    # The kernel has seen these fade for good. Where rates depend on a ratio of two rare species,
    # that can happen although each would invade alone.
    fading = np.concatenate([np.zeros(singular.size, bool), alive[~present]]) & (signs > 0)
    signs[fading] = -1.0
    rest = at_rest(Equilibrium(state, present, eigenvalues, signs, jacobian, kind, isolated))
    return replace(rest, detail="one-sided") if fading.any() and isolated else rest
