"""A branch of cycles as it is drawn: a row for each orbit, and a stability between rows.

A step takes the stability of the end whose largest Floquet multiplier is further from the unit
circle, since the other end may be a bifurcation. A change of stability at a row that is no special
point is not hidden: `unexplained` lists it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nullcline.solver.continuation.cycle_points import Event
from nullcline.solver.continuation.cycle_stepping import Step, axis_of
from nullcline.solver.continuation.points import Point
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.floquet import NEUTRAL
from nullcline.solver.phase_space.periodic_orbits import OrbitSolver
from nullcline.solver.phase_space.stability import Complexes

# A simulated cycle is on a branch if its peaks are within these shares of its swing and its size,
# and its period within that share, of those between two rows.
_SWING_SLACK, _SIZE_SLACK, _PERIOD_SLACK = 0.03, 1e-3, 0.05
# No slider could be set within a window of stability narrower than this share of the parameter.
_NARROWEST_WINDOW = 3e-5


@dataclass(frozen=True)
class CycleBranch:
    values: Floats
    periods: Floats
    low: Floats
    high: Floats
    # None at a Hopf point, or for a cycle that was followed by simulation.
    multipliers: tuple[Complexes, ...]
    present: Flags
    # A `Stability` for each step between two orbits.
    stability: NDArray[np.int64]
    # If asked for: rows of states round each orbit, and a single row at a Hopf point.
    curves: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class Row:
    value: float
    period: float
    low: Floats
    high: Floats
    multipliers: Complexes
    growth: float  # the logarithm of the largest multiplier, or anything of its sign
    curve: Floats
    special: bool = False


def orbit_row(solver: OrbitSolver, step: Step) -> Row:
    orbit, floquet = step.orbit, step.floquet
    low, high = solver.bounds(orbit)
    value, curve = float(axis_of(solver).value(orbit.fraction)), solver.states(orbit)
    return Row(value, orbit.period, low, high, floquet.multipliers, floquet.growth, curve)


def event_row(solver: OrbitSolver, event: Event) -> Row:
    """At a special point the critical multipliers count as exactly on the unit circle."""
    row, floquet = orbit_row(solver, event.step), event.step.floquet
    if not (event.kind or event.family):
        return row
    logs = np.concatenate([floquet.within.real, floquet.invasion])
    others = logs[np.argsort(np.abs(logs))[2 if event.kind == "torus" else 1 :]]
    return replace(row, growth=float(others.max(initial=0.0)), special=True)


def is_visible(rows: Sequence[Row], k: int) -> bool:
    """Whether the special point of row `k` bounds a stable stretch that is wide enough to see."""
    unstable = np.flatnonzero([row.growth > 0 for row in rows])
    if k in unstable:
        return False
    before, after = unstable[unstable < k], unstable[unstable > k]
    stretch = rows[before[-1] + 1 if before.size else 0 : after[0] if after.size else None]
    width = np.ptp([row.value for row in stretch])
    return not (before.size and after.size) or bool(width > _NARROWEST_WINDOW * abs(rows[k].value))


def hopf_row(hopf: Point) -> Row:
    state, period = hopf.state, hopf.period or 0.0
    return Row(hopf.values[0], period, state, state, np.empty(0, complex), 0.0, state[None], True)


def simulated_row(value: float, cycle: LimitSet, stable: bool = True) -> Row:
    growth, none = -1.0 if stable else 1.0, np.empty(0, complex)
    return Row(value, cycle.period, cycle.low, cycle.high, none, growth, cycle.state[None])


def branch_of(rows: Sequence[Row], present: Flags) -> CycleBranch:
    growth = np.array([row.growth for row in rows])
    decisive = np.where(np.abs(growth[:-1]) > np.abs(growth[1:]), growth[:-1], growth[1:])
    stability = np.where(np.abs(decisive) < NEUTRAL, 0, np.sign(decisive)).astype(np.int64)
    # Beside a bifurcation the multiplier is too near 1 to tell; the nearest step on its side knows.
    for way in (1, -1):
        for k in range(len(stability))[::way][1:]:
            if stability[k] == 0 and not rows[k + (way < 0)].special:
                stability[k] = stability[k - way]
    return CycleBranch(
        np.array([row.value for row in rows]),
        np.array([row.period for row in rows]),
        np.array([row.low for row in rows]),
        np.array([row.high for row in rows]),
        tuple(row.multipliers for row in rows),
        present,
        stability,
        tuple(row.curve for row in rows),
    )


def unexplained(rows: Sequence[Row], branch: CycleBranch) -> list[float]:
    """The values at which stability changes with no special point."""
    changes = np.flatnonzero(branch.stability[1:] * branch.stability[:-1] < 0) + 1
    return [rows[k].value for k in changes.tolist() if not rows[k].special]


def passes_through(branch: CycleBranch, value: float, cycle: LimitSet) -> bool:
    """Whether a stable part of a branch has about this cycle at this value."""
    if not np.array_equal(branch.present, cycle.present):
        return False
    slack = _SWING_SLACK * (cycle.high - cycle.low) + _SIZE_SLACK * np.abs(cycle.high)
    offsets = branch.values - value
    for k in np.flatnonzero((offsets[1:] * offsets[:-1] <= 0) & (branch.stability < 0)):
        periods = branch.periods[k : k + 2]
        shortest, longest = (1 - _PERIOD_SLACK) * periods.min(), (1 + _PERIOD_SLACK) * periods.max()
        if shortest < cycle.period < longest and all(
            (np.maximum(own - ends.max(axis=0), ends.min(axis=0) - own) <= slack).all()
            for own, ends in (
                (cycle.high, branch.high[k : k + 2]),
                (cycle.low, branch.low[k : k + 2]),
            )
        ):
            return True
    return False
