"""Following an attracting cycle by simulation, where collocation cannot.

That is so for a wait of astronomical length, a rotation of an angle, or equations that switch.
This is natural-parameter continuation (Seydel, Practical Bifurcation and Stability Analysis,
chapter 4): each run starts on the cycle of the value before. It gives no multipliers and cannot
turn a fold. Where the run ends on something else, the step is shortened until the place is
bracketed, and the caller is told what lies beyond.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from nullcline.models.model import System
from nullcline.solver.axis import Axis
from nullcline.solver.budget import Budget
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.cycle_rows import Row, simulated_row
from nullcline.solver.continuation.cycle_stepping import MAX_FRACTION_STEP
from nullcline.solver.kernels.base import Flags, Floats
from nullcline.solver.long_run.attractors import same, search_starts
from nullcline.solver.long_run.classification import TOLERANCE
from nullcline.solver.long_run.cycles import LONGEST_PERIOD
from nullcline.solver.long_run.finder import LimitSetFinder
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.phase_space.equilibria import equilibria
from nullcline.solver.phase_space.large_models import leaves_faces_out

# Fractions of the range: the first step, and the bracket at which a cycle counts as lost.
FIRST_STEP, BRACKET = 4e-3, 2e-4
_LENGTHENING = 2.0
# A distance of this share of a bracket is rounding.
_ROUNDING = 1e-4
MAX_STEPS = 40_000
# A search has so many starts spread over the ranges, beside those at unstable equilibria. Each has
# enough steps to tell chaos; or else few, which suffice for a sink or a simple cycle.
SEED_STARTS, SEED_STEPS, _FEW_STEPS = 3, 40_000, 2000
# From one value to the next, the logarithms of a cycle's period and swings may change by this much
# more than so many times what their trend predicts. More is a jump to another cycle.
_JUMP, _TREND = 0.3, 3.0
# Beyond the first period, that change is counted against the number of its digits. From the second,
# the place where the period becomes too long to draw is not worth a bracket.
_VERY_LONG, _NEARLY_LONGEST = 1e12, 1e-10 * LONGEST_PERIOD
# Swings are compared down to this share of the variable's size.
_LEAST_SWING = 1e-3
# A run starts with no population below this share of its peak, which would underflow; and an
# invader with that share of its scale.
_DEEPEST, _INVADER = 1e-100, 1e-9
# In a budget's units: a search for equilibria, and setting up a run.
SETUP_WORK = 1500.0
# All the searches of one diagram, and the part of that which is kept for orbits with few steps.
SEARCH_WORK, _RESERVE = 1.2e6, 5e5
# A run's work is counted as if its steps were implicit. Where no equilibrium's rates differ by this
# factor and no cycle is known to be spiky, they are explicit and have that price.
STIFF, _EXPLICIT_PRICE = 1e3, 0.35


@dataclass
class Simulated:
    """The rows that were added, and what was found one bracket beyond them."""

    rows: list[Row] = field(default_factory=list)
    beyond: LimitSet | None = None


def finder_at(system: System, axis: Axis, fraction: float, budget: Budget) -> LimitSetFinder:
    system = system.with_values({axis.name: float(axis.value(fraction))})
    budget.spend(SETUP_WORK)
    return LimitSetFinder(Dynamics(system), equilibria(system))


@contextmanager
def _charged(finder: LimitSetFinder, budget: Budget, price: float) -> Iterator[None]:
    before = finder.work
    yield
    budget.spend((finder.work - before) * price)


def settle(
    finder: LimitSetFinder,
    start: Floats,
    budget: Budget,
    steps: int = MAX_STEPS,
    price: float = 1.0,
) -> LimitSet:
    with _charged(finder, budget, price):
        return finder.limit_set(start, steps)


def motions(finder: LimitSetFinder, searches: int, budget: Budget, spiky: bool) -> list[LimitSet]:
    """The different cycles and irregular motions that orbits from several starts reach.

    This search shares the budget with others. Once it has used its part and met an orbit that does
    not settle, or one of a very long period, its remaining orbits get few steps.
    """
    floor, patient = budget.left - (budget.left - _RESERVE) / searches, budget.left > _RESERVE
    rates = [np.abs(e.eigenvalues) for e in finder.resting if e.present.all()]
    stiff = spiky or any(each.max() > STIFF * each.min() for each in rates)
    price = 1.0 if stiff else _EXPLICIT_PRICE
    resting = finder.resting
    if leaves_faces_out(finder.dynamics):
        resting = [e for e in resting if e.signs[e.present.sum() :].max(initial=0) <= 0]
    starts = search_starts(finder.dynamics, resting, SEED_STARTS)
    # Most orbits end soon, and cost less in one call than in a call each.
    with _charged(finder, budget, price):
        quickly = [] if budget.spent else finder.limit_sets(starts, _FEW_STEPS, TOLERANCE, True)
    found = [new for new in quickly if new.kind == "cycle"]
    for start, new in zip(starts, quickly, strict=False):
        if budget.spent or any(old.detail == "closed" for old in found):  # one stands for them all
            break
        if new.kind not in ("irregular", "undecided"):
            continue
        steps = np.clip(
            (budget.left - floor) / (price * finder.dynamics.step_work), _FEW_STEPS, SEED_STEPS
        )
        new = settle(finder, start, budget, SEED_STEPS if patient else int(steps), price)
        patient &= new.kind not in ("irregular", "undecided") and new.period < _VERY_LONG
        found += [new] if new.kind in ("cycle", "irregular") else []
    # The shortest stands for those like it, since a run may have gone round twice.
    found.sort(key=lambda motion: motion.period)
    return [new for k, new in enumerate(found) if not any(same(new, old) for old in found[:k])]


def follow_by_simulation(
    system: System,
    axis: Axis,
    behind: list[Row],
    present: Flags,
    way: float,
    budget: Budget,
    bracket: float = BRACKET,
) -> Simulated:
    """On from the last of some rows, to higher values if `way` is 1 and to lower if it is -1."""
    found, rows, failed = Simulated(), behind[-2:], ""
    length, barrier = FIRST_STEP if bracket == BRACKET else BRACKET, np.inf
    while not budget.spent:
        here = float(axis.fraction(rows[-1].value))
        if (room := 1 - here if way > 0 else here) < bracket * _ROUNDING:
            break
        length = min(length, MAX_FRACTION_STEP, room)
        fraction = float(way > 0) if length == room else here + way * length
        finder = finder_at(system, axis, fraction, budget)
        start = start_on(rows[-1], present)
        cycle = settle(finder, start, budget)
        row = simulated_row(float(axis.value(fraction)), cycle)
        is_cycle = cycle.kind == "cycle" and cycle.detail != "closed"
        is_cycle = is_cycle and np.array_equal(cycle.present, present)
        if is_cycle and cycle.period < LONGEST_PERIOD and _continues(axis, rows, row):
            if not present.all():
                stable = _resists(finder, cycle, start_on(row, present), budget)
                row = simulated_row(
                    row.value, cycle, rows[-1].growth < 0 if stable is None else stable
                )
            found.rows.append(row)
            rows, barrier, failed = [rows[-1], row], barrier - length, ""
            # What failed from afar is tried once more from close by.
            barrier = barrier if barrier > bracket * _ROUNDING else np.inf
            length = barrier if barrier < 2 * bracket else min(_LENGTHENING * length, barrier / 2)
        # An orbit that is undecided has used all its steps, and one that is too long nearly so.
        elif length <= bracket or cycle.kind == failed == "undecided" or _outlasts(rows[-1], cycle):
            found.beyond = cycle
            break
        else:
            barrier, length, failed = length, length / 2, cycle.kind
    return found


def _outlasts(last: Row, cycle: LimitSet) -> bool:
    return cycle.period >= LONGEST_PERIOD and last.period > _NEARLY_LONGEST


def start_on(row: Row, present: Flags) -> Floats:
    """The state of a row's curve in which the rarest variable is least rare."""
    peaks = np.where(np.abs(row.high) > np.abs(row.low), row.high, row.low)
    shares = np.abs(row.curve[:, peaks != 0] / peaks[peaks != 0])
    state = row.curve[shares.min(axis=1, initial=1.0).argmax()]
    return np.where(present & (np.abs(state) < _DEEPEST * np.abs(peaks)), _DEEPEST * peaks, state)


def _measures(row: Row) -> Floats:
    sizes = np.maximum(np.abs(row.low), np.abs(row.high))
    swings = row.high - row.low + _LEAST_SWING * sizes + np.finfo(float).tiny
    length, knee = np.log(row.period), np.log(_VERY_LONG)
    length = knee * (1 + np.log(length / knee)) if length > knee else length
    return np.append(np.log(swings), length)


def _continues(axis: Axis, rows: list[Row], row: Row) -> bool:
    earlier, last, now = axis.fraction([rows[0].value, rows[-1].value, row.value])
    trend = np.abs(_measures(rows[-1]) - _measures(rows[0])).max()
    trend *= abs((now - last) / (last - earlier)) if last != earlier else 0.0
    return bool(np.abs(_measures(row) - _measures(rows[-1])).max() <= _JUMP + _TREND * trend)


def _resists(finder: LimitSetFinder, cycle: LimitSet, start: Floats, budget: Budget) -> bool | None:
    """Whether the absent species fail to invade, or None if that is not decided."""
    found = settle(finder, np.where(cycle.present, start, _INVADER * finder.dynamics.scale), budget)
    if found.kind == "undecided":
        return None
    return found.kind == "cycle" and np.array_equal(found.present, cycle.present)
